"""Whether a table's values can be what its columns say they are."""

from collections.abc import Collection

import pandas as pd

from jaxinfl.data.schema import Column, TableSpec
from jaxinfl.data.seasonal import seasonal_range
from jaxinfl.errors import InputError

# A price index rises in nine quarters of ten, and inflation in about half.
_RISING_SHARE, _RISING_STEPS = 0.85, 16


def constant_value(name: str, column: Column, values: pd.Series) -> float:
    """The one whole number in a column that qualifies another; NaN if the column is empty."""
    observed = values.dropna()
    if observed.empty:
        return float("nan")
    low, high = column.limits
    wrong = observed[(observed != observed.iloc[0]) | (observed % 1 != 0) | ~observed.between(low, high)]
    if len(wrong):
        raise InputError(
            f"{name}, column '{column.name}', {wrong.index[0]}: {wrong.iloc[0]:g} is not allowed. "
            f"Give the same whole number from {low:g} to {high:g} in every row."
        )
    return float(observed.iloc[0])


def _check_count(where: str, column: Column, values: pd.Series) -> None:
    span = f"{values.index[0]} to {values.index[-1]}"
    if values.count() < column.min_observed:
        otherwise = "" if column.required else " Or leave the column out."
        raise InputError(
            f"{where}: the sample is too short, with {values.count()} values from {span} and at least "
            f"{column.min_observed} needed. Give more data, widen the sample or exclude less.{otherwise}"
        )
    if column.required and not values.diff().count():
        raise InputError(
            f"{where}: no two consecutive periods from {span} have a value, as in annual data. "
            "Give a value for each period."
        )


def _check_unit(where: str, column: Column, values: pd.Series, made: bool) -> None:
    observed = values.dropna()
    size = observed.abs().median()
    sample = f"median size {size:.3g} from {observed.index[0]} to {observed.index[-1]}"
    remedy = f"Give {column.description}, in {column.unit}."
    if made:
        if not column.typical[0] <= size <= column.typical[1]:
            raise InputError(
                f"{where} has a {sample} once it is made from the level, and the model takes {column.typical[0]:g} to "
                f"{column.typical[1]:g} ({column.unit}). Check the level, or choose another sample."
            )
    elif column.from_level:
        remedy += f' To have it made from a level, put {column.name} = {{ level = "NAME" }} under [data.columns].'
    if size < column.typical[0]:
        raise InputError(f"{where} looks like a fraction ({sample}); 2 percent is 2, not 0.02. {remedy}")
    if size > column.typical[1]:
        raise InputError(f"{where} looks like an index level and not a percent rate ({sample}). {remedy}")
    steps = values.diff().dropna()
    rises = int((steps > 0).sum())
    if column.growth_rate and observed.min() > 0 and rises >= max(_RISING_STEPS, _RISING_SHARE * len(steps)):
        raise InputError(
            f"{where} looks like an index level or its logarithm: it rises in {rises} of {len(steps)} "
            f"periods ({sample}). {remedy}"
        )
    low, high = column.limits
    outside = observed[~observed.between(low, high)]
    if len(outside):
        remedy = "Correct it, leave the cell empty if it is missing, or exclude the period."
        if made:  # a wrong level spoils the next change too
            remedy = "Correct the level, leave its cell empty, or exclude this period and the next."
        raise InputError(
            f"{where}, {outside.index[0]}: {outside.iloc[0]:g} is outside {low:g} to {high:g} ({column.unit}). {remedy}"
        )


def check_not_yearly(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """A rise in quarterly inflation is usually followed by a fall, and one in year-on-year inflation by a rise."""
    ranks = table[column.name].diff().round(9).rank()
    pairs = ranks.diff().count()
    if pairs < _RISING_STEPS or ranks.nunique() < pairs / 4 or not ranks.autocorr() > max(0.1, 1.2 / pairs**0.5):
        return []
    return [f"{column.name} is as smooth as a year-on-year rate: check it is {column.description}."]


def check_table(spec: TableSpec, name: str, table: pd.DataFrame, made: Collection[str] = ()) -> list[str]:
    """Refuse what cannot be right, and warn of what deserves a second look. `made` are columns made from levels."""
    notes = []
    for column in spec.columns:
        if column.name not in table or column.qualifies:
            continue
        values, where = table[column.name], f"{name}, column '{column.name}'"
        _check_count(where, column, values)
        _check_unit(where, column, values, column.name in made)
        if column.check:
            notes += column.check(where, column, table)
        if column.seasonal_above < float("inf") and (swing := seasonal_range(values)) > column.seasonal_above:
            notes.append(
                f"{column.name} looks not seasonally adjusted: the quarters of the year differ by up to {swing:.1f} "
                "points. Give an adjusted series, or adjust = true under [data.columns]."
            )
        if not column.doubtful_below <= (size := values.abs().median()) <= column.doubtful_above:
            word = "small" if size < column.doubtful_below else "large"
            notes.append(f"{column.name} is {word} (median size {size:.2f}): check it is in {column.unit}.")
    return notes
