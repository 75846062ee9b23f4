"""LAPACK's factorisations, for use outside loops, in a form that passes through `vmap` on a CPU's several devices.

There a batch of matrices is shared out over XLA's threads, and waits for them. With a batch on each thread, all would
wait for ever. So a CPU takes these one matrix at a time.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.linalg import lu_factor, lu_solve
from jaxtyping import Array, Float


def _singly(function: Callable) -> Callable:
    """Not differentiable."""
    single = jax.custom_batching.custom_vmap(function)

    @single.def_vmap
    def batched(size: int, axes: Any, *arguments: Any) -> tuple[Any, Any]:
        each = jax.tree.map(lambda has, x: x if has else jnp.broadcast_to(x, (size, *x.shape)), tuple(axes), arguments)
        found = jax.lax.platform_dependent(
            each, cpu=lambda each: jax.lax.map(lambda one: single(*one), each), default=lambda x: jax.vmap(function)(*x)
        )
        return found, jax.tree.map(lambda _: True, found)

    return single


def solve(a: Float[Array, "i i"], b: Float[Array, "i *j"]) -> Float[Array, "i *j"]:
    factors = _singly(lambda a: lu_factor(a))(jax.lax.stop_gradient(a))

    def solver(transposed: int) -> Callable:
        return lambda _, b: _singly(lambda factors, b: lu_solve(factors, b, transposed))(factors, b)

    return jax.lax.custom_linear_solve(lambda x: a @ x, b, solver(0), solver(1))


def inverse(a: Float[Array, "i i"]) -> Float[Array, "i i"]:
    return solve(a, jnp.eye(len(a)))


@jax.custom_jvp
def eigh(a: Float[Array, "i i"]) -> tuple[Float[Array, "i"], Float[Array, "i i"]]:
    """Of a symmetric matrix. The derivative does not turn the vectors of equal values into one another."""
    return _singly(lambda a: tuple(jnp.linalg.eigh(a)))(a)


@eigh.defjvp
def _eigh_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    values, vectors = eigh(*primals)
    turned, gaps = vectors.T @ (tangents[0] + tangents[0].T) @ vectors / 2, values - values[:, None]
    weights = jnp.where(gaps == 0, 0.0, 1 / jnp.where(gaps == 0, 1.0, gaps))
    return (values, vectors), (jnp.diagonal(turned), vectors @ (weights * turned))
