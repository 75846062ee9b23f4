"""ECB Survey of Professional Forecasters: aggregate HICP histograms from the individual replies."""

import math
import re
import zipfile
import zlib
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.folder import Publication
from jaxinfl.data.grid import Grid, Row, label, open_archive, read_bytes, text_grid
from jaxinfl.data.numbers import read_number
from jaxinfl.errors import InputError

REPLIES = Publication(
    "the ECB's individual SPF replies, left zipped",
    "https://www.ecb.europa.eu/stats/prices/indic/forecast/shared/files/SPF_individual_forecasts_by_round.zip",
    ("SPF_individual_forecasts*.zip",),
)
HORIZONS = ("1y", "2y", "5y")

_ROUND = re.compile(r"(?:.*/)?(\d{4}Q[1-4])\.csv", re.IGNORECASE)
_BIN = re.compile(r"(?:f(n?\d+_\d+))?(?:t(n?\d+_\d+))?")
_NEXT_SECTION = re.compile(rb"CORE INFLATION EXPECTATIONS|GROWTH EXPECTATIONS")
_REMEDY = "Download the archive again."


def targets(survey: pd.Period) -> dict[str, str]:
    """What a round asks about: the months one and two years after its latest data, and a far year."""
    month = ("Dec", "Mar", "Jun", "Sep")[survey.quarter - 1]
    near = survey.year + (survey.quarter > 1)
    far = survey.year + (4 if survey.quarter <= 2 else 5)
    return dict(zip(HORIZONS, (f"{near}{month}", f"{near + 1}{month}", str(far)), strict=True))


def bin_midpoints(name: str, labels: list[str]) -> np.ndarray:
    """Midpoints of bins such as F2_0T2_4 (2.2). An open bin lies one step beyond its neighbour.

    The open bins' own labels are not used: the lowest changed its convention in 2024Q4.
    """
    edges = [match.groups() if (match := _BIN.fullmatch(label(text))) else (None, None) for text in labels]
    shape = [(low is not None, high is not None) for low, high in edges]
    if len(edges) >= 4 and shape == [(False, True), *[(True, True)] * (len(edges) - 2), (True, False)]:
        closed = [[float(str(e).replace("n", "-").replace("_", ".")) for e in pair] for pair in edges[1:-1]]
        inner = np.mean(closed, axis=1)
        steps = np.diff(inner)
        if steps[0] > 0 and np.allclose(steps, steps[0]):
            return np.array([inner[0] - steps[0], *inner, inner[-1] + steps[0]])
    raise InputError(f"{name}: the bins {', '.join(labels)} are not evenly spaced with open ends. {_REMEDY}")


def _inflation_section(grid: Grid) -> tuple[Row, list[Row]]:
    for i, row in enumerate(grid.rows[:-1]):
        if label(row.at(0)).startswith("inflation_expectations"):
            header, *rest = grid.rows[i + 1 :]
            if header.labels[:3] == ["target_period", "fct_source", "point"]:
                return header, list(takewhile(lambda reply: str(reply.at(0))[:1].isdigit(), rest))
    raise InputError(f"{grid.name} has no section of inflation expectations. {_REMEDY}")


def _histogram(name: str, row: Row, bins: int) -> list[float]:
    """A reply's probabilities in percent, all zero if it gives only a point."""
    shares = [0.0] * bins
    for position, cell in enumerate(row.cells[3 : 3 + bins]):
        share = read_number(cell)
        if share is None or share < 0:
            raise InputError(f"{name}, row {row.number}: '{cell}' is not a probability. {_REMEDY}")
        shares[position] = 0.0 if math.isnan(share) else share
    if (total := sum(shares)) and abs(total - 100) > 10:
        raise InputError(f"{name}, row {row.number}: the probabilities sum to {total:g}. {_REMEDY}")
    return shares


def round_means(grid: Grid, survey: pd.Period) -> dict[str, float]:
    """For each horizon, the mean of the average histogram of those who gave one."""
    header, replies = _inflation_section(grid)
    midpoints = bin_midpoints(grid.name, [str(cell) for cell in header.cells[3:] if cell != ""])
    means = {}
    for horizon, target in targets(survey).items():
        rows = [_histogram(grid.name, row, len(midpoints)) for row in replies if row.cells[0] == target]
        weights = np.sum(rows, axis=0)
        means[horizon] = float(weights @ midpoints / weights.sum()) if weights.any() else np.nan
    return means


def read_means(path: Path) -> pd.DataFrame:
    """Histogram means by the quarter of the round, a column for each of `HORIZONS`."""
    rounds = {}
    try:
        with open_archive(path.name, read_bytes(path)) as archive:
            for member in archive.namelist():
                if match := _ROUND.fullmatch(member):
                    survey = pd.Period(match[1].upper(), freq="Q")
                    if survey in rounds:
                        raise InputError(f"{path.name} holds round {survey} twice. {_REMEDY}")
                    # Four fifths of a round are other topics, which need not be parsed.
                    content = _NEXT_SECTION.split(archive.read(member), maxsplit=1)[0]
                    rounds[survey] = round_means(text_grid(f"{path.name}, {member}", content), survey)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path.name} is not a readable zip archive. {_REMEDY}") from error
    if not rounds:
        raise InputError(f"{path.name} holds no round named like 1999Q1.csv. {_REMEDY}")
    return pd.DataFrame(list(rounds.values()), index=pd.PeriodIndex(list(rounds))).sort_index()
