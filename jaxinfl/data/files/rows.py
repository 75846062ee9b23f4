"""Data whose rows are a model's periods, whatever their dates."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from openpyxl.utils.cell import range_boundaries

from jaxinfl.data.files.dates import FIRST_YEAR, LAST_YEAR
from jaxinfl.data.files.grid import Grid, label, make_rows
from jaxinfl.data.schema import ByRow, Note, Sourced
from jaxinfl.errors import InputError, unknown

UNDATED = pd.Period(f"{FIRST_YEAR}Q1")
COUNTED = f"Periods are counted as quarters from {UNDATED}"
NOTE = Note(f"The data have no quarterly dates, and each row is a period. {COUNTED}.")


def cropped(name: str, grids: list[Grid], rule: ByRow) -> list[Grid]:
    """A workbook's sheet and cells, as the model's file gives them. Without a sheet, a range is of the first."""
    if not grids[0].sheet or not re.search(r"\.(xlsx?|ods)$", name, re.IGNORECASE):
        return grids
    if rule.sheet and len(grids) > 1:
        if not (own := [grid for grid in grids if label(grid.sheet) == label(rule.sheet)]):
            raise InputError(f"{name}: {unknown('sheet', rule.sheet, [grid.sheet for grid in grids])}")
        grids = own
    if not rule.cells:
        return grids
    left, top, right, bottom = range_boundaries(rule.cells.upper())
    rows = ((row.number, row.cells[left - 1 : right]) for row in grids[0].rows if top <= row.number <= bottom)
    return [replace(grids[0], rows=make_rows(rows))]


def counted(name: str, series: Mapping[str, Sourced]) -> dict[str, Sourced]:
    """Months or years under the labels of undated rows. Quarters keep theirs."""
    frequencies = {x.values.index.freqstr[0] for x in series.values()}
    if frequencies <= {"Q"}:
        return dict(series)
    if len(frequencies) > 1:
        raise InputError(
            f"{name} has series of several frequencies. Make them alike, or name them under [data.columns]."
        )
    first = min(x.values.index[0] for x in series.values())
    if max(x.values.index[-1].ordinal for x in series.values()) - first.ordinal >= 4 * (LAST_YEAR - FIRST_YEAR):
        raise InputError(f"{name} is past the limit of {4 * (LAST_YEAR - FIRST_YEAR):,} rows. Keep fewer.")
    note = Note(f"{NOTE.text} That one is {first}.")

    def relabelled(x: Sourced) -> Sourced:
        index = pd.period_range(
            UNDATED + (x.values.index[0].ordinal - first.ordinal), periods=len(x.values), name="date"
        )
        return replace(x, values=x.values.set_axis(index), notes=(*(replace(y, period=None) for y in x.notes), note))

    return {key: relabelled(x) for key, x in series.items()}


def used(name: str, rows: pd.PeriodIndex, rule: ByRow) -> tuple[pd.Period, pd.Period, list[str]]:
    """The first and the last, and a note. Data that have been cut so already are not cut again."""
    if len(rows) == rule.rows or rows[0] == UNDATED + (rule.first - 1) != UNDATED:
        rule = rule._replace(first=1)
    last = len(rows) if rule.rows is None else rule.first - 1 + rule.rows
    if not rule.first <= last <= len(rows):
        raise InputError(
            f"{name} has {len(rows)} rows, and first_obs and nobs ask for row {max(last, rule.first)}. Change them, or "
            "give a start (--start all)."
        )
    note = f"By first_obs and nobs, rows {rule.first} to {last} of {len(rows)} are used. Any --start sets both aside."
    return rows[rule.first - 1], rows[last - 1], [note] * (last - rule.first + 1 < len(rows))
