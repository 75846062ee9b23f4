"""Trend inflation with survey expectations (Stevens and Wauters 2021)."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.scenario import Home
from jaxinfl.data.sets.trend import TREND, trend_table
from jaxinfl.errors import InputError
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.indicators import Monitored
from jaxinfl.models.spec import ModelSpec, Names, Outline
from jaxinfl.models.trend.glossary import GLOSSARY, labels
from jaxinfl.models.trend.horizons import check_regressors, check_surveys
from jaxinfl.models.trend.priors import priors_in_force, scaled_priors, unconjugate
from jaxinfl.models.trend.sample import VARIANTS, choose_variant, scored_dates, structure_for, track
from jaxinfl.models.trend.structure import EVERY_PARAMETER, GAPS, SLOPES, TRENDS, Structure
from jaxinfl.priors.families import PriorSettings

DEFAULT_TAIL_DEGREES = 4.0


def _tail_degrees(value: Any) -> float | None:
    if value is None or isinstance(value, bool):
        return DEFAULT_TAIL_DEGREES if value else None
    if not isinstance(value, Real) or not 2 < float(value) <= 100:
        raise InputError(f"Fat tails need degrees of freedom above 2 and at most 100, not {value!r}.")
    return float(value)


def _bases(structure: Structure) -> dict[str, Basis]:
    prices = ("inflation", "inflation_partial")
    states = {
        Basis("inflation", prices): ("inflation_gap", "volatility_inflation", "psi", "rho"),
        Basis("inflation or survey", (*prices, *structure.surveys)): ("trend_inflation",),
        Basis("unemployment", ("unemployment", "unemployment_partial")): ("natural_rate", "unemployment_gap", "lambda"),
        Basis("import price", ("import_inflation",)): (
            *("trend_import", "import_gap", "gamma", "omega", "volatility_import_inflation"),
        ),
        Basis("survey", structure.surveys): ("xi",),
    } | {Basis(name, (name,)): (TRENDS[name], GAPS[name]) for name in structure.regressors}
    return {name: basis for basis, names in states.items() for name in names}


def _homes(structure: Structure, table: pd.DataFrame) -> dict[str, Home]:
    words, prices = labels(structure), {"inflation": "prices", "import_inflation": "import_prices"}
    growths = [x["column"] for x in table.attrs.get("sources", ()) if x["description"].startswith("400 dlog of")]
    prices |= {name: name for name in structure.regressors if name in growths}
    homes = {name: Home(name, words[name], prices=prices.get(name)) for name in structure.series}
    homes |= {name: homes[name]._replace(coefficient=SLOPES[name]) for name in structure.autoregressions}
    return homes | {name: Home(name, words[name], lead=1, chained=structure.smoothing) for name in structure.surveys}


def _outline(table: pd.DataFrame, variant: str, changes: PriorSettings, options: Mapping[str, Any]) -> Outline:
    structure = structure_for(table, variant, options)
    priors = priors_in_force(structure, table, changes)
    unusual = ", ".join(unconjugate(priors))
    return Outline(
        priors,
        list(structure.scalars),
        [*structure.trends, *structure.paths, *structure.derived],
        Names(structure.scalars + structure.paths, EVERY_PARAMETER, structure.paths, len(scored_dates(table))),
        bases=_bases(structure),
        swept=tuple(f"sigma2_{name}" for name in structure.trends + structure.walks),
        unfit={"paper": f"needs conjugate priors without bounds, unlike that of {unusual}"} if unusual else {},
        homes=_homes(structure, table),
        watched={"trend_inflation": ("Long-run trend", "percent"), "unemployment_gap": ("Unemployment gap", "points")},
        level="trend_inflation",
    )


def _table(options: Mapping[str, Any]) -> TableSpec:
    surveys, regressors = options.get("surveys", {}), options.get("regressors", ())
    for name in (name for name in regressors if name in surveys):
        raise InputError(f"'{name}' names both a survey and a regressor. Rename one.")
    return trend_table(surveys, regressors)


SPEC = ModelSpec(
    name="trend",
    implementation="jaxinfl.models.trend.model:Trend",
    glossary=GLOSSARY,
    table=TREND,
    variants=VARIANTS,
    samplers=("tuned", "paper", "nuts"),
    options={"fat_tails": _tail_degrees, "surveys": check_surveys, "regressors": check_regressors},
    choose_variant=choose_variant,
    outline=_outline,
    track=lambda table, _, options, next_survey: track(table, options, next_survey),
    table_with=_table,
    scaling=lambda table, variant, options: scaled_priors(structure_for(table, variant, options), table),
    monitored=Monitored(sets={"us": "us-pce"}, former_start="1990Q1"),
    defaults=lambda _, __, options: {"fat_tails": False, **options},
)
