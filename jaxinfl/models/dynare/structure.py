"""A file's model with the user's choices, in the form that the solver and the filter take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from jaxtyping import Array

from jaxinfl.errors import InputError
from jaxinfl.models.dsge.analysis.roots import Roots, roots_of
from jaxinfl.models.dsge.filtering.economy import coefficients, layout, temporary
from jaxinfl.models.dsge.filtering.form import GATE_WIDTH, UNIT_ROOTS, Form, Linear
from jaxinfl.models.dynare import opening, steady
from jaxinfl.models.dynare.language.commands import DIFFUSE, STATIONARY, WIDE
from jaxinfl.models.dynare.language.expressions import leaves
from jaxinfl.models.dynare.linearised import expressions
from jaxinfl.models.dynare.source import Source
from jaxinfl.statespace.joint import Moments

Rules = tuple[tuple[str, tuple[tuple[str, int], ...]], ...]  # by variable, its regressors' names and leads
MOST_EXPLAINED = 12


@dataclass(frozen=True)
class Imported(Form):
    """`values` stand in for the file's. There the model is solved on the host, which guides the solver elsewhere."""

    source: Source
    estimating: bool  # or else it observes nothing
    free: tuple[str, ...] = ()
    values: tuple[tuple[str, float], ...] = ()
    beliefs: str | None = None
    rules: Rules = ()
    update: str = "after"
    facility: str = "smooth"
    gate_width: float = GATE_WIDTH
    free_refusals: int | None = None
    survey: str | None = None

    @property
    def loglinear(self) -> bool:
        """As the file's command has it, if it is of this kind."""
        command = self.source.file.command
        return bool(command.options.get("loglinear")) and self.estimating == (command.word == "estimation")

    @property
    def observables(self) -> tuple[str, ...]:
        return tuple(self.source.file.observed * self.estimating)

    def _moving(self, names: Any) -> tuple[str, ...]:
        file = self.source.file
        sizes = {name: file.sizes[name] for name in names if name in file.sizes}
        return tuple(name for name, size in sizes.items() if size in self.typical or file.values[size])

    @cached_property
    def structural_shocks(self) -> tuple[str, ...]:
        return self._moving(self.source.file.shocks)

    @cached_property
    def shocks(self) -> tuple[str, ...]:
        return self.structural_shocks + self._moving(self.observables)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.free

    @property
    def states(self) -> tuple[str, ...]:
        return *self.source.file.variables, *self.expected.values()

    @property
    def predicted(self) -> tuple[str, ...]:
        return tuple(self.source.file.variables)

    @cached_property
    def explained(self) -> tuple[str, ...]:
        """Those that the command lists, the observed, and the first of the others."""
        file = self.source.file
        named = dict.fromkeys([*file.command.listed[:MOST_EXPLAINED], *self.observables])
        return tuple(named | dict.fromkeys(file.variables))[: max(len(named), MOST_EXPLAINED)]

    @cached_property
    def expected(self) -> dict[str, str]:
        file = self.source.file
        led = {name for name, lead in leaves((x.node for x in file.equations), "variable") if (lead or 0) > 0}
        names = {name: f"expected_{name}" for name in file.variables if name in led and self.estimating}
        return {name: own for name, own in names.items() if own not in file.values}

    @cached_property
    def typical(self) -> dict[str, float]:
        return dict(self.values)

    @property
    def steady(self) -> steady.Steady:
        return _steady(self.source, self.values)

    @property
    def roots(self) -> Roots:
        return _solved(self)[0]

    @property
    def law(self) -> np.ndarray:
        """Of the observations, the states and the reported variables, under rational expectations."""
        return _solved(self)[1]

    @property
    def guess(self) -> np.ndarray | None:
        """Beliefs take the place of the whole expectations, so learning has none."""
        return None if self.learning else self.roots.slopes

    @property
    def lik_init(self) -> int:
        """A file without `estimation` has the diffuse start if it needs one."""
        command = self.source.file.command
        usual = DIFFUSE if command.word != "estimation" and self.roots.on_circle else STATIONARY
        return int(command.of_estimation("lik_init", usual))

    @property
    def boundary(self) -> float:
        usual = 1 - UNIT_ROOTS if self.estimating and self.lik_init == STATIONARY else 1 + UNIT_ROOTS
        return float(self.source.file.command.options.get("qz_criterium", usual))

    @cached_property
    def unit_roots(self) -> opening.UnitRoots | None:
        cells, size = len(self.observables), len(layout(self).states)
        return opening.unit_roots(self.law, cells, size) if self.lik_init == DIFFUSE else None

    @property
    def skipped(self) -> int:
        return self.unit_roots.dates if self.unit_roots else int(self.lik_init == WIDE)

    @property
    def presample(self) -> int:
        return int(self.source.file.command.of_estimation("presample", 0))

    @property
    def before(self) -> int:
        return max(self.presample, self.skipped)

    def size(self, shock: str, params: Mapping[str, Any]) -> Any:
        name = self.source.file.sizes[shock]
        return params.get(name, self.steady.point[name])

    def linearised(self, params: Mapping[str, Any]) -> Linear:
        return expressions(params, self)

    def opening(self, motion: Array, y: Array) -> tuple[Moments, Array | float]:
        if roots := self.unit_roots:
            start, density = opening.diffuse(motion, y, roots)
            return start, density - opening.diffuse(motion, y[: self.presample], roots)[
                1
            ] if self.presample else density
        if self.lik_init != WIDE:
            return opening.stationary(motion, y.shape[1]), 0.0
        same = np.array([[float(x == name) for x in layout(self).states] for name in self.observables])
        start, density = opening.wide(motion, y[0], same, len(self.shocks) - len(self.structural_shocks))
        return start, 0.0 if self.presample else density


@lru_cache(maxsize=64)
def _steady(source: Source, values: tuple[tuple[str, float], ...]) -> steady.Steady:
    known = source.file.values | dict(values)
    if lacking := [name for name in source.file.settable if np.isnan(known[name])]:
        raise InputError(
            f"{source.name}.mod gives no value to {', '.join(lacking[:10])}. Assign one before the model is used, "
            "from parameters that have theirs."
        )
    return steady.found(source.file, dict(values))


@lru_cache(maxsize=64)
def _solved(structure: Imported) -> tuple[Roots, np.ndarray]:
    matrix, file = coefficients(structure.linearised({}), structure), structure.source.file
    try:
        roots = roots_of(matrix, layout(structure), file.command.options.get("qz_criterium", 1 + UNIT_ROOTS))
    except InputError as error:
        raise InputError(f"{file.name}.mod: {error}") from error
    found = temporary(matrix, structure, roots.slopes, np.linalg.solve)
    return roots, np.vstack([rows.given for rows in (found.observed, found.states, found.reported)])
