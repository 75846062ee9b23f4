"""The `trend` model's extreme forecast errors."""

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.models.base import Posterior
from jaxinfl.models.surprises import flagged
from jaxinfl.models.trend.form import PRESAMPLE
from jaxinfl.models.trend.problem import Params, Problem
from jaxinfl.models.trend.system import state_space
from jaxinfl.models.trend.tails import unit_scales
from jaxinfl.statespace.filter import forecast_errors


def extreme_errors(posterior: Posterior, problem: Problem) -> pd.DataFrame:
    """At the posterior medians.

    Tail scales are set to 1, so that an outlier shows whether or not the model was allowed to discount it.
    A survey is dated by the quarter in which it was run.
    """
    form = problem.form
    medians = {name: np.median(posterior.draws[name], axis=0) for name in form.scalars + form.walks}
    error, variance = (np.asarray(x)[PRESAMPLE:] for x in _errors(medians, problem))
    dates = {name: posterior.dates + int(name in form.surveys) for name in form.series + form.surveys}
    return flagged(error, variance, dates)


@jax.jit
def _errors(params: Params, problem: Problem) -> tuple[Array, Array]:
    return forecast_errors(*state_space(params | unit_scales(problem), problem))
