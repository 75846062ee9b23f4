"""The stable solution of a linear rational-expectations model, by doubling, with implicit derivatives.

The model is given by its temporary equilibrium: the states s and the forward-looking variables f, given the last
states and whatever is expected,

    s_t = A s_{t-1} + B E_t f_{t+1}
    f_t = C s_{t-1} + D E_t f_{t+1}

The solution is E_t f_{t+1} = X s_t. This is the first standard form of the structure-preserving doubling algorithm
(Anderson 1978; Chiang et al. 2009), each step of which doubles the horizon that X allows for.
"""

from enum import IntEnum
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxinfl.statespace.linalg import inverse_and_log_det, matmul

MOST_DOUBLINGS = 26  # enough for roots within 1e-6 of the unit circle
_VANISHED, _EXPLODED = 1e-9, 1e12  # each further step squares what is left
_RESIDUAL = 1e-8


class Status(IntEnum):
    UNIQUE = 0
    INDETERMINATE = 1  # too few unstable roots
    EXPLOSIVE = 2  # too many
    UNCONVERGED = 3  # a root on the unit circle, or a singular step


class Temporary(NamedTuple):
    a: Float[Array, "state state"]
    b: Float[Array, "state forward"]
    c: Float[Array, "forward state"]
    d: Float[Array, "forward forward"]


def solve(model: Temporary) -> tuple[Float[Array, "forward state"], Int[Array, ""]]:
    """X, and a `Status`. Unless that is `UNIQUE`, X is zero and has finite derivatives."""
    x, status = _doubling(jax.lax.stop_gradient(model))
    harmless = jax.tree.map(lambda matrix: jnp.where(status == Status.UNIQUE, matrix, 0.0), model)
    return _solution(harmless, jnp.where(status == Status.UNIQUE, x, 0.0)), status


def solve_stein(u: Float[Array, "i i"], v: Float[Array, "j j"], q: Float[Array, "i j"]) -> Float[Array, "i j"]:
    """The X that is q + u X v, where the product of the two spectral radii is under 1."""

    def summed(u: Array, v: Array, q: Array) -> Array:
        def unfinished(carry: tuple) -> Array:
            count, u, v, _ = carry
            return (count < MOST_DOUBLINGS) & (_size(u) * _size(v) > _VANISHED**2)

        def double(carry: tuple) -> tuple:
            count, u, v, x = carry
            return count + 1, matmul(u, u), matmul(v, v), x + matmul(matmul(u, x), v)

        return jax.lax.while_loop(unfinished, double, (0, u, v, q))[3]

    return jax.lax.custom_linear_solve(
        lambda x: x - matmul(matmul(u, x), v), q, lambda _, q: summed(u, v, q), lambda _, q: summed(u.T, v.T, q)
    )


def _size(matrix: Array) -> Array:
    return jnp.sqrt((matrix**2).sum())


def _resolvent(x: Array, b: Array) -> Array:
    """The inverse of I - X B."""
    return inverse_and_log_det(jnp.eye(len(x)) - matmul(x, b))[0]


def _implied(model: Temporary, x: Array) -> Array:
    """The loadings of f_t on s_{t-1} if expectations follow X. The solution is this map's fixed point."""
    return model.c + matmul(matmul(model.d, _resolvent(x, model.b)), matmul(x, model.a))


def _doubling(model: Temporary) -> tuple[Array, Array]:
    """A shrinks as the largest of the roots kept, and D as the reciprocal of the smallest of the others."""

    def unfinished(carry: tuple) -> Array:
        largest = jnp.maximum(_size(carry[1].a), _size(carry[1].d))
        return (carry[0] < MOST_DOUBLINGS) & (largest > _VANISHED) & (largest < _EXPLODED)

    def double(carry: tuple) -> tuple:
        count, (a, b, c, d) = carry
        resolvent = _resolvent(c, b)
        expected, news = matmul(resolvent, matmul(c, a)), matmul(resolvent, d)
        ab = matmul(a, b)
        return count + 1, Temporary(
            matmul(a, a) + matmul(ab, expected), b + matmul(ab, news), c + matmul(d, expected), matmul(d, news)
        )

    _, last = jax.lax.while_loop(unfinished, double, (0, model))
    a, d, x = _size(last.a), _size(last.d), last.c
    solved = (jnp.maximum(a, d) <= _VANISHED) & (_size(_implied(model, x) - x) <= _RESIDUAL * (1 + _size(x)))
    cases = [solved, (d >= _EXPLODED) & (d >= a), a >= _EXPLODED]
    return x, jnp.select(cases, [Status.UNIQUE, Status.INDETERMINATE, Status.EXPLOSIVE], Status.UNCONVERGED)


@jax.custom_jvp
def _solution(model: Temporary, x: Array) -> Array:
    return x


@_solution.defjvp
def _solution_jvp(primals: tuple[Temporary, Array], tangents: tuple[Temporary, Array]) -> tuple[Array, Array]:
    """dX = Q + D (I - XB)^-1 dX T, where Q is the change in `_implied` at a fixed X and T is the states' transition."""
    model, x = primals[0], _solution(*primals)
    resolvent = _resolvent(x, model.b)
    transition = model.a + matmul(matmul(model.b, resolvent), matmul(x, model.a))
    _, direct = jax.jvp(lambda model: _implied(model, x), (model,), (tangents[0],))
    return x, solve_stein(matmul(model.d, resolvent), transition, direct)
