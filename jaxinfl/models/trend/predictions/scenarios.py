"""A run's draws on a longer table: forecasts given some of its cells, and the means that news moves."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.trend.equations import Components, coefficient_paths, log_variance, model_forecasts, survey_path
from jaxinfl.models.trend.likelihood import draw_components
from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.results import drifted
from jaxinfl.models.trend.structure import PRESAMPLE, Structure
from jaxinfl.models.trend.system import components_of, state_space
from jaxinfl.statespace.smoother import kalman_smoother

UNFINISHED = ("inflation", "unemployment")  # the first of the series


def continued(
    posterior: Posterior, structure: Structure, degrees: float | None, steps: int, count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draws of the parameters, with each path so many steps longer by its own law."""
    draws = evenly(posterior, structure.scalars + structure.paths + structure.trends, count)
    now = {name: x[:, -1] if x.ndim == 2 else x for name, x in draws.items()}
    for _ in range(steps):
        now = drifted(now, structure, rng)
        if degrees:
            now |= {name: degrees / rng.chisquare(degrees, count) for name in structure.tail_scales.values()}
        draws |= {name: np.column_stack([draws[name], now[name]]) for name in structure.paths}
    return {name: draws[name] for name in structure.scalars + structure.paths}


def history(
    key: PRNGKeyArray, params: Params, cells: Float[Array, "date series"], prepared: Prepared
) -> tuple[dict[str, Array], Array]:
    prepared, (key, error_key) = _with_cells(prepared, cells), jax.random.split(key)
    structure, x = prepared.structure, draw_components(key, params, prepared)
    noise = jax.random.normal(error_key, (len(structure.surveys), prepared.dates))
    errors = [
        z * jnp.exp(log_variance(name, params, prepared) / 2) for name, z in zip(structure.surveys, noise, strict=True)
    ]
    filled = _filled(params, x, prepared, errors)
    return dict(zip(structure.series, filled.T, strict=False)) | {"trend_inflation": x.trend["inflation"]}, filled


def smoothed(params: Params, cells: Float[Array, "date series"], prepared: Prepared) -> tuple[Array, Array]:
    """The last of the `cells` are the partial values of `UNFINISHED`."""
    structure, (cells, partial) = prepared.structure, jnp.split(cells, [cells.shape[1] - len(UNFINISHED)], axis=1)
    values = dict(prepared.values)
    for name, column in zip(UNFINISHED, partial.T, strict=True):
        if f"{name}_noise" in values:
            values |= {name: jnp.nan_to_num(column), f"{name}_noise": values[f"{name}_noise"] * ~jnp.isnan(column)}
    prepared = _with_cells(replace(prepared, values=values), cells)
    x = components_of(kalman_smoother(*state_space(params, prepared)).mean, structure)
    filled = _filled(params, x, prepared, [jnp.zeros(prepared.dates)] * len(structure.surveys))
    return jnp.asarray(x.trend["inflation"])[PRESAMPLE:], jnp.hstack([filled, filled[:, : len(UNFINISHED)]])


def _with_cells(prepared: Prepared, cells: Float[Array, "date series"]) -> Prepared:
    """A missing cell keeps its value, which counts only if it is a partial one."""
    columns = dict(zip(prepared.structure.series + prepared.structure.surveys, cells.T, strict=True))
    values = {name: jnp.where(jnp.isnan(x), prepared.values[name], x) for name, x in columns.items()}
    return replace(
        prepared, values=prepared.values | values, observed={name: ~jnp.isnan(x) for name, x in columns.items()}
    )


def _filled(params: Params, x: Components, prepared: Prepared, errors: list[Array]) -> Float[Array, "date series"]:
    xi, forecasts = coefficient_paths(params, prepared)["xi"], model_forecasts(params, x, prepared)
    columns = [x.trend[name] + x.gap[name] for name in prepared.structure.series]
    for name, error in zip(prepared.structure.surveys, errors, strict=True):
        columns.append(survey_path(prepared.values[name], ~prepared.observed[name], forecasts[name], xi, error))
    return jnp.column_stack(columns)
