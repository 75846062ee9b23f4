"""One-step forecast errors too large for the model to explain."""

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.models.base import Posterior
from jaxinfl.models.trend.form import PRESAMPLE
from jaxinfl.models.trend.problem import Params, Problem
from jaxinfl.models.trend.system import state_space
from jaxinfl.models.trend.tails import unit_scales
from jaxinfl.statespace.filter import forecast_errors

EXTREME = 3.5  # standard deviations; a Gaussian error is this large once in 2,000


def extreme_errors(posterior: Posterior, problem: Problem) -> pd.DataFrame:
    """`date`, `series`, `error` and `size` in standard deviations, at the posterior medians.

    Tail scales are set to 1, so that an outlier shows whether or not the model was allowed to discount it.
    A survey is dated by the quarter in which it was run.
    """
    form = problem.form
    medians = {name: np.median(posterior.draws[name], axis=0) for name in form.scalars + form.walks}
    error, variance = (np.asarray(x)[PRESAMPLE:] for x in _errors(medians, problem))
    size, names = error / np.sqrt(variance), form.series + form.surveys
    rows = [
        (posterior.dates[t] + int(names[i] in form.surveys), names[i], error[t, i], size[t, i])
        for t, i in np.argwhere(np.abs(size) > EXTREME)
    ]
    return pd.DataFrame(rows, columns=["date", "series", "error", "size"]).sort_values("date", kind="stable")


@jax.jit
def _errors(params: Params, problem: Problem) -> tuple[Array, Array]:
    return forecast_errors(*state_space(params | unit_scales(problem), problem))
