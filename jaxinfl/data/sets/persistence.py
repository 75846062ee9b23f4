"""The table of the `persistence` model."""

from dataclasses import replace

from jaxinfl.data import units
from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.members import MEMBERS
from jaxinfl.data.publishers import awm, ecb, eurostat
from jaxinfl.data.schema import Column, FromLevel, Recipe, TableSpec
from jaxinfl.data.sets import euro_area, prices, united_states
from jaxinfl.data.sets.columns import INFLATION, MOST_QUARTERS
from jaxinfl.data.toy import quarterly as toy


def _euro_area(own: prices.Inflation, *extras: Publication) -> Recipe:
    return Recipe(
        f"{own.words}, the three-month rate and real GDP",
        lambda folder: {
            "inflation": own.build(folder),
            "rate": euro_area.short_rate(folder),
            "output": euro_area.output(folder),
        },
        needs=(*own.needs, (awm.UPDATE_18,)),
        extras=(awm.UPDATED, eurostat.NATIONAL_ACCOUNTS, ecb.EURIBOR, *extras),
        pandemic=True,
    )


def _united_states(own: prices.Inflation) -> Recipe:
    return Recipe(
        f"{own.words}, the federal funds rate and real GDP",
        lambda folder: {
            "inflation": own.build(folder),
            "rate": united_states.short_rate(folder),
            "output": united_states.output(folder),
        },
        needs=(*own.needs, *map(united_states.need, ("FEDFUNDS", "GDPC1"))),
        pandemic=True,
    )


_EA_DEFLATOR = prices.Inflation("Euro-area GDP deflator inflation", euro_area.deflator_inflation, ())
_US_DEFLATOR = prices.Inflation(
    "US GDP price inflation", united_states.deflator_inflation, (united_states.need("GDPCTPI"),)
)
PERSISTENCE = TableSpec(
    columns=(
        INFLATION,
        Column(
            "rate",
            "the short-term interest rate",
            "annual percent",
            limits=(-10, 150),
            typical=(0, 60),
            like="inflation",
            min_observed=20,
            check=units.check_interest_rate,
        ),
        Column(
            "output",
            "100 times the natural log of seasonally adjusted real GDP",
            "any base",
            from_level=FromLevel(lag=0),
            seasonal_above=1,
            min_observed=20,
            check=units.check_log_level,
        ),
    ),
    frequency="Q",
    presample=4,
    min_rows=24,
    max_rows=MOST_QUARTERS,
    sets={
        "demo": Recipe(
            "US CPI inflation, the Treasury bill rate and real GDP, 1959-2009; needs no files",
            lambda _: united_states.demo(),
            current=False,
        ),
        "toy": toy.PERSISTENCE,
        "ea": _euro_area(_EA_DEFLATOR, ecb.GDP_DEFLATOR),
        "ea-core": _euro_area(prices.BY_SET["ea-core"]),
        "us": _united_states(_US_DEFLATOR),
        **{name: _united_states(prices.BY_SET[name]) for name in ("us-pce", "us-core-pce")},
        **{code: replace(prices.BY_SET[code].alone(), pandemic=True) for code in MEMBERS},
    },
)
