"""The series that a model wants of a user's file or DataFrame, at a frequency that it can use."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from jaxinfl.data.files import rows as by_row
from jaxinfl.data.files.date_columns import LABELS, Hints
from jaxinfl.data.files.dates import date_problem
from jaxinfl.data.files.frames import frame_grid
from jaxinfl.data.files.grid import HEADER_ROWS, Grid, label
from jaxinfl.data.files.names import Names
from jaxinfl.data.files.numbers import read_number
from jaxinfl.data.files.opening import read_grids
from jaxinfl.data.files.series import FREQUENCIES, Found, series_in
from jaxinfl.data.mapping import ColumnMap, Rule
from jaxinfl.data.schema import Note, Sourced, TableSpec
from jaxinfl.errors import InputError, unknown

FRAME_NAME = "The DataFrame"
KEPT = "<NA>"  # in its first row, marks a table whose empty first rows were asked for


@dataclass(frozen=True)
class Supplied:
    """The wanted series by their rules' keys. `names` are those that it has, as the user wrote them."""

    name: str
    series: dict[str, Sourced]
    names: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    path: Path = Path()
    whole: bool = False  # whether even its empty first rows are meant


def grids_of(path: Path, names: list[str]) -> tuple[str, list[Grid]]:
    """With the file's own name. One such as `book.xlsx#Data` picks a sheet."""
    name, _, sheet = path.name.rpartition("#")
    book, sheets = (path, None) if not name or os.path.exists(path) else (path.with_name(name), [sheet])
    if not (grids := read_grids(book, sheets, names, shown=True)) and sheets:
        raise InputError(f"{name}: {unknown('sheet', sheet, [grid.sheet for grid in read_grids(book)])}")
    return book.name, grids


def found_in(name: str, grids: list[Grid], hints: Hints) -> Names:
    """Refused unless some table has dates."""
    if found := series_in(grids, hints):
        return Names(name, found)
    known = {*LABELS, label(hints.date)}
    for grid in grids:
        for i, header in enumerate(grid.rows[:HEADER_ROWS]):
            for j in (j for j, text in enumerate(header.labels) if text in known):
                if not grid.rows[i + 1 :]:
                    raise InputError(f"{grid.name} has no dated rows under its header. Give one row for each period.")
                if len(header.cells) == 1:
                    raise InputError(f"{grid.name} has dates and nothing else. Add a column for each series.")
                raise InputError(f"{grid.name}, row {grid.rows[i + 1].number}: {date_problem(grid.rows[i + 1].at(j))}")
    raise InputError(
        f"{name} has no dates. Name their column 'date' and write them as 1999Q1, or give first_date under "
        "[data.columns]."
    )


class Reader:
    """Without a column map every column must be the model's, so that a misspelt one is not passed over."""

    def __init__(self, spec: TableSpec, columns: ColumnMap) -> None:
        self.spec, self.columns = spec, columns
        self.plain = [name for name in spec.names if name not in columns.rules]
        self.hints = replace(columns.hints, wanted={*map(label, columns.sources), *self.plain})

    def file(self, path: Path) -> Supplied:
        name, grids = grids_of(path, self.columns.sources)
        return self._of(name, by_row.cropped(name, grids, rule) if (rule := self.spec.by_row) else grids, path)

    def frame(self, frame: pd.DataFrame) -> Supplied:
        return self._of(FRAME_NAME, [frame_grid(FRAME_NAME, frame)], None)

    def _of(self, name: str, grids: list[Grid], path: Path | None) -> Supplied:
        if not self.spec.by_row:
            return self._read(found_in(name, grids, self.hints), path)
        undated = not self.hints.first_date and not series_in(grids, self.hints)
        hints = replace(self.hints, first_date=by_row.UNDATED) if undated else self.hints
        found = self._read(found_in(name, grids, hints), path)
        series = {key: replace(x, notes=(*x.notes, *[by_row.NOTE] * undated)) for key, x in found.series.items()}
        return replace(found, series=series if self.columns.sources else by_row.counted(name, series), whole=True)

    def _read(self, names: Names, path: Path | None) -> Supplied:
        asked = [(name, Rule(name), found) for name, found in self._own_names(names).items()]
        for rule in (rule for rule in self.columns.rules.values() if rule):
            is_other = rule.file and (path or Path()).parts[-len(Path(rule.file).parts) :] != Path(rule.file).parts
            asked += [(x, rule, names.matching(x)) for x in rule.sources if not is_other or x != rule.source]
        series, used = {}, set()
        for name, rule, found in (item for item in asked if item[2]):
            keys = {label(key) for item in found for key in item.keys}
            where = {key: value for key, value in rule.where if name == rule.source or label(key) in keys}
            item = names.chosen(name, found, where, rule.frequency, FREQUENCIES[self.spec.frequency])
            shown = next((text for _, text in item.headers if label(text) == label(name)), name)
            sourced = self._sourced(item, shown, rule, where, several=len({x.frequency for x in found}) > 1)
            series[rule.key(name)] = replace(sourced, files=(path.name,) if path else ())
            used.add((item.block, item.position))
        blocks = {block for block, _ in used} or {item.block for item in names.listed}
        left = {
            (x.block, x.position): x for x in names.found if x.block in blocks and (x.block, x.position) not in used
        }
        unused = [text for item in left.values() for text in self._passed_over(names, item, bool(used))]
        first = names.found[0].block
        dates = [str(row.at(j)) for x in {item.block for item in names.found} for row in x.header for j in x.dates.own]
        known = [*names.known, *(name for name, _, found in asked if found), *filter(None, dates)]
        name = path.name if path else FRAME_NAME
        return Supplied(name, series, known, list(dict.fromkeys(unused)), path or Path(), KEPT in first.rows[0].cells)

    def _own_names(self, names: Names) -> dict[str, list[Found]]:
        """The model's names count in the header row that has the most, so that a title may mention one.

        In a long table they count among the keys.
        """
        pairs = [(item, row, label(text)) for item in names.found for row, text in item.headers]
        counts = Counter((item.block, row) for item, row, text in pairs if text in self.hints.wanted)
        rows = {block: row for block, row in sorted(counts, key=lambda key: (counts[key], key[1]))}
        found: dict[str, list[Found]] = {}
        for item, row, text in pairs:
            if text in self.plain and rows[item.block] == row:
                found.setdefault(text, []).append(item)
        for item in names.listed:
            for text in (label(item.keys.get(key)) for key in item.selectors):
                found |= {text: [*found.get(text, []), item]} if text in self.plain else {}
        for text, items in found.items():  # a table of contents may name it too
            items = [x for x in items if x.is_numeric and len(x.dated.rows) > 4] or items
            exact = self.spec.by_row.names if self.spec.by_row else ()
            found[text] = [x for x in items if any(own in exact for _, own in x.headers)] or items
        return found

    def _passed_over(self, names: Names, item: Found, has_some: bool) -> list[str]:
        if not item.headers and (not item.is_numeric or _counts_rows(item)):
            return []
        if (
            not item.number
            and len(item.block.header) > 1
            and not any(label(x) in self.spec.names for _, x in item.headers)
        ):
            return []  # a title, a footnote or a column of flags
        is_others = self.spec.by_row or any(label(x) in self.spec.passed_over for _, x in item.headers)
        if self.columns or not item.is_numeric or is_others:
            return [item.name if item.headers else f"the unnamed column {item.position + 1}"]
        if item.block.problem:
            raise InputError(item.block.problem)
        if not item.block.header:
            required = ", ".join(self.spec.required or [self.spec.names[0], "and so on"])
            raise InputError(f"{names.file} has no header row. Put the column names above the data: date, {required}.")
        if not item.headers and has_some:
            raise InputError(f"{item.grid.name}: column {item.position + 1} has no name. Name it or delete it.")
        raise InputError(
            f"{item.grid.name}: {unknown('column', item.name[:60], ['date', *self.spec.names])} Rename the column, "
            "delete it, or name your columns under [data.columns] in a run file: `jaxinfl data show` has the lines."
        )

    def _sourced(self, item: Found, name: str, rule: Rule, where: dict[str, str], several: bool) -> Sourced:
        values, notes = item.read(name, self.spec.frequency == "M", rule.dash, rule.zeros)
        text = f"{item.grid.name}, column '{name}'" + "".join(f", {key} {value}" for key, value in where.items())
        if (counts := self.spec.by_row and not self.columns.sources) and item.frequency == "annual":
            values = values.set_axis(values.index.asfreq("Y")).dropna()
        if values.index.freqstr[0] == "Y" and not counts:
            raise InputError(f"{text} has annual data: each date is a year alone. Give quarters or months.")
        if several and not rule.frequency:
            notes.append(Note(f"{text} comes at several frequencies. Its {item.frequency} values are used."))
        if values.index.freqstr == "D":
            quarters = self.spec.frequency == "Q" and rule.months == "mean"
            values, period = _averaged(values, quarters), "quarter" if quarters else "month"
            rule_text = "each of its months has" if quarters else "it has"
            notes.append(Note(
                f"{text} is {item.frequency}: a {period} is the mean of its values, and missing unless {rule_text} "
                "three quarters of the usual number."
            ))  # fmt: skip
        notes = [replace(x, period=x.period and x.period.asfreq(self.spec.frequency)) for x in notes]
        return Sourced(
            values.reindex(pd.period_range(values.index[0], values.index[-1], name="date")), text, (), tuple(notes)
        )


def _averaged(days: pd.Series, quarters: bool) -> pd.Series:
    months = days.groupby(days.index.asfreq("M")).agg(["sum", "count"])
    whole = months["count"] >= max(0.75 * months["count"][months["count"] > 0].median() // 1, 1)
    if quarters:
        months, whole = (x.groupby(x.index.asfreq("Q")).sum() for x in (months, whole))
    return (months["sum"] / months["count"]).where(whole == (3 if quarters else 1))


def _counts_rows(item: Found) -> bool:
    """Whether a column is the row numbers that pandas and R write."""
    numbers = [read_number(row.at(item.position)) for row in item.dated.rows]
    return item.position == 0 and all(number is None or not number % 1 > 0 for number in numbers)
