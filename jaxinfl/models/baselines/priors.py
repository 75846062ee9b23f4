"""The baselines' names and their priors, those of A.7. Imports no JAX."""

from dataclasses import replace

import pandas as pd

from jaxinfl.models.own.definition import Definition
from jaxinfl.models.scaling import rounded
from jaxinfl.priors.families import PriorSettings
from jaxinfl.priors.settings import with_changes

PATHS = ("h_eta", "h_epsilon")  # the log variances of the noise, and of the trend's steps
_STEPS = {"distribution": "inverse-gamma-variance", "shape": 10.0, "scale": 0.36}  # whose mean is 0.2 squared
_FIRST = {"distribution": "normal", "mean": 0.0, "variance": 9.0}

GLOSSARY = {
    "h_eta": (r"h_\eta", "Log variance of the noise"),
    "h_epsilon": (r"h_\epsilon", "Log variance of the trend's steps"),
    **{f"sigma2_h_{x}": (rf"\sigma^2_{{h_\{x}}}", f"Variance of the steps in h_{x}") for x in ("eta", "epsilon")},
    "scale_inflation": (r"s", "The factor on the variance of a quarter's noise"),
    "sigma2_pi": (r"\sigma^2_\pi", "Variance of inflation's change"),
}

_WALKS = {name: f"sigma2_{name}" for name in PATHS}
_UCSV = dict.fromkeys(_WALKS.values(), _STEPS) | dict.fromkeys(("trend_inflation", *PATHS), _FIRST)
_FLAT = {"sigma2_pi": {"distribution": "uniform", "lower": 0.0, "upper": 1e4}}  # as far as any inflation can take it

UCSV = Definition("ucsv", "", ["inflation"], ["trend_inflation"], "Q", _UCSV, _WALKS, 0, [])
_OUTLIERS = {name.replace("trend_", "underlying_"): prior for name, prior in _UCSV.items()}
UNDERLYING = replace(
    UCSV, name="underlying", states=["underlying_inflation"], priors=_OUTLIERS, tails={"scale_inflation": 4.0}
)
RANDOM_WALK = Definition("random-walk", "", ["inflation"], ["inflation"], "Q", _FLAT, {}, 1, [])


def priors_in_force(model: Definition, changes: PriorSettings) -> PriorSettings:
    firsts = [*model.states, *model.walks]
    return with_changes({name: dict(prior) for name, prior in model.priors.items()}, changes, {}, firsts, firsts)


def scaled_priors(model: Definition, table: pd.DataFrame) -> PriorSettings:
    """The level starts near the first year's inflation, if that is over two prior standard deviations from zero."""
    first, state = rounded(table["inflation"].dropna().iloc[:4].median()), model.states[0]
    far = state in model.priors and abs(first) > 6
    return {state: _FIRST | {"mean": first, "variance": rounded(max(9, first**2 / 9))}} if far else {}
