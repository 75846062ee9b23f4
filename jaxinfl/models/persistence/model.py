"""The `persistence` model behind the interface that all models share."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.inference.density import Density
from jaxinfl.inference.methods import Method, marginal_method
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Continuation, Filtered, Implementation, Posterior
from jaxinfl.models.draws import FUTURES, evenly
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import output_slack, state_bands, year_on_year
from jaxinfl.models.indicators import Indicator, Indicators, Smoothing
from jaxinfl.models.persistence import names_of, results, scenarios, structure_of, target
from jaxinfl.models.persistence.equations import reported, state_names
from jaxinfl.models.persistence.prepared import Params, Prepared, prepare_table
from jaxinfl.models.persistence.priors import default_priors, priors_in_force
from jaxinfl.models.persistence.report import SERIES, write_findings
from jaxinfl.models.persistence.structure import BOUNDS, Structure
from jaxinfl.models.persistence.system import state_space
from jaxinfl.models.values import as_arrays, zero_if_nan
from jaxinfl.priors.bounded import marginal_of
from jaxinfl.priors.draws import restricted, stratified
from jaxinfl.statespace.diffuse import diffuse_filter
from jaxinfl.statespace.predictive import Predictive, of_system


class Persistence(Implementation):
    """`params` holds a number for each parameter. The states are integrated out."""

    prepared_type, ranges = Prepared, BOUNDS
    support = "Variances must be positive, delta within (0, 1], theta within (-1, 1), and the sum of phi below 1."

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.structure = structure_of(self.variant, self.options)
        self.attributes = {"form": self.structure}
        self._settings = priors_in_force(self.structure, self.prior_changes)

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        return _log_likelihood(self._checked(params), self.prepare(data))

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        return _log_prior(self._checked(params), self._marginals, self.structure)

    def _checked(self, params: Mapping[str, Any]) -> Params:
        return as_arrays(params, names_of(self.structure))

    @cached_property
    def _marginals(self) -> dict[str, Any]:
        usual = default_priors(self.structure)
        with jax.ensure_compile_time_eval():
            return {name: marginal_of(setting, usual[name]["distribution"]) for name, setting in self._settings.items()}

    def from_table(self, table: pd.DataFrame) -> Prepared:
        return prepare_table(table, self.structure, self._marginals)

    def adopted(self, prepared: Prepared) -> Prepared:
        if (prepared.structure.series, prepared.structure.presample) != (
            self.structure.series,
            self.structure.presample,
        ):
            raise self._another_models()
        return replace(prepared, marginals=self._marginals, structure=self.structure)

    def density(self, prepared: Prepared) -> tuple[Density, Prepared]:
        return target.Marginal(), prepared

    def scored(self, prepared: Prepared) -> dict[str, Array]:
        return dict(zip(self.structure.series, prepared.y.T, strict=True))

    def predictive(self, params: Params, prepared: Prepared) -> Predictive:
        model = state_space(params, prepared)
        return of_system(model.system, prepared.y, model.start).leave_one_out()

    def starts(self, prepared: Prepared) -> list[str]:
        return [name for name in results.STARTS if name in self.structure.states]

    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Prepared, start: Mapping[str, Array]
    ) -> tuple[Prepared, dict[str, Array]]:
        return results.simulate(key, self._checked(params), prepared, start)

    def sampler(self, name: str) -> Method:
        return marginal_method(name, target.Marginal())

    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return self.structure.scored_dates(table)

    def prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
        settings, phis = self._settings, self.structure.phis
        draws = {name: stratified(setting, rng, BOUNDS.get(name)) for name, setting in settings.items()}
        draws |= restricted({phi: settings[phi] for phi in phis}, lambda *lags: sum(lags) < 1, rng)
        return self.structure.with_measures(draws)

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return results.forecast(posterior, self.structure, horizon, rng)

    def filtered(self, params: Params, prepared: Prepared) -> Filtered:
        """Not in the first dates, while some state is still diffuse."""
        model, names = state_space(params, prepared), state_names(self.structure)
        found = diffuse_filter(model.system, model.start, prepared.y).later
        return Filtered(
            found.mean, found.cov, lambda x: reported(params, dict(zip(names, x.T, strict=True)), self.structure)
        )

    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        params, cells = evenly(posterior, self.structure.parameters, FUTURES), self.observations(table)
        return Continuation(
            scenarios.history, params, self.prepare(posterior.table), cells.iloc[self.structure.presample :]
        )

    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Prepared:
        prepared = prepare_table(table, self.structure, self._marginals)
        spare = len(seen) + 1 - self.structure.presample - len(prepared.y)  # one more, for `_log_predictive` to fill
        return replace(prepared, y=jnp.asarray(np.pad(prepared.y, ((0, spare), (0, 0)), constant_values=np.nan)))

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[list(self.structure.series)]

    def log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """With the states integrated out, it is a ratio of likelihoods."""
        cells, prepared = row[list(self.structure.series)], posterior.padded
        longer = replace(
            prepared, y=prepared.y.at[len(posterior.table) - self.structure.presample].set(cells.to_numpy(float))
        )
        params = {name: posterior.draws[name] for name in self.structure.parameters}
        gain = np.asarray(_log_likelihoods(params, longer) - _log_likelihoods(params, prepared))
        return {name: gain / cells.count() for name in cells.dropna().index}

    def analysis(self, posterior: Posterior, target: Aim) -> Analysis:
        responses, lives = results.responses_and_half_lives(posterior, self.structure)
        return Analysis(
            {"impulse_responses": responses.reset_index(), "half_lives": lives.reset_index()}, (responses, lives)
        )

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, self.prepare(posterior.table), analysis, self.variant, target)

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators:
        others = {"persistence": Indicator("Weight of past inflation", "share", state_bands(posterior, "sum_phi"))}
        if self.structure.multivariate:
            others["slack"] = output_slack(posterior)
        return Indicators(
            "The implicit target",
            posterior.draws["target"],
            "inflation",
            year_on_year(posterior),
            others,
            state="target",
        )

    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.observations(table).loc[: self.dates(table)[-1]].rename(columns=SERIES)

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        return Smoothing(scenarios.smoothed, evenly(earlier, self.structure.parameters, count), self.prepare(table))


@jax.jit
def _log_likelihood(params: Params, prepared: Prepared) -> Array:
    return zero_if_nan(target.log_likelihood(params, prepared))


@jax.jit
def _log_likelihoods(draws: Mapping[str, np.ndarray], prepared: Prepared) -> Array:
    return jax.lax.map(lambda params: _log_likelihood(params, prepared), draws)


@partial(jax.jit, static_argnums=2)
def _log_prior(params: Params, marginals: dict[str, Any], structure: Structure) -> Array:
    value = target.log_prior(params, marginals, structure)
    return jnp.where(target.in_support(params, structure) & ~jnp.isnan(value), value, -jnp.inf)
