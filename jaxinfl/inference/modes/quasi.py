"""Estimation from a quasi-likelihood with many peaks: its maximum, or NUTS on the quasi-posterior's heaviest mode."""

from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxinfl._runtime import on_all_cores
from jaxinfl.errors import InputError
from jaxinfl.inference.chains.blocks import Compiled
from jaxinfl.inference.chains.driver import Run, capacity
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.chains.reweighting import reweighted
from jaxinfl.inference.functions import Recorder
from jaxinfl.inference.modes.climb import Peak, ValueAndGradient, climb
from jaxinfl.inference.modes.ordered import AtPoints, OrderedNuts, Ordering, confined
from jaxinfl.inference.modes.quasi_density import QuasiDensity
from jaxinfl.inference.modes.weighing import MOST_PILOTS, Scales, Weighed, described
from jaxinfl.inference.procedure import Job, SearchThenSample
from jaxinfl.inference.programs import over_draws, program
from jaxinfl.inference.standard_errors import Estimate, outer_product_errors

FIRST_STARTS, FIRST_SPREAD, FIRST_STEPS = 32, 0.6, 500  # spreads are in prior standard deviations
HOPS, HOP_SPREAD, MOST_ROUNDS, STEPS = 6, 0.15, 5, 2000
SAME_HEIGHT = 0.5  # log points
PRIOR_WEIGHTS = (0.1, 0.01, 0.0)  # fading out, the prior keeps a climb from sticking to a bound too soon
DRAWS = 250  # of the states at the maximum, for each chain

_climb = partial(climb, kinked=True)


@dataclass(frozen=True)
class Quasi(SearchThenSample):
    target: QuasiDensity
    sampler: str  # "qml" or "nuts"
    mode: str = "heaviest"  # which one NUTS samples; or "highest"

    def compile_search(self, prepared: Any) -> "_Objective":
        return _Objective(self.target, prepared)

    def compile_sampling(self, prepared: Any, plan: Plan) -> Any:
        return Recorder(self.target, prepared) if self.sampler == "qml" else plan.compiled(*self._blank(prepared))

    def reused(self, job: Job) -> Chains | None:
        """Within the earlier run's mode. What that run found of the others stands."""
        if not ((earlier := job.plan.earlier) and earlier.diagnostics.get("modes")):
            return None
        job.bar.set_description_str("reweighting the earlier draws")
        found, names = earlier.diagnostics, self.target.prior(job.prepared).names
        chosen = self._blank(job.prepared)[1]._replace(ordering=Ordering.of_words(found["modes"][0]["ordering"], names))

        def placed(positions: np.ndarray) -> np.ndarray:
            return over_draws(self.target.point, (positions,), job.prepared)

        if not (chains := reweighted(self.target, job.prepared, job.compiled.given(chosen), job.plan, placed)):
            return None
        kept = {name: found[name] for name in ("quasi", "climbs", "climbs_to_highest", "peak_heights", "mode", "modes")}
        refused = round(float(chains.stats["refused"].mean()), 4)
        return chains._replace(details=kept | {"refused_share": refused} | chains.details)

    def search(self, job: Job) -> tuple[list[Peak], Scales | None, list[Weighed]]:
        prepared, function = job.prepared, job.functions.weighted(1.0)
        peaks = _search(function, self.target, prepared, job.rng)
        if self.sampler == "qml":
            return _without_prior(job.functions, peaks, job.rng), None, []
        sampler, blank = self._blank(prepared)
        pilots = Compiled(sampler, blank, job.plan.seed) if job.plan.vectorised else job.compiled
        scales = Scales(sampler, pilots, function, prepared, job.rng)
        most = MOST_PILOTS if self.mode == "heaviest" else 1
        return peaks, scales, scales.modes(peaks, partial(_rearranged, function, self.target, prepared), most, job.bar)

    def sample(self, job: Job, found: tuple[list[Peak], Scales | None, list[Weighed]]) -> Chains:
        (peaks, scales, modes), (_, plan, checkpoint, bar, rng, objective, compiled) = found, job
        heights = [round(peak.value, 2) for peak in _distinct(peaks)]
        details = {"quasi": True, "climbs": len(peaks), "climbs_to_highest": _ties(peaks), "peak_heights": heights[:10]}
        if scales is None:
            chains = _at_maximum(objective, self.target, peaks, compiled, plan, rng)
        else:
            chosen, ends = scales.dispersed(modes[0]), [state.position for state in compiled.restored(plan.start) or ()]
            if not (ends and scales.within(modes[0], np.array(ends))):  # earlier chains could not leave their own mode
                plan = replace(plan, start=None)
            chains = Run(scales.sampler, chosen, plan, checkpoint, bar, compiled.given(chosen)).finish()
            details |= {"mode": self.mode, "modes": described(modes, scales.prior.names, chains.draws)}
            details["refused_share"] = round(float(chains.stats["refused"].mean()), 4)
        return chains._replace(details=details | chains.details)

    def _blank(self, prepared: Any) -> tuple[OrderedNuts, Any]:
        """The sampler, and an argument of the right shape for it."""
        size = self.target.size(prepared)
        free = Ordering(np.zeros((size, size), bool))
        return OrderedNuts(AtPoints(self.target)), confined(prepared, free, np.zeros(size), np.eye(size))


class _Objective:
    """The dates' terms and the prior, each with a weight. One compiled gradient serves every weighting."""

    def __init__(self, target: QuasiDensity, prepared: Any) -> None:
        origin, self.prepared = np.zeros(target.size(prepared)), prepared
        (self.dates,) = _terms.shapes(target, origin, prepared).shape
        self._compiled = _weighted.compiled(target, origin, np.ones(self.dates + 1), prepared)

    def weighted(self, prior: float, dates: np.ndarray | None = None) -> ValueAndGradient:
        compiled = self._compiled.given(
            np.append(np.ones(self.dates) if dates is None else dates, prior), self.prepared
        )

        def function(position: np.ndarray) -> tuple[float, np.ndarray]:
            both = np.asarray(compiled(position))
            return float(both[0]), both[1:]

        return function


@program(static=1)
def _terms(target: QuasiDensity, position: Array, prepared: Any) -> Array:
    return target.log_terms(target.parameters(position, prepared), prepared)


@program(static=1)
def _weighted(target: QuasiDensity, position: Array, weights: Array, prepared: Any) -> Array:
    def value(position: Array) -> Array:
        prior, params = target.prior(prepared), target.parameters(position, prepared)
        log_prior = prior.of_coordinates(params, position)
        return (weights[:-1] * target.log_terms(params, prepared)).sum() + weights[-1] * log_prior

    return jnp.hstack(jax.value_and_grad(value)(position))


def _search(function: ValueAndGradient, target: QuasiDensity, prepared: Any, rng: np.random.Generator) -> list[Peak]:
    """The end of every climb, highest first. After the first starts, rounds hop from the best until none gains."""
    guess = target.guess(prepared)
    starts = [guess, *(guess + FIRST_SPREAD * rng.standard_normal((FIRST_STARTS - 1, guess.size)))]
    peaks = _ranked(on_all_cores(partial(_climb, function, most=FIRST_STEPS), starts))
    if not np.isfinite(peaks[0].value):
        raise InputError("The density is zero at every starting point. Check the data's units and the priors.")
    for _ in range(MOST_ROUNDS):
        best, others = peaks[0], [peak.position for peak in _distinct(peaks)[1:3] if not peak.settled]
        hops = best.position + HOP_SPREAD * rng.standard_normal((HOPS - len(others), guess.size))
        starts = [best.position, *others, *target.relabelled(best.position, prepared), *hops]
        peaks = _ranked(peaks[1:] + on_all_cores(partial(_climb, function, most=STEPS), starts))
        if peaks[0].value < best.value + SAME_HEIGHT:
            break
    return peaks


def _rearranged(function: ValueAndGradient, target: QuasiDensity, prepared: Any, peak: Peak) -> list[Peak]:
    starts = [*target.relabelled(peak.position, prepared), *target.rotated(peak.position, prepared)]
    return on_all_cores(partial(_climb, function, most=STEPS), starts)


def _without_prior(objective: _Objective, peaks: list[Peak], rng: np.random.Generator) -> list[Peak]:
    """The quasi-likelihood's own peaks, from the quasi-posterior's highest and from points near the first."""

    def fade(position: np.ndarray) -> Peak:
        for weight in PRIOR_WEIGHTS:
            position = (peak := _climb(objective.weighted(weight), position, STEPS)).position
        return peak

    hops = peaks[0].position + HOP_SPREAD / 3 * rng.standard_normal((2, peaks[0].position.size))
    return _ranked(on_all_cores(fade, [*(peak.position for peak in _distinct(peaks)[:4]), *hops]))


def _at_maximum(
    objective: _Objective,
    target: QuasiDensity,
    peaks: list[Peak],
    recorder: Recorder,
    plan: Plan,
    rng: np.random.Generator,
) -> Chains:
    """The estimates with their standard errors, and independent draws of the states given the estimates."""
    started, prepared, best = perf_counter(), objective.prepared, peaks[0]
    prior, params = target.prior(prepared), target.parameters(jnp.asarray(best.position), prepared)
    scores = np.array([objective.weighted(0.0, date)(best.position)[1] for date in np.eye(objective.dates)])
    slopes = np.asarray(jax.grad(lambda x: sum(prior.parameters(x).values()))(best.position))
    errors = outer_product_errors(np.divide(scores, slopes, out=np.zeros_like(scores), where=slopes > 0))
    errors = np.where(prior.fixed, 0.0, errors)
    columns = zip(prior.names, errors, np.asarray(prior.lower), np.asarray(prior.upper), strict=True)
    estimates = {name: Estimate(params[name], *rest) for name, *rest in columns} | target.states(params, prepared)

    count = min(plan.draws or DRAWS, capacity(recorder.width, plan))
    chains = recorder.chains(np.broadcast_to(best.position, (plan.chains, count, best.position.size)), rng)
    details: dict[str, Any] = {"converged": bool(best.settled and _ties(peaks) >= 2), "log_likelihood": best.value}
    details["unidentified"] = [name for name, error in zip(prior.names, errors, strict=True) if np.isnan(error)]
    return chains._replace(seconds={"sampling": perf_counter() - started}, details=details, estimates=estimates)


def _ranked(peaks: list[Peak]) -> list[Peak]:
    return sorted(peaks, key=lambda peak: -peak.value)


def _ties(peaks: list[Peak]) -> int:
    return sum(peak.value > peaks[0].value - SAME_HEIGHT for peak in peaks)


def _distinct(peaks: list[Peak]) -> list[Peak]:
    """Of ranked peaks, those of a height that no earlier one has."""
    kept = peaks[:1]
    for peak in peaks:
        if -np.inf < peak.value < kept[-1].value - SAME_HEIGHT:
            kept.append(peak)
    return kept
