"""Measure inflation with survey expectations. The names below are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxinfl import _runtime
from jaxinfl.errors import InputError

if TYPE_CHECKING:
    from jaxinfl.api import compare, counterfactual, dataset, evaluate, fit, identify, load, model, solve, sweep
    from jaxinfl.models.model import Model
    from jaxinfl.models.own.interface import StateSpaceModel, System
    from jaxinfl.models.target import Target
    from jaxinfl.studies.fit.fit import Fit
    from jaxinfl.studies.study import Study

__all__ = [
    "Fit",
    "InputError",
    "Model",
    "StateSpaceModel",
    "Study",
    "System",
    "Target",
    "compare",
    "counterfactual",
    "dataset",
    "evaluate",
    "fit",
    "identify",
    "load",
    "model",
    "solve",
    "sweep",
]
_HOMES = {"Fit": "studies.fit.fit", "Study": "studies.study", "Model": "models.model", "Target": "models.target"}
_HOMES |= dict.fromkeys(("StateSpaceModel", "System"), "models.own.interface")

_runtime.configure()


def __getattr__(name: str) -> Any:
    """Import on first use, so that `jaxinfl --help` is quick."""
    if name == "__version__":
        return import_module("importlib.metadata").version("jaxinfl")
    if name not in __all__:
        raise AttributeError(f"module 'jaxinfl' has no attribute '{name}'")
    return getattr(import_module(f"jaxinfl.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
