"""From a source to the table that a model sees, and from that table to CSV."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxinfl.data import user, window
from jaxinfl.data.checks import check_table, constant_value
from jaxinfl.data.dates import parse_period
from jaxinfl.data.folder import DataFolder
from jaxinfl.data.schema import Sourced, TableSpec
from jaxinfl.errors import InputError, unknown

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class _Loaded:
    """A source's whole history at the model's frequency."""

    name: str
    columns: Mapping[str, Sourced]
    keep_empty_rows: bool = False
    """A table at the model's frequency keeps every dated row, so that a built table reads back as it is."""
    notes: list[str] = field(default_factory=list)
    start: str | None = None
    named: bool = False  # a set, out of which the user cannot leave a column


def _from_user(spec: TableSpec, name: str, frame: pd.DataFrame, files: tuple[str, ...]) -> _Loaded:
    for column in spec.columns:
        if column.qualifies and column.name in frame:
            frame[column.name] = constant_value(name, column, frame[column.name])
    columns = {
        column: replace(series, description="Supplied by the user", files=files)
        for column, series in user.at_frequency(spec, name, frame).items()
    }
    return _Loaded(name, columns, keep_empty_rows=frame.index.freqstr[0] == spec.frequency)


def _with_provenance(loaded: _Loaded, attrs: Mapping[Any, Any]) -> _Loaded:
    """Carry over the sources and notes of a table that was built before."""
    sources, notes = attrs.get("sources"), attrs.get("notes")
    if not isinstance(sources, list) or not isinstance(notes, list):
        return loaded
    columns = dict(loaded.columns)
    for entry in sources:
        match entry:
            case {"column": str(name), "description": str(text), "files": list(files)} if name in columns:
                columns[name] = replace(columns[name], description=text, files=tuple(files))
    return replace(loaded, columns=columns, notes=[str(note) for note in notes])


def _load(spec: TableSpec, source: Source, folder: DataFolder) -> _Loaded:
    if isinstance(source, pd.DataFrame):
        return _with_provenance(_from_user(spec, user.FRAME_NAME, user.read_frame(spec, source), ()), source.attrs)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The data are a {type(source).__name__}. Give a set's name, a file or a DataFrame.")
    if isinstance(source, str) and source.lower() in spec.sets:
        recipe = spec.sets[source.lower()]
        return _Loaded(f"Data set '{source}'", recipe.build(folder), start=recipe.start, named=True)
    path = Path(os.path.expanduser(source))
    if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{unknown('data set', str(source), spec.sets)} Or give the path of a file.")
    return _from_user(spec, path.name, user.read_file(spec, path), (path.name,))


def _added(spec: TableSpec, loaded: _Loaded, source: Source) -> _Loaded:
    """With the columns of a further file or DataFrame, which take the place of any that have their names."""
    source = Path(source).expanduser().absolute() if isinstance(source, str) else source  # never a set's name
    optional = tuple(replace(column, required=False) for column in spec.columns)
    more = _load(replace(spec, columns=optional, sets={}), source, DataFolder())
    notes = [f"{name} is taken from {more.name}." for name in more.columns if name in loaded.columns]
    columns = {**loaded.columns, **more.columns}
    return replace(loaded, name=f"{loaded.name} with {more.name}", columns=columns, notes=loaded.notes + notes)


def _history(spec: TableSpec, columns: Mapping[str, Sourced]) -> pd.DataFrame:
    data = pd.DataFrame({name: columns[name].values for name in spec.names if name in columns})
    return data.reindex(pd.period_range(data.index.min(), data.index.max())).astype("float64")


def _drop_empty(spec: TableSpec, table: pd.DataFrame, too_short: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """Leave a qualifier only beside the values it qualifies, and drop empty or `too_short` optional columns."""
    notes = []
    for column in (column for column in spec.columns if column.name in table):
        if column.qualifies:
            present = table.reindex(columns=[column.qualifies]).iloc[:, 0].notna()
            table = table.assign(**{column.name: table[column.name].where(present)})
        count = table[column.name].count()
        if not column.required and count < (column.min_observed if too_short else 1):
            table = table.drop(columns=column.name)
            if not column.qualifies:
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
    }


def build_table(
    spec: TableSpec,
    source: Source,
    *,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    exclude: Iterable[str] = (),
    add: Source | Iterable[Source] = (),
    data_dir: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """The table that a model sees: float64 columns on a gap-free PeriodIndex named `date`.

    `source` is the name of one of the spec's sets, a CSV or xlsx file, or a DataFrame. `start` is the
    first scored period, and `spec.presample` rows come before it. Without `start` and `end`, a user's
    table at the model's frequency keeps every dated row; any other source runs from the first rows
    that have the required columns (or a set's own start, if later) to the last with any value.
    `exclude` holds spans, "P" or "P:P", that become missing, as do later cells that describe them.
    `add` holds files or DataFrames with further columns, which do not lengthen the sample.
    `attrs["sources"]` and `attrs["notes"]` say where the numbers came from.
    """
    scored = None if start is None else parse_period(start, spec.frequency)
    final = None if end is None else parse_period(end, spec.frequency)
    if scored is not None and final is not None and scored > final:
        raise InputError(f"The start, {scored}, is after the end, {final}. Give the earlier as the start.")

    loaded = _load(spec, source, DataFolder(data_dir))
    data = _history(spec, loaded.columns)
    first, last = data.index[[0, -1]] if loaded.keep_empty_rows else window.observed_span(spec, data)
    if loaded.start:
        first = max(first, parse_period(loaded.start, spec.frequency) - spec.presample)
    index = window.periods(
        spec,
        loaded.name,
        first if scored is None else scored - spec.presample,
        last if final is None else final,
    )
    for extra in [add] if isinstance(add, str | os.PathLike | pd.DataFrame) else add:
        loaded = _added(spec, loaded, extra)
        data = _history(spec, loaded.columns)
    table = data.reindex(index)
    skip, exclusions = window.excluded(spec, table, [exclude] if isinstance(exclude, str) else exclude or ())
    table, dropped = _drop_empty(spec, table.mask(skip), loaded.named)
    if table.columns.empty:
        raise InputError(f"{loaded.name} has too few values from {index[0]} to {index[-1]}. Widen the sample.")
    doubts = check_table(spec, loaded.name, table)

    origins = [
        note.text
        for name in table
        for note in loaded.columns[name].notes
        if note.period is None or note.period in index[~skip[name]]
    ]
    # A built table that comes back unchanged has its edges described already, exclusions allowed for.
    unchanged = bool(loaded.notes) and table.equals(_drop_empty(spec, data)[0])
    edges = [] if unchanged else window.edge_notes(spec, table, skip)
    table.attrs = {
        "sources": [_source_entry(name, loaded.columns[name], table[name]) for name in table],
        "notes": list(dict.fromkeys(loaded.notes + origins + exclusions + dropped + edges + doubts)),
    }
    return table


def write_table(table: pd.DataFrame) -> str:
    """A built table as CSV text that reads back to the same bits."""
    text: str = table.to_csv(index_label="date", lineterminator="\n", float_format=lambda x: repr(float(x)))
    return text
