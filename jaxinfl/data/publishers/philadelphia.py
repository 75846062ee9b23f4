"""Philadelphia Fed: the US Survey of Professional Forecasters, and the real-time data set."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.opening import read_grid
from jaxinfl.errors import InputError

_FIRST_VINTAGE_YEAR = 1965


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
