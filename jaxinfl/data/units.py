"""Checks for series whose size does not show their unit: a log on any base, and a rate that may stay near zero.

Each refuses what the numbers give away, and returns a warning where they leave a doubt.
"""

import numpy as np
import pandas as pd

from jaxinfl.data.schema import Column
from jaxinfl.errors import InputError

# Real GDP moves by 0.2 to 3 percent in a usual quarter, and moved by up to 30 in 2020.
_SMALL_STEP, _LARGE_STEP, _BREAK = 0.12, 6, 50
_LARGE_GROWTH = 15
_LONG_STAGNATION = 60
# Over fewer quarters a change of pace, such as Ireland's after 2014, passes for compounding.
_COMPOUNDING = 120
# Japan's rate stayed under 0.3 percent for 64 quarters, with inflation well under 4.
_NEAR_ZERO, _LONGEST_SPELL, _HIGH_INFLATION = 0.3, 72, 4


def check_interest_rate(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """Check an annual rate beside the table's annualised `inflation`."""
    return check_near_zero(where, column, table[column.name].dropna(), table["inflation"])


def check_near_zero(where: str, column: Column, rate: pd.Series, inflation: pd.Series, per_year: int = 1) -> list[str]:
    """Tell a fraction from a rate at its lower bound, by how long it stays there and by inflation meanwhile."""
    annual = per_year * rate
    # A rate that is mostly zero or negative, or never moves, is at its bound in either unit.
    if annual.abs().max() >= _NEAR_ZERO or annual.median() < 0.005 or rate.nunique() == 1:
        return []
    sample = f"never above {rate.max():.3g} from {rate.index[0]} to {rate.index[-1]}"
    if len(rate) > _LONGEST_SPELL or per_year * inflation[rate.index].median() > _HIGH_INFLATION:
        raise InputError(
            f"{where} looks like a fraction ({sample}); 2 percent is 2, not 0.02. "
            f"Give {column.description}, in {column.unit}."
        )
    return [f"{column.name} is {sample}: unless it was at its lower bound, it is a fraction and not {column.unit}."]


def _steps(values: pd.Series) -> pd.Series:
    """The size of the change per period from each value to the next."""
    return values.diff().abs().iloc[1:] / np.diff(values.index.asi8)


def _stays_put(values: pd.Series, share: float) -> bool:
    """Whether a series has a growth rate's size, and spreads less than `share` of what a random walk would."""
    spread = values.quantile(0.75) - values.quantile(0.25)
    walk = 0.9 * np.sqrt(len(values)) * _steps(values).median()
    return bool(values.abs().median() < _LARGE_GROWTH and spread < share * walk)


def _is_growth(values: pd.Series) -> bool:
    # A log that starts at 0 can stay near it through some years of stagnation.
    normalised = values.iloc[0] == 0 and len(values) < _LONG_STAGNATION
    # A few years can be flat by chance, so a short sample must show more.
    return not normalised and values.median() > 0 and _stays_put(values, 0.45 if len(values) >= 40 else 0.38)


def _acceleration(values: pd.Series) -> float:
    """The log of the usual step in the last third of the sample over that in the first third."""
    steps = _steps(values)
    third = len(steps) // 3
    early, late = steps.iloc[:third].median(), steps.iloc[-third:].median()
    return float(np.log(late / early)) if early and late else 0.0


def _compounds(values: pd.Series) -> bool:
    """Whether a series' steps grow with it, as a level's do, so that its log would be the steadier.

    Growth can also speed up, so it takes a threefold rise in the steps; less if a period or a year is exactly 100.
    """
    if len(values) < _COMPOUNDING or not 0 < 2 * values.min() < values.max():
        return False
    bases = pd.concat([values, values.groupby(values.index.year).mean()]).to_numpy()
    rise = 1.4 if np.abs(bases - 100).min() < 1e-3 else 3
    return _acceleration(values) > max(np.log(rise), abs(_acceleration(np.log(values))))


def _mistaken_for(values: pd.Series) -> str | None:
    steps = _steps(values)
    usual = f"it usually moves by {steps.median():.3g} a quarter"
    if _is_growth(values):
        return f"a growth rate: it keeps returning to about {values.median():.3g} (if it is a log, add 1000)"
    if steps.quantile(0.75) < _SMALL_STEP:
        return f"a log that was not multiplied by 100, or a level in large units: {usual}, where 1 percent is 1"
    if steps.median() > _LARGE_STEP:
        return f"a level and not its log: {usual}, where 1 percent is 1"
    if _compounds(values):
        return "a level or an index and not its log: its changes grow with its size (if it is a log, start it at 0)"
    return None


def check_log_level(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """Tell 100 times a log from a level, an index, a plain log and a growth rate, by how it moves."""
    values = table[column.name].dropna()
    if mistake := _mistaken_for(values):
        raise InputError(
            f"{where}, {values.index[0]} to {values.index[-1]}, looks like {mistake}. "
            f"Give {column.description}, in {column.unit}."
        )
    if len(breaks := (steps := _steps(values))[steps > _BREAK]):
        period = breaks.index[0]
        raise InputError(
            f"{where}, {period}: the value jumps from {values.shift()[period]:g} to {values[period]:g}. "
            "Use one base throughout, leave the cell empty if it is missing, or exclude the period."
        )
    advice = f"check it is {column.description}."
    if _stays_put(values, 1):
        return [f"{column.name} stays near zero, as a growth rate or a gap does: {advice}"]
    if 0 < values.min() < 110 and values.max() > 90:
        return [f"{column.name} comes near 100, as an index does: {advice}"]
    return []
