"""A `StateSpaceModel` behind the interface that all models share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.errors import InputError
from jaxinfl.inference.density import Density, PathDensity
from jaxinfl.inference.importance import Importance
from jaxinfl.inference.methods import Method, path_method
from jaxinfl.inference.modes.from_modes import FromModes
from jaxinfl.inference.programs import over_draws
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Continuation, Filtered, Implementation, Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.findings import Findings
from jaxinfl.models.findings.sections import FAN_QUARTERS
from jaxinfl.models.findings.surprises import DRAWS, Errors
from jaxinfl.models.own import results
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.own.report import write_findings
from jaxinfl.models.own.target import Marginal, Params, Prepared, WithWalks, log_likelihood, log_walks, system_of
from jaxinfl.models.values import as_paths, zero_if_nan
from jaxinfl.priors.bounded import scaled_prior
from jaxinfl.priors.distributions import from_setting
from jaxinfl.priors.families import PriorSettings
from jaxinfl.priors.walks import draw_walk, padded
from jaxinfl.statespace.filter import forecast_errors, kalman_filter
from jaxinfl.statespace.predictive import Predictive, of_system

_PARTS = ("", "_partial", "_noise")


class Own(Implementation):
    """`params` holds a number for each parameter, or for a walk a path. The states are integrated out."""

    prepared_type = Prepared
    support = "Each parameter must lie within its prior's support, and no variance may be negative."

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.definition, settings, self.marginal = self.defined()
        outline = self.definition.outline(settings)
        if self.definition.walks:
            self.hindsight = f"the parameters, and the paths of {' and '.join(self.definition.paths)}"
        with jax.ensure_compile_time_eval():
            prior = scaled_prior({name: settings[name] for name in outline.parameters})
            firsts = {name: from_setting(settings[name]) for name in self.definition.walks}
            self._names, self._blank = outline.given, Prepared(jnp.zeros(0), prior, firsts, self.definition)

    def defined(self) -> tuple[Definition, PriorSettings, Density]:
        definition = self.spec.definition
        if not isinstance(definition, Definition) or not definition.code:
            raise InputError(
                f"This needs the equations of {self.spec.name}, and opening a run executes no code. Name the model's "
                "file: --model FILE.py, or in Python load(folder, model=...). If the run came from a file, its folder "
                "has a copy, model.py."
            )
        return definition, definition.in_force(self.prior_changes), WithWalks() if definition.walks else Marginal()

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        prepared = self.prepare(data)
        return _log_likelihood(as_paths(params, self._names, prepared.walks.periods), prepared)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        periods = self.prepare(data).walks.periods if data is not None and self.definition.walks else None
        return _log_prior(as_paths(params, self._names, periods), self._blank)

    def from_table(self, table: pd.DataFrame) -> Prepared:
        cells = self.observations(table).loc[: self.dates(table)[-1]]
        prepared = self._over(table, cells.index)
        with jax.ensure_compile_time_eval():
            determined = np.asarray(_determined(prepared))
        for row, column in np.argwhere(determined):
            raise InputError(
                f"The model {self.spec.name}: its density is not finite at the priors' medians. It leaves "
                f"{cells.columns[column]} in {cells.index[row]} no variance, given the other observations, or one "
                "that overflows. Give that series an obs_var or a shock of its own, and check the transition's roots."
            )
        return prepared

    def _over(self, table: pd.DataFrame, dates: pd.PeriodIndex) -> Prepared:
        y, partial, noise = (self._columns(table, part).reindex(dates).to_numpy(float) for part in _PARTS)
        used = np.isnan(y) & ~np.isnan(partial)
        variance = jnp.asarray(np.where(used, noise**2, 0.0)) if used.any() else None
        return replace(self._blank, y=jnp.asarray(np.where(used, partial, y)), noise=variance)

    def _columns(self, table: pd.DataFrame, part: str) -> pd.DataFrame:
        return table.reindex(columns=[name + part for name in self.definition.observed])

    def adopted(self, prepared: Prepared) -> Prepared:
        theirs, ours = prepared.definition, self.definition
        if (theirs.observed, theirs.presample) != (ours.observed, ours.presample):
            raise self._another_models()
        return replace(self._blank, y=prepared.y, padding=prepared.padding, noise=prepared.noise)

    def density(self, prepared: Prepared) -> tuple[Density, Prepared]:
        return self.marginal, prepared

    def scored(self, prepared: Prepared) -> Params:
        return dict(zip(self.definition.observed, prepared.y[self.definition.presample :].T, strict=True))

    def predictive(self, params: Params, prepared: Prepared) -> Predictive:
        return of_system(system_of(params, prepared), prepared.y).leave_one_out().after(self.definition.presample)

    def starts(self, prepared: Prepared) -> list[str]:
        """A presample gives the start."""
        return [] if self.definition.presample else self.definition.states

    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Prepared, start: Mapping[str, Array]
    ) -> tuple[Prepared, Params]:
        return results.simulate(key, as_paths(params, self._names, prepared.walks.periods), prepared, start)

    def prior_paths(self, key: PRNGKeyArray, params: Mapping[str, Array], prepared: Prepared) -> Params:
        walks = self.definition.walks
        pairs = zip(walks, jax.random.split(key, len(walks)), strict=True)
        periods, halves = prepared.walks.periods, {name: degrees / 2 for name, degrees in self.definition.tails.items()}
        tails = {
            x: a / jax.random.gamma(jax.random.fold_in(key, i), a, (periods,))
            for i, (x, a) in enumerate(halves.items())
        }
        return tails | {x: draw_walk(key, prepared.firsts[x], params[walks[x]], periods) for x, key in pairs}

    def sampler(self, name: str) -> Method:
        if isinstance(self.marginal, PathDensity):
            return path_method(name, self.marginal)
        return Importance(self.marginal) if name == "importance" else FromModes(self.marginal, name)

    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        cells = self.observations(table).join(self._columns(table, "_partial"))
        return table.loc[: cells.last_valid_index()].index[self.definition.presample :]

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[self.definition.observed]

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return results.forecast(posterior, self._blank, horizon, rng)

    def filtered(self, params: Params, prepared: Prepared) -> Filtered:
        found, model = kalman_filter(system_of(params, prepared), prepared.y), self.definition
        return Filtered(found.mean, found.cov, lambda x: dict(zip(model.states, x[model.presample :].T, strict=True)))

    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        params = results.continued(posterior, self._blank, (table.index[-1] - posterior.dates[-1]).n, rng)
        return Continuation(results.history, params, self._over(table, table.index), self.observations(table))

    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Prepared:
        """Without walks it has one more row, for `log_predictive` to fill."""
        walks, presample = isinstance(self.marginal, PathDensity), self.definition.presample
        y = self.observations(table).reindex(pd.period_range(seen.index[0], seen.index[-1] + int(not walks)))
        padding = padded(len(table.loc[:origin]) - presample, len(seen) - presample) if walks else None
        return replace(self._blank, y=jnp.asarray(y.to_numpy(float)), padding=padding)

    def log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Without walks the states are integrated out, by a ratio of likelihoods."""
        cells, prepared = row[self.definition.observed], posterior.padded
        if isinstance(self.marginal, PathDensity):
            gain = results.log_next(posterior, self._blank, cells.to_numpy(float), rng)
        else:
            longer = replace(prepared, y=prepared.y.at[len(posterior.table)].set(cells.to_numpy(float)))
            params = ({name: posterior.draws[name] for name in self._names.needed},)
            gain = over_draws(_log_likelihood, params, longer) - over_draws(_log_likelihood, params, prepared)
        return {name: gain / cells.count() for name in cells.dropna().index}

    def outlook(self, posterior: Posterior) -> tuple[dict[str, np.ndarray], Errors]:
        """The forecast and the one-step errors that a page shows."""
        found = over_draws(_errors, (evenly(posterior, self._names.needed, DRAWS),), self.from_table(posterior.table))
        error, variance = (x[:, self.definition.presample :] for x in found)
        future = self.forecast(posterior, FAN_QUARTERS, np.random.default_rng(0))
        drifting = tuple(self.definition.observed) * bool(self.definition.walks)
        return future, Errors(error, variance, dict.fromkeys(self.definition.observed, posterior.dates), None, drifting)

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        return write_findings(posterior, self.definition, *self.outlook(posterior), target)


_log_likelihood = jax.jit(log_likelihood)


@jax.jit
def _log_prior(params: Params, prepared: Prepared) -> Array:
    return zero_if_nan(prepared.prior.log_density(params) + log_walks(params, prepared))


@jax.jit
def _determined(prepared: Prepared) -> Array:
    """The observed cells that have no proper density, at the priors' medians."""
    params = prepared.prior.parameters(jnp.zeros(len(prepared.prior.names)))
    params |= {name: first.mean[None] for name, first in prepared.firsts.items()}
    params |= dict.fromkeys(prepared.definition.tails, jnp.ones(1))
    filtered = kalman_filter(system_of(params, prepared), prepared.y)
    return ~jnp.isnan(prepared.y) & ~((filtered.error_precision > 0) & jnp.isfinite(filtered.error))


def _errors(params: Params, prepared: Prepared) -> tuple[Array, Array]:
    return forecast_errors(system_of(params, prepared), prepared.y)
