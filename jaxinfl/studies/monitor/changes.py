"""Why a model's level of inflation differs from its previous run's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.models.aim import Aim
from jaxinfl.models.news import impacts
from jaxinfl.studies.fit.results import Results

REESTIMATION = "Re-estimation"


class Level(NamedTuple):
    date: pd.Period
    mean: float
    error: float  # of Monte Carlo


class Change(NamedTuple):
    before: Level
    after: Level
    parts: pd.Series  # which add up to the difference
    converged: bool  # whether both runs have

    @property
    def size(self) -> float:
        return self.after.mean - self.before.mean

    @property
    def error(self) -> float:
        return 0.0 if self.before == self.after else float(np.hypot(self.before.error, self.after.error))


def explained(earlier: Results, fit: Results, target: Aim) -> Change:
    """What the data do not explain at the earlier parameters is due to the new ones."""
    before, after = _level(earlier, target), _level(fit, target)
    parts = impacts(fit.model, earlier.pooled, fit.data, before.date, after.date)
    if not np.isfinite(parts).all():
        raise FloatingPointError("the earlier parameters give the new data no density.")
    parts[REESTIMATION] = after.mean - before.mean - parts.sum()
    return Change(before, after, parts, earlier.diagnostics["converged"] and fit.diagnostics["converged"])


def _level(fit: Results, target: Aim) -> Level:
    paths = fit.indicators(target).level
    draws = paths[:, -1]
    ess = r_hat_and_ess(draws.reshape(fit.diagnostics["chains"], -1, 1))[1][0]
    return Level(fit.pooled.dates[paths.shape[1] - 1], float(draws.mean()), float(draws.std() / np.sqrt(ess)))
