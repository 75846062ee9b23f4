"""What the monitor shows of the model's first area."""

from collections.abc import Mapping
from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.models.anchoring import fourier
from jaxinfl.models.anchoring.equations import affine
from jaxinfl.models.anchoring.estimates import Estimates
from jaxinfl.models.anchoring.form import PERIODS
from jaxinfl.models.anchoring.likelihood import Problem, offsets, state_space
from jaxinfl.models.anchoring.outlook import in_percent
from jaxinfl.models.anchoring.results import path, probabilities
from jaxinfl.models.anchoring.states import period_weights, smoothed
from jaxinfl.models.base import Posterior
from jaxinfl.models.gauges import Gauge, Gauges
from jaxinfl.models.sections import state_bands
from jaxinfl.statespace.linalg import matvec


def gauges(posterior: Posterior, problem: Problem, target: float) -> Gauges:
    run, area, (low, high) = Estimates(posterior, problem), problem.form.areas[0], (target - 0.5, target + 0.5)
    last, column = run.last_date(area), f"inflation_{area}"
    anchored = path(probabilities(run, [PERIODS["5y5y"]], [(low, high)]), area=area)
    deflation = state_bands(posterior, f"deflation_1y_{area}")
    others = [
        Gauge("anchoring", f"Years six to ten average {low:g}% to {high:g}%", "percent", in_percent(anchored)[:last]),
        Gauge("deflation", "Prices fall in the next year", "percent", in_percent(deflation)[:last]),
    ]
    expected = posterior.draws[f"expected_5y5y_{area}"]
    return Gauges("Expected for years six to ten", expected, column, posterior.table[column], others, column)


def expectations(params: Mapping[str, Array], y: Float[Array, "date column"], problem: Problem) -> tuple[Array, Array]:
    form, problem = problem.form, replace(problem, data=problem.data._replace(y=y))
    states, cells = smoothed(params, problem).mean, state_space(params, problem)[2]
    weights = jnp.asarray(period_weights(form, form.areas[0], *PERIODS["5y5y"]))
    fitted = cells.intercepts[cells.rows] + matvec(cells.design[cells.rows], states) + offsets(params, form)
    return fourier.mean_and_variance(affine(params, form), states, weights)[0][:, 0], fitted
