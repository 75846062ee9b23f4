"""The values that an experiment starts from, and the names that it is asked about."""

from collections.abc import Sequence

import numpy as np

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.abilities import Asked
from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.dsge.general import General
from jaxinfl.models.dsge.results import DRAWS

PLACES = ("posterior", "mode", "mean")


def checked_values(model: General, asked: Asked) -> dict[str, float]:
    for name in (name for name in asked.values if name not in model.calibrated and name != "rho_belief"):
        if name not in model.settings:
            raise model.refusal(name)
    return dict(asked.values)


def place_of(posterior: Posterior | None, asked: Asked, usual: str) -> str:
    """Empty without a run."""
    if asked.at is not None and asked.at not in PLACES:
        raise unknown("place", str(asked.at), PLACES)
    if posterior is None and asked.at:
        raise InputError(f"Only a run has a {asked.at}. Name one, or give the values.")
    if posterior and "mode" not in posterior.diagnostics:
        if asked.at == "mode":
            raise InputError("This run has no saved mode. Ask for its mean (--at mean).")
        usual = usual.replace("mode", "mean")
    return (asked.at or usual) if posterior else ""


def draws_of(model: General, posterior: Posterior, place: str) -> dict[str, np.ndarray]:
    """One, unless the `place` is the posterior."""
    names = model.structure.parameters
    if place == "posterior":
        return evenly(posterior, names, DRAWS)
    point = posterior.diagnostics["mode"] if place == "mode" else {x: posterior.draws[x].mean() for x in names}
    return {name: np.array([point[name]]) for name in names}


def centre(draws: dict[str, np.ndarray]) -> dict[str, float]:
    return {name: float(x.mean()) for name, x in draws.items()}


def picked(kind: str, asked: Sequence[str], known: Sequence[str]) -> list[str]:
    for name in (name for name in asked if name not in known):
        raise unknown(kind, str(name), known)
    return list(dict.fromkeys(asked or known))


def said(place: str, values: dict[str, float]) -> str:
    """In a sentence."""
    start = {"": "its given values", "posterior": "the posterior"}.get(place, f"the posterior {place}")
    changes = ", ".join(f"{name} = {x:g}" for name, x in values.items()) if len(values) < 9 else "the values asked for"
    return f"At {start}" + f", with {changes}" * bool(values)
