"""Coordinates for random walks, on a sample that may be padded so that one compilation serves every length.

A path is a sum of cosines, which are the eigenvectors of a random walk's precision. Each cosine is scaled by
the standard deviation it would have if the data gave the same information at every date. Slow cosines, which
the data determine, are thereby centred; fast ones, which follow the prior, are not; and an innovation variance
can move without a funnel at either end.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.fft import dct, idct
from jaxtyping import Array, Bool, Float, PRNGKeyArray
from scipy import fft

from jaxinfl.priors.distributions import Bounds, Normal

DENSE_COSINES = 16  # of each path share a dense metric with the scalars
LONGEST_PRODUCT = 400  # quarters: past this a fast transform beats a matrix, though it splits the compiled loop
MEMORY = 8.0  # quarters: the data are taken to outweigh the prior in movements slower than this
LATEST = 4  # dates of a padded sample are recorded, which is all that a forecast needs


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Padding:
    """The true sample's cosines, filled up with zeros. The spare coordinates are standard normal, and move nothing."""

    live: Bool[Array, "date"]
    cosines: Float[Array, "date date"]
    squared_steps: Float[Array, "date"]
    whole: bool = field(default=False, metadata={"static": True})  # whether every date is recorded, or the `LATEST`


def padded(periods: int, total: int) -> Padding:
    spare = (0, total - periods)
    arrays = np.arange(total) < periods, np.pad(_cosines(periods), spare), np.pad(_squared_steps(periods), spare)
    live, cosines, squared_steps = map(jnp.asarray, arrays)
    return Padding(live, cosines, squared_steps)


class Walks(NamedTuple):
    periods: int
    padding: Padding | None

    @property
    def live(self) -> Array | np.ndarray:
        return self.padding.live if self.padding else np.ones(self.periods, bool)

    def sizes(self, scalars: int, paths: int) -> tuple[int, int]:
        """How many coordinates there are, and how many of the leading ones are correlated."""
        return scalars + paths * self.periods, scalars + paths * min(self.periods, DENSE_COSINES)

    def scales(self, variance: Array, typical: Array) -> Float[Array, "date"]:
        """Each cosine's assumed standard deviation, if steps have `variance`, whose prior's mode is `typical`."""
        squared_steps = self.padding.squared_steps if self.padding else _squared_steps(self.periods)
        return jax.lax.rsqrt(squared_steps / variance + 1 / (MEMORY**2 * typical))

    def flat(self, level: Array, typical: Array) -> Array:
        """The first coordinate of a path that stays at `level`."""
        return level * jnp.sqrt(self.live.sum() / typical) / MEMORY

    def at(self, coordinates: Array, scales: Float[Array, "path date"]) -> tuple[Float[Array, "path date"], Array]:
        """The paths, and the log Jacobian with the density of any spare coordinates. The slowest cosines come first."""
        free = coordinates.reshape(-1, len(scales)).T
        terms = jnp.where(self.live, jnp.log(scales), -(free**2) / 2) if self.padding else jnp.log(scales)
        return self.paths(free * scales), terms.sum()

    def coordinates(self, paths: Float[Array, "path date"], scales: Float[Array, "path date"]) -> Array:
        """The inverse of `at`, without padding."""
        return (jax.vmap(self.amplitudes)(paths) / scales).T.ravel()

    def paths(self, amplitudes: Float[Array, "path date"]) -> Float[Array, "path date"]:
        if (cosines := self._matrix()) is None:
            return idct(amplitudes, norm="ortho")
        # Row by row, because inside a loop XLA vectorises only matrix-vector products.
        return jax.lax.map(lambda row: row @ cosines, amplitudes)

    def amplitudes(self, path: Float[Array, "date"]) -> Float[Array, "date"]:
        return dct(path, norm="ortho") if (cosines := self._matrix()) is None else cosines @ path

    def recorded(self, draw: dict[str, Array]) -> dict[str, Array]:
        if not self.padding or self.padding.whole:
            return draw
        start = self.padding.live.sum() - LATEST
        return {name: jax.lax.dynamic_slice_in_dim(x, start, LATEST) if x.ndim else x for name, x in draw.items()}

    def _matrix(self) -> Array | np.ndarray | None:
        if self.padding:
            return self.padding.cosines
        return None if self.periods > LONGEST_PRODUCT else _cosines(self.periods)


def _cosines(periods: int) -> np.ndarray:
    """The orthonormal cosine basis, by rows."""
    return fft.dct(np.eye(periods), norm="ortho", axis=0)


def _squared_steps(periods: int) -> np.ndarray:
    return 4 * np.sin(np.pi * np.arange(periods) / (2 * periods)) ** 2


def draw_walk(key: PRNGKeyArray, first: Normal, variance: Array, periods: int, bounds: Bounds | None = None) -> Array:
    """A random walk from its prior. With `bounds`, the first value and each step are truncated to them."""
    sds = jnp.sqrt(jnp.full(periods, variance).at[0].set(first.variance))
    if not bounds:
        return first.mean + jnp.cumsum(sds * jax.random.normal(key, (periods,)))

    def step(last: Array, inputs: tuple[PRNGKeyArray, Array]) -> tuple[Array, Array]:
        key, sd = inputs
        return (last + sd * jax.random.truncated_normal(key, (bounds[0] - last) / sd, (bounds[1] - last) / sd),) * 2

    return jax.lax.scan(step, first.mean, (jax.random.split(key, periods), sds))[1]
