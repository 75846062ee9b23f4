"""The `dsge` model behind the interface that all models share."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.inference.density import Density
from jaxinfl.inference.methods import Method
from jaxinfl.inference.modes.from_modes import FromModes
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Continuation, Filtered, Implementation, Posterior
from jaxinfl.models.draws import FUTURES, evenly
from jaxinfl.models.dsge import names_of, results, structure_of
from jaxinfl.models.dsge.analysis import scenarios
from jaxinfl.models.dsge.analysis.dynamics import future
from jaxinfl.models.dsge.analysis.tables import tables
from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.likelihood import UNSCORED, run_filter, solution_status, start
from jaxinfl.models.dsge.labels import GAP_LEVELS, SERIES, UNDERLYING
from jaxinfl.models.dsge.observations import observations, scored_dates
from jaxinfl.models.dsge.priors import default_priors
from jaxinfl.models.dsge.report import write_findings
from jaxinfl.models.dsge.structure import PRESAMPLE, Structure
from jaxinfl.models.dsge.target import Marginal, Prepared, named, perceptions
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import output_slack, state_bands
from jaxinfl.models.indicators import Indicator, Indicators, Smoothing
from jaxinfl.models.values import as_arrays
from jaxinfl.priors.bounded import BoundedPrior, bounded_prior
from jaxinfl.priors.families import is_fixed
from jaxinfl.priors.settings import with_changes
from jaxinfl.statespace.joint import filtered_rows
from jaxinfl.statespace.predictive import Predictive, of_motions
from jaxinfl.statespace.rational import Status

_UNSOLVED = {
    Status.INDETERMINATE: "The model is indeterminate: it has many stable solutions. Try a larger r_pi.",
    Status.EXPLOSIVE: "The model is explosive: it has no stable solution. Keep each rho under 1.",
    Status.UNCONVERGED: "The solver did not converge: a root lies on the unit circle, or an equation is singular.",
}


class Dsge(Implementation):
    """`params` holds a number for each parameter. The states are integrated out."""

    prepared_type = Prepared
    support = "Each parameter must lie within its prior's bounds, and the observations' covariance must be regular."

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._structure = structure_of(self.variant, self.options)
        self._settings = with_changes(default_priors(self._structure), self.prior_changes)
        if self._structure.learning:
            self.pointwise = "one-step"

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        """Minus infinity where the model has no unique stable solution under rational expectations."""
        return _log_likelihood(self._checked(params), self.prepare(data).y, self._structure)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        return _log_prior(self._prior, self._checked(params))

    def from_table(self, table: pd.DataFrame) -> Prepared:
        return Prepared(jnp.asarray(self.observations(table).to_numpy(float)), self._prior, self._structure)

    def adopted(self, prepared: Prepared) -> Prepared:
        if prepared.structure.observables != self._structure.observables:
            raise self._another_models()
        return replace(prepared, prior=self._prior, structure=self._structure)

    def density(self, prepared: Prepared) -> tuple[Density, Prepared]:
        return Marginal(), prepared

    def scored(self, prepared: Prepared) -> dict[str, Array]:
        return dict(zip(self._structure.observables, prepared.y[PRESAMPLE:].T, strict=True))

    def predictive(self, params: dict[str, Array], prepared: Prepared) -> Predictive:
        filtered = run_filter(params, prepared.y, self._structure)
        found = of_motions(filtered.motions, filtered.updates, prepared.y[1:])
        return (found.one_step() if self._structure.learning else found.leave_one_out()).after(UNSCORED)

    def starts(self, prepared: Prepared) -> tuple[str, ...]:
        return layout(self._structure).states

    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Prepared, start: Mapping[str, Array]
    ) -> tuple[Prepared, dict[str, Array]]:
        return simulate(key, self._checked(params), prepared, start)

    def solvable(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(results.statuses(dict(draws), self._structure)) == Status.UNIQUE

    @cached_property
    def _prior(self) -> BoundedPrior:
        with jax.ensure_compile_time_eval():
            return bounded_prior(self._settings)

    def _checked(self, params: Mapping[str, Any]) -> dict[str, Array]:
        return as_arrays(params, names_of(self._structure))

    def why_no_density(self, params: Mapping[str, Any]) -> str:
        values = self._checked(params)
        reasons = [
            f"{name} lies outside its prior's bounds, {prior['lower']:g} to {prior['upper']:g}."
            for name, prior in self._settings.items()
            if not is_fixed(prior) and not prior["lower"] < values[name] < prior["upper"]
        ]
        status = Status(int(jax.jit(solution_status, static_argnums=1)(values, self._structure)))
        return " ".join(reasons + ([_UNSOLVED[status]] if status in _UNSOLVED else [])) or self.support

    def sampler(self, name: str) -> Method:
        usual = "surrogate" if self._structure.jumps else "hmc"
        return FromModes(Marginal(), usual if name == "auto" else name, rough=self._structure.learning)

    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return scored_dates(table, self._structure)

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return results.forecast(posterior, self.prepare(posterior.table), horizon, rng)

    def forecast_outcomes(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return results.releases(posterior, posterior.padded, horizon, rng)

    def filtered(self, params: dict[str, Array], prepared: Prepared) -> Filtered:
        structure, found = self._structure, run_filter(params, prepared.y, self._structure)
        learned = perceptions(found.learned.beliefs, params, structure) if found.learned else {}

        def states(rows: Array) -> dict[str, Array]:
            paths = dict(zip(layout(structure).reported, rows.T, strict=True)) | learned
            return {name: paths[name][UNSCORED:] for name in structure.states}

        return Filtered(*filtered_rows(start(structure), found.motions, prepared.y[1:]), states)

    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        params, cells = evenly(posterior, self._structure.parameters, FUTURES // 2), self.observations(posterior.table)
        return Continuation(scenarios.history, params, self.prepare(posterior.table), cells.reindex(table.index))

    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Prepared:
        y, rows = self.observations(table).reindex(seen.index).to_numpy(float), np.int64(len(table.loc[:origin]))
        return Prepared(jnp.asarray(y), self._prior, self._structure, jnp.asarray(rows))

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return observations(table, self._structure)[0]

    def evidence_cautions(self) -> list[str]:
        bound = "Refused updates are penalised, so its marginal likelihood is a lower bound on the unpenalised one."
        return [] if self._structure.free_refusals is None else [bound]

    def analysis(self, posterior: Posterior, target: Aim) -> Analysis:
        found = results.analyse(posterior, self.prepare(posterior.table))
        made = tables(found, posterior.dates, self._structure, posterior.diagnostics)
        return Analysis({name: table.round(8).reset_index() for name, table in made.items()}, (found, made))

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, self._structure, analysis, self._settings, self.variant, target)

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators:
        name, draws = self._structure.underlying, posterior.draws
        path = draws[name] if name else np.repeat(4 * draws["pi_bar"][:, None], len(posterior.dates), 1)
        indexation = Indicator("Indexation to past inflation", "share", state_bands(posterior, "iota_p"))
        prices = "pinfobs" if "pinfobs" in posterior.table else self._structure.observables[0]
        observed = posterior.table[prices].rolling(4).sum()
        others = {"slack": output_slack(posterior, GAP_LEVELS[self._structure.gap]), "persistence": indexation}
        return Indicators(UNDERLYING[name], path, prices, observed, others, state=name or "")

    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.observations(table).rename(columns=SERIES)

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        return Smoothing(scenarios.smoothed, evenly(earlier, self._structure.parameters, count), self.prepare(table))


@jax.jit
def simulate(
    key: PRNGKeyArray, params: Mapping[str, Array], prepared: Prepared, start: Mapping[str, Array]
) -> tuple[Prepared, dict[str, Array]]:
    """The presample keeps its values. The later cells and the states are drawn given those, and any `start`."""
    structure, seen = prepared.structure, ~jnp.isnan(prepared.y[PRESAMPLE:])
    filtered = run_filter(params, prepared.y[:PRESAMPLE], structure)
    first_key, key = jax.random.split(key)
    values, vectors = jnp.linalg.eigh(filtered.last.cov)  # which is singular
    first = filtered.last.mean + vectors @ (
        jnp.sqrt(jnp.maximum(values, 0)) * jax.random.normal(first_key, values.shape)
    )
    first = jnp.stack([start.get(name, x) for name, x in zip(layout(structure).states, first, strict=True)])
    rows, beliefs = future(key, first, filtered, seen, structure, strict=False)
    rows = jnp.where(filtered.status == Status.UNIQUE, rows, jnp.nan)
    states = named(rows, structure) | ({} if beliefs is None else perceptions(beliefs, params, structure))
    y = prepared.y.at[PRESAMPLE:].set(jnp.where(seen, rows[:, : seen.shape[1]], jnp.nan))
    return replace(prepared, y=y), {name: states[name] for name in structure.states}


@partial(jax.jit, static_argnums=2)
def _log_likelihood(params: Mapping[str, Array], y: Array, structure: Structure) -> Array:
    return run_filter(params, y, structure).log_likelihood


_log_prior = jax.jit(BoundedPrior.log_density)
