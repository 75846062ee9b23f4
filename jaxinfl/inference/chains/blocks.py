"""A sampler compiled once into blocks of iterations, with each draw packed into one row."""

from concurrent.futures import Executor
from copy import copy
from math import prod
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Draw, Sampler, Step
from jaxinfl.inference.programs import program


class Block(NamedTuple):
    """Arrays over a block's iterations."""

    rows: np.ndarray
    stats: dict[str, np.ndarray]
    adaptation: dict[str, np.ndarray]


class Compiled:
    """An iteration's random numbers depend on the seed, the chain and its own number, and on nothing else."""

    def __init__(self, sampler: Sampler, prepared: Any, seed: int) -> None:
        self._sampler, self.prepared, self._seed = sampler, prepared, np.uint64(seed)
        state = self.init(0)
        self._advance = self._compile(state)
        _, step = _step.shapes(sampler, jax.random.key(0), state, prepared, np.True_)
        self.shapes = {name: step.draw[name].shape for name in sorted(step.draw)}
        self.width = sum(map(prod, self.shapes.values()))

    def _compile(self, state: Any) -> Any:
        return iterations.compiled(self._sampler, state, self.prepared, self._seed, 0, 0, 0, True)

    def given(self, prepared: Any) -> "Compiled":
        """For other data of the same shape."""
        other = copy(self)
        other.prepared = prepared
        return other

    def init(self, chain: int) -> Any:
        return _on_host(_init(self._sampler, self.prepared, self._seed, chain))

    def restored(self, leaves: list[np.ndarray] | None) -> list[Any] | None:
        """The chains' states from what `flattened` made of them, if they suit this sampler and these data.

        A vector from a shorter sample repeats its last entry, which for a path is that of its fastest cosine.
        """
        ours, structure = jax.tree.flatten(self.init(0))
        if not (leaves and self._sampler.rewarm and len(leaves) == len(ours)):
            return None
        leaves = [
            np.pad(x, ((0, 0), (0, own.size - x.shape[1])), "edge") if x.ndim == 2 and 0 < x.shape[1] < own.size else x
            for x, own in zip(leaves, ours, strict=True)
        ]
        if [x.shape[1:] for x in leaves] != [x.shape for x in ours]:
            return None
        return [jax.tree.unflatten(structure, chain) for chain in zip(*leaves, strict=True)]

    def starts(self, chains: int) -> list[Any]:
        return [self.init(chain) for chain in range(chains)]

    def advance_all(self, states: list[Any], start: int, count: int, adapting: bool, pool: Executor) -> list[tuple]:
        return list(
            pool.map(lambda chain: self.advance(chain, states[chain], start, count, adapting), range(len(states)))
        )

    def advance(self, chain: int, state: Any, start: int, count: int, adapting: bool) -> tuple[Any, Block]:
        """Run iterations `start` to `start + count`, at most a block of them."""
        state, output = self._advance(state, self.prepared, self._seed, chain, start, count, adapting)
        return _on_host(state), Block(*jax.tree.map(lambda x: np.asarray(x)[:count], output))


def flattened(states: list[Any]) -> list[np.ndarray]:
    """(chain, ...) arrays."""
    return [np.stack(leaves) for leaves in zip(*map(jax.tree.leaves, states), strict=True)]


def pack(draw: Draw) -> Array:
    return jnp.concatenate([jnp.ravel(draw[name]) for name in sorted(draw)])


def unpack(rows: np.ndarray, shapes: dict[str, tuple[int, ...]]) -> dict[str, np.ndarray]:
    """Views of packed `rows` by name, keeping the leading axes. `shapes` is sorted by name."""
    parts = np.split(rows, np.cumsum([prod(shape) for shape in shapes.values()])[:-1], axis=-1)
    return {
        name: part.reshape(rows.shape[:-1] + shape) for (name, shape), part in zip(shapes.items(), parts, strict=True)
    }


def _on_host(state: Any) -> Any:
    return jax.tree.map(np.asarray, state)


def _keys(seed: Array, chain: int) -> PRNGKeyArray:
    return jax.random.split(jax.random.fold_in(jax.random.key(seed), chain))


@program(static=1)
def _init(sampler: Sampler, prepared: Any, seed: Array, chain: int) -> Any:
    return sampler.init(_keys(seed, chain)[0], prepared)


@program(static=1)
def _step(sampler: Sampler, key: PRNGKeyArray, state: Any, prepared: Any, adapting: Array) -> tuple[Any, Step]:
    return sampler.step(key, state, prepared, adapting)


@program(static=1)
def iterations(
    sampler: Sampler,
    state: Any,
    prepared: Any,
    seed: Array,
    chain: int,
    start: int,
    count: int,
    adapting: Array,
) -> tuple[Any, tuple]:
    key = _keys(seed, chain)[1]

    def iterate(i: Array, state: Any) -> tuple[Any, tuple]:
        state, step = _step(sampler, jax.random.fold_in(key, start + i), state, prepared, adapting)
        return state, (pack(step.draw), step.stats, step.adaptation)

    def store(i: Array, carry: tuple[Any, tuple]) -> tuple[Any, tuple]:
        state, output = iterate(i, carry[0])
        return state, jax.tree.map(
            lambda kept, new: jax.lax.dynamic_update_index_in_dim(kept, new, i, 0), carry[1], output
        )

    _, shapes = jax.eval_shape(iterate, 0, state)
    empty = jax.tree.map(lambda x: jnp.zeros((sampler.block, *x.shape), x.dtype), shapes)
    return jax.lax.fori_loop(0, count, store, (state, empty))
