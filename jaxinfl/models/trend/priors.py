"""The default priors. The appendix gives few of them; the rest are inferred (see docs/trend.md)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.scaling import drift, factor, rounded, shock_variance, widened
from jaxinfl.models.trend.structure import BOUNDS, SLOPES, TRENDS, VOLATILITIES, Structure
from jaxinfl.priors.families import PriorSettings, is_plain, quantile, scipy_distribution
from jaxinfl.priors.settings import check_restriction, is_variance, with_changes

EARLY_SAMPLE = 20  # observations on which these trends' first values are centred
CENTRED = {"inflation": "trend_inflation", "unemployment": "natural_rate"}


def _normal(mean: float, variance: float) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "variance": variance}


def _variance(mean: float) -> dict[str, Any]:
    """With shape 10, after Chan, Koop and Potter (2016)."""
    return {"distribution": "inverse-gamma-variance", "shape": 10.0, "scale": round(9 * mean, 12)}


# That of a path is of its first value. In the `constant` variant each coefficient has `_CONSTANT` instead.
_DEFAULTS = {
    "rho_u1": _normal(1.8, 5.0),
    "rho_u2": _normal(-0.8, 5.0),
    **dict.fromkeys(("rho_m1", "rho_m2", *TRENDS.values(), "psi", "omega"), _normal(0.0, 5.0)),
    "rho": _normal(0.5, 1.0),
    "lambda": _normal(-0.5, 1.0),
    "gamma": _normal(0.0, 1.0),
    "xi": _normal(0.5, 1.0),
    **{f"sigma2_{name}": _variance(0.01) for name in TRENDS.values()},
    **{f"sigma2_{name}": _variance(0.002) for name in ("rho", "lambda", "gamma", "xi")},
    **{f"sigma2_{name}": _variance(0.1) for name in ("psi", "omega", "u")},
    **{f"sigma2_{name}": _variance(1.0) for name in ("pi", "m")},  # A.7
}
# Each series' drift and shock variance in samples like the paper's, and a survey's shock variance.
_USUAL = {"inflation": (0.07, 2.2), "unemployment": (0.35, 0.1), "import_inflation": (0.7, 15.0)}
_USUAL_SURVEY = 0.02
_CONSTANT = _normal(0.5, 5.0)  # A.7 as printed; xi by analogy


def priors_in_force(
    structure: Structure, table: pd.DataFrame | None, changes: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Variances and constant coefficients can take any family. The rest is integrated out or normalised as normal."""
    defaults = default_priors(structure, table)
    free = {*structure.variances, *structure.constants, *structure.coefficients * structure.constant}
    settings = with_changes(defaults, changes, BOUNDS, defaults.keys() - free, structure.trends + structure.walks)
    for names in (pair for pair in structure.autoregressions.values() if changes.keys() & set(pair)):
        first = scipy_distribution(settings[names[0]])
        seconds = quantile(settings[names[1]], np.linspace(0, 1, 10**4)[1:-1])
        kept = np.mean((first.cdf(1 - seconds) - first.cdf(seconds - 1)) * (np.abs(seconds) < 1))
        check_restriction(names, float(kept), "the AR(2) is stationary")
    return settings


def usual_family(name: str) -> str:
    return "inverse-gamma-variance" if is_variance(name) else "normal"


def unconjugate(settings: Mapping[str, Mapping[str, Any]]) -> list[str]:
    return [name for name, setting in settings.items() if not is_plain(setting, usual_family(name))]


def default_priors(structure: Structure, table: pd.DataFrame | None) -> dict[str, dict[str, Any]]:
    """Settings by name. Without a `table` the trends are centred on zero; no prior density depends on them."""
    defaults = _DEFAULTS | dict.fromkeys(structure.coefficients * structure.constant, _CONSTANT)
    defaults |= {f"sigma2_{name}": _variance(0.02) for name in structure.surveys}
    defaults |= {f"bias_{name}": _normal(0.0, 4.0) for name in structure.biased}
    for name in structure.regressors:
        defaults |= _of_regressor(name, 0.0, 1.0, 1.0, 1.0)
        defaults |= dict.fromkeys(structure.autoregressions[name], _normal(0.0, 5.0))
    settings = {name: dict(defaults[name]) for name in (*structure.scalars, *structure.trends, *structure.walks)}
    if table is not None:
        for series, trend in CENTRED.items():
            settings[trend]["mean"] = float(table[series].dropna().iloc[:EARLY_SAMPLE].mean())
    return settings


def _of_regressor(name: str, mean: float, variance: float, shocks: float, of_inflation: float) -> PriorSettings:
    """Its unit does not matter: a standard deviation of it moves inflation by up to about one of inflation's shock."""
    return {
        SLOPES[name]: _normal(0.0, rounded(of_inflation / variance)),
        TRENDS[name]: _normal(rounded(mean, 6), rounded(variance)),
        f"sigma2_{TRENDS[name]}": _variance(1.0) | {"scale": rounded(9e-4 * variance)},
        f"sigma2_{name}": _variance(1.0) | {"shape": 3.0, "scale": rounded(2 * shocks)},
    }


def scaled_priors(structure: Structure, table: pd.DataFrame) -> PriorSettings:
    defaults, shocks = (
        default_priors(structure, table),
        {name: shock_variance(table[name]) for name in structure.series},
    )
    own = [name for name in structure.series if name in _USUAL]
    steps = {name: factor(drift(table[name]), _USUAL[name][0]) for name in own}
    sizes = {name: factor(shocks[name], _USUAL[name][1]) for name in own}
    sizes |= {name: factor(shock_variance(table[name]), _USUAL_SURVEY) for name in structure.surveys}
    factors = {f"sigma2_{TRENDS[name]}": x for name, x in steps.items()}
    factors |= {variance: sizes.get(name, 1.0) for name, variance in structure.shock_variances.items()}
    found = widened(defaults, factors)
    for name in own:
        early, first = table[name].dropna().iloc[:EARLY_SAMPLE], defaults[TRENDS[name]]
        if steps[name] > 1 and 2 * early.var() > first["variance"]:
            found[TRENDS[name]] = _normal(
                rounded(early.iloc[:4].median()), rounded(max(early.var(), first["variance"]))
            )
        if sizes[name] > 1 and name in structure.volatilities:
            found[VOLATILITIES[name][0]] = _normal(rounded(np.log(sizes[name])), 5.0)
    for name in structure.regressors:
        if not (variance := float(table[name].var())) > 0:
            raise InputError(f"The regressor '{name}' never changes. Leave it out.")
        numbers = float(table[name].mean()), variance, shocks[name] or variance, max(shocks["inflation"], 1.0)
        found |= _of_regressor(name, *numbers)
    return found
