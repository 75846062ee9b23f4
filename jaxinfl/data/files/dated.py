"""Rows of cells to numbers by date, for users' and publishers' tables alike."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data.files.dates import DayOrder, date_problem, day_order, read_date
from jaxinfl.data.files.grid import Grid, Row, label
from jaxinfl.data.files.numbers import decimal_mark, read_number
from jaxinfl.errors import InputError

MAX_DATED_ROWS = 20_000
_REMARK = re.compile(r"#(?!n/a|\w+!)|\*+ *[a-z]{2}|(sources?|notes?)\b", re.IGNORECASE)
_STARTS_WITH_YEAR = re.compile(r'^"?\d{4}(?! ?=)', re.MULTILINE)  # and is not a base, as in 2015=100


class DatedRow(NamedTuple):
    period: pd.Period
    row: Row


def date_cell(row: Row, positions: Sequence[int], part: str = "q") -> object:
    """A row's date: one cell, or a year and its quarter (or its month, if `part` is "m") in two."""
    if len(positions) == 1:
        return row.at(positions[0])
    year, within = (label(row.at(position)).removesuffix(".0") for position in positions)
    return f"{year}{part.upper() if within.isdigit() else ''}{within.upper()}" if year or within else ""


def part_of(header: Row, positions: Sequence[int]) -> str:
    return "m" if label(header.at(positions[-1])) == "month" else "q"


def _holds_data(row: Row) -> bool:
    """Whether a row without a date would lose an observation if it were passed over as a remark."""
    texts = [str(cell) for cell in row.cells if cell != ""]
    if any(_STARTS_WITH_YEAR.search(text, 1) for text in texts):
        return True  # an unclosed quote has swallowed the rows below
    numbers = (read_number(cell) for cell in row.cells)
    has_number = any(number is not None and not np.isnan(number) for number in numbers)
    return not _REMARK.match(texts[0]) and (has_number or bool(_STARTS_WITH_YEAR.match(texts[0])))


def _dated_rows(grid: Grid, header: Row, dates: Sequence[int], order: DayOrder | None) -> list[DatedRow]:
    """The rows under the header, without units, footnotes and repeats of the header."""
    rows = [row for row in grid.rows if row.number > header.number]
    if len(rows) > MAX_DATED_ROWS:
        raise InputError(f"{grid.name} is past the limit of {MAX_DATED_ROWS:,} rows. Keep the rows needed.")
    cells = [date_cell(row, dates, part_of(header, dates)) for row in rows]
    order = order or day_order(cells)
    dated = []
    for row, cell in zip(rows, cells, strict=True):
        if (period := read_date(cell, order)) is not None:
            dated.append(DatedRow(period, row))
        elif _holds_data(row):
            raise InputError(f"{grid.name}, row {row.number}: {date_problem(cell, order)}")
    if not dated:
        raise InputError(f"{grid.name} has no dated rows under its header. Give one row for each period.")
    return dated


def _check_widths(grid: Grid, header: Row, dated: Sequence[DatedRow]) -> None:
    width = len(header.cells)
    for period, row in dated:
        if any(cell != "" for cell in row.cells[width:]) or (grid.spaced and len(row.cells) < width):
            raise InputError(
                f"{grid.name}, row {row.number} ({period}) has {len(row.cells)} cells and the header "
                f"{width}. Give each column a name and a cell in every row; with decimal commas, "
                "separate the cells by semicolons."
            )


def _index(name: str, dated: Sequence[DatedRow], keep_months: bool) -> pd.PeriodIndex:
    """Months, or quarters if the dates name quarters or, unless `keep_months`, lie three months apart."""
    periods = [period for period, _ in dated]
    for period, row in dated:
        if period.freqstr != periods[0].freqstr:
            raise InputError(
                f"{name}, row {row.number}: {period} and {periods[0]} mix months and quarters. "
                "Write all dates in one way."
            )
    index = pd.PeriodIndex(periods, name="date")
    steps = np.diff(np.unique(index.asi8))
    if index.freqstr == "M" and len(steps) >= 7 and set(index.month) == {1, 2, 3, 4}:
        raise InputError(f"{name} has only the months 1 to 4 of each year. If they are quarters, write them as 1999Q1.")
    if index.freqstr == "M" and len(steps) and np.median(steps) >= 3 and not keep_months:
        index = index.asfreq("Q")
    if index.has_duplicates:
        twice = index[index.duplicated()][0]
        first, second = (dated[i].row.number for i in np.flatnonzero(index == twice)[:2])
        raise InputError(
            f"{name}: duplicate date {twice}, in rows {first} and {second}. Keep one row for each month or quarter."
        )
    return index


def _values(name: str, dated: Sequence[DatedRow], columns: Mapping[str, int]) -> np.ndarray:
    values = np.empty((len(dated), len(columns)))
    marks: dict[str, str] = {}
    for i, (period, row) in enumerate(dated):
        for j, (column, position) in enumerate(columns.items()):
            cell = row.at(position)
            value = read_number(cell)
            if value is None:
                raise InputError(
                    f"{name}, column '{column}', {period} (row {row.number}): {str(cell)[:40]!r} is not a "
                    "finite number. Write a plain number, or leave the cell empty if the value is missing."
                )
            if (mark := decimal_mark(cell)) and mark not in marks:
                marks[mark] = f"'{cell}' (column '{column}', {period})"
            values[i, j] = value
    if len(marks) > 1:
        raise InputError(
            f"{name} has both {marks['.']} and {marks[',']}. "
            "Use one decimal mark throughout, and no thousands separator."
        )
    return values


def _is_daily(dated: Sequence[DatedRow], dates: Sequence[int]) -> bool:
    """Or weekly: most months have four rows or more, and no date repeats."""
    counts = pd.Series([period for period, _ in dated], dtype=object).value_counts()
    distinct = len({str(date_cell(row, dates)) for _, row in dated}) == len(dated)
    return distinct and counts.median() >= 4 and all(period.freqstr == "M" for period in counts.index)


def _monthly_means(name: str, dated: Sequence[DatedRow], columns: Mapping[str, int]) -> pd.DataFrame:
    index = pd.PeriodIndex([period for period, _ in dated], name="date")
    months = pd.DataFrame(_values(name, dated, columns), index=index, columns=list(columns)).groupby("date")
    counts = months.count()
    frame = months.mean().where(counts >= 0.75 * counts[counts > 0].median())
    frame = frame.reindex(pd.period_range(index.min(), index.max(), name="date"))
    frame.attrs["rule"] = (
        "a month is the mean of its days, and missing if it has under three quarters of the usual number"
    )
    return frame


def read_dated(
    grid: Grid,
    header: Row,
    dates: Sequence[int],
    columns: Mapping[str, int],
    order: DayOrder | None = None,
    keep_months: bool = False,
) -> pd.DataFrame:
    """The `columns` (name to position) under `header`, oldest first, on gap-free months or quarters."""
    dated = _dated_rows(grid, header, dates, order)
    _check_widths(grid, header, dated)
    if _is_daily(dated, dates):
        return _monthly_means(grid.name, dated, columns)
    index = _index(grid.name, dated, keep_months)
    dated = [DatedRow(period, row) for period, (_, row) in zip(index, dated, strict=True)]
    frame = pd.DataFrame(_values(grid.name, dated, columns), index=index, columns=list(columns))
    return frame.reindex(pd.period_range(index.min(), index.max(), name="date"))


def read_named(
    grid: Grid, names: Sequence[str], dates: Sequence[str] = (), order: DayOrder | None = None
) -> pd.DataFrame:
    """A publisher's columns by name. The date is in the columns named `dates`, or else in the first."""
    header = grid.header(*dates, *names)
    labels = header.labels
    for name in names:
        if labels.count(label(name)) > 1:
            raise InputError(f"{grid.name} has two columns named '{name}'. Keep one.")
    first = next(i for i in range(len(labels)) if any(row.at(i) != "" for row in grid.rows))
    positions = [labels.index(label(name)) for name in dates] or [first]
    return read_dated(grid, header, positions, {name: labels.index(label(name)) for name in names}, order)
