"""A JAX function of each of a run's draws."""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from scipy.special import ndtri
from scipy.stats import qmc

from jaxinfl.inference.programs import Of, over_draws
from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.statespace.linalg import root_of, vecmat

FUTURES = 4000
FILTERED, MOST_ENTRIES = 256, 256  # draws of the parameters; and of the vector that is filtered


def evenly(posterior: Posterior, names: Iterable[str], count: int) -> dict[str, np.ndarray]:
    """So many evenly spaced draws, which repeat if the run has fewer."""
    chosen = np.linspace(0, len(next(iter(posterior.draws.values()))) - 1, count).round().astype(int)
    return {name: posterior.draws[name][chosen] for name in names}


def keys(count: int, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(jax.random.split(jax.random.PRNGKey(rng.integers(2**32)), count))


def filtered_draws(model: Implementation, posterior: Posterior) -> dict[str, np.ndarray]:
    """(draw, 2, date) states, each given the data up to its date: a point, and its mirror image.

    A draw has the same normal numbers at every date, so that the bands are smooth.
    """
    from jaxinfl.models.parameters import names_of

    params = evenly(posterior, names_of(model, posterior.table), FILTERED)
    normals = ndtri(qmc.Sobol(MOST_ENTRIES, seed=0).random(FILTERED))
    return over_draws(Of(_mirrored, model), (params, normals), model.from_table(posterior.table))


def _mirrored(model: Implementation, params: dict[str, Array], normals: Array, prepared: Any) -> dict[str, Array]:
    mean, cov, states = model.filtered(params, prepared)
    step = vecmat(jnp.resize(normals, mean.shape[1:]), root_of(cov))
    return jax.lax.map(states, jnp.stack([mean + step, mean - step]))
