"""Philadelphia Fed: mean forecasts of the US Survey of Professional Forecasters."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from jaxinfl.data.dated import read_named
from jaxinfl.data.folder import Publication
from jaxinfl.data.grid import read_grid

_BASE = "https://www.philadelphiafed.org/-/media/FRBP/Assets/Surveys-And-Data/survey-of-professional-forecasters"


def mean_file(variable: str) -> Publication:
    """The workbook of all variables' means, or that of this variable alone."""
    return Publication(
        "the Philadelphia Fed's mean SPF forecasts",
        f"{_BASE}/historical-data/meanLevel.xlsx",
        ("meanLevel*.xlsx", f"mean_{variable}_level*.xlsx"),
    )


def read_means(path: Path, variable: str, columns: Sequence[str]) -> pd.DataFrame:
    """Columns of a variable's sheet, by the quarter of the survey."""
    return read_named(read_grid(path, variable, "Mean_Level"), columns, ["YEAR", "QUARTER"])
