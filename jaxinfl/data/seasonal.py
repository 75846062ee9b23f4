"""Seasonal patterns in users' series: finding them, and taking them out."""

import numpy as np
import pandas as pd

from jaxinfl.data.transforms import gap_free
from jaxinfl.errors import InputError

LEAST_YEARS = 5
_SIGNIFICANCE, _RECENT = 1e-3, 40
_INFLATION_OF_F = 1.4  # taking a moving average out of white noise shrinks its variance, and not its quarters' means


def _yearly_mean(values: pd.Series, period: int) -> pd.Series:
    """Centred, so the first and last half year have none."""
    return values.rolling(period).mean().rolling(2).mean().shift(-period // 2)


def adjusted(where: str, values: pd.Series, *, persistent: bool) -> pd.Series:
    """Less its seasonal factors, by robust STL. Gaps stay gaps.

    A `persistent` series, such as a log price, is adjusted through its changes, so that a step is one outlier.
    """
    from statsmodels.tsa.seasonal import STL

    values, period = gap_free(values), 12 if values.index.freqstr == "M" else 4
    if values.diff().count() < LEAST_YEARS * period - 1:
        raise InputError(
            f"{where} is too short to adjust: it takes {LEAST_YEARS} years of consecutive periods up to the sample's "
            "end. Give more data, or a series that is adjusted already."
        )
    series = values.diff().iloc[1:] if persistent else values
    seasons = series.index.asi8 % period
    if series.groupby(seasons).count().min() < 2:
        raise InputError(f"{where} lacks the same period of nearly every year, so it cannot be adjusted. Fill it in.")
    filled = series.groupby(seasons).transform(lambda years: years.interpolate(limit_direction="both"))
    factors = pd.Series(STL(filled.to_numpy(), period, 9, seasonal_deg=0, robust=True).fit().seasonal, series.index)

    def centred(x: pd.Series) -> pd.Series:
        return x - _yearly_mean(x, period).ffill().bfill()

    factors = centred(factors)
    return values - (centred(factors.reindex(values.index, fill_value=0).cumsum()) if persistent else factors)


def seasonal_range(quarters: pd.Series) -> float:
    """From the lowest quarter's usual effect to the highest's, or 0 unless a rank test finds a clear pattern.

    Patterns change, so the last ten years are tested on their own too.
    """
    from scipy.special import fdtrc

    gaps, found = (quarters - _yearly_mean(quarters, 4)).dropna(), [0.0]
    for sample in (gaps, gaps.iloc[-_RECENT:]) if len(gaps) >= 16 else ():
        ranks, seasons = sample.rank(), sample.index.quarter
        means = ranks.groupby(seasons).transform("mean")
        between, within = ((means - ranks.mean()) ** 2).sum() / 3, ((ranks - means) ** 2).sum() / (len(ranks) - 4)
        if within and fdtrc(3, len(ranks) - 4, between / within / _INFLATION_OF_F) < _SIGNIFICANCE:
            found.append(float(np.ptp(sample.groupby(seasons).median())))
    return max(found)
