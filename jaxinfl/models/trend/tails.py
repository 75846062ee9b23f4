"""Student t shocks, as normal shocks whose variance is multiplied by an inverse gamma scale at each date."""

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from jaxinfl.models.trend.equations import Components, gap_shocks, survey_shocks
from jaxinfl.models.trend.form import PRESAMPLE
from jaxinfl.models.trend.problem import Params, Problem


def unit_scales(problem: Problem) -> Params:
    return {name: jnp.ones(problem.dates - PRESAMPLE) for name in problem.form.tail_scales.values()}


def prior_scales(key: PRNGKeyArray, problem: Problem) -> Params:
    names, half = problem.form.tail_scales.values(), problem.priors.tail_degrees / 2
    return dict(zip(names, half / jax.random.gamma(key, half, (len(names), problem.dates - PRESAMPLE)), strict=True))


def draw_scales(key: PRNGKeyArray, params: Params, x: Components, problem: Problem) -> Params:
    """The scales given everything else; nothing if the shocks are Gaussian."""
    names = problem.form.tail_scales
    if not names:
        return {}
    ordinary = params | unit_scales(problem)
    shocks = gap_shocks(ordinary, x, problem) | survey_shocks(ordinary, x, problem)
    counts = jnp.stack([shocks[name].active for name in names])[:, PRESAMPLE:]
    squares = jnp.stack([shocks[name].squares() for name in names])[:, PRESAMPLE:]
    degrees = problem.priors.tail_degrees
    scales = (degrees + squares) / 2 / jax.random.gamma(key, (degrees + counts) / 2)
    return dict(zip(names.values(), scales, strict=True))
