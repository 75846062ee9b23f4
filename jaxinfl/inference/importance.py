"""Importance sampling as in Dossche and Everaert (2005, section 3.4), for any `Target`.

The proposal is normal, starts at the modes with an inflated covariance, and is refitted to the weighted draws until
the weights settle. Proposals come in antithetic pairs. Each "chain" is an independent batch of them, resampled
systematically and kept in order: copies of one proposal are then neighbours, so the usual ESS counts them once, and
R-hat compares independent batches.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from blackjax.diagnostics import psis_weights
from jaxtyping import Array
from scipy.special import softmax
from tqdm.auto import tqdm

from jaxinfl._runtime import compile_sampler
from jaxinfl.errors import InputError
from jaxinfl.inference.blocks import pack, unpack
from jaxinfl.inference.diagnostics import MAX_PARETO_K, is_converged, r_hat_and_ess
from jaxinfl.inference.driver import Chains, Plan, capacity, threads_for
from jaxinfl.inference.inefficiency import LagSums, inefficiency_factors
from jaxinfl.inference.marginal import Target
from jaxinfl.inference.proposal import Proposal, at_modes

DRAWS, PROPOSALS_A_DRAW, WARMUP = 1000, 2.5, 1000  # of each chain; WARMUP is the proposals of one update
MOST_UPDATES, MOST_DOUBLINGS = 6, 3
_BATCH = 50


@dataclass(frozen=True)
class Importance:
    target: Target


class Weighted(NamedTuple):
    positions: np.ndarray  # (chain, proposal, coordinate); proposals 2i and 2i + 1 are antithetic
    log_ratios: np.ndarray  # (chain, proposal)

    def weights(self) -> np.ndarray:
        return softmax(self.log_ratios)

    def variation(self) -> float:
        """The weights' coefficient of variation."""
        return float(self.weights().std() * self.log_ratios.size)


class Functions:
    """A target's compiled functions. They serve any problem of the same shape."""

    def __init__(self, target: Target, problem: Any) -> None:
        self.size, self.parameters = target.size(problem), partial(_parameters, target)
        self.starts = target.starts(problem)
        position, positions = np.zeros(self.size), np.zeros((_BATCH, self.size))
        draw = jax.eval_shape(partial(_record, target), jax.random.key(0), position, problem)
        self.shapes = {name: draw[name].shape for name in sorted(draw)}
        lowered = (
            _gradient.lower(target, position, problem),
            _densities.lower(target, positions, problem),
            _records.lower(target, positions, np.zeros(_BATCH, np.uint64), problem),
        )
        with ThreadPoolExecutor(len(lowered)) as pool:
            self.gradient, self.densities, self.records = pool.map(compile_sampler, lowered)


def run_importance(method: Importance, problem: Any, plan: Plan, bar: tqdm) -> Chains:
    started = perf_counter()
    functions = Functions(method.target, problem)
    compiled = perf_counter() - started
    chains = sample(functions, problem, plan, bar.set_description_str)
    return chains._replace(seconds={"compile": compiled} | chains.seconds)


def sample(functions: Functions, problem: Any, plan: Plan, say: Callable[[str], Any]) -> Chains:
    rng, threads, started = np.random.default_rng(plan.seed), threads_for(plan), perf_counter()
    width = sum(int(np.prod(shape)) for shape in functions.shapes.values())
    draws, warmup = min(plan.draws or DRAWS, capacity(width, plan)), WARMUP if plan.warmup is None else plan.warmup
    with ThreadPoolExecutor(threads) as pool:

        def over(function: Callable, *arrays: np.ndarray) -> np.ndarray:
            """`function` of (chain, item, ...) arrays, a batch at a time."""
            lead, count = arrays[0].shape[:2], arrays[0].shape[0] * arrays[0].shape[1]
            flat = [x.reshape(count, *x.shape[2:]) for x in arrays]
            batches = np.minimum(np.arange(count + -count % _BATCH), count - 1).reshape(-1, _BATCH)
            results = pool.map(lambda batch: np.asarray(function(*(x[batch] for x in flat), problem)), batches)
            result = np.concatenate(list(results))[:count]
            return result.reshape(*lead, *result.shape[1:])

        def propose(proposal: Proposal, count: float) -> Weighted:
            positions = np.stack([proposal.draw(rng, max(25, int(count / 2))) for _ in range(plan.chains)])
            densities = over(functions.densities, positions)
            log_ratios = np.where(np.isfinite(densities), densities, -np.inf) - [*map(proposal.log_density, positions)]
            if not np.isfinite(log_ratios).any(axis=1).all():
                raise InputError("The density is zero at every proposal. Check the data's units and the priors.")
            return Weighted(positions, log_ratios)

        def value_and_gradient(position: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = functions.gradient(position, problem)
            return float(value), np.asarray(gradient)

        say("finding the modes")
        starts = 1.5 * rng.standard_normal((functions.starts, functions.size))
        starts[0] = 0
        proposal, variation, updates = at_modes(value_and_gradient, starts), np.inf, 0
        while warmup and updates < MOST_UPDATES:
            say("updating the proposal")
            weighted, previous = propose(proposal, warmup), variation
            proposal = proposal.refitted(np.concatenate(weighted.positions), weighted.weights().ravel())
            variation, updates = weighted.variation(), updates + 1
            if variation < 1 or 0.9 * previous < variation < previous:
                break
        warmed = perf_counter()

        for doubling in range(1 if plan.draws else MOST_DOUBLINGS + 1):
            say("sampling")
            weighted = propose(proposal, PROPOSALS_A_DRAW * draws * 2**doubling)
            chosen = np.stack([x[_resampled(rng, ratios, draws)] for x, ratios in zip(*weighted, strict=True)])
            rows = over(functions.records, chosen, rng.integers(2**63, size=chosen.shape[:2], dtype=np.uint64))
            if not np.isfinite(rows).all():
                raise InputError("The states broke down numerically. Check the data's units and the priors.")
            r_hat, ess = r_hat_and_ess(rows)
            pareto_k = float(np.nan_to_num(_pareto_k(weighted.log_ratios.ravel()), nan=99.0, posinf=99.0))
            if is_converged(r_hat.max(), ess.min()) and pareto_k <= MAX_PARETO_K:
                break

    named = partial(unpack, shapes=functions.shapes)
    return Chains(
        draws=named(rows),
        stats={},
        r_hat=named(r_hat),
        ess_bulk=named(ess),
        inefficiency=named(inefficiency_factors([LagSums.empty(width).add(chain) for chain in rows])),
        warmup=updates * warmup,
        iterations=weighted.log_ratios.shape[1],
        thin=1,
        divergences=0,
        seconds={"warmup": warmed - started, "sampling": perf_counter() - warmed},
        threads=threads,
        details={
            "sampler": "importance",
            "pareto_k": pareto_k,
            "weight_variation": weighted.variation(),
            "updates": updates,
            "modes": len(proposal.shares),
            "error_bounds": error_bounds(functions.parameters(weighted.positions, problem), weighted.weights()),
        },
    )


def error_bounds(values: dict[str, np.ndarray], weights: np.ndarray) -> dict[str, float]:
    """The probabilistic error bound: with 95% probability, each weighted mean is within this share of the true one."""
    bounds = {}
    for name in values:
        x = np.asarray(values[name])
        mean = np.sum(weights * x)
        pairs = (weights * (x - mean)).reshape(-1, 2).sum(1)  # which are independent, as single proposals are not
        bounds[name] = float(1.96 * np.sqrt(np.sum(pairs**2)) / abs(mean))
    return bounds


def _resampled(rng: np.random.Generator, log_ratios: np.ndarray, count: int) -> np.ndarray:
    cumulative = np.cumsum(softmax(log_ratios))
    return np.searchsorted(cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1], side="right")


@jax.jit
def _pareto_k(log_ratios: Array) -> Array:
    return psis_weights(jnp.maximum(log_ratios - log_ratios.max(), -700.0))[1]


@partial(jax.jit, static_argnums=0)
def _parameters(target: Target, positions: Array, problem: Any) -> dict[str, Array]:
    return jax.vmap(jax.vmap(lambda position: target.parameters(position, problem)))(positions)


@partial(jax.jit, static_argnums=0)
def _gradient(target: Target, position: Array, problem: Any) -> tuple[Array, Array]:
    return jax.value_and_grad(target.log_density)(position, problem)


@partial(jax.jit, static_argnums=0)
def _densities(target: Target, positions: Array, problem: Any) -> Array:
    return jax.lax.map(lambda position: target.log_density(position, problem), positions)


@partial(jax.jit, static_argnums=0)  # so that it is traced once
def _record(target: Target, key: Array, position: Array, problem: Any) -> dict[str, Array]:
    return target.record(key, position, problem)


@partial(jax.jit, static_argnums=0)
def _records(target: Target, positions: Array, seeds: Array, problem: Any) -> Array:
    return jax.lax.map(lambda x: pack(_record(target, jax.random.key(x[1]), x[0], problem)), (positions, seeds))
