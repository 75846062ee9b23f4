"""Users' changes to a model's priors, in the form of a run file or as NumPyro distributions."""

from collections.abc import Collection, Mapping, Sequence
from math import inf, isfinite, pi
from numbers import Real
from typing import Any

from jaxinfl.errors import InputError, unknown
from jaxinfl.priors.families import (
    FORMS,
    MOVABLE,
    PriorSettings,
    bounds,
    is_fixed,
    is_plain,
    mass,
    own_numbers,
    quantile,
    scipy_distribution,
    support,
    unmoved,
)

Bounds = tuple[float, float]
Setting = dict[str, Any]

_BOUNDS = ("lower", "upper")
_LEAST_MASS, _LARGEST = 1e-3, 1e100
_SIGNED = (*_BOUNDS, "location", "log_mean", "value", "from", "to")
_VARIANCES = ("sigma2_", "gamma_0_", "gamma_1_")  # how their names start, in every model
_ON_VARIANCE, _ON_SD = "inverse-gamma-variance", "inverse-gamma-sd"
_NAME_ONE = (
    f"An inverse gamma can be on a variance or on a standard deviation. Name one: '{_ON_VARIANCE}' or, as in Dynare, "
    f"'{_ON_SD}', with a mean and an sd or with the variance's shape and scale."
)
# NumPyro's class: our family, and its attribute for each of our numbers.
_NUMPYRO = {
    "Normal": ("normal", {"mean": "loc", "sd": "scale"}),
    "HalfNormal": ("half-normal", {"scale": "scale"}),
    "HalfCauchy": ("half-cauchy", {"scale": "scale"}),
    "StudentT": ("student-t", {"df": "df", "location": "loc", "scale": "scale"}),
    "LogNormal": ("log-normal", {"log_mean": "loc", "log_sd": "scale"}),
    "Gamma": ("gamma", {"shape": "concentration", "rate": "rate"}),
    "Exponential": ("gamma", {"mean": "mean", "sd": "mean"}),
    "Beta": ("beta", {"a": "concentration1", "b": "concentration0"}),
    "Uniform": ("uniform", {"lower": "low", "upper": "high"}),
    "Delta": ("fixed", {"value": "v"}),
    "InverseGamma": (_ON_VARIANCE, {"shape": "concentration", "scale": "rate"}),
}


def is_variance(name: str) -> bool:
    return name.startswith(_VARIANCES)


def with_changes(
    defaults: PriorSettings,
    changes: Mapping[str, Any],
    ranges: Mapping[str, Bounds] | None = None,
    normal_only: Collection[str] = (),
    firsts: Collection[str] = (),
) -> PriorSettings:
    """`defaults` with `changes` put in. The result, given as `changes`, gives itself.

    Either every default has bounds, or `ranges` has the values that the model allows, where it restricts them.
    The priors of `firsts` are of paths' first values, which cannot be fixed.
    """
    settings = dict(defaults)
    for name, change in changes.items():
        if name not in defaults:
            raise unknown("prior", str(name), defaults)
        default, floor = defaults[name], 0.0 if is_variance(name) else -inf
        try:
            given = change if isinstance(change, Mapping) else _from_numpyro(change, is_variance(name))
            setting = _on_own_scale(name, _merged(default, given), default)
            if is_fixed(setting):
                limits = scipy_distribution(default).support() if ranges is None else ranges.get(name, (-inf, inf))
                settings[name] = _checked_fixed(name, setting, limits, name in firsts)
                continue
            _check_numbers(setting)
            if ranges is None:
                setting = _within_bounds(setting, default, floor)
            elif is_plain(setting, default["distribution"]):
                _within_range(setting, ranges.get(name, (floor, inf)))  # to which the model itself cuts it
            elif name in normal_only:
                raise InputError("The model needs it to be normal, without bounds. Give a mean and an sd.")
            else:
                setting = _within_range(setting, ranges.get(name, (floor, inf)))
            if not setting.keys().isdisjoint(_BOUNDS):
                _check_width(setting)
        except InputError as error:
            raise InputError(f"The prior of {name}: {error}") from error
        settings[name] = setting
    return settings


def own_changes(defaults: PriorSettings, changes: Mapping[str, Any]) -> PriorSettings:
    """For a user's model, whose names tell nothing and whose priors have no default bounds.

    Without `defaults`, the `changes` are the priors themselves.
    """
    settings = dict(defaults)
    for name, change in changes.items():
        if defaults and name not in defaults:
            raise unknown("prior", str(name), defaults)
        try:
            given = change if isinstance(change, Mapping) else _from_numpyro(change, may_be_variance=True)
            if not defaults and given.keys().isdisjoint({"distribution", "fixed"}):
                raise InputError("Name its distribution.")
            default = defaults.get(name, {"distribution": None})
            same = (
                given.get("distribution", default["distribution"]) == default["distribution"] and "fixed" not in given
            )
            kept = {key: default[key] for key in (*_BOUNDS, "from", "to") if same and key in default}
            setting = _merged(default, kept | dict(given), movable=True)
            if not is_fixed(setting):
                _check_numbers(setting)
                _check_width(setting | dict(zip(_BOUNDS, support(setting), strict=True)))
        except InputError as error:
            raise InputError(f"The prior of {name}: {error}") from error
        settings[name] = setting
    return settings


def _checked_fixed(name: str, setting: Setting, limits: Bounds, is_first: bool) -> Setting:
    if is_first:
        raise InputError("It is the prior of a path's first value, and a path cannot be fixed.")
    if not setting.keys().isdisjoint(_BOUNDS):
        raise InputError("A fixed value takes no bounds. Leave them out.")
    if is_variance(name) and setting["value"] <= 0:
        raise InputError("A variance must be positive. Fix it at a small value.")
    if not limits[0] <= setting["value"] <= limits[1]:
        raise InputError("Its value must lie within {:g} to {:g}.".format(*limits))
    return setting


def check_restriction(names: Sequence[str], kept: float, what: str) -> None:
    """Refuse priors of which the share `kept` meets a restriction on several parameters."""
    if not kept > _LEAST_MASS:
        raise InputError(f"The priors of {', '.join(names)} have next to no mass where {what}. Change their numbers.")


def _from_numpyro(dist: Any, may_be_variance: bool) -> Setting:
    kind = type(dist).__name__
    if not type(dist).__module__.startswith("numpyro."):
        raise InputError(f"{dist!r} is neither a table such as {{ mean = 1 }} nor a NumPyro distribution.")
    if dist.batch_shape or dist.event_shape:
        raise InputError(f"Its {kind} is of several numbers. Give a distribution of one.")
    if kind.endswith("TruncatedDistribution") and type(dist.base_dist).__name__ == "Normal":
        ends = {
            ours: getattr(dist, theirs)
            for ours, theirs in (("lower", "low"), ("upper", "high"))
            if hasattr(dist, theirs)
        }
        family, numbers = "truncated-normal", {"location": dist.base_dist.loc, "scale": dist.base_dist.scale, **ends}
    elif kind == "InverseGamma" and not may_be_variance:
        raise InputError(f"This parameter is not a variance. {_NAME_ONE}")
    elif kind in _NUMPYRO:
        family, numbers = _NUMPYRO[kind][0], {ours: getattr(dist, theirs) for ours, theirs in _NUMPYRO[kind][1].items()}
    else:
        raise InputError(f"NumPyro's {kind} cannot be used. Give one of {', '.join(_NUMPYRO)} and TruncatedNormal.")
    return {"distribution": family} | {key: float(x) for key, x in numbers.items() if key not in _BOUNDS or isfinite(x)}


def _merged(default: Setting, change: Mapping[str, Any], movable: bool = False) -> Setting:
    """In the default's family and form, a number that is left out keeps its default."""
    if "fixed" in change:
        change = {"distribution": "fixed"} | {"value" if key == "fixed" else key: x for key, x in change.items()}
    family = change.get("distribution", default["distribution"])
    family = str(family).lower().replace("_", "-").replace(" ", "-")
    if family not in FORMS:
        raise InputError(_NAME_ONE) if family.startswith("inv") else unknown("distribution", family, FORMS)
    further = (*MOVABLE.get(family, ()) * movable, *_BOUNDS)
    known = dict.fromkeys([*(key for form in FORMS[family] for key in form), *further])
    numbers: dict[str, Any] = {key: value for key, value in change.items() if key != "distribution"}
    if family in (_ON_VARIANCE, _ON_SD) and numbers.get("sd") == inf and isinstance(numbers.get("mean"), Real):
        mean, _ = numbers.pop("mean"), numbers.pop("sd")  # as in Dynare, the largest shape for which it is infinite
        mean -= origin if isinstance(origin := numbers.get("from"), Real) else 0
        numbers |= (
            {"shape": 2, "scale": mean} if family == _ON_VARIANCE else {"shape": 1, "scale": mean * abs(mean) / pi}
        )
    for key, value in numbers.items():
        if key not in known:
            raise unknown(f"number of the family '{family}',", str(key), known)
        if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < _LARGEST:
            raise InputError(f"Its {key} is {value!r}. Give a finite number.")
        signed = key in _SIGNED or (key == "mean" and (family == "normal" or "from" in numbers))
        if not signed and float(value) < 1 / _LARGEST:
            raise InputError(f"Its {key} is {value}. Give a positive number.")
    named = numbers.keys() - further
    kept = {key: value for key, value in default.items() if family == default["distribution"] or key in _BOUNDS}
    fitting = [form for form in FORMS[family] if named <= set(form) <= {*numbers, *kept}]
    # A whole form comes first, then the default's own.
    form = min(fitting, key=lambda form: (not set(form) <= set(numbers), not set(form) <= set(kept)), default=None)
    if form is None:
        raise InputError(f"The family '{family}' takes {', or '.join(' and '.join(form) for form in FORMS[family])}.")
    keys = dict.fromkeys([*form, *(key for key in further if key in numbers)])
    return {"distribution": family} | {key: float((kept | numbers)[key]) for key in keys}


def _on_own_scale(name: str, setting: Setting, default: Setting) -> Setting:
    """The two inverse gammas are one family. A parameter's is named for what the parameter is, as are its bounds."""
    own = _ON_VARIANCE if is_variance(name) else _ON_SD
    if setting["distribution"] not in (_ON_VARIANCE, _ON_SD):
        return setting
    if own == _ON_SD and (not name.startswith("sigma_") or default["distribution"] == "normal"):
        raise InputError("An inverse gamma is for a variance or a standard deviation. Try a gamma or a log-normal.")
    if setting["distribution"] == _ON_SD and "sd" in setting and not 1e-5 < setting["sd"] / setting["mean"] < 1e5:
        raise InputError("Its sd must be from 1e-5 to 1e5 times its mean, or inf.")
    if {"mean", "shape"} <= setting.keys() and setting["shape"] <= 1:
        raise InputError("It has a mean only if its shape is over 1. Give a shape and a scale.")
    if setting["distribution"] == own:
        return setting
    numbers = own_numbers(setting)
    return {"distribution": own} | {key: float(numbers[key]) for key in ("shape", "scale", *_BOUNDS) if key in numbers}


def _check_numbers(setting: Setting) -> None:
    (lower, upper), (own, origin, width) = bounds(setting), unmoved(setting)
    mean, sd = own.get("mean", 0.5), own.get("sd", 0.0)
    if width <= 0 or ("from" in setting and mean <= 0):
        raise InputError(f"Its support begins at {origin:g}. Give a mean and an end above that.")
    if setting["distribution"] in ("weibull", _ON_SD) and sd and not 1e-5 < sd / mean < 1e5:
        raise InputError("Its sd must be from 1e-5 to 1e5 times its mean.")
    if setting["distribution"] == "beta" and sd**2 >= mean * (1 - mean):
        raise InputError("No beta prior has that mean and sd. Keep sd^2 under mean (1 - mean).")
    if lower >= upper:
        raise InputError(f"Its lower bound, {lower:g}, must be below its upper bound, {upper:g}.")
    if not mass(setting) > _LEAST_MASS:
        raise InputError(f"It has next to no mass from {lower:g} to {upper:g}. Change its numbers or its bounds.")


def _kept(setting: Setting, lower: float, upper: float) -> float:
    """The share of a prior, within its own bounds, that lies within these too."""
    (least, most), dist = bounds(setting), scipy_distribution(setting)
    return float(dist.cdf(min(upper, most)) - dist.cdf(max(lower, least))) / mass(setting)


def _within_range(setting: Setting, limits: Bounds) -> Setting:
    if not _kept(setting, *limits) > _LEAST_MASS:
        raise InputError(
            "It has next to no mass from {:g} to {:g}, which is all that the model allows.".format(*limits)
        )
    lower, upper = bounds(setting)
    ends = {"lower": max(lower, limits[0]), "upper": min(upper, limits[1])}
    return setting | {key: value for key, value in ends.items() if isfinite(value)}


def _within_bounds(setting: Setting, default: Setting, floor: float) -> Setting:
    """A bound that is left out keeps its default, as far as the family reaches."""
    lower, upper = bounds(default | setting)
    if _kept(setting, lower, upper) < mass(default) / 2:
        raise InputError(
            f"Most of it lies outside the bounds {lower:g} and {upper:g}, which keep their defaults unless they are "
            "given. Give lower and upper too, or change its numbers."
        )
    closed = setting["distribution"] in ("uniform", "truncated-normal")
    least, most = (-inf, inf) if closed else scipy_distribution(setting).support()
    ends = {"lower": float(max(least, lower)), "upper": float(min(most, upper))}
    setting = setting | {key: value for key, value in ends.items() if key not in setting}
    low, high = scipy_distribution(default).support()  # which says whether the parameter is positive, or a share
    low, high = max(low, least, floor), min(high, most)
    if setting["lower"] < low or setting["upper"] > high:
        raise InputError(f"Its bounds must lie within {low:g} to {high:g}.")
    return setting


def _check_width(setting: Setting) -> None:
    """The samplers' coordinates are made from its quantiles."""
    (lower, upper), (low, middle, high) = bounds(setting), quantile(setting, [0.16, 0.5, 0.84])
    if not lower < low < middle < high < upper or (isfinite(lower) and high - lower > 1e8 * (low - lower)):
        raise InputError("It is too narrow or too wide to compute with. Give less extreme numbers, or an upper bound.")
