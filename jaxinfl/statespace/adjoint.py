"""The joint form's log likelihood under a law of motion that does not change, with its derivative written out.

The filter predicts (y_t, s_t) with the mean m = c + T a and the covariance V = T P T' + R R', where a and P are the
last state's moments. Let F be V's block for y, w = F^-1 (y - m_y), G the gain, and K = (-G', I). Then the new a is
m_s + G'(y - m_y) and the new P is K V K', so that

    da = K dm + K dV (w, 0)        dP = K dV K'        d log density = w' dm_y + tr((w w' - F^-1) dF) / 2

Run backwards, that takes five products a date, and stores only a, P and the updates. A name that ends in `_` is the
derivative of the log likelihood with respect to that quantity.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.statespace.joint import Moments, Update, step
from jaxinfl.statespace.linalg import matvec, outer, vecmat
from jaxinfl.statespace.product import product


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def log_likelihood(
    start: Moments, motion: Float[Array, "row column"], y: Float[Array, "time obs"], unscored: int
) -> Float[Array, ""]:
    """Of the dates after the first `unscored`, given those. `motion` has the rows of y and s, and no others."""
    return _forward(start, motion, y)[1].log_density[unscored:].sum()


def _forward(start: Moments, motion: Array, y: Array) -> tuple[Moments, Update]:
    """By date, the moments that it starts from and its update."""
    impact = motion[:, 1 + len(start.mean) :]
    noise = product(impact, impact.T)

    def date(last: Moments, cells: Array) -> tuple[Moments, tuple[Moments, Update]]:
        now, update, _ = step(last, motion, cells, noise)
        return now, (last, update)

    return jax.lax.scan(date, start, y)[1]


@log_likelihood.defjvp
def _jvp(unscored: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    start, motion, y = primals
    (before, updates), size = _forward(*primals), len(start.mean)
    _, loading, impact = jnp.split(motion, [1, 1 + size], axis=1)
    transposed = loading.T

    def date(carry: tuple, inputs: tuple[Array, Moments, Update]) -> tuple[tuple, Array]:
        ((mean_, cov_), loading_, noise_), (weight, last, update) = carry, inputs
        forecast_, corner, side = condition_back(update, Moments(mean_, cov_), weight)
        ahead_, joint_ = jnp.concatenate([forecast_, mean_]), jnp.block([[corner, side], [side.T, cov_]])
        pulled = product(joint_, loading)
        loading_ += outer(ahead_, last.mean) + 2 * product(pulled, last.cov)
        cov_ = product(transposed, pulled)  # whose rounding errors would explode if they were not kept symmetric
        return (Moments(vecmat(ahead_, loading), (cov_ + cov_.T) / 2), loading_, noise_ + joint_), ahead_

    weights = (jnp.arange(len(y)) >= unscored).astype(float)
    zeros = jax.tree.map(jnp.zeros_like, (start, loading, jnp.eye(len(motion))))
    (start_, loading_, noise_), ahead_ = jax.lax.scan(date, zeros, (weights, before, updates), reverse=True)
    motion_ = jnp.hstack([ahead_.sum(0)[:, None], loading_, 2 * product(noise_, impact)])
    return updates.log_density[unscored:].sum(), inner((start_, motion_, -ahead_[:, : y.shape[1]]), tangents)


def inner(gradient: Any, tangents: Any) -> Float[Array, ""]:
    """Of two pytrees."""
    return sum(jax.tree.leaves(jax.tree.map(lambda a, b: (a * b).sum(), gradient, tangents)), jnp.zeros(()))


def condition_back(
    update: Update, now_: Moments, weight: Array | float, w_: Array | None = None
) -> tuple[Float[Array, "obs"], Float[Array, "obs obs"], Float[Array, "obs state"]]:
    """With respect to the cells' forecast, their covariance, and each copy of their covariance with the state.

    The date's log density counts `weight` times. `w_` is for any further use of w.
    """
    w = vecmat(update.error, update.precision)
    pushed, through = product(update.gain, now_.cov), matvec(update.gain, now_.mean)
    through = through if w_ is None else through + vecmat(w_, update.precision)
    half = weight * w / 2 - through
    corner = product(pushed, update.gain.T) + (outer(w, half) + outer(half, w) - weight * update.precision) / 2
    return weight * w - through, corner, outer(w, now_.mean) / 2 - pushed


def step_back(
    last: Moments, motion: Float[Array, "row column"], update: Update, weight: Array, now_: Moments, z_: Array
) -> tuple[Moments, Float[Array, "row column"], Float[Array, "obs"]]:
    """With respect to the three arguments of a `step`, for a law that changes."""
    cells, lags = len(update.error), slice(1, 1 + len(last.mean))
    w, moved = vecmat(update.error, update.precision), vecmat(z_[lags], last.cov)
    moved = jnp.concatenate([jnp.zeros(1), moved, z_[lags.stop :]])  # the covariance of z, times z_
    forecast_, corner, side = condition_back(update, now_, weight, matvec(motion[:cells], moved))
    ahead_, loading = jnp.concatenate([forecast_, now_.mean]), motion[:, lags]
    pulled = product(jnp.block([[corner, side], [side.T, now_.cov]]), motion[:, 1:])
    on_lags, on_shocks = jnp.split(pulled, [len(last.mean)], axis=1)
    motion_ = jnp.hstack([ahead_[:, None], outer(ahead_, last.mean) + 2 * product(on_lags, last.cov), 2 * on_shocks])
    cov_ = product(loading.T, on_lags) + outer(z_[lags], vecmat(w, loading[:cells]))
    last_ = Moments(vecmat(ahead_, loading) + z_[lags], (cov_ + cov_.T) / 2)
    return last_, motion_ + outer(jnp.pad(w, (0, len(last.mean))), moved), -forecast_
