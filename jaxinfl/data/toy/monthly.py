"""The toy economy by months, with forecasters' histograms, and swaps and floors."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from jaxinfl.data.schema import Sourced
from jaxinfl.data.sets.expectations import histogram_columns
from jaxinfl.data.surveys.histograms import Histograms, Rounds
from jaxinfl.data.toy.economy import QUARTERS, history, noise, outlook, survey
from jaxinfl.data.toy.quarterly import NAME, simulated

START, QUOTED_FROM = "2000-01", "2010-01"
MONTHS = pd.period_range(QUARTERS[0].asfreq("M", "start"), QUARTERS[-1].asfreq("M"), name="date")
FORECASTERS, DISAGREEMENT, EDGES = 25, 0.2, np.arange(-2, 7.1, 0.5)
SWAPS, FLOORS, YIELD = (1, 2, 3, 5, 7, 10), (1, 3), 2.0  # years; percent


def _monthly(values: pd.Series) -> pd.Series:
    """Each quarter's value in its last month, and straight lines between."""
    return values.set_axis(values.index.asfreq("M")).reindex(MONTHS).interpolate()


def _inflation() -> pd.Series:
    """A quarter's months average to its rate."""
    quarters, within = MONTHS.asfreq("Q"), noise("months", 1.0, index=MONTHS)
    rates = within - within.groupby(quarters).transform("mean") + history()["inflation"][quarters].to_numpy()
    return rates.rolling(12).mean()


def _replies(years: int) -> Rounds:
    """Each forecaster is off the consensus by a little. Their average histogram has about the true variance."""
    variances, rounds = outlook(4 * years - 3, 4 * years)["variance"].shift(), {}
    for quarter, consensus in survey(years)[START:].items():
        own = noise(f"forecasters {years} {quarter}", DISAGREEMENT, index=pd.RangeIndex(FORECASTERS)).to_numpy()
        below = ndtr((EDGES - (consensus + own - own.mean())[:, None]) / np.sqrt(variances[quarter] - DISAGREEMENT**2))
        rounds[quarter.asfreq("M", "start")] = Histograms(EDGES, (100 * np.diff(below, prepend=0, append=1)).round())
    return rounds


def _priced(years: int) -> pd.DataFrame:
    """The risk-neutral law of average inflation is normal. It is shifted by a premium, and is wider than the truth."""
    true = outlook(1, 4 * years).apply(_monthly)
    premium = (0.1 + noise("premium", 0.03, 0.9, MONTHS)) * np.sqrt(years) - 0.2
    return pd.DataFrame({"mean": true["mean"] + premium, "sd": 2 * np.sqrt(true["variance"])})[QUOTED_FROM:]


def _quotes(years: int, strikes: Mapping[str, float]) -> dict[str, pd.Series]:
    """By summing the contracts' payoffs over a fine grid."""
    law, nodes, suffix = _priced(years), np.linspace(-7, 7, 2801), f"toy_{years}y"
    weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    growth = (1 + (law[["mean"]].to_numpy() + law[["sd"]].to_numpy() * nodes) / 100) ** years
    quotes = {f"swap_{suffix}": 100 * ((growth @ weights) ** (1 / years) - 1)}
    if years in FLOORS:
        quotes[f"yield_{suffix}"] = np.full(len(law), YIELD)
        for label, strike in strikes.items():
            payoff = np.maximum((1 + strike / 100) ** years - growth, 0) @ weights
            quotes[f"floor_{suffix}_{label}"] = 1e4 * np.exp(-years * YIELD / 100) * payoff
    return {name: pd.Series(x, law.index).round(3) for name, x in quotes.items()}


@cache
def columns(strikes: tuple[tuple[str, float], ...]) -> dict[str, Sourced]:
    made = simulated({"inflation_toy": _inflation()})
    for years in (1, 2, 5):
        replies = {"": _replies(years)}
        made |= histogram_columns(f"toy_{years}y", f"{NAME}, simulated forecasts of year {years}", replies, replies)
    return made | simulated({name: x for years in SWAPS for name, x in _quotes(years, dict(strikes)).items()})


def truth() -> pd.DataFrame:
    found: dict[str, np.ndarray] = {}
    for name, quarters in (("1y", (1, 4)), ("5y5y", (21, 40))):
        mean, variance = outlook(*quarters).apply(_monthly).T.to_numpy()
        found |= {f"expected_{name}_toy": mean, f"variance_{name}_toy": variance}
    found["anchoring_5y5y_toy"] = ndtr((2.5 - mean) / variance**0.5) - ndtr((1.5 - mean) / variance**0.5)
    table = pd.DataFrame(found, MONTHS)
    for years in SWAPS:
        swap, law = _quotes(years, {})[f"swap_toy_{years}y"], _priced(years)
        table[f"premium_{years}y_toy"] = swap - _monthly(outlook(1, 4 * years)["mean"])
        for rate in (0, 1) if years in FLOORS else ():
            table[f"priced_below_{rate}_{years}y_toy"] = ndtr((rate - law["mean"]) / law["sd"])
    return table
