"""From a set, a file or a DataFrame, and any added to it, to the whole history of each of a model's columns."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import reduce
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxinfl.data.checks import constant_value
from jaxinfl.data.downloads.fetch import folder_for
from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.user import Reader, Supplied
from jaxinfl.data.indices import other_indices
from jaxinfl.data.mapping import ColumnMap, Rule, made, made_rolling
from jaxinfl.data.schema import Column, Recipe, Sourced, TableSpec, Unnamed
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
    """Of a table that is ready as it stands. It keeps them, so that a built table reads back as it is."""
    recipe: Recipe | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    earlier: Mapping[str, Any] = field(default_factory=dict)  # the `attrs` of a table that was built before


@dataclass(frozen=True)
class Read:
    """The sources as they were read, which is the same wherever a sample ends."""

    supplied: list[Supplied]
    recipe: Recipe | None
    notes: list[str]
    warnings: list[str]
    earlier: Mapping[str, Any]
    whole: bool = False  # whether even empty first rows are kept


def read(
    spec: TableSpec, source: Source, added: Iterable[Source], columns: ColumnMap, data_dir: PathLike | None
) -> Read:
    reader = Reader(spec, columns)
    if isinstance(source, Unnamed) and spec.by_row and (spec.datafile or source not in spec.sets):
        source = _own_file(spec.datafile)
    recipe = spec.sets.get(source.lower()) if isinstance(source, str) else None
    others = [_read(reader, _located(item, data_dir)) for item in added]
    notes: list[str] = []
    warnings: list[str] = []
    if recipe:
        folder, notes, warnings = folder_for(recipe, data_dir)
        built = dict(recipe.build(folder))
        first = Supplied(f"Data set '{source}'", built, list(built))
    elif isinstance(source, str) and not os.path.exists(source) and not Path(source).suffix and os.sep not in source:
        raise InputError(f"{unknown('data set', source, spec.sets)} Or give the path of a file.")
    else:
        first = _read(reader, _located(source, data_dir))
    earlier = _earlier(source)
    return Read([replace(first, series=_described(first.series, earlier)), *others], recipe, notes, warnings, earlier)


def _own_file(path: str | None) -> str:
    if not path:
        raise InputError("The model's file names no datafile. Give the data (--data).")
    if path.endswith(".*") or not os.path.isfile(path):
        raise InputError(f"The datafile {path} is not there, or is there in several formats. Name the data (--data).")
    return path


def load(spec: TableSpec, sources: Read, columns: ColumnMap, end: pd.Period | None, early: bool = False) -> Loaded:
    """Nothing after `end` bears on the columns that are made here. If it is `early`, `end` has only just begun."""
    supplied, first, recipe = sources.supplied, sources.supplied[0], sources.recipe
    notes, warnings = list(sources.notes), list(sources.warnings)
    name = " with ".join(item.name for item in supplied)
    written = dict.fromkeys(text for item in supplied for text in item.names)
    for wanted in (*columns.sources, *filter(None, [columns.hints.date])):
        if label(wanted) not in map(label, written):
            raise InputError(f"{name}: {unknown('column', wanted, written)} Correct it under [data.columns].")
    for item in supplied:
        if item.unused:
            more = f" and {len(item.unused) - 12} more" if len(item.unused) > 12 else ""
            notes.append(f"{item.name} has columns that are not used: {', '.join(item.unused[:12])}{more}.")

    series: dict[str, Sourced] = {}
    homes: dict[str, int] = {}
    for column in spec.columns:
        rule = columns.rule(column.name)
        home = _home(supplied, column.name, rule, rule.source, rule.file) if rule else None
        if (parent := column.accompanies) and (home is None or home < homes.get(parent, len(supplied))):
            so_far = series[parent].unfinished if rule and parent in series else None
            if so_far is not None:
                values = so_far[column.name.removeprefix(f"{parent}_")]
                series[column.name] = Sourced(values, column.description.capitalize(), series[parent].files)
                homes[column.name] = homes[parent]
            continue
        if home is not None and (its := column.qualifies) and its in supplied[home].series and home < homes.get(its, 0):
            notes.append(f"{column.name} is left out with the {column.qualifies} that it described. Add your own.")
            continue
        if not rule or home is None or (column.qualifies and column.qualifies not in series):
            if column.required:
                raise InputError(
                    f"{name} has no column '{column.name}'. Add it: {column.description}, in {column.unit}."
                )
            continue
        parts, homes[column.name] = _parts(supplied, home, rule), home
        parts = [_inflation(spec, column, part, end) if part.unadjusted else part for part in parts]
        if end and early and column.early:
            parts = [_first_month(part, end) for part in parts]
        if rule.next_year:
            known = series["inflation"].values.loc[: end - 1 if end and early else end]
            series[column.name] = made_rolling(spec, column, parts, known, end)
        else:
            series[column.name] = made(spec, column, rule, parts, end)
        if column.qualifies and (other := columns.rule(column.qualifies)) and other.next_year:
            raise InputError(
                f"{column.qualifies} is made from calendar years, and has no lead. Leave out {column.name}."
            )
        if rule.source == column.name and any(column.name in item.series for item in supplied[:home]):
            notes.append(f"{column.name} is taken from {supplied[home].name}.")
        if column.qualifies:
            value = constant_value(name, column, series[column.name].values)
            values = pd.Series(value, series[column.qualifies].values.index)
            series[column.name] = replace(series[column.name], values=values)

    if not (own := [key for key in series if homes[key] == 0 or key in first.series]):
        raise InputError(f"{first.name} gives none of the model's columns. Give it as an added file, or leave it out.")
    warnings += other_indices(series, {name: homes[name] == 0 and bool(recipe) for name in series})
    rows = reduce(_spanning, (x.values.index for x in first.series.values()))
    ready = not recipe and rows.freqstr[0] == spec.frequency and set(spec.required) <= set(own)
    ready = ready and not columns.levels
    starts = (x.values.first_valid_index() for x in first.series.values() if x.values.count())
    filled = min((date.asfreq(rows.freqstr, "start") for date in starts), default=rows[0])  # whatever their frequencies
    if (
        ready
        and not (sources.whole or first.whole or sources.earlier.get("sources"))
        and rows[0] < filled - spec.presample
    ):
        notes.append(f"{first.name} is empty before {filled}. Without a start, those rows are left out.")
        rows = rows[rows >= filled]
    return Loaded(name, series, own, rows if ready else None, recipe, notes, warnings, sources.earlier)


def _spanning(one: pd.PeriodIndex, other: pd.PeriodIndex) -> pd.PeriodIndex:
    """In months, if either is."""
    if one.freq != other.freq or not len(one) or not len(other):
        return one if one.freqstr == "M" else other
    return pd.period_range(min(one[0], other[0]), max(one[-1], other[-1]))


def _inflation(spec: TableSpec, column: Column, index: Sourced, end: pd.Period | None) -> Sourced:
    growth = made(spec, column, Rule(column.name, level=True, adjust=True, stated=True), [index], end)
    return replace(growth, description=index.description)


def _first_month(series: Sourced, quarter: pd.Period) -> Sourced:
    """Up to the quarter's first value."""
    values = series.values.dropna()
    own = values.index[values.index.asfreq("Q") == quarter]
    return replace(series, values=series.values.loc[: own[0]]) if len(own) else series


def _home(supplied: list[Supplied], column: str, rule: Rule, name: str, file: str | None) -> int | None:
    """Which source gives the series `name`. Under the model's own name, a later one takes an earlier one's place."""
    homes = [i for i, item in enumerate(supplied) if _key(item, rule, name)]
    if file is not None:
        ending = Path(file).parts
        if not (named := [i for i, item in enumerate(supplied) if item.path.parts[-len(ending) :] == ending]):
            raise InputError(f"columns.{column}: {unknown('file', file, [item.name for item in supplied])}")
        if not (homes := [i for i in homes if i in named]):
            raise InputError(f"columns.{column}: {file} has no column '{name}'. Correct the one or the other.")
    if len(homes) > 1 and label(name) != column:
        one, other = (supplied[i].name for i in homes[:2])
        if one == other:
            one, other = (Path(*supplied[i].path.parts[-2:]).as_posix() for i in homes[:2])
        raise InputError(
            f"columns.{column}: both {one} and {other} have a column '{name}'. Rename one, or say which is meant, "
            f'as in file = "{one}".'
        )
    return homes[-1] if homes else None


def _parts(supplied: list[Supplied], home: int, rule: Rule) -> list[Sourced]:
    """The rule's source and its divisors, which are sought beside the source first."""
    parts = []
    for name in rule.sources:
        found = home if _key(supplied[home], rule, name) else _home(supplied, "per", rule, name, None)
        if found is None:
            raise InputError(
                f"'{name}' is a column of dates, and cannot be divided by. Correct it under [data.columns]."
            )
        parts.append(supplied[found].series[_key(supplied[found], rule, name)])
    return parts


def _key(item: Supplied, rule: Rule, name: str) -> str:
    """Empty if it lacks that series. A named set's go by their labels alone."""
    return next((key for key in (rule.key(name), label(name) * (not item.path.name)) if key in item.series), "")


def _located(source: Source, data_dir: PathLike | None) -> Source:
    """Of a name with a *, the last file that fits: where it points, or else at any depth in the data folder."""
    if not isinstance(source, str | os.PathLike) or "*" not in (path := Path(source).expanduser()).name:
        return source
    (pattern, mark, sheet), root = path.name.partition("#"), data_dir or os.environ.get("JAXINFL_DATA_DIR")
    found = [x for x in path.parent.glob("*") if fnmatch(x.name, pattern)]
    found = found or (DataFolder(root).find(Publication(pattern, (pattern,), Path.exists)) if root else [])
    if not found:
        raise InputError(f"No file is named like {path}. Save it there, or name its folder with --data-dir.")
    return f"{max(found, key=lambda x: x.name)}{mark}{sheet}"


def _read(reader: Reader, source: Source) -> Supplied:
    if isinstance(source, pd.DataFrame):
        return reader.frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The data are a {type(source).__name__}. Give a set's name, a file or a DataFrame.")
    return reader.file(Path(os.path.expanduser(source)))


def _earlier(source: Source) -> dict[str, Any]:
    attrs = source.attrs if isinstance(source, pd.DataFrame) else {}
    found = {name: attrs.get(name) for name in ("sources", "notes", "warnings")}
    whole = all(isinstance(items, list) for items in found.values())
    return (found if whole else {}) | {"stated": list(attrs.get("stated", ()))}


def _described(series: Mapping[str, Sourced], earlier: Mapping[str, Any]) -> dict[str, Sourced]:
    """With the descriptions and the files that they had in an earlier table."""
    series = dict(series)
    for entry in earlier.get("sources", []):
        match entry:
            case {"column": str(name), "description": str(text), "files": list(files)} if name in series:
                series[name] = replace(
                    series[name], description=text, files=tuple(files), histograms=str(entry.get("histograms", ""))
                )
    return series
