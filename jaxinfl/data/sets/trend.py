"""The table of the `trend` model."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from jaxinfl.data.downloads.folder import DataFolder
from jaxinfl.data.members import MEMBERS
from jaxinfl.data.publishers import awm, bea, compilations, ecb, ecb_spf, eurostat, philadelphia
from jaxinfl.data.schema import Column, FromLevel, Recipe, Sourced, TableSpec
from jaxinfl.data.sets import euro_area, prices, united_states
from jaxinfl.data.sets.columns import INFLATION, MOST_QUARTERS
from jaxinfl.data.toy import quarterly as toy
from jaxinfl.data.unfinished import companions

START = "1990Q1"  # the paper's, after the years of high inflation
SURVEYS = (*(f"spf_{years}y" for years in range(1, 11)), *(f"households_{years}y" for years in (1, 2, 3, 5)))
_WINDOWS = {"spf_1y": (1, 4), "spf_2y": (5, 8)}


def _euro_area(name: str, points: bool = False) -> Recipe:
    def build(folder: DataFolder) -> dict[str, Sourced]:
        return {
            "inflation": own.build(folder),
            "unemployment": euro_area.unemployment(folder),
            "import_inflation": euro_area.import_inflation(folder),
            **euro_area.surveys(folder, points, core=name == "ea-core"),
        }

    own = prices.BY_SET[name]
    return Recipe(
        f"{own.words}, unemployment, import prices and the ECB's SPF" + ", as point forecasts" * points,
        build,
        needs=(*own.needs, (awm.UPDATE_18,), (ecb.UNEMPLOYMENT, awm.UPDATED), (ecb_spf.REPLIES,)),
        extras=(eurostat.NATIONAL_ACCOUNTS,),
        usual_start=START,
        hindsight=own.hindsight,
        pandemic=True,
    )


def _united_states(name: str) -> Recipe:
    def build(folder: DataFolder) -> dict[str, Sourced]:
        return {
            "inflation": own.build(folder),
            "unemployment": united_states.unemployment(folder),
            "import_inflation": united_states.import_inflation(folder),
            **united_states.surveys(folder, index),
        }

    own, index = prices.BY_SET[name], prices.US[name]
    surveys = ((philadelphia.mean_file(variable),) for variable in (index.survey, index.long_survey) if variable)
    needs = (*own.needs, united_states.need("UNRATE"), (bea.SECTION_1,), *surveys)
    words = f"{own.words}, unemployment, import prices and the Philadelphia Fed's SPF"
    return Recipe(words, build, needs=needs, usual_start=START, pandemic=True)


def _member(code: str) -> Recipe:
    own, unemployment = prices.BY_SET[code], partial(prices.member_unemployment, code=code)
    return Recipe(
        f"{own.words} and unemployment",
        lambda folder: {"inflation": own.build(folder), "unemployment": unemployment(folder)},
        needs=(*own.needs, (ecb.member_unemployment(code), compilations.PANEL)),
        pandemic=True,
    )


def _survey(name: str) -> Column:
    return Column(
        name,
        "expected inflation, dated by the quarter of the survey",
        "percent",
        limits=(-10, 50),
        typical=(0.1, 30),
        of_prices=True,
        like="inflation",
        every_month=False,
        window=_WINDOWS.get(name),
        early=True,
    )


def _noise(surveys: Iterable[Column]) -> list[Column]:
    return [column for survey in surveys for column in companions(survey, partial=False)]


_UNEMPLOYMENT = Column(
    "unemployment",
    "the unemployment rate",
    "percent",
    required=True,
    limits=(0.2, 60),
    typical=(0.5, 45),
    seasonal_above=0.3,
    min_observed=20,
)
TREND = TableSpec(
    columns=(
        INFLATION,
        _UNEMPLOYMENT,
        Column(
            "import_inflation",
            "relative import price inflation, 400 times the change in log(import deflator / GDP deflator)",
            "annualised percent",
            limits=(-150, 150),
            typical=(0.15, 40),
            growth_rate=True,
            from_level=FromLevel(400),
            seasonal_above=6,
        ),
        *map(_survey, SURVEYS),
        Column(
            "spf_1y_lead",
            "how long after the survey's quarter the window of spf_1y starts; 0 if absent",
            "quarters",
            limits=(0, 4),
            every_month=False,
            qualifies="spf_1y",
            early=True,
        ),
        *companions(INFLATION),
        *companions(_UNEMPLOYMENT),
        *_noise(map(_survey, SURVEYS)),
    ),
    frequency="Q",
    presample=2,
    min_rows=20,
    max_rows=MOST_QUARTERS,
    sets={
        "demo": Recipe(
            "US CPI inflation and unemployment, 1959-2009; needs no files",
            lambda _: united_states.demo(),
            current=False,
        ),
        "toy": toy.TREND,
        "ea": _euro_area("ea"),
        "ea-core": _euro_area("ea-core"),
        "ea-points": _euro_area("ea", points=True),
        **{name: _united_states(name) for name in prices.US},
        **{code: _member(code) for code in MEMBERS},
    },
)


def trend_table(surveys: Iterable[str], regressors: Iterable[str]) -> TableSpec:
    """With the user's further surveys and regressors."""
    own = [_survey(name) for name in surveys if name not in SURVEYS]
    others = [Column(x, "a regressor", "any unit", from_level=FromLevel(400), min_observed=20) for x in regressors]
    return replace(TREND, columns=(*TREND.columns, *others, *own, *_noise(own)))
