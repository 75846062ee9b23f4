"""Users' changes to a model's priors, in the form of a run file."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Any

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.base import PriorSettings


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
            elif (key != "mean" or default["distribution"] != "normal") and float(value) <= 0:
                raise InputError(f"The {key} of the prior of {name} is {value}. Give a positive number.")
        settings[name] = default | {key: float(value) for key, value in change.items() if key != "distribution"}
    return settings
