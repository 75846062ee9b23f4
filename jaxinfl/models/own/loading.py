"""From a user's file or class to a checked `Definition`."""

import inspect
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import jax
import numpy as np

from jaxinfl.errors import InputError
from jaxinfl.models.own.definition import RESERVED, Definition
from jaxinfl.models.own.interface import StateSpaceModel
from jaxinfl.models.own.system import state_space, users_code
from jaxinfl.models.spec import whole_number
from jaxinfl.priors.families import is_fixed, quantile
from jaxinfl.priors.settings import own_changes
from jaxinfl.statespace.system import System

PROBES, MOST_PRESAMPLE = 3, 120


def defined(model: Any) -> Definition:
    """Of the path of a Python file, of a `StateSpaceModel`, or of its class."""
    if isinstance(model, str | PathLike):
        return _from_file(Path(model).expanduser())
    if isinstance(model, type) and issubclass(model, StateSpaceModel):
        with users_code(None):
            model = model()
    if not isinstance(model, StateSpaceModel):
        raise InputError(f"{model!r} is no model. Give a name such as 'trend', a .py file, or a StateSpaceModel.")
    try:
        return _checked(model)
    except InputError as error:
        raise InputError(f"The model {type(model).__name__}: {error}") from error


def _from_file(path: Path) -> Definition:
    """The module is not left among those imported, so a cluster's workers are sent its code."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name the .py file that defines the model.")
    source, module = path.read_bytes(), ModuleType("jaxinfl_own_model")
    module.__file__, sys.modules[module.__name__] = str(path), module
    try:
        with users_code(str(path)):
            exec(compile(source, str(path), "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    own = [x for x in vars(module).values() if isinstance(x, type) and x.__module__ == module.__name__]
    found = [x for x in own if issubclass(x, StateSpaceModel) and not any(x in other.__bases__ for other in own)]
    if len(found) != 1:
        names = f" ({', '.join(x.__name__ for x in found)})" * bool(found)
        raise InputError(f"{path} defines {len(found)} subclasses of jaxinfl.StateSpaceModel{names}. Define one.")
    return replace(defined(found[0]), source=source)


def _checked(code: StateSpaceModel) -> Definition:
    if not isinstance(given := getattr(code, "priors", None), Mapping) or not given:
        raise InputError('It has no priors. Give a dictionary such as {"rho": dist.Beta(2, 2)}.')
    observed, states = (_names(kind, getattr(code, kind, None)) for kind in ("observed", "states"))
    for name in set(_names("priors", list(given))) & {*states, *observed}:
        raise InputError(f"'{name}' names a parameter, and a state or a series too. Rename one.")
    for name in (name for name in observed if name != name.lower()):
        raise InputError(f"observed has '{name}'. Write it in lower case: a table's names are read so.")
    if code.frequency not in ("Q", "M"):
        raise InputError(f'frequency is {code.frequency!r}. Give "Q" or "M".')
    priors, name = own_changes({}, given), type(code).__name__
    if not isinstance(walks := code.walks, Mapping):
        raise InputError(f'walks is {walks!r}. Give each with its steps\' variance, as in {{"h": "sigma2_h"}}.')
    for key in (key for key in (*walks, *walks.values()) if not isinstance(key, str) or key not in priors):
        raise InputError(f"walks has {key!r}, which has no prior. Give it one.")
    for key in walks.keys() & set(walks.values()):
        raise InputError(f"'{key}' is a walk, and the variance of a walk's steps. That must be one number.")
    presample = whole_number("presample", 0, MOST_PRESAMPLE)(code.presample) or 0
    if all(map(is_fixed, priors.values())):
        raise InputError("Every parameter is fixed. Give one a prior.")
    shares = np.vstack(
        [np.full(len(priors), 0.5), np.random.default_rng(0).uniform(0.2, 0.8, (PROBES - 1, len(priors)))]
    )
    points = [{key: quantile(priors[key], x) for key, x in zip(priors, row, strict=True)} for row in shares]
    _check_centre(code, points[0])
    systems = [np.concatenate([np.ravel(x) for x in state_space(code, jax.device_put(p))]) for p in points]
    probe = [float(np.nan_to_num(x) @ np.cos(np.arange(len(x)))) for x in systems]
    title = inspect.cleandoc(type(code).__doc__ or name).partition("\n")[0].rstrip(".")
    frequency: Literal["Q", "M"] = "Q" if code.frequency == "Q" else "M"
    definition = Definition(name, title, observed, states, frequency, priors, dict(walks), presample, probe, code)
    definition.in_force({})
    return definition


def _names(kind: str, names: Any) -> list[str]:
    if not isinstance(names, list | tuple) or not names or not all(isinstance(x, str) for x in names):
        raise InputError(f"{kind} is {names!r}. Give a list of names.")
    for name in names:
        if not name.isidentifier() or name.startswith("_") or name in RESERVED or names.count(name) > 1:
            raise InputError(
                f"{kind} has '{name}', which is repeated, reserved, or not of letters and digits. Rename it."
            )
    return list(names)


def _check_centre(code: StateSpaceModel, medians: Mapping[str, np.ndarray]) -> None:
    read, where = set(code.walks.values()), "at the priors' medians"
    system = state_space(code, jax.device_put(dict(medians)), read)
    for name in (name for name in medians if name not in read):
        raise InputError(f"'{name}' has a prior, and no equation uses it. Use it, or remove it.")
    slopes = jax.jacfwd(partial(state_space, code))(jax.device_put(dict(medians)))
    for name, value, slope in zip(System._fields, map(np.asarray, system), slopes, strict=True):
        if not np.isfinite(value).all():
            raise InputError(f"{name} is not finite {where}. For a diffuse start, give a large initial_cov.")
        for parameter in (key for key, x in slope.items() if not np.isfinite(x).all()):
            raise InputError(f"The derivative of {name} in {parameter} is not finite {where}. Is it a root of zero?")
        if name.endswith("cov") and not np.allclose(value, value.T, rtol=1e-9, atol=1e-12):
            raise InputError(f"{name} is not symmetric {where}.")
        variances = np.linalg.eigvalsh(value) if name.endswith("cov") else value if name == "obs_var" else np.zeros(1)
        if variances.min() < -1e-9 * np.abs(variances).max():
            raise InputError(f"{name} has a negative variance {where}.")
