"""New York Fed: the primary dealers' average histograms of CPI inflation, as compiled and as now published."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.dates import SPELLINGS, day_order, read_date
from jaxinfl.data.files.grid import label
from jaxinfl.data.files.numbers import read_number, read_shares
from jaxinfl.data.files.opening import read_grid, read_grids
from jaxinfl.data.surveys.histograms import Histograms
from jaxinfl.errors import InputError

FIVE_YEARS, FORWARD = (
    Publication(f"the primary dealers' histograms for {years}", (file,), lambda path: read_histograms(path))
    for years, file in (("the next five years", "PDS_CPI_avg_5.csv"), ("years six to ten", "PDS_CPI_avg_5_10.csv"))
)

MARKET_EXPECTATIONS = Publication(
    "the New York Fed's Survey of Market Expectations, a workbook a round",
    ("*-20??-data*.xlsx",),
    lambda path: read_round(path),
    index="sme.html",
    pause=1.0,
)
_ROUND = ("survey_release_date", "panel_type", "subject", "question_tag", "bucket_range", "aggregation_value")
_WANTED = {"panel_type": "dealer", "question_type": "probability_distribution", "aggregation": "avg"}
_BIN = re.compile(r"f_(\d+)_(\d+)_t_(\d+)_(\d+)")
_SHORT_YEAR = re.compile(r"^(\d\d?/\d\d?/)(\d\d)$")  # the survey began in 2004


def read_histograms(path: Path) -> dict[pd.Period, Histograms]:
    """By month, with a row for each survey in it. The end bins are named as closed, and hold the tails."""
    grid = read_grid(path)
    header = grid.header("date")
    bins = sorted((float(f"{m[3]}.{m[4]}"), i) for i, name in enumerate(header.labels) if (m := _BIN.fullmatch(name)))
    if len(bins) < 4 or len({edge for edge, _ in bins}) < len(bins):
        raise InputError(f"{grid.name} needs four or more different bins, in columns named like F_1_01_T_1_5.")
    rows = [row for row in grid.rows if row.number > header.number]
    cells = [str(row.at(header.labels.index("date"))) for row in rows]
    order = day_order(cells)
    months: dict[pd.Period, list[list[float]]] = {}
    for row, cell in zip(rows, cells, strict=True):
        shares = read_shares(f"{grid.name}, row {row.number}", [row.at(i) for _, i in bins], "Correct the row.")
        if not any(shares):
            continue
        short = _SHORT_YEAR.match(cell)
        month = read_date(f"{short[1]}20{short[2]}", "month first") if short else read_date(cell, order)
        if month is None or month.freqstr != "M":
            raise InputError(f"{grid.name}, row {row.number}: {cell[:40]!r} is not a day or a month. {SPELLINGS}")
        months.setdefault(month, []).append(shares)
    if not months:
        raise InputError(f"{grid.name} has no histogram under its header. Give a row for each survey.")
    edges = np.array([edge for edge, _ in bins[:-1]])
    return {month: Histograms(edges, np.array(shares)) for month, shares in months.items()}


def read_round(path: Path) -> dict[Publication, dict[pd.Period, Histograms]]:
    """The dealers' panel in one round, under the compilation that it continues. A round may lack the question."""
    grid = read_grids(path)[0]
    header, questions = grid.header(*_ROUND, *_WANTED), defaultdict(list)
    for cells in (dict(zip(header.labels, row.cells, strict=False)) for row in grid.rows):
        if "cpi" in label(cells.get("subject")) and all(label(cells.get(x)) == _WANTED[x] for x in _WANTED):
            questions[cells["question_tag"], cells.get("horizon"), cells.get("horizon_date")].append(cells)
    found: dict[Publication, dict[pd.Period, Histograms]] = {}
    for (tag, *_), rows in questions.items():
        where = f"{grid.name}, question '{tag}'"
        if (month := read_date(rows[0]["survey_release_date"], "month first")) is None:
            raise InputError(f"{where}: the survey's date cannot be read. Download the file again.")
        if (kind := _period(rows[0], month.year)) in found:
            raise InputError(f"{where} is a second one for the same years. Remove the file.")
        if kind:
            found[kind] = {month: _histogram(where, rows)}
    if questions and not found:
        raise InputError(f"{grid.name}: no question on the CPI ends in five or in ten years. Remove the file.")
    return found


def _period(cells: dict[str, object], year: int) -> Publication | None:
    """By the last year that the question names. Its text may cover both periods, so the other cells come first."""
    for names in (("horizon_date", "horizon", "question_tag"), ("question_text",)):
        if years := re.findall(r"(?<!\d)20\d\d", " ".join(str(cells.get(name)) for name in names)):
            ahead = int(max(years)) - year
            return FIVE_YEARS if 4 <= ahead <= 6 else FORWARD if 9 <= ahead <= 11 else None
    return None


def _histogram(where: str, rows: list[dict[str, object]]) -> Histograms:
    """A bin is named in percent, as in "1.01 - 1.50%", and the end bins are open."""
    ends = [[float(x) for x in re.findall(r"-?\d+\.?\d*", _dashless(row))] for row in rows]
    if len(rows) < 4 or not all(ends):
        raise InputError(f"{where} needs four or more bins, named like 1.01 - 1.50%. Remove the file.")
    order = sorted(range(len(rows)), key=lambda i: np.mean(ends[i]))
    shares = [read_number(rows[i]["aggregation_value"]) or 0.0 for i in order]  # as fractions, or in percent
    edges = np.array([max(ends[i]) for i in order[:-1]])
    if min(shares) < 0 or not (np.diff(edges) > 0.1).all() or not (0.95 < sum(shares) < 1.05 or 95 < sum(shares) < 105):
        raise InputError(f"{where}: its bins overlap, or its probabilities do not add up. Remove the file.")
    return Histograms(edges, np.array([shares]) / sum(shares) * 100)


def _dashless(row: dict[str, object]) -> str:
    return re.sub(r"(?<=[\d%]) *[-\u2013] *", " to ", str(row["bucket_range"]))
