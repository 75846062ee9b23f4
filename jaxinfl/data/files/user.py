"""A user's file or DataFrame: its header, its dates, and the columns that are wanted."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from jaxinfl.data.files.date_columns import LABELS, date_columns, holds_dates
from jaxinfl.data.files.dated import MAX_DATED_ROWS, read_dated
from jaxinfl.data.files.grid import HEADER_ROWS, Grid, Row, label, make_rows, read_bytes, read_grids
from jaxinfl.data.files.mapping import ColumnMap
from jaxinfl.data.files.numbers import read_number
from jaxinfl.data.files.percent_cells import as_shown
from jaxinfl.data.schema import Note, Sourced, TableSpec
from jaxinfl.errors import InputError, unknown

FRAME_NAME = "The DataFrame"


@dataclass(frozen=True)
class Supplied:
    """The wanted series by label, at the table's own frequency. `names` has every column as the user wrote it."""

    name: str
    series: dict[str, Sourced]
    names: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    path: Path = Path()


class Reader:
    """Without a column map every column must be the model's, so that a misspelt one is not passed over."""

    def __init__(self, spec: TableSpec, columns: ColumnMap) -> None:
        self.spec, self.columns = spec, columns
        self.wanted = {*map(label, columns.sources), *(name for name in spec.names if name not in columns.rules)}
        self.date_labels = (label(columns.date), *LABELS) if columns.date else LABELS

    def file(self, path: Path) -> Supplied:
        """A name such as `book.xlsx#Data` picks a sheet."""
        name, _, sheet = path.name.rpartition("#")
        book, sheets = (path, None) if not name or os.path.exists(path) else (path.with_name(name), [sheet])
        if not (grids := read_grids(book, sheets)) and sheets:
            raise InputError(f"{name}: {unknown('sheet', sheet, [grid.sheet for grid in read_grids(book)])}")
        grid, header = self._choose_sheet(path.name, grids)
        return replace(self._read(as_shown(grid, read_bytes(book)), header, path.name), path=path)

    def frame(self, frame: pd.DataFrame) -> Supplied:
        """Read as a file is. Its dates are a column, or else its index."""
        if len(frame) > MAX_DATED_ROWS:
            raise InputError(f"{FRAME_NAME} is past the limit of {MAX_DATED_ROWS:,} rows. Keep the rows needed.")
        names = [re.sub(r"^Unnamed: \d+$", "", str(name)) for name in frame.columns]
        columns = [frame.iloc[:, i].astype(object).tolist() for i in range(len(names))]
        alone = not {label(name) for name in names} & set(self.date_labels)
        for level, name in reversed(list(enumerate(frame.index.names))):
            values = frame.index.get_level_values(level)
            if label(name) in (*self.date_labels, "year"):
                names, columns = [str(name), *names], [values.tolist(), *columns]
            elif values.dtype.kind not in "iuf" and (alone or holds_dates(values.tolist(), numbers=False)):
                names, columns = ["date", *names], [values.tolist(), *columns]
        cells = (["" if pd.isna(cell) is True else cell for cell in row] for row in zip(*columns, strict=True))
        return self._read(Grid(FRAME_NAME, make_rows(enumerate(cells, 1))), Row(0, names), None)

    def _known(self, row: Row) -> int:
        return len(set(row.labels) & {*self.wanted, *self.date_labels})

    def _choose_sheet(self, name: str, grids: list[Grid]) -> tuple[Grid, Row]:
        """A header is the early row with the most known names, so that a title may mention one."""
        best = [(grid, max(grid.rows[:HEADER_ROWS], key=self._known)) for grid in grids if grid.rows]
        headed = [(grid, header) for grid, header in best if self._known(header)]
        early = [str(cell) for grid in grids for row in grid.rows[:5] for cell in row.cells if isinstance(cell, str)]
        if not headed and self.columns.sources and (words := [x for x in early if x[:1].isalpha() and x != "NA"]):
            error = unknown("column", self.columns.sources[0], dict.fromkeys(words))
            raise InputError(f"{name} has none of the columns under [data.columns]. {error}")
        if not headed:
            names = ", ".join(self.columns.sources or self.spec.required or [self.spec.names[0], "and so on"])
            raise InputError(f"{name} has no header row. Put the column names above the data: date, {names}.")
        tables = [
            (grid, header)
            for grid, header in headed
            if self.wanted & set(header.labels) and sum(map(_has_number, grid.rows)) > 4
        ]
        if len(tables) > 1:
            sheets = [grid.sheet for grid, _ in tables]
            raise InputError(
                f"{name} has a table on each of the sheets {', '.join(sheets)}. Name one, as in {name}#{sheets[0]}, "
                "and add any others in the same way (--add)."
            )
        return max(tables or headed, key=lambda pair: self._known(pair[1]))

    def _read(self, grid: Grid, header: Row, file: str | None) -> Supplied:
        labels, names = header.labels, [str(cell) for cell in header.cells]
        body = [row for row in grid.rows if row.number > header.number][: MAX_DATED_ROWS + 1]
        unnamed = [i for i, name in enumerate(labels) if not name and any(row.at(i) != "" for row in body)]
        dates = date_columns(grid.name, header, body, self.columns.date, self.wanted)
        columns, unused = {}, []
        for position, name in enumerate(labels):
            if name in self.wanted and labels.count(name) > 1:
                raise InputError(f"{grid.name} has two columns named '{name}'. Keep one.")
            if position in dates.own + dates.others:
                continue
            if name in self.wanted:
                columns[names[position]] = position
            elif self.columns or name in self.spec.passed_over:
                counts = position not in unnamed or _counts_rows(body, position)
                unused += [names[position]] if name else [] if counts else [f"the unnamed column {position + 1}"]
            elif name:
                error = unknown("column", names[position][:60], ["date", *self.spec.names])
                raise InputError(
                    f"{grid.name}: {error} Rename the column, delete it, or name your columns under [data.columns] "
                    "in a run file."
                )
            elif position in unnamed and not _counts_rows(body, position):
                raise InputError(f"{grid.name}: column {position + 1} has no name. Name it or delete it.")
        if not columns and not unused:
            raise InputError(f"{grid.name} has dates and nothing else. Add columns such as '{self.spec.names[0]}'.")
        frame = read_dated(grid, header, dates.own, columns, keep_months=self.spec.frequency == "M")
        notes = tuple(Note(f"{grid.name} is daily or weekly: {rule}.") for rule in frame.attrs.values())
        series = {
            labels[position]: Sourced(frame[name], f"{grid.name}, column '{name}'", (file,) if file else (), notes)
            for name, position in columns.items()
        }
        return Supplied(file or FRAME_NAME, series, list(filter(None, names)), unused, dates.warnings)


def _has_number(row: Row) -> bool:
    return any(pd.notna(read_number(cell)) for cell in row.cells)


def _counts_rows(body: list[Row], position: int) -> bool:
    """Whether a column is the row numbers that pandas and R write."""
    numbers = [read_number(row.at(position)) for row in body]
    return position == 0 and all(number is None or not number % 1 > 0 for number in numbers)
