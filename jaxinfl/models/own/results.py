"""A state-space model run forwards: forecasts, the density of the next date, and simulated data."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import FUTURES, evenly
from jaxinfl.models.findings.sections import with_year_on_year
from jaxinfl.models.own.target import Params, Prepared, draw_history, named, state_space, system_of
from jaxinfl.statespace.filter import kalman_filter
from jaxinfl.statespace.linalg import matvec


def forecast(posterior: Posterior, prepared: Prepared, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """One future for each draw."""
    model, (params, last) = prepared.definition, _continued(posterior, prepared, horizon, rng)
    noise = [rng.normal(size=(len(last), horizon, len(names))) for names in (model.states, model.observed)]
    series, states = over_draws(_future, (params, last, *noise), prepared)
    paths = {name: series[..., i] for i, name in enumerate(model.observed)}
    paths |= {name: states[..., i] for i, name in enumerate(model.states) if name not in paths}
    return with_year_on_year(paths, inflation_of(posterior)) if model.has_inflation else paths


def inflation_of(posterior: Posterior) -> np.ndarray:
    """As observed, and drawn where it is missing."""
    observed = posterior.table["inflation"].reindex(posterior.dates).to_numpy()
    return np.where(np.isnan(observed), posterior.draws["inflation"], observed)


def log_next(posterior: Posterior, prepared: Prepared, cells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The log density of the next date's cells, given each draw's last state and a step of its walks."""
    return over_draws(_log_next, _continued(posterior, prepared, 1, rng), cells, prepared)


def continued(
    posterior: Posterior, prepared: Prepared, horizon: int, rng: np.random.Generator, count: int = FUTURES
) -> dict[str, np.ndarray]:
    """Draws of the parameters, with each path so many dates longer."""
    model, names = prepared.definition, prepared.prior.names
    draws = evenly(posterior, [*names, *model.paths, *model.states], count)
    params = _continued(replace(posterior, draws=draws), prepared, horizon, rng)[0]
    return params | {name: np.hstack([draws[name], params[name]]) for name in model.paths}


def history(
    key: PRNGKeyArray, params: Params, y: Float[Array, "date series"], prepared: Prepared
) -> tuple[Params, Array]:
    """A partial value counts until its cell is given."""
    noise = None if prepared.noise is None else prepared.noise * jnp.isnan(y)
    prepared = replace(prepared, y=jnp.where(jnp.isnan(y), prepared.y, y), noise=noise)
    model, (series, states) = prepared.definition, draw_history(key, system_of(params, prepared), prepared.y, noise)
    return dict(zip(model.states, states.T, strict=True)) | dict(zip(model.observed, series.T, strict=True)), series


def _continued(
    posterior: Posterior, prepared: Prepared, horizon: int, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The parameters, with the walks over so many further dates; and the last states."""
    draws = posterior.draws
    params = {name: draws[name] for name in prepared.prior.names}
    for name, variance in prepared.definition.walks.items():
        steps = rng.normal(size=(len(draws[name]), horizon)).cumsum(1)
        params[name] = draws[name][:, -1:] + np.sqrt(draws[variance])[:, None] * steps
    for name, degrees in prepared.definition.tails.items():
        params[name] = degrees / rng.chisquare(degrees, (len(draws[name]), horizon))
    return params, np.column_stack([draws[name][:, -1] for name in prepared.definition.states])


def _future(params: Params, last: Array, shocks: Array, errors: Array, prepared: Prepared) -> tuple[Array, Array]:
    system = state_space(params, prepared.definition, len(shocks) + 1)
    values, vectors = jnp.linalg.eigh(system.state_cov[:-1])  # which may be singular
    moves = system.state_intercept[:-1] + matvec(vectors, jnp.sqrt(jnp.maximum(values, 0)) * shocks)
    states = jax.lax.scan(lambda x, date: (date[0] @ x + date[1],) * 2, last, (system.transition[:-1], moves))[1]
    return system.obs_intercept[1:] + matvec(system.design[1:], states) + jnp.sqrt(system.obs_var[1:]) * errors, states


def _log_next(params: Params, last: Array, cells: Float[Array, "series"], prepared: Prepared) -> Array:
    system = state_space(params, prepared.definition, 2)._replace(initial_mean=last, initial_cov=jnp.diag(0 * last))
    return kalman_filter(system, jnp.stack([jnp.nan * cells, cells])).log_likelihood


@jax.jit
def simulate(key: PRNGKeyArray, params: Params, prepared: Prepared, start: Params) -> tuple[Prepared, Params]:
    """Given the presample."""
    model, system = prepared.definition, system_of(params, prepared)
    free, presample = np.array([name not in start for name in model.states]), slice(model.presample)
    first = jnp.stack([start.get(name, x) for name, x in zip(model.states, system.initial_mean, strict=True)])
    system = system._replace(initial_mean=first, initial_cov=system.initial_cov * np.outer(free, free))
    y, states = draw_history(key, system, (jnp.nan * prepared.y).at[presample].set(prepared.y[presample]))
    paths = named(y, states, model) | {name: params[name] for name in model.paths}
    return replace(prepared, y=jnp.where(jnp.isnan(prepared.y), jnp.nan, y)), paths
