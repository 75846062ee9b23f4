"""The `anchoring` model behind the interface that all models share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.errors import unknown
from jaxinfl.inference.density import Density
from jaxinfl.inference.methods import Method
from jaxinfl.inference.modes.informed import STARTS
from jaxinfl.inference.modes.ordered import AtPoints, Confined, Ordering
from jaxinfl.inference.modes.quasi import Quasi
from jaxinfl.inference.programs import Of, over_draws
from jaxinfl.models.aim import Aim
from jaxinfl.models.anchoring import names_of, structure_of
from jaxinfl.models.anchoring.analysis import histograms
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.analysis.indicators import expectations, indicators
from jaxinfl.models.anchoring.analysis.queries import answer, arguments
from jaxinfl.models.anchoring.analysis.tables import all_tables
from jaxinfl.models.anchoring.equations import affine
from jaxinfl.models.anchoring.likelihood import Prepared, log_terms, offsets, state_space
from jaxinfl.models.anchoring.observations import known_part, observations, series_of
from jaxinfl.models.anchoring.priors import default_priors
from jaxinfl.models.anchoring.report import write_findings
from jaxinfl.models.anchoring.sampling.coordinates import straightened
from jaxinfl.models.anchoring.states import history, linearised, measures
from jaxinfl.models.anchoring.structure import MODES, Structure
from jaxinfl.models.anchoring.surveys import declared
from jaxinfl.models.anchoring.target import Marginal
from jaxinfl.models.base import Analysis, Continuation, Filtered, Implementation, Posterior
from jaxinfl.models.draws import FUTURES, evenly, keys
from jaxinfl.models.findings import Findings
from jaxinfl.models.indicators import Indicators, Smoothing
from jaxinfl.models.values import as_arrays
from jaxinfl.priors.bounded import BoundedPrior, bounded_prior
from jaxinfl.priors.settings import with_changes
from jaxinfl.statespace.filter import kalman_filter
from jaxinfl.statespace.linalg import matvec
from jaxinfl.statespace.predictive import Predictive, of_system

BURN_IN = 3000  # months that a simulation runs, from the factors' means, before its first date
START_SPREAD = 0.15  # in prior standard deviations


class Anchoring(Implementation):
    """`params` holds a number for each parameter. The factors are filtered out, by a quasi-likelihood."""

    prepared_type, pointwise = Prepared, "one-step"
    support = "Each parameter must lie within its prior's bounds, and the areas' loadings must differ."

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._known: dict[Structure, BoundedPrior] = {}
        surveys = declared(self.options)
        areas = tuple(dict.fromkeys(survey.area for survey in surveys.values()))
        sizes = self.options.get("level_factors", len(areas) + 2), self.options.get("volatility_factors", len(areas))
        possible = default_priors(Structure(areas, *sizes, (), tuple(name for name in surveys if surveys[name].offset)))
        loading = {"distribution": "normal"}  # which are 1, and so have no prior, depends on the data's areas
        possible = {f"delta_{area}_{j + 1}": loading for area in areas for j in range(sizes[0])} | possible
        for name in self.prior_changes.keys() - possible.keys():
            raise unknown("prior", str(name), possible)

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        """Minus infinity for factors that are not stationary, or a negative variance."""
        prepared = self.prepare(data)
        return _log_likelihood(self._checked(params, prepared.prior), prepared)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        """Without `data`, the names in `params` tell the areas, the factors and the offsets."""
        prior = self._prior(self._structure_from(params)) if data is None else self.prepare(data).prior
        return _log_prior(prior, self._checked(params, prior))

    def from_table(self, table: pd.DataFrame) -> Prepared:
        structure = structure_of(table, self.variant, self.options)
        series = series_of(table, self.variant, self.options)
        cells = observations(table, structure.areas, series, self.options.get("count_implied", False))
        return Prepared(jax.tree.map(jnp.asarray, cells), self._prior(structure), structure)

    def adopted(self, prepared: Prepared) -> Prepared:
        if prepared.structure not in self._known:
            structure = structure_of(pd.DataFrame(columns=list(self.scored(prepared))), self.variant, self.options)
            if structure != prepared.structure:
                raise self._another_models()
        return replace(prepared, prior=self._prior(prepared.structure))

    def density(self, prepared: Prepared) -> tuple[Density, Any]:
        """In the chains' coordinates, with every order of the factors allowed. Its starts are near the search's."""
        guess = jnp.asarray(Marginal().guess(prepared))
        starts = guess + START_SPREAD * jax.random.normal(jax.random.key(0), (STARTS, guess.size))
        free = Ordering(jnp.zeros((guess.size, guess.size), bool))
        return AtPoints(Marginal()), Confined(prepared, free, _points(starts, prepared), jnp.eye(guess.size))

    def scored(self, prepared: Prepared) -> dict[str, Array]:
        return dict(zip(prepared.structure.columns, prepared.data.y.T, strict=True))

    def predictive(self, params: dict[str, Array], prepared: Prepared) -> Predictive:
        return of_system(*linearised(params, prepared)).one_step()

    def starts(self, prepared: Prepared) -> list[str]:
        return prepared.structure.factors

    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Prepared, start: Mapping[str, Array]
    ) -> tuple[Prepared, dict[str, Array]]:
        return simulate(key, self._checked(params, prepared.prior), prepared, start)

    def as_table(self, prepared: Prepared, table: pd.DataFrame) -> pd.DataFrame:
        """A survey's variance that its error makes negative is 0."""
        table = pd.DataFrame(np.array(prepared.data.y), table.index, prepared.structure.columns)
        for series in series_of(table, self.variant, self.options):
            values = table[series.column]
            table[series.column] = values.clip(lower=0) if series.is_variance else values + known_part(table, series)
        return table

    def resized(self, table: pd.DataFrame, blank: pd.DataFrame) -> Prepared:
        prepared = self.from_table(blank)
        return replace(prepared, data=prepared.data._replace(noise=self.from_table(table).data.noise))

    def _structure_from(self, params: Mapping[str, Any]) -> Structure:
        def named(prefix: str) -> list[str]:
            return [str(name).removeprefix(prefix) for name in params if str(name).startswith(prefix)]

        order = dict.fromkeys(survey.area for survey in declared(self.options).values())
        areas = (self.variant,) if self.variant in order else tuple(x for x in order if x in named("pi_bar_"))
        return Structure(
            areas or ("ea", "us"), len(named("gamma_0_")) or 1, len(named("nu_")), (), tuple(named("offset_"))
        )

    def _prior(self, structure: Structure) -> BoundedPrior:
        if structure not in self._known:
            with jax.ensure_compile_time_eval():
                self._known[structure] = bounded_prior(with_changes(default_priors(structure), self.prior_changes))
        return self._known[structure]

    def _checked(self, params: Mapping[str, Any], prior: BoundedPrior) -> dict[str, Array]:
        """An offset that is not given is 0, as in the paper."""
        zeros = {name: 0.0 for name in prior.names if name.startswith("offset_")}
        return as_arrays(zeros | dict(params), names_of(prior.names, self.options)._replace(needed=prior.names))

    def sampler(self, name: str) -> Method:
        return Quasi(Marginal(), name, self.options.get("mode", MODES[0]))

    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        return table.index

    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        structure = structure_of(posterior.table, self.variant, self.options)
        params = evenly(posterior, default_priors(structure), FUTURES)
        last = np.column_stack([x[:, -1] for x in evenly(posterior, structure.factors, FUTURES).values()])
        paths = over_draws(Of(_future, (structure, horizon)), (keys(FUTURES, rng), params, last))
        return {f"inflation_{area}": paths[..., i] for i, area in enumerate(structure.areas)}

    def filtered(self, params: dict[str, Array], prepared: Prepared) -> Filtered:
        structure, found = prepared.structure, kalman_filter(*linearised(params, prepared))
        model = affine(params, structure)

        def states(factors: Array) -> dict[str, Array]:
            paths = measures(model, model.dynamics.floored(factors), structure)
            return dict(zip(structure.states, paths.T, strict=True))

        return Filtered(found.mean, found.cov, states)

    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        """A survey has an equation only in the months in which it has a value, so it is given some."""
        own, surveys = self.prepare(posterior.table), list(self.outline(posterior.table).homes)
        prepared = self.resized(posterior.table, table.assign(**table[surveys].ffill(limit_area="outside")))
        params, cells = evenly(posterior, own.prior.names, FUTURES // 2), self.cells(posterior.table)
        return Continuation(history, params, prepared, cells.reindex(table.index))

    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Prepared:
        prepared = self.from_table(table)
        spare = (0, len(seen) - len(prepared.data.y)), (0, 0)
        y, rows = np.pad(prepared.data.y, spare, constant_values=np.nan), np.pad(prepared.data.rows, spare, "edge")
        return replace(prepared, data=prepared.data._replace(y=jnp.asarray(y), rows=jnp.asarray(rows)))

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[structure_of(table, self.variant, self.options).columns]

    def queries(self, name: str) -> tuple[str, ...]:
        return histograms.ARGUMENTS if name == "histograms" else arguments(name)

    def queried(self, posterior: Posterior, name: str, query: Mapping[str, Any], target: Aim) -> pd.DataFrame:
        run = Estimates(posterior, self.prepare(posterior.table))
        if name == "histograms":
            return histograms.histograms(run, series_of(posterior.table, self.variant, self.options), query)
        return answer(run, name, query, target.at(posterior.dates[-1]))

    def analysis(self, posterior: Posterior, target: Aim) -> Analysis:
        run = Estimates(posterior, self.prepare(posterior.table))
        series = series_of(posterior.table, self.variant, self.options)
        band = target.at(posterior.dates[-1])
        return Analysis(all_tables(run, series, self.options.get("regressors", []), band), (run, series))

    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        run, series = analysis.workings
        return write_findings(posterior, run, series, analysis.tables, self.variant, target.at(posterior.dates[-1]))

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators:
        return indicators(posterior, self.prepare(posterior.table), target.at(posterior.dates[-1]))

    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(np.array(self.prepare(table).data.y), table.index, self.observations(table).columns)

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        prepared = self.prepare(table)
        return Smoothing(expectations, evenly(earlier, prepared.prior.names, count), prepared)


@jax.jit
def simulate(
    key: PRNGKeyArray, params: Mapping[str, Array], prepared: Prepared, start: Mapping[str, Array]
) -> tuple[Prepared, dict[str, Array]]:
    """Exact. `start` has values of factors in the month before the first."""
    model = affine(params, prepared.structure)
    cells = state_space(params, prepared)[2]
    state_key, noise_key = jax.random.split(key)
    states = model.paths(state_key, model.mean, BURN_IN + len(cells.y))[BURN_IN - 1 :]
    first = jnp.stack([start.get(name, x) for name, x in zip(prepared.structure.factors, states[0], strict=True)])
    states = model.paths(jax.random.fold_in(state_key, 1), first, len(cells.y)) if start else states[1:]
    errors = offsets(params, prepared.structure) + jnp.sqrt(cells.noise) * jax.random.normal(noise_key, cells.y.shape)
    y = cells.intercepts[cells.rows] + matvec(cells.design[cells.rows], states) + errors
    new = replace(prepared, data=prepared.data._replace(y=jnp.where(jnp.isnan(cells.y), jnp.nan, y)))
    return new, dict(zip(prepared.structure.states, measures(model, states, prepared.structure).T, strict=True))


_points = jax.jit(jax.vmap(straightened, (0, None)))


def _future(asked: tuple[Structure, int], key: PRNGKeyArray, params: Mapping[str, Array], state: Array) -> Array:
    model = affine(params, asked[0])
    return model.inflation.at(model.paths(key, state, asked[1]))


@jax.jit
def _log_likelihood(params: Mapping[str, Array], prepared: Prepared) -> Array:
    model, value = affine(params, prepared.structure), log_terms(params, prepared).sum()
    roots = jnp.concatenate([jnp.diag(model.phi_y), jnp.diag(model.phi_z)])
    variances = jnp.concatenate([x.ravel() for x in (model.gamma_0, model.gamma_1, model.nu, model.phi_z)])
    return jnp.where((jnp.abs(roots) < 1).all() & (variances >= 0).all() & jnp.isfinite(value), value, -jnp.inf)


_log_prior = jax.jit(BoundedPrior.log_density)
