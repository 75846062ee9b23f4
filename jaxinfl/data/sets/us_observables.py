"""Smets and Wouters' seven observables, in quarterly percent: from their files, or from the publishers'."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.publishers import bea, fred, smets_wouters
from jaxinfl.data.publishers.smets_wouters import NAMES
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.sets import united_states
from jaxinfl.data.sets.united_states import NO_OCTOBER, TWO_MONTHS, bridged, fred_singles, fred_vintages
from jaxinfl.data.transforms import combined, gap_free, latest, log_level, percent_change, published
from jaxinfl.errors import InputError

_HOURS_BASE = pd.period_range("1966Q1", "2004Q4", freq="Q")
_POPULATION_JUMP = 0.5
_OVERLAP = 40


def from_authors(folder: DataFolder, publication: Publication) -> dict[str, Sourced]:
    """The values in the authors' file, untouched."""
    copies = [(path, smets_wouters.read_observables(path, publication, NAMES)) for path in folder.find(publication)]
    (path, table), *others = copies
    for other, values in others:
        if not values.equals(table):
            raise InputError(f"{path} and {other} hold different values. Keep one in the data folder.")
    return {name: Sourced(table[name], f"{name} in {publication.title}", (path.name,)) for name in NAMES}


def _accounts(folder: DataFolder, sheet: str, code: str) -> list[Sourced]:
    paths = folder.find(bea.SECTION_1)
    return [published(path.name, code, bea.read_table(path, sheet, [code])[code], 0) for path in paths]


def _fred_growth(folder: DataFolder, code: str) -> Sourced:
    return latest(code, fred_vintages(folder, code, (), 0), percent_change)


def _extended(name: str, series: Sourced, stand_in: Sourced) -> Sourced:
    """A growth rate, with that of a near relative in the later quarters that it lacks."""
    own = series.values.dropna()
    extra = stand_in.values.dropna().loc[own.index[0] :].drop(own.index, errors="ignore")
    gaps = (stand_in.values - own).dropna().iloc[-_OVERLAP:]
    if extra.empty or gaps.empty:
        return series
    text = (
        f"{name} is not in {', '.join(series.files)} between {extra.index[0]} and {extra.index[-1]}, where the "
        f"growth of {stand_in.description} stands in. From {gaps.index[0]} to {gaps.index[-1]} the two differ "
        f"by {np.sqrt((gaps**2).mean()):.2f} percent a quarter (root mean square)."
    )
    notes = [Note(text, period) for period in extra.index]
    notes += [note for note in stand_in.notes if note.period in extra.index]
    values = gap_free(pd.concat([own, extra]).sort_index())
    return combined(series.description, values, series, replace(stand_in, notes=tuple(notes)))


def _implied_population(folder: DataFolder) -> Sourced:
    """Growth of the population behind FRED-QD's employment, unemployment and participation, which are rounded."""
    vintages = []
    for path in folder.find(fred.FRED_QD):
        jobs, jobless, active = (fred.read_panel(path, code) for code in ("CE16OV", "UNRATE", "CIVPART"))
        vintages.append(published(path.name, "CE16OV", jobs / (100 - jobless) / active, 0))
    return replace(
        latest("CNP16OV", vintages, percent_change),
        description="CE16OV / (100 - UNRATE) / CIVPART",
        notes=(Note(f"{TWO_MONTHS}: so is the population in 2025Q4.", NO_OCTOBER),),
    )


def population_growth(folder: DataFolder) -> Sourced:
    """Growth of the civilian population over 16. As in the authors' files, its breaks are not smoothed."""
    growth = latest("CNP16OV", map(bridged, fred_singles(folder, "CNP16OV", 1000)), percent_change)
    growth = _extended("CNP16OV", growth, _implied_population(folder)) if folder.find(fred.FRED_QD) else growth
    excess = growth.values - growth.values.rolling(9, center=True, min_periods=1).median()
    breaks = (
        Note(
            f"The population (CNP16OV) has a break of {jump:+.1f} percent in {period}, which is not smoothed: "
            f"growth per head moves by {-jump:+.1f} there.",
            period,
        )
        for period, jump in excess[excess.abs() > _POPULATION_JUMP].items()
    )
    return replace(growth, notes=(*growth.notes, *breaks))


def _nominal(folder: DataFolder, sheet: str, code: str, *factors: str) -> Sourced:
    """Growth of a line of the national accounts, continued by the product of `factors` if FRED-QD is at hand."""
    own = latest(code, _accounts(folder, sheet, code), percent_change)
    if not folder.find(fred.FRED_QD):
        return own
    parts = [_fred_growth(folder, factor) for factor in factors]
    stand_in = combined(" x ".join(factors), sum(part.values for part in parts), *parts)
    return _extended(code, own, stand_in)


def _hours(folder: DataFolder) -> Sourced:
    week = log_level("PRS85006023", fred_singles(folder, "PRS85006023", 10))
    jobs = log_level("CE16OV", fred_vintages(folder, "CE16OV", (), 1000))
    people = log_level("CNP16OV", map(bridged, fred_singles(folder, "CNP16OV", 1000)))
    hours, base = week.values + jobs.values - people.values, f"{_HOURS_BASE[0]} to {_HOURS_BASE[-1]}"
    for part in (week, jobs, people):
        if part.values.reindex(_HOURS_BASE).isna().any():
            raise InputError(
                f"{part.files[0]} does not cover {base}, over which hours are centred. "
                "Download the series' whole history."
            )
    text = f"Hours per head: 100 log(PRS85006023 x CE16OV / CNP16OV), less its mean from {base} (BLS, FRED)"
    return combined(text, hours - hours[_HOURS_BASE].mean(), week, jobs, people)


def from_publishers(folder: DataFolder, population: Sourced) -> dict[str, Sourced]:
    """The authors' definitions on the latest data. `population` is the growth of the population."""
    gdp = fred_vintages(folder, "GDPC1", (), 100) + _accounts(folder, "T10106-Q", "A191RX")
    prices = _nominal(folder, "T10109-Q", "A191RD", "GDPCTPI")
    consumption = _nominal(folder, "T10105-Q", "DPCERC", "PCECC96", "PCECTPI")
    investment = _nominal(folder, "T10105-Q", "A007RC", "FPIx", "GPDICTPI")
    cost, productivity = _fred_growth(folder, "ULCNFB"), _fred_growth(folder, "OPHNFB")
    pay = combined("", cost.values + productivity.values, cost, productivity)
    rate = united_states.short_rate(folder, "robs")

    def ratio(text: str, top: Sourced, *below: Sourced) -> Sourced:
        return combined(text, top.values - sum(part.values for part in below), top, *below)

    return {
        "dy": ratio(
            "Real GDP per head: 100 dlog(GDPC1 / CNP16OV) (BEA, BLS)", latest("GDPC1", gdp, percent_change), population
        ),
        "dc": ratio(
            "Real consumption per head: 100 dlog(DPCERC / A191RD / CNP16OV) (BEA, BLS)", consumption, prices, population
        ),
        "dinve": ratio(
            "Real fixed investment per head: 100 dlog(A007RC / A191RD / CNP16OV) (BEA, BLS)",
            investment,
            prices,
            population,
        ),
        "dw": ratio("Real hourly pay, nonfarm business: 100 dlog(ULCNFB x OPHNFB / A191RD) (BLS, BEA)", pay, prices),
        "labobs": _hours(folder),
        "pinfobs": replace(prices, description="GDP deflator: 100 dlog(A191RD) (BEA, NIPA table 1.1.9)"),
        "robs": combined(f"{rate.description}, divided by 4", rate.values / 4, rate),
    }


def demo() -> dict[str, Sourced]:
    """The nearest series in statsmodels' data, which has no wages, hours or GDP deflator."""
    data = united_states.macro_data()
    series = {
        name: (percent_change(data[code] / data["pop"]), f"US real {words} per head: 100 dlog({code} / pop)")
        for name, code, words in (
            ("dy", "realgdp", "GDP"),
            ("dc", "realcons", "consumption"),
            ("dinve", "realinv", "investment, inventories included,"),
        )
    }
    series["pinfobs"] = percent_change(data["cpi"]), "US CPI-U at the end of the quarter: 100 dlog(cpi)"
    series["robs"] = data["tbilrate"] / 4, "US three-month Treasury bill rate, divided by 4"
    caveat = Note(
        "The demo data are not Smets and Wouters': inflation is the CPI's and investment includes inventories, "
        "so both are more volatile than theirs, and there are no wages or hours."
    )
    return {
        name: Sourced(values, f"{text} (in statsmodels' macrodata)", ("macrodata.csv",), (caveat,))
        for name, (values, text) in series.items()
    }
