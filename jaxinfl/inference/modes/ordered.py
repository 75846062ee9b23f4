"""NUTS on the part of a quasi-posterior in which some parameters keep an order."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Draw, Step
from jaxinfl.inference.density import Density
from jaxinfl.inference.kernels import hmc
from jaxinfl.inference.kernels.general import Nuts
from jaxinfl.inference.modes.informed import STARTS
from jaxinfl.inference.modes.quasi_density import QuasiDensity


class Ordering(NamedTuple):
    above: Any  # (size, size): whether the row's parameter must exceed the column's

    def holds(self, values: Any) -> Any:
        """For (..., parameter) values."""
        return (~self.above | (values[..., :, None] > values[..., None, :])).all((-2, -1))

    @staticmethod
    def of_words(words: list[str], names: tuple[str, ...]) -> "Ordering":
        return Ordering(np.array([[f"{row} > {column}" in words for column in names] for row in names]))

    def in_words(self, names: tuple[str, ...]) -> list[str]:
        """Without what follows from the rest."""
        above = np.asarray(self.above)
        return [f"{names[i]} > {names[j]}" for i, j in np.argwhere(above & ~(above @ above))]


def ordering_of(values: np.ndarray, names: tuple[str, ...], groups: list[list[str]], seldom: float = 0.1) -> Ordering:
    """The commonest order among successive (draw, parameter) values, of those in a group that seldom change places.

    Such a pair has two modes, or little mass on one side. `seldom` is a share of the steps from draw to draw.
    """
    above = np.zeros((len(names), len(names)), bool)
    if pairs := [pair for group in groups for pair in permutations(map(names.index, group), 2)]:
        rows, columns = np.transpose(pairs)
        signs = values[:, rows] > values[:, columns]
        signs &= (signs[1:] != signs[:-1]).sum(0) < seldom * len(values)
        orders, counts = np.unique(signs, axis=0, return_counts=True)
        above[rows, columns] = orders[counts.argmax()]
    return Ordering(above)


class Confined(NamedTuple):
    """Prepared data, and the mode that is to be sampled."""

    prepared: Any
    ordering: Ordering
    starts: Float[Array, "start size"]  # points that keep the order, of which a chain takes one
    root: Float[Array, "size size"]  # of a guess at their covariance


def confined(prepared: Any, ordering: Ordering, starts: np.ndarray, cov: np.ndarray) -> Confined:
    """Its shape does not depend on the number of starts."""
    arrays = ordering, np.resize(starts, (STARTS, len(cov))), np.linalg.cholesky(cov)
    return Confined(prepared, *jax.tree.map(jnp.asarray, arrays))


@dataclass(frozen=True)
class AtPoints(Density):
    """`target` in its chains' coordinates, for data that are `Confined`."""

    target: QuasiDensity
    is_quasi = True

    def size(self, prepared: Confined) -> int:
        return len(prepared.root)

    def start(self, key: PRNGKeyArray, prepared: Confined) -> tuple[Array, Array, Array]:
        return jax.random.choice(key, prepared.starts), prepared.starts.mean(0), prepared.root

    def log_density(self, position: Array, prepared: Confined) -> Array:
        position, log_jacobian = self.target.position(position, prepared.prepared)
        return self.target.log_density(position, prepared.prepared) + log_jacobian

    def parameters(self, position: Array, prepared: Confined) -> Draw:
        return self.target.parameters(self.target.position(position, prepared.prepared)[0], prepared.prepared)

    def unconstrain(self, params: Draw, prepared: Confined) -> Array:
        return self.target.point(self.target.unconstrain(params, prepared.prepared), prepared.prepared)

    def record(self, key: PRNGKeyArray, position: Array, prepared: Confined) -> Draw:
        return self.target.record(key, self.target.position(position, prepared.prepared)[0], prepared.prepared)

    def admits(self, position: Array, prepared: Confined) -> Bool[Array, ""]:
        params, names = self.parameters(position, prepared), self.target.prior(prepared.prepared).names
        return jnp.asarray(prepared.ordering.holds(jnp.stack([params[name] for name in names])))


@dataclass(frozen=True)
class OrderedNuts(Nuts):
    """A draw that breaks the order is refused, and the chain stays.

    NUTS is reversible, so that is the Metropolis-Hastings rule for the posterior within the order. Unlike coordinates
    that push the boundary to infinity, it bends nothing where the mass is.
    """

    block, warmup, first_check, cap = 10, 200, 500, 5_000
    target: AtPoints
    ACCEPTANCE = 0.95  # the ridges narrow in places, where longer steps diverge

    def step(self, key: PRNGKeyArray, state: hmc.State, prepared: Confined, adapting: Array) -> tuple[hmc.State, Step]:
        move_key, state_key = jax.random.split(key)
        end, stats, adaptation = self.move(move_key, state, lambda x: self.target.log_density(x, prepared), adapting)
        ordered = self.target.admits(end.position, prepared)
        position = jnp.where(ordered, end.position, state.position)
        step = Step(self.target.record(state_key, position, prepared), stats | {"refused": ~ordered}, adaptation)
        return state.moved(position, stats["acceptance_rate"], adapting, self.ACCEPTANCE), step
