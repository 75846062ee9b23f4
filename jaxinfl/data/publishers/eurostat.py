"""Eurostat's quarterly national accounts, as SDMX-CSV: one observation a row, for many areas and units."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxinfl.data.dated import read_named
from jaxinfl.data.folder import Publication
from jaxinfl.data.grid import Row, label, read_grid
from jaxinfl.data.transforms import published
from jaxinfl.errors import InputError

NATIONAL_ACCOUNTS = Publication(
    "Eurostat's quarterly GDP at current prices and in chain-linked volumes, as SDMX-CSV",
    "https://ec.europa.eu/eurostat/databrowser/view/namq_10_gdp",
    ("*namq_10_gdp*.csv.gz", "*namq_10_gdp*.csv"),
    marker=r"\bESTAT:NAMQ_10_GDP\b",
)
_AREAS = ("ea19", "ea20", "ea21", "ea")
"""In order of preference: the AWM's 19 countries first, and last the area that jumps when a country joins."""
_DIMENSIONS = ("na_item", "s_adj", "geo", "unit")
_NOMINAL, _REAL = "cp_meur", re.compile(r"clv\d\d_meur|clv_i\d\d")


def read_gdp_deflator(path: Path) -> pd.Series:
    """Nominal over real GDP, seasonally and calendar adjusted, for the euro area whose data run latest."""
    grid = read_grid(path)
    header = grid.header(*_DIMENSIONS, "TIME_PERIOD", "OBS_VALUE")
    positions = [header.labels.index(name) for name in _DIMENSIONS]
    areas: dict[str, dict[str, list[Row]]] = {area: defaultdict(list) for area in _AREAS}
    for row in grid.rows:
        item, adjustment, area, unit = (label(row.at(position)) for position in positions)
        if (item, adjustment) == ("b1gq", "sca") and area in areas:
            areas[area][unit].append(row)

    def series(area: str, unit: str) -> pd.Series:
        frame = read_named(replace(grid, rows=[header, *areas[area][unit]]), ["OBS_VALUE"], ["TIME_PERIOD"])
        return published(grid.name, f"{area} {unit}".upper(), frame["OBS_VALUE"], 0).values

    ratios = []
    for area, units in areas.items():
        real = min(filter(_REAL.fullmatch, units), default=None)  # millions sort first, and have more digits
        if real and _NOMINAL in units:
            ratios.append((series(area, _NOMINAL) / series(area, real)).dropna())
    if not any(map(len, ratios)):
        raise InputError(
            f"{grid.name} lacks the euro area's nominal or real GDP. Remove the file, or get it with codes for labels "
            f"(B1GQ, SCA, EA19 or later, CP_MEUR and a CLV unit) from {NATIONAL_ACCOUNTS.address}"
        )
    return max(filter(len, ratios), key=lambda ratio: ratio.index[-1])
