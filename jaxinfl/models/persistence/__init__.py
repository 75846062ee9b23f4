"""Intrinsic, expectations-based and extrinsic inflation persistence (Dossche and Everaert 2005)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.scenario import Home
from jaxinfl.data.sets.persistence import PERSISTENCE
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.indicators import Monitored
from jaxinfl.models.persistence.glossary import GLOSSARY
from jaxinfl.models.persistence.priors import priors_in_force, scaled_priors
from jaxinfl.models.persistence.structure import DEFAULT_LAGS, LIKELIHOODS, MOST_LAGS, VARIANTS, Structure
from jaxinfl.models.spec import ModelSpec, Names, Outline, whole_number
from jaxinfl.models.track import quarterly_track
from jaxinfl.priors.families import PriorSettings

_HOMES = {
    "inflation": Home("inflation", "Inflation", prices="prices"),
    "rate": Home("rate", "Interest rate", coefficient="beta_4"),
    "output": Home("output", "Output", prices="output", growth=0, coefficient="beta_1"),
}
_WATCHED = {"target": ("Implicit target", "percent"), "output_gap": ("Output gap", "percent of potential output")}
_BASES = {
    **dict.fromkeys(("target", "perceived_target", "inflation_gap"), Basis("inflation", ["inflation"])),
    **dict.fromkeys(("output_gap", "potential_output", "potential_growth"), Basis("output", ["output"])),
    "natural_rate_growth": Basis("output", ["output"]),
    **dict.fromkeys(("natural_real_rate", "natural_rate_other", "real_rate_gap"), Basis("interest rate", ["rate"])),
}


def _likelihood(value: Any) -> str | None:
    if value is not None and value not in LIKELIHOODS:
        raise unknown("likelihood", str(value), LIKELIHOODS)
    return value


def structure_of(variant: str, options: Mapping[str, Any]) -> Structure:
    return Structure(
        variant == "multivariate", options.get("lags", DEFAULT_LAGS), options.get("likelihood") == "diffuse"
    )


def names_of(structure: Structure) -> Names:
    fullest = replace(structure, multivariate=True)
    return Names(structure.parameters, fullest.parameters + fullest.measures)


def table_spec(structure: Structure) -> TableSpec:
    more = structure.presample - PERSISTENCE.presample
    return replace(PERSISTENCE, presample=structure.presample, min_rows=PERSISTENCE.min_rows + 2 * more)


def choose_variant(table: pd.DataFrame, asked: str | None) -> tuple[str, list[str]]:
    lack = " and ".join(name for name in ("rate", "output") if name not in table)
    if lack and asked == "multivariate":
        raise InputError(
            f"The variant 'multivariate' needs {lack}, which the data lack. Add that, or choose 'univariate'."
        )
    if lack:
        return "univariate", [f"The variant is 'univariate': 'multivariate' needs {lack}, which the data lack."]
    return asked or "multivariate", []


def _outline(table: pd.DataFrame, variant: str, changes: PriorSettings, options: Mapping[str, Any]) -> Outline:
    structure = structure_of(variant, options)
    steps = tuple(name for name in structure.variances if name.startswith("sigma2_eta"))
    parameters = [*structure.measures, *structure.parameters]
    return Outline(
        priors_in_force(structure, changes),
        parameters,
        list(structure.states),
        names_of(structure),
        steps,
        bases=_BASES,
        homes={name: _HOMES[name] for name in structure.series},
        watched={name: words for name, words in _WATCHED.items() if name in structure.states},
        level="perceived_target",
    )


SPEC = ModelSpec(
    name="persistence",
    implementation="jaxinfl.models.persistence.model:Persistence",
    glossary=GLOSSARY,
    table=PERSISTENCE,
    variants=VARIANTS,
    samplers=("auto", "importance", "nuts", "hmc", "rwmh", "smc"),
    options={"lags": whole_number("lags", 1, MOST_LAGS), "likelihood": _likelihood},
    choose_variant=lambda table, asked, _: choose_variant(table, asked),
    outline=_outline,
    track=lambda table, *_: quarterly_track(table["inflation"], {}, table.get("rate")),
    exports=("impulse_responses", "half_lives"),
    table_with=lambda options: table_spec(structure_of(VARIANTS[0], options)),
    scaling=lambda table, variant, options: scaled_priors(structure_of(variant, options), table),
    monitored=Monitored(),
    defaults=lambda _, __, options: {"lags": DEFAULT_LAGS, "likelihood": LIKELIHOODS[0], **options},
)
