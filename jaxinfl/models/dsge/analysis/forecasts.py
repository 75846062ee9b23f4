"""The filter's own forecasts within the sample, and its errors."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.inference.programs import Of, over_draws, program
from jaxinfl.models.abilities import Innovated
from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.dsge.analysis.dynamics import laws
from jaxinfl.models.dsge.target import Prepared, named
from jaxinfl.models.track import AGENTS, SERIES
from jaxinfl.statespace.joint import Moments, step
from jaxinfl.statespace.linalg import matvec
from jaxinfl.statespace.product import product

DRAWS = 200

Forecasts = dict[str, tuple[pd.DataFrame, pd.DataFrame]]


def in_sample(posterior: Posterior, prepared: Prepared, horizon: int) -> Forecasts:
    """The means and standard deviations of the mixture over the draws. Beliefs are held where they were."""
    structure, origins = prepared.structure, pd.period_range(posterior.dates[0] - 1, posterior.dates[-1])
    found = over_draws(Of(_ahead, horizon), (evenly(posterior, structure.parameters, DRAWS),), prepared)
    means, variances, agents = (x[:, -len(origins) :] for x in found)

    def frame(x: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(x, origins, range(1, x.shape[1] + 1))

    mean, sd = means.mean(0), np.sqrt(variances.mean(0) + means.var(0))
    made = {f"{SERIES}{x}": (frame(mean[..., i]), frame(sd[..., i])) for i, x in enumerate(structure.observables)}
    first = 4 * frame(mean[..., 0]), 4 * frame(sd[..., 0])
    points = {"inflation_yoy": first[0].T.rolling(4).mean().T}
    points |= {f"{AGENTS}inflation": frame(agents.mean(0)[:, None])} if structure.learning else {}
    return {"inflation": first} | {name: (x, x * np.nan) for name, x in points.items()} | made


def _ahead(horizon: int, params: dict[str, Array], prepared: Prepared) -> tuple[Array, Array, Array]:
    filtered, cells = prepared.filtered(params), prepared.y.shape[1]
    size = len(filtered.start.mean)

    def date(last: Moments, inputs: tuple[Array, ...]) -> tuple[Moments, tuple]:
        motion, after, y = inputs
        now, _, z = step(last, motion, y)
        constant, loading, impact = jnp.split(after[: cells + size], [1, 1 + size], axis=1)

        def further(state: Moments, _: None) -> tuple[Moments, tuple[Array, Array]]:
            mean = constant[:, 0] + matvec(loading, state.mean)
            cov = product(product(loading, state.cov), loading.T) + product(impact, impact.T)
            return Moments(mean[cells:], cov[cells:, cells:]), (mean[:cells], jnp.diag(cov)[:cells])

        expected = named(matvec(motion, z), prepared.structure)["expected_inflation"]
        return now, (*jax.lax.scan(further, now, length=horizon)[1], expected)

    return jax.lax.scan(date, filtered.start, (*laws(filtered), filtered.y))[1]


def innovations(params: dict[str, Any], prepared: Prepared, dates: pd.PeriodIndex) -> Innovated:
    errors, precisions, log_prior = map(np.asarray, _innovations(params, prepared))
    table = pd.DataFrame(errors[-len(dates) :], dates, list(prepared.structure.observables))
    return Innovated(table, precisions[-len(dates) :], float(log_prior))


@program()
def _innovations(params: dict[str, Array], prepared: Prepared) -> tuple[Array, Array, Array]:
    filtered = prepared.filtered(params)
    errors = jnp.where(jnp.isnan(filtered.y), jnp.nan, filtered.updates.error)
    return errors, filtered.updates.precision, prepared.prior.log_density(params)
