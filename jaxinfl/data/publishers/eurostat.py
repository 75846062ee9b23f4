"""Eurostat's SDMX-CSV: one observation a row, for many areas and units."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.opening import read_grid
from jaxinfl.data.members import MEMBERS
from jaxinfl.data.schema import Sourced
from jaxinfl.data.transforms import gap_free, published
from jaxinfl.errors import InputError

NATIONAL_ACCOUNTS = Publication(
    "Eurostat's quarterly GDP and imports at current prices and in chain-linked volumes, as SDMX-CSV",
    ("*namq_10_gdp*.csv", "*namq_10_gdp*.csv.gz"),
    lambda path: _required(path, read_deflator(path), "nominal or real GDP"),
    marker=r"\bESTAT:NAMQ_10_GDP\b",
    may_shrink=True,
)
HICP = Publication(
    "Eurostat's monthly HICP, as SDMX-CSV",
    ("*prc_hicp_minr*.csv", "*prc_hicp_minr*.csv.gz", "*prc_hicp_midx*.csv", "*prc_hicp_midx*.csv.gz"),
    lambda path: _required(path, read_hicp(path), "index of all items"),
    marker=r"\bESTAT:PRC_HICP_(MINR|MIDX)\b",
    may_shrink=True,
)
HICP_AT_HAND = replace(HICP, downloaded=False)  # for what the download does not ask for
GDP, IMPORTS = "b1gq", "p7"
_AREAS = ("ea19", "ea20", "ea21", "ea")
"""In order of preference: the AWM's 19 countries first, and last the area that jumps when a country joins."""
_NOMINAL, _REAL = "cp_meur", r"clv\d\d_meur|clv_i\d\d"
# A file may have labels in place of codes.
_LABELS = {
    r"euro_area\W*_?(\d\d)_countries.*": r"ea\1",
    r"euro_area(_\(ea11.*)?": "ea",
    "current_prices,_million_euro": _NOMINAL,
    r"chain_linked_volumes_\(\d\d(\d\d)\),_million_euro": r"clv\1_meur",
    r"chain_linked_volumes,_index_\d\d(\d\d)=100": r"clv_i\1",
    "seasonally_and_calendar_adjusted_data": "sca",
    "gross_domestic_product_at_market_prices": GDP,
    "imports_of_goods_and_services": IMPORTS,
    r"index,_\d\d(\d\d)=100": r"i\1",
    "all_items_hicp": "cp00",
    "overall_index_excluding_energy,_food,_alcohol_and_tobacco": "tot_x_nrg_food",
    "el": "gr",
    **{label(name): code for code, name in MEMBERS.items()},
}


def _select(path: Path, wanted: Mapping[str, str]) -> dict[tuple[str, str], pd.Series]:
    """By area and unit, the series whose codes match. `wanted` has patterns of dimensions and of their codes."""
    grid = read_grid(path)
    header = grid.header("geo", "unit", "TIME_PERIOD", "OBS_VALUE")
    labels, rows = header.labels, defaultdict(list)
    tests = [(i, codes) for name, codes in wanted.items() for i, own in enumerate(labels) if re.fullmatch(name, own)]
    geo, unit = labels.index("geo"), labels.index("unit")
    for row in grid.rows if len(tests) == len(wanted) else ():
        if all(re.fullmatch(codes, _code(row.at(i))) for i, codes in tests):
            rows[_code(row.at(geo)), _code(row.at(unit))].append(row)
    frames = {
        key: read_named(replace(grid, rows=[header, *own]), ["OBS_VALUE"], ["TIME_PERIOD"]) for key, own in rows.items()
    }
    return {key: published(grid.name, " ".join(key).upper(), x["OBS_VALUE"], 0).values for key, x in frames.items()}


@lru_cache(4096)
def _code(cell: object) -> str:
    text = label(str(cell).partition(":")[0]).replace("_\u2013_", "_")  # a label may follow a code
    return next((match.expand(code) for words, code in _LABELS.items() if (match := re.fullmatch(words, text))), text)


def _required(path: Path, series: pd.Series, what: str) -> None:
    if series.empty:
        raise InputError(f"{path.name} lacks the euro area's {what}.")


def found(folder: DataFolder, publication: Publication, read: Callable[[Path], pd.Series]) -> list[Sourced]:
    """From each file that has the series. A folder may well hold those of other countries and items."""
    return [Sourced(gap_free(x), files=(path.name,)) for path in folder.find(publication) if len(x := read(path))]


def _accounts(path: Path, item: str) -> list[tuple[pd.Series, pd.Series]]:
    """For each euro area that has both, in order of preference: the nominal and the real series."""
    series = _select(path, {"geo": "|".join(_AREAS), "na_item": item, "s_adj": "sca", "unit": f"{_NOMINAL}|{_REAL}"})
    pairs = []
    for area in _AREAS:
        # Millions sort first, and have more digits.
        real = min((unit for geo, unit in series if geo == area and unit != _NOMINAL), default=None)
        if real and (area, _NOMINAL) in series:
            pairs.append((series[area, _NOMINAL], series[area, real]))
    return pairs


def _latest(candidates: Iterable[pd.Series]) -> pd.Series:
    """The first of those that run latest, or an empty one."""
    return max(filter(len, candidates), key=lambda x: x.index[-1], default=pd.Series(dtype=float))


def read_deflator(path: Path, item: str = GDP) -> pd.Series:
    """Nominal over real, seasonally and calendar adjusted, for the euro area whose data run latest."""
    return _latest((nominal / real).dropna() for nominal, real in _accounts(path, item))


def read_real_gdp(path: Path) -> pd.Series:
    return _latest(real for _, real in _accounts(path, GDP))


def read_relative_import_prices(path: Path) -> pd.Series:
    imports = read_deflator(path, IMPORTS)
    return (imports / read_deflator(path)).dropna() if len(imports) else imports


def read_hicp(path: Path, area: str = "ea", core: bool = False) -> pd.Series:
    """The unadjusted index, on the base that runs latest. The euro area is as it was at each date."""
    series = _select(path, {"geo": area, r"coicop\d*": "tot_x_nrg_food" if core else "cp00|total", "unit": r"i\d\d"})
    return _latest(sorted(series.values(), key=len, reverse=True))
