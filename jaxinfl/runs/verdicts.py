"""A run's values of the figures that its run file says were published."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxinfl.inference.standard_errors import Estimate
from jaxinfl.models.brief import Table, normal_bands
from jaxinfl.report.published import as_table, verdicts
from jaxinfl.runs.settings import EVIDENCE, dated_state

if TYPE_CHECKING:
    from jaxinfl.runs.result import Fit


def judged(fit: Fit) -> pd.DataFrame:
    published = fit._settings.published
    ours = {name: _figure(fit, name) for name in published.keys() - {"source"}}
    return verdicts(published, pd.DataFrame(ours).T, fit.diagnostics["converged"])


def comparison(fit: Fit) -> Table | None:
    rows = judged(fit)
    return as_table(fit._settings.published.get("source", "Published figures"), rows) if len(rows) else None


def _figure(fit: Fit, name: str) -> pd.Series:
    """The mean and the quantiles of a parameter, of a state at a date, or of a log marginal likelihood."""
    if name in fit._summary.index:
        return fit._summary.loc[name]
    if name in EVIDENCE:
        row = fit.table("marginal_likelihood").set_index(["method", "observables"]).loc["bridge", EVIDENCE[name]]
        estimate = Estimate(np.array([row["log_marginal_likelihood"]]), row["standard_error"])
        return normal_bands(estimate, pd.RangeIndex(1)).iloc[0]
    state, date = dated_state(name, fit._settings.outline(fit.data), fit.data.index)
    states = fit.states().set_index(["state", "date"])
    return states.loc[state, date] if date in fit._pooled.dates else states.iloc[0] * np.nan
