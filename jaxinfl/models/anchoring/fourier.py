"""The distribution of future inflation, by inverting its transform (section 7.3).

The integral is a sum over equally spaced nodes (Davies 1973), which errs in two ways. It wraps the tails around with
the period 2 pi / step, so the step comes from Chernoff's bound on the tails. And it ends, so nodes are added until the
transform is negligible at every date. Each error is held to about `TOLERANCE`, or else the result is NaN.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxinfl.models.anchoring.equations import Affine

TOLERANCE, JOINT_TOLERANCE = 1e-6, 1e-4
BLOCK, MOST_BLOCKS = 16, 2048
_TILTS = 2.0 ** np.arange(-5, 3.1, 2 / 3)  # Chernoff's exponents, over the standard deviation
_GRID = np.linspace(-4.4, 4.4, 89)  # standard deviations; by Cantelli's inequality it holds the 5% and 95% points

States: TypeAlias = Float[Array, "date state"]
Weights: TypeAlias = Float[Array, "month area"]


class Range(NamedTuple):
    """At each date, inflation is under `low` or over `high` with a probability of at most the tolerance."""

    low: Float[Array, "date 1"]
    high: Float[Array, "date 1"]

    def step(self, points: Array) -> Array:
        inside = jnp.clip(points, self.low, self.high)
        return 2 * jnp.pi / jnp.maximum(self.high - inside, inside - self.low).max()


def mean_and_variance(model: Affine, states: States, weights: Weights) -> tuple[Array, Array]:
    """As columns."""
    mean, variance = model.moments(weights[..., None])
    return mean.at(states), variance.at(states)


def distribution(model: Affine, states: States, weights: Weights, points: Float[Array, "*date point"]) -> Array:
    """(date, 2, point): the probability that the target is under each point, and its density there."""
    bounds = _range(model, states, weights, TOLERANCE)
    step = bounds.step(jax.lax.stop_gradient(points))

    def add(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        block, sums, _ = carry
        halves = BLOCK * block + jnp.arange(BLOCK) + 0.5
        transform = jnp.exp(model.transform(weights[..., None], 1j * step * halves[None]).at(states))
        terms = transform[:, None] * jnp.exp(-1j * step * halves * points[..., None])
        parts = jnp.stack([-(terms.imag / halves).sum(-1), step * terms.real.sum(-1)], 1) / jnp.pi
        return block + 1, sums + parts, jnp.abs(transform[:, BLOCK // 2 :]).max()

    start = jnp.asarray(0), jnp.zeros((len(states), 2, points.shape[-1])), jnp.ones(())
    _, sums, rest = jax.lax.while_loop(lambda carry: (carry[2] > TOLERANCE) & (carry[0] < MOST_BLOCKS), add, start)
    below, above = points < bounds.low, points > bounds.high
    cdf = jnp.where(below | above, 1.0 * above, jnp.clip(0.5 + sums[:, 0], 0, 1))
    density = jnp.where(below | above, 0.0, jnp.maximum(sums[:, 1], 0))
    return jnp.where(rest <= TOLERANCE, jnp.stack([cdf, density], 1), jnp.nan)


def quantiles(model: Affine, states: States, weights: Weights, shares: np.ndarray) -> Float[Array, "date share"]:
    """For shares from 0.05 to 0.95, by cubic interpolation between the points of a grid."""
    mean, variance = jax.lax.stop_gradient(mean_and_variance(model, states, weights))
    points = mean + jnp.sqrt(variance) * _GRID
    cdf, density = jnp.unstack(distribution(model, states, weights, points), axis=1)
    left = (cdf[:, None] <= shares[:, None]).sum(-1) - 1
    (x0, f0, d0), (x1, f1, d1) = (
        [jnp.take_along_axis(x, i, 1) for x in (points, cdf, density)] for i in (left, left + 1)
    )
    rise = f1 - f0
    s = (shares - f0) / rise
    return x0 + s**2 * (3 - 2 * s) * (x1 - x0) + s * (1 - s) * rise * ((1 - s) / d0 - s / d1)


def both_below(
    model: Affine, states: States, weights: Float[Array, "month area 2"], point: Array
) -> Float[Array, "date"]:
    """The probability that two targets are both under `point`.

    It is (F + G) / 2 - 1/4 + E[sign(X - point) sign(Y - point)] / 4, and each sign is a sum of sines. The grid of nodes
    grows by a shell of blocks at a time.
    """
    parts = jnp.moveaxis(weights, -1, 0)
    singles = jax.lax.map(lambda part: distribution(model, states, part, point[None])[:, 0, 0], parts)
    bounds = jax.lax.map(lambda part: _range(model, states, part, JOINT_TOLERANCE), parts)
    steps = jax.vmap(Range.step, (0, None))(bounds, point)
    row, column, sign = (x.ravel() for x in np.meshgrid(np.arange(BLOCK), np.arange(BLOCK), [1, -1]))

    def add(carry: tuple) -> tuple:
        shell, place, total, edge = carry
        first, second = jnp.where(place <= shell, jnp.stack([shell, place]), jnp.stack([place - shell - 1, shell]))
        halves = jnp.stack([BLOCK * first + row + 0.5, sign * (BLOCK * second + column + 0.5)])
        u = 1j * steps[:, None] * halves
        terms = jnp.exp(model.transform(weights, u).at(states) - point * u.sum(0))
        outermost = jnp.where(jnp.abs(halves).max(0) > BLOCK * (shell + 1) - 4, jnp.abs(terms), 0).max()
        edge, ends = jnp.maximum(jnp.where(place == 0, 0, edge), outermost), place == 2 * shell
        return shell + ends, jnp.where(ends, 0, place + 1), total - (terms.real / halves.prod(0)).sum(1), edge

    def unfinished(carry: tuple[Array, ...]) -> Array:
        shell, place, _, edge = carry
        return (place > 0) | ((edge > JOINT_TOLERANCE) & (shell**2 < MOST_BLOCKS))

    _, _, total, edge = jax.lax.while_loop(
        unfinished, add, (jnp.asarray(0), jnp.asarray(0), singles[0] * 0, jnp.ones(()))
    )
    both = jnp.clip(singles.mean(0) - 0.25 + total / (2 * jnp.pi**2), 0, singles.min(0))
    return jnp.where(edge <= JOINT_TOLERANCE, jnp.where(singles.max(0) == 1, singles.min(0), both), jnp.nan)


def _range(model: Affine, states: States, weights: Weights, tolerance: float) -> Range:
    """By Chernoff's bound, or Chebyshev's where the transform is infinite."""
    model, states = jax.lax.stop_gradient((model, states))
    mean, variance = mean_and_variance(model, states, weights)
    u = np.concatenate([-_TILTS, _TILTS]) / jnp.sqrt(variance.mean())
    ends = (model.transform(weights[..., None], u[None]).at(states) - np.log(tolerance)) / u
    reach = jnp.fmin(jnp.sign(u) * (ends - mean), jnp.sqrt(variance / tolerance)).reshape(len(states), 2, -1).min(-1)
    return Range(mean - reach[:, :1], mean + reach[:, 1:])
