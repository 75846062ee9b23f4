"""A run's draws on a longer table: forecasts given some of its cells, and the means that news moves."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.models.dsge.filtering.likelihood import UNSCORED, run_filter, start
from jaxinfl.models.dsge.results import EXPLAINED
from jaxinfl.models.dsge.target import Prepared, draw_history, named, perceptions
from jaxinfl.statespace.joint import propagate, smooth


def history(
    key: PRNGKeyArray, params: dict[str, Array], y: Float[Array, "date obs"], prepared: Prepared
) -> tuple[dict[str, Array], Array]:
    """Agents learn from the given cells, as in any quarter that lacks the others."""
    structure = prepared.structure
    rows = draw_history(key, run_filter(params, y, structure), structure)
    paths = {name: x for name, x in named(rows, structure).items() if name in EXPLAINED}
    return paths, jnp.vstack([y[:1], rows[:, : y.shape[1]]])


def smoothed(params: dict[str, Array], cells: Float[Array, "date obs"], prepared: Prepared) -> tuple[Array, Array]:
    structure, count = prepared.structure, cells.shape[1]
    filtered = run_filter(params, cells, structure)
    motions, updates = filtered.motions, filtered.updates
    rows = propagate(motions, count, *smooth(start(structure), motions, updates, updates.error))
    paths = named(rows, structure) | (
        perceptions(filtered.learned.beliefs, params, structure) if filtered.learned else {}
    )
    underlying = paths[structure.underlying] if structure.underlying else jnp.full(len(rows), 4 * params["pi_bar"])
    return underlying[UNSCORED:], jnp.vstack([cells[:1], rows[:, :count]])
