"""Rows of cells, whatever file they came from, and the limits on their size."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jaxinfl.errors import InputError

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 2_000_000
MAX_SERIES = 20_000
HEADER_ROWS = 100

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class Row(NamedTuple):
    """A row that is not empty, numbered as an editor shows it."""

    number: int
    cells: Sequence[object]

    def at(self, position: int) -> object:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def labels(self) -> list[str]:
        return [label(cell) for cell in self.cells]


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet. `name` is what messages call it."""

    name: str
    rows: Sequence[Row]
    sheet: str = ""
    separator: str = ""
    """Of a text file. Between spaces, an empty cell leaves no trace."""
    epoch: int | None = None
    """1900 or 1904, from which a workbook numbers its days."""
    across: bool = False
    """Its rows are the file's columns."""

    def place(self, row: Row) -> str:
        return f"{'column' if self.across else 'row'} {row.number}"

    def header(self, *labels: str) -> Row:
        """The first row that holds all of `labels`."""
        for row in self.rows[:HEADER_ROWS]:
            if {label(text) for text in labels} <= set(row.labels):
                return row
        raise InputError(
            f"{self.name}: no header row names {' and '.join(labels)}. "
            "Replace the file by a fresh, unedited copy of the publisher's."
        )


def label(cell: object) -> str:
    """A column's name without regard to case, spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", str(cell).strip().casefold())


def _trim(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()


def make_rows(rows: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    """Trim the text in numbered rows, and drop the empty ones."""
    trimmed = (Row(number, [_trim(cell) for cell in cells]) for number, cells in rows)
    return [row for row in trimmed if row.cells.count("") < len(row.cells)]


def too_large(name: str, limit: str = f"{MAX_CELLS:,} cells") -> InputError:
    return InputError(f"{name} is past the limit of {limit}. Keep only the rows and columns needed.")


def check_total(name: str, grids: Iterable[Grid]) -> None:
    if sum(len(grid.rows) * len(grid.rows[-1].cells) for grid in grids if grid.rows) > 2 * MAX_CELLS:
        raise InputError(
            f"{name} is past the limit of {2 * MAX_CELLS:,} cells in all. Name one sheet, as in {name}#Data."
        )
