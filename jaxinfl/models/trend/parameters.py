"""Users' parameter values, checked and brought to the shapes that the densities take."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax.numpy as jnp

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.trend.form import SURVEY_STEPS, Form
from jaxinfl.models.trend.problem import Params

_FULLEST = [Form(surveys=tuple(SURVEY_STEPS), constant=constant, fat_tails=True) for constant in (False, True)]
KNOWN = tuple(dict.fromkeys(name for form in _FULLEST for name in form.scalars + form.paths))


def checked(params: Mapping[str, Any], form: Form, periods: int | None, unused: Iterable[str] = ()) -> Params:
    """The parameters of `form`, less the `unused`. Those of other variants are passed over.

    A path may be one number, for a flat path.
    """
    for name in params:
        if name not in KNOWN:
            raise unknown("parameter", str(name), form.scalars + form.paths)
    needed = [name for name in form.scalars + form.paths if name not in unused]
    if missing := [name for name in needed if name not in params]:
        raise InputError(f"These parameters have no value: {', '.join(missing)}.")
    values = {name: _array(name, params[name]) for name in needed}
    periods = periods or max(value.size for value in values.values())
    if periods == 1 and form.paths:
        raise InputError("Every path is a single number, so the sample's length is unknown. Pass the data too.")
    for name, value in values.items():
        if name in form.paths and value.shape not in ((), (periods,)):
            raise InputError(f"{name} has {value.size} values. Give one, or a list of {periods}: one a scored quarter.")
        if name not in form.paths and value.shape != ():
            raise InputError(f"{name} is a list. In this variant it is one number.")
    return {name: jnp.broadcast_to(x, (periods,)) if name in form.paths else x for name, x in values.items()}


def _array(name: str, value: Any) -> jnp.ndarray:
    try:
        if value is not None and not isinstance(value, str | bool):
            return jnp.asarray(value, dtype=jnp.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is not a number or a list of numbers.")
