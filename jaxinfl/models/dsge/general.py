"""What every DSGE model does behind the interface that all models share, whether it is ours or a user's."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.errors import InputError, unknown
from jaxinfl.inference.density import Density
from jaxinfl.inference.methods import Method
from jaxinfl.inference.modes.from_modes import FromModes
from jaxinfl.models.abilities import Asked, Innovated
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Continuation, Filtered, Implementation, Posterior
from jaxinfl.models.draws import FUTURES, evenly
from jaxinfl.models.dsge import results
from jaxinfl.models.dsge.analysis import forecasts, scenarios
from jaxinfl.models.dsge.analysis.dynamics import future
from jaxinfl.models.dsge.analysis.tables import tables
from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.target import Marginal, Prepared, named
from jaxinfl.models.findings import Findings
from jaxinfl.models.spec import Names
from jaxinfl.models.values import as_arrays
from jaxinfl.priors.bounded import BoundedPrior, bounded_prior
from jaxinfl.priors.families import PriorSettings, is_fixed, support
from jaxinfl.statespace.joint import filtered_rows
from jaxinfl.statespace.predictive import Predictive, of_motions
from jaxinfl.statespace.rational import Status


class General(Implementation):
    """`params` holds a number for each parameter, and perhaps for calibrated ones. The states are integrated out."""

    prepared_type = Prepared
    support = "Each parameter must lie within its prior's bounds, and the observations' covariance must be regular."
    structure: Form
    settings: PriorSettings  # in force, each with its bounds
    names: Names
    calibrated: Collection[str]  # the further parameters that can be given values

    @abstractmethod
    def altered(self, values: Mapping[str, float]) -> Form:
        """The structure that takes those parameters too, and whose typical values they are."""

    @abstractmethod
    def calibration(self, values: Mapping[str, float], estimating: bool) -> tuple[Form, dict[str, float]]:
        """A structure and all its values, of which those are given. Unless `estimating`, it need observe nothing."""

    @abstractmethod
    def why_unsolved(self, params: Mapping[str, float]) -> list[str]: ...

    def under(self, rule: Any) -> Implementation:
        """The model with other equations."""
        raise InputError("This model's rule is changed by its parameters, as in r_pi=3. A .mod file's may be any.")

    def refusal(self, name: str) -> InputError:
        """Of a value for what is no parameter."""
        return unknown("parameter", name, [*self.names.needed, *self.calibrated])

    def given_values(self, structure: Form) -> dict[str, float]:
        """Of the calibrated parameters that move that structure."""
        return {}

    def notes(self) -> list[str]:
        return []

    def horizon(self) -> int:
        """Of impulse responses, unless another is asked for."""
        return 39

    def words(self, name: str) -> str:
        """For a variable, on a chart."""
        return name

    def shock_words(self, name: str) -> str:
        return name

    @abstractmethod
    def unit(self, structure: Form) -> str:
        """Of the reported variables."""

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        """Minus infinity where the model has no unique stable solution under rational expectations."""
        prepared, values = self.prepare(data), self._checked(params)
        return _log_likelihood(values, replace(prepared, structure=self.taking(values)))

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        return _log_prior(self._prior, self._checked(params))

    def taking(self, values: Collection[str]) -> Form:
        """The structure that takes those parameters."""
        return self.structure

    def from_table(self, table: pd.DataFrame) -> Prepared:
        return Prepared(jnp.asarray(self.observations(table).to_numpy(float)), self._prior, self.structure)

    def adopted(self, prepared: Prepared) -> Prepared:
        theirs, ours = ((type(x), x.observables) for x in (prepared.structure, self.structure))
        if theirs != ours:
            raise self._another_models()
        return replace(prepared, prior=self._prior, structure=self.structure)

    def density(self, prepared: Prepared) -> tuple[Density, Prepared]:
        return Marginal(), prepared

    def scored(self, prepared: Prepared) -> dict[str, Array]:
        return dict(zip(self.structure.observables, prepared.y[self.structure.before :].T, strict=True))

    def predictive(self, params: dict[str, Array], prepared: Prepared) -> Predictive:
        filtered = prepared.filtered(params)
        found = of_motions(filtered.motions, filtered.updates, filtered.y)
        return (found.one_step() if self.structure.learning else found.leave_one_out()).after(self.structure.unscored)

    def starts(self, prepared: Prepared) -> tuple[str, ...]:
        return layout(self.structure).states

    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Prepared, start: Mapping[str, Array]
    ) -> tuple[Prepared, dict[str, Array]]:
        values = self._checked(params)
        new, states = simulate(key, values, replace(prepared, structure=self.taking(values)), start)
        return replace(prepared, y=new.y), states

    def solvable(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(results.statuses(dict(draws), self.structure)) == Status.UNIQUE

    @cached_property
    def _prior(self) -> BoundedPrior:
        with jax.ensure_compile_time_eval():
            return bounded_prior(self.settings)

    def _checked(self, params: Mapping[str, Any]) -> dict[str, Array]:
        further = [name for name in self.calibrated if name in params and name not in self.names.needed]
        return as_arrays(params, self.names._replace(needed=[*self.names.needed, *further]))

    def why_no_density(self, params: Mapping[str, Any]) -> str:
        values = {name: float(x) for name, x in self._checked(params).items()}
        reasons = [
            "{} lies outside its prior's bounds, {:g} to {:g}.".format(name, *support(prior))
            for name, prior in self.settings.items()
            if not is_fixed(prior) and not support(prior)[0] < values[name] < support(prior)[1]
        ]
        return " ".join(reasons + self.why_unsolved(values)) or self.support

    def sampler(self, name: str) -> Method:
        usual = "surrogate" if self.structure.jumps else "hmc"
        return FromModes(Marginal(), usual if name == "auto" else name, rough=self.structure.learning)

    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return self.observations(table).index[self.structure.before :]

    def followed(self) -> tuple[str, ...]:
        """The reported variables that have one-sided estimates."""
        return layout(self.structure).reported

    def filtered(self, params: dict[str, Array], prepared: Prepared) -> Filtered:
        structure, found, followed = self.structure, prepared.filtered(params), self.followed()
        learned, names = structure.perceived(found.learned.beliefs, params) if found.learned else {}, layout(structure)
        first = len(structure.observables) + len(names.states)
        rows = np.array([*range(first), *(first + names.reported.index(name) for name in followed)])
        offsets = found.restored(jnp.zeros((len(found.y), first + len(names.reported))), structure.skipped)

        def states(values: Array) -> dict[str, Array]:
            paths = dict(zip(followed, (values + offsets[:, rows[first:]]).T, strict=True)) | learned
            return {name: paths[name][structure.unscored :] for name in structure.states if name in paths}

        return Filtered(*filtered_rows(found.start, found.motions[..., rows, :], found.y), states)

    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        params, cells = evenly(posterior, self.structure.parameters, FUTURES // 2), self.observations(posterior.table)
        return Continuation(scenarios.history, params, self.prepare(posterior.table), cells.reindex(table.index))

    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Prepared:
        y, rows = self.observations(table).reindex(seen.index).to_numpy(float), np.int64(len(table.loc[:origin]))
        return replace(self.from_table(table), y=jnp.asarray(y), rows=jnp.asarray(rows))

    def innovations(self, posterior: Posterior) -> Innovated:
        mode = posterior.diagnostics.get("mode", {})
        params = {name: np.float64(mode.get(name, posterior.draws[name].mean())) for name in self.structure.parameters}
        return forecasts.innovations(params, self.prepare(posterior.table), posterior.dates)

    def evidence_cautions(self) -> list[str]:
        bound = "Refused updates are penalised, so its marginal likelihood is a lower bound on the unpenalised one."
        return [] if self.structure.free_refusals is None else [bound]

    def analysis(self, posterior: Posterior, target: Aim) -> Analysis:
        found = results.analyse(posterior, self.prepare(posterior.table))
        made = self.tidied(tables(found, posterior.dates, self.structure, posterior.diagnostics))
        return Analysis({name: table.round(8).reset_index() for name, table in made.items()}, (found, made))

    def tidied(self, made: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return made

    def experiment(self, name: str, posterior: Posterior | None, asked: Asked) -> Findings:
        """`name` is that of a module of `experiments`."""
        findings: Findings = import_module(f"jaxinfl.models.dsge.experiments.{name}").findings(self, posterior, asked)
        return findings


@jax.jit
def simulate(
    key: PRNGKeyArray, params: Mapping[str, Array], prepared: Prepared, start: Mapping[str, Array]
) -> tuple[Prepared, dict[str, Array]]:
    """The presample keeps its values. The later cells and the states are drawn given those, and any `start`."""
    structure = prepared.structure
    seen = ~jnp.isnan(prepared.y[structure.before :])
    filtered = prepared.filtered(params, prepared.y[: structure.before])
    first_key, key = jax.random.split(key)
    values, vectors = jnp.linalg.eigh(filtered.last.cov)  # which is singular
    first = filtered.last.mean + vectors @ (
        jnp.sqrt(jnp.maximum(values, 0)) * jax.random.normal(first_key, values.shape)
    )
    first = jnp.stack([start.get(name, x) for name, x in zip(layout(structure).states, first, strict=True)])
    rows, beliefs = future(key, first, filtered, seen, structure, strict=False)
    rows = jnp.where(filtered.status == Status.UNIQUE, filtered.restored(rows, structure.before), jnp.nan)
    states = named(rows, structure) | ({} if beliefs is None else structure.perceived(beliefs, params))
    y = prepared.y.at[structure.before :].set(jnp.where(seen, rows[:, : seen.shape[1]], jnp.nan))
    return replace(prepared, y=y), {name: states[name] for name in structure.states}


@jax.jit
def _log_likelihood(params: Mapping[str, Array], prepared: Prepared) -> Array:
    return prepared.filtered(params).log_likelihood


_log_prior = jax.jit(BoundedPrior.log_density)
