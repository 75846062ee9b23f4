"""blackjax's tempered sequential Monte Carlo, from a wide normal at each mode to the posterior.

Each "chain" is a population that is resampled on its own, systematically, so that relatives stay neighbours: the usual
ESS then counts them once, and R-hat compares populations. All share the temperatures and the proposal, which is
autoregressive about a normal fitted to every particle (Cotter et al. 2013).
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

from jaxinfl._runtime import compile_sampler
from jaxinfl.errors import InputError
from jaxinfl.inference.driver import Chains, Plan, capacity
from jaxinfl.inference.functions import Functions, on_all_cores
from jaxinfl.inference.marginal import Target
from jaxinfl.inference.proposal import Proposal

PARTICLES = 500  # of each chain
MOVES, MOST_MOVES = 3, 900  # of each particle: in one call, and in all
KEPT_ESS, ACCEPTANCE = 0.5, 0.3
TRAVEL = 0.7  # between temperatures, in autocorrelation times of the moves; at the last it is thrice this
_IMPOSSIBLE = -1e30  # for minus infinity, which a temperature of zero would turn into NaN


class Particle(NamedTuple):
    """It carries its densities, so that the kernel evaluates the model once for each move and never again."""

    position: Array
    base: Array
    ratio: Array  # the posterior's log density less `base`


class Move(NamedTuple):
    mean: Array
    root: Array
    whitener: Array  # its inverse
    angle: Array  # zero stays put, and a right angle is an independent proposal


def sample(functions: Functions, problem: Any, base: Proposal, plan: Plan, say: Callable[[str], Any]) -> Chains:
    rng, count = np.random.default_rng([plan.seed, 1]), min(plan.draws or PARTICLES, capacity(functions.width, plan))
    started, positions = perf_counter(), np.stack([base.draw(rng, count)[::2] for _ in range(plan.chains)])
    bases = np.stack([base.log_density(x) for x in positions])
    ratios = np.maximum(functions.densities(positions, problem) - bases, _IMPOSSIBLE)
    states = [
        tempered.TemperedSMCState(Particle(*x), np.full(count, 1 / count), np.zeros(()))
        for x in zip(positions, bases, ratios, strict=True)
    ]
    temperature, angle, travel, moves, evidence = 0.0, 0.5, np.inf, 0, np.zeros(plan.chains)

    compiling = perf_counter()
    step = compile_sampler(
        _step.lower(functions.target, np.uint64(0), states[0], 0.0, _fitted(states, angle), base, problem)
    )
    compiling, warmed, warmup = perf_counter() - compiling, 0.0, 0
    while True:
        say(f"tempering, {temperature:.0%}" if temperature < 1 else "moving the particles")
        if temperature < 1 and travel >= TRAVEL:
            pooled = np.concatenate([state.particles.ratio for state in states])
            rise = float(
                ess.ess_solver(lambda x: x, pooled[pooled > _IMPOSSIBLE], KEPT_ESS, 1 - temperature, solver.dichotomy)
            )
            temperature = 1.0 if temperature + rise > 1 - 1e-9 else temperature + rise
        heated, seeds = (
            temperature > states[0].tempering_param + 1e-12,
            rng.integers(2**63, size=plan.chains, dtype=np.uint64),
        )
        shared = temperature, _fitted(states, angle), base, problem
        outputs = on_all_cores(
            lambda job: jax.device_get(step(*job)), [(*job, *shared) for job in zip(seeds, states, strict=True)]
        )
        states, increments, rates = map(list, zip(*outputs, strict=True))
        travel = 0.0 if heated else travel + MOVES * np.mean(rates) * (1 - np.cos(angle))
        angle, moves, evidence = (
            min(angle * np.exp(np.mean(rates) - ACCEPTANCE), np.pi / 2),
            moves + MOVES,
            evidence + increments,
        )
        if heated:
            warmed, warmup = perf_counter(), moves
        if moves >= MOST_MOVES and (temperature < 1 or heated):
            raise InputError("Tempering did not reach the posterior. Check the data's units, or try another sampler.")
        if temperature == 1 and (travel >= 3 * TRAVEL or moves >= MOST_MOVES):
            chains, travel = (
                functions.chains(np.stack([state.particles.position for state in states]), problem, rng),
                0.0,
            )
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


def _fitted(states: list[Any], angle: float) -> Move:
    positions = np.concatenate([state.particles.position for state in states])
    cov, size = np.atleast_2d(np.cov(positions.T)), positions.shape[1]
    root = np.linalg.cholesky((len(positions) * cov + size * np.diag(np.diag(cov))) / (len(positions) + size))
    return Move(*map(jnp.asarray, (positions.mean(0), root, np.linalg.inv(root), np.float64(angle))))


@partial(jax.jit, static_argnums=0)
def _step(
    target: Target, seed: Array, state: Any, temperature: float, move: Move, base: Proposal, problem: Any
) -> tuple:
    """Resample, move at the old temperature, and weight for the new. Also the log weight and the acceptance rate."""
    density = jax.custom_batching.sequential_vmap(lambda position: target.log_density(position, problem))

    def propose(key: PRNGKeyArray, particle: Particle) -> Particle:
        noise = move.root @ jax.random.normal(key, move.mean.shape)
        position = move.mean + jnp.cos(move.angle) * (particle.position - move.mean) + jnp.sin(move.angle) * noise
        value, start = density(position), base.log_density(position[None], jnp)[0]
        return Particle(position, start, jnp.where(jnp.isfinite(value), value - start, _IMPOSSIBLE))

    def metropolis(key: PRNGKeyArray, current: Any, log_density: Callable) -> tuple[Any, Any]:
        # The proposal is reversible for the fitted normal, so it is a symmetric one for the density over that normal.
        return blackjax.rmh.build_kernel()(key, current, relative(log_density), propose)

    def relative(log_density: Callable) -> Callable:
        return lambda x: log_density(x) + jnp.sum((move.whitener @ (x.position - move.mean)) ** 2) / 2

    kernel = tempered.build_kernel(
        lambda particle: particle.base,
        lambda particle: particle.ratio,
        metropolis,
        lambda particle, log_density: blackjax.rmh.init(particle, relative(log_density)),
        resampling.systematic,
    )
    state, info = kernel(jax.random.key(seed), state, MOVES, temperature, {})
    return state, info.log_likelihood_increment, info.update_info.acceptance_rate.mean()
