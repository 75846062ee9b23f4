"""Results that need the model solved again, from evenly spaced draws of the posterior."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.inference.programs import Of, over_draws
from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.dsge.analysis import dynamics
from jaxinfl.models.dsge.filtering.likelihood import UNSCORED, Filtered, run_filter, solution_status, start
from jaxinfl.models.dsge.observations import released
from jaxinfl.models.dsge.structure import Structure
from jaxinfl.models.dsge.target import Prepared, named
from jaxinfl.models.findings.sections import FAN_QUARTERS, with_year_on_year
from jaxinfl.priors.bounded import quantiles
from jaxinfl.priors.families import PriorSettings
from jaxinfl.statespace.joint import draw_shocks, propagate
from jaxinfl.statespace.rational import Status

DRAWS, FUTURES, PRIOR_DRAWS = 400, 10, 4000  # FUTURES for each draw
RESPONSE_QUARTERS, HORIZONS, NEAR_HORIZONS = 20, (1, 4, 10, 40), (1, 4)
BY_DATE = ("inflation", "expected_inflation", "output")
EXPLAINED = ("inflation", "expected_inflation", "rate", "output_growth", "output_gap")  # and forecast

Results = dict[str, Any]  # of arrays whose first axis is the draw


def analyse(posterior: Posterior, prepared: Prepared) -> Results:
    """What `_analysed` gives, for each draw."""
    return _over_posterior(_analysed, FAN_QUARTERS, posterior, prepared, np.random.default_rng(0))


def forecast(posterior: Posterior, prepared: Prepared, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return pooled_futures(_over_posterior(_ahead, horizon, posterior, prepared, rng))[0]


def releases(posterior: Posterior, prepared: Prepared, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Forecasts of inflation as the variant first sees it. Its year-on-year rate adds up such releases."""
    futures = _over_posterior(_ahead, horizon, posterior, prepared, rng)
    known = released(posterior.table, prepared.structure).to_numpy()[-4:]
    past = np.where(np.isnan(known), np.repeat(futures["past"], FUTURES, axis=0), known)
    return with_year_on_year({"inflation": np.concatenate(futures["released"])}, past)


def pooled_futures(futures: Results) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """(path, quarter) forecasts, and each path's last year of inflation."""
    past = np.repeat(futures["past"], FUTURES, axis=0)
    return with_year_on_year({name: np.concatenate(futures[name]) for name in EXPLAINED}, past), past


def yearly(dates: int) -> np.ndarray:
    """Every fourth date before the last."""
    return np.arange((dates - 1) % 4, dates - 1, 4)


def prior_statuses(priors: PriorSettings, structure: Structure) -> dict[Status, float]:
    """The share of the prior, within its bounds, that has each kind of solution."""
    draws = quantiles(priors, np.random.default_rng(0).random((PRIOR_DRAWS, len(priors))))
    found = np.asarray(statuses(draws, structure))
    return {status: float(np.mean(found == status)) for status in Status}


def statuses(draws: dict[str, np.ndarray], structure: Structure) -> np.ndarray:
    return over_draws(Of(_status, structure), (draws,))


def _status(structure: Structure, params: dict[str, Array]) -> Array:
    return solution_status(params, structure)


def _over_posterior(
    function: Callable, horizon: int, posterior: Posterior, prepared: Prepared, rng: np.random.Generator
) -> Results:
    values = np.column_stack(list(evenly(posterior, prepared.structure.parameters, DRAWS).values()))
    seeds = rng.integers(2**63, size=DRAWS, dtype=np.uint64)
    return over_draws(Of(_of_one_draw, (function, horizon)), (seeds, values), prepared)


def _of_one_draw(asked: tuple[Callable, int], seed: Array, row: Array, prepared: Prepared) -> Results:
    function, horizon = asked
    params = dict(zip(prepared.structure.parameters, jnp.unstack(row), strict=True))
    results: Results = function(jax.random.key(seed), params, prepared, horizon)
    return results


def _ahead(key: PRNGKeyArray, params: dict[str, Array], prepared: Prepared, horizon: int) -> Results:
    return _futures(key, run_filter(params, prepared.y, prepared.structure, prepared.rows), prepared, horizon)[0]


def _futures(key: PRNGKeyArray, filtered: Filtered, prepared: Prepared, horizon: int) -> tuple[Results, Array]:
    """Futures that continue one draw of the past, and that past's shocks."""
    structure, rows = prepared.structure, len(prepared.y) if prepared.rows is None else prepared.rows
    keys, cells, motions = jax.random.split(key, 1 + FUTURES), len(structure.observables), filtered.motions
    first, shocks = draw_shocks(keys[0], start(structure), motions, filtered.updates)
    past = jax.lax.dynamic_slice_in_dim(propagate(motions, cells, first, shocks), rows - 1 - 4, 4)
    state, seen = past[-1, cells : cells + len(first)], jnp.ones((horizon, cells), bool)
    paths = jax.lax.map(lambda key: dynamics.future(key, state, filtered, seen, structure, strict=True)[0], keys[1:])
    more = {"past": named(past, structure)["inflation"], "released": 4 * paths[..., 0]}
    return _chosen(paths, structure, EXPLAINED) | more, shocks


def _analysed(key: PRNGKeyArray, params: dict[str, Array], prepared: Prepared, horizon: int) -> Results:
    structure = prepared.structure
    filtered = run_filter(params, prepared.y, structure)
    sizes = jnp.stack([params[f"sigma_{name}"] for name in structure.shocks])
    futures, shocks = _futures(key, filtered, prepared, horizon)
    smoothed, parts = dynamics.contributions(filtered, prepared.y, structure)
    now, ahead = dynamics.one_step(filtered, prepared.y, structure)

    def respond(motions: Array, quarters: int) -> Array:
        return jax.lax.map(lambda motion: dynamics.responses(motion, structure, quarters), motions)

    motions = filtered.motions
    paths = respond(jnp.stack([motions[0], motions[-1]]) if structure.learning else motions[None], HORIZONS[-1])
    results = {
        "futures": futures,
        "shocks": shocks[UNSCORED:] * sizes,
        "smoothed_shocks": smoothed[UNSCORED:] * sizes,
        "parts": _chosen(parts[:, UNSCORED:], structure, EXPLAINED),
        "steady_state": _chosen(filtered.economy.whole.given[:, 0], structure, EXPLAINED),
        "agents": named(now, structure)["expected_inflation"][UNSCORED:],
        "actual_law": named(ahead, structure)["inflation"][UNSCORED:],
        "responses": named(paths[:, : RESPONSE_QUARTERS + 1], structure),
        "variances": named(jax.vmap(dynamics.variances)(paths)[:, np.array(HORIZONS) - 1], structure),
        "survey": dynamics.survey_log_density(filtered)[UNSCORED:].sum(),
        "error": filtered.updates.error[UNSCORED:],
        "variance": filtered.updates.variance[UNSCORED:],
    }
    if filtered.learned and filtered.learning:
        motions = motions[UNSCORED:]
        near = jax.vmap(dynamics.variances)(respond(motions, NEAR_HORIZONS[-1])).sum(2)
        results |= {
            "beliefs": filtered.learned.beliefs[UNSCORED:],
            "refused": filtered.learned.refused[UNSCORED:],
            "root": jax.lax.map(filtered.learning.facility.root, filtered.learned.beliefs[UNSCORED:]),
            "dated_responses": _chosen(
                respond(motions[yearly(len(motions))], RESPONSE_QUARTERS + 1), structure, BY_DATE
            ),
            "forecast_variance": _chosen(near[:, np.array(NEAR_HORIZONS) - 1], structure, EXPLAINED),
        }
    return results


def _chosen(rows: Array, structure: Structure, names: tuple[str, ...]) -> dict[str, Array]:
    return {name: value for name, value in named(rows, structure).items() if name in names}
