"""Quarterly euro-area series."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.publishers import awm, ecb, ecb_spf, eurostat, fred
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.transforms import (
    gap_free,
    latest,
    log_level,
    published,
    quarterly_growth,
    quarterly_mean,
    seasonally_adjusted,
)
from jaxinfl.errors import InputError

_NOMINAL_CODE = "CPMNACB1GQSCAEA20Q"
NOMINAL_GDP = replace(fred.series_file(_NOMINAL_CODE), downloaded=False)
OFFICIAL_FROM = pd.Period("1997Q2", freq="Q")
"""The first growth rate of the ECB's adjusted HICP."""
ADJUSTED_TO = pd.Period("1999Q4", freq="Q")
"""The AWM's HICP is adjusted on data to this quarter, so no later data can revise the 1990s.

It lies past the join, to keep the filter's end effects away, and before sales prices entered the
index and changed its seasonal pattern.
"""


def _awm(folder: DataFolder, publication: Publication, code: str, *bounds: float) -> list[Sourced]:
    return [published(path.name, code, awm.read_awm(path, [code])[code], *bounds) for path in folder.find(publication)]


def _early_inflation(folder: DataFolder) -> Sourced:
    hicp = latest("The AWM's HICP", _awm(folder, awm.UPDATE_18, "HICP", 0))
    level = hicp.values.reindex(pd.period_range(min(hicp.values.index[0], ADJUSTED_TO - 39), ADJUSTED_TO))
    if level.isna().any():
        raise InputError(
            f"{hicp.files[0]}, column 'HICP', {level.isna().idxmax()}: the value is missing, and seasonal "
            "adjustment needs it. Download the file again."
        )
    return replace(hicp, values=quarterly_growth(seasonally_adjusted(level)).loc[: OFFICIAL_FROM - 1])


def inflation(folder: DataFolder) -> Sourced:
    """Seasonally adjusted HICP inflation from 1970Q2."""
    official = latest("inflation", ecb.vintages(folder, ecb.HICP_ADJUSTED, "HICP", 20), quarterly_growth)
    early = _early_inflation(folder)
    text = (
        f"inflation before {OFFICIAL_FROM} is the growth of the AWM's HICP, seasonally adjusted by STL "
        f"on data to {ADJUSTED_TO}; from then on it is the growth of the ECB's adjusted index."
    )
    return Sourced(
        gap_free(official.values.combine_first(early.values)),
        "Euro-area HICP, seasonally adjusted: 400 dlog of the quarterly mean (ECB, Eurostat; "
        "Area Wide Model database before 1997Q2)",
        official.files + early.files,
        (*official.notes, *(Note(text, period) for period in early.values.index)),
        official.unfinished,
    )


def core_inflation(folder: DataFolder) -> Sourced:
    """From the ECB's adjusted index, or else from Eurostat's."""
    words = "Euro-area core HICP, without energy and food, seasonally adjusted"
    if official := ecb.vintages(folder, ecb.HICP_CORE, "HICP", 20):
        description = f"{words}: 400 dlog of the quarterly mean (ECB, Eurostat)"
        return replace(latest("inflation", official, quarterly_growth), description=description)
    indices = eurostat.found(folder, eurostat.HICP, partial(eurostat.read_hicp, core=True))
    folder.require(indices, ecb.HICP_CORE)
    return unadjusted(indices, words)


def unadjusted(indices: list[Sourced], words: str) -> Sourced:
    """The index that runs latest. Two bases are never joined."""
    index = max(indices, key=lambda x: (x.values.index[-1], len(x.values)))
    return replace(index, description=f"{words} by STL: 400 dlog of the quarterly mean (Eurostat)", unadjusted=True)


def _carried_forward(base: Sourced, monthly: Sourced) -> Sourced:
    """Extend a rate by another's changes, since the two may cover different countries."""
    end = base.values.index[-1]
    so_far = None if monthly.unfinished is None else monthly.unfinished.loc[end + 1 :]
    if monthly.values.index[-1] <= end and (so_far is None or so_far.empty):
        return base
    shift = base.values[end] - monthly.values.get(end, float("nan"))
    if pd.isna(shift):
        raise InputError(
            f"{monthly.files[0]} has no unemployment rate for {end}, where {base.files[0]} ends, so the "
            f"two cannot be joined. Get the whole series from {ecb.UNEMPLOYMENT.address}"
        )
    text = (
        f"unemployment after {end} follows the quarterly mean of the ECB's monthly rate in "
        f"{monthly.files[0]}, shifted by {shift:+.2f} points to meet the AWM's."
    )
    return Sourced(
        gap_free(pd.concat([base.values, monthly.values.loc[end + 1 :] + shift])),
        f"{base.description}, continued with the ECB's monthly rate",
        base.files + monthly.files,
        (*base.notes, *monthly.notes, Note(text, end + 1)),
        None if so_far is None else so_far.assign(partial=so_far["partial"] + shift),
    )


def unemployment(folder: DataFolder) -> Sourced:
    """The unemployment rate of the latest AWM database, and the ECB's where that runs later."""
    databases = [v for source in (awm.UPDATED, awm.UPDATE_18) for v in _awm(folder, source, "URX", 0.5, 40)]
    base = replace(
        latest("unemployment", databases),
        description="Euro-area unemployment rate, URX (Area Wide Model database)",
    )
    monthly = ecb.vintages(folder, ecb.UNEMPLOYMENT, "unemployment", 0.5, 40)
    return _carried_forward(base, latest("Monthly unemployment", monthly, quarterly_mean)) if monthly else base


def import_inflation(folder: DataFolder) -> Sourced:
    """Growth of import prices relative to the GDP deflator, to 2017Q4 unless a later file has both."""

    def ratios(paths: list[Path]) -> list[Sourced]:
        frames = [(path.name, awm.read_awm(path, ["MTD", "YED"])) for path in paths]
        pairs = [[published(name, code, frame[code], 0) for code in frame] for name, frame in frames]
        return [replace(imports, values=gap_free(imports.values / gdp.values)) for imports, gdp in pairs]

    return _continued(
        "import_inflation",
        lambda name, files: latest(name, files, quarterly_growth),
        ratios(folder.find(awm.UPDATE_18)),
        ratios([path for path in folder.find(awm.UPDATED) if awm.holds(path, "MTD") and awm.holds(path, "YED")])
        + eurostat.found(folder, eurostat.NATIONAL_ACCOUNTS, eurostat.read_relative_import_prices),
        description="Import deflator over GDP deflator: 400 dlog(MTD/YED)",
        follows="the growth of that ratio",
    )


def surveys(folder: DataFolder, points: bool = False, core: bool = False) -> dict[str, Sourced]:
    """Means of the SPF's aggregate histograms, or of its point forecasts, by the quarter of the round."""
    what, prices = "point forecasts" if points else "aggregate histogram", "Core HICP" if core else "HICP"
    archives = [
        (path.name, ecb_spf.read_points(path) if points else ecb_spf.read_means(path, core))
        for path in ecb_spf.copies(folder)
    ]
    ahead = ("one year ahead", "two years ahead", "in the calendar year four or five years ahead")
    return {
        f"spf_{horizon}": replace(
            latest(f"spf_{horizon}", [published(n, horizon, means[horizon], -10) for n, means in archives]),
            description=f"{prices} inflation expected {words}: mean of the {what} "
            "(ECB Survey of Professional Forecasters)",
        )
        for horizon, words in zip(ecb_spf.HORIZONS, ahead, strict=True)
    }


def _updated_awm(folder: DataFolder, code: str, *bounds: float) -> list[Sourced]:
    paths = [path for path in folder.find(awm.UPDATED) if awm.holds(path, code)]
    return [published(path.name, code, awm.read_awm(path, [code])[code], *bounds) for path in paths]


def _continued(
    column: str,
    combine: Callable[[str, list[Sourced]], Sourced],
    update_18: list[Sourced],
    others: list[Sourced],
    *,
    description: str,
    follows: str,
    rebase: bool = False,
) -> Sourced:
    """Update 18 of the AWM, untouched, and after its end the `others` that run later.

    `combine` makes the column from a list of files. With `rebase`, the later part is shifted to meet the earlier.
    """
    base = replace(combine(column, update_18), description=f"{description} (Area Wide Model, update 18)")
    end = base.values.index[-1]
    tails = [replace(other, values=other.values.loc[end:]) for other in others if other.values.index[-1] > end]
    if not tails:
        return base
    later = combine(f"{column} after {end}", tails)
    files = " and ".join(later.files)
    values = later.values.loc[end + 1 :]
    if rebase:
        if pd.isna(later.values.get(end)):
            raise InputError(
                f"{files} has no {column} for {end}, where {base.files[0]} ends, so the two cannot be joined. "
                "Give the whole series, or remove the file."
            )
        values = values + (base.values[end] - later.values[end])
    text = f"{column} is from {base.files[0]} to {end}, and then continues with {follows} in {files}."
    # Tied to the later quarters, so that a sample within update 18 hears nothing of other files.
    general = [text, *(note.text for note in later.notes if note.period is None)]
    notes = [Note(words, period) for words in general for period in values.index]
    return Sourced(
        gap_free(pd.concat([base.values, values])),
        f"{base.description}, continued after {end} with {follows} in {files}",
        base.files + later.files,
        (*base.notes, *notes, *(note for note in later.notes if note.period is not None and note.period > end)),
    )


def deflator_inflation(folder: DataFolder) -> Sourced:
    """Growth of the GDP deflator from 1970Q2."""
    accounts = eurostat.found(folder, eurostat.NATIONAL_ACCOUNTS, eurostat.read_deflator)
    for path in folder.find(NOMINAL_GDP):
        nominal = fred.read_series(path, _NOMINAL_CODE)
        accounts += [
            Sourced(gap_free(nominal / real.values), files=(path.name, *real.files))
            for real in ecb.vintages(folder, ecb.REAL_GDP, "real GDP", 0)
        ]
    return _continued(
        "inflation",
        lambda name, files: latest(name, files, quarterly_growth),
        _awm(folder, awm.UPDATE_18, "YED", 0),
        _updated_awm(folder, "YED", 0) + accounts + ecb.vintages(folder, ecb.GDP_DEFLATOR, "GDP deflator", 20),
        description="Euro-area GDP deflator: 400 dlog(YED)",
        follows="the growth of the GDP deflator",
    )


def short_rate(folder: DataFolder) -> Sourced:
    """The three-month interest rate from 1970Q1. It has no base, so later values are taken as published."""
    return _continued(
        "rate",
        latest,
        _awm(folder, awm.UPDATE_18, "STN", -5, 40),
        _updated_awm(folder, "STN", -5, 40)
        + [
            replace(x, values=gap_free(quarterly_mean(x.values))) for x in ecb.vintages(folder, ecb.EURIBOR, "rate", -5)
        ],
        description="Euro-area three-month interest rate, STN",
        follows="the three-month Euribor",
    )


def output(folder: DataFolder) -> Sourced:
    """100 log of real GDP from 1970Q1, on the base of update 18."""
    return _continued(
        "output",
        log_level,
        _awm(folder, awm.UPDATE_18, "YER", 0),
        _updated_awm(folder, "YER", 0)
        + eurostat.found(folder, eurostat.NATIONAL_ACCOUNTS, eurostat.read_real_gdp)
        + ecb.vintages(folder, ecb.REAL_GDP, "real GDP", 0),
        description="Euro-area real GDP: 100 log(YER)",
        follows="the growth of real GDP",
        rebase=True,
    )
