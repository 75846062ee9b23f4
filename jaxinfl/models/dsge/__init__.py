"""The Smets-Wouters model with survey expectations and adaptive learning (Slobodyan and Wouters 2017)."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from jaxinfl.data.scenario import Home
from jaxinfl.data.sets.dsge import DSGE, dsge_table
from jaxinfl.data.sets.us_real_time import HORIZONS
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.dsge.dynare import files
from jaxinfl.models.dsge.equations import CALIBRATED
from jaxinfl.models.dsge.glossary import GLOSSARY
from jaxinfl.models.dsge.labels import SERIES
from jaxinfl.models.dsge.observations import lacking, observations, released
from jaxinfl.models.dsge.priors import default_priors, scaled_priors
from jaxinfl.models.dsge.structure import OPTIONS, VARIANTS, Structure
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.indicators import Monitored
from jaxinfl.models.scaling import OPTION as SCALING
from jaxinfl.models.spec import ModelSpec, Names, Outline, or_off, whole_number
from jaxinfl.models.track import Track, quarterly_track
from jaxinfl.priors.families import PriorSettings
from jaxinfl.priors.settings import with_changes

_FALLBACKS = ("al-2mu", "al-9obs", "sw07")  # in the order of what they need
_WATCHED = {"output_gap": ("Output gap", "percent"), "target": ("Implicit target", "percent")}
_OF_SURVEY = ("survey", "consensus", "survey_horizons")
OF_FACILITY = {"gate_width": "smooth", "free_refusals": "refuse"}


def _one_of(name: str) -> Callable[[Any], str | None]:
    def check(value: Any) -> str | None:
        if value is not None and value not in OPTIONS[name]:
            raise unknown(f"value of {name},", str(value), OPTIONS[name])
        return value

    return check


def _gate_width(value: Any) -> float | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Real) or not 0.001 <= float(value) <= 1):
        raise InputError(f"gate_width is {value!r}. Give a number from 0.001 to 1.")
    return None if value is None else float(value)


def _survey_horizons(value: Any) -> list[int] | None:
    horizons = value if isinstance(value, list | tuple | range) else [value] * (value is not None)
    return (
        sorted(set(filter(None, map(whole_number("A survey's horizon", HORIZONS[0], HORIZONS[-1]), horizons)))) or None
    )


def with_facility(options: dict[str, Any]) -> dict[str, Any]:
    """An option that only one facility has chooses that facility."""
    for name, facility in OF_FACILITY.items():
        if name in options and options.setdefault("facility", facility) != facility:
            raise InputError(
                f"The option {name} belongs to the facility '{facility}', not to '{options['facility']}'. Leave it out."
            )
    return options


def structure_of(variant: str, options: Mapping[str, Any]) -> Structure:
    structure, options = VARIANTS[variant], {name: x for name, x in options.items() if name != SCALING}
    for name in options:
        if not _applies(name, structure):
            what = "survey" if name in _OF_SURVEY else "learning"
            raise InputError(f"The option {name} does not apply to the variant '{variant}', which has no {what}.")
    options = with_facility(options)
    if options.get("beliefs") == "ar2+mc+uc" and structure.markups != "two":
        raise InputError(f"The beliefs 'ar2+mc+uc' need two-component markups, which '{variant}' lacks. Try 'al-2mu'.")
    options.pop("consensus", None)  # which is the data's
    if (horizons := tuple(options.pop("survey_horizons", ()))) and options.get("survey") == "previous":
        raise InputError("The further horizons are those of the nowcast's round. Leave out the survey 'previous'.")
    return replace(structure, **options, horizons=horizons)


def _applies(option: str, structure: Structure) -> bool:
    return option == "gap" or bool(structure.survey if option in _OF_SURVEY else structure.learning)


def _defaults(table: pd.DataFrame, variant: str, options: Mapping[str, Any]) -> dict[str, Any]:
    structure = structure_of(variant, options)
    values = vars(structure) | {"consensus": options.get("consensus", "median")}
    names = [*OPTIONS, *(name for name, facility in OF_FACILITY.items() if facility == structure.facility)]
    return {name: False if values[name] is None else values[name] for name in names if _applies(name, structure)}


def _former(variant: str, options: Mapping[str, Any]) -> dict[str, Any]:
    structure = VARIANTS[variant]
    former = {"consensus": "mean"} if structure.survey else {}
    if structure.real_time and not structure.learning:
        former["gap"] = "flexible"
    if structure.real_time and structure.learning and "gate_width" not in options:
        former["facility"] = "refuse"
    return former


def names_of(structure: Structure) -> Names:
    spare = {name for other in VARIANTS.values() for name in (*other.parameters, *other.counts)}
    return Names(structure.parameters, {*spare, *CALIBRATED})


def choose_variant(table: pd.DataFrame, asked: str | None, options: Mapping[str, Any]) -> tuple[str, list[str]]:
    def lack(variant: str) -> str:
        structure = VARIANTS[variant]
        survey = structure.survey and options.get("survey", structure.survey)
        horizons = tuple(options.get("survey_horizons", ())) * bool(survey)
        return ", ".join(lacking(table, replace(structure, survey=survey, horizons=horizons)))

    variant = asked or next((name for name in _FALLBACKS if not lack(name)), _FALLBACKS[-1])
    if lack(variant):
        raise InputError(
            f"The variant '{variant}' needs {lack(variant)}, which the data lack. Add that, or choose another variant."
        )
    structure, default = structure_of(variant, options), _FALLBACKS[0]
    notes = observations(table, structure)[1]
    if absent := [name for name in structure.observables if name not in table]:
        notes.append(f"The data have no {' and no '.join(absent)}, so the priors weigh more than in the paper.")
    if lack(default) and not asked:
        notes.append(f"The variant is '{variant}': '{default}' needs {lack(default)}, which the data lack.")
    return variant, notes


def _track(table: pd.DataFrame, variant: str, options: Mapping[str, Any], next_survey: bool) -> Track:
    """The survey before the nowcast's asks about a quarter more, a row earlier."""
    structure, lag = structure_of(variant, options), int((timing := options.get("survey", "nowcast")) == "previous")
    surveys = {1: table.get(f"spf_{timing}")} | {
        h - lag: table[x].shift(lag) for h in HORIZONS[lag:] if (x := f"spf_{h}q") in table
    }
    rivals = {("inflation", ahead): 4 * x for ahead, x in surveys.items() if x is not None}
    if all(("inflation", ahead) in rivals for ahead in range(1, 5)):
        rivals["inflation_yoy", 4] = pd.Series(
            sum(surveys[ahead] for ahead in range(1, 5)), name="a year's mean of those"
        )
    later = table.reindex(columns=["pinf_r2", "pinfobs"])
    releases = pd.DataFrame({"second_release": later["pinf_r2"].shift(-1), "latest_release": later["pinfobs"]})
    track = quarterly_track(released(table, structure), rivals, 4 * table["robs"])
    releases = 4 * releases.dropna(axis=1, how="all") if structure.real_time else pd.DataFrame()
    return track._replace(series=table.reindex(columns=DSGE.names), releases=releases)


def _outline(table: pd.DataFrame, variant: str, changes: PriorSettings, options: Mapping[str, Any]) -> Outline:
    structure = structure_of(variant, options)
    parameters = [*structure.parameters, *structure.counts]
    priors = with_changes(default_priors(structure), changes)
    prices = ["pinfobs", *["pinf_r1"] * structure.real_time]
    bases = dict.fromkeys(structure.states, Basis("inflation", prices)) | {
        "expected_inflation": Basis(
            "inflation or survey", [*prices, *structure.observables[-1:] * bool(structure.survey)]
        ),
        "output_gap": Basis("output", ["dy", *["dy_r1"] * structure.real_time]),
        "real_rate": Basis("interest rate", ["robs"]),
        "wage_markup": Basis("wage", ["dw"]),
    }
    return Outline(
        priors,
        parameters,
        list(structure.states),
        names_of(structure),
        bases=bases,
        homes={name: Home(name, SERIES[name]) for name in structure.observables if name in table}
        | {
            "inflation": Home(first := structure.observables[0], SERIES[first], 0.25, prices="prices"),
            "rate": Home("robs", SERIES["robs"], 0.25),
        },
        watched={name: words for name, words in _WATCHED.items() if name in structure.states},
        evidence=1 + bool(structure.survey),
    )


SPEC = ModelSpec(
    name="dsge",
    implementation="jaxinfl.models.dsge.model:Dsge",
    glossary=GLOSSARY,
    table=DSGE,
    variants=tuple(VARIANTS),
    samplers=("auto", "hmc", "surrogate", "nuts", "rwmh", "smc"),
    options={name: _one_of(name) for name in OPTIONS}
    | {"survey_horizons": _survey_horizons}
    | {"gate_width": _gate_width, "free_refusals": or_off(whole_number("free_refusals", 0, DSGE.max_rows))},
    choose_variant=choose_variant,
    outline=_outline,
    track=_track,
    table_with=lambda options: dsge_table(options.get("consensus", "median"), "survey_horizons" in options),
    defaults=_defaults,
    former=_former,
    dynare=lambda table, variant, priors, options: files(table, structure_of(variant, options), priors),
    refilters=True,
    scaling=lambda table, variant, options: scaled_priors(structure_of(variant, options), table),
    monitored=Monitored(("re-2mu-target", "sw07")),  # learning takes minutes longer
    exports=(
        "impulse_responses",
        "variance_decomposition",
        "historical_decomposition",
        "shocks",
        "one_step_forecasts",
        "marginal_likelihood",
        "beliefs",
        "projection_facility",
        "forecast_variance",
        "one_step_variances",
    ),
)
