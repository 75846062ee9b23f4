"""Which of a user's columns dates the rows, and whether another one contradicts it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from jaxinfl.data.dated import date_cell
from jaxinfl.data.dates import day_order, read_date
from jaxinfl.data.grid import Row, label
from jaxinfl.data.numbers import read_number
from jaxinfl.errors import InputError

LABELS = ("date", "dates", "period", "time", "time_period", "observation_date", "quarter", "month", "datum")
_SAMPLE = 30  # rows that tell what a column holds


class DateColumns(NamedTuple):
    own: list[int]  # one column, or a year and its part
    others: list[int]  # further columns of dates or of their parts, which hold no data
    warnings: list[str]


def holds_dates(cells: Sequence[object], *, numbers: bool) -> bool:
    """`numbers` says whether one such as 36526 or 199901 counts."""
    cells = [cell for cell in cells if cell != ""][:_SAMPLE]
    possible = (cell for cell in cells if numbers or read_number(cell) is None)
    return sum(any(read_date(x, way) for way in ("day first", "month first")) for x in possible) > len(cells) / 2


def date_columns(name: str, header: Row, body: list[Row], asked: str | None, wanted: Collection[str]) -> DateColumns:
    """The column `asked` for, one with a usual name, a year and its part, or else the first that holds dates."""
    labels, known = header.labels, (label(asked), *LABELS) if asked else LABELS
    named = [i for text in known for i, own in enumerate(labels) if own == text]
    free = [i for i, text in enumerate(labels) if text not in wanted and any(row.at(i) != "" for row in body)]
    dated = [i for i in free if holds_dates([row.at(i) for row in body], numbers=i in named)]
    parts = [labels.index(text) for text in ("month", "quarter") if text in labels]
    pairs = [[labels.index("year"), i] for i in parts if "year" in labels]
    chosen = [i for i in named if asked and labels[i] == label(asked)]
    singles = [*(i for i in dated if i in chosen), *chosen, *(i for i in named if i in dated)]
    # Failing all else, the likeliest column is read, to say what is wrong with it.
    rest = [*dated, *named, *(i for i in free if not labels[i])]
    if not (choices := [*([i] for i in singles), *pairs, *([i] for i in rest)]):
        raise InputError(f"{name} has no dates. Name their column 'date' and write them as 1999Q1.")
    own, warnings = choices[0], []
    for other in (i for i in dated if i not in own):
        if not (clash := _clash(header, body, own, other)):
            continue
        if not chosen or labels[other] == labels[own[0]]:
            raise InputError(
                f"{name} has two columns of dates that differ: {clash}. If each series has its own dates, put each "
                "on a sheet or in a file of its own, and add it (--add). If not, name the one that counts as date "
                "under [data.columns]."
            )
        if any(text in wanted and abs(i - other) < abs(i - own[0]) for i, text in enumerate(labels)):
            warnings.append(f"Check that every series in {name} goes by '{asked}', since {clash}.")
    others = [i for i, text in enumerate(labels) if i in dated or i in named or text == "year"]
    return DateColumns(own, [i for i in others if i not in own and labels[i] not in wanted], warnings)


def _clash(header: Row, body: list[Row], own: list[int], other: int) -> str | None:
    """The first row in which two columns name different periods. A date of publication, in every row, is no clash."""
    part = "m" if label(header.at(own[-1])) == "month" else "q"
    ours, theirs = [date_cell(row, own, part) for row in body], [row.at(other) for row in body]
    if len({str(cell) for cell in theirs} - {""}) == 1:
        return None
    orders = day_order(ours), day_order(theirs)
    for row, first, second in zip(body, ours, theirs, strict=True):
        if not _overlap(read_date(first, orders[0]), read_date(second, orders[1])):
            return f"row {row.number} has '{first}' in column {own[0] + 1} and '{second}' in column {other + 1}"
    return None


def _overlap(first: pd.Period | None, second: pd.Period | None) -> bool:
    if first is None or second is None:
        return True
    return bool(first == second if first.freq == second.freq else first.asfreq("Q") == second.asfreq("Q"))
