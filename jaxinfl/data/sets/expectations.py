"""Monthly inflation over twelve months, and the surveys of `anchoring`, each in the month in which it was run."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder
from jaxinfl.data.publishers import ecb, ecb_spf, eurostat, fred, new_york, philadelphia, philadelphia_histograms
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.sets.united_states import fred_singles, macro_data
from jaxinfl.data.surveys import histograms
from jaxinfl.data.surveys.histograms import Rounds
from jaxinfl.data.transforms import gap_free, latest, published

Files = dict[str, Rounds]  # one survey's histograms, by the name of each file that has them

_CPI_CODES = ("CPIAUCNS", "CPIAUCSL")
_NO_CPI = pd.Period("2025-10", freq="M")
_CPI_FORECASTS = {
    "spf_cpi5": ("CPI5YR", "this year and the next four"),
    "spf_cpi10": ("CPI10", "this year and the next nine"),
    "spf_cpi5y5y": ("CPIF5", "the five years after the first five"),
}
_PARTS = {
    "mean": "Mean of the average histogram",
    "variance": "Variance of the average histogram",
    "disagreement": "Variance of the forecasters' means",
    "individual": "Mean of the forecasters' variances",
}
_US_SPF = "Philadelphia Fed, Survey of Professional Forecasters"

EURO_AREA_FILES = (ecb.HICP_UNADJUSTED, eurostat.HICP), (ecb_spf.REPLIES,)
US_FILES = (
    tuple(map(fred.series_file, _CPI_CODES)),
    (philadelphia_histograms.MEANS,),
    (philadelphia.mean_file("CPI10"),),
)
US_EXTRAS = philadelphia_histograms.REPLIES, new_york.FIVE_YEARS, new_york.FORWARD, new_york.MARKET_EXPECTATIONS


def annual_growth(level: pd.Series) -> pd.Series:
    return 100 * np.log(gap_free(level)).diff(12)


def euro_area(folder: DataFolder) -> dict[str, Sourced]:
    indices = ecb.vintages(folder, ecb.HICP_UNADJUSTED, "HICP", 20)
    for index in eurostat.found(folder, eurostat.HICP, eurostat.read_hicp):
        indices.append(ecb.noted_if_frozen(index, "The HICP", eurostat.HICP))
    folder.require(indices, ecb.HICP_UNADJUSTED)
    columns = {"inflation_ea": _inflation("inflation_ea", indices, "Euro-area HICP", "ECB, Eurostat")}
    archives = {path.name: ecb_spf.read_histograms(path) for path in ecb_spf.copies(folder)}
    for horizon, words in zip(ecb_spf.HORIZONS, ("one year", "two years", "about five years"), strict=True):
        files = {name: _by_month(rounds[horizon], _first_month) for name, rounds in archives.items()}
        about = f"HICP inflation {words} ahead (ECB Survey of Professional Forecasters)"
        columns |= histogram_columns(f"ecb_{horizon}", about, files, files)
    return columns


def united_states(folder: DataFolder) -> dict[str, Sourced]:
    code = next(code for code in _CPI_CODES if folder.find(fred.series_file(code)))
    indices = fred_singles(folder, code, 5)
    columns = {"inflation_us": _inflation("inflation_us", indices, f"US CPI-U, {code}", "BLS, FRED")}
    if pd.isna(columns["inflation_us"].values.get(_NO_CPI, 0)):
        text = "The CPI for October 2025 was not published, so inflation_us is missing then and a year later."
        columns["inflation_us"] = _noted(columns["inflation_us"], Note(text, _NO_CPI))
    columns |= _gdp_price_histograms(folder)
    for name, (variable, words) in _CPI_FORECASTS.items():
        if vintages := [x for path in folder.find(philadelphia.mean_file(variable)) for x in _cpi(path, variable)]:
            about = f"Mean forecast of CPI inflation over {words}, {variable} ({_US_SPF})"
            columns[name] = replace(latest(name, vintages), description=about)
    rounds = {path.name: new_york.read_round(path) for path in folder.find(new_york.MARKET_EXPECTATIONS)}
    for name, publication, words in (
        ("dealers_5y", new_york.FIVE_YEARS, "the next five years"),
        ("dealers_5y5y", new_york.FORWARD, "five years, from five years ahead"),
    ):
        files: Files = {path.name: new_york.read_histograms(path) for path in folder.find(publication)}
        if later := {file: found[publication] for file, found in rounds.items() if publication in found}:
            files[", ".join(later)] = {month: item for found in later.values() for month, item in found.items()}
        about = f"CPI inflation over {words} (New York Fed, Surveys of Primary Dealers and of Market Expectations)"
        columns |= histogram_columns(name, about, files, {})
        if not files:
            text = f"{name} is left out: there is no {publication.file}, {publication.title}."
            columns["inflation_us"] = _noted(columns["inflation_us"], Note(text))
    return columns


def demo() -> dict[str, Sourced]:
    prices = macro_data()["cpi"]
    about = "US CPI-U in the last month of each quarter: 100 dlog over twelve months (BLS, in statsmodels' macrodata)"
    growth = gap_free(annual_growth(prices.set_axis(prices.index.asfreq("M", "end"))))
    return {"inflation_us": Sourced(growth, about, ("macrodata.csv",))}


def _inflation(name: str, indices: list[Sourced], what: str, source: str) -> Sourced:
    return replace(latest(name, indices, annual_growth), description=f"{what}: 100 dlog over twelve months ({source})")


def _first_month(quarter: pd.Period) -> pd.Period:
    return quarter.asfreq("M", "start")


def _middle_month(quarter: pd.Period) -> pd.Period:
    return _first_month(quarter) + 1


def _by_month(rounds: Rounds, month: Callable[[pd.Period], pd.Period]) -> Rounds:
    return {month(quarter): item for quarter, item in rounds.items()}


def _cpi(path: Path, variable: str) -> list[Sourced]:
    values = philadelphia.read_means(path, variable, [variable])[variable]
    return [published(path.name, variable, values.set_axis(_middle_month(values.index)), -10)] if values.count() else []


def _gdp_price_histograms(folder: DataFolder) -> dict[str, Sourced]:
    """The year under way counts only in its first round, while it is still a forecast of all four quarters."""
    sources = [
        {path.name: philadelphia_histograms.read_histograms(path) for path in folder.find(publication)}
        for publication in (philadelphia_histograms.MEANS, philadelphia_histograms.REPLIES)
    ]
    columns: dict[str, Sourced] = {}
    for year, (name, words) in enumerate({"spf_this_year": "this year", "spf_next_year": "next year"}.items()):
        means, replies = (
            {
                file: _by_month({q: item for q, item in years[year].items() if year or q.quarter == 1}, _middle_month)
                for file, years in source.items()
            }
            for source in sources
        )
        columns |= histogram_columns(name, f"inflation in GDP prices {words}, PRPGDP ({_US_SPF})", means, replies)
    return columns


def histogram_columns(name: str, about: str, averaged: Files, individual: Files) -> dict[str, Sourced]:
    """Of several files, the one with the latest round counts for each round."""

    def merged(files: Files) -> tuple[Rounds, tuple[str, ...]]:
        ranked = sorted((file for file in files if files[file]), key=lambda file: max(files[file]))
        return {month: item for file in ranked for month, item in files[file].items()}, tuple(
            filter(None, ranked[::-1])
        )

    (rounds, files), (replies, reply_files) = merged(averaged), merged(individual)
    if not rounds:
        return {}
    table = histograms.aggregate(rounds)
    lost = table.index[table["mean"].isna()]
    if replies:
        table = table.join(histograms.decomposition(replies).drop(lost, errors="ignore"))
    columns = {
        name if part == "mean" else f"{name}_{part}": Sourced(
            values.dropna(), f"{_PARTS[part]}: {about}", files if part in ("mean", "variance") else reply_files
        )
        for part, values in table.items()
    }
    notes = [
        Note(f"{name} in {month} is left out: an open bin has over half of the probability.", month) for month in lost
    ]
    if len(files) > 1:
        notes.append(Note(f"{name} is taken from {files[0]}, and for other rounds from {', '.join(files[1:])}."))
    return columns | {name: replace(_noted(columns[name], *notes), histograms=histograms.as_text(rounds))}


def _noted(series: Sourced, *notes: Note) -> Sourced:
    return replace(series, notes=series.notes + notes)
