"""A prior's setting, as in a run file, in its family's own numbers and as a SciPy law. Imports no JAX."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize, special, stats


def own_numbers(setting: Mapping[str, Any]) -> Mapping[str, Any]:
    """The setting, with what a `mean` and an `sd` imply."""
    if "sd" not in setting:
        return setting
    family, mean, variance = setting["distribution"], setting["mean"], setting["sd"] ** 2
    if family == "beta":
        total = mean * (1 - mean) / variance - 1
        return {**setting, "a": mean * total, "b": (1 - mean) * total}
    if family == "inverse-gamma-sd":  # the square is inverse gamma, and has the mean `square`
        square = mean**2 + variance

        def gap(log_excess: float) -> float:
            excess = np.exp(log_excess)
            return float(np.sqrt(square * excess) / special.poch(excess + 0.5, 0.5) - mean)

        excess = np.exp(optimize.brentq(gap, -60, 30, xtol=1e-14))
        return {**setting, "shape": 1 + excess, "scale": square * excess}
    return {**setting, "variance": variance, "shape": mean**2 / variance}


def scipy_law(setting: Mapping[str, Any]) -> Any:
    """Before any truncation."""
    n = own_numbers(setting)
    match setting["distribution"]:
        case "normal":
            return stats.norm(n["mean"], np.sqrt(n["variance"]))
        case "gamma":
            return stats.gamma(n["shape"], scale=n["mean"] / n["shape"])
        case "beta":
            return stats.beta(n["a"], n["b"])
        case "uniform":
            return stats.uniform(n["lower"], n["upper"] - n["lower"])
        case "inverse-gamma-sd":
            return stats.gengamma(n["shape"], -2, scale=np.sqrt(n["scale"]))
    return stats.invgamma(n["shape"], scale=n["scale"])
