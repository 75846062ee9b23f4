"""Small-matrix algebra for the inside of loops.

Products are multiply-and-sum, and nothing calls LAPACK, so that XLA can compile a whole scan as one kernel.
Every function broadcasts over leading axes.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxinfl.statespace.product import multiply_and_sum, product

# Up to this size a product is best fused with its neighbours. A long chain of such fusions takes exponential time to
# compile, so code whose sizes a user sets calls `product`.
_TINY = 6

# A variance this small beside the variances it was computed from is rounding error: an exact zero.
RELATIVE_ZERO = 1e-12


def matvec(a: Float[Array, "... i j"], x: Float[Array, "... j"]) -> Float[Array, "... i"]:
    return (a * x[..., None, :]).sum(-1)


def vecmat(x: Float[Array, "... i"], a: Float[Array, "... i j"]) -> Float[Array, "... j"]:
    return (x[..., :, None] * a).sum(-2)


def matmul(a: Float[Array, "... i j"], b: Float[Array, "... j k"]) -> Float[Array, "... i k"]:
    return multiply_and_sum(a, b) if max(*a.shape[-2:], b.shape[-1]) <= _TINY else product(a, b)


def outer(x: Float[Array, "... i"], y: Float[Array, "... j"]) -> Float[Array, "... i j"]:
    return x[..., :, None] * y[..., None, :]


def diagonal(a: Float[Array, "... i i"]) -> Float[Array, "... i"]:
    return a.reshape(*a.shape[:-2], a.shape[-1] ** 2)[..., :: a.shape[-1] + 1]


def reciprocal(x: Float[Array, "..."], valid: Bool[Array, "..."]) -> Float[Array, "..."]:
    """1 / x where `valid`, otherwise 0, with a finite gradient everywhere."""
    return jnp.where(valid, 1 / jnp.where(valid, x, 1.0), 0.0)


def cholesky_and_inverse(a: Float[Array, "i i"]) -> tuple[Float[Array, "i i"], Float[Array, "i i"]]:
    """The lower factor L of one positive definite matrix, and the inverse of L."""

    def eliminate(rest: tuple[Array, Array], i: Array) -> tuple[tuple, tuple]:
        a, identity = rest
        column, row = a[i] / jnp.sqrt(a[i, i]), identity[i] / jnp.sqrt(a[i, i])
        return (a - outer(column, column), identity - outer(column, row)), (column, row)

    _, (columns, rows) = jax.lax.scan(eliminate, (a, jnp.eye(len(a))), jnp.arange(len(a)))
    return jnp.tril(columns.T), rows


def root_of(a: Float[Array, "... i i"]) -> Float[Array, "... i i"]:
    """Rows R with R'R = a, which may be singular: Cholesky's factor, with zeros for each pivot that vanishes."""
    sizes = diagonal(a := jnp.asarray(a))

    def eliminate(a: Array, i: Array) -> tuple[Array, Array]:
        pivot = a[..., i, i]
        row = a[..., i, :] * jnp.sqrt(reciprocal(pivot, pivot > jnp.abs(RELATIVE_ZERO * sizes[..., i])))[..., None]
        bound = jnp.sqrt(jnp.maximum(diagonal(a), 0))  # which only rounding errors could pass
        return a - outer(row := jnp.clip(row, -bound, bound), row), row

    return jnp.moveaxis(jax.lax.scan(eliminate, a, jnp.arange(a.shape[-1]))[1], 0, -2)


@jax.custom_jvp
def inverse_and_log_det(a: Float[Array, "i i"]) -> tuple[Float[Array, "i i"], Float[Array, ""]]:
    """By Gauss-Jordan elimination without pivoting. The log determinant is NaN if any pivot is negative."""
    if not len(a):
        return a, jnp.zeros((), a.dtype)

    def eliminate(a: Array, i: Array) -> tuple[Array, Array]:
        at, pivot = jnp.arange(len(a)) == i, a[i, i]
        column, row = jnp.where(at, -1.0, a[:, i]), jnp.where(at, 1.0, a[i]) / pivot
        return jnp.where(at[:, None] | at, 0.0, a) - outer(column, row), pivot

    inverse, pivots = jax.lax.scan(eliminate, a, jnp.arange(len(a)))
    return inverse, jnp.log(pivots).sum()


@inverse_and_log_det.defjvp
def _inverse_and_log_det_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    (inverse, log_det), (change,) = inverse_and_log_det(*primals), tangents
    return (inverse, log_det), (-matmul(inverse, matmul(change, inverse)), (inverse.T * change).sum())
