"""The `underlying` model behind the interface that all models share."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxinfl.inference.density import Density
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.baselines.model import Baseline
from jaxinfl.models.baselines.priors import UNDERLYING
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import year_on_year
from jaxinfl.models.indicators import Indicators, Smoothing
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.own.results import continued
from jaxinfl.models.own.target import Params, Prepared, system_of
from jaxinfl.models.underlying.equations import WithOutliers
from jaxinfl.models.underlying.report import STATE, write_findings
from jaxinfl.priors.families import PriorSettings
from jaxinfl.statespace.smoother import kalman_smoother


class Underlying(Baseline):
    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        self.hindsight = "the volatilities, and the judgement of which quarters were outliers"

    def defined(self) -> tuple[Definition, PriorSettings, Density]:
        return self.with_level(UNDERLYING, WithOutliers)

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, *self.outlook(posterior), target)

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators:
        level, observed = posterior.draws[STATE], year_on_year(posterior)
        return Indicators("Underlying inflation", level, "inflation", observed, {}, state=STATE, long_run=False)

    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        cells = table.reindex(columns=["inflation", "inflation_partial"]).loc[: self.dates(table)[-1]]
        return cells.set_axis(["Inflation", "Inflation, first months"], axis=1)

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        dates = self.dates(table)
        params = continued(earlier, self._blank, len(dates) - len(earlier.dates), np.random.default_rng(0), count)
        noise = table.combine_first(earlier.table).reindex(dates, columns=["inflation_noise"]).fillna(0) ** 2
        return Smoothing(_smoothed, params, replace(self._over(table, dates), noise=jnp.asarray(noise.to_numpy())))


def _smoothed(params: Params, cells: Float[Array, "date 2"], prepared: Prepared) -> tuple[Array, Array]:
    whole, partial = cells[:, :1], cells[:, 1:]
    assert prepared.noise is not None
    prepared = replace(prepared, y=jnp.where(jnp.isnan(whole), partial, whole), noise=prepared.noise * jnp.isnan(whole))
    level = kalman_smoother(system_of(params, prepared), prepared.y).mean
    return level[:, 0], jnp.hstack([level, level])
