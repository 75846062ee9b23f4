"""The registry of models. Looking one up imports no JAX; building it does."""

from importlib import import_module
from os import PathLike
from typing import Any

from jaxinfl.errors import unknown
from jaxinfl.models.spec import ModelSpec

# Each package has a `SPEC`, unless another name follows a colon.
PACKAGES = {
    "trend": "jaxinfl.models.trend",
    "persistence": "jaxinfl.models.persistence",
    "dsge": "jaxinfl.models.dsge",
    "anchoring": "jaxinfl.models.anchoring",
    "underlying": "jaxinfl.models.underlying",
    "ucsv": "jaxinfl.models.baselines:UCSV",
    "random-walk": "jaxinfl.models.baselines:RANDOM_WALK",
}


def is_dynare(model: Any) -> bool:
    return isinstance(model, str | PathLike) and str(model).lower().endswith((".mod", ".dyn"))


def is_own(model: Any) -> bool:
    """Whether it stands for a user's code, and not for one of the names above."""
    return not isinstance(model, str) or model.lower().endswith(".py")


def model_spec(name: str) -> ModelSpec:
    if name not in PACKAGES:
        raise unknown("model", str(name), PACKAGES)
    package, _, attribute = PACKAGES[name].partition(":")
    spec: ModelSpec = getattr(import_module(package), attribute or "SPEC")
    return spec
