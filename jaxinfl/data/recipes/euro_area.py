"""Quarterly euro-area series."""

from dataclasses import replace

import pandas as pd

from jaxinfl.data.folder import DataFolder, Publication
from jaxinfl.data.publishers import awm, ecb, ecb_spf
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.transforms import (
    gap_free,
    latest,
    published,
    quarterly_growth,
    quarterly_mean,
    seasonally_adjusted,
)
from jaxinfl.errors import InputError

OFFICIAL_FROM = pd.Period("1997Q2", freq="Q")
"""The first growth rate of the ECB's adjusted HICP."""
ADJUSTED_TO = pd.Period("1999Q4", freq="Q")
"""The AWM's HICP is adjusted on data to this quarter, so no later data can revise the 1990s.

It lies past the join, to keep the filter's end effects away, and before sales prices entered the
index and changed its seasonal pattern.
"""


def _awm(folder: DataFolder, publication: Publication, code: str, *bounds: float) -> list[Sourced]:
    return [published(path.name, code, awm.read_awm(path, [code])[code], *bounds) for path in folder.find(publication)]


def _ecb(folder: DataFolder, publication: Publication, name: str, *bounds: float) -> list[Sourced]:
    return [
        published(path.name, name, ecb.read_series(path, publication), *bounds) for path in folder.find(publication)
    ]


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
    official = latest("inflation", _ecb(folder, ecb.HICP_ADJUSTED, "HICP", 20), quarterly_growth)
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
    )


def _carried_forward(base: Sourced, monthly: Sourced) -> Sourced:
    """Extend a rate by another's changes, since the two may cover different countries."""
    end = base.values.index[-1]
    if monthly.values.index[-1] <= end:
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
    )


def unemployment(folder: DataFolder) -> Sourced:
    """The unemployment rate of the latest AWM database, and the ECB's where that runs later."""
    databases = [v for source in (awm.UPDATED, awm.UPDATE_18) for v in _awm(folder, source, "URX", 0.5, 40)]
    base = replace(
        latest("unemployment", databases),
        description="Euro-area unemployment rate, URX (Area Wide Model database)",
    )
    monthly = _ecb(folder, ecb.UNEMPLOYMENT, "unemployment", 0.5, 40)
    return _carried_forward(base, latest("Monthly unemployment", monthly, quarterly_mean)) if monthly else base


def import_inflation(folder: DataFolder) -> Sourced:
    """Growth of import prices relative to the GDP deflator, to 2017Q4."""
    pairs = zip(*(_awm(folder, awm.UPDATE_18, code, 0) for code in ("MTD", "YED")), strict=True)
    ratios = [replace(imports, values=imports.values / output.values) for imports, output in pairs]
    return replace(
        latest("import_inflation", ratios, quarterly_growth),
        description="Import deflator over GDP deflator: 400 dlog(MTD/YED) (Area Wide Model, update 18)",
    )


def surveys(folder: DataFolder) -> dict[str, Sourced]:
    """Means of the SPF's aggregate histograms, by the quarter of the round."""
    archives = [(path.name, ecb_spf.read_means(path)) for path in folder.find(ecb_spf.REPLIES)]
    ahead = ("one year ahead", "two years ahead", "in the calendar year four or five years ahead")
    return {
        f"spf_{horizon}": replace(
            latest(f"spf_{horizon}", [published(n, horizon, means[horizon], -10) for n, means in archives]),
            description=f"HICP inflation expected {words}: mean of the aggregate histogram "
            "(ECB Survey of Professional Forecasters)",
        )
        for horizon, words in zip(ecb_spf.HORIZONS, ahead, strict=True)
    }
