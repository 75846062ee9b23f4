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

from jaxinfl.statespace.linalg import inverse_and_log_det
from jaxinfl.statespace.product import product

MOST_DOUBLINGS = 26  # enough for roots within 1e-6 of the boundary
_VANISHED, _EXPLODED = 1e-9, 1e12  # each further step squares what is left
_RESIDUAL, _REFINEMENTS = 1e-8, 4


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


def solve(model: Temporary, boundary: float = 1.0) -> tuple[Float[Array, "forward state"], Int[Array, ""]]:
    """X, and a `Status`. Unless that is `UNIQUE`, X is zero and has finite derivatives.

    A root is stable if its modulus is under the `boundary`, as it is under 1 once the variables are discounted by that.
    """
    if boundary != 1:
        (a, b, c, d), q = model, boundary
        x, status = solve(Temporary(a / q, b * q, c / q, d * q))
        return q * x, status
    x, status = _doubling(jax.lax.stop_gradient(model))
    harmless = jax.tree.map(lambda matrix: jnp.where(status == Status.UNIQUE, matrix, 0.0), model)
    return _solution(harmless, jnp.where(status == Status.UNIQUE, x, 0.0)), status


def solve_stein(u: Float[Array, "i i"], v: Float[Array, "j j"], q: Float[Array, "i j"]) -> Float[Array, "i j"]:
    """The X that is q + u X v, where the product of the two spectral radii is under 1."""
    return jax.lax.custom_linear_solve(
        lambda x: x - product(product(u, x), v), q, lambda _, q: _summed(u, v, q), lambda _, q: _summed(u.T, v.T, q)
    )


def _summed(u: Array, v: Array, q: Array) -> Array:
    def unfinished(carry: tuple) -> Array:
        count, u, v, _ = carry
        return (count < MOST_DOUBLINGS) & (_size(u) * _size(v) > _VANISHED**2)

    def double(carry: tuple) -> tuple:
        count, u, v, x = carry
        return count + 1, product(u, u), product(v, v), x + product(product(u, x), v)

    return jax.lax.while_loop(unfinished, double, (0, u, v, q))[3]


def _size(matrix: Array) -> Array:
    return jnp.sqrt((matrix**2).sum())


def _resolvent(x: Array, b: Array) -> Array:
    """The inverse of I - X B."""
    return inverse_and_log_det(jnp.eye(len(x)) - product(x, b))[0]


def _implied(model: Temporary, x: Array) -> Array:
    """The loadings of f_t on s_{t-1} if expectations follow X. The solution is this map's fixed point."""
    return model.c + product(product(model.d, _resolvent(x, model.b)), product(x, model.a))


def _doubling(model: Temporary) -> tuple[Array, Array]:
    """A shrinks as the largest of the roots kept, and D as the reciprocal of the smallest of the others."""

    def unfinished(carry: tuple) -> Array:
        largest = jnp.maximum(_size(carry[1].a), _size(carry[1].d))
        return (carry[0] < MOST_DOUBLINGS) & (largest > _VANISHED) & (largest < _EXPLODED)

    def double(carry: tuple) -> tuple:
        count, (a, b, c, d) = carry
        resolvent = _resolvent(c, b)
        expected, news = product(resolvent, product(c, a)), product(resolvent, d)
        ab = product(a, b)
        return count + 1, Temporary(
            product(a, a) + product(ab, expected), b + product(ab, news), c + product(d, expected), product(d, news)
        )

    _, last = jax.lax.while_loop(unfinished, double, (0, model))
    a, d = _size(last.a), _size(last.d)
    x, residual = _refined(model, last.c, vanished := jnp.maximum(a, d) <= _VANISHED)
    solved = vanished & (_size(residual) <= _RESIDUAL * (1 + _size(x)))
    cases = [solved, (d >= _EXPLODED) & (d >= a), a >= _EXPLODED]
    return x, jnp.select(cases, [Status.UNIQUE, Status.INDETERMINATE, Status.EXPLOSIVE], Status.UNCONVERGED)


def _refined(model: Temporary, x: Array, wanted: Array) -> tuple[Array, Array]:
    """X and its residual. A doubling that was nearly singular has lost digits, which Newton's method brings back."""

    def unfinished(carry: tuple) -> Array:
        return wanted & (carry[0] < _REFINEMENTS) & (_size(carry[2]) > _RESIDUAL / 100 * (1 + _size(carry[1])))

    def refine(carry: tuple) -> tuple:
        count, x, residual = carry
        x += _summed(*_propagators(model, x), residual)
        return count + 1, x, _implied(model, x) - x

    return jax.lax.while_loop(unfinished, refine, (0, x, _implied(model, x) - x))[1:]


def _propagators(model: Temporary, x: Array) -> tuple[Array, Array]:
    """D (I - XB)^-1, and the states' transition."""
    resolvent = _resolvent(x, model.b)
    return product(model.d, resolvent), model.a + product(product(model.b, resolvent), product(x, model.a))


@jax.custom_jvp
def _solution(model: Temporary, x: Array) -> Array:
    return x


@_solution.defjvp
def _solution_jvp(primals: tuple[Temporary, Array], tangents: tuple[Temporary, Array]) -> tuple[Array, Array]:
    """dX = Q + D (I - XB)^-1 dX T, where Q is the change in `_implied` at a fixed X and T is the states' transition."""
    model, x = primals[0], _solution(*primals)
    _, direct = jax.jvp(lambda model: _implied(model, x), (model,), (tangents[0],))
    return x, solve_stein(*_propagators(model, x), direct)
