"""A run's draws on a longer table: forecasts given some of its cells, and the means that news moves."""

from dataclasses import replace

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.models.persistence.equations import state_names
from jaxinfl.models.persistence.prepared import Params, Prepared
from jaxinfl.models.persistence.results import shown
from jaxinfl.models.persistence.system import draw_states, state_space
from jaxinfl.statespace.diffuse import diffuse_smoother
from jaxinfl.statespace.linalg import matvec


def history(
    key: PRNGKeyArray, params: Params, y: Float[Array, "date series"], prepared: Prepared
) -> tuple[dict[str, Array], Array]:
    structure, states = prepared.structure, draw_states(key, state_space(params, prepared), y)
    paths = shown(params, dict(zip(state_names(structure), states.T, strict=True)), structure)
    return paths, jnp.column_stack([paths[name] for name in structure.series])


def smoothed(params: Params, cells: Float[Array, "date series"], prepared: Prepared) -> tuple[Array, Array]:
    presample, y = jnp.split(cells, [prepared.structure.presample])
    model = state_space(params, replace(prepared, presample=presample, y=y))
    states = diffuse_smoother(model.system, model.start, y).mean
    target = states[:, state_names(prepared.structure).index("target")]
    return target, jnp.vstack([presample, matvec(model.system.design, states)])
