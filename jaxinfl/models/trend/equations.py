"""The equations of Stevens and Wauters (2021), stated once.

Given arrays for the trends and gaps they yield residuals; given unknowns, a linear system in them.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxinfl.models.trend.form import PRESAMPLE, TRENDS, Form
from jaxinfl.models.trend.problem import Params, Problem
from jaxinfl.models.trend.survey import loadings
from jaxinfl.statespace.affine import Series, Shock, lag

SLOPES = {"unemployment": "lambda", "import_inflation": "gamma"}
PRESAMPLE_GAP_VARIANCE = 25.0  # of a gap whose presample observation is missing


class Components(NamedTuple):
    """Each series as trend + gap, at every date, whether observed or not."""

    trend: dict[str, Series]
    gap: dict[str, Series]


def on_all_dates(value: Array) -> Array:
    """A path over the scored dates, with zeros for the presample. A number stays a number."""
    return jnp.pad(value, (PRESAMPLE, 0)) if jnp.ndim(value) else value


def scored(problem: Problem) -> Bool[Array, "date"]:
    return (jnp.arange(problem.dates) >= PRESAMPLE) & problem.live


def survey_is_scored(name: str, problem: Problem) -> Bool[Array, "date"]:
    """With smoothing, a round whose predecessor is missing serves only as a lag."""
    seen = problem.observed[name]
    return scored(problem) & seen & (jnp.roll(seen, 1) if problem.form.smoothing else True)


def log_variance(equation: str, params: Params, form: Form) -> Array:
    if equation in form.volatilities:
        value = on_all_dates(params[form.volatilities[equation]])
    else:
        value = jnp.log(params[form.shock_variances[equation]])
    return value + on_all_dates(jnp.log(params[form.tail_scales[equation]])) if form.fat_tails else value


def model_forecasts(params: Params, x: Components, problem: Problem) -> dict[str, Series]:
    """f_{h,t} for each survey."""
    rho = jnp.broadcast_to(on_all_dates(params["rho"]), (problem.dates,))
    forecasts = {}
    for name, load in loadings(rho, params, problem.weights, problem.form).items():
        f = x.trend["inflation"] + x.gap["inflation"] * load.on_gap
        for driver in problem.form.autoregressions:
            slope = on_all_dates(params[SLOPES[driver]])
            f = f + x.gap[driver] * (slope * load.now[driver]) + lag(x.gap[driver]) * (slope * load.before[driver])
        forecasts[name] = f
    return forecasts


def gap_shocks(params: Params, x: Components, problem: Problem) -> dict[str, Shock]:
    form = problem.form
    p, g = x.gap["inflation"], x.gap["unemployment"]
    rho, lam = on_all_dates(params["rho"]), on_all_dates(params["lambda"])
    residuals = {
        "inflation": p - lag(p) * rho - g * lam,  # (5)
        "unemployment": g - lag(g) * params["rho_u1"] - lag(lag(g)) * params["rho_u2"],  # (6)
    }
    if form.imports:
        m = x.gap["import_inflation"]
        residuals["inflation"] -= m * on_all_dates(params["gamma"])  # the rest of (5)
        residuals["import_inflation"] = m - lag(m) * params["rho_m1"] - lag(lag(m)) * params["rho_m2"]  # (7)
    return {name: Shock(e, log_variance(name, params, form), scored(problem)) for name, e in residuals.items()}


def survey_shocks(params: Params, x: Components, problem: Problem) -> dict[str, Shock]:
    """z_t = xi_t z_{t-1} + (1 - xi_t) f_t + error."""
    xi = on_all_dates(params["xi"]) if problem.form.smoothing else 0.0
    shocks = {}
    for name, f in model_forecasts(params, x, problem).items():
        z = problem.values[name]
        error = f * (xi - 1) + (z - lag(z) * xi)
        shocks[name] = Shock(error, log_variance(name, params, problem.form), survey_is_scored(name, problem))
    return shocks


def trend_shocks(params: Params, x: Components, problem: Problem) -> dict[str, Shock]:
    """Random walks that start from their priors at the first presample date."""
    first = jnp.arange(problem.dates) == 0
    shocks = {}
    for series, trend in x.trend.items():
        name = TRENDS[series]
        start = problem.priors.laws[name]
        spread = jnp.where(first, jnp.log(start.variance), jnp.log(params[f"sigma2_{name}"]))
        shocks[name] = Shock(trend - lag(trend) - first * start.mean, spread, problem.live)
    return shocks


def all_shocks(params: Params, x: Components, problem: Problem) -> list[Shock]:
    """Every factor of the joint density of trends, gaps and surveys, given the parameters and the presample."""
    shocks = gap_shocks(params, x, problem) | survey_shocks(params, x, problem) | trend_shocks(params, x, problem)
    spread, presample = jnp.log(PRESAMPLE_GAP_VARIANCE), jnp.arange(problem.dates) < PRESAMPLE
    unseen = [Shock(x.gap[s], spread, presample & ~problem.observed[s]) for s in problem.incomplete]
    return [*shocks.values(), *unseen]
