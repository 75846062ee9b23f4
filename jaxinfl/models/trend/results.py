"""Running the model forwards: over the sample given the parameters, and beyond it from the posterior."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray
from scipy import stats

from jaxinfl.models.base import Posterior
from jaxinfl.models.findings.sections import with_year_on_year
from jaxinfl.models.trend.equations import (
    Components,
    coefficient_paths,
    log_variance,
    model_forecasts,
    next_gaps,
    presample_variance,
    scored,
    survey_is_scored,
    survey_path,
)
from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.structure import BOUNDS, GAPS, TRENDS, Structure


def simulate(key: PRNGKeyArray, params: Params, prepared: Prepared) -> tuple[Prepared, Components]:
    """New values for the scored cells, and the trends and gaps behind them. Other cells keep theirs."""
    structure, marginals = prepared.structure, prepared.priors.marginals
    names = (*structure.trends, *structure.series, *structure.surveys)
    noise = dict(zip(names, jax.random.normal(key, (len(names), prepared.dates)), strict=True))
    shocks = {
        name: noise[name] * jnp.exp(log_variance(name, params, prepared) / 2)
        for name in structure.series + structure.surveys
    }
    coefficients = coefficient_paths(params, prepared)

    trends, presample = {}, {}
    for series, name in zip(structure.series, structure.trends, strict=True):
        variance = jnp.where(jnp.arange(prepared.dates) == 0, marginals[name].variance, params[f"sigma2_{name}"])
        trends[series] = marginals[name].mean + jnp.cumsum(jnp.sqrt(variance) * noise[name])
        unseen = presample_variance(series, prepared) ** 0.5 * noise[series]
        presample[series] = jnp.where(prepared.observed[series], prepared.values[series] - trends[series], unseen)

    def gap_step(lags: tuple[dict, dict], inputs: tuple) -> tuple[tuple, dict]:
        is_scored, given, coefficients, shocks = inputs
        gaps = next_gaps(*lags, params | coefficients, shocks, structure)
        gaps = {name: jnp.where(is_scored, gaps[name], given[name]) for name in gaps}
        return (gaps, lags[0]), gaps

    zeros = dict.fromkeys(structure.series, jnp.zeros(()))
    _, gaps = jax.lax.scan(gap_step, (zeros, zeros), (scored(prepared), presample, coefficients, shocks))
    x = Components(trends, gaps)
    values = {
        name: jnp.where(scored(prepared) & prepared.observed[name], trends[name] + gaps[name], prepared.values[name])
        for name in structure.series
    }
    for i, name in enumerate(structure.series):
        if (unfinished := prepared.noise(name)) is not None:
            error = jnp.sqrt(unfinished) * jax.random.normal(jax.random.fold_in(key, i), unfinished.shape)
            values[name] = jnp.where(unfinished > 0, trends[name] + gaps[name] + error, values[name])
    for name, f in model_forecasts(params, x, prepared).items():
        drawn = survey_is_scored(name, prepared)
        values[name] = survey_path(prepared.values[name], drawn, f, coefficients["xi"], shocks[name])
    return replace(prepared, values=prepared.values | values), x


def forecast(
    posterior: Posterior, structure: Structure, tail_degrees: float | None, horizon: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """One future for each draw. Trends, coefficients and volatilities go on drifting."""
    draws = posterior.draws
    now = {name: x[:, -1] if x.ndim == 2 else x for name, x in draws.items()}
    count = len(now["sigma2_u"])
    last, before = ({name: draws[GAPS[name]][:, -lags] for name in structure.series} for lags in (1, 2))
    steps = []
    for _ in range(horizon):
        now = drifted(now, structure, rng)
        shocks = {
            name: dist.rvs(count, rng)
            for name, dist in shock_distributions(now, structure.series, structure, tail_degrees).items()
        }
        last, before = next_gaps(last, before, now, shocks, structure), last
        levels = {name: now[TRENDS[name]] + last[name] for name in structure.series}
        steps.append(levels | {"trend_inflation": now["trend_inflation"]})
    paths = {name: np.stack([step[name] for step in steps], 1) for name in steps[0]}
    return with_year_on_year(paths, inflation_of(posterior))


def drifted(now: dict[str, np.ndarray], structure: Structure, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The draws of a date, with each random walk a step further."""
    stepped = dict(now)
    for name in structure.trends + structure.walks:
        sd = np.sqrt(now[f"sigma2_{name}"])
        if name in BOUNDS:
            low, high = ((bound - now[name]) / sd for bound in BOUNDS[name])
            stepped[name] = stats.truncnorm.rvs(low, high, now[name], sd, random_state=rng)
        else:
            stepped[name] = rng.normal(now[name], sd)
    return stepped


def shock_distributions(
    now: dict[str, np.ndarray], equations: tuple[str, ...], structure: Structure, degrees: float | None
) -> dict:
    """As SciPy's distributions."""
    marginals = {}
    for name in equations:
        volatile = name in structure.volatilities
        sd = np.sqrt(np.exp(now[structure.volatilities[name]]) if volatile else now[structure.shock_variances[name]])
        marginals[name] = stats.t(degrees, scale=sd) if degrees else stats.norm(scale=sd)
    return marginals


def inflation_of(posterior: Posterior) -> np.ndarray:
    """Draws of inflation, which differ only where it is missing."""
    return posterior.draws["trend_inflation"] + posterior.draws["inflation_gap"]
