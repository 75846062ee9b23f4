"""The registry of models. Looking one up imports no JAX; building it does."""

from importlib import import_module

from jaxinfl.errors import unknown
from jaxinfl.models.base import ModelSpec

# Each package has a `SPEC`.
PACKAGES = {
    "trend": "jaxinfl.models.trend",
    "persistence": "jaxinfl.models.persistence",
    "dsge": "jaxinfl.models.dsge",
    "anchoring": "jaxinfl.models.anchoring",
}


def model_spec(name: str) -> ModelSpec:
    if name not in PACKAGES:
        raise unknown("model", str(name), PACKAGES)
    spec: ModelSpec = import_module(PACKAGES[name]).SPEC
    return spec
