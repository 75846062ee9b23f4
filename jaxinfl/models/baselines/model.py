"""`ucsv` and `random-walk` behind the interface that all models share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray
from scipy import stats

from jaxinfl.data import TableSpec, build_table
from jaxinfl.errors import InputError
from jaxinfl.inference.bounded import law_of
from jaxinfl.inference.marginal import Paths
from jaxinfl.inference.sampler import Sampler
from jaxinfl.inference.walks import padded
from jaxinfl.models.base import Model, Names, Posterior, PriorSettings
from jaxinfl.models.baselines import density
from jaxinfl.models.baselines.brief import write_brief
from jaxinfl.models.baselines.density import Params, Problem
from jaxinfl.models.baselines.priors import PATHS, names, priors_in_force
from jaxinfl.models.brief import Brief
from jaxinfl.models.prior_settings import is_variance
from jaxinfl.models.sections import FAN_QUARTERS, with_year_on_year
from jaxinfl.models.values import as_arrays, as_key


@dataclass(frozen=True, eq=False)
class Baseline(Model):
    """`params` holds the variances and, for `ucsv`, the two paths of log variances. One number is a flat path."""

    variant: str
    prior_changes: PriorSettings
    _table_spec: TableSpec

    _support = "Variances must be positive, and within their priors' bounds."

    @property
    def _ucsv(self) -> bool:
        return self.variant == "ucsv"

    def prepare(self, data: Any) -> Problem:
        if isinstance(data, Problem):
            return data
        y = build_table(self._table_spec, data)["inflation"]
        return self._problem(y.loc[: y.last_valid_index()])

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        problem = self.prepare(data)
        return _log_likelihood(self._checked(params, len(problem.y)), problem)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        if data is None:
            return _log_prior(self._checked(params, None), self._laws(), self._ucsv)
        problem = self.prepare(data)
        return _log_prior(self._checked(params, len(problem.y)), problem.laws, self._ucsv)

    def simulate(self, params: Mapping[str, Any], data: Any, seed: Any = 0) -> Any:
        problem = self.prepare(data)
        simulated = simulate(as_key(seed), self._checked(params, len(problem.y)), problem)
        if data is problem:
            return simulated
        dates = build_table(self._table_spec, data).index[: len(problem.y)]
        return pd.DataFrame({"inflation": np.where(problem.observed, simulated.y, np.nan)}, dates)

    def _problem(self, y: pd.Series) -> Problem:
        return Problem(jnp.asarray(y.fillna(0).to_numpy()), jnp.asarray(y.notna().to_numpy()), self._laws(), self._ucsv)

    def _laws(self) -> dict[str, Any]:
        usual = {True: "inverse-gamma-variance", False: "normal"}
        return {name: law_of(setting, usual[is_variance(name)]) for name, setting in self._priors(None).items()}

    def _checked(self, params: Mapping[str, Any], periods: int | None) -> Params:
        variances, paths = names(self._ucsv)
        values = as_arrays(params, Names(variances + paths, paths=paths))
        periods = periods or max(value.size for value in values.values())
        if paths and periods == 1:
            raise InputError("Every path is a single number, so the sample's length is unknown. Pass the data too.")
        shapes = {name: (periods,) if name in paths else () for name in values}
        for name in (name for name, value in values.items() if value.shape not in ((), shapes[name])):
            raise InputError(f"{name} has {values[name].size} values. Give one{f', or {periods}' * (name in paths)}.")
        return {name: jnp.broadcast_to(value, shapes[name]) for name, value in values.items()}

    def _sampler(self, name: str) -> Sampler:
        return Paths(density.Marginal())

    def _dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return table.loc[: table["inflation"].last_valid_index()].index[self._table_spec.presample :]

    def _priors(self, table: pd.DataFrame | None) -> PriorSettings:
        return priors_in_force(self._ucsv, self.prior_changes)

    def _forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        level, steps, noise = self._ahead(posterior, horizon, rng)
        trend = level + np.cumsum(rng.normal(0, np.sqrt(steps)), 1)
        paths = {"inflation": rng.normal(trend, np.sqrt(noise))} | ({"trend_inflation": trend} if self._ucsv else {})
        return with_year_on_year(paths, posterior.draws["inflation"])

    def _ahead(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """The last level, and the variances of its future steps and of the noise around it, as (draw, step)."""
        draws = posterior.draws
        if not self._ucsv:
            return draws["inflation"][:, -1:], np.outer(draws["sigma2_pi"], np.ones(horizon)), np.zeros(1)
        shape = len(draws["inflation"]), horizon
        noise, steps = (
            np.exp(draws[name][:, -1:] + np.sqrt(draws[f"sigma2_{name}"])[:, None] * rng.normal(size=shape).cumsum(1))
            for name in PATHS
        )
        return draws["trend_inflation"][:, -1:], steps, noise

    def _until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Problem:
        problem = self._problem(table["inflation"].reindex(seen.index))
        return replace(problem, padding=padded(len(table), len(seen)))

    def _observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def _log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        level, steps, noise = self._ahead(posterior, 1, rng)
        law = stats.norm(level, np.sqrt(steps + noise))
        return {name: law.logpdf(value)[:, 0] for name, value in row[["inflation"]].dropna().items()}

    def _brief(self, posterior: Posterior, target: float) -> Brief:
        return write_brief(posterior, self._forecast(posterior, FAN_QUARTERS, np.random.default_rng(0)), target)


@jax.jit
def simulate(key: PRNGKeyArray, params: Params, problem: Problem) -> Problem:
    steps, noise = jax.random.normal(key, (2, len(problem.y)))
    if problem.ucsv:
        start = problem.laws["trend_inflation"]
        variances = jnp.exp(params["h_epsilon"]).at[0].set(start.variance)
        y = start.mean + jnp.cumsum(jnp.sqrt(variances) * steps) + jnp.exp(params["h_eta"] / 2) * noise
    else:
        first = jnp.where(problem.observed[0], problem.y[0], density.UNSEEN_START**0.5 * steps[0])
        y = first + jnp.sqrt(params["sigma2_pi"]) * jnp.cumsum(steps.at[0].set(0))
    return replace(problem, y=jnp.where(problem.observed, y, 0))


@jax.jit
def _log_likelihood(params: Params, problem: Problem) -> Array:
    value = density.log_likelihood(params, problem)
    return jnp.where(jnp.isnan(value), -jnp.inf, value)


@partial(jax.jit, static_argnums=2)
def _log_prior(params: Params, laws: dict[str, Any], ucsv: bool) -> Array:
    value = density.log_prior(params, laws, ucsv)
    return jnp.where(jnp.isnan(value), -jnp.inf, value)
