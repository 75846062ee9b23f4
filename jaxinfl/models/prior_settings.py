"""Users' changes to a model's priors, in the form of a run file."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Any

from jaxinfl.errors import InputError, unknown
from jaxinfl.inference.families import scipy_law
from jaxinfl.models.base import PriorSettings

_BOUNDS = ("lower", "upper")


def with_changes(defaults: PriorSettings, changes: Mapping[str, Any]) -> PriorSettings:
    """`defaults` with the numbers in `changes` put in. A prior keeps its family."""
    settings = dict(defaults)
    for name, change in changes.items():
        if name not in defaults:
            raise unknown("prior", name, defaults)
        default = defaults[name]
        if not isinstance(change, Mapping):
            raise InputError(f"The prior of {name} must be a table of settings, such as {default}.")
        for key, value in change.items():
            if key not in default:
                raise unknown(f"setting of the prior of {name},", key, default)
            if key == "distribution":
                if value != default[key]:
                    raise InputError(f"The prior of {name} is '{default[key]}', and cannot be made '{value}'.")
            elif isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
                raise InputError(f"The {key} of the prior of {name} is {value!r}. Give a finite number.")
            elif key not in _BOUNDS and (key, default["distribution"]) != ("mean", "normal") and float(value) <= 0:
                raise InputError(f"The {key} of the prior of {name} is {value}. Give a positive number.")
        settings[name] = default | {key: float(value) for key, value in change.items() if key != "distribution"}
        if "lower" in default:
            _check_bounded(name, settings[name])
    return settings


def _check_bounded(name: str, setting: dict[str, Any]) -> None:
    if setting["distribution"] == "beta" and setting["sd"] ** 2 >= setting["mean"] * (1 - setting["mean"]):
        raise InputError(f"No beta prior has the mean and sd given for {name}. Keep sd^2 under mean (1 - mean).")
    if setting["lower"] >= setting["upper"]:
        raise InputError(f"The lower bound of the prior of {name} must be below its upper bound.")
    law = scipy_law(setting)
    low, high = law.support() if setting["distribution"] != "uniform" else (setting["lower"], setting["upper"])
    if setting["lower"] < low or setting["upper"] > high:
        raise InputError(f"The bounds of the prior of {name} must lie within {low:g} to {high:g}.")
    if not law.cdf(setting["upper"]) - law.cdf(setting["lower"]) > 1e-3:
        raise InputError(f"The prior of {name} has next to no mass between its bounds. Move lower or upper.")
