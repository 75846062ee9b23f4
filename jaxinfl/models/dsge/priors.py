"""The priors of Smets and Wouters (2007), and what the later papers change. Imports no JAX."""

import pandas as pd

from jaxinfl.models.dsge.structure import Structure
from jaxinfl.models.scaling import rounded
from jaxinfl.priors.families import PriorSettings

# Names: family, mean, sd, lower bound, upper bound.
_2007 = {
    "sigma_a sigma_g sigma_i sigma_r sigma_p sigma_w": ("inverse-gamma-sd", 0.1, 2, 0.01, 3),
    "sigma_b": ("inverse-gamma-sd", 0.1, 2, 0.025, 5),
    "rho_a rho_b rho_g rho_i rho_r rho_p mu_p mu_w": ("beta", 0.5, 0.2, 0.01, 0.9999),
    "rho_w": ("beta", 0.5, 0.2, 0.001, 0.9999),
    "phi": ("normal", 4, 1.5, 2, 15),
    "sigma_c": ("normal", 1.5, 0.375, 0.25, 3),
    "h": ("beta", 0.7, 0.1, 0.001, 0.99),
    "xi_w": ("beta", 0.5, 0.1, 0.3, 0.95),
    "xi_p": ("beta", 0.5, 0.1, 0.5, 0.95),
    "sigma_l": ("normal", 2, 0.75, 0.25, 10),
    "iota_w iota_p": ("beta", 0.5, 0.15, 0.01, 0.99),
    "psi": ("beta", 0.5, 0.15, 0.01, 1),
    "Phi": ("normal", 1.25, 0.125, 1, 3),
    "r_pi": ("normal", 1.5, 0.25, 1, 3),
    "rho_R": ("beta", 0.75, 0.1, 0.5, 0.975),
    "r_y r_dy": ("normal", 0.125, 0.05, 0.001, 0.5),
    "pi_bar": ("gamma", 0.625, 0.1, 0.1, 2),
    "beta_bar": ("gamma", 0.25, 0.1, 0.01, 2),
    "l_bar": ("normal", 0, 2, -10, 10),
    "gamma_bar": ("normal", 0.4, 0.1, 0.1, 0.8),
    "rho_ga": ("normal", 0.5, 0.25, 0.01, 2),
    "alpha": ("normal", 0.3, 0.05, 0.01, 1),
}
_WIDER = {"xi_p": ("beta", 0.5, 0.1, 0.25, 0.95), "phi": ("normal", 4, 1.5, 1, 15)}
_2012 = _WIDER | {"sigma_l": ("normal", 2, 0.5, 0.25, 10)}
_2017 = _WIDER | {"rho_ga": ("beta", 0.5, 0.2, 0.01, 0.9999)}
_SHOCK_SIZE_2017 = ("gamma", 0.2, 0.15, 0, 5)


def default_priors(structure: Structure) -> PriorSettings:
    rows = {name: row for names, row in _2007.items() for name in names.split()}
    if structure.vintage == 2012:
        rows |= _2012
    if structure.vintage == 2017:
        rows |= _2017 | {f"sigma_{shock}": _SHOCK_SIZE_2017 for shock in structure.shocks}
    priors: PriorSettings = {"rho_belief": {"distribution": "uniform", "lower": 0.0, "upper": 1.0}}
    for name, (family, *numbers) in rows.items():
        keys = ("mean", "sd", "lower", "upper")
        priors[name] = {"distribution": family, **dict(zip(keys, map(float, numbers), strict=True))}
    return {name: priors[name] for name in structure.parameters}


def scaled_priors(structure: Structure, table: pd.DataFrame) -> PriorSettings:
    """A steady state is centred on its series' mean, if that is past twice the mean of the paper's sample."""
    defaults, found = default_priors(structure), {}
    for name, series, usual in (("pi_bar", structure.observables[0], 1.0), ("gamma_bar", "dc", 0.45)):
        if (mean := rounded(table[series].mean())) > 2 * usual:
            sd = rounded(defaults[name]["sd"] * mean / defaults[name]["mean"])
            found[name] = defaults[name] | {"mean": mean, "sd": sd, "upper": rounded(3 * mean)}
    return found
