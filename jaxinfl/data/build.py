"""From a source to the table that a model sees, and from that table to CSV."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from jaxinfl._files import digest_of
from jaxinfl.data import window
from jaxinfl.data.checks import check_table
from jaxinfl.data.files import rows
from jaxinfl.data.files.dates import parse_period
from jaxinfl.data.files.user import KEPT
from jaxinfl.data.mapping import ColumnMap, column_map
from jaxinfl.data.schema import Sourced, TableSpec
from jaxinfl.data.sources import Loaded, PathLike, Read, Source, load, read
from jaxinfl.errors import InputError

ALL = "all"  # as a start: the whole of a set, in place of its usual sample
Builder = Callable[..., pd.DataFrame]


def _history(loaded: Loaded) -> pd.DataFrame:
    data = pd.DataFrame({name: series.values for name, series in loaded.columns.items()})
    if data.empty:
        raise InputError(f"{loaded.name} has no value in the sample. Widen the sample.")
    return data.reindex(pd.period_range(data.index.min(), data.index.max())).astype("float64")


def _default_span(
    spec: TableSpec, loaded: Loaded, data: pd.DataFrame, final: pd.Period | None
) -> tuple[pd.Period, pd.Period]:
    if loaded.rows is not None:
        return loaded.rows[0], loaded.rows[-1]
    own = data[loaded.own].dropna(how="all").index
    first, last = window.observed_span(spec, data.loc[own[0] : own[-1]] if len(own) else data)
    if loaded.recipe and loaded.recipe.start:
        first = max(first, parse_period(loaded.recipe.start, spec.frequency) - spec.presample)
    if loaded.recipe and loaded.recipe.usual_start:
        usual = parse_period(loaded.recipe.usual_start, spec.frequency) - spec.presample
        first = max(first, usual) if (final or last) >= usual + spec.min_rows - 1 else first
    return first, last


def _drop_empty(spec: TableSpec, table: pd.DataFrame, too_short: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """Leave a qualifier only beside the values it qualifies, and drop empty or `too_short` optional columns."""
    notes = []
    for column in (column for column in spec.columns if column.name in table):
        if column.accompanies and column.accompanies not in table:
            table = table.assign(**{column.name: float("nan")})
        if column.qualifies:
            present = table.reindex(columns=[column.qualifies]).iloc[:, 0].notna()
            table = table.assign(**{column.name: table[column.name].where(present)})
        count = table[column.name].count()
        if not column.required and count < (column.min_observed if too_short else 1):
            table = table.drop(columns=column.name)
            if column.is_series:
                span = f"{table.index[0]} to {table.index[-1]}"
                values = f"only {count} of the {column.min_observed} values needed" if count else "no value"
                notes.append(f"{column.name} has {values} from {span} and is left out.")
    return table, notes


def _source_entry(name: str, series: Sourced, values: pd.Series) -> dict[str, object]:
    return {
        "column": name,
        "description": series.description,
        "files": list(series.files),
        "first": str(values.first_valid_index()),
        "last": str(values.last_valid_index()),
    } | ({"histograms": series.histograms} if series.histograms else {})


def build_table(
    spec: TableSpec,
    source: Source,
    *,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    exclude: Iterable[str] = (),
    add: Source | Iterable[Source] = (),
    columns: Mapping[str, Any] | None = None,
    data_dir: PathLike | None = None,
    next_survey: bool = False,
) -> pd.DataFrame:
    """The table that a model sees: float64 columns on a gap-free PeriodIndex named `date`.

    `source` is the name of one of the spec's sets, a CSV or xlsx file, or a DataFrame. `start` is the
    first scored period, and `spec.presample` rows come before it. Without `start` and `end`, a user's
    table at the model's frequency keeps every dated row from its first value on; any other
    source runs from the first rows
    that have the required columns (or a set's own start, if later) to the last with any value.
    `exclude` holds spans, "P" or "P:P", that become missing, as do later cells that describe them.
    `add` holds files or DataFrames with further columns, which do not lengthen the sample.
    `columns` says how the model's columns are made from the user's, in the form of a run file.
    `attrs["sources"]` and `attrs["notes"]` say where the numbers came from, and `attrs["warnings"]` what to doubt.
    """
    final = None if end is None else parse_period(end, spec.frequency)
    _check_order(_start(spec, start), final)
    build = table_builder(spec, source, start=start, exclude=exclude, add=add, columns=columns, data_dir=data_dir)
    if not next_survey:
        return build(final)
    if not any(column.early for column in spec.columns):
        raise InputError("This model's surveys have their own dates, so --next-survey does not apply. Leave it out.")
    table = build(final)
    last = table[[x.name for x in spec.columns if x.name in table and not x.early]].last_valid_index()
    return with_next_survey(spec, build, table.loc[:last], first_month=final is not None)


def with_next_survey(spec: TableSpec, build: Builder, table: pd.DataFrame, first_month: bool = True) -> pd.DataFrame:
    """With a further row that has only the early columns, as they stood after its `first_month` or as they stand."""
    date = table.index[-1] + 1
    ahead = build(date, early=first_month)
    early = [x.name for x in spec.columns if x.early and x.name in ahead and (x.accompanies or x.name) in table]
    row = ahead[early].iloc[-1:].dropna(axis=1)
    longer = pd.concat([table, row])
    longer = longer[[name for name in spec.names if name in longer]]
    entries = {x["column"]: x for x in (*ahead.attrs["sources"], *table.attrs["sources"])}
    said = f"The surveys of {date} are used too." if row.size else f"There is no survey of {date} to add."
    longer.attrs = table.attrs | {
        "sources": [entries[name] | {"last": str(longer[name].last_valid_index())} for name in longer],
        "notes": list(dict.fromkeys([*table.attrs["notes"], said, *window.unfinished_notes(longer)])),
    }
    return longer


def table_builder(
    spec: TableSpec,
    source: Source,
    *,
    start: str | pd.Period | None = None,
    exclude: Iterable[str] = (),
    add: Source | Iterable[Source] = (),
    columns: Mapping[str, Any] | None = None,
    data_dir: PathLike | None = None,
) -> Builder:
    """`build_table` as a function of the end, and of whether it is `early` in that period. The files are read once."""
    scored = _start(spec, start)
    spans = [exclude] if isinstance(exclude, str | pd.Period) else list(exclude or ())
    added = [add] if isinstance(add, str | os.PathLike | pd.DataFrame) else add or ()
    mapping = column_map(spec, {} if columns is None else columns)
    given = read(spec, source, added, mapping, data_dir)
    given = replace(given, whole=start is not None)
    if given.recipe and start is not None:
        given = replace(given, recipe=replace(given.recipe, usual_start=None, pandemic=False))
    return partial(_built, spec, given, mapping, spans, scored)


def _start(spec: TableSpec, start: str | pd.Period | None) -> pd.Period | None:
    return None if start is None or start == ALL else parse_period(start, spec.frequency)


def _check_order(start: pd.Period | None, end: pd.Period | None) -> None:
    if start is not None and end is not None and start > end:
        raise InputError(f"The start, {start}, is after the end, {end}. Give the earlier as the start.")


def _built(
    spec: TableSpec,
    given: Read,
    mapping: ColumnMap,
    spans: list[str],
    scored: pd.Period | None,
    final: pd.Period | None,
    early: bool = False,
) -> pd.DataFrame:
    _check_order(scored, final)
    loaded = load(spec, given, mapping, final, early)
    data = _history(loaded)
    (first, last), cut = _default_span(spec, loaded, data, final), list[str]()
    if spec.by_row and not (loaded.recipe or given.whole or loaded.earlier.get("sources")):
        first, last, cut = rows.used(loaded.name, pd.period_range(first, last), spec.by_row)
    index = window.periods(
        spec,
        loaded.name,
        first if scored is None else scored - spec.presample,
        last if final is None else final,
    )
    table = data.reindex(index)
    usual = loaded.recipe and loaded.recipe.pandemic and index[0].year < 2020 <= index[-1].year
    if usual := usual and window.spares_pandemic(spans, spec.frequency):
        spans = [*spans, window.PANDEMIC]
    skip, exclusions = window.excluded(spec, table, spans)
    exclusions += ["2020 is left out of this set's usual sample. Any --start keeps it, and 'all' is one."] * bool(usual)
    table, dropped = _drop_empty(spec, table.mask(skip), loaded.recipe is not None)
    if table.columns.empty:
        raise InputError(f"{loaded.name} has too few values from {index[0]} to {index[-1]}. Widen the sample.")
    for column in spec.columns:
        if column.name in table and column.name in mapping.levels and column.from_level and column.from_level.centred:
            table[column.name] -= table[column.name].mean()
    stated = [name for name in table if name in (*mapping.stated, *loaded.earlier.get("stated", ()))]
    doubts = check_table(spec, loaded.name, table, mapping.levels, stated)

    shown = [
        note
        for name in table
        for note in loaded.columns[name].notes
        if note.period is None or note.period in index[~skip[name]]
    ]
    origins = [note.text for note in shown if not note.is_warning]
    doubts += [note.text for note in shown if note.is_warning]
    sources = [_source_entry(name, loaded.columns[name], table[name]) for name in table]
    stale = window.stale(spec, data[list(table)], final) if loaded.recipe and loaded.recipe.current else []
    # A built table that comes back unchanged has its edges described already, exclusions allowed for.
    unchanged = loaded.earlier.get("sources") == sources and table.equals(_drop_empty(spec, data)[0])
    edges = [] if unchanged and loaded.earlier["notes"] else window.edge_notes(spec, table, skip)
    notes = [*map(str, loaded.earlier.get("notes", [])), *loaded.notes, *cut, *origins, *exclusions, *dropped, *edges]
    notes += window.unfinished_notes(table)
    # Doubts of a column's values start with its name, and are judged afresh.
    lasting = [text for text in map(str, loaded.earlier.get("warnings", [])) if not text.startswith(tuple(table))]
    table.attrs = {
        "sources": sources,
        "notes": list(dict.fromkeys(notes)),
        "warnings": list(dict.fromkeys(lasting * unchanged + loaded.warnings + stale + doubts)),
    } | ({"stated": stated} if stated else {})
    return table


def table_digest(table: pd.DataFrame) -> str:
    return digest_of([list(table), [str(date) for date in table.index], table.to_numpy().tolist()])


def write_table(table: pd.DataFrame, presample: int) -> str:
    """A built table as CSV text that reads back to the same bits. Empty first rows past the `presample` get a mark."""
    mark = table.iloc[: presample + 1].isna().all(axis=None)
    text: str = table.to_csv(index_label="date", lineterminator="\n", float_format=lambda x: repr(float(x)))
    first = text.split("\n")[1]
    return text.replace(f"\n{first}\n", f"\n{first}{KEPT}\n", 1) if mark else text
