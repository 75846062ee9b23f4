"""States as they were seen at the time: each date given the data up to it, at the whole sample's parameters."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array
from scipy.stats import norm, qmc

from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.models.draws import evenly, over_draws
from jaxinfl.models.findings import Chart, Line, Section, bands
from jaxinfl.models.findings.sections import marked, state_bands
from jaxinfl.models.parameters import names_of
from jaxinfl.statespace.linalg import matvec

DRAWS = 512  # half of them of the parameters, each with a point and its mirror image
MOST_ENTRIES = 256


def one_sided(model: Implementation, posterior: Posterior) -> dict[str, pd.DataFrame]:
    """Bands by state. A draw has the same normal numbers at every date, so that the bands are smooth."""
    params, prepared = (
        evenly(posterior, names_of(model, posterior.table), DRAWS // 2),
        model.from_table(posterior.table),
    )
    normals = norm.ppf(qmc.Sobol(MOST_ENTRIES, seed=0).random(DRAWS // 2))
    paths = over_draws(_drawing(model), (params, normals), prepared)
    names = [name for name in model.outline(posterior.table).states if name in paths and paths[name].shape[2]]
    return {name: bands(np.concatenate(paths[name]), posterior.dates[-paths[name].shape[2] :]) for name in names}


def _drawing(model: Implementation) -> Any:
    def both(params: dict[str, Array], normals: Array, prepared: Any) -> dict[str, Array]:
        mean, cov, states = model.filtered(params, prepared)
        values, vectors = jnp.linalg.eigh(cov)  # which may be singular
        turned = matvec(vectors.swapaxes(1, 2), jnp.broadcast_to(jnp.resize(normals, mean.shape[1:]), mean.shape))
        step = matvec(vectors, jnp.sqrt(jnp.maximum(values, 0)) * turned)
        return jax.lax.map(states, jnp.stack([mean + step, mean - step]))

    return both


def label(model: Implementation) -> str:
    return f"Each date uses the data up to it, but takes {model.hindsight} from the whole sample"


def then_and_now(model: Implementation, posterior: Posterior, then: dict[str, pd.DataFrame]) -> list[Section]:
    charts, rows = [], []
    for name, (title, unit) in model.outline(posterior.table).watched.items():
        if name in then:
            now, seen = state_bands(posterior, name), marked(then[name], posterior, name)
            line, caveat = (
                Line("As seen then", seen["q50"], "other", seen),
                "'Then' has the whole sample's parameters and volatilities",
            )
            charts.append(Chart(f"{name}_one_sided", title, unit, now, "As seen now", (line,), caveats=(caveat,)))
            revisions = (now["q50"] - seen["q50"]).dropna().abs()
            rows.append(
                f"{title}: later data revised it by {revisions.mean():.2f} on average, and most in "
                f"{revisions.idxmax()}, by {revisions.max():.2f}."
            )
    text = f"{label(model)}, and the data as since revised. So the estimates of the time would have been further off."
    return [Section("As seen then, and as seen now", text, charts, notes=rows)] * bool(charts)
