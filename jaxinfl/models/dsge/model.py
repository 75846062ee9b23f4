"""The `dsge` model behind the interface that all models share."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxinfl.models import track
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.dsge import names_of, results, structure_of
from jaxinfl.models.dsge.analysis import forecasts, scenarios
from jaxinfl.models.dsge.equations import CALIBRATED
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.filtering.likelihood import solution_status
from jaxinfl.models.dsge.general import General
from jaxinfl.models.dsge.labels import GAP_LEVELS, SERIES, SHOCKS, UNDERLYING
from jaxinfl.models.dsge.observations import observations, released
from jaxinfl.models.dsge.priors import default_priors
from jaxinfl.models.dsge.report import write_findings
from jaxinfl.models.dsge.structure import Structure
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import output_slack, state_bands, with_year_on_year
from jaxinfl.models.indicators import Indicator, Indicators, Smoothing
from jaxinfl.priors.families import quantile
from jaxinfl.priors.settings import with_changes
from jaxinfl.statespace.rational import Status

_UNSOLVED = {
    Status.INDETERMINATE: "The model is indeterminate: it has many stable solutions. Try a larger r_pi.",
    Status.EXPLOSIVE: "The model is explosive: it has no stable solution. Keep each rho under 1.",
    Status.UNCONVERGED: "The solver did not converge: a root lies on the unit circle, or an equation is singular.",
}


class Dsge(General):
    structure: Structure

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.structure = structure_of(self.variant, self.options)
        self.settings = with_changes(default_priors(self.structure), self.prior_changes)
        self.names = names_of(self.structure)
        self.calibrated = [name for name in CALIBRATED if name != "rho_target" or self.structure.target]
        if self.structure.learning:
            self.pointwise = "one-step"

    def altered(self, values: Mapping[str, float]) -> Form:
        return self.structure

    def calibration(self, values: Mapping[str, float], estimating: bool) -> tuple[Form, dict[str, float]]:
        """The priors' medians."""
        medians = {name: float(quantile(prior, 0.5)) for name, prior in self.settings.items()}
        return self.structure, {**medians, **values}

    def why_unsolved(self, params: Mapping[str, float]) -> list[str]:
        status = Status(int(jax.jit(solution_status, static_argnums=1)(params, self.structure)))
        return [_UNSOLVED[status]] if status in _UNSOLVED else []

    def words(self, name: str) -> str:
        return SERIES.get(name, name.replace("_", " ").capitalize())

    def shock_words(self, name: str) -> str:
        return SHOCKS[name]

    def unit(self, structure: Form) -> str:
        return "percent; inflation, interest and growth are annualised"

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return observations(table, self.structure)[0]

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        paths, past, _ = results.pooled(results.futures(posterior, self.prepare(posterior.table), horizon, rng))
        return with_year_on_year({name: paths[name] for name in self.structure.predicted}, past["inflation"])

    def forecast_outcomes(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Of inflation as the variant first sees it. Its year-on-year rate adds up such releases."""
        _, past, observed = results.pooled(results.futures(posterior, posterior.padded, horizon, rng))
        known = released(posterior.table, self.structure).to_numpy()[-4:]
        paths = {f"{track.SERIES}{name}": observed[..., i] for i, name in enumerate(self.structure.observables)}
        paths |= {f"{track.AGENTS}inflation": past["expected_inflation"][:, -1:]} if self.structure.learning else {}
        return with_year_on_year(
            {"inflation": 4 * observed[..., 0]} | paths, np.where(np.isnan(known), past["inflation"], known)
        )

    def in_sample(self, posterior: Posterior, horizon: int) -> forecasts.Forecasts:
        return forecasts.in_sample(posterior, self.prepare(posterior.table), horizon)

    def tidied(self, made: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return made | {"one_step_forecasts": made["one_step_forecasts"].droplevel("variable")}

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, self.structure, analysis, self.settings, self.variant, target)

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators:
        name, draws = self.structure.underlying, posterior.draws
        path = draws[name] if name else np.repeat(4 * draws["pi_bar"][:, None], len(posterior.dates), 1)
        indexation = Indicator("Indexation to past inflation", "share", state_bands(posterior, "iota_p"))
        prices = "pinfobs" if "pinfobs" in posterior.table else self.structure.observables[0]
        observed = posterior.table[prices].rolling(4).sum()
        others = {"slack": output_slack(posterior, GAP_LEVELS[self.structure.gap]), "persistence": indexation}
        return Indicators(UNDERLYING[name], path, prices, observed, others, state=name or "")

    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.observations(table).rename(columns=SERIES)

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        return Smoothing(scenarios.smoothed, evenly(earlier, self.structure.parameters, count), self.prepare(table))
