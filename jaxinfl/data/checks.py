"""Whether a table's values can be what its columns say they are."""

from collections.abc import Collection

import pandas as pd

from jaxinfl.data.schema import Column, TableSpec
from jaxinfl.data.seasonal import seasonal_range
from jaxinfl.errors import InputError

# A price index rises in nine quarters of ten, and inflation in about half.
_RISING_SHARE, _RISING_STEPS = 0.85, 16
_FASTEST, _HIGHEST = 120, 900  # percent a year: a median that needs its unit stated, and the limit of any value
_OUTLIER = 20  # points, and times the usual distance from the periods around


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


def _check_unit(where: str, column: Column, table: pd.DataFrame, made: bool) -> None:
    values = table[column.name]
    observed = values.dropna()
    size, large = observed.abs().quantile([0.5, 0.9])
    sample = f"median size {size:.3g} from {observed.index[0]} to {observed.index[-1]}"
    remedy, (least, most) = f"Give {column.description}, in {column.unit}.", column.typical
    if column.like in table:
        most = max(most, 3 * table[column.like].abs().quantile(0.9))
    # Prices can stand still for years, or rise fast, so their rate is not judged by its usual size alone.
    small = (large if column.of_prices else size) < least
    high = size > most and (not column.of_prices or not column.growth_rate or size > _FASTEST or _is_steady(values))
    if made and (small or (high and not column.of_prices)):
        raise InputError(
            f"{where} has a {sample} once it is made from the level, and the model takes {least:g} to "
            f"{most:g} ({column.unit}). Check the level, or choose another sample."
        )
    if made:
        return
    if column.from_level:
        remedy += f' To have it made from a level, put {column.name} = {{ level = "NAME" }} under [data.columns].'
    remedy += f" If it is right as it stands, say so: --unit {column.name}=percent."
    if small:
        raise InputError(f"{where} looks like a fraction ({sample}); 2 percent is 2, not 0.02. {remedy}")
    if high:
        raise InputError(f"{where} looks like an index level and not a percent rate ({sample}). {remedy}")
    steps = values.diff().dropna()
    rises = int((steps > 0).sum())
    if column.growth_rate and observed.min() > 0 and rises >= max(_RISING_STEPS, _RISING_SHARE * len(steps)):
        raise InputError(
            f"{where} looks like an index level or its logarithm: it rises in {rises} of {len(steps)} "
            f"periods ({sample}). {remedy}"
        )


def _is_steady(values: pd.Series) -> bool:
    """Whether it moves as an index does: by a small share of itself, and mostly up unless it is near 100."""
    steps = (values.diff() / values.abs()).dropna()
    return bool(steps.abs().median() < 0.03 and (values.median() > 85 or (steps >= 0).mean() >= 0.7))


def _check_limits(where: str, column: Column, table: pd.DataFrame, made: bool) -> None:
    observed, (low, high) = table[column.name].dropna(), column.limits
    if column.of_prices:  # a spell of very high inflation is no stray cell
        spell = observed.rolling(5, center=True, min_periods=3).median().max()
        high = min(max(high, 3 * spell), _HIGHEST)
    if len(outside := observed[~observed.between(low, high)]):
        remedy = "Correct it, leave the cell empty if it is missing, or exclude the period."
        if made:  # a wrong level spoils the next change too
            remedy = "Correct the level, leave its cell empty, or exclude this period and the next."
        raise InputError(
            f"{where}, {outside.index[0]}: {outside.iloc[0]:g} is outside {low:g} to {high:g} ({column.unit}). {remedy}"
        )


def _check_companion(where: str, column: Column, table: pd.DataFrame) -> None:
    name = column.accompanies
    if column.name == f"{name}_partial":
        noise = table.get(f"{name}_noise", table[name] * float("nan"))
        for date in table.index[table[column.name].notna() & (table[name].notna() | noise.isna())]:
            raise InputError(f"{where}, {date}: it needs a value in {name}_noise, and none in {name}. Correct the row.")


def _outliers(column: Column, values: pd.Series) -> list[str]:
    """Far from the periods around it, by their own measure too. A drifting volatility could hide one."""
    around = values.dropna().rolling(13, center=True, min_periods=6)
    gaps = (values.dropna() - around.median()).abs()
    found = gaps[gaps > (_OUTLIER * gaps.rolling(13, center=True, min_periods=6).median()).clip(lower=_OUTLIER)]
    listed = ", ".join(f"{values[date]:.1f} in {date}" for date in found.nlargest(5).index.sort_values())
    words = f"{column.name} has an outlier, over {_OUTLIER} points from the periods around it: {listed}."
    return [f"{words} Check it, and exclude it (--exclude) if it is a one-off."] * bool(len(found))


def check_not_yearly(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """A rise in quarterly inflation is usually followed by a fall, and one in year-on-year inflation by a rise."""
    ranks = table[column.name].diff().round(9).rank()
    pairs = ranks.diff().count()
    if pairs < _RISING_STEPS or ranks.nunique() < 7 or not ranks.autocorr() > max(0.1, 1.2 / pairs**0.5):
        return []
    return [f"{column.name} is as smooth as a year-on-year rate: check it is {column.description}."]


def check_table(
    spec: TableSpec, name: str, table: pd.DataFrame, made: Collection[str] = (), stated: Collection[str] = ()
) -> list[str]:
    """Refuse what cannot be right, and warn of what deserves a second look.

    `made` are the columns made from levels, and `stated` those whose unit the user has vouched for.
    """
    notes = []
    for column in spec.columns:
        if column.name not in table or column.qualifies:
            continue
        values, where = table[column.name], f"{name}, column '{column.name}'"
        _check_count(where, column, values)
        if column.name not in stated:
            _check_unit(where, column, table, column.name in made)
        _check_limits(where, column, table, column.name in made)
        _check_companion(where, column, table)
        if column.check and column.name not in stated:
            notes += column.check(where, column, table)
        if column.of_prices and column.growth_rate:
            notes += _outliers(column, values)
        if column.seasonal_above < float("inf") and (swing := seasonal_range(values)) > column.seasonal_above:
            notes.append(
                f"{column.name} looks not seasonally adjusted: the quarters of the year differ by up to {swing:.1f} "
                "points. Give an adjusted series, or adjust = true under [data.columns]."
            )
        # Prices that fall about as often as they rise have a small rate in any unit.
        still = column.of_prices and (values < 0).sum() > 0.3 * values.count()
        size = values.abs().median()
        if column.name not in stated and not column.doubtful_below * (not still) <= size <= column.doubtful_above:
            word = "small" if size < column.doubtful_below else "large"
            notes.append(f"{column.name} is {word} (median size {size:.2f}): check it is in {column.unit}.")
    return notes
