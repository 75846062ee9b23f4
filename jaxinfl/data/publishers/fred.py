"""St. Louis Fed: single FRED series and the FRED-QD panel."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import HEADER_ROWS, label
from jaxinfl.data.files.opening import read_grid
from jaxinfl.data.transforms import published

PAUSE = 2.0  # seconds between requests: FRED resets the connections of a burst
FRED_QD = Publication(
    "the St. Louis Fed's FRED-QD panel",
    ("*fred-qd.csv", "????-??-qd.csv"),
    lambda path: read_panel(path, "GDPC1"),
    marker=r"^\W*sasdate\W+GDPC1\b",
    downloaded=False,
)


def series_file(code: str) -> Publication:
    """The download of one series."""
    return Publication(
        f"FRED's series {code}",
        (f"{code}.csv",),
        lambda path: published(path.name, code, read_series(path, code), -np.inf),
        marker=rf"^\W*(observation_date|date)[^\w\n]+{code}[^\w\n]*$",
        pause=PAUSE,
    )


def read_series(path: Path, code: str) -> pd.Series:
    """One series, under the header `observation_date,CODE`, `DATE,CODE` or `DATE,VALUE`."""
    grid = read_grid(path)
    name = "VALUE" if any("value" in row.labels for row in grid.rows[:HEADER_ROWS]) else code
    return read_named(grid, [name])[name]


def read_panel(path: Path, code: str) -> pd.Series:
    """One series of FRED-QD, untransformed."""
    grid = read_grid(path)
    date = grid.header("sasdate").labels.index("sasdate")
    rows = [row for row in grid.rows if label(row.at(date)) not in ("factors", "transform")]
    return read_named(replace(grid, rows=rows), [code], ["sasdate"], "month first")[code]
