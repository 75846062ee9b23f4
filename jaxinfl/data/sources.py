"""From a set, a file or a DataFrame, and any added to it, to the whole history of each of a model's columns."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxinfl.data.checks import constant_value
from jaxinfl.data.fetch import folder_for
from jaxinfl.data.grid import label
from jaxinfl.data.mapping import ColumnMap, Rule, made
from jaxinfl.data.schema import Recipe, Sourced, TableSpec
from jaxinfl.data.user import Reader, Supplied
from jaxinfl.errors import InputError, unknown

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | pd.DataFrame


@dataclass(frozen=True)
class Loaded:
    """`own` names the columns that come from the first source, and so set the sample."""

    name: str
    columns: Mapping[str, Sourced]
    own: list[str]
    rows: pd.PeriodIndex | None
    """Of a table that is ready as it stands. It keeps every one, so that a built table reads back as it is."""
    recipe: Recipe | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    earlier: Mapping[str, Any] = field(default_factory=dict)  # the `attrs` of a table that was built before


def load(
    spec: TableSpec,
    source: Source,
    added: Iterable[Source],
    columns: ColumnMap,
    end: pd.Period | None,
    data_dir: PathLike | None,
) -> Loaded:
    """A later source's column takes the place of an earlier one's with that name."""
    reader = Reader(spec, columns)
    recipe = spec.sets.get(source.lower()) if isinstance(source, str) else None
    others = [_read(reader, item) for item in added]
    notes: list[str] = []
    warnings: list[str] = []
    if recipe:
        folder, notes, warnings = folder_for(recipe, data_dir)
        first = Supplied(f"Data set '{source}'", dict(recipe.build(folder)), [])
    elif isinstance(source, str) and not os.path.exists(source) and not Path(source).suffix and os.sep not in source:
        raise InputError(f"{unknown('data set', source, spec.sets)} Or give the path of a file.")
    else:
        first = _read(reader, source)
    earlier = _earlier(source)
    pool = _described(first.series, earlier)
    for item in (first, *others):
        if item.unused:
            more = f" and {len(item.unused) - 12} more" if len(item.unused) > 12 else ""
            notes.append(f"{item.name} has columns that are not used: {', '.join(item.unused[:12])}{more}.")
        if item is not first:
            notes += [f"{name} is taken from {item.name}." for name in item.series if name in pool]
            pool |= item.series

    name = " with ".join(item.name for item in (first, *others))
    for wanted in columns.sources:
        if label(wanted) not in pool:
            there = [*pool, *(other for item in (first, *others) for other in item.unused)]
            raise InputError(f"{name}: {unknown('column', wanted, there)} Correct it under [data.columns].")
    rules = {key: rule for key in spec.names if (rule := columns.rule(key)) and label(rule.source) in pool}
    series = _columns(spec, name, rules, pool, end)
    own = [key for key, rule in rules.items() if label(rule.source) in first.series]
    if not own:
        raise InputError(f"{first.name} gives none of the model's columns. Give it as an added file, or leave it out.")
    rows = first.series[label(rules[own[0]].source)].values.index
    ready = rows.freqstr[0] == spec.frequency and set(spec.required) <= set(own)
    ready = ready and not recipe and not any(rule.level for rule in rules.values())
    return Loaded(name, series, own, rows if ready else None, recipe, notes, warnings, earlier)


def _read(reader: Reader, source: Source) -> Supplied:
    if isinstance(source, pd.DataFrame):
        return reader.frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The data are a {type(source).__name__}. Give a set's name, a file or a DataFrame.")
    return reader.file(Path(os.path.expanduser(source)))


def _columns(
    spec: TableSpec, name: str, rules: Mapping[str, Rule], pool: Mapping[str, Sourced], end: pd.Period | None
) -> dict[str, Sourced]:
    series = {}
    for column in spec.columns:
        if column.name in rules:
            series[column.name] = item = made(spec, column, rules[column.name], pool, end)
            if column.qualifies:
                value = constant_value(name, column, item.values)
                series[column.name] = replace(item, values=pd.Series(value, item.values.index))
        elif column.required:
            raise InputError(f"{name} has no column '{column.name}'. Add it: {column.description}, in {column.unit}.")
    return series


def _earlier(source: Source) -> dict[str, Any]:
    attrs = source.attrs if isinstance(source, pd.DataFrame) else {}
    found = {name: attrs.get(name) for name in ("sources", "notes", "warnings")}
    return found if all(isinstance(items, list) for items in found.values()) else {}


def _described(series: Mapping[str, Sourced], earlier: Mapping[str, Any]) -> dict[str, Sourced]:
    """With the descriptions and the files that they had in an earlier table."""
    series = dict(series)
    for entry in earlier.get("sources", []):
        match entry:
            case {"column": str(name), "description": str(text), "files": list(files)} if name in series:
                series[name] = replace(series[name], description=text, files=tuple(files))
    return series
