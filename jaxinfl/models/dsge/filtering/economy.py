"""The equations as matrices: every variable, given the last state, the shocks and whatever is expected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxinfl.models.dsge import equations as model
from jaxinfl.models.dsge.structure import Structure
from jaxinfl.statespace import lapack, rational
from jaxinfl.statespace.affine import ONE, Affine, Term
from jaxinfl.statespace.linalg import inverse_and_log_det, matmul


class Variable(Affine):
    def __call__(self, shift: int) -> Affine:
        return Affine({(name, -shift): 1.0 for name, _ in self.coefficients})


@dataclass(frozen=True)
class Variables:
    _suffix: str = ""

    def __getattr__(self, name: str) -> Variable:
        if name not in model.ENDOGENOUS + model.EXOGENOUS:
            raise AttributeError(f"The equations use '{name}', which is not among their variables.")
        return Variable({(name + self._suffix, 0): 1.0})


@dataclass(frozen=True)
class Shocks:
    """Innovations, as multiples of standard normals."""

    _params: Mapping[str, Any]

    def __getattr__(self, name: str) -> Affine:
        return Affine({(f"e_{name}", 0): self._params[f"sigma_{name}"]})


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
        return self.given + matmul(self.expected, expectations)

    def part(self, rows: slice) -> "Rows":
        return Rows(self.given[rows], self.expected[rows])


class Economy(NamedTuple):
    observed: Rows
    states: Rows
    forward: Rows
    reported: Rows
    regressors: Rows

    @property
    def filtered(self) -> Rows:
        """The rows that the filter needs."""
        return _joined(self.observed, self.states)

    @property
    def whole(self) -> Rows:
        return _joined(self.observed, self.states, self.reported)


@cache
def layout(structure: Structure) -> Layout:
    residuals, observed, reported, regressors = _expressions(dict.fromkeys(structure.parameters, 0.5), structure)
    expressions = [*residuals, *observed, *regressors.values()]
    current, lagged = (_names(expressions, lags) for lags in (0, 1))
    states = sorted(lagged, key=lambda name: name in (*model.EXOGENOUS, "growth"))
    return Layout(
        variables=tuple(name for name in current if name and not name.startswith("e_")),
        states=tuple(states),
        endogenous=sum(name not in (*model.EXOGENOUS, "growth") for name in states),
        forward=_names(residuals, -1),
        reported=tuple(reported),
        beliefs=tuple(regressors),
    )


def economy(params: Mapping[str, Array], structure: Structure) -> Economy:
    """The temporary equilibrium."""
    names = layout(structure)
    residuals, observed, reported, regressors = _expressions(params, structure)
    groups = [observed, *([Affine.unknown(name) for name in group] for group in (names.states, names.forward))]
    groups += [list(reported.values()), list(regressors.values())]
    terms = [*((name, 0) for name in names.variables), ONE, *((name, 1) for name in names.states)]
    terms += [*((f"e_{name}", 0) for name in structure.shocks), *((name, -1) for name in names.forward)]
    matrix, size = _matrix([*residuals, *(row for group in groups for row in group)], terms), len(residuals)
    solved = -lapack.solve(matrix[:size, :size], matrix[:size, size:])
    rows = matrix[size:, size:] + matrix[size:, :size] @ solved
    parts = jnp.split(rows, np.cumsum([len(group) for group in groups])[:-1])
    return Economy(*(Rows(*jnp.split(part, [part.shape[1] - len(names.forward)], axis=1)) for part in parts))


def consistent(slopes: Array, rows: Rows) -> tuple[Float[Array, "forward column"], Float[Array, "forward forward"]]:
    """The loadings on z of expectations that equal `slopes` times the variables of `rows`, and the resolvent of
    their feedback on themselves."""
    resolvent, _ = inverse_and_log_det(jnp.eye(len(slopes)) - matmul(slopes, rows.expected))
    return matmul(resolvent, matmul(slopes, rows.given)), resolvent


def rational_expectations(economy: Economy) -> tuple[Float[Array, "forward column"], Int[Array, ""]]:
    """Their loadings on z, and the solver's status."""
    states, forward, lags = economy.states, economy.forward, slice(1, 1 + len(economy.states.given))
    temporary = rational.Temporary(states.given[:, lags], states.expected, forward.given[:, lags], forward.expected)
    slopes, status = rational.solve(temporary)
    return consistent(slopes, states)[0], status


def _expressions(params: Mapping[str, Any], structure: Structure) -> tuple[list, list, dict, dict]:
    p, x, e = model.with_steady_state(params), Variables(), Shocks(params)
    residuals = [left - right for left, right in model.equations(p, x, Variables("f"), e, structure).values()]
    regressors = {
        (name, label): Affine({}) + value
        for name in (_names(residuals, -1) if structure.learning else ())
        for label, value in model.regressors(x, e, name, structure).items()
    }
    return residuals, list(model.measurement(p, x, e, structure).values()), model.reported(p, x, structure), regressors


def _names(expressions: Iterable[Affine], lags: int) -> tuple[str, ...]:
    return tuple(sorted({name for item in expressions for name, lag in item.coefficients if lag == lags}))


def _matrix(expressions: list[Affine], terms: list[Term]) -> Array:
    """The coefficients. Those that are plain numbers stay out of the traced computation."""
    columns, fixed = {term: i for i, term in enumerate(terms)}, np.zeros((len(expressions), len(terms)))
    places, values = [], []
    for row, expression in enumerate(expressions):
        for term, value in expression.coefficients.items():
            if isinstance(value, int | float):
                fixed[row, columns[term]] = value
            else:
                places.append((row, columns[term]))
                values.append(value)
    return jnp.asarray(fixed).at[tuple(np.transpose(places))].set(jnp.stack(values), unique_indices=True)


def _joined(*parts: Rows) -> Rows:
    return Rows(*(jnp.concatenate(arrays) for arrays in zip(*parts, strict=True)))
