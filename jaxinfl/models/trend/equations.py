"""The equations of Stevens and Wauters (2021), stated once.

Given arrays for the trends and gaps they yield residuals; given unknowns, a linear system in them. The state-space
form, simulations and forecasts call them too. `survey.py` has their forecasts in closed form.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.structure import PRESAMPLE, SLOPES, TRENDS, Structure
from jaxinfl.models.trend.survey import loadings
from jaxinfl.statespace.affine import Series, Shock, lag


class Components(NamedTuple):
    """Each series as trend + gap, at every date, whether observed or not."""

    trend: dict[str, Series]
    gap: dict[str, Series]


def expected_gap(name: str, p: Mapping, now: Mapping, last: Mapping, before: Mapping, structure: Structure) -> Any:
    """A gap less its shock, from the gaps `now`, a quarter before and two before."""
    if name == "inflation":
        return sum((now[x] * p[SLOPES[x]] for x in structure.autoregressions), last[name] * p["rho"])  # (5)
    first, second = structure.autoregressions[name]
    return last[name] * p[first] + before[name] * p[second]  # (6), (7)


def expected_survey(previous: Any, forecast: Any, xi: Any) -> Any:
    """z_t less its error: the round before, moved part of the way to the model's forecast f_t."""
    return forecast * (1 - xi) + previous * xi


def next_gaps(last: Mapping, before: Mapping, params: Mapping, shocks: Mapping, structure: Structure) -> dict[str, Any]:
    """For one date, on NumPy or JAX values."""
    now: dict[str, Any] = {}
    for name in (*structure.autoregressions, "inflation"):
        now[name] = expected_gap(name, params, now, last, before, structure) + shocks[name]
    return now


def coefficient_paths(params: Params, prepared: Prepared) -> Params:
    """At every date. Without smoothing, xi is zero."""
    paths = {"xi": jnp.zeros(())} | {name: on_all_dates(params[name]) for name in prepared.structure.coefficients}
    return {name: jnp.broadcast_to(x, (prepared.dates,)) for name, x in paths.items()}


def survey_path(given: Array, drawn: Array, forecast: Series, xi: Array, errors: Array) -> Array:
    """A survey's `given` rounds, with those that are `drawn` made by its equation."""

    def date(previous: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        value, is_drawn, f, weight, error = inputs
        return (jnp.where(is_drawn, expected_survey(previous, f, weight) + error, value),) * 2

    return jax.lax.scan(date, jnp.zeros(()), (given, drawn, forecast, xi, errors))[1]


def on_all_dates(value: Array) -> Array:
    """A path over the scored dates, with zeros for the presample. A number stays a number."""
    return jnp.pad(value, (PRESAMPLE, 0)) if jnp.ndim(value) else value


def scored(prepared: Prepared) -> Bool[Array, "date"]:
    return (jnp.arange(prepared.dates) >= PRESAMPLE) & prepared.live


def survey_is_scored(name: str, prepared: Prepared) -> Bool[Array, "date"]:
    """With smoothing, a round whose predecessor is missing serves only as a lag."""
    seen = prepared.observed[name]
    return scored(prepared) & seen & (jnp.roll(seen, 1) if prepared.structure.smoothing else True)


def log_variance(equation: str, params: Params, prepared: Prepared) -> Array:
    """A survey's error is the larger in a quarter that lacks some of its months."""
    structure = prepared.structure
    if equation in structure.volatilities:
        value = on_all_dates(params[structure.volatilities[equation]])
    elif equation in structure.surveys and (noise := prepared.noise(equation)) is not None:
        value = jnp.log(params[structure.shock_variances[equation]] + noise)
    else:
        value = jnp.log(params[structure.shock_variances[equation]])
    return value + on_all_dates(jnp.log(params[structure.tail_scales[equation]])) if structure.fat_tails else value


def presample_variance(series: str, prepared: Prepared) -> Array | float:
    """Of a gap whose presample observation is missing. A regressor's unit shows in its trend's prior."""
    return prepared.priors.marginals[TRENDS[series]].variance if series in prepared.structure.regressors else 25.0


def model_forecasts(params: Params, x: Components, prepared: Prepared) -> dict[str, Series]:
    """f_{h,t} for each survey, plus any bias."""
    rho = coefficient_paths(params, prepared)["rho"]
    forecasts = {}
    for name, load in loadings(rho, params, prepared.weights, prepared.structure).items():
        f = x.trend["inflation"] + x.gap["inflation"] * load.on_gap
        for driver in prepared.structure.autoregressions:
            slope = on_all_dates(params[SLOPES[driver]])
            f = f + x.gap[driver] * (slope * load.now[driver]) + lag(x.gap[driver]) * (slope * load.before[driver])
        forecasts[name] = f + params[f"bias_{name}"] if name in prepared.structure.biased else f
    return forecasts


def gap_shocks(params: Params, x: Components, prepared: Prepared) -> dict[str, Shock]:
    structure, p = prepared.structure, params | coefficient_paths(params, prepared)
    last = {name: lag(gap) for name, gap in x.gap.items()}
    before = {name: lag(last[name]) for name in structure.autoregressions}
    residuals = {name: x.gap[name] - expected_gap(name, p, x.gap, last, before, structure) for name in structure.series}
    return {name: Shock(e, log_variance(name, params, prepared), scored(prepared)) for name, e in residuals.items()}


def survey_shocks(params: Params, x: Components, prepared: Prepared) -> dict[str, Shock]:
    xi, shocks = coefficient_paths(params, prepared)["xi"], {}
    for name, f in model_forecasts(params, x, prepared).items():
        z = prepared.values[name]
        error = z - expected_survey(lag(z), f, xi)
        shocks[name] = Shock(error, log_variance(name, params, prepared), survey_is_scored(name, prepared))
    return shocks


def trend_shocks(params: Params, x: Components, prepared: Prepared) -> dict[str, Shock]:
    """Random walks that start from their priors at the first presample date."""
    first = jnp.arange(prepared.dates) == 0
    shocks = {}
    for series, trend in x.trend.items():
        name = TRENDS[series]
        start = prepared.priors.marginals[name]
        spread = jnp.where(first, jnp.log(start.variance), jnp.log(params[f"sigma2_{name}"]))
        shocks[name] = Shock(trend - lag(trend) - first * start.mean, spread, prepared.live)
    return shocks


def all_shocks(params: Params, x: Components, prepared: Prepared) -> list[Shock]:
    """Every factor of the joint density of trends, gaps and surveys, given the parameters and the presample."""
    shocks = gap_shocks(params, x, prepared) | survey_shocks(params, x, prepared) | trend_shocks(params, x, prepared)
    presample = jnp.arange(prepared.dates) < PRESAMPLE
    unseen = [
        Shock(x.gap[s], jnp.log(presample_variance(s, prepared)), presample & ~prepared.observed[s])
        for s in prepared.incomplete
    ]
    return [*shocks.values(), *unseen]
