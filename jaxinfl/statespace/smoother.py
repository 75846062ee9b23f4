"""The state smoother of Durbin and Koopman (2012, section 6.4), which inverts no matrix."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.statespace.filter import Filtered, kalman_filter
from jaxinfl.statespace.linalg import matmul, matvec, outer, vecmat
from jaxinfl.statespace.system import System


class Smoothed(NamedTuple):
    """Moments of x_t given all of y."""

    mean: Float[Array, "time state"]
    cov: Float[Array, "time state state"]


def kalman_smoother(system: System, y: Float[Array, "time obs"]) -> Smoothed:
    """Smooth `y`, in which NaN marks a missing cell."""
    system = system.over(y.shape[0])
    filtered = kalman_filter(system, y)
    return smoothed_moments(filtered, *backward_pass(system, filtered)[1])


def smoothed_moments(
    filtered: Filtered, r: Float[Array, "time state"], n: Float[Array, "time state state"]
) -> Smoothed:
    cov = filtered.predicted_cov
    return Smoothed(filtered.predicted_mean + matvec(cov, r), cov - matmul(cov, matmul(n, cov)))


def backward_pass(system: System, filtered: Filtered) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """r and N before the first date, and before each date."""

    def cell(carry: tuple[Array, Array], inputs: list[Array]) -> tuple[tuple, None]:
        r, n = carry
        row, error, precision, gain = inputs
        # With L = I - gain row': r <- row error / F + L'r and N <- row row' / F + L'NL.
        pulled = matvec(n, gain)
        r = r + row * (error * precision - (gain * r).sum())
        n = n + outer(row, row) * (precision + (gain * pulled).sum()) - outer(row, pulled) - outer(pulled, row)
        return (r, n), None

    def date(carry: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple, tuple]:
        transition, *cells = inputs
        r, n = carry
        carry = vecmat(r, transition), matmul(transition.T, matmul(n, transition))
        carry, _ = jax.lax.scan(cell, carry, cells, reverse=True)
        return carry, carry

    last = jnp.zeros_like(system.initial_mean), jnp.zeros_like(system.initial_cov)
    inputs = system.transition, system.design, filtered.error, filtered.error_precision, filtered.gain
    return jax.lax.scan(date, last, inputs, reverse=True)
