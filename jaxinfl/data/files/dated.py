"""Dated rows to numbers by period, for users' and publishers' tables alike."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxinfl.data.files.axis import read_axis
from jaxinfl.data.files.dates import DayOrder, Stamp, date_problem
from jaxinfl.data.files.grid import Grid, Row, label, too_large
from jaxinfl.data.files.numbers import Figure, figure_of, is_figure
from jaxinfl.data.schema import Note
from jaxinfl.errors import InputError

MAX_DATED_ROWS = 100_000
_REMARK = re.compile(r"#(?!n/a|\w+!)|\*+ *[a-z]{2}|(sources?|notes?)\b", re.IGNORECASE)
_STARTS_WITH_YEAR = re.compile(r'^"?\d{4}(?! ?=)')  # and is not a base, as in 2015=100


def date_cell(row: Row, positions: Sequence[int], part: str = "q") -> object:
    """A row's date: one cell, or a year and its quarter (or its month, if `part` is "m") in two."""
    if len(positions) == 1:
        return row.at(positions[0])
    year, within = (label(row.at(position)).removesuffix(".0") for position in positions)
    return f"{year}{part.upper() if within.isdigit() else ''}{within.upper()}" if year or within else ""


def holds_data(row: Row, date: str, columns: Iterable[int]) -> bool:
    """Whether a row without a date would lose an observation if it were passed over as a remark."""
    texts = [str(cell) for cell in row.cells if cell != ""] or [""]
    garbled = _STARTS_WITH_YEAR.match(date) and not re.search(r"[^\W\d]{4}|^\d{4}(\.0)?$", date)
    return not _REMARK.match(texts[0]) and (bool(garbled) or any(is_figure(row.at(j)) for j in columns))


@dataclass(eq=False)
class Dated:
    """The rows of one frequency, in any order."""

    grid: Grid
    rows: Sequence[Row]
    stamps: Sequence[Stamp]

    @cached_property
    def own(self) -> pd.PeriodIndex:
        """Days, if most months have four or more; else months, quarters or years, as the dates are written."""
        if len(self.rows) > MAX_DATED_ROWS:
            raise too_large(self.grid.name, f"{MAX_DATED_ROWS:,} rows")
        years, months, days = np.array([stamp[1:4] for stamp in self.stamps]).T
        months, unit = 12 * (years - 1970) + months - 1, self.stamps[0].unit
        ordinals = {"Y": years - 1970, "Q": months // 3}.get(unit, months)
        if days.all() and np.median(np.unique(np.unique(32 * months + days) // 32, return_counts=True)[1]) >= 4:
            ordinals, unit = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + days - 1, "D"
        elif unit == "D":
            unit = "M"
        return pd.PeriodIndex.from_ordinals(ordinals, freq=unit, name="date")

    @cached_property
    def spaced(self) -> pd.PeriodIndex:
        """Months that lie three or more apart are quarters."""
        index = self.own
        if index.freqstr != "M" or not len(steps := np.diff(np.unique(index.asi8))):
            return index
        if len(steps) >= 7 and set(index.month) == {1, 2, 3, 4}:
            raise InputError(
                f"{self.grid.name} has only the months 1 to 4 of each year. If they are quarters, write them as 1999Q1."
            )
        return index.asfreq("Q") if np.median(steps) >= 3 else index

    def series(
        self, position: int, name: str, keep_months: bool = False, decimal: Callable[[], str | None] = lambda: None
    ) -> tuple[pd.Series, list[Note]]:
        """In the order of the rows. `decimal` tells the mark, where the column's own cells do not."""
        grid, index = self.grid, self.own if keep_months and len(self.spaced) else self.spaced
        if index.has_duplicates:
            twice = index[index.duplicated()][0]
            first, second = (self.rows[i].number for i in np.flatnonzero(index == twice)[:2])
            raise InputError(
                f"{grid.name}: duplicate date {twice}, in {'columns' if grid.across else 'rows'} {first} and {second}. "
                "Keep one for each period."
            )
        cells = [row.at(position) for row in self.rows]

        def quoted(i: int) -> str:
            return f"{grid.name}, column '{name}', {index[i]} ({grid.place(self.rows[i])}): {str(cells[i])[:40]!r}"

        figures = [figure_of(cell) for cell in cells]
        if None in figures:
            raise InputError(
                f"{quoted(figures.index(None))} is not a finite number. Write a plain number, or leave the cell empty "
                "if the value is missing."
            )
        values, notes = _with_one_mark([x for x in figures if x], quoted, decimal, grid.separator)
        return pd.Series(values, index, name=name), notes


def _with_one_mark(
    figures: list[Figure], quoted: Callable[[int], str], decimal: Callable[[], str | None], separator: str
) -> tuple[np.ndarray, list[Note]]:
    """1,234 is over a thousand if the decimal mark is the point, and the values beside it are of that size."""
    values, marks, grouped = map(np.array, zip(*figures, strict=True))
    proved, notes = [mark for mark in ".," if mark in marks], []
    doubtful = [mark for mark in ".," if f"?{mark}" in marks]
    mark = proved[0] if proved else decimal() if doubtful else None
    if not mark and len(doubtful) == 1:
        whole = np.abs(values[(marks == "") & ~np.isnan(values)])
        thousands = len(whole) and 100 <= whole.max() < 1000 and np.nanmin(np.abs(grouped)) < 1.5 * whole.max()
        mark = ".,".replace(doubtful[0], "") if thousands else doubtful[0]
        if not thousands and mark == "," == separator and np.nanmin(values) >= 1:
            text = f"{quoted(list(marks).index('?,'))} is read with a decimal comma, and may be in thousands."
            notes.append(Note(f'{text} Choose with decimal under [data.columns]: "," or ".".', is_warning=True))
    mark = mark or "."
    other = np.char.endswith(marks, ".,".replace(mark, ""))
    values = np.where(other & ~np.isnan(grouped), grouped, values)
    if other.any():
        near = (
            pd.Series(np.abs(values))
            .dropna()
            .rolling(5, center=True, min_periods=1)
            .median()
            .reindex(range(len(other)))
        )
        for i in np.flatnonzero(other & (np.isnan(grouped) | (np.abs(values) > 10 * near))):
            raise InputError(f"{quoted(int(i))} stands among numbers with '{mark}'. Use one decimal mark throughout.")
    return values, notes


def check_widths(grid: Grid, width: int, rows: Iterable[Row]) -> None:
    for row in rows:
        if any(cell != "" for cell in row.cells[width:]) or (grid.separator == " " and len(row.cells) < width):
            raise InputError(
                f"{grid.name}, row {row.number} has {len(row.cells)} cells and the header {width}. Give each column a "
                "name and a cell in every row; with decimal commas, separate the cells by semicolons."
            )


def mixed(grid: Grid, row: Row) -> InputError:
    return InputError(
        f"{grid.name}, {grid.place(row)}: its date and the others mix months and quarters. Write all in one way."
    )


def read_dated(
    grid: Grid, header: Row, dates: Sequence[int], columns: Mapping[str, int], order: DayOrder | None = None
) -> pd.DataFrame:
    """A publisher's `columns` (name to position) under `header`, oldest first, on gap-free periods."""
    body, part = [row for row in grid.rows if row.number > header.number], label(header.at(dates[-1]))[:1]
    cells = [date_cell(row, dates, "m" if part == "m" else "q") for row in body]
    axis, rows, stamps = read_axis([cells], order, grid.epoch), list[Row](), list[Stamp]()
    if axis.problem:
        raise InputError(f"{grid.name}: {axis.problem}")
    for row, cell, stamp in zip(body, cells, axis.stamps, strict=True):
        if stamp and stamp.unit in "DMQ":
            if stamps and (stamp.unit == "Q") != (stamps[0].unit == "Q"):
                raise mixed(grid, row)
            rows.append(row)
            stamps.append(stamp)
        elif holds_data(row, str(cell), range(len(row.cells))):
            raise InputError(f"{grid.name}, row {row.number}: {date_problem(cell, order)}")
    if not rows:
        raise InputError(f"{grid.name} has no dated rows under its header. Give one row for each period.")
    check_widths(grid, len(header.cells), rows)
    dated = Dated(grid, rows, stamps)
    if (index := dated.spaced).freqstr == "D":
        raise InputError(f"{grid.name} is daily or weekly. Replace it by the publisher's monthly series.")
    frame = pd.DataFrame({name: dated.series(position, name)[0] for name, position in columns.items()}, index)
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
