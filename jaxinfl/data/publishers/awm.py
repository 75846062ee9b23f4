"""The Area Wide Model database: update 18, and the EABCN's later continuation."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import HEADER_ROWS, label
from jaxinfl.data.files.opening import read_grid

UPDATE_18 = Publication(
    "update 18 of the Area Wide Model database",
    ("awm19up18*.csv",),
    lambda path: read_awm(path, ["HICP", "URX"]),
)
UPDATED = Publication(
    "the updated Area Wide Model database",
    ("AWMD*.zip", "AWMD*.xlsx", "AWMD*.csv"),
    lambda path: read_awm(path, ["URX"]),
)
_SHEET = "AWMD_Updated"


def read_awm(path: Path, codes: Sequence[str]) -> pd.DataFrame:
    """Series by code, with unemployment (URX) in percent whether the file has that or a fraction."""
    frame = read_named(read_grid(path, _SHEET), codes)
    if "URX" in frame and frame["URX"].max() < 1:
        frame["URX"] *= 100
    return frame


def holds(path: Path, code: str) -> bool:
    """Whether a file has a series, which an extract of the database may not."""
    return any(label(code) in row.labels for row in read_grid(path, _SHEET).rows[:HEADER_ROWS])
