"""Where a sheet's tables lie: which way their dates run, and which rows are data, headers and remarks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from jaxinfl.data.files.axis import part_of
from jaxinfl.data.files.date_columns import DateColumns, Hints, columns_of, date_columns, is_dateish, sample
from jaxinfl.data.files.dated import holds_data
from jaxinfl.data.files.dates import Stamp, date_problem, stamp_of
from jaxinfl.data.files.grid import HEADER_ROWS, MAX_SERIES, Grid, Row, make_rows
from jaxinfl.data.files.numbers import is_figure
from jaxinfl.data.files.parts import Part
from jaxinfl.data.schema import Note


@dataclass(eq=False)
class Block:
    """Dated rows under one header."""

    grid: Grid
    dates: DateColumns
    header: list[Row]
    rows: list[Row] = field(default_factory=list)
    stamps: list[Stamp] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    problem: str = ""

    @property
    def columns(self) -> list[int]:
        """Those that hold no dates."""
        return [j for j in self.dates.reach if j not in self.dates.own and j not in self.dates.others]


def blocks_of(grid: Grid, hints: Hints) -> list[Block]:
    """With the dates down, unless a row has more of them."""
    found = _with_dates(grid, hints)
    count = max((x.axis.distinct for x in found[1]), default=0)
    settled = len(grid.rows) > MAX_SERIES or (count >= 8 and found[1][0].axis.is_regular())
    if not settled and any(_spans(row, count) for row in grid.rows[:HEADER_ROWS]):
        turned = replace(grid, rows=make_rows(enumerate(columns_of(grid), 1)), across=True, separator="")
        other = _with_dates(turned, hints)
        found = other if other[1] and (not found[1] or max(x.axis.distinct for x in other[1]) > count) else found
    return [block for dates in found[1] for block in _blocks(found[0], dates)]


def _with_dates(grid: Grid, hints: Hints) -> tuple[Grid, list[DateColumns]]:
    found = date_columns(grid, columns_of(grid), hints)
    if not any(x.axis.distinct > 12 for x in found) and (long := _unfolded(grid)):
        return long, date_columns(long, columns_of(long), hints)
    return grid, found


def _spans(row: Row, count: int) -> bool:
    """Whether it might hold more dates than so many."""
    some = sample(row.cells)
    dated = sum(is_dateish(cell) or part_of(cell) is not None for cell in some)
    return dated >= 2 and 2 * dated >= len(some) and (len(row.cells) > count or count <= 12)


def _parts_across(row: Row, above: Row | None) -> dict[int, Part]:
    """By column, if the row heads a grid of months or of quarters. Numbers under other headers only count columns."""
    if len(row.cells) > 60:
        return {}
    parts = {j: part for j, cell in enumerate(row.cells) if (part := part_of(cell)) and part.unit != "Y"}
    named = {j: part for j, part in parts.items() if part.unit != "?" or str(row.cells[j]).isalpha()}
    titled = above is not None and len({above.at(j) for j in parts} - {""}) > 1
    if not named and not titled and [part.number for part in parts.values()] == list(range(1, 13)):
        return parts
    return named if len(set(named.values())) >= 4 else {}


def _unfolded(grid: Grid) -> Grid | None:
    """A row for each year and a column for each month become a row for each month. Columns of means are dropped."""
    rows, parts, count, labels = list[Row](), dict[int, Part](), 0, 0
    for above, row in zip([None, *grid.rows], grid.rows, strict=False):
        if own := _parts_across(row, above):
            parts, labels = own, min(j for j, cell in enumerate(row.cells) if j in own)
            quarters = max(part.number for part in own.values()) == 4
            parts = {j: x._replace(unit="Q" if quarters else "M") if x.unit == "?" else x for j, x in own.items()}
            rows.append(row._replace(cells=[*(x if part_of(x) is None else "" for x in row.cells[:labels]), "period"]))
        elif parts and any((stamp := stamp_of(cell)) and stamp.unit == "Y" for cell in row.cells[:labels]):
            rows += [
                row._replace(cells=[*row.cells[:labels], f"{x.unit}{x.number}", row.at(j)]) for j, x in parts.items()
            ]
            count += 1
        else:
            rows.append(row._replace(cells=[" ".join(str(cell) for cell in row.cells if cell != "")]))
            rows += [row._replace(cells=[cell]) for cell in row.cells[1:4] if cell != "" and isinstance(cell, str)]
    return replace(grid, rows=rows, separator="") if count else None


def _blocks(grid: Grid, dates: DateColumns) -> Iterator[Block]:
    """A table goes on past a gap, unless its dates begin again or its columns get other names."""
    stamps, blocks, start, seen = dates.axis.stamps, list[Block](), 0, set[tuple]()
    columns = Block(grid, dates, []).columns
    runs = [list(run) for is_dated, run in groupby(range(len(stamps)), lambda i: bool(stamps[i])) if is_dated]
    for run in [x for x in runs if any(is_figure(grid.rows[i].at(j)) for i in x for j in columns)] or runs[-1:]:
        gap, own = list(grid.rows[start : run[0]]), [x for i in run if (x := stamps[i])]
        if not blocks or _begins_anew(blocks[-1], gap, {x[:4] for x in own}, seen, columns):
            named = not blocks or any(row.at(j) != "" for row in gap for j in columns)
            header = gap if named else [row for row in blocks[-1].header if _names(row, columns)] + gap
            blocks.append(Block(grid, dates, header[-HEADER_ROWS:]))
            _pass_over(blocks[-1], [row for row in gap[-1:] if re.match(r"\d", _date(row, dates))], columns, False)
            seen = set()
        else:
            _pass_over(blocks[-1], gap, columns, False)
        blocks[-1].rows += [grid.rows[i] for i in run]
        blocks[-1].stamps += own
        seen |= {x[:4] for x in own}
        start = run[-1] + 1
    if blocks:
        _pass_over(blocks[-1], list(grid.rows[start:]), columns, True)
    yield from blocks


def _date(row: Row, dates: DateColumns) -> str:
    return " ".join(str(row.at(j)) for j in dates.own).strip()


def _names(row: Row, columns: list[int]) -> list[object]:
    return [row.at(j) for j in columns if row.at(j) != "" and not is_figure(row.at(j))]


def _begins_anew(block: Block, gap: list[Row], stamps: set[tuple], seen: set[tuple], columns: list[int]) -> bool:
    known = {cell for row in block.header for cell in map(str, row.cells)} | {""}
    if not (fresh := [row for row in gap if not set(map(str, row.cells)) <= known]):
        return False  # the header again, on a new page
    if all(any(is_figure(row.at(j)) for j in columns) for row in fresh):
        return False  # rows whose dates are amiss
    width = max(len(_names(row, columns)) for row in [*block.header, Row(0, [])])
    renamed = any(2 * len(set(map(str, _names(row, columns))) - known) > max(width, 2) for row in fresh)
    return renamed or 2 * len(stamps & seen) > len(stamps)


def _pass_over(block: Block, rows: list[Row], columns: list[int], below: bool) -> None:
    """Unless an observation would be lost."""
    skipped = []
    headers = [row.cells for row in block.header] if block.rows else []
    for row in (row for row in rows if row.cells not in headers):
        text = _date(row, block.dates)
        worded = re.search(r"[^\W\d]{4}", text) and (
            below or (len(block.dates.own) == 1 and not re.search(r"\d{4}", text))
        )
        if not block.dates.own or not holds_data(row, text, columns):
            if not below and any(re.search(r"= ?100\b", str(cell)) for cell in row.cells):
                text = f"{block.grid.place(row)} names a base in the midst of the data. Check that it is the same."
                block.notes.append(Note(text, is_warning=True))
        elif worded:
            skipped.append(block.grid.place(row))
        elif not block.problem:
            block.problem = f"{block.grid.name}, {block.grid.place(row)}: {date_problem(text)}"
    if skipped:
        block.notes.append(Note(f"numbers without a date are passed over in {', '.join(skipped[:5])}."))
