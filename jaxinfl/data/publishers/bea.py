"""Bureau of Economic Analysis: workbooks of the national accounts."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dated import read_named
from jaxinfl.data.files.grid import Grid, Row, label
from jaxinfl.data.files.opening import read_grid
from jaxinfl.errors import InputError

SECTION_1 = Publication(
    "the BEA's workbook of NIPA section 1",
    ("Section1All_xls*.xlsx",),
    lambda path: read_table(path, "T10109-Q", ["A191RD"]),
)
_CODE_COLUMN = 2


def read_table(path: Path, sheet: str, codes: Sequence[str]) -> pd.DataFrame:
    """Series by code from a sheet that has a series a row and a period a column."""
    grid = read_grid(path, sheet)
    lines = [grid.header("Line")]
    for code in codes:
        line = next((row for row in grid.rows if label(row.at(_CODE_COLUMN)) == label(code)), None)
        if line is None:
            raise InputError(f"{grid.name} has no series {code}. Replace the file by the BEA's.")
        lines.append(line)
    positions = range(_CODE_COLUMN, len(lines[0].cells))
    turned = [Row(position + 1, [line.at(position) for line in lines]) for position in positions]
    return read_named(Grid(f"{grid.name} (transposed)", turned), codes)
