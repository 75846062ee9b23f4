"""The monthly table of the `anchoring` model. Its columns follow the declared areas, surveys and regressors."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from jaxinfl.data.schema import Column, FromLevel, Recipe, TableSpec
from jaxinfl.data.sets import expectations
from jaxinfl.data.toy import monthly as toy
from jaxinfl.errors import InputError

MATURITIES = range(1, 11)
STRIKES = {"m2": -2.0, "m1": -1.0, "0": 0.0, "1": 1.0, "2": 2.0, "3": 3.0}

_MOST_ROWS = 5000
_JUMPY, _DOUBTFUL = 0.55, 0.75  # autocorrelations; monthly rates have 0.1 to 0.5, and annual ones over 0.9
_EA = Recipe(
    "Euro-area HICP inflation and the ECB SPF's histograms",
    expectations.euro_area,
    "1999-01",
    expectations.EURO_AREA_FILES,
)
_US = Recipe(
    "US CPI inflation, the SPF and the primary dealers' histograms",
    expectations.united_states,
    "1999-01",
    expectations.US_FILES,
    expectations.US_EXTRAS,
)
_SETS = {
    "demo": Recipe(
        "US CPI inflation once a quarter and no survey, 1960-2009; needs no files",
        lambda _: expectations.demo(),
        current=False,
    ),
    "toy": Recipe(
        "SIMULATED inflation, histograms, swaps and floors, 2000-2019, with a known truth; needs no files",
        lambda _: toy.columns(tuple(STRIKES.items())),
        toy.START,
        current=False,
        truth=toy.truth,
    ),
    "ea+us": replace(
        _US,
        description="The sets ea and us together",
        build=lambda folder: {**_EA.build(folder), **_US.build(folder)},
        needs=_EA.needs + _US.needs,
    ),
    "ea": _EA,
    "us": _US,
}


def anchoring_table(areas: Iterable[str], surveys: Iterable[str], regressors: Iterable[str]) -> TableSpec:
    areas = list(areas)
    columns = (
        *map(_inflation, areas),
        *(column for name in surveys for column in _survey(name)),
        *(Column(name, "a regressor", "any unit", min_observed=24, gap=_MOST_ROWS) for name in regressors),
        *(column for area in areas for years in MATURITIES for column in _quotes(f"{area}_{years}y")),
    )
    return TableSpec(columns, "M", presample=0, min_rows=48, max_rows=_MOST_ROWS, sets=_SETS)


def _inflation(area: str) -> Column:
    return Column(
        f"inflation_{area}",
        "100 times the change over twelve months in the log of a price index",
        "percent",
        limits=(-30, 100),
        typical=(0.15, 30),
        doubtful_below=0.5,
        growth_rate=True,
        of_prices=True,
        from_level=FromLevel(lag=12),
        min_observed=36,
        check=_check_annual,
    )


def _check_annual(where: str, column: Column, table: pd.DataFrame) -> list[str]:
    """Rates over twelve months overlap in eleven of them, so one month's is close to the last."""
    values = table[column.name]
    if values.nunique() == 1:
        raise InputError(f"{where} never changes. Give {column.description}.")
    steps = values.diff().dropna()
    likeness = 1 - (steps**2).mean() / (2 * values.var()) if len(steps) >= 24 else 1.0
    doubt = f"moves like a rate over one month, not twelve (its autocorrelation is {likeness:.2f})"
    if likeness < _JUMPY:
        raise InputError(f"{where} {doubt}. Give {column.description}.")
    return [f"{column.name} {doubt}: check it."] if likeness < _DOUBTFUL else []


def _survey(name: str) -> Iterator[Column]:
    yield Column(
        name,
        "the survey's mean forecast",
        "percent",
        limits=(-10, 50),
        typical=(0.1, 30),
        of_prices=True,
        min_observed=8,
        gap=11,
    )
    spread = Column("", "", "squared percentage points", limits=(0, 100), typical=(0.002, 100), gap=_MOST_ROWS)
    yield replace(spread, name=f"{name}_variance", description="the variance of its histogram", min_observed=8)
    for part, words in (("disagreement", "the variance of forecasters' means"), ("individual", "their mean variance")):
        yield replace(spread, name=f"{name}_{part}", description=words, typical=(0, 100))


def _quotes(suffix: str) -> Iterator[Column]:
    swap = Column(f"swap_{suffix}", "the zero-coupon inflation swap rate", "percent", limits=(-15, 50), gap=_MOST_ROWS)
    yield replace(swap, typical=(0.1, 30))
    yield replace(
        swap, name=f"yield_{suffix}", description="the continuously compounded risk-free yield", doubtful_below=0.08
    )
    for label in STRIKES:
        price = "the price of a zero-coupon inflation floor"
        yield Column(
            f"floor_{suffix}_{label}", price, "basis points of its notional", limits=(0, 10_000), gap=_MOST_ROWS
        )
