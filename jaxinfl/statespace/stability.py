"""A small matrix's spectral radius and its derivative, by repeated squaring, which any device can do."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.statespace.product import product

SQUARINGS = 30  # which leave a relative error of about 1e-9
_REAL = 1e-10  # a squared angle, under which a pair of roots counts as one real root


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def radius_beyond(matrix: Float[Array, "i i"], floor: float) -> Float[Array, ""]:
    """The largest modulus of its roots, or `floor` if that is more. Only beyond the floor does it take long."""
    return _squared(matrix, floor)[0]


def _squared(matrix: Array, floor: float) -> tuple[Array, Array]:
    """The radius, and a high power with a norm of 1. The nth root of the nth power's norm falls to the radius."""

    def undecided(carry: tuple) -> Array:
        return (carry[0] < SQUARINGS) & (carry[3] >= 0)

    def square(carry: tuple) -> tuple:
        count, weight, power, log_bound = carry
        power = product(power, power)
        size = (power**2).sum(0).sum()  # the first sum is vectorised
        return count + 1, weight / 2, power * jax.lax.rsqrt(size), log_bound + weight * jnp.log(size)

    start: tuple = 0, 0.25, matrix / floor, 0.0
    *_, power, log_bound = jax.lax.while_loop(undecided, square, start)
    return floor * jnp.exp(jnp.maximum(log_bound, 0)), power


@radius_beyond.defjvp
def _jvp(floor: float, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """Let U be the matrix over its radius, u its largest root, and P the projector on that root's eigenvector.

    The radius moves by tr(Q dM), where Q = Re(P / u). A high power A is Re(cP) for some c, so Q is a combination of A
    and AU, which tr(QU) = 1 and tr(Q) = Re u determine. The traces of A, AU, ... obey t2 = 2 Re(u) t1 - t0.
    The derivative of the squarings themselves would oscillate with the phase of c.
    """
    radius, power = _squared(primals[0], floor)
    unit, beyond = primals[0] / radius, radius > floor
    first = product(power, unit)
    t0, t1, t2, t3 = ((x * y.T).sum() for x in (power, product(first, unit)) for y in (jnp.eye(len(unit)), unit))
    cosine, det = (t1 * (t2 + t0) + t2 * (t3 + t1)) / (2 * (t1**2 + t2**2)), t0 * t2 - t1**2
    pair = ((cosine * t2 - t1) * power + (t0 - cosine * t1) * first) / det
    slope = jnp.where(jnp.abs(det) < _REAL * t1**2, power / t1, pair)
    return radius, (jnp.where(beyond, slope.T, 0.0) * tangents[0]).sum()
