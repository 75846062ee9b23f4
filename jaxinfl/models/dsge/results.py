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
from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.filtering.likelihood import Filtered, solution_status
from jaxinfl.models.dsge.target import Prepared, named
from jaxinfl.models.findings.sections import FAN_QUARTERS
from jaxinfl.priors.bounded import quantiles
from jaxinfl.priors.families import PriorSettings
from jaxinfl.statespace.joint import draw_shocks, propagate
from jaxinfl.statespace.rational import Status

DRAWS, FUTURES, PRIOR_DRAWS = 400, 10, 4000  # FUTURES for each draw
RESPONSE_QUARTERS, HORIZONS, NEAR_HORIZONS = 20, (1, 4, 10, 40), (1, 4)
MOST_RESPONSES = 600  # past so many pairs of a shock and a variable, only the explained variables' are kept

Results = dict[str, Any]  # of arrays whose first axis is the draw


def analyse(posterior: Posterior, prepared: Prepared) -> Results:
    """What `_analysed` gives, for each draw."""
    return _over_posterior(_analysed, FAN_QUARTERS, posterior, prepared, np.random.default_rng(0))


def futures(posterior: Posterior, prepared: Prepared, horizon: int, rng: np.random.Generator) -> Results:
    """What `_futures` gives, for each draw."""
    return _over_posterior(_ahead, horizon, posterior, prepared, rng)


def pooled(found: Results) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], np.ndarray]:
    """Of those: (path, quarter) forecasts, each path's last year, and its (path, quarter, series) observations."""
    paths = {name: np.concatenate(x) for name, x in found["paths"].items()}
    past = {name: np.repeat(x, FUTURES, axis=0) for name, x in found["past"].items()}
    return paths, past, np.concatenate(found["observed"])


def responding(structure: Form) -> tuple[str, ...]:
    names = layout(structure).reported
    return names if len(names) * len(structure.structural_shocks) <= MOST_RESPONSES else structure.explained


def yearly(dates: int) -> np.ndarray:
    """Every fourth date before the last."""
    return np.arange((dates - 1) % 4, dates - 1, 4)


def prior_statuses(priors: PriorSettings, structure: Form) -> dict[Status, float]:
    """The share of the prior, within its bounds, that has each kind of solution."""
    draws = quantiles(priors, np.random.default_rng(0).random((PRIOR_DRAWS, len(priors))))
    found = np.asarray(statuses(draws, structure))
    return {status: float(np.mean(found == status)) for status in Status}


def statuses(draws: dict[str, np.ndarray], structure: Form) -> np.ndarray:
    return over_draws(Of(_status, structure), (draws,))


def _status(structure: Form, params: dict[str, Array]) -> Array:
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
    return _futures(key, prepared.filtered(params), prepared, horizon, prepared.structure.predicted)[0]


def _futures(
    key: PRNGKeyArray, filtered: Filtered, prepared: Prepared, horizon: int, names: tuple[str, ...]
) -> tuple[Results, Array]:
    """Futures that continue one draw of the past, and that past's shocks."""
    structure, rows = prepared.structure, len(prepared.y) if prepared.rows is None else prepared.rows
    keys, cells, motions = jax.random.split(key, 1 + FUTURES), len(structure.observables), filtered.motions
    first, shocks = draw_shocks(keys[0], filtered.start, motions, filtered.updates)
    past = jax.lax.dynamic_slice_in_dim(propagate(motions, cells, first, shocks), rows - structure.skipped - 4, 4)
    state, seen = past[-1, cells : cells + len(first)], jnp.ones((horizon, cells), bool)
    paths = jax.lax.map(lambda key: dynamics.future(key, state, filtered, seen, structure, strict=True)[0], keys[1:])
    paths, past = filtered.restored(paths, rows), filtered.restored(past, rows - 4)
    found = {"paths": _chosen(paths, structure, names), "past": _chosen(past, structure, structure.explained)}
    return found | {"observed": paths[..., :cells]}, shocks


def _analysed(key: PRNGKeyArray, params: dict[str, Array], prepared: Prepared, horizon: int) -> Results:
    structure, filtered = prepared.structure, prepared.filtered(params)
    explained, scored = structure.explained, slice(structure.unscored, None)
    sizes = jnp.array([structure.size(name, params) for name in structure.shocks])
    futures, shocks = _futures(key, filtered, prepared, horizon, explained)
    smoothed, parts = dynamics.contributions(filtered, structure)
    now, ahead = dynamics.one_step(filtered)
    shown = (*responding(structure), *structure.observables[-1:] * bool(structure.survey))

    def respond(motions: Array, quarters: int) -> Array:
        return jax.lax.map(lambda motion: dynamics.responses(motion, structure, quarters), motions)

    motions = filtered.motions
    paths = respond(jnp.stack([motions[0], motions[-1]]) if structure.learning else motions[None], HORIZONS[-1])
    results = {
        "futures": futures,
        "shocks": shocks[scored] * sizes,
        "smoothed_shocks": smoothed[scored] * sizes,
        "parts": _chosen(parts[:, scored], structure, explained),
        "steady_state": _chosen(filtered.economy.whole.given[:, 0], structure, explained),
        "agents": {name: named(now, structure)[x][scored] for name, x in structure.expected.items()},
        "actual_law": _chosen(ahead[scored], structure, tuple(structure.expected)),
        "responses": _chosen(paths[:, : RESPONSE_QUARTERS + 1], structure, shown),
        "variances": _chosen(jax.vmap(dynamics.variances)(paths)[:, np.array(HORIZONS) - 1], structure, shown),
        "survey": dynamics.survey_log_density(filtered, 1 + len(structure.horizons))[scored].sum(),
        "error": filtered.updates.error[scored],
        "variance": filtered.updates.variance[scored],
    }
    if filtered.learned and filtered.learning:
        motions = motions[scored]
        near = jax.vmap(dynamics.variances)(respond(motions, NEAR_HORIZONS[-1])).sum(2)
        results |= {
            "beliefs": filtered.learned.beliefs[scored],
            "refused": filtered.learned.refused[scored],
            "root": jax.lax.map(filtered.learning.facility.root, filtered.learned.beliefs[scored]),
            "dated_responses": _chosen(
                respond(motions[yearly(len(motions))], RESPONSE_QUARTERS + 1), structure, structure.dated
            ),
            "forecast_variance": _chosen(near[:, np.array(NEAR_HORIZONS) - 1], structure, explained),
        }
    return results


def _chosen(rows: Array, structure: Form, names: tuple[str, ...]) -> dict[str, Array]:
    return {name: value for name, value in named(rows, structure).items() if name in names}
