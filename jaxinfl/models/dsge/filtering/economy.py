"""The equations as matrices: every variable, given the last state, the shocks and whatever is expected."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxinfl.models.dsge.filtering.form import Form, Linear, innovation
from jaxinfl.statespace import lapack, rational
from jaxinfl.statespace.affine import ONE, Affine, Term
from jaxinfl.statespace.linalg import inverse_and_log_det
from jaxinfl.statespace.product import product


class Layout(NamedTuple):
    """The order of the rows and columns. The columns are z = (1, last states, shocks) and then the expectations."""

    variables: tuple[str, ...]
    states: tuple[str, ...]  # the variables whose lags matter; the `endogenous` come first
    endogenous: int
    forward: tuple[str, ...]  # those that are expected
    reported: tuple[str, ...]
    beliefs: tuple[tuple[str, str], ...]  # each coefficient's equation and regressor


class Rows(NamedTuple):
    """Variables that equal `given` z + `expected` E f."""

    given: Float[Array, "row column"]
    expected: Float[Array, "row forward"]

    def under(self, expectations: Float[Array, "forward column"]) -> Float[Array, "row column"]:
        return self.given + product(self.expected, expectations)

    def part(self, rows: slice) -> "Rows":
        return Rows(self.given[rows], self.expected[rows])


class Economy(NamedTuple):
    observed: Rows
    states: Rows
    forward: Rows
    reported: Rows
    regressors: Rows
    trends: Float[Array, "obs"] | None = None

    @property
    def filtered(self) -> Rows:
        """The rows that the filter needs."""
        return _joined(self.observed, self.states)

    @property
    def whole(self) -> Rows:
        return _joined(self.observed, self.states, self.reported)


@lru_cache(maxsize=256)
def layout(structure: Form) -> Layout:
    linear = structure.linearised(structure.typical)
    expressions = [*linear.residuals, *linear.observed, *linear.regressors.values()]
    current, lagged = (names_at(expressions, lags) for lags in (0, 1))
    states, innovations = sorted(lagged, key=structure.is_exogenous), {*map(innovation, structure.shocks), ONE[0]}
    forward = names_at(linear.residuals, -1)
    return Layout(
        variables=tuple(sorted({*current, *lagged, *forward} - innovations)),
        states=tuple(states),
        endogenous=len(states) - sum(map(structure.is_exogenous, states)),
        forward=forward,
        reported=tuple(linear.reported),
        beliefs=tuple(linear.regressors),
    )


def coefficients(linear: Linear, structure: Form) -> Any:
    """Of the residuals and then of each part of an `Economy`: on the variables, and then on the layout's columns."""
    names = layout(structure)
    rows = [*linear.residuals, *linear.observed, *map(Affine.unknown, (*names.states, *names.forward))]
    terms = [*((name, 0) for name in names.variables), ONE, *((name, 1) for name in names.states)]
    terms += [*((innovation(name), 0) for name in structure.shocks), *((name, -1) for name in names.forward)]
    return matrix_of([*rows, *linear.reported.values(), *linear.regressors.values()], terms)


def economy(params: Mapping[str, Array], structure: Form) -> Economy:
    found = temporary(jnp.asarray(coefficients(linear := structure.linearised(params), structure)), structure)
    return found._replace(trends=None if linear.trends is None else jnp.array(linear.trends))


def temporary(matrix: Any, structure: Form, guess: np.ndarray | None = None, solve: Callable = lapack.solve) -> Economy:
    """The temporary equilibrium.

    Given their expectations, some models leave today's variables open. With a `guess` X, the structure's by default,
    the forward-looking variables are f - X s(-1) and their expectations E f - X s, which near the solution never do.
    """
    names, guess = layout(structure), structure.guess if guess is None else guess
    size, counts = len(names.variables), (structure.observables, names.states, names.forward, names.reported)
    ends, width = np.cumsum([0, *map(len, counts), len(names.beliefs)]), matrix.shape[1] - size - len(names.forward)
    current, others = matrix[:, :size], matrix[:, size:]
    if guess is not None:
        picks, less = np.eye(size)[[*map(names.variables.index, names.states)]], np.zeros(others.shape)
        less[size + ends[2] : size + ends[3], 1 : 1 + len(names.states)] = guess
        current, others = current + others[:, width:] @ (guess @ picks), others - less
    rows = others[size:] + current[size:] @ -solve(current[:size], others[:size])
    parts: Any = (Rows(rows[i:j, :width], rows[i:j, width:]) for i, j in pairwise(ends))
    return Economy(*parts)


def consistent(slopes: Array, rows: Rows) -> tuple[Float[Array, "forward column"], Float[Array, "forward forward"]]:
    """The loadings on z of expectations that equal `slopes` times the variables of `rows`, and the resolvent of
    their feedback on themselves."""
    resolvent, _ = inverse_and_log_det(jnp.eye(len(slopes)) - product(slopes, rows.expected))
    return product(resolvent, product(slopes, rows.given)), resolvent


def rational_expectations(economy: Economy, boundary: float) -> tuple[Float[Array, "forward column"], Int[Array, ""]]:
    """Their loadings on z, and the solver's status. A root is stable up to the `boundary`."""
    states, forward, lags = economy.states, economy.forward, slice(1, 1 + len(economy.states.given))
    model = rational.Temporary(states.given[:, lags], states.expected, forward.given[:, lags], forward.expected)
    slopes, status = rational.solve(model, boundary)
    return consistent(slopes, states)[0], status


def names_at(expressions: Iterable[Affine], lags: int) -> tuple[str, ...]:
    return tuple(sorted({name for item in expressions for name, lag in item.coefficients if lag == lags}))


def matrix_of(expressions: list[Affine], terms: list[Term]) -> Any:
    """The coefficients. Those that are plain numbers stay out of the traced computation; if all are, it is NumPy's."""
    columns, fixed = {term: i for i, term in enumerate(terms)}, np.zeros((len(expressions), len(terms)))
    places, values = [], []
    for row, expression in enumerate(expressions):
        for term, value in expression.coefficients.items():
            if isinstance(value, int | float):
                fixed[row, columns[term]] = value
            else:
                places.append((row, columns[term]))
                values.append(value)
    if not values:
        return fixed
    return jnp.asarray(fixed).at[tuple(np.transpose(places))].set(jnp.stack(values), unique_indices=True)


def _joined(*parts: Rows) -> Rows:
    return Rows(*(jnp.concatenate(arrays) for arrays in zip(*parts, strict=True)))
