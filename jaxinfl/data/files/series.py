"""The series in a sheet's tables, with every name that they go by."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import pandas as pd

from jaxinfl.data.files import placeholders
from jaxinfl.data.files.date_columns import Hints, sample
from jaxinfl.data.files.dated import Dated, check_widths, mixed
from jaxinfl.data.files.grid import MAX_SERIES, Grid, Row, label, too_large
from jaxinfl.data.files.layout import Block, blocks_of
from jaxinfl.data.files.numbers import figure_of, is_dash, is_figure
from jaxinfl.data.schema import Note
from jaxinfl.errors import InputError

_KEYS = {"geo", "ref_area", "unit", "series", "series_id", "variable"}  # which part series even if no date repeats
FREQUENCIES = {"D": "daily", "M": "monthly", "Q": "quarterly", "Y": "annual"}


@dataclass(eq=False)
class Found:
    """A column of a table; in a long table, those of its rows that have one set of keys."""

    block: Block
    position: int
    dated: Dated
    headers: list[tuple[int, str]]  # its own cells above the data, with their rows: first the rows that name the most
    context: list[str]  # headers that it shares with its neighbours
    keys: dict[str, str]  # by what they are: its values in a long table's key columns, or in labelled header rows
    selectors: tuple[str, ...]  # the keys that tell it from the others in its column
    about: list[str]  # what stands above a table that has no other series
    decimal: Any
    is_numeric: bool
    number: int = 0  # in its file

    @property
    def grid(self) -> Grid:
        return self.block.grid

    @property
    def frequency(self) -> str:
        """As the dates are written, until their spacing says more."""
        try:
            index = self.dated.spaced
        except InputError:
            return FREQUENCIES["M"]
        steps = pd.Series(index.asi8).sort_values().diff().median()
        return (
            "weekly"
            if index.freqstr == "D" and steps >= 5
            else FREQUENCIES["Y" if index.freqstr[0] == "Q" and steps >= 4 else index.freqstr[0]]
        )

    @cached_property
    def name(self) -> str:
        words = [text for _, text in self.headers if not is_figure(text)] or self.about
        return words[0] if words else f"column {self.position + 1}"

    def read(
        self, name: str, keep_months: bool = False, dash: str | None = None, zeros: str | None = None
    ) -> tuple[pd.Series, list[Note]]:
        """Oldest first. `dash` and `zeros` are the user's word on what those mean."""
        block, axis = self.block, self.block.dates.axis
        if axis.problem or block.problem:
            raise InputError(f"{self.grid.name}: {axis.problem}" if axis.problem else block.problem)
        values, notes = self.dated.series(self.position, name, keep_months, self.decimal)
        dashes = pd.Series([is_dash(row.at(self.position)) for row in self.dated.rows], values.index)
        where = f"{self.grid.name}, column '{name}'"
        values, doubts = placeholders.settled(where, values.sort_index(), dashes.sort_index(), dash, zeros)
        general = [replace(note, text=f"{self.grid.name}: {note.text}") for note in (*axis.notes, *block.notes)]
        return values, general + notes + doubts


def series_in(grids: Sequence[Grid], hints: Hints) -> list[Found]:
    """Columns of words too, so that one which is asked for can say what is wrong with it."""
    found: list[Found] = []
    for block in (block for grid in grids for block in blocks_of(grid, hints)):
        for item in _series(block, hints):
            found.append(item)
            if len(found) > MAX_SERIES:
                raise too_large(block.grid.name, f"{MAX_SERIES:,} series")
    return found


def text_of(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else " ".join(str(cell).split())


def _series(block: Block, hints: Hints) -> Iterator[Found]:
    within = [i for i, stamp in enumerate(block.stamps) if stamp.unit in "DMQ"]
    cells = {j: [row.at(j) for row in block.rows] for j in block.columns}
    used = [j for j in cells if cells[j].count("") < len(cells[j]) or any(row.at(j) != "" for row in block.header)]
    shares = {j: _numeric_share(cells[j]) for j in used}
    words = {j: cells[j] for j in used if shares[j] < 0.5}
    codes = {j: cells[j] for j in used if shares[j] >= 0.5 and _are_codes(cells[j])}
    selectors = _selectors(block, within, words, codes)
    words |= selectors
    numeric = [j for j in used if shares[j] >= 0.5 and j not in selectors]
    if block.grid.separator and (named := [row for row in block.header if len(row.cells) > 1]):
        try:
            width = len(named[-1].cells) if block.grid.separator == " " else max(len(row.cells) for row in named)
            check_widths(
                block.grid,
                width,
                (row for row in block.rows if any(map(is_figure, row.cells[width - 1 :])) or len(row.cells) < width),
            )
        except InputError as error:
            block.problem = block.problem or str(error)

    headers = {j: [(row.number, text_of(row.at(j))) for row in block.header if row.at(j) != ""] for j in used}
    variety = {
        row.number: len({text_of(row.at(j)) for j in numeric if not is_figure(row.at(j))} - {""})
        for row in block.header
    }
    ranked = {j: sorted(headers[j], key=lambda pair: -variety[pair[0]]) for j in used}
    titles = {j: headers[j][-1][1] if headers[j] else f"column {j + 1}" for j in words}
    spans, heading = _spanned(block, used), _heading(block)
    filled = [j for j in numeric if any(map(is_figure, sample(cells[j])))]
    about = [x for row in block.header for x in _words(row, block)] if len(filled) == 1 else []
    decimal = cache(partial(_decimal, hints, [cells[j] for j in numeric]))
    groups = defaultdict(list)
    for i, stamp in enumerate(block.stamps):
        groups[tuple(selectors[j][i] for j in selectors), stamp.unit.replace("D", "M")].append(i)
    for (own, unit), members in sorted(groups.items(), key=lambda pair: pair[0][1] == "Y"):
        if unit == "-" or (
            unit == "Y" and within and not any(is_figure(cells[j][i]) for i in members for j in numeric)
        ):
            continue
        if len(members) < 3 and unit in "MQ" and len(groups.get((own, "MQ".replace(unit, "")), ())) > 12:
            block.problem = block.problem or str(mixed(block.grid, block.rows[members[0]]))
        dated = Dated(block.grid, [block.rows[i] for i in members], [block.stamps[i] for i in members])
        keys = {titles[j]: text_of(x[members[0]]) for j, x in words.items() if len({str(x[i]) for i in members}) == 1}
        keys = {key: text for key, text in keys.items() if text} | heading
        for j in numeric if selectors else used:
            yield Found(
                block, j, dated, ranked[j], list(spans[j].values()), _labelled(spans[j], headers[j], block) | keys,
                tuple(titles[i] for i in selectors), about, decimal, j in numeric,
            )  # fmt: skip


def _numeric_share(cells: Sequence[object]) -> float:
    """Of the cells that are not marked missing; 1 if there are none."""
    figures = [x for x in map(figure_of, sample(cells)) if x is None or not pd.isna(x.value)]
    return 1 - figures.count(None) / max(len(figures), 1)


def _are_codes(cells: Sequence[object]) -> bool:
    return all(text_of(cell).replace(".", "").isdigit() for cell in sample(cells)) and 6 * len(set(cells)) <= len(cells)


def _carried(cells: Sequence[object]) -> list[object]:
    """A key that is given once holds for the rows below."""
    last: object = ""
    return [last := last if cell == "" else cell for cell in cells]


def _selectors(
    block: Block, within: list[int], words: Mapping[int, list[object]], codes: Mapping[int, list[object]]
) -> dict[int, list[object]]:
    """The fewest columns under which no date repeats: words first, then those carried down, then numbered codes."""
    dates: list[Any] = [block.stamps[i][:4] for i in within]
    named = (j for j in words if _KEYS & {label(row.at(j)) for row in block.header})
    chosen = {j: _carried(words[j]) for j in named if 1 < len(set(map(str, words[j])) - {""}) <= len(words[j]) / 3}
    dates = [(date, *(str(x[i]) for x in chosen.values())) for date, i in zip(dates, within, strict=True)]
    if len(dates) - len(set(dates)) < 3:
        return chosen
    carried = {j: _carried(x) for j, x in words.items() if x[0] != "" and 2 * x.count("") > len(x)}
    for options in ({**words, **carried}, codes):
        options = {j: x for j, x in options.items() if 1 < len(set(map(str, x))) <= len(x) / 3}
        while options and len(set(dates)) < len(dates):
            split = {j: [(date, str(x[i])) for date, i in zip(dates, within, strict=True)] for j, x in options.items()}
            counts = {j: len(set(pairs)) for j, pairs in split.items()}
            options = {j: x for j, x in options.items() if counts[j] > len(set(dates))}
            if options:
                best = max(options, key=counts.__getitem__)
                numbers = {pair: i for i, pair in enumerate(set(split[best]))}
                chosen[best], dates = options.pop(best), [numbers[pair] for pair in split[best]]
    return dict(sorted(chosen.items()))


def _spanned(block: Block, columns: list[int]) -> dict[int, dict[int, str]]:
    """By column and row: a header that stands once over several columns, as a merged cell does."""
    spans: dict[int, dict[int, str]] = {j: {} for j in columns}
    for row in block.header[:-1] if not block.grid.across else block.header:
        for j, cell in zip(columns, _carried([row.at(j) for j in columns]), strict=True):
            spans[j] |= {row.number: text_of(cell)} if cell != "" and row.at(j) == "" else {}
    return spans


def _labelled(spans: dict[int, str], headers: list[tuple[int, str]], block: Block) -> dict[str, str]:
    """The headers whose rows say what they are, as 'Unit' does."""
    own, at = spans | dict(headers), block.dates.own[:1]
    return {
        text_of(row.at(j)): own[row.number] for row in block.header for j in at if row.at(j) != "" and row.number in own
    }


def _words(row: Row, block: Block) -> list[str]:
    texts = [text_of(cell) for cell in row.cells if isinstance(cell, str) and cell != "" and cell != "period"]
    return [*texts, *(match[1] for text in texts if (match := re.fullmatch(r"[^:]{1,40}: *(.+)", text)))]


def _heading(block: Block) -> dict[str, str]:
    """The last row of one cell above a table, which tells it from others that have the same columns."""
    lone = [texts for row in block.header if len(texts := [x for x in row.cells if x != ""]) == 1]
    return {"heading": text_of(lone[-1][0])} if lone else {}


def _decimal(hints: Hints, columns: list[list[object]]) -> str | None:
    """The user's, or the one mark that the table's other columns prove."""
    marks = Counter(figure.mark for cells in columns for figure in map(figure_of, sample(cells)) if figure)
    proved = [mark for mark in ".," if marks[mark]]
    return hints.decimal or (proved[0] if len(proved) == 1 else None)
