"""Checks for a table in quarterly percent, where the likely mistake is an annual rate.

One series cannot show that, since some economies grow or inflate four times as fast as others, so its size earns
only a warning. Two series that contradict each other are refused.
"""

import numpy as np
import pandas as pd

from jaxinfl.data import units
from jaxinfl.data.schema import Column
from jaxinfl.errors import InputError

# Measures of one thing, each with the number of rows by which it follows the quarter that it is about.
_INFLATION = {"pinfobs": 0, "pinf_r1": 0, "pinf_r2": 1, "spf_nowcast": -1, "spf_previous": -1}
_INFLATION |= {f"spf_{ahead}q": -ahead for ahead in range(2, 6)}
_OUTPUT = {"dy": 0, "dy_r1": 0, "dy_r2": 1}
_OUTCOMES = ("pinfobs", "pinf_r1", "pinf_r2")
_FEW = 8
_DOUBTFUL_RATIO, _WRONG_RATIO = 2, 2.75
# The median US real rate over any ten years since 1947 lies between -0.4 and 1.4 percent a quarter.
_USUAL_REAL_RATE, _POSSIBLE_REAL_RATE = (-0.75, 1.5), (-1.5, 3.5)
_HIGH_REAL_RATE = 1.25
_DIVIDE = "Divide an annual or annualised rate by 4."


def _refuse_gross(where: str, column: Column, values: pd.Series) -> None:
    low, high = values.quantile([0.25, 0.75])
    if values.count() >= 20 and 0.97 < low <= high < 1.1 and high - low < 0.03:
        raise InputError(
            f"{where} looks like a gross rate (it stays near {values.median():.3f}); half a percent is 0.5, "
            f"not 1.005. Give {column.description}, in {column.unit}."
        )


def _by_quarter(table: pd.DataFrame, family: dict[str, int]) -> pd.DataFrame:
    """Those of a family that the table has, each moved to the row of the quarter that it is about."""
    return pd.DataFrame({name: table[name].shift(-lag) for name, lag in family.items() if name in table})


def _compare_sizes(where: str, pair: dict[str, np.ndarray]) -> list[str]:
    if (both := ~np.isnan(sum(pair.values()))).sum() < _FEW:
        return []
    (low, small), (high, large) = sorted((np.median(np.abs(x[both])), name) for name, x in pair.items())
    if high <= _DOUBTFUL_RATIO * low:
        return []
    text = f"{large} has a median size of {high:.2f} and {small} of {low:.2f}, in the same quarters"
    # Near zero, noise alone can make one measure several times another.
    if high > max(_WRONG_RATIO * low, 1):
        raise InputError(f"{where}: {text}, so they are not both in quarterly percent. {_DIVIDE}")
    return [f"{text}: check both are in quarterly percent."]


def _refuse_undelayed(where: str, second: pd.Series, other: pd.Series) -> None:
    """A second release resembles other measures of the quarter before its row, not of its own."""
    gaps = pd.DataFrame({"own": second - other, "before": second - other.shift()}).dropna().abs()
    if len(gaps) >= 20 and gaps["own"].mean() < 0.6 * gaps["before"].mean():
        raise InputError(
            f"{where} follows {other.name} of the same row, but must describe the quarter before: the row of 2000Q2 "
            "holds the second release for 2000Q1. Move the column one row later."
        )


def check_growth(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """Compare a growth rate with the table's other measures of the same thing."""
    name = column.name
    _refuse_gross(where, column, table[name])
    family = next((family for family in (_INFLATION, _OUTPUT) if name in family), {name: 0})
    aligned, notes = _by_quarter(table, family), []
    for other in aligned.columns[: aligned.columns.get_loc(name)]:
        notes += _compare_sizes(where, {x: aligned[x].to_numpy(float) for x in (other, name)})
        if column.lag:
            _refuse_undelayed(where, table[name], aligned[other])
    return notes + _filtered(name, table)


def _is_centred(values: pd.Series, share: float) -> bool:
    return values.count() >= 20 and abs(values.mean()) < share * (values.quantile(0.75) - values.quantile(0.25))


def _filtered(name: str, table: pd.DataFrame) -> list[str]:
    """Of series that have lost their means. One alone may average zero by chance, unless it does so exactly."""
    real = [x for x in ("dy", "dc", "dinve", "dw") if x in table and name == "dc"]  # which is told of them all
    cycles = [x for x in real if table[x].corr(table[x].shift()) > 0.65 and _is_centred(table[x], 0.25)]
    if len(cycles) >= 2:
        return [
            f"dc and the other real series look like cycles around a filtered trend: {', '.join(cycles)} average zero "
            "and move slowly. The model wants unfiltered growth rates."
        ]
    if _is_centred(table[name], 0.0005) or (real and all(_is_centred(table[x], 0.04) for x in real)):
        return [
            f"{name} averages zero, as if it were demeaned or filtered. The model estimates steady growth, inflation "
            "and the interest rate from the means, so give the series as they are."
        ]
    return []


def _check_real_rate(where: str, rate: pd.Series, inflation: pd.Series) -> list[str]:
    real, annual = rate - inflation, f"{rate.name} is an annual rate"
    if real.count() < 20:
        return []
    median, peak = real.median(), real.quantile(0.9)
    text = f"{rate.name} less inflation implies a median real rate of {4 * median:.1f} percent a year"
    cause = annual if median > 0 else f"inflation is annualised, or {rate.name} is a fraction"
    if not _POSSIBLE_REAL_RATE[0] <= median <= _POSSIBLE_REAL_RATE[1]:
        raise InputError(f"{where}: {text}, so {cause}. Give both in quarterly percent. {_DIVIDE}")
    if not _USUAL_REAL_RATE[0] <= median <= _USUAL_REAL_RATE[1]:
        return [f"{text}: check whether {cause}."]
    # Years at the lower bound pull the median down in either unit, so look at the other years too.
    if peak > max(_HIGH_REAL_RATE, 2 * inflation.quantile(0.9)):
        return [
            f"{rate.name} less inflation is over {4 * peak:.1f} percent a year in a tenth of the sample: check whether "
            f"{annual}."
        ]
    return []


def check_rate(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """Judge a quarterly interest rate by its size, and by the real rate that it implies."""
    rate = table[column.name].dropna()
    _refuse_gross(where, column, rate)
    measures = _by_quarter(table, {name: _INFLATION[name] for name in _OUTCOMES})
    inflation = measures.reindex(table.index).astype("float64").mean(axis=1)
    notes = units.check_near_zero(where, column, rate, inflation, per_year=4)
    if not notes and rate.max() < 0.25 and rate.median() > 0.01:
        notes = [f"{column.name} is never above {rate.max():.3g}: check it is in {column.unit}, and not a fraction."]
    return notes + _check_real_rate(where, table[column.name], inflation)


def check_hours(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """Tell 100 times the log of hours from a plain log and from a growth rate."""
    hours, remedy = table[column.name], f"Give {column.description}."
    if hours.diff().abs().quantile(0.75) < 0.04:
        raise InputError(f"{where} barely moves, like a log that was not multiplied by 100. {remedy}")
    ranks = hours.rank()
    if ranks.diff().count() >= 20 and ranks.autocorr() < 0.65:
        return [f"{column.name} is as short-lived as a growth rate: check it is {column.description}."]
    return []
