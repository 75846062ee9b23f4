"""The paper's priors. Imports no JAX."""

from typing import Any

import pandas as pd
from scipy.special import ndtr

from jaxinfl.models.persistence.structure import BOUNDS, Structure
from jaxinfl.models.scaling import drift, factor, shock_variance, widened
from jaxinfl.priors.families import PriorSettings, own_numbers
from jaxinfl.priors.settings import check_restriction, with_changes

# Recovered from the quantiles of Table 1: a normal's mean and standard deviation, and a gamma's mean and shape.
_PHI_MEANS = {"phi_1": 0.2, "phi_2": 0.1, "phi_3": 0.05, "phi_4": 0.05}  # later lags are centred on zero
_NORMALS = {
    "delta": (0.15, 0.1),
    "beta_1": (0.2, 0.012),
    "beta_2": (1.35, 0.02),
    "beta_3": (-0.47, 0.02),
    "beta_4": (0.15, 0.1),
    "rho_1": (0.05, 0.02),
    "rho_2": (0.9, 0.02),
    "gamma": (4.0, 0.2),
    "theta": (0.97, 0.01),
}
_GAMMAS = {
    "sigma2_eps1": (1.3, 3.0),
    "sigma2_eps2": (0.3, 27.0),
    "sigma2_eps3": (0.16, 27.0),
    "sigma2_eta1": (0.12, 3.0),
    "sigma2_eta2": (1e-4, 3.0),
    "sigma2_eta3": (0.37, 27.0),
    "sigma2_eta4": (6.5e-4, 25.0),
    "sigma2_eta5": (0.1, 22.0),
}
# In samples like the paper's: inflation's drift, and each series' shock variance with the priors that it scales.
_USUAL_DRIFT = 0.35
_USUAL_SHOCKS = {
    "inflation": (2.2, ["sigma2_eps1"]),
    "rate": (0.5, ["sigma2_eps2"]),
    "output": (0.5, ["sigma2_eps3", "sigma2_eta3"]),
}


def default_priors(structure: Structure) -> dict[str, dict[str, Any]]:
    normals = {name: _NORMALS.get(name, (_PHI_MEANS.get(name, 0.0), 0.1)) for name in structure.coefficients}
    return {
        name: {"distribution": "normal", "mean": mean, "variance": round(sd**2, 12)}
        for name, (mean, sd) in normals.items()
    } | {
        name: {"distribution": "gamma", "mean": _GAMMAS[name][0], "shape": _GAMMAS[name][1]}
        for name in structure.variances
    }


def priors_in_force(structure: Structure, changes: PriorSettings) -> PriorSettings:
    """The restriction on the sum of phi is normalised for normals, so those cannot change their family."""
    settings = with_changes(default_priors(structure), changes, BOUNDS, structure.phis)
    numbers = [own_numbers(settings[phi]) for phi in structure.phis]
    mean, variance = sum(x.get("mean", x.get("value")) for x in numbers), sum(x.get("variance", 0) for x in numbers)
    check_restriction(
        structure.phis, ndtr((1 - mean) / variance**0.5) if variance else mean < 1, "their sum is under 1"
    )
    return settings


def scaled_priors(structure: Structure, table: pd.DataFrame) -> PriorSettings:
    factors = {"sigma2_eta1": factor(drift(table["inflation"]), _USUAL_DRIFT)}
    for series in structure.series:
        usual, names = _USUAL_SHOCKS[series]
        factors |= dict.fromkeys(names, factor(shock_variance(table[series]), usual))
    return widened(default_priors(structure), factors)
