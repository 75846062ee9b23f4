"""The factors given the data, and the measures of them that every run records."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.inference.programs import program
from jaxinfl.models.anchoring import fourier
from jaxinfl.models.anchoring.equations import Affine
from jaxinfl.models.anchoring.fourier import States
from jaxinfl.models.anchoring.likelihood import Prepared, offsets, state_space
from jaxinfl.models.anchoring.structure import ANCHOR, MEASURES, PERIODS, Structure
from jaxinfl.models.anchoring.surveys import Survey
from jaxinfl.statespace.floored import as_system
from jaxinfl.statespace.linalg import matvec
from jaxinfl.statespace.simulation import simulation_smoother
from jaxinfl.statespace.smoother import Smoothed, kalman_smoother
from jaxinfl.statespace.system import System

_MONTHS = 120  # weights are padded to a multiple of this, so that most horizons share one compilation


def period_weights(structure: Structure, area: str, horizon: int, tenor: int) -> Float[np.ndarray, "month area"]:
    return weights_of(structure, Survey(area, horizon, tenor), 1)


def weights_of(structure: Structure, survey: Survey, month: int) -> Float[np.ndarray, "month area"]:
    """Of what is still to come of its question, in that calendar month."""
    horizon = max(asked := survey.weights(month))
    weights = np.zeros((horizon + -horizon % _MONTHS, len(structure.areas)))
    for ahead in (ahead for ahead in asked if ahead > 0):
        weights[ahead - 1, structure.areas.index(survey.area)] = asked[ahead]
    return weights


@program()
def smoothed(params: Mapping[str, Array], prepared: Prepared) -> Smoothed:
    """With the filter's variances and floors. The smoothed volatility factors are floored too."""
    dynamics, first, cells = state_space(params, prepared)
    system, lifts = as_system(dynamics, first, cells)
    mean, cov = kalman_smoother(system, cells.y)
    return Smoothed(dynamics.floored(mean + lifts), cov)


def drawn(key: PRNGKeyArray, params: Mapping[str, Array], prepared: Prepared) -> States:
    """A draw from the normal distribution whose moments `smoothed` gives, floored likewise."""
    dynamics, first, cells = state_space(params, prepared)
    system, lifts = as_system(dynamics, first, cells)
    return dynamics.floored(simulation_smoother(key, system, cells.y) + lifts)


def history(
    key: PRNGKeyArray, params: Mapping[str, Array], y: Float[Array, "date column"], prepared: Prepared
) -> tuple[dict[str, Array], Array]:
    """Inflation and every cell, given those of `y`, with the filter's normal approximation."""
    prepared, (key, error_key) = replace(prepared, data=prepared.data._replace(y=y)), jax.random.split(key)
    cells, structure = state_space(params, prepared)[2], prepared.structure
    fitted = cells.intercepts[cells.rows] + matvec(cells.design[cells.rows], drawn(key, params, prepared))
    errors = offsets(params, structure) + jnp.sqrt(cells.noise) * jax.random.normal(error_key, y.shape)
    filled = jnp.where(jnp.isnan(y), fitted + errors, y)
    return {f"inflation_{area}": filled[:, i] for i, area in enumerate(structure.areas)}, filled


def linearised(params: Mapping[str, Array], prepared: Prepared) -> tuple[System, Float[Array, "date column"]]:
    """The linear Gaussian system that has the same filter, and its observations."""
    dynamics, first, cells = state_space(params, prepared)
    return as_system(dynamics, first, cells)[0], cells.y


def measures(model: Affine, states: States, structure: Structure) -> Float[Array, "date name"]:
    """The columns are `structure.states`."""
    periods = [period_weights(structure, area, *PERIODS[name]) for name in ("1y", "5y5y") for area in structure.areas]
    points = np.repeat([(-np.inf, 0.0), ANCHOR], len(structure.areas), 0).clip(-1e3)

    def one(inputs: tuple[Array, Array]) -> tuple[Array, Array, Array]:
        weights, points = inputs
        mean, variance = fourier.mean_and_variance(model, states, weights)
        cdf = fourier.distribution(model, states, weights, points)[:, 0]
        return mean[:, 0], variance[:, 0], jnp.maximum(cdf[:, 1] - cdf[:, 0], 0)

    columns = jnp.concatenate(jax.lax.map(one, (np.stack(periods), points)))
    assert len(columns) == len(MEASURES) * len(structure.areas)
    return jnp.hstack([columns.T, states])


def delta_method(function: Callable[[States], Array], states: Smoothed) -> tuple[Array, Array]:
    """The value and standard error of a function that takes each date's state on its own (the paper's footnote 25)."""

    def along(unit: Array) -> tuple[Array, Array]:
        return jax.jvp(function, (states.mean,), (jnp.broadcast_to(unit, states.mean.shape),))

    value, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(states.mean.shape[1]))
    return value, jnp.sqrt(jnp.maximum(jnp.einsum("it...,tij,jt...->t...", slopes, states.cov, slopes), 0))
