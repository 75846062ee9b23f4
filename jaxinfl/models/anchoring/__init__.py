"""Inflation uncertainty and anchoring: the affine model of Grishchenko, Mouabbi and Renne (2017)."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.scenario import Home
from jaxinfl.data.sets.anchoring import anchoring_table
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.anchoring.analysis.quotes import check_quotes
from jaxinfl.models.anchoring.glossary import GLOSSARY
from jaxinfl.models.anchoring.observations import IMPLIED, areas_of, series_of
from jaxinfl.models.anchoring.priors import default_priors, scaled_priors
from jaxinfl.models.anchoring.structure import MEASURES, MODES, MOST_FACTORS, STALE, VARIANTS, Structure
from jaxinfl.models.anchoring.surveys import check_name, check_surveys, declared
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.indicators import Monitored
from jaxinfl.models.spec import ModelSpec, Names, Outline, whole_number
from jaxinfl.models.track import Track
from jaxinfl.priors.families import PriorSettings
from jaxinfl.priors.settings import with_changes


def table_spec(options: Mapping[str, Any]) -> TableSpec:
    surveys, regressors = declared(options), options.get("regressors", [])
    if twice := [name for name in regressors if name in surveys]:
        raise InputError(f"'{twice[0]}' names both a survey and a regressor. Rename one.")
    return anchoring_table(dict.fromkeys(survey.area for survey in surveys.values()), surveys, regressors)


def structure_of(table: pd.DataFrame, variant: str, options: Mapping[str, Any]) -> Structure:
    """As in section 4.2.3: a level factor for each area's inflation, and two more for the surveys."""
    areas, series = areas_of(table, variant), series_of(table, variant, options)
    means = [item for item in series if not item.is_variance]
    levels = options.get("level_factors", len(areas) + min(2, len(means)))
    if levels < len(areas):
        raise InputError(f"level_factors is {levels}. Give at least one for each of the {len(areas)} areas.")
    volatilities = options.get("volatility_factors", len({item.survey.area for item in series if item.is_variance}))
    offsets = tuple(item.column for item in means if item.survey.offset)
    return Structure(areas, levels, volatilities, tuple(item.column for item in series), offsets)


def names_of(parameters: Iterable[str], options: Mapping[str, Any]) -> Names:
    """An offset need not be given."""
    offsets = [f"offset_{name}" for name in declared(options)]
    return Names([name for name in parameters if name not in offsets], offsets)


def choose_variant(table: pd.DataFrame, asked: str | None, options: Mapping[str, Any]) -> tuple[str, list[str]]:
    areas = areas_of(table, "joint")
    if not areas:
        raise InputError(
            "The data have no inflation. Add a column such as inflation_ea: 100 times the change over twelve months "
            "in the log of a price index. For another area, declare its surveys in a run file."
        )
    _check_declared(table, areas, options)

    def lack(variant: str) -> str:
        if variant in ("ea", "us") and variant not in areas:
            return f"inflation_{variant}"
        if variant == "joint" and areas in (("ea",), ("us",)):
            return "a second area"
        with_variance = variant == "means-only" or any(x.is_variance for x in series_of(table, variant, options))
        return "" if with_variance else "a survey's variance"

    fallbacks = [name for name in VARIANTS if name not in ("ea", "us") or areas == (name,)]
    variant = asked or next(name for name in fallbacks if not lack(name))
    if lack(variant):
        raise InputError(
            f"The variant '{variant}' needs {lack(variant)}, which the data lack. Add that, or choose another variant."
        )
    check_quotes(table, structure_of(table, variant, options).areas)
    why = f"The variant is '{variant}': 'joint' needs {lack('joint')}, which the data lack."
    return variant, [why] if lack("joint") and not asked else []


def _check_declared(table: pd.DataFrame, areas: tuple[str, ...], options: Mapping[str, Any]) -> None:
    for name, survey in declared(options).items():
        given = [column for column in (name, f"{name}_variance") if column in table]
        if given and survey.area not in areas:
            raise InputError(
                f"The data have {given[0]} and no inflation_{survey.area}. Add that, or remove the survey."
            )
        if not given and "area" in options.get("surveys", {}).get(name, {}):
            raise InputError(f"The survey '{name}' is declared, and has no value in the sample. Add its file (--add).")
    if absent := [name for name in options.get("regressors", []) if name not in table]:
        raise InputError(f"The regressor '{absent[0]}' has too few values in the sample. Add its file (--add).")


def _track(table: pd.DataFrame, variant: str, options: Mapping[str, Any], next_survey: bool) -> Track:
    """A survey is a rival if it asks for one year's inflation, as far ahead in every round."""
    rivals = {}
    for series in (item for item in series_of(table, variant, options) if not item.is_variance):
        asked = [series.survey.weights(month) for month in range(1, 13)]
        if len(asked[0]) == 1 and all(weights == asked[0] for weights in asked):
            rivals[f"inflation_{series.survey.area}", max(asked[0])] = table[series.column]  # the last of any two
    return Track(table[[f"inflation_{area}" for area in areas_of(table, variant)]], rivals)


def _regressors(value: Any) -> list[str] | None:
    if value is not None and not isinstance(value, list | tuple):
        raise InputError(f'regressors is {value!r}. Give a list of columns, such as ["epu", "vix"].')
    return list(dict.fromkeys(check_name("regressor", name) for name in value)) if value else None


def _count_implied(value: Any) -> bool | None:
    if value is not None and not isinstance(value, bool):
        raise InputError(f"count_implied is {value!r}. Give true or false.")
    return value


def _mode(value: Any) -> str | None:
    if value is not None and value not in MODES:
        raise unknown("mode", str(value), MODES)
    return value


def _defaults(table: pd.DataFrame, variant: str, options: Mapping[str, Any]) -> dict[str, Any]:
    structure = structure_of(table, variant, options)
    factors = {"level_factors": structure.levels, "volatility_factors": structure.volatilities}
    return {**factors, "surveys": {}, "regressors": [], "count_implied": False, "mode": MODES[0], **options}


def _outline(table: pd.DataFrame, variant: str, changes: PriorSettings, options: Mapping[str, Any]) -> Outline:
    structure = structure_of(table, variant, options)
    priors = with_changes(default_priors(structure), changes)
    bases, series = dict[str, Basis](), series_of(table, variant, options)
    for area in structure.areas:
        surveys = Basis("survey", [item.column for item in series if item.survey.area == area], STALE)
        bases |= {f"{measure}_{area}": surveys for measure in MEASURES}
    homes = {f"inflation_{x}": Home(f"inflation_{x}", f"Inflation, {x}") for x in structure.areas}
    rolling = [x.column for x in series if not (x.is_variance or x.survey.years or x.column in IMPLIED)]
    homes |= {name: Home(name, name) for name in rolling if min(declared(options)[name].weights(1)) > 0}
    watched = {f"expected_5y5y_{x}": (f"Expected in years six to ten, {x}", "percent") for x in structure.areas}
    names = names_of(priors, options)
    return Outline(priors, list(priors), structure.states, names, bases=bases, homes=homes, watched=watched)


SPEC = ModelSpec(
    name="anchoring",
    implementation="jaxinfl.models.anchoring.model:Anchoring",
    glossary=GLOSSARY,
    table=table_spec({}),
    variants=VARIANTS,
    samplers=("nuts", "qml"),
    options={
        "level_factors": whole_number("level_factors", 1, MOST_FACTORS),
        "volatility_factors": whole_number("volatility_factors", 0, MOST_FACTORS),
        "surveys": check_surveys,
        "regressors": _regressors,
        "count_implied": _count_implied,
        "mode": _mode,
    },
    choose_variant=choose_variant,
    outline=_outline,
    track=_track,
    exports=(
        *("probabilities", "moments", "term_structure", "distribution", "comovement", "loadings", "survey_fit"),
        *("risk_premia", "risk_neutral", "factor_counts", "regressions", "histograms"),
    ),
    table_with=table_spec,
    scaling=lambda table, variant, options: scaled_priors(structure_of(table, variant, options), table),
    monitored=Monitored(),
    defaults=_defaults,
    former=lambda _, __: {"count_implied": True, "mode": "highest"},
)
