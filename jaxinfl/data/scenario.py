"""What a user supposes of the future, in words or as a table of paths."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import pandas as pd

from jaxinfl.data.build import build_table
from jaxinfl.data.files.dates import parse_period
from jaxinfl.data.schema import Column, Frequency, TableSpec
from jaxinfl.errors import InputError, unknown

Kind = Literal["level", "difference", "shift"]
MOST_ROWS = 5000
# A short path cannot show its unit as a sample does, so only its range is checked.
_LEVELS = {"unemployment": (0.2, 60), "import_inflation": (-80, 80), "rate": (-10, 80), "inflation": (-50, 900)}
_SHIFTS = (-90, 900)
_STATEMENT = re.compile(
    r"(?P<name>[a-z]\w*) *(?P<verb>[=+-]|(?<= )(?:drifts +)?to(?= )) *(?P<number>-?\d+(?:\.\d+)?) *(?P<percent>%)?"
    r"(?P<dates>(?: +(?:from|in|by|until) +\S+)*)"
)
EXAMPLES = (
    '"import_prices +10% from 2027Q1", "unemployment +1", "inflation = 2.8 in 2027Q1" or "spf_5y to 2.6 by 2028Q4"'
)
log = logging.getLogger("jaxinfl")


class Home(NamedTuple):
    """Where a series that can be given a path stands among the model's cells."""

    column: str
    words: str
    factor: float = 1.0  # from the user's unit to the cells'
    lead: int = 0  # a value stands so many rows before its date
    chained: bool = False  # whether each value's equation has the one before, so that a path can have no gaps
    prices: str | None = None  # the name of the level behind it
    growth: int = 400  # it is so many times that level's log change; or with 0, 100 times its log
    coefficient: str | None = None  # through which it bears on inflation


class Condition(NamedTuple):
    """A difference is from the baseline, in the series' unit. A shift is of the level behind it, in percent."""

    series: str
    kind: Kind
    values: pd.Series  # by date; NaN is left free
    lasts: bool = False  # whether the last value holds from then on
    drifts: pd.Period | None = None  # the date from which the series moves evenly to the first value

    def said(self, home: Home) -> str:
        values, name = self.values.dropna(), home.words
        first, last, x = values.index[0], values.index[-1], float(values.iloc[-1])
        when = f"from {first}" if self.lasts else f"in {first}" + f" to {last}" * (first != last)
        if self.kind == "shift":
            name = str(home.prices).replace("_", " ").capitalize()
        if values.nunique() > 1:
            what = {"level": "values", "difference": "differences from the baseline", "shift": "shifts"}[self.kind]
            return f"{name}: the given {what}, {first} to {last}."
        if self.drifts:
            return f"{name}: a drift from {self.drifts} to {x:g} in {first}" + ", which then holds." * self.lasts
        unit = "%" if self.kind == "shift" else " point" + "s" * (abs(x) != 1)
        size = f"{x:g}" if self.kind == "level" else f"{abs(x):g}{unit} {'below' if x < 0 else 'above'} the baseline"
        return f"{name}: {size} {when}."


def read_conditions(given: Any, homes: Mapping[str, Home], cells: pd.DataFrame, last: pd.Period) -> list[Condition]:
    """From statements, files and DataFrames. `cells` are the run's observations, and `last` its last date."""
    ends = {name: cells[home.column].last_valid_index() for name, home in homes.items()}
    conditions = []
    for item in given if isinstance(given, list | tuple) else [given]:
        is_words = isinstance(item, str) and not os.path.exists(item) and re.search(r"[ =+%]", item)
        if is_words and not re.search(r"\.[a-z]{3,}(#.*)?$", item, re.IGNORECASE):
            found = [_statement(text.strip(), homes, ends, last) for text in item.split(";") if text.strip()]
            where = f"'{item}'"
        else:
            found = list(_paths(item, homes, "M" if last.freqstr == "M" else "Q"))
            where = "The given table" if isinstance(item, pd.DataFrame) else str(item)
        conditions += [_after_data(where, x, homes[x.series], ends[x.series]) for x in found]
    if not conditions:
        raise InputError(f"The scenario is empty. Give a file of paths, or words such as {EXAMPLES}.")
    return conditions


def _after_data(where: str, condition: Condition, home: Home, end: pd.Period) -> Condition:
    series, values = condition.series, condition.values.dropna()
    if values.index[-1] <= end or (condition.drifts or end + 1) <= end:
        raise InputError(f"{where}, column '{series}': the run has data to {end}. Give a path from {end + 1}.")
    low, high = {"level": _LEVELS.get(series), "shift": _SHIFTS}.get(condition.kind) or (-1e9, 1e9)
    for date, x in values[~values.between(low, high)].items():
        hint = f" For a rise in the level, write {home.prices} +10%." * (
            condition.kind == "level" and bool(home.prices)
        )
        raise InputError(f"{where}, column '{series}', {date}: {x:g} is outside {low:g} to {high:g}. Correct it.{hint}")
    if values.index[0] <= end:
        log.warning("The run has data on %s to %s, so the given values up to then are not used.", series, end)
    return condition._replace(values=values.loc[end + 1 :])


def _paths(source: Any, homes: Mapping[str, Home], frequency: Frequency) -> Iterator[Condition]:
    kinds: dict[str, tuple[str, Kind]] = {name: (name, "level") for name in homes}
    kinds |= {f"{name}_difference": (name, "difference") for name in homes}
    kinds |= {f"{home.prices}_shift": (name, "shift") for name, home in homes.items() if home.prices}
    columns = tuple(Column(name, "a path", "its series' unit") for name in dict.fromkeys([*kinds, *_LEVELS]))
    for name, values in build_table(TableSpec(columns, frequency, 0, 1, MOST_ROWS, {}), source).items():
        if name not in kinds:
            raise InputError(
                f"The given column '{name}': this run does not model that series. Give {' or '.join(homes)}."
            )
        yield Condition(*kinds[name], values, lasts=kinds[name][1] == "shift")


def _statement(text: str, homes: Mapping[str, Home], ends: Mapping[str, pd.Period], last: pd.Period) -> Condition:
    if not (found := _STATEMENT.fullmatch(" ".join(text.lower().split()))):
        raise InputError(f"'{text}' is neither a file nor a scenario. Write one as {EXAMPLES}.")
    name, verb, x = found["name"], found["verb"], float(found["number"])
    levels = {home.prices: series for series, home in homes.items() if home.prices}
    if name not in homes and name not in levels:
        raise InputError(f"'{text}': {unknown('series', name, dict.fromkeys([*homes, *levels]))}")
    kind: Kind = "level" if verb not in "+-" else "shift" if found["percent"] else "difference"
    if name not in (levels if kind == "shift" else homes):
        series = levels.get(name, name)
        ways = [
            f"{series} +1 for a point more",
            *[f"{homes[series].prices} +10% for a higher level"] * (series in levels.values()),
        ]
        raise InputError(f"'{text}' could mean two things. Write {', or '.join(ways)}.")
    series, words = levels[name] if kind == "shift" else name, found["dates"].split()
    dates = {word: parse_period(date, last.freqstr[0]) for word, date in zip(words[::2], words[1::2], strict=True)}
    drifts, after = verb.endswith("to"), ends[series] + 1
    allowed = [{"by"}, {"from", "by"}] if drifts else [set(), {"from"}, {"in"}, {"until"}, {"from", "until"}]
    first = dates.get("in", dates.get("from", after if verb == "=" and after >= last else max(after, last + 1)))
    final = dates.get("by", dates.get("until", first))
    if set(dates) not in allowed or 2 * len(dates) < len(words) or not 0 <= (final - first).n < MOST_ROWS:
        raise InputError(f"'{text}': its dates do not fit together. Write a scenario as {EXAMPLES}.")
    if drifts:
        return Condition(series, kind, pd.Series(x, pd.period_range(final, final)), True, first)
    lasts = dates.keys().isdisjoint({"in", "until"}) and (verb != "=" or "from" in dates)
    return Condition(series, kind, pd.Series(-x if verb == "-" else x, pd.period_range(first, final)), lasts)
