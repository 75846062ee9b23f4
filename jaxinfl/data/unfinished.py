"""Quarters that lack some of their months: what the others say of the whole, and how far off that has been."""

import numpy as np
import pandas as pd

from jaxinfl.data.schema import Column

RECENT, LEAST = 40, 8  # whole quarters before it, on which the same rule is tried
# The growth of a quarter's mean price is nearly this mean of the monthly rates, from the last quarter's second month.
_WEIGHTS = np.array([1, 2, 3, 2, 1])


def companions(column: Column, partial: bool = True) -> list[Column]:
    """Without `partial`, as for a survey, the value stays in the column itself."""
    own = {"accompanies": column.name, "early": column.early, "every_month": False}
    noise = Column(
        f"{column.name}_noise",
        f"the standard error of {column.name} in a quarter that lacks some months",
        "percentage points",
        limits=(1e-4, 1e3),
        **own,  # type: ignore[arg-type]
    )
    words = f"{column.name} by the first months of an unfinished quarter"
    value = Column(f"{column.name}_partial", words, column.unit, limits=(-1e3, 1e3), **own)  # type: ignore[arg-type]
    return [value, noise] if partial else [noise]


def mean_so_far(months: pd.Series, last_only: bool = True) -> pd.DataFrame:
    cells = _by_quarter(months)
    return _judged(cells, np.ones(3), cells.mean(axis=1, skipna=False), last_only)


def growth_so_far(level: pd.Series) -> pd.DataFrame:
    """Of 400 dlog of the quarterly mean."""
    prices = _by_quarter(level)
    rates = _by_quarter(1200 * np.log(level.reindex(pd.period_range(level.index[0], level.index[-1]))).diff())
    cells = pd.concat([rates.shift().iloc[:, 1:], rates], axis=1).reindex(prices.index)
    cells = cells.where(cells.iloc[:, :3].notna().all(axis=1), axis=0)
    return _judged(cells, _WEIGHTS, 400 * np.log(prices.mean(axis=1, skipna=False)).diff(), last_only=True)


def _by_quarter(months: pd.Series) -> pd.DataFrame:
    """A column for each month, up to the last quarter that has one."""
    seen = months.dropna().index
    quarters = pd.period_range(seen[0].asfreq("Q"), seen[-1].asfreq("Q")) if len(seen) else pd.PeriodIndex([], freq="Q")
    return pd.DataFrame({i: months.reindex(quarters.asfreq("M", "start") + i).to_numpy() for i in range(3)}, quarters)


def _judged(cells: pd.DataFrame, weights: np.ndarray, whole: pd.Series, last_only: bool) -> pd.DataFrame:
    """The weighted mean of the months at hand, and its root mean square error in the whole quarters before."""
    x, truth, rows = cells.to_numpy(float), whole.to_numpy(float), {}
    complete = ~np.isnan(x).any(1) & ~np.isnan(truth)
    for i in range(max(len(x) - 1, 0) if last_only else 0, len(x)):
        seen, earlier = ~np.isnan(x[i]), np.flatnonzero(complete[:i])[-RECENT:]
        if 0 < seen.sum() < len(seen) and len(earlier) >= LEAST:
            guesses = x[:, seen] @ weights[seen] / weights[seen].sum()
            rows[cells.index[i]] = guesses[i], max(np.sqrt(np.mean((guesses - truth)[earlier] ** 2)), 1e-3)
    return pd.DataFrame(list(rows.values()), pd.PeriodIndex(list(rows), freq="Q"), ["partial", "noise"], float)
