"""Philadelphia Fed: the US Survey of Professional Forecasters, and the real-time data set."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.numbers import read_number
from jaxinfl.data.files.opening import read_grid
from jaxinfl.errors import InputError

_FIRST_VINTAGE_YEAR = 1965
REPLIES = Publication(
    "the Philadelphia Fed's individual SPF forecasts of GDP prices",
    ("individual_pgdp*.xlsx",),
    lambda path: read_nowcasts(path),
)


def growth_file(consensus: str) -> Publication:
    """The `consensus` is the forecasters' "mean" or their "median"."""
    return Publication(
        f"the growth of the Philadelphia Fed's {consensus} SPF forecasts",
        (f"{consensus}Growth*.xlsx",),
        lambda path: read_means(path, "PGDP", ["dpgdp2"]),
    )


def mean_file(variable: str, consensus: str = "mean") -> Publication:
    """The workbook of all variables' means or medians, or that of this variable alone."""
    return Publication(
        f"the Philadelphia Fed's {consensus} SPF forecasts",
        (f"{consensus}Level*.xlsx", f"{consensus}_{variable}_level*.xlsx"),
        lambda path: read_means(path, variable, []),
    )


def read_means(path: Path, variable: str, columns: Sequence[str]) -> pd.DataFrame:
    """Columns of a variable's sheet, by the quarter of the survey."""
    return read_named(read_grid(path, variable, "Mean_Level", "Median_Level"), columns, ["YEAR", "QUARTER"])


def read_nowcasts(path: Path) -> pd.Series:
    """Each forecaster's inflation in the survey's own quarter, in quarterly percent, by that quarter."""
    grid, names = read_grid(path, "PGDP"), ("year", "quarter", "pgdp1", "pgdp2")
    header = grid.header(*map(str.upper, names))
    places, rows = [header.labels.index(name) for name in names], []
    for row in (row for row in grid.rows if row.number > header.number):
        year, quarter, *_ = cells = [read_number(row.at(i)) for i in places]
        if None in cells or quarter not in (1, 2, 3, 4) or not 1900 < (year or 0) < 2200:
            raise InputError(f"{grid.name}, row {row.number} is not a date and two forecasts. Download the file again.")
        rows.append(cells)
    table = pd.DataFrame(rows, columns=names, dtype=float).query("pgdp1 > 0 and pgdp2 > 0")
    if table.empty:
        raise InputError(f"{grid.name} has no forecast. Download the file again.")
    dates = pd.PeriodIndex.from_ordinals((4 * (table["year"] - 1970) + table["quarter"] - 1).astype(int), freq="Q")
    return 100 * np.log(table["pgdp2"] / table["pgdp1"]).set_axis(dates)


def vintage_file(variable: str) -> Publication:
    """The workbook of a variable's quarterly vintages."""
    return Publication(
        f"the Philadelphia Fed's quarterly vintages of {variable.upper()}",
        (f"{variable}QvQd*.xlsx",),
        lambda path: read_vintages(path, variable),
    )


def read_vintages(path: Path, variable: str) -> pd.DataFrame:
    """Levels with a row for each quarter observed and a column for each vintage, named as in P65Q4."""
    grid = read_grid(path, variable)
    vintages = {}
    for name in grid.header("DATE").labels:
        if match := re.fullmatch(rf"{label(variable)}(\d\d)q([1-4])", name):
            year = _FIRST_VINTAGE_YEAR + (int(match[1]) - _FIRST_VINTAGE_YEAR) % 100
            vintages[name] = pd.Period(year=year, quarter=int(match[2]), freq="Q")
    if not vintages:
        raise InputError(f"{grid.name} has no vintage such as {variable.upper()}65Q4. Download the file again.")
    return read_named(grid, list(vintages), ["DATE"]).rename(columns=vintages)
