"""ECB series in the layouts of the Data Portal's API, its web export, and the older Data Warehouse."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.files.dated import read_dated, read_named
from jaxinfl.data.files.dates import read_date
from jaxinfl.data.files.grid import HEADER_ROWS, Grid, Row
from jaxinfl.data.files.opening import read_grid
from jaxinfl.data.members import MEMBERS
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.transforms import published
from jaxinfl.errors import InputError

FROZEN = pd.Period("2025-12", freq="M")


def _series(title: str, file: str, keys: str, downloaded: bool = True) -> Publication:
    publication: Publication = Publication(
        f"the ECB's {title}", (file,), lambda path: read_series(path, publication), rf"\b({keys})\b", downloaded
    )
    return publication


HICP_ADJUSTED = _series(
    "seasonally adjusted monthly HICP",
    "ecb_hicp.csv",
    r"HICP\.M\.U2\.Y\.000000\.4F0\.INX|ICP\.M\.U2\.Y\.000000\.3\.INX|hicp_sa_ecb",
)
HICP_UNADJUSTED = _series(
    "unadjusted monthly HICP",
    "ecb_hicp_unadjusted.csv",
    r"HICP\.M\.U2\.N\.000000\.4D0\.INX|ICP\.M\.U2\.N\.000000\.4\.INX|hicp_nsa_eurostat",
)
GDP_DEFLATOR = _series(
    "seasonally adjusted GDP deflator",
    "ecb_gdp_deflator.csv",
    r"MNA\.Q\.Y\.I\d+\.W2\.S1\.S1\.B\.B1GQ\._Z\._Z\._Z\.IX\.D\.N",
)
UNEMPLOYMENT = _series(
    "monthly unemployment rate",
    "ecb_unemployment.csv",
    r"LFSI\.M\.I\d+\.S\.UNEHRT\.TOTAL0\.15_74\.T|STS\.M\.I8\.S\.UNEH\.RTT000\.4\.000",
)
HICP_CORE = _series(
    "seasonally adjusted monthly HICP without energy and food",
    "ecb_hicp_core.csv",
    r"HICP\.M\.U2\.Y\.XEF000\.4F0\.INX|ICP\.M\.U2\.Y\.XEF000\.3\.INX",
)
EURIBOR = _series("three-month Euribor", "ecb_euribor.csv", r"FM\.[MQ]\.U2\.EUR\.RT\.MM\.EURIBOR3MD_\.HSTA")
REAL_GDP = _series(
    "seasonally adjusted real GDP",
    "ecb_real_gdp.csv",
    r"MNA\.Q\.Y\.I\d+\.W2\.S1\.S1\.B\.B1GQ\._Z\._Z\._Z\.EUR\.LR\.N",
    downloaded=False,
)


def member_hicp(code: str, core: bool) -> Publication:
    series = rf"ICP\.M\.{code}\.N\.{'XEF000' if core else '000000'}"
    title = f"monthly HICP of {MEMBERS[code]}" + " without energy and food" * core
    return _series(title, f"ecb_hicp_{'core_' * core}{code}.csv", rf"H{series}\.4D0\.INX|{series}\.4\.INX")


def member_unemployment(code: str) -> Publication:
    key = rf"LFSI\.M\.{code}\.S\.UNEHRT\.TOTAL0\.15_74\.T"
    return _series(f"monthly unemployment rate of {MEMBERS[code]}", f"ecb_unemployment_{code}.csv", key)


def _long_form(grid: Grid, key: re.Pattern[str]) -> dict[str, pd.Series]:
    header = grid.header("KEY", "TIME_PERIOD", "OBS_VALUE")
    position, rows = header.labels.index("key"), defaultdict(list)
    for row in grid.rows:
        if match := key.search(str(row.at(position))):
            rows[match[0]].append(row)
    return {
        name: read_named(replace(grid, rows=[header, *own]), ["OBS_VALUE"], ["TIME_PERIOD"])["OBS_VALUE"]
        for name, own in rows.items()
    }


def _whole_quarters(grid: Grid, header: Row, period: int) -> Grid:
    """The portal makes a quarter of whatever months it has, and shows that only by the day beside it."""

    def is_unfinished(row: Row) -> bool:
        day, quarter = (read_date(row.at(i), None) for i in (header.labels.index("date"), period))
        return bool(day and quarter and (day.freqstr[0], quarter.freqstr[0]) == ("M", "Q") and day.month % 3)

    if "date" not in header.labels or not any("quarterly" in text and "modified" in text for text in header.labels):
        return grid
    return replace(grid, rows=[row for row in grid.rows if not is_unfinished(row)])


def read_series(path: Path, publication: Publication) -> dict[str, pd.Series]:
    """By key, the series that the publication's marker names: a file may have an old one beside its successor."""
    grid, key = read_grid(path), re.compile(publication.marker or "", re.IGNORECASE)
    series: dict[str, pd.Series] = {}
    for row in grid.rows[:HEADER_ROWS]:
        found = [(match[0], i) for i, cell in enumerate(row.cells) if i and (match := key.search(str(cell)))]
        if "obs_value" in row.labels:
            series = _long_form(grid, key)
            break
        if len(dict(found)) < len(found):
            raise InputError(f"{grid.name} holds {found[0][0]} twice. Keep one column.")
        if found:
            date = next((i for i, name in enumerate(row.labels) if name in ("time_period", "month")), 0)
            series = dict(read_dated(_whole_quarters(grid, row, date), row, [date], dict(found)).items())
            break
    if not (series := {name: values for name, values in series.items() if values.count()}):
        raise InputError(f"{grid.name} does not hold {publication.title}. Get it from {publication.address}")
    return series


def vintages(folder: DataFolder, publication: Publication, name: str, *bounds: float) -> list[Sourced]:
    """Every copy of a series."""
    found = []
    for path in folder.find(publication):
        series = read_series(path, publication)
        for key, values in series.items():
            vintage = published(path.name if len(series) == 1 else f"{path.name} [{key}]", name, values, *bounds)
            found.append(noted_if_frozen(vintage, key, publication) if key.upper().startswith("ICP.") else vintage)
    return found


def noted_if_frozen(hicp: Sourced, key: str, successor: Publication) -> Sourced:
    """The HICP on the base of 2015 is still served, and no longer updated."""
    if hicp.values.index[-1] != FROZEN:
        return hicp
    text = f"{key} in {hicp.files[0]} froze in December 2025. Its successor is at {successor.address}"
    return replace(hicp, notes=(Note(text, FROZEN), Note(text, FROZEN.asfreq("Q"))))
