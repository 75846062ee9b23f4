"""The US Survey of Professional Forecasters' histograms of inflation in GDP prices, PRPGDP."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dated import date_cell
from jaxinfl.data.files.dates import read_date
from jaxinfl.data.files.numbers import read_shares
from jaxinfl.data.files.opening import read_grid
from jaxinfl.data.surveys.histograms import Histograms
from jaxinfl.errors import InputError

MEANS = Publication(
    "the Philadelphia Fed's mean SPF probabilities",
    ("prob.xlsx", "prob (*).xlsx"),
    lambda path: read_histograms(path),
)
REPLIES = Publication(
    "the Philadelphia Fed's individual SPF probabilities",
    ("individual_prpgdp*.xlsx",),
    lambda path: read_histograms(path),
)

# From each survey on: the lowest edge, the step, and the bins of a year. Table 6 of the survey's documentation.
_GRIDS = {
    "1968Q4": (-3, 1, 15),
    "1973Q2": (-1, 1, 15),
    "1974Q4": (3, 1, 15),
    "1981Q3": (4, 2, 6),
    "1985Q2": (2, 2, 6),
    "1992Q1": (0, 1, 10),
    "2014Q1": (0, 0.5, 10),
}
_ROUNDING = 0.05  # a bin is printed as "7 to 7.9"
_TWO_YEARS_FROM = "1981Q3"
_ABOUT_NEXT_YEAR = {"1972Q3", "1979Q2", "1979Q3"} | {f"{year}Q4" for year in range(1968, 1980) if year != 1974}
_YEAR_UNKNOWN = {"1985Q1", "1986Q1"}
_COLUMNS = 20
_REMEDY = "Download the file again."


def bin_edges(survey: pd.Period) -> np.ndarray:
    lowest, step, bins = _GRIDS[max((first for first in _GRIDS if first <= str(survey)), default=min(_GRIDS))]
    return lowest + step * np.arange(bins - 1) - _ROUNDING


def read_histograms(path: Path) -> dict[int, dict[pd.Period, Histograms]]:
    """For the survey's own year (0) and the next (1): by quarter, the mean histogram or each forecaster's."""
    grid, names = read_grid(path, "PRPGDP"), [f"prpgdp{i + 1}" for i in range(_COLUMNS)]
    header = grid.header("YEAR", "QUARTER", *names)
    dates, columns = ([header.labels.index(name) for name in group] for group in (("year", "quarter"), names))
    replies, read = defaultdict(list), {}
    for row in (row for row in grid.rows if row.number > header.number):
        where, text = f"{grid.name}, row {row.number}", str(date_cell(row, dates))
        if text not in read:
            if (survey := read_date(text)) is None:
                raise InputError(f"{where} has no year and quarter. {_REMEDY}")
            read[text] = str(survey), len(bin_edges(survey)) + 1
        (name, bins), cells = read[text], [row.at(i) for i in columns]
        years = (0, 1) if name >= _TWO_YEARS_FROM else (int(name in _ABOUT_NEXT_YEAR),)
        for i, year in enumerate(years if name not in _YEAR_UNKNOWN else ()):
            if any(shares := read_shares(where, cells[i * bins : (i + 1) * bins], _REMEDY)):
                replies[year, name].append(shares[::-1])  # the highest bin comes first
    if not replies:
        raise InputError(f"{grid.name} has no histogram. {_REMEDY}")
    result: dict[int, dict[pd.Period, Histograms]] = {0: {}, 1: {}}
    for (year, name), rows in replies.items():
        result[year][pd.Period(name)] = Histograms(bin_edges(pd.Period(name)), np.array(rows))
    return result
