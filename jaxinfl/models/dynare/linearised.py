"""A file's equations to first order, with a further variable for each further period of a lead or a lag."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

from jaxinfl.errors import InputError
from jaxinfl.models.dsge.filtering.economy import names_at
from jaxinfl.models.dsge.filtering.form import OUTCOME, Linear, innovation
from jaxinfl.models.dynare import steady
from jaxinfl.models.dynare.language.arithmetic import applied, differentiated, is_plain, plus, times, value_of
from jaxinfl.models.dynare.language.expressions import Leaf
from jaxinfl.statespace.affine import ONE, Affine, Term

if TYPE_CHECKING:
    from jaxinfl.models.dynare.structure import Imported


def expressions(params: Mapping[str, Any], structure: "Imported") -> Linear:
    """Where there is no steady state, plain numbers are refused, and arrays give NaN."""
    file, params = structure.source.file, structure.typical | dict(params)
    if is_plain(*params.values()):
        point = (structure.steady if params == structure.typical else steady.found(file, params)).point
        rows, holds = differentiated([item.node for item in file.equations], point), True
        _check(rows, point, structure)
    else:
        point, rows, holds = steady.traced(file, params, structure.steady)
    dating = _Dating(structure, point)
    residuals = [dating.combined(slopes) for _, slopes in rows]
    if holds is not True:
        residuals[0] = residuals[0] * jnp.where(holds, 1.0, jnp.nan)

    def level(name: str, lead: int = 0) -> Affine:
        constant = applied("log", point[name]) if structure.loglinear else point[name]
        return Affine({ONE: constant, **dating.terms(name, lead)})

    reported = {name: level(name) for name in file.variables} | {x: level(y, 1) for y, x in structure.expected.items()}
    observed = [level(name) + Affine(dating.innovations.get(name, {})) for name in structure.observables]
    forward = names_at([*residuals, *dating.further.values()], -1) if structure.learning else ()
    regressors = {(name, label): x for name in forward for label, x in dating.rule(name).items()}
    slopes = [value_of(file.trends[x], point) if x in file.trends else 0.0 for x in structure.observables]
    return Linear(
        [*residuals, *dating.further.values()], observed, reported, regressors, slopes if file.trends else None
    )


def _check(rows: list[steady.Row], point: steady.Point, structure: "Imported") -> None:
    file = structure.source.file
    for item, (_, slopes) in zip(file.equations, rows, strict=True):
        for name, _ in (leaf for leaf, x in slopes.items() if leaf[1] is not None and not np.isfinite(x)):
            raise InputError(f"{item.place}: the derivative in {name} is not finite in the steady state. Check it.")
    if wrong := [name for name in file.variables if structure.loglinear and not point[name] > 0]:
        raise InputError(
            f"{file.command.place}: loglinear needs a positive steady state, which {', '.join(wrong[:10])} "
            f"lack{'s' * (len(wrong) == 1)}. Remove the option, and take logs in the equations."
        )


class _Dating:
    def __init__(self, structure: "Imported", point: steady.Point) -> None:
        self.structure, self.point, self.further = structure, point, dict[str, Affine]()
        self.shocks, self.logged = set(structure.source.file.shocks), set(structure.source.file.variables)
        errors = structure.shocks[len(structure.structural_shocks) :]
        self.innovations = self._mixed(structure.structural_shocks) | self._mixed(errors)

    def _mixed(self, names: tuple[str, ...]) -> dict[str, dict[Term, Any]]:
        """Each shock as a sum of standard normals, by Cholesky's factor in the order of declaration."""
        file, lower = self.structure.source.file, dict[str, dict[str, Any]]()
        sizes = {name: self.point[file.sizes[name]] for name in names}
        for name in names:
            row: dict[str, Any] = {}
            for other, theirs in lower.items():
                if (pair := frozenset([name, other])) in file.covariances and not self._is_given(pair):
                    left = applied("/", file.covariances[pair], sizes[name] * sizes[other])
                else:
                    left = self.point[file.correlations[pair]] if pair in file.correlations else 0.0
                for key in (key for key in row if key in theirs):
                    left = plus(left, -times(row[key], theirs[key]))
                if not is_plain(left) or abs(left) > 1e-12 or self._is_given(pair):
                    row[other] = applied("/", left, theirs[other])
            left = 1.0 - sum(x * x for x in row.values())
            if is_plain(left) and not left > -1e-9:
                raise InputError(f"The correlations of {name} with the shocks before it are impossible. Check them.")
            lower[name] = row | {name: applied("sqrt", max(left, 0.0) if is_plain(left) else left)}
        return {x: {(innovation(y), 0): times(sizes[x], share) for y, share in lower[x].items()} for x in names}

    def _is_given(self, pair: frozenset[str]) -> bool:
        return self.structure.source.file.correlations.get(pair) in self.structure.typical

    def terms(self, name: str, lead: int) -> dict[Term, Any]:
        """A shock that is yet to come is expected to be zero."""
        if name in self.shocks and lead >= 0:
            return {} if lead else self.innovations.get(name, {})
        if name in self.shocks:
            self.further[name] = Affine.unknown(name) - Affine(self.terms(name, 0))
        sign = int(np.sign(lead))
        chain = [name, *(f"{name}({i:+d})" for i in range(sign, lead, sign or 1))]
        for nearer, own in pairwise(chain):
            self.further[own] = Affine({(own, 0): 1.0, (nearer, -sign): -1.0})
        return {(chain[-1], -sign): 1.0}

    def combined(self, slopes: Mapping[Leaf, Any]) -> Affine:
        total: dict[Term, Any] = {}
        for (name, lead), slope in slopes.items():
            slope = times(slope, self.point[name]) if self.structure.loglinear and name in self.logged else slope
            for term, x in self.terms(name, lead).items() if lead is not None else ():
                total[term] = plus(total.get(term, 0.0), times(slope, x))
        return Affine(total)

    def rule(self, name: str) -> dict[str, Affine]:
        """The regressors with which agents forecast a variable."""
        labels, rule = {(name, 0): "lag_1", (name, -1): "lag_2", ("", 0): "constant"}, {}
        for other, lead in dict(self.structure.rules).get(name, (("", 0), (name, 0), (name, -1))):
            label = labels.get((other, lead), f"{other}({lead})" if lead else other)
            rule[label + "_" * (other == label and label in (*labels.values(), OUTCOME))] = Affine(
                self.terms(other, lead) if other else {ONE: 1.0}
            )
        return rule if "lag_1" in rule else rule | {OUTCOME: Affine.unknown(name)}
