"""From a file, the user's priors and the options to a structure. What could not be estimated is refused here."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.dsge.analysis.roots import variance_parts
from jaxinfl.models.dsge.filtering.economy import coefficients, layout
from jaxinfl.models.dsge.filtering.form import OUTCOME
from jaxinfl.models.dynare.language.commands import STATIONARY
from jaxinfl.models.dynare.source import Source
from jaxinfl.models.dynare.spec import learning_options, regressor
from jaxinfl.models.dynare.structure import Imported
from jaxinfl.priors.families import PriorSettings, is_fixed, quantile, support
from jaxinfl.priors.settings import own_changes

_NOTHING = 1e-9


def priors_of(source: Source, changes: Mapping[str, Any], options: Mapping[str, Any]) -> PriorSettings:
    """A calibrated parameter that is given a prior is estimated too."""
    file, beliefs = source.file, {"rho_belief": {"distribution": "uniform", "lower": 0.0, "upper": 1.0}}
    priors: dict[str, Any] = (beliefs if learning_options(options) else {}) | file.priors
    for name, change in changes.items():
        if name not in (*priors, *file.estimated, *file.settable):
            raise not_settable(source, str(name), "prior")
        priors |= own_changes({name: priors[name]} if name in priors else {}, {name: change})
        (low, high), prior = file.limits(name), priors[name]
        least, most = (prior["value"], prior["value"]) if is_fixed(prior) else support(prior)
        if least < low or most > high:
            raise InputError(f"The prior of {name} must lie within {low:g} to {high:g}. Give it those bounds.")
    return priors


def not_settable(source: Source, name: str, kind: str) -> InputError:
    if name not in source.file.parameters:
        return unknown(kind, name, source.file.settable)
    return InputError(f"The value of {name} has no effect: steady_state_model sets it, or no equation has it.")


def chosen(source: Source, options: Mapping[str, Any], estimating: bool) -> Imported:
    """At the file's calibration."""
    own = learning_options(options)
    rules = tuple((name, tuple(map(regressor, texts))) for name, texts in sorted(own.pop("rules", {}).items()))
    structure = Imported(source, estimating, rules=rules, **own)
    for name, regressors in rules:
        if name not in (led := replace(structure, estimating=True).expected):
            raise InputError(f"rules: {unknown('variable with a lead', name, led)}")
        for other in (x for x, _ in regressors if x and x not in (*source.file.variables, *source.file.shocks)):
            raise InputError(f"rules.{name}: {unknown('variable', other, source.file.variables)}")
    return structure


def at(structure: Imported, values: Mapping[str, float]) -> Imported:
    return replace(
        structure, values=tuple(sorted((structure.typical | {k: float(x) for k, x in values.items()}).items()))
    )


def starts(source: Source, priors: PriorSettings) -> dict[str, float]:
    """Dynare's initial values, where they lie inside the priors."""
    found = {}
    for name, prior in priors.items():
        row = source.file.estimated.get(name)
        x = row.start if row else source.file.values.get(name, math.nan)
        inside = not is_fixed(prior) and support(prior)[0] < x < support(prior)[1]
        found[name] = x if inside else float(quantile(prior, 0.5))
    return found


def estimable(source: Source, priors: PriorSettings, options: Mapping[str, Any]) -> Imported:
    """Its typical values are the initial ones; or if those will not do, the calibration or the priors' medians."""
    file = source.file
    for name, row in ((name, row) for name, row in file.estimated.items() if name not in priors):
        raise InputError(
            f"{row.place}: {name} has no prior, and the likelihood is not maximised here. Give it a prior, or two "
            "bounds for a flat one."
        )
    for item in (item for item in file.steady_model or () if item.name in priors and item.name not in file.needed):
        raise InputError(f"{item.place}: steady_state_model sets {item.name}, so it cannot be estimated.")
    blank, first = replace(chosen(source, options, True), free=tuple(priors)), starts(source, priors)
    free = [name for name in priors if not is_fixed(priors[name])]
    calibrated = {name: x for name in free if (x := file.values.get(name, 0.0)) and math.isfinite(x)}
    faults = []
    for values in (first, first | calibrated, first | {name: float(quantile(priors[name], 0.5)) for name in free}):
        try:
            return _checked(at(blank, values))
        except InputError as error:
            faults.append(error)
    raise faults[0]


@lru_cache(maxsize=64)
def _checked(structure: Imported) -> Imported:
    file, observed, count = structure.source.file, structure.observables, len(structure.shocks)
    where = file.command.place or f"{file.name}.mod"
    if count < len(observed):
        raise InputError(
            f"{where}: the model has {count} shock{'s' * (count != 1)} for {len(observed)} observed variables, so "
            "they have no density. Add shocks or errors of measurement, or observe fewer."
        )
    law, cells, size = structure.law, len(observed), len(layout(structure).states)
    if structure.roots.on_circle and structure.lik_init == STATIONARY:
        raise InputError(f"{where}: the model has a unit root, so it has no stationary start. Add diffuse_filter.")
    if file.command.of_estimation("prefilter") and np.abs(law[:cells, 0]).max() > _NOTHING:
        raise InputError(
            f"{where}: prefilter takes the means out of the data, but the steady state of "
            f"{observed[np.abs(law[:cells, 0]).argmax()]} is not zero. Remove the option, or the constant."
        )
    loading, impact = law[: cells + size, 1 : 1 + size], law[: cells + size, 1 + size :]
    spectrum = impact[:cells] + loading[:cells] @ np.linalg.solve(
        np.exp(1j) * np.eye(size) - loading[cells:], impact[cells:]
    )
    vectors, values, _ = np.linalg.svd(spectrum / np.maximum(np.abs(spectrum).max(1), 1e-12)[:, None])
    if values[-1] < _NOTHING:
        tied = ", ".join(name for name, x in zip(observed, vectors[:, -1], strict=True) if abs(x) > 1e-6)
        raise InputError(
            f"{where}: too few shocks move {tied} for those to have a density. Add a shock or an error of "
            "measurement, or observe one less."
        )
    check_learning(structure)
    return structure


def check_learning(structure: Imported) -> None:
    if not structure.learning:
        return
    names, lead = layout(structure), f"{structure.source.name}.mod cannot be put under learning:"
    if not names.forward:
        raise InputError(f"{lead} no variable has a lead, so there is nothing to forecast.")
    if structure.roots.on_circle:
        raise InputError(f"{lead} it has a unit root, and initial beliefs need its moments. Make it stationary.")
    matrix, size = coefficients(structure.linearised({}), structure), len(names.variables)
    today = matrix[:size, :size] / np.maximum(np.abs(matrix[:size, :size]).max(1), 1e-300)[:, None]
    if np.linalg.cond(today) > 1e12:
        raise InputError(
            f"{lead} given the forecasts, its equations leave today's variables open. Has one only leads and lags?"
        )
    first = len(structure.observables)
    parts, _ = variance_parts(structure.law[: first + len(names.states)], first, len(names.states))
    variances = dict(zip(names.states, parts.sum(1)[first:], strict=True))
    for name in (name for name in names.forward if variances.get(name, 1.0) < 1e-24):
        if (name, OUTCOME) not in names.beliefs:
            raise InputError(f"{lead} no shock moves {name}, so its rule cannot be estimated. Give it the rule ['1'].")
