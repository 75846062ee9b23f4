"""Markov chain samplers for any model whose states can be integrated out."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Sampler, Step
from jaxinfl.inference.density import Density, PathDensity
from jaxinfl.inference.kernels import hmc, metric

Moved = tuple[Any, dict[str, Array], dict[str, Array]]


@dataclass(frozen=True)
class Chain(Sampler):
    """A sampler of a `Density`. Its state is a named tuple with a `position`."""

    target: Density

    def step(self, key: PRNGKeyArray, state: Any, prepared: Any, adapting: Bool[Array, ""]) -> tuple[Any, Step]:
        move_key, state_key, leap_key = jax.random.split(key, 3)
        state = state._replace(position=self.target.leap(leap_key, state.position, prepared))
        state, stats, adaptation = self.move(move_key, state, lambda x: self.target.log_density(x, prepared), adapting)
        return state, Step(self.target.record(state_key, state.position, prepared), stats, adaptation)

    def calmed(self, state: Any) -> Any:
        """The state with which to go on under a guide, if trajectories have diverged."""
        return state

    @abstractmethod
    def move(self, key: PRNGKeyArray, state: Any, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        """The new state, its statistics, and what `retune` needs."""


@dataclass(frozen=True)
class _WithMetric(Chain):
    def init(self, key: PRNGKeyArray, prepared: Any) -> hmc.State:
        position, _, root = self.target.start(key, prepared)
        return hmc.init(position, dense=position.size)._replace(metric=metric.Metric(root, jnp.zeros(0)))

    def windows(self, warmup: int) -> list[int]:
        return hmc.windows(warmup)

    def retune(self, states: list[hmc.State], window: dict[str, np.ndarray], last: bool) -> list[hmc.State]:
        return hmc.retune(states, window, last)


@dataclass(frozen=True)
class Hamiltonian(_WithMetric):
    """Short trajectories with a fixed number of steps, for a density that may jump.

    A jump costs the same energy however small the steps, so a trajectory of fixed length, or NUTS's, can never reach
    its target acceptance, and its step size collapses. Here a smaller step is a shorter trajectory, with fewer jumps.
    """

    block, warmup, first_check, cap = 10, 150, 250, 10_000
    rewarm, guidable = 20, True
    SCHEDULE = hmc.Schedule(trajectories=2, steps=6, acceptance=0.8, gain=1.0)  # the longer steps would diverge

    def move(self, key: PRNGKeyArray, state: hmc.State, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        return hmc.step(key, state, log_density, adapting, schedule=self.SCHEDULE)


@dataclass(frozen=True)
class RoughHamiltonian(Hamiltonian):
    """For a density with cliffs, which cost energy unless the steps are tiny. It is cheaper to be rejected more.

    Its curvature varies too, so some trajectories have far smaller steps than the rest.
    """

    first_check = 400
    SCHEDULE = hmc.Schedule(trajectories=2, steps=10, acceptance=0.65, jitter=0.8, steepest=2.5, gain=1.0)


@dataclass(frozen=True)
class Paths(_WithMetric):
    """Hamiltonian trajectories of a jittered length."""

    block, warmup, rewarm, first_check, cap = 50, 300, 25, 500, 20_000
    target: PathDensity

    def init(self, key: PRNGKeyArray, prepared: Any) -> hmc.State:
        return hmc.init(self.target.start(key, prepared)[0], self.target.sizes(prepared)[1])

    def move(self, key: PRNGKeyArray, state: hmc.State, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        return hmc.step(key, state, log_density, adapting)


@dataclass(frozen=True)
class Nuts(_WithMetric):
    block, warmup, first_check, cap = 50, 200, 500, 20_000
    rewarm, guidable = 30, True

    def move(self, key: PRNGKeyArray, state: hmc.State, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        root, size, start = state.metric.dense, state.size(adapting), blackjax.nuts.init(state.position, log_density)
        end, info = blackjax.nuts.build_kernel()(key, start, log_density, size, root @ root.T, 8)
        return _after_nuts(state, end.position, end.logdensity_grad @ root, info, adapting)

    def calmed(self, state: hmc.State) -> hmc.State:
        """Shorter steps fit the narrow places, and the guide now covers the distance."""
        return hmc.restarted(state, state.metric, 0.4 * float(state.size(jnp.asarray(False))))


@dataclass(frozen=True)
class PathNuts(Paths):
    """NUTS on the whitened distance from the chain's position, so that no matrix has a row for each date."""

    block = 25

    def move(self, key: PRNGKeyArray, state: hmc.State, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        def whitened(w: Array) -> Array:
            return log_density(state.position + state.metric.apply(w))

        start, unit = blackjax.nuts.init(jnp.zeros_like(state.position), whitened), jnp.ones_like(state.position)
        end, info = blackjax.nuts.build_kernel()(key, start, whitened, state.size(adapting), unit, 8)
        position = state.position + state.metric.apply(end.position)
        return _after_nuts(state, position, end.logdensity_grad, info, adapting)


def _after_nuts(state: hmc.State, position: Array, gradient: Array, info: Any, adapting: Bool[Array, ""]) -> Moved:
    stats = {"diverging": info.is_divergent, "acceptance_rate": info.acceptance_rate, "energy": info.energy}
    stats |= {"n_steps": info.num_integration_steps, "step_size": state.size(adapting)}
    return state.moved(position, info.acceptance_rate, adapting), stats, {"position": position, "gradient": gradient}


@dataclass(frozen=True)
class RandomWalk(_WithMetric):
    """An iteration is several `proposals`. Their covariance is that of the warm-up draws."""

    block, warmup, first_check, cap = 50, 600, 1000, 50_000
    proposals: int = 25
    ACCEPTANCE = 0.234

    def move(self, key: PRNGKeyArray, state: hmc.State, log_density: Callable, adapting: Bool[Array, ""]) -> Moved:
        def draw(key: PRNGKeyArray, position: Array) -> Array:
            return position + state.size(adapting) * state.metric.apply(jax.random.normal(key, position.shape))

        end, rate = metropolis(key, state.position, log_density, draw, self.proposals)
        return state.moved(end, rate, adapting, self.ACCEPTANCE), {"acceptance_rate": rate}, {"position": end}

    def retune(self, states: list[hmc.State], window: dict[str, np.ndarray], last: bool) -> list[hmc.State]:
        if last:
            return hmc.retune(states, window, last)
        positions, size = hmc.settled(window["position"]), states[0].position.size
        shared = metric.from_draws(positions, states[0].metric)
        return [hmc.restarted(state, shared, 2.38 / np.sqrt(size)) for state in states]


def metropolis(
    key: PRNGKeyArray, position: Array, log_density: Callable, draw: Callable, count: int
) -> tuple[Array, Array]:
    """The end of `count` symmetric proposals, and their acceptance rate."""

    def call(current: Any, key: PRNGKeyArray) -> tuple[Any, Array]:
        current, info = blackjax.rmh.build_kernel()(key, current, log_density, draw)
        return current, info.acceptance_rate

    end, rates = jax.lax.scan(call, blackjax.rmh.init(position, log_density), jax.random.split(key, count))
    return end.position, rates.mean()
