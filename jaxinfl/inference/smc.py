"""blackjax's tempered sequential Monte Carlo, from a wide normal at each mode to the posterior.

Each "chain" is a population that is resampled on its own, systematically, so that relatives stay neighbours: the usual
ESS then counts them once, and R-hat compares populations. All share the temperatures and the proposal, which is
autoregressive about a `Reference` fitted to every particle.
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.smc import ess, resampling, solver, tempered
from jaxtyping import Array, PRNGKeyArray
from scipy.special import logsumexp

from jaxinfl._runtime import on_all_cores
from jaxinfl.errors import InputError
from jaxinfl.inference.chains.driver import capacity
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.density import Density
from jaxinfl.inference.functions import Functions
from jaxinfl.inference.kernels import reference
from jaxinfl.inference.programs import compile_sampler
from jaxinfl.inference.proposal import Proposal

PARTICLES = 500  # of each chain
MOVES, MOST_MOVES = 3, 900  # of each particle: in one call, and in all
KEPT_ESS, ACCEPTANCE = 0.5, 0.3
TRAVEL, LAST_TRAVEL = 0.4, 1.5  # between temperatures, and between checks at the last; in autocorrelation times
_IMPOSSIBLE = -1e30  # for minus infinity, which a temperature of zero would turn into NaN


class Particle(NamedTuple):
    """It carries its densities, so that the kernel evaluates the model once for each move and never again."""

    position: Any
    base: Any
    ratio: Any  # the posterior's log density less `base`


def sample(functions: Functions, prepared: Any, base: Proposal, plan: Plan, say: Callable[[str], Any]) -> Chains:
    rng = np.random.default_rng([plan.seed, 1])
    count = min(plan.draws or PARTICLES, capacity(functions.recorder.width, plan))
    started = perf_counter()
    states = [_population(functions, base, base.draw(rng, count)[::2]) for _ in range(plan.chains)]
    dist = reference.around(jnp.asarray(base.means[0]), jnp.linalg.cholesky(base.covs[0]))
    temperature, angle, travel, moves, evidence = 0.0, np.float64(0.5), np.inf, 0, np.zeros(plan.chains)

    compiling = perf_counter()
    step = compile_sampler(_step, functions.target, np.uint64(0), states[0], 0.0, dist, angle, base, prepared)
    compiling, warmed, warmup = perf_counter() - compiling, 0.0, 0
    while True:
        say(f"tempering, {temperature:.0%}" if temperature < 1 else "moving the particles")
        positions, _, ratios = jax.tree.map(
            lambda *parts: np.concatenate(parts), *(state.particles for state in states)
        )
        if heated := temperature < 1 and travel >= TRAVEL:
            temperature = _next_temperature(temperature, ratios)
        if moves % (4 * MOVES) == 0:
            dist = reference.refitted(dist, positions, len(positions) / 20)
        seeds = rng.integers(2**63, size=plan.chains, dtype=np.uint64)
        jobs = [(*job, temperature, dist, angle, base, prepared) for job in zip(seeds, states, strict=True)]
        states, increments, rates = map(
            list, zip(*on_all_cores(lambda job: jax.device_get(step(*job)), jobs), strict=True)
        )
        travel = 0.0 if heated else travel + MOVES * np.mean(rates) * (1 - np.cos(angle))
        angle = np.minimum(angle * np.exp(np.mean(rates) - ACCEPTANCE), np.pi / 2)
        moves, evidence = moves + MOVES, evidence + increments
        if heated:
            warmed, warmup = perf_counter(), moves
        if moves >= MOST_MOVES and (temperature < 1 or heated):
            raise InputError("Tempering did not reach the posterior. Check the data's units, or try another sampler.")
        if temperature == 1 and (travel >= LAST_TRAVEL or moves >= MOST_MOVES):
            chains = functions.recorder.chains(np.stack([state.particles.position for state in states]), rng)
            travel = 0.0
            if chains.converged or plan.draws or moves >= MOST_MOVES:
                break
    error = float(evidence.std(ddof=1) / np.sqrt(plan.chains)) if plan.chains > 1 else None
    estimate = {"value": float(logsumexp(evidence) - np.log(plan.chains)), "standard_error": error}
    return chains._replace(
        warmup=warmup,
        iterations=moves - warmup,
        seconds={"compile": compiling, "warmup": warmed - started - compiling, "sampling": perf_counter() - warmed},
        details={"log_marginal_likelihood": {"smc": estimate}},
    )


def _population(functions: Functions, base: Proposal, positions: np.ndarray) -> Any:
    bases = base.log_density(positions)
    particles = Particle(positions, bases, np.maximum(functions.densities(positions) - bases, _IMPOSSIBLE))
    return tempered.TemperedSMCState(particles, np.full(len(bases), 1 / len(bases)), np.zeros(()))


def _next_temperature(temperature: float, ratios: np.ndarray) -> float:
    rise = float(ess.ess_solver(lambda x: x, ratios[ratios > _IMPOSSIBLE], KEPT_ESS, 1 - temperature, solver.dichotomy))
    return 1.0 if temperature + rise > 1 - 1e-9 else temperature + rise


@partial(jax.jit, static_argnums=0)
def _step(
    target: Density,
    seed: Array,
    state: Any,
    temperature: float,
    dist: reference.Reference,
    angle: Array,
    base: Proposal,
    prepared: Any,
) -> tuple:
    """Resample, move at the old temperature, and weight for the new. Also the log weight and the acceptance rate."""
    density = jax.custom_batching.sequential_vmap(target.log_density)

    def propose(key: PRNGKeyArray, particle: Particle) -> Particle:
        position = dist.place(reference.turned(key, dist.rounded(particle.position), angle))
        value, start = density(position, prepared), base.log_density(position[None], jnp)[0]
        return Particle(position, start, jnp.where(jnp.isfinite(value), value - start, _IMPOSSIBLE))

    def relative(log_density: Callable) -> Callable:
        """The proposal is reversible for `dist`, so it is a symmetric one for the density over that."""
        return lambda particle: log_density(particle) - dist.log_density(particle.position)

    kernel = tempered.build_kernel(
        lambda particle: particle.base,
        lambda particle: particle.ratio,
        lambda key, current, log_density: blackjax.rmh.build_kernel()(key, current, relative(log_density), propose),
        lambda particle, log_density: blackjax.rmh.init(particle, relative(log_density)),
        resampling.systematic,
    )
    state, info = kernel(jax.random.key(seed), state, MOVES, temperature, {})
    return state, info.log_likelihood_increment, info.update_info.acceptance_rate.mean()
