"""A prior's setting, as in a run file, in its family's own numbers and as SciPy has it. Imports no JAX."""

from collections.abc import Mapping
from typing import Any

import numpy as np

PriorSettings = dict[str, dict[str, Any]]  # by parameter

# The ways in which each family can be given. Any of them may have a `lower` and an `upper` bound besides.
FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "normal": (("mean", "variance"), ("mean", "sd")),
    "truncated-normal": (("location", "scale"),),
    "half-normal": (("scale",),),
    "half-cauchy": (("scale",),),
    "student-t": (("df", "location", "scale"),),
    "log-normal": (("log_mean", "log_sd"),),
    "gamma": (("mean", "shape"), ("mean", "sd"), ("shape", "rate"), ("shape", "scale")),
    "beta": (("mean", "sd"), ("a", "b")),
    "uniform": (("lower", "upper"),),
    "inverse-gamma-variance": (("shape", "scale"), ("mean", "sd"), ("mean", "shape")),
    "inverse-gamma-sd": (("shape", "scale"), ("mean", "sd")),
    "weibull": (("mean", "sd"), ("shape", "scale")),
    "fixed": (("value",),),
}
# In a user's model, these keys move where a family's support begins and ends. A mean and an sd stay the parameter's.
_SHIFTED = dict.fromkeys(("gamma", "weibull", "inverse-gamma-variance", "inverse-gamma-sd"), ("from",))
MOVABLE: dict[str, tuple[str, ...]] = {**_SHIFTED, "beta": ("from", "to"), "uniform": ("from", "to")}


def is_fixed(setting: Mapping[str, Any]) -> bool:
    return bool(setting["distribution"] == "fixed")


def bounds(setting: Mapping[str, Any]) -> tuple[float, float]:
    return setting.get("lower", -np.inf), setting.get("upper", np.inf)


def is_plain(setting: Mapping[str, Any], family: str) -> bool:
    """Whether it has this family, and no bounds of its own."""
    return setting["distribution"] == family and not np.isfinite(bounds(setting)).any() and not is_moved(setting)


def is_moved(setting: Mapping[str, Any]) -> bool:
    return "from" in setting or "to" in setting


def unmoved(setting: Mapping[str, Any]) -> tuple[dict[str, Any], float, float]:
    """The prior of (x - origin) / width, without bounds of its own; that origin; and that width."""
    origin = setting.get("from", 0.0)
    width = setting.get("to", 1.0) - origin if "to" in MOVABLE.get(setting["distribution"], ()) else 1.0
    own = {key: x for key, x in setting.items() if key not in ("from", "to", "lower", "upper")}
    own |= {key: (own[key] - shift) / width for key, shift in (("mean", origin), ("sd", 0)) if key in own and width > 0}
    return own | ({"lower": 0.0, "upper": 1.0} if own["distribution"] == "uniform" else {}), origin, width


def own_numbers(setting: Mapping[str, Any]) -> Mapping[str, Any]:
    """The setting, with the numbers that its own imply."""
    match setting:
        case {"distribution": "gamma", "shape": shape} if "mean" not in setting:
            return {**setting, "mean": shape / setting["rate"] if "rate" in setting else shape * setting["scale"]}
        case {"distribution": "inverse-gamma-variance", "mean": mean, "shape": shape}:
            return {**setting, "scale": mean * (shape - 1)}
    if setting["distribution"] == "truncated-normal":  # no mass lies forty scales from its mode
        (low, high), reach = bounds(setting), 40 * setting["scale"]
        centre = min(max(setting["location"], low), high)
        return {**setting, "lower": max(low, centre - reach), "upper": min(high, centre + reach)}
    if "sd" not in setting:
        return setting
    family, mean, variance = setting["distribution"], setting["mean"], setting["sd"] ** 2
    if family == "beta":
        total = mean * (1 - mean) / variance - 1
        return {**setting, "a": mean * total, "b": (1 - mean) * total}
    if family == "weibull":
        from scipy import optimize, special

        spread = np.log1p(variance / mean**2)
        inverse = optimize.brentq(lambda x: special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x) - spread, 0, 500)
        return {**setting, "shape": 1 / inverse, "scale": mean / special.gamma(1 + inverse)}
    if family == "inverse-gamma-variance":
        return {**setting, "shape": 2 + mean**2 / variance, "scale": mean * (1 + mean**2 / variance)}
    if family == "inverse-gamma-sd":  # the square is inverse gamma, and has the mean `square`
        from scipy import optimize, special

        square = mean**2 + variance

        def gap(log_excess: float) -> float:
            excess = np.exp(log_excess)
            return float(np.sqrt(square * excess) / special.poch(excess + 0.5, 0.5) - mean)

        excess = np.exp(optimize.brentq(gap, -60, 30, xtol=1e-14))
        return {**setting, "shape": 1 + excess, "scale": square * excess}
    return {**setting, "variance": variance, "shape": mean**2 / variance}


def scipy_distribution(setting: Mapping[str, Any]) -> Any:
    """Before its bounds, unless they are the family's own numbers."""
    from scipy import stats  # which takes most of a second, and only a changed prior needs before a refusal

    if is_moved(setting):
        own, origin, width = unmoved(setting)
        dist = scipy_distribution(own)
        return dist.dist(*dist.args[: dist.dist.numargs], loc=origin, scale=width * dist.kwds.get("scale", 1.0))
    n = own_numbers(setting)
    match setting["distribution"]:
        case "normal":
            return stats.norm(n["mean"], np.sqrt(n["variance"]))
        case "truncated-normal":
            return stats.truncnorm(*(np.array(bounds(n)) - n["location"]) / n["scale"], n["location"], n["scale"])
        case "fixed":
            return stats.rv_discrete(values=([n["value"]], [1.0]))
        case "half-normal":
            return stats.halfnorm(scale=n["scale"])
        case "half-cauchy":
            return stats.halfcauchy(scale=n["scale"])
        case "student-t":
            return stats.t(n["df"], n["location"], n["scale"])
        case "log-normal":
            return stats.lognorm(n["log_sd"], scale=np.exp(n["log_mean"]))
        case "gamma":
            return stats.gamma(n["shape"], scale=n["mean"] / n["shape"])
        case "beta":
            return stats.beta(n["a"], n["b"])
        case "weibull":
            return stats.weibull_min(n["shape"], scale=n["scale"])
        case "uniform":
            return stats.uniform(n["lower"], n["upper"] - n["lower"])
        case "inverse-gamma-sd":
            return stats.gengamma(n["shape"], -2, scale=np.sqrt(n["scale"]))
    return stats.invgamma(n["shape"], scale=n["scale"])


def support(setting: Mapping[str, Any]) -> tuple[float, float]:
    """Its family's, within its bounds."""
    (lower, upper), (least, most) = bounds(setting), scipy_distribution(setting).support()
    return float(max(lower, least)), float(min(upper, most))


def mass(setting: Mapping[str, Any]) -> float:
    """Between its bounds."""
    return 1.0 if is_fixed(setting) else float(np.diff(scipy_distribution(setting).cdf(bounds(setting)))[0])


def quantile(setting: Mapping[str, Any], shares: Any) -> np.ndarray:
    """Of the prior between its bounds."""
    if is_fixed(setting):
        return np.full(np.shape(shares), setting["value"])
    dist = scipy_distribution(setting)
    low, high = dist.cdf(bounds(setting))
    with np.errstate(divide="ignore", over="ignore"):  # a vague inverse gamma's are past the largest float
        return np.asarray(dist.ppf(low + (high - low) * np.asarray(shares)))


def prior_text(setting: Mapping[str, Any]) -> str:
    numbers = ", ".join(f"{name} {value:.4g}" for name, value in setting.items() if name != "distribution")
    family = setting["distribution"].replace("-variance", " on the variance").replace("-sd", " on the sd")
    return f"{family.replace('-', ' ').capitalize()}: {numbers}"
