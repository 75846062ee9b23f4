"""ECB series in the layouts of the Data Portal's API, its web export, and the older Data Warehouse."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxinfl.data.dated import read_dated, read_named
from jaxinfl.data.folder import Publication
from jaxinfl.data.grid import HEADER_ROWS, Grid, read_grid
from jaxinfl.errors import InputError

_API = "https://data-api.ecb.europa.eu/service/data"

HICP_ADJUSTED = Publication(
    "the ECB's seasonally adjusted monthly HICP",
    f"{_API}/HICP/M.U2.Y.000000.4F0.INX?format=csvdata",
    ("ecb_hicp.csv",),
    marker=r"\b(HICP\.M\.U2\.Y\.000000\.4F0\.INX|ICP\.M\.U2\.Y\.000000\.3\.INX|hicp_sa_ecb)\b",
)
HICP_UNADJUSTED = Publication(
    "the ECB's unadjusted monthly HICP",
    f"{_API}/HICP/M.U2.N.000000.4D0.INX?format=csvdata",
    ("ecb_hicp_unadjusted.csv",),
    marker=r"\b(HICP\.M\.U2\.N\.000000\.4D0\.INX|ICP\.M\.U2\.N\.000000\.4\.INX|hicp_nsa_eurostat)\b",
)
GDP_DEFLATOR = Publication(
    "the ECB's seasonally adjusted GDP deflator",
    f"{_API}/MNA/Q.Y.I9.W2.S1.S1.B.B1GQ._Z._Z._Z.IX.D.N?format=csvdata",
    ("ecb_gdp_deflator.csv",),
    marker=r"\bMNA\.Q\.Y\.I\d+\.W2\.S1\.S1\.B\.B1GQ\._Z\._Z\._Z\.IX\.D\.N\b",
)
UNEMPLOYMENT = Publication(
    "the ECB's monthly unemployment rate",
    f"{_API}/LFSI/M.I10.S.UNEHRT.TOTAL0.15_74.T?format=csvdata",
    ("ecb_unemployment.csv",),
    marker=r"\b(LFSI\.M\.I\d+\.S\.UNEHRT\.TOTAL0\.15_74\.T|STS\.M\.I8\.S\.UNEH\.RTT000\.4\.000)\b",
)


def _long_form(grid: Grid, key: re.Pattern[str]) -> pd.Series:
    header = grid.header("KEY", "TIME_PERIOD", "OBS_VALUE")
    position = header.labels.index("key")
    rows = [header, *(row for row in grid.rows if key.search(str(row.at(position))))]
    return read_named(replace(grid, rows=rows), ["OBS_VALUE"], ["TIME_PERIOD"])["OBS_VALUE"]


def read_series(path: Path, publication: Publication) -> pd.Series:
    """The series whose key is the publication's marker."""
    grid, key = read_grid(path), re.compile(publication.marker or "", re.IGNORECASE)
    for row in grid.rows[:HEADER_ROWS]:
        if "obs_value" in row.labels:
            return _long_form(grid, key)
        found = [(match[0], i) for i, cell in enumerate(row.cells) if (match := key.search(str(cell)))]
        if len(found) > 1:
            raise InputError(f"{grid.name} holds both {found[0][0]} and {found[1][0]}. Keep one column.")
        if found and found[0][1] > 0:
            date = next((i for i, name in enumerate(row.labels) if name in ("time_period", "month")), 0)
            return read_dated(grid, row, [date], dict(found)).iloc[:, 0]
    raise InputError(f"{grid.name} does not hold {publication.title}. Get it from {publication.address}")
