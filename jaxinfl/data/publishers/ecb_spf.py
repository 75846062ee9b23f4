"""ECB Survey of Professional Forecasters: each forecaster's HICP histograms and point forecasts."""

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.files.grid import Grid, Row, label
from jaxinfl.data.files.numbers import read_number, read_shares
from jaxinfl.data.files.opening import ARCHIVE_ERRORS, open_archive, read_bytes
from jaxinfl.data.files.text import text_grid
from jaxinfl.data.surveys.histograms import Histograms
from jaxinfl.errors import InputError

REPLIES = Publication(
    "the ECB's individual SPF replies",
    ("SPF_individual_forecasts*.zip",),
    lambda path: read_histograms(path),
    marker=r"^\W*INFLATION EXPECTATIONS\W+YEAR-ON-YEAR CHANGE IN HICP",
)
HORIZONS = ("1y", "2y", "5y")

_ROUND = re.compile(r"(?:.*/)?(\d{4}Q[1-4])\.csv", re.IGNORECASE)
_BIN = re.compile(r"(?:f(n?\d+_\d+))?(?:t(n?\d+_\d+))?")
_TARGET = re.compile(r"\d{4}(?:Mar|Jun|Sep|Dec)?")
_CORE, _GROWTH = b"CORE INFLATION EXPECTATIONS", b"GROWTH EXPECTATIONS"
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
                replies = list(takewhile(lambda reply: "_expectations" not in label(reply.at(0)), rest))
                for reply in (reply for reply in replies if not _TARGET.fullmatch(str(reply.at(0)))):
                    raise InputError(f"{grid.name}, row {reply.number}: the target period cannot be read. {_REMEDY}")
                return header, replies
    raise InputError(f"{grid.name} has no section of inflation expectations. {_REMEDY}")


def _round(grid: Grid, survey: pd.Period) -> dict[str, Histograms]:
    """For each horizon, the histograms of those who gave one."""
    header, replies = _inflation_section(grid)
    midpoints = bin_midpoints(grid.name, [str(cell) for cell in header.cells[3:] if cell != ""])
    found = {}
    for horizon, target in targets(survey).items():
        rows = [
            read_shares(f"{grid.name}, row {row.number}", map(row.at, range(3, 3 + len(midpoints))), _REMEDY)
            for row in replies
            if row.cells[0] == target
        ]
        if given := list(filter(any, rows)):
            found[horizon] = Histograms((midpoints[1:] + midpoints[:-1]) / 2, np.array(given))
    return found


def read_means(path: Path, core: bool = False) -> pd.DataFrame:
    """By the quarter of the round, the mean of the average histogram's midpoints, for each of `HORIZONS`."""

    def mean(edges: np.ndarray, shares: np.ndarray) -> float:
        half = (edges[1] - edges[0]) / 2
        return float(np.average(np.append(edges[0] - half, edges + half), weights=shares.sum(0)))

    means = {
        horizon: pd.Series([mean(*item) for item in rounds.values()], pd.PeriodIndex(list(rounds), freq="Q"), float)
        for horizon, rounds in read_histograms(path, core).items()
    }
    return pd.DataFrame(means).sort_index()


def copies(folder: DataFolder) -> list[Path]:
    """Each archive of replies, and each folder into which one was unzipped."""
    return list(dict.fromkeys(path.parent if path.suffix.lower() == ".csv" else path for path in folder.find(REPLIES)))


def _members(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.is_dir():
        yield from ((file.name, read_bytes(file)) for file in sorted(path.iterdir()) if _ROUND.fullmatch(file.name))
        return
    try:
        with open_archive(path.name, read_bytes(path)) as archive:
            yield from ((name, archive.read(name)) for name in archive.namelist() if _ROUND.fullmatch(name))
    except ARCHIVE_ERRORS as error:
        raise InputError(f"{path.name} is not a readable zip archive. {_REMEDY}") from error


def _rounds(path: Path, core: bool) -> dict[pd.Period, Grid]:
    rounds = {}
    for member, content in _members(path):
        survey = pd.Period(Path(member).stem.upper(), freq="Q")
        if survey in rounds:
            raise InputError(f"{path.name} holds round {survey} twice. {_REMEDY}")
        # Four fifths of a round are other topics, which need not be parsed.
        headline, _, rest = content.partition(_GROWTH)[0].partition(_CORE)
        rounds[survey] = text_grid(f"{path.name}, {member}", b"INFLATION EXPECTATIONS" + rest if core else headline)
    if not rounds:
        raise InputError(f"{path.name} holds no round named like 1999Q1.csv. {_REMEDY}")
    return {survey: grid for survey, grid in rounds.items() if not core or len(grid.rows) > 1}  # asked from 2016Q4


def read_histograms(path: Path, core: bool = False) -> dict[str, dict[pd.Period, Histograms]]:
    """From an archive or a folder: for each of `HORIZONS`, by the quarter of the round."""
    rounds = {survey: _round(grid, survey) for survey, grid in _rounds(path, core).items()}
    return {name: {survey: item[name] for survey, item in rounds.items() if name in item} for name in HORIZONS}


def read_points(path: Path) -> pd.DataFrame:
    """Like `read_means`, for the mean point forecast."""

    def mean(grid: Grid, target: str) -> float:
        points = {row.number: read_number(row.at(2)) for row in _inflation_section(grid)[1] if row.cells[0] == target}
        for number in (number for number, x in points.items() if x is None or abs(x) > 50):
            raise InputError(f"{grid.name}, row {number}: the point forecast is not a rate of inflation. {_REMEDY}")
        return float(pd.Series(points, dtype=float).mean())

    means = {
        survey: {horizon: mean(grid, target) for horizon, target in targets(survey).items()}
        for survey, grid in _rounds(path, False).items()
    }
    return pd.DataFrame(means).T.sort_index()
