"""A user's file or DataFrame, matched to a model's columns."""

import re
from pathlib import Path

import pandas as pd

from jaxinfl.data.dated import MAX_DATED_ROWS, read_dated
from jaxinfl.data.grid import HEADER_ROWS, Grid, Row, label, make_rows, read_grids
from jaxinfl.data.numbers import read_number
from jaxinfl.data.schema import Note, Sourced, TableSpec
from jaxinfl.data.transforms import quarterly_mean
from jaxinfl.errors import InputError, unknown

FRAME_NAME = "The DataFrame"
_DATE_LABELS = ("date", "dates", "period", "time", "time_period", "observation_date", "quarter", "month")


def _known(spec: TableSpec, row: Row) -> int:
    return len(set(row.labels) & {*spec.names, *_DATE_LABELS})


def _header(spec: TableSpec, grid: Grid) -> Row | None:
    """The early row with the most known names, so that a title may mention one."""
    best = max(grid.rows[:HEADER_ROWS], key=lambda row: _known(spec, row), default=None)
    return best if best is not None and _known(spec, best) else None


def _choose_sheet(spec: TableSpec, name: str, grids: list[Grid]) -> tuple[Grid, Row]:
    headed = [(grid, header) for grid in grids if (header := _header(spec, grid)) is not None]
    if not headed:
        names = ", ".join(spec.required or [spec.names[0], "and so on"])
        raise InputError(f"{name} has no header row. Put the column names above the data: date, {names}.")
    complete = [
        grid.sheet
        for grid, header in headed
        if set(spec.required) <= set(header.labels) and set(spec.names) & set(header.labels)
    ]
    if len(complete) > 1:
        raise InputError(f"{name} has a table on each of the sheets {', '.join(complete)}. Keep one.")
    return max(headed, key=lambda pair: (pair[0].sheet in complete, _known(spec, pair[1])))


def _date_positions(grid: Grid, labels: list[str], unnamed: list[int]) -> list[int]:
    if "year" in labels and "quarter" in labels:
        return [labels.index("year"), labels.index("quarter")]
    named = [labels.index(name) for name in _DATE_LABELS if name in labels]
    if not named and not unnamed:
        raise InputError(f"{grid.name} has no dates. Name their column 'date' and write them as 1999Q1.")
    return (named or unnamed)[:1]


def _counts_rows(body: list[Row], position: int) -> bool:
    """Whether a column is the row numbers that pandas and R write."""
    numbers = [read_number(row.at(position)) for row in body]
    return position == 0 and all(number is None or not number % 1 > 0 for number in numbers)


def _read(spec: TableSpec, grid: Grid, header: Row) -> pd.DataFrame:
    labels = header.labels
    body = [row for row in grid.rows if row.number > header.number]
    unnamed = [i for i, name in enumerate(labels) if not name and any(row.at(i) != "" for row in body)]
    dates = _date_positions(grid, labels, unnamed)
    columns = {}
    for position, name in enumerate(labels):
        if name and labels.count(name) > 1:
            raise InputError(f"{grid.name} has two columns named '{name}'. Keep one.")
        if position in dates:
            continue
        if name in spec.names:
            columns[name] = position
        elif name:
            error = unknown("column", str(header.cells[position])[:60], ["date", *spec.names])
            raise InputError(f"{grid.name}: {error} Rename the column or delete it.")
        elif position in unnamed and not _counts_rows(body, position):
            raise InputError(f"{grid.name}: column {position + 1} has no name. Name it or delete it.")
    for column in spec.columns:
        if column.required and column.name not in columns:
            raise InputError(
                f"{grid.name} has no column '{column.name}'. Add it: {column.description}, in {column.unit}."
            )
    if not columns:
        raise InputError(f"{grid.name} has dates and nothing else. Add columns such as '{spec.names[0]}'.")
    return read_dated(grid, header, dates, columns, keep_months=spec.frequency == "M")


def read_file(spec: TableSpec, path: Path) -> pd.DataFrame:
    """A file's columns at the file's own frequency."""
    return _read(spec, *_choose_sheet(spec, path.name, read_grids(path)))


def read_frame(spec: TableSpec, frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame's columns, read as a file's are. Its dates are a column, or else its index."""
    if len(frame) > MAX_DATED_ROWS:
        raise InputError(f"{FRAME_NAME} is past the limit of {MAX_DATED_ROWS:,} rows. Keep the rows needed.")
    names = [re.sub(r"^Unnamed: \d+$", "", str(name)) for name in frame.columns]
    columns = [frame.iloc[:, i].astype(object).tolist() for i in range(len(names))]
    if not {label(name) for name in names} & set(_DATE_LABELS) and frame.index.dtype.kind not in "iuf":
        names, columns = ["date", *names], [frame.index.tolist(), *columns]
    cells = (["" if pd.isna(cell) is True else cell for cell in row] for row in zip(*columns, strict=True))
    return _read(spec, Grid(FRAME_NAME, make_rows(enumerate(cells, 1))), Row(0, names))


def at_frequency(spec: TableSpec, name: str, frame: pd.DataFrame) -> dict[str, Sourced]:
    """Each column at the model's frequency, with a note wherever months became quarters."""
    if frame.index.freqstr[0] == spec.frequency:
        return {column: Sourced(frame[column]) for column in frame}
    if spec.frequency == "M":
        raise InputError(f"{name} is quarterly, and this model needs months. Give one row for each month.")
    result = {}
    for column in (column for column in spec.columns if column.name in frame):
        months = frame[column.name]
        counts = months.groupby(months.index.asfreq("Q")).count()
        if counts.max() <= 1:
            rule, every_month = "has at most one value a quarter, which is taken as the quarter's", False
        elif every_month := column.every_month:
            rule = "is monthly: a quarter is the mean of its three months, and missing unless all are there"
        else:
            rule = "is monthly: a quarter is the mean of the months that have a value"
        values = quarterly_mean(months, every_month=every_month)
        result[column.name] = Sourced(values, notes=(Note(f"{column.name} {rule}."),))
    return result
