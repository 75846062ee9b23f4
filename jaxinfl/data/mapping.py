"""How a model's columns are made from a user's: the run file's [data.columns]."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from numbers import Real
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from jaxinfl.data.files.axis import FORMATS
from jaxinfl.data.files.date_columns import Hints
from jaxinfl.data.files.dates import read_date
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.placeholders import SETTINGS
from jaxinfl.data.files.series import FREQUENCIES
from jaxinfl.data.schema import Column, Note, Sourced, TableSpec
from jaxinfl.data.seasonal import adjusted
from jaxinfl.data.surveys.fixed_event import autoregression, first_weight, years_of
from jaxinfl.data.transforms import combined, gap_free, quarterly_mean
from jaxinfl.data.unfinished import growth_so_far, mean_so_far
from jaxinfl.errors import InputError, unknown

_KEYS = (
    "from",
    "level",
    "per",
    "file",
    "times",
    "adjust",
    "months",
    "calendar",
    "less",
    "unit",
    "where",
    "frequency",
    *SETTINGS,
)
_OF_FILES = ("date", "date_format", "first_date", "decimal")
_UNITS = ("percent", "fraction", "index")
_MONTHS = ("mean", "last")


@dataclass(frozen=True)
class Rule:
    source: str
    level: bool = False
    per: tuple[str, ...] = ()
    times: float = 1.0
    adjust: bool = False
    months: str = "mean"
    file: str | None = None
    next_year: str | None = None  # if the source is a forecast for a calendar year, that for the year after
    less: tuple[str, ...] = ()
    stated: bool = False  # whether the user has said what its unit is
    where: tuple[tuple[str, str], ...] = ()  # keys and their values
    frequency: str | None = None
    dash: str | None = None
    zeros: str | None = None

    def key(self, name: str) -> str:
        """Of one of its sources: the same column may be read in two ways."""
        ways = (*self.where, self.frequency, self.dash, self.zeros, self.months == "last")
        return label(name) + f" {ways}" * any(ways)

    @property
    def sources(self) -> tuple[str, ...]:
        return self.source, *self.per, *self.less, *filter(None, [self.next_year])


@dataclass(frozen=True)
class ColumnMap:
    """A rule of `None` leaves the column out."""

    rules: Mapping[str, Rule | None] = field(default_factory=dict)
    hints: Hints = field(default_factory=Hints)

    def __bool__(self) -> bool:
        return bool(self.rules or self.hints.date)

    @property
    def sources(self) -> list[str]:
        """The user's columns that the rules name."""
        return [name for rule in self.rules.values() if rule for name in rule.sources]

    def rule(self, name: str) -> Rule | None:
        """Without a rule, a column is the user's of that name, unless a rule has another use for that one."""
        taken = any(rule and label(rule.source) == name for rule in self.rules.values())
        return self.rules.get(name, None if taken else Rule(name))

    @property
    def levels(self) -> list[str]:
        """The model's columns that are made from one."""
        return [name for name, rule in self.rules.items() if rule and rule.level]

    @property
    def stated(self) -> list[str]:
        return [name for name, rule in self.rules.items() if rule and rule.stated]


def column_map(spec: TableSpec, settings: Any) -> ColumnMap:
    """From the form of a run file."""
    if not isinstance(settings, Mapping):
        raise InputError(f'columns is {settings!r}. Give a table of columns, such as inflation = {{ level = "CPI" }}.')
    columns = {column.name: column for column in spec.columns}
    for name in settings:
        if name not in _OF_FILES and name not in columns:
            error = unknown("column", str(name), [*_OF_FILES, *columns])
            raise InputError(f"{error} The model's name goes on the left.")
    rules = {name: _rule(columns[name], value) for name, value in settings.items() if name not in _OF_FILES}
    return ColumnMap(rules, hints_of(*map(settings.get, _OF_FILES)))


def hints_of(date: Any, form: Any, first: Any, decimal: Any) -> Hints:
    if not isinstance(date, str | None):
        raise InputError(f"columns.date is {date!r}. Give the name of the column of dates, in quotes.")
    if form is not None and form not in FORMATS and not (isinstance(form, str) and form in available_timezones()):
        raise InputError(
            f'date_format is {form!r}. Give {", ".join(map(repr, FORMATS))}, or a zone such as "Asia/Tokyo".'
        )
    if first is not None and read_date(first) is None:
        raise InputError(f"first_date is {first!r}. Give a quarter or a month, as 1999Q1 or 1999-01.")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {decimal!r}. Give "." or ",".')
    return Hints(date, form, first and read_date(first), decimal)


def _rule(column: Column, setting: Any) -> Rule | None:
    where = f"columns.{column.name}"
    if setting is False and not column.required:
        return None
    setting = {"from": setting} if isinstance(setting, str) else setting
    if not isinstance(setting, Mapping):
        raise InputError(f'{where} is {setting!r}. Give a column\'s name, or a table such as {{ level = "CPI" }}.')
    for key in setting:
        if key not in _KEYS:
            raise unknown(f"key of {where},", str(key), _KEYS)
    if "calendar" in setting:
        return _calendar_rule(column, setting)
    unit, per, less = setting.get("unit"), _listed(setting.get("per", [])), _listed(setting.get("less", []))
    level = "level" in setting or unit == "index"
    names = [setting.get("level", setting.get("from", column.name)), *per, *less]
    times, adjust, months = setting.get("times", 1), setting.get("adjust", False), setting.get("months", "mean")
    keys = setting.get("where", {})
    is_factor = isinstance(times, Real) and not isinstance(times, bool) and isfinite(times) and times != 0
    for wrong, text in (
        (not all(isinstance(name, str) and name for name in names), "from, level, per and less take columns' names"),
        (not isinstance(setting.get("file", ""), str), "file takes the name of one of the data's files"),
        (
            "level" in setting and "from" in setting,
            "give from for a rate, or level for an index or an amount, and not both",
        ),
        (level and not column.from_level, f"it is not made from a level. Give from, in {column.unit}"),
        (len(set(map(label, names))) < len(names), "a column would be divided by itself. Rename one in its file"),
        (unit not in (None, *_UNITS), f'unit is {unit!r}. Give "percent", "fraction" or "index"'),
        (level and unit in _UNITS[:2], 'the unit of a level is "index"'),
        (less and level, "less is subtracted from a rate, so it goes with from"),
        (per and not level, "per divides a level, so it goes with level"),
        (level and "times" in setting, "a level's unit does not matter, so leave times out"),
        (not is_factor, f"times is {times!r}. Give a number other than 0"),
        (not isinstance(adjust, bool), f"adjust is {adjust!r}. Give true or false"),
        (months not in _MONTHS, f'months is {months!r}. Give "mean" or "last"'),
        (
            not isinstance(keys, Mapping) or not all(isinstance(x, str | int) for x in keys.values()),
            'where takes keys and their values, as in { geo = "DE" }',
        ),
        *(
            (
                setting.get(key) not in (None, *words),
                f"{key} is {setting.get(key)!r}. Give {' or '.join(map(repr, words))}",
            )
            for key, words in (SETTINGS | {"frequency": (*FREQUENCIES.values(), "weekly")}).items()
        ),
    ):
        if wrong:
            raise InputError(f"{where}: {text}.")
    times = float(times) * (100 if unit == "fraction" else 1)
    rule = Rule(names[0], level, per, times, adjust, months, setting.get("file"), less=less, stated=bool(unit))
    ways: dict[str, Any] = {key: setting.get(key) for key in ("frequency", *SETTINGS)}
    return replace(rule, where=tuple((str(key), str(value)) for key, value in keys.items()), **ways)


def _listed(names: Any) -> tuple[Any, ...]:
    return tuple(names) if isinstance(names, list | tuple) else (names,)


def _calendar_rule(column: Column, setting: Mapping[str, Any]) -> Rule:
    where, names = f"columns.{column.name}", setting["calendar"]
    if not column.window:
        raise InputError(f"{where}: it is not made from forecasts for calendar years. Give from, in {column.unit}.")
    if len(setting) > 1:
        raise InputError(f"{where}: calendar goes with no other key.")
    named = isinstance(names, list | tuple) and all(isinstance(name, str) and name for name in names)
    if not named or len(names) != 2 or label(names[0]) == label(names[1]):
        raise InputError(f"{where}: calendar takes two columns' names: the forecasts for {years_of(column.window)}.")
    return Rule(names[0], next_year=names[1])


def made_rolling(
    spec: TableSpec, column: Column, parts: list[Sourced], inflation: pd.Series, end: pd.Period | None
) -> Sourced:
    """A survey's column from its forecasts for two calendar years."""
    assert column.window
    first, second = (_prepared(spec, column, Rule(""), part, end) for part in parts)
    root = autoregression(inflation)
    weights = [first_weight(column.window, quarter, root) for quarter in range(1, 5)]
    values = second.values + (first.values - second.values).pipe(lambda x: x * np.take(weights, x.index.quarter - 1))
    note = Note(
        f"{column.name} is a weighted mean of the forecasts for {years_of(column.window)}. From the first quarter to "
        f"the fourth, the weights on the former are {', '.join(f'{x:z.2f}' for x in weights)}: the best if inflation "
        f"is an AR(1) with the root {root:.2f}, which it has up to {inflation.last_valid_index()}."
    )
    text = f"Rolling horizon from: {first.description}, and {second.description}"
    return combined(text, values, replace(first, notes=(*first.notes, note)), second)


def made(spec: TableSpec, column: Column, rule: Rule, parts: list[Sourced], end: pd.Period | None) -> Sourced:
    """A model's column from the rule's source and its divisors. Nothing after `end` bears on it."""
    first, *below = (_prepared(spec, column, rule, part, end) for part in parts)
    if not rule.level:
        text = ", less ".join(x.description for x in (first, *below)) + f", times {rule.times:g}" * (rule.times != 1)
        rate = combined(text, (first.values - sum(part.values for part in below)) * rule.times, first, *below)
        so_far = None if below or first.unfinished is None else first.unfinished * [rule.times, abs(rule.times)]
        return replace(rate, unfinished=so_far, histograms=parts[0].histograms * (rule.times == 1))
    assert column.from_level
    logs = gap_free(np.log(first.values) - sum(np.log(part.values) for part in below))
    values = column.from_level.scale * (logs.diff(column.from_level.lag) if column.from_level.lag else logs)
    text = f"{column.from_level} of: {', divided by '.join(part.description for part in (first, *below))}"
    doubts = () if rule.stated else _doubts(column, first.values)
    growth = combined(text, values, replace(first, notes=first.notes + doubts), *below)
    return replace(growth, unfinished=None if below else first.unfinished)


def _doubts(column: Column, level: pd.Series) -> tuple[Note, ...]:
    """Of a level that may be a rate of change or a log already. Prices in Japan have looked like either."""
    steps = (400 if level.index.freqstr[0] == "Q" else 1200) * np.log(level).diff()  # annualised percent
    middle, of_prices = level.median(), column.name.startswith(("inflation", "pinf"))
    if of_prices and steps.mean() < 0.5 and (99 < middle < 140 or 0.99 < middle < 1.4):
        doubt = f"stays near {middle:.3g}, as an index on the year or month before does. It must have a fixed base"
    elif of_prices and 2 < level.min() < level.max() < 7:
        doubt = "has the size of a log. It must be the index itself"
    elif column.name != "labobs" and steps.abs().quantile(0.75) < 0.8:
        doubt = "barely moves, like a log. It must be the level itself"
    else:
        return ()
    return (Note(f"The level behind {column.name} {doubt}.", is_warning=True),)


def _prepared(spec: TableSpec, column: Column, rule: Rule, series: Sourced, end: pd.Period | None) -> Sourced:
    """Adjusted if asked, and at the model's frequency."""
    values, text, notes = series.values, series.description, series.notes
    if values.index.freqstr[0] == "Q" and spec.frequency == "M":
        raise InputError(f"{text} is quarterly, and this model needs months. Give one row for each month.")
    if end is not None and (rule.level or rule.adjust):
        values = values.loc[: end.asfreq(values.index.freq, "end")]
    if rule.level and (values <= 0).any():
        date = (values <= 0).idxmax()
        raise InputError(
            f"{text}, {date}: {values[date]:g} has no logarithm. If the column is a rate, give it as from and not as "
            "level; if the value is missing, leave the cell empty."
        )
    monthly = values.index.freqstr[0] != spec.frequency
    if monthly and not (values.groupby(values.index.asfreq("Q")).count() > 1).any():
        notes += (Note(f"{column.name} has at most one value a quarter, which is taken as the quarter's."),)
        values, monthly = quarterly_mean(values, every_month=False), False
    if rule.adjust:
        steady = adjusted(
            text, np.log(values) if rule.level else values, persistent=rule.level or not column.growth_rate
        )
        values, text = np.exp(steady) if rule.level else steady, f"{text}, seasonally adjusted by STL"
    so_far = None if rule.level else series.unfinished
    if monthly and rule.months == "mean" and f"{column.name}_noise" in spec.names:
        so_far = growth_so_far(values) if rule.level else mean_so_far(values, last_only=column.every_month)
    if monthly and rule.months == "last":
        values, how = quarterly_mean(values[values.index.month % 3 == 0], every_month=False), "its last month"
    elif monthly and (rule.level or column.every_month):
        partial = (gap_free(values).groupby(lambda month: month.asfreq("Q")).count().iloc[1:-1] % 3 > 0).sum()
        values, how = quarterly_mean(values), "the mean of its three months, and missing unless all are there"
        how += f", which loses {partial} that have one or two" * bool(partial)
    elif monthly:
        values, how = quarterly_mean(values, every_month=False), "the mean of the months that have a value"
    if monthly:
        notes += (Note(f"{'The level behind ' * rule.level}{column.name} is monthly: a quarter is {how}."),)
    return Sourced(values, text, series.files, notes, so_far)
