"""A Dynare file's model behind the interface that all models share."""

import logging
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Implementation, Posterior
from jaxinfl.models.dsge import results
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.general import General
from jaxinfl.models.dsge.target import Prepared
from jaxinfl.models.dynare import choices, opening, spec
from jaxinfl.models.dynare.language.reading import read_file
from jaxinfl.models.dynare.report import stale_values, write_findings
from jaxinfl.models.dynare.source import Source
from jaxinfl.models.dynare.structure import Imported
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import with_year_on_year
from jaxinfl.models.own.definition import UNIT
from jaxinfl.models.spec import Names
from jaxinfl.priors.families import PriorSettings, is_fixed, scipy_distribution, support

PRIOR_TRUNC = 1e-10  # of each tail, as in Dynare
log = logging.getLogger("jaxinfl")


class Dynare(General):
    """What only an estimation needs is checked when it is first used, so that any file can be solved."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        assert isinstance(self.spec.definition, Source)
        self.source, self.file = self.spec.definition, self.spec.definition.file
        self.calibrated, self._blank = self.file.settable, choices.chosen(self.source, self.options, False)
        if self._blank.learning:
            self.pointwise = "one-step"

    @property
    def identity(self) -> tuple:
        return self.source, self.prior_changes, self.options

    @cached_property
    def structure(self) -> Imported:  # type: ignore[override]
        spec.check_estimable(self.file)
        return choices.estimable(self.source, self._priors, self.options)

    @cached_property
    def _priors(self) -> PriorSettings:
        return choices.priors_of(self.source, self.prior_changes, self.options)

    @cached_property
    def settings(self) -> PriorSettings:  # type: ignore[override]
        tail = self.file.command.of_estimation("prior_trunc", PRIOR_TRUNC)

        def cut(prior: dict[str, Any]) -> dict[str, Any]:
            (low, high), dist = support(prior), scipy_distribution(prior)
            return prior | {"lower": max(low, dist.ppf(tail)), "upper": min(high, dist.isf(tail))}

        return {name: prior if is_fixed(prior) else cut(prior) for name, prior in self._priors.items()}

    @cached_property
    def names(self) -> Names:  # type: ignore[override]
        return Names(self.structure.parameters, {*self.calibrated, *self.structure.counts})

    def taking(self, values: Collection[str]) -> Form:
        """A shock that the file switches off may be given a size."""
        sizes = {*self.file.sizes.values(), *self.file.correlations.values()} - self.structure.typical.keys()
        further = {name: self.file.values[name] for name in sizes if name in values}
        return choices.at(self.structure, further) if further else self.structure

    def altered(self, values: Mapping[str, float]) -> Form:
        choices.check_learning(structure := choices.at(self.structure, values))
        return structure

    def under(self, rule: Any) -> Implementation:
        if Path(str(rule)).suffix.lower() != ".mod":
            raise InputError(f"The rule is {rule!r}. Give a .mod file: the model, with the other equations.")
        file, own = read_file(Path(rule).expanduser()), self.file
        for name in (name for name in own.observed if name not in file.variables):
            raise InputError(f"{file.name}.mod lacks {name}, which the run observes. Keep the model's variables.")
        # It is measured as the run's model is, which its identity must say.
        kept = {"observed": own.observed, "command": own.command, "estimated": {}, "trends": {}, "unfit": []}
        source = Source(replace(file, plain=[*file.plain, *own.plain], **kept))  # type: ignore[arg-type]
        return source.spec.build(source.name, {}, self.options)

    def calibration(self, values: Mapping[str, float], estimating: bool) -> tuple[Form, dict[str, float]]:
        """The file's values. An estimated parameter that has none takes its initial value."""
        file, known = self.file, self.file.values
        for text in stale_values(file, values) if not estimating else ():
            log.warning(text)
        fixed = {name: x["value"] for name, x in self._priors.items() if is_fixed(x)} if self.prior_changes else {}
        lacks = [x for x in file.settable if math.isnan(known[x]) or (not known[x] and x in file.sizes.values())]
        starts = {x: file.estimated[x].start for x in lacks if x in file.estimated and x not in (*fixed, *values)}
        if starts := {name: x for name, x in starts.items() if math.isfinite(x)}:
            log.info("The file gives no value to %s, so estimated_params' initial values serve.", ", ".join(starts))
        point = {**({"rho_belief": 0.5} if self._blank.learning else {}), **starts, **fixed, **values}
        if estimating:
            spec.check_estimable(file)
            point = {name: known[name] for name in self._priors if name in known} | point
        choices.check_learning(structure := choices.at(replace(self._blank, estimating=estimating), point))
        return structure, point

    def refusal(self, name: str) -> InputError:
        return choices.not_settable(self.source, name, "parameter")

    def why_unsolved(self, params: Mapping[str, float]) -> list[str]:
        try:
            roots = choices.at(self.structure, params).roots
        except InputError as error:
            return [str(error)]
        return ["The model has a unit root, so it has no stationary start."] * bool(
            roots.on_circle and self.structure.boundary < 1
        )

    def words(self, name: str) -> str:
        return self.file.words.get(name, name)

    def unit(self, structure: Form) -> str:
        return "in logs" if isinstance(structure, Imported) and structure.loglinear else UNIT

    def given_values(self, structure: Form) -> dict[str, float]:
        return {name: self.file.values[name] for name in self.calibrated}

    def notes(self) -> list[str]:
        return self.file.notes

    def horizon(self) -> int:
        return max(super().horizon(), min(self.file.command.options.get("irf", 0), 2000) - 1)

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return spec.observations(self.file, table)

    def from_table(self, table: pd.DataFrame) -> Prepared:
        prepared, cells, option = super().from_table(table), self.observations(table), self.file.command.of_estimation
        if len(cells) < self.structure.before + 4:
            raise InputError("The sample is too short: it needs four periods after the filter's start.")
        if roots := self.structure.unit_roots:
            opening.check_resolved(roots, cells.to_numpy(float), list(cells), [*map(str, cells.index)])
        means, time = np.zeros(cells.shape[1]), float(option("first_obs", 1))
        if option("prefilter"):
            means, time = cells.mean().to_numpy(float), -(len(cells) - 1) / 2
        origins = (
            (jnp.asarray(means), jnp.asarray(np.float64(time))) if option("prefilter") or self.file.trends else None
        )
        initial = np.nan_to_num(self._prior.position(self.structure.typical)) if self.settings else np.zeros(0)
        return replace(prepared, origins=origins, initial=jnp.asarray(initial.clip(-30, 30)))

    def adopted(self, prepared: Prepared) -> Prepared:
        theirs = prepared.structure
        if not isinstance(theirs, Imported) or theirs.source != self.source:
            raise self._another_models()
        return replace(super().adopted(prepared), initial=prepared.initial if theirs == self.structure else None)

    def as_table(self, prepared: Any, table: pd.DataFrame) -> pd.DataFrame:
        cells = super().as_table(prepared, table)
        return np.exp(cells) if spec.takes_logs(self.file) else cells

    def followed(self) -> tuple[str, ...]:
        return self.structure.explained

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        paths, past, _ = results.pooled(results.futures(posterior, self.prepare(posterior.table), horizon, rng))
        paths = {name: paths[name] for name in self.structure.predicted}
        return with_year_on_year(paths, past["inflation"]) if self.source.has_inflation else paths

    def forecast_outcomes(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Of the series, with their errors of measurement."""
        _, past, observed = results.pooled(results.futures(posterior, posterior.padded, horizon, rng))
        paths = dict(zip(self.structure.observables, np.moveaxis(observed, 2, 0), strict=True))
        if not self.source.has_inflation:
            return paths
        known = posterior.table["inflation"].to_numpy()[-4:]
        return with_year_on_year(paths, np.where(np.isnan(known), past["inflation"], known))

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(self, replace(posterior, table=self.observations(posterior.table)), analysis)
