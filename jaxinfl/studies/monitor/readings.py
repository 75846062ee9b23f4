"""One run's numbers for the monitor."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from jaxinfl.models.aim import Aim
from jaxinfl.models.findings import QUANTILES, Truth, bands
from jaxinfl.models.findings.sections import marked
from jaxinfl.models.indicators import Indicator
from jaxinfl.report.targets import subjects_of
from jaxinfl.studies.fit.results import Results
from jaxinfl.studies.monitor.changes import Change

YEARS_AHEAD = 3


class Reading(NamedTuple):
    label: str
    fit: Results
    prices: str  # the index whose inflation the model sees
    prices_end: str
    indicators: dict[str, Indicator]  # by topic
    observed: pd.Series  # inflation, year on year
    long_run: bool  # whether its level is a long-run trend, or else underlying inflation
    change: Change | None = None
    note: str = ""

    @property
    def price_index(self) -> str:
        """Its prices in a word or two, if they are a named set's."""
        return "".join(x.partition(" (")[2].rstrip(")") for x in subjects_of(self.fit.data.attrs["sources"])[:1])

    @property
    def converged(self) -> bool:
        return bool(self.fit.diagnostics["converged"])


def read(label: str, fit: Results, target: Aim) -> Reading:
    own, posterior = fit.indicators(target), fit.pooled
    dates, monthly = posterior.dates[: own.level.shape[1]], posterior.dates.freqstr == "M"
    year = 12 if monthly else 4
    futures = fit.model.forecast(posterior, YEARS_AHEAD * year, np.random.default_rng(0))[own.outlook]
    ahead = pd.period_range(posterior.dates[-1] + 1, periods=futures.shape[1], name="date")
    count = min(fit.diagnostics["min_ess_bulk"] or np.inf, len(own.level))
    highs = [target.at(date).high for date in dates]
    level = marked(bands(own.level, dates), posterior, own.state)
    indicators = {
        "underlying": Indicator(own.measure, "percent", level, truths=(Truth(own.state),)),
        "above_target": _share(f"{own.measure} is above {highs[-1]:g}%", own.level > highs, dates, count),
        "deflation": _share("Prices fall over the year", futures[:, [year - 1]] < 0, ahead[[year - 1]], count),
        "forecast": Indicator("Inflation, year on year", "percent", bands(futures, ahead), "predictive", year - 1),
    }
    indicators |= own.others
    source = next(entry for entry in fit.data.attrs["sources"] if entry["column"] == own.prices)
    observed, end = own.observed.loc[dates[0] :], max(pd.Period(source["last"]), dates[-1])
    return Reading(label, fit, source["description"].partition(":")[0], str(end), indicators, observed, own.long_run)


def _share(measure: str, events: np.ndarray, dates: pd.PeriodIndex, count: float) -> Indicator:
    """In percent, with Wilson's intervals for so many independent draws."""
    share, z = events.mean(0)[:, None], ndtri(list(QUANTILES.values()))
    ends = (share + z**2 / (2 * count) + z * np.sqrt((share * (1 - share) + z**2 / (4 * count)) / count)) / (
        1 + z**2 / count
    )
    table = pd.DataFrame(100 * np.hstack([share, ends]).clip(0, 1), dates, ["mean", *QUANTILES])
    return Indicator(measure, "percent", table, "Monte Carlo")
