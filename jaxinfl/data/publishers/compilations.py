"""Member states' series from Eurostat, in the long tables that researchers compile. They are never downloaded."""

from dataclasses import replace
from pathlib import Path

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.opening import read_grid
from jaxinfl.data.schema import Sourced
from jaxinfl.data.transforms import published


def _table(file: str, marker: str) -> Publication:
    return Publication("a compilation of member states' series", (file,), read_grid, marker, downloaded=False)


INDICES = _table("country_inflation_indices.csv", r"^\W*date\W+geo\W+country\W+component\W+nsa_index\b")
PANEL = _table("eurozone_macro_panel.csv", r"^\W*country\W+date\W+hicp_annual_rate\W+unemployment_rate\b")


def hicp(folder: DataFolder, code: str, core: bool) -> list[Sourced]:
    keys = {"geo": code, "component": "core" if core else "headline"}
    return [x for path in folder.find(INDICES) for x in _rows(path, keys, "nsa_index", 1)]


def unemployment(folder: DataFolder, code: str) -> list[Sourced]:
    return [x for path in folder.find(PANEL) for x in _rows(path, {"country": code}, "unemployment_rate", 0.5, 40)]


def _rows(path: Path, keys: dict[str, str], name: str, *bounds: float) -> list[Sourced]:
    grid = read_grid(path)
    header = grid.header("date", name, *keys)
    places = {header.labels.index(key): value for key, value in keys.items()}
    rows = [row for row in grid.rows if all(label(row.at(i)) == value for i, value in places.items())]
    if not rows:
        return []
    return [
        published(path.name, name, read_named(replace(grid, rows=[header, *rows]), [name], ["date"])[name], *bounds)
    ]
