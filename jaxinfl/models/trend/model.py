"""The `trend` model behind the interface that all models share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.data import build_table
from jaxinfl.data.recipes.trend import TREND
from jaxinfl.inference.prior_draws import restricted, stratified
from jaxinfl.inference.priors import is_stationary
from jaxinfl.inference.sampler import Sampler
from jaxinfl.models.base import Model, Posterior, PriorSettings
from jaxinfl.models.brief import Brief
from jaxinfl.models.gauges import Gauge, Gauges, Smoothing
from jaxinfl.models.sections import state_bands, year_on_year
from jaxinfl.models.trend import density, later, simulate
from jaxinfl.models.trend.brief import SERIES, write_brief
from jaxinfl.models.trend.form import BOUNDS, PRESAMPLE, SURVEY_STEPS, Form
from jaxinfl.models.trend.paper import Paper
from jaxinfl.models.trend.parameters import checked
from jaxinfl.models.trend.predictive import log_predictive
from jaxinfl.models.trend.priors import priors_in_force
from jaxinfl.models.trend.problem import Params, Priors, Problem, columns_of, make_priors, make_problem, with_padding
from jaxinfl.models.trend.sample import form_for, make_form, scored_dates
from jaxinfl.models.trend.tails import prior_scales
from jaxinfl.models.trend.tuned import Tuned
from jaxinfl.models.values import as_key


@dataclass(frozen=True, eq=False)
class Trend(Model):
    """`params` holds the constants, and the coefficient and volatility paths. The trends are integrated out."""

    variant: str
    prior_changes: PriorSettings
    tail_degrees: float | None

    _support = "Variances must be positive, rho and xi within 0 to 1, lambda within -1 to 0, and each AR(2) stationary."

    def prepare(self, data: Any) -> Problem:
        if isinstance(data, Problem):
            return data
        table = build_table(TREND, data)
        return make_problem(table, self._form(table), make_priors(self._priors(table), self.tail_degrees))

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        problem = self.prepare(data)
        return _log_likelihood(_likelihood_parameters(params, problem), problem)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        if data is not None:
            problem = self.prepare(data)
            return _log_prior(checked(params, problem.form, problem.dates - PRESAMPLE), problem.priors, problem.form)
        surveys = tuple(name for name in SURVEY_STEPS if f"sigma2_{name}" in params)
        form = make_form(self.variant, surveys, "rho_m1" in params, bool(self.tail_degrees))
        priors = make_priors(priors_in_force(form, None, self.prior_changes), self.tail_degrees)
        return _log_prior(checked(params, form, None), priors, form)

    def simulate(self, params: Mapping[str, Any], data: Any, seed: Any = 0) -> Any:
        key = as_key(seed)
        problem = self.prepare(data)
        if problem.form.fat_tails:
            key, scale_key = jax.random.split(key)
            params = prior_scales(scale_key, problem) | dict(params)
        simulated, _ = _simulate(key, _likelihood_parameters(params, problem), problem)
        if data is problem:
            return simulated
        table = build_table(TREND, data)
        table.attrs = {}
        for name, values in simulated.values.items():
            dates = table.index[: problem.dates] + int(name in problem.form.surveys)
            table.update(pd.Series(np.where(problem.observed[name], values, np.nan), dates, name=name))
        return table

    def _form(self, table: pd.DataFrame) -> Form:
        return form_for(table, self.variant, bool(self.tail_degrees))

    def _sampler(self, name: str) -> Sampler:
        return Paper() if name == "paper" else Tuned()

    def _dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return scored_dates(table)

    def _priors(self, table: pd.DataFrame) -> PriorSettings:
        return priors_in_force(self._form(table), table, self.prior_changes)

    def _prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
        form, settings = self._form(table), self._priors(table)
        draws = {name: stratified(settings[name], rng, BOUNDS.get(name)) for name in form.scalars}
        for pair in form.autoregressions.values():
            draws |= restricted({name: settings[name] for name in pair}, is_stationary, rng)
        return draws

    def _forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return simulate.forecast(posterior, self._form(posterior.table), self.tail_degrees, horizon, rng)

    def _forecast_given(
        self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        return later.forecast_given(posterior, table, self.prepare(posterior.table), rng)

    def _until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Problem:
        priors = make_priors(self._priors(table), self.tail_degrees)
        problem = make_problem(table, self._form(table), priors, len(table.loc[:origin]) - PRESAMPLE)
        return problem if sampler == "paper" else with_padding(problem, seen)

    def _observations(self, table: pd.DataFrame) -> pd.DataFrame:
        form = self._form(table)
        return table[[*form.series, *form.surveys]]

    def _log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return log_predictive(posterior, row, self._form(posterior.table), self.tail_degrees, rng)

    def _brief(self, posterior: Posterior, target: float) -> Brief:
        return write_brief(posterior, self.prepare(posterior.table), self.variant, target)

    def _gauges(self, posterior: Posterior, target: float) -> Gauges:
        slack, rho = (state_bands(posterior, name) for name in ("unemployment_gap", "rho"))
        others = [
            Gauge("slack", "Unemployment less its natural rate", "points", slack),
            Gauge("persistence", "Share of inflation's gap that lasts a quarter", "share", rho),
        ]
        return Gauges(
            "Trend inflation", posterior.draws["trend_inflation"], "inflation", year_on_year(posterior), others
        )

    def _cells(self, table: pd.DataFrame) -> pd.DataFrame:
        return columns_of(table, self._form(table)).loc[: self._dates(table)[-1]].rename(columns=SERIES)

    def _smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        problem, steps = self.prepare(table), len(self._dates(table)) - len(earlier.dates)
        params = later.continued(earlier, problem.form, self.tail_degrees, steps, count, np.random.default_rng(0))
        return Smoothing(later.smoothed, params, problem)


def _likelihood_parameters(params: Mapping[str, Any], problem: Problem) -> Params:
    unused = [f"sigma2_{name}" for name in problem.form.walks]
    return checked(params, problem.form, problem.dates - PRESAMPLE, unused)


_simulate = jax.jit(simulate.simulate)


@jax.jit
def _log_likelihood(params: Params, problem: Problem) -> Array:
    value = density.log_likelihood(params, problem)
    return jnp.where(jnp.isnan(value), -jnp.inf, value)  # a variance that is not positive


@partial(jax.jit, static_argnums=2)
def _log_prior(params: Params, priors: Priors, form: Form) -> Array:
    value = density.log_prior(params, priors, form)
    return jnp.where(density.in_support(params, form) & ~jnp.isnan(value), value, -jnp.inf)
