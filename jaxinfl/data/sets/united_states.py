"""Quarterly US series."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.publishers import bea, fred, philadelphia
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.transforms import latest, log_level, published, quarterly_growth, quarterly_mean

NO_OCTOBER = pd.Period("2025Q4", freq="Q")
TWO_MONTHS = "October 2025 was not published, and FRED-QD's 2025Q4 is the mean of November and December"
_OCTOBER = pd.Period("2025-10", freq="M")
_PANEL_CODES = {"PCEPI": "PCECTPI"}
_CPI_NOTES = (
    Note(f"{TWO_MONTHS}: inflation in 2025Q4 covers 3.5 months of price changes, not 3.", NO_OCTOBER),
    Note(f"{TWO_MONTHS}: inflation in 2026Q1 covers 2.5 months of price changes, not 3.", NO_OCTOBER + 1),
)
_UNRATE_NOTES = (Note(f"{TWO_MONTHS}: unemployment in 2025Q4 rests on those two months.", NO_OCTOBER),)


class Prices(NamedTuple):
    words: str
    code: str  # FRED's
    source: str
    survey: str  # the SPF's variable
    long_survey: str | None


CPI = Prices("CPI-U", "CPIAUCSL", "BLS", "CPI", "CPI10")
PCE = Prices("PCE", "PCEPI", "BEA", "PCE", "PCE10")
CORE_PCE = Prices("core PCE", "PCEPILFE", "BEA", "COREPCE", None)


def need(code: str) -> tuple[Publication, Publication]:
    return fred.series_file(code), fred.FRED_QD


def fred_singles(folder: DataFolder, code: str, *bounds: float) -> list[Sourced]:
    """Every download of a series on its own."""
    return [
        published(path.name, code, fred.read_series(path, code), *bounds)
        for path in folder.find(fred.series_file(code))
    ]


def bridged(series: Sourced) -> Sourced:
    """With October 2025, which the shutdown left unpublished, halfway between its neighbours."""
    values = series.values
    if values.index.freqstr != "M" or pd.notna(values.get(_OCTOBER, 0)):
        return series
    values = values.copy()
    values[_OCTOBER] = np.sqrt(values[_OCTOBER - 1] * values[_OCTOBER + 1])
    text = f"October 2025 was not published. In {series.files[0]} it is the geometric mean of September and November."
    return replace(series, values=values, notes=(*series.notes, Note(text, NO_OCTOBER)))


def fred_vintages(folder: DataFolder, code: str, panel_notes: tuple[Note, ...], *bounds: float) -> list[Sourced]:
    """Every vintage of a series, monthly files first so that they win a tie."""
    panels = [
        replace(
            published(path.name, code, fred.read_panel(path, _PANEL_CODES.get(code, code)), *bounds), notes=panel_notes
        )
        for path in folder.find(fred.FRED_QD)
    ]
    return [*map(bridged, fred_singles(folder, code, *bounds)), *panels]


def inflation(folder: DataFolder, prices: Prices = CPI) -> Sourced:
    return replace(
        latest("inflation", fred_vintages(folder, prices.code, _CPI_NOTES * (prices == CPI), 10), quarterly_growth),
        description=f"US {prices.words}, seasonally adjusted: 400 dlog of the quarterly mean of {prices.code} "
        f"({prices.source}, FRED)",
    )


def unemployment(folder: DataFolder) -> Sourced:
    """The civilian unemployment rate from 1948Q1."""
    return replace(
        latest("unemployment", fred_vintages(folder, "UNRATE", _UNRATE_NOTES, 0.5, 40), quarterly_mean),
        description="US unemployment rate: quarterly mean of UNRATE (BLS, FRED)",
    )


def import_inflation(folder: DataFolder) -> Sourced:
    """Growth of import prices relative to the GDP deflator, both from one release.

    FRED's nominal imports over FRED-QD's real imports would run later, but a ratio of two vintages
    turns their revisions into price changes.
    """
    ratios = []
    for path in folder.find(bea.SECTION_1):
        table = bea.read_table(path, "T10109-Q", ["A021RD", "A191RD"])
        imports, gdp = (published(path.name, code, table[code], 0) for code in table)
        ratios.append(replace(imports, values=imports.values / gdp.values))
    return replace(
        latest("import_inflation", ratios, quarterly_growth),
        description="Import deflator over GDP deflator: 400 dlog(A021RD/A191RD) (BEA, NIPA table 1.1.9)",
    )


def deflator_inflation(folder: DataFolder) -> Sourced:
    """Growth of the chain price index of GDP."""
    return replace(
        latest("inflation", fred_vintages(folder, "GDPCTPI", (), 5), quarterly_growth),
        description="US GDP chain price index: 400 dlog(GDPCTPI) (BEA, FRED)",
    )


def short_rate(folder: DataFolder, column: str = "rate") -> Sourced:
    """The effective federal funds rate."""
    return replace(
        latest(column, fred_vintages(folder, "FEDFUNDS", (), -5, 40), quarterly_mean),
        description="US federal funds rate: quarterly mean of FEDFUNDS (Federal Reserve Board, FRED)",
    )


def output(folder: DataFolder) -> Sourced:
    """100 log of real GDP, on the base of the latest file."""
    return replace(
        log_level("output", fred_vintages(folder, "GDPC1", (), 100)),
        description="US real GDP: 100 log(GDPC1) (BEA, FRED)",
    )


def _survey(folder: DataFolder, name: str, variable: str, columns: list[str], words: str) -> Sourced:
    vintages = []
    for path in folder.find(philadelphia.mean_file(variable)):
        forecasts = philadelphia.read_means(path, variable, columns)
        vintages.append(published(path.name, variable, forecasts.mean(axis=1, skipna=False), -10))
    return replace(
        latest(name, vintages),
        description=f"{words} (Philadelphia Fed, Survey of Professional Forecasters)",
    )


def surveys(folder: DataFolder, prices: Prices = CPI) -> dict[str, Sourced]:
    """Mean forecasts of those prices, by the quarter of the survey."""
    code, expected = prices.survey, f"{prices.words.removesuffix('-U')} inflation expected"
    words = f"{expected} over the next four quarters: mean of {code}3 to {code}6"
    found = {"spf_1y": _survey(folder, "spf_1y", code, [f"{code}{i}" for i in range(3, 7)], words)}
    if code := prices.long_survey or "":
        found["spf_10y"] = _survey(
            folder, "spf_10y", code, [code], f"{expected} on average over ten years: mean {code}"
        )
    lead, words = (
        pd.Series(1.0, found["spf_1y"].values.index),
        "The one-year window starts the quarter after the survey",
    )
    return found | {"spf_1y_lead": Sourced(lead, words, found["spf_1y"].files)}


def macro_data() -> pd.DataFrame:
    """The US data for 1959-2009 that statsmodels ships, by quarter."""
    from statsmodels.datasets import macrodata

    data = macrodata.load_pandas().data
    data.index = pd.PeriodIndex.from_fields(
        year=data["year"].astype(int), quarter=data["quarter"].astype(int), freq="Q"
    )
    return data


def demo() -> dict[str, Sourced]:
    """The series of `trend` and `persistence` in statsmodels' data."""
    data, files = macro_data(), ("macrodata.csv",)
    return {
        "inflation": Sourced(
            quarterly_growth(data["cpi"]),
            "US CPI-U at the end of the quarter: 400 dlog(cpi) (BLS, in statsmodels' macrodata)",
            files,
        ),
        "unemployment": Sourced(data["unemp"], "US unemployment rate (BLS, in statsmodels' macrodata)", files),
        "rate": Sourced(data["tbilrate"], "US three-month Treasury bill rate (in statsmodels' macrodata)", files),
        "output": Sourced(
            100 * np.log(data["realgdp"]), "US real GDP: 100 log(realgdp) (BEA, in statsmodels' macrodata)", files
        ),
    }
