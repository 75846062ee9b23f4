"""The Smets-Wouters model with survey expectations and adaptive learning (Slobodyan and Wouters 2017)."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from jaxinfl.data.recipes.dsge import DSGE
from jaxinfl.data.scenario import Home
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.base import Model, ModelSpec, Names, Outline, PriorSettings, whole_number
from jaxinfl.models.dsge.dynare import files
from jaxinfl.models.dsge.form import OPTIONS, VARIANTS, Form
from jaxinfl.models.dsge.observations import lacking, observations, released
from jaxinfl.models.dsge.priors import default_priors
from jaxinfl.models.gauges import PANDEMIC, Monitored
from jaxinfl.models.prior_settings import with_changes
from jaxinfl.models.track import Track, quarterly_track

_FALLBACKS = ("al-2mu", "al-9obs", "sw07")  # in the order of what they need


def _one_of(name: str) -> Callable[[Any], str | None]:
    def check(value: Any) -> str | None:
        if value is not None and value not in OPTIONS[name]:
            raise unknown(f"value of {name},", str(value), OPTIONS[name])
        return value

    return check


def form_of(variant: str, options: Mapping[str, Any]) -> Form:
    form = VARIANTS[variant]
    for name, applies, what in (
        ("beliefs", form.learning, "learning"),
        ("update", form.learning, "learning"),
        ("free_refusals", form.learning, "learning"),
        ("survey", form.survey, "survey"),
    ):
        if name in options and not applies:
            raise InputError(f"The option {name} does not apply to the variant '{variant}', which has no {what}.")
    if options.get("beliefs") == "ar2+mc+uc" and form.markups != "two":
        raise InputError(f"The beliefs 'ar2+mc+uc' need two-component markups, which '{variant}' lacks. Try 'al-2mu'.")
    return replace(form, **options)


def names_of(form: Form) -> Names:
    return Names(
        form.parameters, {name for other in VARIANTS.values() for name in other.parameters} | {"refused_updates"}
    )


def choose_variant(table: pd.DataFrame, asked: str | None, options: Mapping[str, Any]) -> tuple[str, list[str]]:
    def lack(variant: str) -> str:
        form = VARIANTS[variant]
        return ", ".join(lacking(table, replace(form, survey=form.survey and options.get("survey", form.survey))))

    variant = asked or next((name for name in _FALLBACKS if not lack(name)), _FALLBACKS[-1])
    if lack(variant):
        raise InputError(
            f"The variant '{variant}' needs {lack(variant)}, which the data lack. Add that, or choose another variant."
        )
    form, default = form_of(variant, options), _FALLBACKS[0]
    notes = observations(table, form)[1]
    if absent := [name for name in form.observables if name not in table]:
        notes.append(f"The data have no {' and no '.join(absent)}, so the priors weigh more than in the paper.")
    if lack(default) and not asked:
        notes.append(f"The variant is '{variant}': '{default}' needs {lack(default)}, which the data lack.")
    return variant, notes


def _track(table: pd.DataFrame, variant: str, options: Mapping[str, Any], next_survey: bool) -> Track:
    survey = f"spf_{options.get('survey', 'nowcast')}"
    rivals = {("inflation", 1): 4 * table[survey]} if survey in table else {}
    return quarterly_track(released(table, form_of(variant, options)), rivals, 4 * table["robs"])


def _outline(table: pd.DataFrame, variant: str, changes: PriorSettings, options: Mapping[str, Any]) -> Outline:
    form = form_of(variant, options)
    parameters = [*form.parameters, *["refused_updates"] * form.learning]
    priors = with_changes(default_priors(form), changes)
    return Outline(priors, parameters, list(form.states), names_of(form), evidence=1 + bool(form.survey))


def _build(variant: str, priors: PriorSettings, options: dict[str, Any]) -> Model:
    from jaxinfl.models.dsge.model import Dsge

    return Dsge(variant, priors, options)


SPEC = ModelSpec(
    table=DSGE,
    variants=tuple(VARIANTS),
    samplers=("auto", "hmc", "surrogate", "nuts", "rwmh", "smc"),
    options={name: _one_of(name) for name in OPTIONS}
    | {"free_refusals": whole_number("free_refusals", 0, DSGE.max_rows)},
    choose_variant=choose_variant,
    outline=_outline,
    build=_build,
    track=_track,
    dynare=lambda table, variant, priors, options: files(table, form_of(variant, options), priors),
    refilters=True,
    given={"rate": Home("robs", 0.25)},
    monitored=Monitored(("re-2mu-target", "sw07"), exclude=(PANDEMIC,)),  # under learning it seldom converges
    exports=(
        "impulse_responses",
        "variance_decomposition",
        "historical_decomposition",
        "shocks",
        "one_step_forecasts",
        "marginal_likelihood",
        "beliefs",
        "forecast_variance",
    ),
)
