"""Importance sampling as in Dossche and Everaert (2005, section 3.4), for any `Density`.

The proposal is normal, starts at the modes with an inflated covariance, and is refitted to the weighted draws until
the weights settle. Proposals come in antithetic pairs. Each "chain" is an independent batch of them, resampled in
order, so that R-hat compares independent batches.
"""

from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array
from scipy.special import softmax

from jaxinfl._runtime import on_all_cores
from jaxinfl.errors import InputError
from jaxinfl.inference import weights
from jaxinfl.inference.chains.driver import capacity
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.density import Density
from jaxinfl.inference.functions import Functions
from jaxinfl.inference.modes.climb import climb
from jaxinfl.inference.modes.search import Mode, find_modes
from jaxinfl.inference.procedure import Job, SearchThenSample
from jaxinfl.inference.programs import program
from jaxinfl.inference.proposal import Proposal, at_modes

DRAWS, PROPOSALS_A_DRAW, WARMUP = 1000, 2.5, 1000  # of each chain; WARMUP is the proposals of one update
MOST_UPDATES, MOST_DOUBLINGS = 6, 3


@dataclass(frozen=True)
class Importance(SearchThenSample):
    """It takes seconds and has no checkpoint: resumed, it repeats the same draws."""

    target: Density

    def compile_search(self, prepared: Any) -> Functions:
        return Functions(self.target, prepared)

    def compile_sampling(self, prepared: Any, plan: Plan) -> None:
        """The small functions, while the large ones compile."""
        size, count = self.target.size(prepared), 2 * _pairs(PROPOSALS_A_DRAW * (plan.draws or DRAWS))
        climb(lambda x: (-x @ x / 2, -x), np.full(size, 2.0))
        if count <= PROPOSALS_A_DRAW * DRAWS:
            weights.pareto_k(np.zeros(plan.chains * count))
            _parameters(self.target, np.zeros((plan.chains, count, size)), prepared)

    def search(self, job: Job) -> list[Mode]:
        starts = 1.5 * job.rng.standard_normal((job.functions.starts, job.functions.size))
        starts[0] = 0
        return find_modes(job.functions.value_and_gradient, starts, on_all_cores)

    def sample(self, job: Job, found: list[Mode]) -> Chains:
        return _sample(job, found)


class Weighted(NamedTuple):
    positions: np.ndarray  # (chain, proposal, coordinate); proposals 2i and 2i + 1 are antithetic
    log_ratios: np.ndarray  # (chain, proposal)

    def weights(self) -> np.ndarray:
        return softmax(self.log_ratios)

    def variation(self) -> float:
        """The weights' coefficient of variation."""
        return float(self.weights().std() * self.log_ratios.size)


def _sample(job: Job, modes: list[Mode]) -> Chains:
    (prepared, plan, _, bar, rng, functions, _), started = job, perf_counter()
    draws = min(plan.draws or DRAWS, capacity(functions.recorder.width, plan))
    warmup = WARMUP if plan.warmup is None else plan.warmup

    def propose(proposal: Proposal, count: float) -> Weighted:
        positions = np.stack([proposal.draw(rng, _pairs(count)) for _ in range(plan.chains)])
        log_ratios = functions.densities(positions) - [*map(proposal.log_density, positions)]
        if not np.isfinite(log_ratios).any(axis=1).all():
            raise InputError("The density is zero at every proposal. Check the data's units and the priors.")
        return Weighted(positions, log_ratios)

    proposal, variation, updates = at_modes(modes), np.inf, 0
    while warmup and updates < MOST_UPDATES:
        bar.set_description_str("updating the proposal")
        weighted, previous = propose(proposal, warmup), variation
        proposal = proposal.refitted(np.concatenate(weighted.positions), weighted.weights().ravel())
        variation, updates = weighted.variation(), updates + 1
        if variation < 1 or 0.9 * previous < variation < previous:
            break
    warmed = perf_counter()

    for doubling in range(1 if plan.draws else MOST_DOUBLINGS + 1):
        bar.set_description_str("sampling")
        weighted = propose(proposal, PROPOSALS_A_DRAW * draws * 2**doubling)
        chosen = np.stack([x[weights.resampled(rng, ratios, draws)] for x, ratios in zip(*weighted, strict=True)])
        pareto_k = weights.pareto_k(weighted.log_ratios)
        chains = functions.recorder.chains(chosen, rng)._replace(details={"pareto_k": pareto_k})
        if chains.converged:
            break

    return chains._replace(
        warmup=updates * warmup,
        iterations=weighted.log_ratios.shape[1],
        seconds={"warmup": warmed - started, "sampling": perf_counter() - warmed},
        details={
            "sampler": "importance",
            "pareto_k": pareto_k,
            "weight_variation": weighted.variation(),
            "updates": updates,
            "modes": len(proposal.shares),
            "error_bounds": error_bounds(
                _parameters(functions.target, weighted.positions, prepared), weighted.weights()
            ),
        },
    )


def error_bounds(values: dict[str, np.ndarray], shares: np.ndarray) -> dict[str, float]:
    """The probabilistic error bound: with 95% probability, each weighted mean is within this share of the true one."""
    bounds = {}
    for name in values:
        x = np.asarray(values[name])
        mean = np.sum(shares * x)
        pairs = (shares * (x - mean)).reshape(-1, 2).sum(1)  # which are independent, as single proposals are not
        bounds[name] = float(1.96 * np.sqrt(np.sum(pairs**2)) / abs(mean))
    return bounds


def _pairs(proposals: float) -> int:
    return max(25, int(proposals / 2))


@program(static=1)
def _parameters(target: Density, positions: Array, prepared: Any) -> dict[str, Array]:
    return jax.vmap(jax.vmap(lambda position: target.parameters(position, prepared)))(positions)
