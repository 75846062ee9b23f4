"""Markov chain samplers for any model whose states can be integrated out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxinfl.inference import hmc, metric
from jaxinfl.inference.sampler import Draw, Sampler, Step

LENGTH = 2.0


class Target(ABC):
    """A posterior over a vector, in coordinates where the prior is roughly standard normal. Hashable."""

    @abstractmethod
    def size(self, problem: Any) -> int: ...

    def starts(self, problem: Any) -> int:
        """From how many points to look for modes. The first is the prior's centre."""
        return 12

    def start(self, key: PRNGKeyArray, problem: Any) -> tuple[Float[Array, "size"], Float[Array, "size size"]]:
        """A chain's first position, and a root of a guess at the posterior's covariance."""
        size = self.size(problem)
        return jax.random.uniform(key, (size,), minval=-1.5, maxval=1.5), jnp.eye(size)

    @abstractmethod
    def log_density(self, position: Float[Array, "size"], problem: Any) -> Float[Array, ""]: ...

    @abstractmethod
    def parameters(self, position: Float[Array, "size"], problem: Any) -> Draw: ...

    @abstractmethod
    def record(self, key: PRNGKeyArray, position: Float[Array, "size"], problem: Any) -> Draw:
        """The parameters, and a draw of the states given them."""


@dataclass(frozen=True)
class _Chain(Sampler):
    target: Target

    def init(self, key: PRNGKeyArray, problem: Any) -> hmc.State:
        position, root = self.target.start(key, problem)
        return hmc.init(position, dense=position.size)._replace(metric=metric.Metric(root, jnp.zeros(0)))

    def windows(self, warmup: int) -> list[int]:
        return hmc.windows(warmup)

    def retune(self, states: list[hmc.State], window: dict[str, np.ndarray], last: bool) -> list[hmc.State]:
        return hmc.retune(states, window, last)


@dataclass(frozen=True)
class Hamiltonian(_Chain):
    """Trajectories of a random length that is fixed in advance."""

    block, warmup, first_check, cap = 10, 120, 250, 5_000

    def step(self, key: PRNGKeyArray, state: hmc.State, problem: Any, adapting: Bool[Array, ""]) -> tuple[Any, Step]:
        move_key, state_key = jax.random.split(key)
        state, stats, adaptation = hmc.step(
            move_key, state, lambda x: self.target.log_density(x, problem), adapting, length=LENGTH
        )
        return state, Step(self.target.record(state_key, state.position, problem), stats, adaptation)


@dataclass(frozen=True)
class Nuts(_Chain):
    block, warmup, first_check, cap = 50, 200, 500, 20_000

    def step(self, key: PRNGKeyArray, state: hmc.State, problem: Any, adapting: Bool[Array, ""]) -> tuple[Any, Step]:
        def log_density(position: Array) -> Array:
            return self.target.log_density(position, problem)

        move_key, state_key = jax.random.split(key)
        root, size, start = state.metric.dense, state.size(adapting), blackjax.nuts.init(state.position, log_density)
        end, info = blackjax.nuts.build_kernel()(move_key, start, log_density, size, root @ root.T, 8)
        state = state.moved(end.position, info.acceptance_rate, adapting)
        stats = {"diverging": info.is_divergent, "acceptance_rate": info.acceptance_rate, "energy": info.energy}
        stats |= {"n_steps": info.num_integration_steps, "step_size": size}
        adaptation = {"position": state.position, "gradient": end.logdensity_grad @ root}
        return state, Step(self.target.record(state_key, state.position, problem), stats, adaptation)


@dataclass(frozen=True)
class RandomWalk(_Chain):
    """An iteration is several `proposals`. Their covariance is that of the warm-up draws."""

    block, warmup, first_check, cap = 50, 600, 1000, 50_000
    proposals: int = 25
    ACCEPTANCE = 0.234

    def step(self, key: PRNGKeyArray, state: hmc.State, problem: Any, adapting: Bool[Array, ""]) -> tuple[Any, Step]:
        def log_density(position: Array) -> Array:
            return self.target.log_density(position, problem)

        def offset(key: PRNGKeyArray, position: Array) -> Array:
            return state.size(adapting) * state.metric.apply(jax.random.normal(key, position.shape))

        def propose(current: Any, key: PRNGKeyArray) -> tuple[Any, Array]:
            current, info = blackjax.additive_step_random_walk.build_kernel()(key, current, log_density, offset)
            return current, info.acceptance_rate

        keys = jax.random.split(key, self.proposals + 1)
        end, rates = jax.lax.scan(propose, blackjax.rmh.init(state.position, log_density), keys[1:])
        moved = state.moved(end.position, rates.mean() + hmc.TARGET_ACCEPTANCE - self.ACCEPTANCE, adapting)
        draw = self.target.record(keys[0], end.position, problem)
        return moved, Step(draw, {"acceptance_rate": rates.mean()}, {"position": end.position})

    def retune(self, states: list[hmc.State], window: dict[str, np.ndarray], last: bool) -> list[hmc.State]:
        if last:
            return hmc.retune(states, window, last)
        positions, size = hmc.settled(window["position"]), states[0].position.size
        shared = metric.from_draws(positions, states[0].metric)
        return [hmc.restarted(state, shared, 2.38 / np.sqrt(size)) for state in states]
