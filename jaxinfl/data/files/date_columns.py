"""Which of a grid's columns date its rows, and whether another one contradicts them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd

from jaxinfl.data.files.axis import Axis, may_be_date, part_of, read_axis
from jaxinfl.data.files.dates import Stamp, stamp_of
from jaxinfl.data.files.grid import HEADER_ROWS, MAX_CELLS, MAX_SERIES, Grid, label, too_large
from jaxinfl.data.files.numbers import is_figure, read_number
from jaxinfl.data.schema import Note

LABELS = ("date", "dates", "period", "time", "time_period", "observation_date", "quarter", "month", "datum")
_NAMED = re.compile(rf"({'|'.join(LABELS)})(?:[._]?\d+)?")  # as pandas renames a second 'date'
_DAYS = {"day", "tag", "jour", "dia", "giorno", "dag"}
_SAMPLE, _MOST = 40, 200  # cells that tell what a column holds; and columns of dates
Cells = Sequence[object]


@dataclass(frozen=True)
class Hints:
    """What the user has said of a file. `wanted` are the labels of series, which are no dates."""

    date: str | None = None
    date_format: str | None = None
    first_date: pd.Period | None = None
    decimal: str | None = None
    wanted: Collection[str] = ()


@dataclass(eq=False)
class DateColumns:
    own: tuple[int, ...]  # one column, or a year and its part
    axis: Axis
    name: str = ""  # one of `LABELS`, or the user's
    title: str = ""  # the last word above the dates
    others: set[int] = field(default_factory=set)  # further columns of dates or of their parts, which hold no data
    reach: range = range(0)  # the columns that go by these dates


class _Kind(NamedTuple):
    """The shares of a column's cells that are dates in words, may be dates as numbers, are years, or are parts."""

    worded: float
    numbered: float
    years: float
    parts: float
    names: list[str]
    is_series: bool


def columns_of(grid: Grid) -> list[Cells]:
    if (width := max((len(row.cells) for row in grid.rows), default=0)) * len(grid.rows) > 2 * MAX_CELLS:
        raise too_large(grid.name)
    if width > MAX_SERIES:
        raise too_large(grid.name, f"{MAX_SERIES:,} columns")
    return list(zip_longest(*(row.cells for row in grid.rows), fillvalue=""))


def sample(cells: Cells) -> Cells:
    filled = [cell for cell in cells if cell != ""]
    return filled[:: len(filled) // _SAMPLE | 1]


def is_dateish(cell: object) -> bool:
    """Whether some column could make a date of it."""
    if (number := read_number(cell)) is None:
        return may_be_date(cell) or stamp_of(cell) is not None
    return stamp_of(cell) is not None or 10_000 <= number < 80_000 or 660_000 < number < 800_000


def _kind(cells: Cells) -> _Kind:
    some = sample(cells)
    stamps, words = [stamp_of(cell) for cell in some], [cell for cell in some if read_number(cell) is None]
    counts = (
        sum(map(may_be_date, words)),
        sum(is_dateish(cell) for cell in some if read_number(cell) is not None),
        sum(stamp is not None and stamp.unit == "Y" for stamp in stamps),
        sum(part_of(cell) is not None for cell in some if not isinstance(cell, float) or cell.is_integer()),
    )
    names = [label(x) for x in cells[:HEADER_ROWS] if isinstance(x, str) and x and not x[0].isdigit()]
    worded, numbered, years, parts = (count / max(len(some), 1) for count in counts)
    is_series = sum(map(is_figure, some)) > max(len(some) / 2, 2 * sum(counts))
    return _Kind(worded, numbered, years, parts, names, is_series)


def date_columns(grid: Grid, columns: list[Cells], hints: Hints) -> list[DateColumns]:
    """The best: those asked for, those with a usual name, words, and then numbers that run as dates do.

    There are several if series stand side by side, each with its own dates.
    """
    kinds, asked = [_kind(cells) for cells in columns], hints.date and label(hints.date)
    names = [
        asked if asked and asked in kind.names else next(filter(_NAMED.fullmatch, kind.names), "") for kind in kinds
    ]
    names = [name * (name == asked or not kind.is_series) for name, kind in zip(names, kinds, strict=True)]
    free = [
        j
        for j, kind in enumerate(kinds)
        if names[j] or kind.worded + kind.parts + kind.years > 0.4 or set(kind.names).isdisjoint(hints.wanted)
    ]
    choices = _choices(grid, columns, kinds, names, free, hints)
    if not choices:
        return _counted(grid, hints.first_date) if hints.first_date else []

    def rank(choice: DateColumns) -> tuple[bool, ...]:
        worded = len(choice.own) > 1 or kinds[choice.own[0]].worded > 0.2
        usable = choice.axis.distinct > 0
        return choice.name == asked, usable, choice.axis.distinct * 2 > most, bool(choice.name), worded

    most = max(choice.axis.distinct for choice in choices)
    choices.sort(key=lambda x: LABELS.index(x.name) if x.name in LABELS and len(x.own) == 1 else len(LABELS))
    best = max(choices, key=rank)
    rivals = [x for x in choices if x is not best and x.axis.distinct and (rank(x)[3] or rank(x)[4])]
    beside = [x for x in rivals if 2 * x.axis.distinct > best.axis.distinct or _stem(x) == _stem(best)]
    best.others = {j for x in rivals for j in x.own} | {j for j in free if names[j] or "year" in kinds[j].names}
    best.others |= {x.own[0] for x in choices if x.axis.stamps == best.axis.stamps or x.own[0] < best.own[0]}
    best.reach = range(len(columns))
    clashes = {x: text for x in beside if (text := _clash(grid, columns, best, x))}
    twins = sorted([best, *(x for x in rivals if _stem(x) == _stem(best) or grid.across)], key=lambda x: x.own)
    ends = [*(min(x.own) for x in twins[1:]), len(columns)]
    if (
        clashes.keys() <= set(twins)
        and len(twins) > 1
        and all(end - max(x.own) > 1 for x, end in zip(twins, ends, strict=True))
    ):
        for twin, start, end in zip(twins, [0, *ends], ends, strict=False):
            twin.others, twin.reach = best.others, range(start, end)
        return twins
    unread = [j for j in free if names[j] and not any(j in x.own for x in choices) and kinds[j].parts < 0.5]
    for j in (j for j in unread if len(set(sample(columns[j]))) > 3):  # perhaps another series' dates
        other = DateColumns((j,), Axis([None] * len(grid.rows)), names[j])
        clashes |= {other: text} if (text := _clash(grid, columns, best, other)) else {}
    for other, text in clashes.items():
        if best.name != asked or _stem(other) == _stem(best):
            best.axis.problem = (
                f"it has two columns of dates that differ: {text}. If each series has its own dates, put each on a "
                "sheet or in a file of its own, and add it (--add). If not, name the one that counts as date under "
                "[data.columns]."
            )
        elif any(
            abs(j - other.own[-1]) < abs(j - best.own[-1]) and not set(kind.names).isdisjoint(hints.wanted)
            for j, kind in enumerate(kinds)
        ):
            best.axis.notes.append(Note(f"check that every series goes by '{asked}', since {text}.", is_warning=True))
    return [best]


def _stem(choice: DateColumns) -> tuple[str, int]:
    return re.sub(r"[._]?\d+$", "", choice.name or choice.title), len(choice.own)


def _choices(
    grid: Grid, columns: list[Cells], kinds: list[_Kind], names: list[str], free: list[int], hints: Hints
) -> list[DateColumns]:
    years, sets = [j for j in free if kinds[j].years > 0.3], list[tuple[int, ...]]()
    first = next((j for j, cells in enumerate(columns) if sample(cells)), 0)
    for j in free:
        kind = kinds[j]
        if kind.worded + kind.numbered + kind.parts * (kind.worded + kind.years > 0) > 0.25:
            sets.append((j,))
        if kind.parts > 0.4 and (near := [i for i in years if i != j]):
            year = min(near, key=lambda i: ("year" not in kinds[i].names, abs(j - i - 0.5)))
            sets.append((year, j, *[i for i in free if _DAYS & set(kinds[i].names)][:1]))
    choices = []
    for own in sorted(sets, key=lambda own: (not names[own[-1]], kinds[own[0]].worded < 0.2, own))[:_MOST]:
        name = next((names[j] for j in own if names[j]), "") if len(own) == 1 or names[own[1]] else ""
        cells = [_named_parts(columns[j], names[j]) if i == 1 else columns[j] for i, j in enumerate(own)]
        axis = read_axis(cells, hints.date_format, grid.epoch)
        worded = len(own) == 1 and kinds[own[0]].worded > 0.2 and (axis.distinct > 2 or own[0] == first)
        days = {stamp.day for stamp in axis.stamps if stamp}
        even = axis.is_regular() and (own[0] == first or days <= {0, 1, 15, 28, 29, 30, 31})
        if any(axis.stamps) and (name or worded or even):
            above = cells[0][: next(i for i, stamp in enumerate(axis.stamps) if stamp)]
            choices.append(DateColumns(own, axis, name, label(above[-1]) if above else ""))
    paired = {j for choice in choices if len(choice.own) > 1 for j in choice.own}
    return [x for x in choices if len(x.own) > 1 or x.own[0] not in paired]


def _named_parts(cells: Cells, name: str) -> Cells:
    """Bare numbers are what their column's name says."""
    letter = {"quarter": "Q", "month": "M"}.get(name.rstrip("._0123456789"))
    return (
        [f"{letter}{part.number}" if (part := part_of(x)) and part.unit == "?" else x for x in cells]
        if letter
        else cells
    )


def _counted(grid: Grid, first: pd.Period) -> list[DateColumns]:
    """For a table without dates: its rows follow one another from the first that is mostly numbers."""
    start = next((row.number for row in grid.rows if 2 * sum(map(is_figure, row.cells)) >= len(row.cells)), 0)
    stamps = [stamp_of(first + (row.number - start)) if row.number >= start else None for row in grid.rows]
    stamps = [x._replace(unit="M") if x and x.unit == "?" else x for x in stamps]
    return [DateColumns((), Axis(stamps), reach=range(max((len(row.cells) for row in grid.rows), default=0)))]


def _clash(grid: Grid, columns: list[Cells], own: DateColumns, other: DateColumns) -> str | None:
    """The first row in which two choices name different periods."""
    is_read = any(other.axis.stamps)
    for i, (first, second) in enumerate(zip(own.axis.stamps, other.axis.stamps, strict=True)):
        unread = not is_read and columns[other.own[0]][i] != ""
        if first and (unread or (second and not _overlap(first, second))):
            ours, theirs = (" ".join(str(columns[j][i]) for j in x.own) for x in (own, other))
            return (
                f"{grid.place(grid.rows[i])} has '{ours}' in column {own.own[0] + 1} "
                f"and '{theirs}' in column {other.own[0] + 1}"
            )
    return None


def _overlap(first: Stamp, second: Stamp) -> bool:
    units = first.unit + second.unit
    months = 12 if "Y" in units or "-" in units else 3 if "Q" in units else 1
    return first.year == second.year and (months == 12 or (first.month - 1) // months == (second.month - 1) // months)
