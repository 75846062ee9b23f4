"""A run's draws on a longer table: forecasts given some of its cells, and the means that news moves."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.models.dsge.structure import Structure
from jaxinfl.models.dsge.target import Prepared, draw_history, named
from jaxinfl.statespace.joint import propagate, smooth


def history(
    key: PRNGKeyArray, params: dict[str, Array], y: Float[Array, "date obs"], prepared: Prepared
) -> tuple[dict[str, Array], Array]:
    """Agents learn from the given cells, as in any quarter that lacks the others."""
    structure = prepared.structure
    rows = draw_history(key, prepared.filtered(params, y), structure)
    paths = {name: x for name, x in named(rows, structure).items() if name in structure.predicted}
    return paths, jnp.vstack([y[: structure.skipped], rows[:, : y.shape[1]]])


def smoothed(params: dict[str, Array], cells: Float[Array, "date obs"], prepared: Prepared) -> tuple[Array, Array]:
    structure, count = prepared.structure, cells.shape[1]
    assert isinstance(structure, Structure)
    filtered = prepared.filtered(params, cells)
    motions, updates = filtered.motions, filtered.updates
    rows = propagate(motions, count, *smooth(filtered.start, motions, updates, updates.error))
    paths = named(rows, structure) | (structure.perceived(filtered.learned.beliefs, params) if filtered.learned else {})
    underlying = paths[structure.underlying] if structure.underlying else jnp.full(len(rows), 4 * params["pi_bar"])
    return underlying[structure.unscored :], jnp.vstack([cells[: structure.skipped], rows[:, :count]])
