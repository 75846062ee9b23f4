"""The `trend` model behind the interface that all models share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Sampler
from jaxinfl.inference.density import Density
from jaxinfl.inference.methods import path_method
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Continuation, Filtered, Implementation, Posterior
from jaxinfl.models.draws import FUTURES
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import state_bands, year_on_year
from jaxinfl.models.indicators import Indicator, Indicators, Smoothing
from jaxinfl.models.spec import Names
from jaxinfl.models.trend import likelihood, results
from jaxinfl.models.trend.equations import coefficient_paths
from jaxinfl.models.trend.glossary import SERIES, labels
from jaxinfl.models.trend.horizons import declared
from jaxinfl.models.trend.predictions import scenarios
from jaxinfl.models.trend.predictions.predictive import log_predictive
from jaxinfl.models.trend.prepared import (
    Centred,
    Params,
    Prepared,
    Priors,
    columns_of,
    make_priors,
    prepare_table,
    with_padding,
)
from jaxinfl.models.trend.priors import CENTRED, default_priors, priors_in_force
from jaxinfl.models.trend.report import write_findings
from jaxinfl.models.trend.sample import make_structure, scored_dates, structure_for
from jaxinfl.models.trend.sampling.gibbs import Paper
from jaxinfl.models.trend.sampling.record import record
from jaxinfl.models.trend.sampling.tails import prior_scales
from jaxinfl.models.trend.sampling.tuned import Tuned
from jaxinfl.models.trend.structure import BOUNDS, EVERY_PARAMETER, GAPS, PRESAMPLE, TRENDS, Structure
from jaxinfl.models.trend.system import state_space
from jaxinfl.models.trend.target import Marginal
from jaxinfl.models.values import as_paths, zero_if_nan
from jaxinfl.priors.distributions import Normal, is_stationary
from jaxinfl.priors.draws import restricted, stratified
from jaxinfl.priors.walks import draw_walk
from jaxinfl.statespace.filter import kalman_filter
from jaxinfl.statespace.predictive import Predictive, of_system


class Trend(Implementation):
    """`params` holds the constants, and the coefficient and volatility paths. The trends are integrated out."""

    prepared_type = Prepared
    ranges = BOUNDS | {f"rho_{gap}{lag}": (lag - 3.0, 3.0 - lag) for gap in "um" for lag in (1, 2)}
    hindsight = "the parameters, and the paths of the coefficients and volatilities"
    support = "Variances must be positive, rho and xi within 0 to 1, lambda within -1 to 0, and each AR(2) stationary."

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.tail_degrees: float | None = self.options.get("fat_tails")
        self.attributes = {"tail_degrees": self.tail_degrees}
        self._uncentred: dict[Structure, Priors] = {}
        self._surveys = tuple(declared(self.options))
        changed = tuple(x for x in self._surveys if self.prior_changes.keys() & {f"sigma2_{x}", f"bias_{x}"})
        fullest = make_structure(self.variant, changed or self._surveys, True, self.options)
        priors_in_force(fullest, None, self.prior_changes)  # to refuse now

    def prepare(self, data: Any) -> Prepared:
        if isinstance(data, Prepared):
            return self.adopted(data)
        prepared = self.from_table(table := self.checked_table(data))
        defaults = default_priors(prepared.structure, table)
        centres = {name: jnp.asarray(np.float64(defaults[name]["mean"])) for name in CENTRED.values()}
        return Centred(**vars(prepared), centres=centres)

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        prepared = self.prepare(data)
        return _log_likelihood(_likelihood_parameters(params, prepared), prepared)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        if data is not None:
            prepared = self.prepare(data)
            return _log_prior(
                _checked(params, prepared.structure, prepared.dates - PRESAMPLE), prepared.priors, prepared.structure
            )
        surveys = tuple(name for name in self._surveys if f"sigma2_{name}" in params)
        structure = make_structure(self.variant, surveys, "rho_m1" in params, self.options)
        return _log_prior(_checked(params, structure, None), self._without_data(structure), structure)

    def _without_data(self, structure: Structure) -> Priors:
        if structure not in self._uncentred:
            with jax.ensure_compile_time_eval():
                self._uncentred[structure] = make_priors(
                    priors_in_force(structure, None, self.prior_changes), self.tail_degrees
                )
        return self._uncentred[structure]

    def from_table(self, table: pd.DataFrame) -> Prepared:
        return self._prepared(table, table, None)

    def _prepared(self, own: pd.DataFrame, table: pd.DataFrame, periods: int | None) -> Prepared:
        """A `table` with the structure and the priors of the run's `own`."""
        priors = make_priors(self.priors(own), self.tail_degrees)
        return prepare_table(table, self._structure(own), priors, self.options, periods)

    def adopted(self, prepared: Prepared) -> Prepared:
        theirs = prepared.structure
        if not set(theirs.surveys) <= set(self._surveys):
            raise self._another_models()
        structure = make_structure(self.variant, theirs.surveys, theirs.imports, self.options)
        if (structure.surveys, structure.regressors) != (theirs.surveys, theirs.regressors) or not (
            structure.surveys or self.variant in ("no-survey", "constant")
        ):
            raise self._another_models()
        priors = self._without_data(structure)
        means = {name: prepared.priors.marginals[name].mean for name in CENTRED.values()}
        means |= prepared.centres if isinstance(prepared, Centred) else {}
        changes = {name: self.prior_changes.get(name, {}) for name in means}
        centred = [name for name, change in changes.items() if isinstance(change, Mapping) and "mean" not in change]
        marginals = priors.marginals | {name: priors.marginals[name]._replace(mean=means[name]) for name in centred}
        return replace(prepared, structure=structure, priors=replace(priors, marginals=marginals))

    def density(self, prepared: Prepared) -> tuple[Density, Prepared]:
        return Marginal(), prepared

    def scored(self, prepared: Prepared) -> dict[str, Array]:
        names = prepared.structure.series + prepared.structure.surveys
        seen = {x: prepared.observed[x] | (prepared.values.get(f"{x}_noise", 0) > 0) for x in prepared.structure.series}
        seen = prepared.observed | seen
        return {name: jnp.where(seen[name], prepared.values[name], jnp.nan)[PRESAMPLE:] for name in names}

    def predictive(self, params: Params, prepared: Prepared) -> Predictive:
        structure, innovations = prepared.structure, of_system(*state_space(params, prepared))
        if structure.smoothing:
            xi = coefficient_paths(params, prepared)["xi"]
            innovations = innovations.with_lags(
                xi[:, None] * np.isin(structure.series + structure.surveys, structure.surveys)
            )
        return innovations.leave_one_out().after(PRESAMPLE)

    def starts(self, prepared: Prepared) -> tuple[str, ...]:
        return prepared.structure.trends

    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Prepared, start: Mapping[str, Array]
    ) -> tuple[Prepared, dict[str, Array]]:
        if prepared.structure.fat_tails:
            key, scale_key = jax.random.split(key)
            params = prior_scales(scale_key, prepared) | dict(params)
        return _simulate(key, _likelihood_parameters(params, prepared), prepared, start)

    def as_table(self, prepared: Prepared, table: pd.DataFrame) -> pd.DataFrame:
        surveys = prepared.structure.surveys
        used = [f"{name}{part}" for name in prepared.observed for part in ("", "_lead", "_partial", "_noise")]
        new = table.iloc[: prepared.dates + bool(surveys)][[name for name in table if name in used]].copy()
        for name, seen in prepared.observed.items():
            values = pd.Series(np.asarray(prepared.values[name]), table.index[: prepared.dates] + int(name in surveys))
            new.update(values.where(np.asarray(seen)).rename(name))
            if (partial := f"{name}_partial") in new:
                new.update(values.where(new[partial].notna()).rename(partial))
        return new

    def _structure(self, table: pd.DataFrame) -> Structure:
        return structure_for(table, self.variant, self.options)

    def sampler(self, name: str) -> Sampler:
        return Paper() if name == "paper" else Tuned() if name == "tuned" else path_method(name, Marginal())

    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return scored_dates(table)

    def prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
        structure, settings = self._structure(table), self.priors(table)
        draws = {name: stratified(settings[name], rng, BOUNDS.get(name)) for name in structure.scalars}
        for pair in structure.autoregressions.values():
            draws |= restricted({name: settings[name] for name in pair}, is_stationary, rng)
        return draws

    def prior_paths(self, key: PRNGKeyArray, params: Mapping[str, Array], prepared: Prepared) -> Params:
        *keys, scale_key = jax.random.split(key, len(prepared.structure.walks) + 1)
        marginals = prepared.priors.marginals
        return prior_scales(scale_key, prepared) | {
            name: draw_walk(key, marginals[name], params[f"sigma2_{name}"], prepared.walks.periods, BOUNDS.get(name))
            for name, key in zip(prepared.structure.walks, keys, strict=True)
        }

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return results.forecast(posterior, self._structure(posterior.table), self.tail_degrees, horizon, rng)

    def filtered(self, params: Params, prepared: Prepared) -> Filtered:
        found, names = kalman_filter(*state_space(params, prepared)), prepared.structure.series
        names = (*(TRENDS[name] for name in names), *(GAPS[name] for name in names))
        return Filtered(found.mean, found.cov, lambda x: dict(zip(names, x[PRESAMPLE:].T, strict=False)))

    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        structure, table = self._structure(posterior.table), table.copy()
        table.loc[posterior.dates[-1] + 2 :, list(structure.surveys)] = np.nan  # rounds that the run did not use
        steps, prepared = (
            (table.index[-1] - posterior.dates[-1]).n,
            self._prepared(posterior.table, table, len(table) - PRESAMPLE),
        )
        params = scenarios.continued(posterior, structure, self.tail_degrees, steps, FUTURES, rng)
        return Continuation(scenarios.history, params, prepared, columns_of(table, structure))

    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Prepared:
        prepared = self._prepared(table, table, len(table.loc[:origin]) - PRESAMPLE)
        return prepared if sampler == "paper" else with_padding(prepared, seen)

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        structure = self._structure(table)
        return table[[*structure.series, *structure.surveys]]

    def log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return log_predictive(posterior, row, self._structure(posterior.table), self.tail_degrees, rng)

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, self.prepare(posterior.table), self.variant, target)

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators:
        slack, rho = (state_bands(posterior, name) for name in ("unemployment_gap", "rho"))
        others = {
            "slack": Indicator("Unemployment less its natural rate", "points", slack),
            "persistence": Indicator("Share of inflation's gap that lasts a quarter", "share", rho),
        }
        return Indicators(
            "The long-run trend",
            posterior.draws["trend_inflation"],
            "inflation",
            year_on_year(posterior),
            others,
            state="trend_inflation",
        )

    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        structure = self._structure(table)
        partial = {f"{SERIES[x]}, first months": table.get(f"{x}_partial", np.nan) for x in scenarios.UNFINISHED}
        cells = columns_of(table, structure).rename(columns=labels(structure)).assign(**partial)
        return cells.loc[: self.dates(table)[-1]]

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        unfinished = earlier.table.filter(
            [f"{x}_{part}" for x in scenarios.UNFINISHED for part in ("partial", "noise")]
        )
        steps = len(self.dates(table)) - len(earlier.dates)
        prepared = self._prepared(table, table.combine_first(unfinished), len(self.dates(table)))
        params = scenarios.continued(
            earlier, prepared.structure, self.tail_degrees, steps, count, np.random.default_rng(0)
        )
        return Smoothing(scenarios.smoothed, params, prepared)


def _checked(
    params: Mapping[str, Any], structure: Structure, periods: int | None, unused: Iterable[str] = ()
) -> Params:
    """The parameters of `structure`, less the `unused`. Those of other variants are passed over."""
    needed = [name for name in structure.scalars + structure.paths if name not in unused]
    return as_paths(params, Names(needed, EVERY_PARAMETER | set(unused), structure.paths), periods)


def _likelihood_parameters(params: Mapping[str, Any], prepared: Prepared) -> Params:
    unused = [f"sigma2_{name}" for name in prepared.structure.walks]
    return _checked(params, prepared.structure, prepared.dates - PRESAMPLE, unused)


@jax.jit
def _simulate(key: PRNGKeyArray, params: Params, prepared: Prepared, start: Params) -> tuple[Prepared, Params]:
    marginals = prepared.priors.marginals | {name: Normal(value, jnp.zeros(())) for name, value in start.items()}
    new, x = results.simulate(key, params, replace(prepared, priors=replace(prepared.priors, marginals=marginals)))
    return replace(prepared, values=new.values), {name: x for name, x in record(params, x, new).items() if x.ndim}


@jax.jit
def _log_likelihood(params: Params, prepared: Prepared) -> Array:
    return zero_if_nan(likelihood.log_likelihood(params, prepared))  # a variance that is not positive


@partial(jax.jit, static_argnums=2)
def _log_prior(params: Params, priors: Priors, structure: Structure) -> Array:
    value = likelihood.log_prior(params, priors, structure)
    return jnp.where(likelihood.in_support(params, structure) & ~jnp.isnan(value), value, -jnp.inf)
