"""The model in state-space form, given its coefficients and variances (step 3 of appendix A.3).

The state is the trends, the gaps, and the previous gaps of all but inflation.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxinfl.models.trend.equations import (
    Components,
    coefficient_paths,
    expected_survey,
    log_variance,
    model_forecasts,
    next_gaps,
    presample_variance,
    scored,
    survey_is_scored,
)
from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.structure import TRENDS, Structure
from jaxinfl.statespace.affine import ONE, Affine, lag
from jaxinfl.statespace.linalg import matmul, matvec
from jaxinfl.statespace.system import System


def state_space(params: Params, prepared: Prepared) -> tuple[System, Float[Array, "date obs"]]:
    """The system and its observations: the series, then the surveys. The presample enters through the state."""
    structure, dates = prepared.structure, prepared.dates
    intercept, transition, impact = _dynamics(params, prepared)
    cov = matmul(impact, impact.swapaxes(1, 2))
    start = (
        jnp.zeros(intercept.shape[1])
        .at[: len(structure.series)]
        .set(jnp.stack([prepared.priors.marginals[name].mean for name in structure.trends]))
    )

    x = Components(
        {s: Affine.unknown(TRENDS[s]) for s in structure.series}, {s: Affine.unknown(s) for s in structure.series}
    )
    terms = [(name, 0) for name in structure.trends + structure.series] + [
        (name, 1) for name in structure.autoregressions
    ]
    xi, forecasts = coefficient_paths(params, prepared)["xi"], model_forecasts(params, x, prepared)
    rows = [x.trend[name] + x.gap[name] for name in structure.series]
    rows += [expected_survey(lag(prepared.values[name]), forecasts[name], xi) for name in structure.surveys]
    noise = [jnp.zeros(dates) if (own := prepared.noise(name)) is None else own for name in structure.series]
    seen = [
        scored(prepared) & (prepared.observed[name] | (part > 0))
        for name, part in zip(structure.series, noise, strict=True)
    ]
    seen += [survey_is_scored(name, prepared) for name in structure.surveys]
    system = System(
        initial_mean=intercept[0] + matvec(transition[0], start),
        initial_cov=cov[0],
        state_intercept=jnp.roll(intercept, -1, 0),
        transition=jnp.roll(transition, -1, 0),
        state_cov=jnp.roll(cov, -1, 0),
        obs_intercept=_columns([row.coefficients.get(ONE, 0.0) for row in rows], dates),
        design=jnp.stack([_columns([row.coefficients.get(term, 0.0) for term in terms], dates) for row in rows], 1),
        obs_var=_columns(noise + [jnp.exp(log_variance(name, params, prepared)) for name in structure.surveys], dates),
    )
    values = _columns([prepared.values[name] for name in structure.series + structure.surveys], dates)
    return system, jnp.where(jnp.stack(seen, 1), values, jnp.nan)


def components_of(states: Float[Array, "date state"], structure: Structure) -> Components:
    trends, gaps = states.T[: len(structure.series)], states.T[len(structure.series) :]
    return Components(dict(zip(structure.series, trends, strict=True)), dict(zip(structure.series, gaps, strict=False)))


def _columns(columns: list, dates: int) -> Array:
    return jnp.stack([jnp.broadcast_to(column, (dates,)) for column in columns], 1)


def _dynamics(params: Params, prepared: Prepared) -> tuple[Array, Array, Array]:
    """c, F and R of x_t = c_t + F_t x_{t-1} + R_t e_t, with e standard normal."""
    structure, dates = prepared.structure, prepared.dates
    count = len(structure.series)
    size = 3 * count - 1
    # A row holds one state's coefficients on (x_{t-1}, e_t, 1).
    unit = np.eye(size + 2 * count + 1)
    old_trend, old_gap, older_gap = unit[:count], unit[count : 2 * count], unit[2 * count - 1 : size]
    trend_shock, gap_shock, one = unit[size : size + count], unit[size + count : -1], unit[-1]

    def column(value: Array) -> Array:
        return jnp.broadcast_to(value, (dates,))[:, None]

    trends = []
    for i, name in enumerate(structure.trends):
        variance = jnp.where(jnp.arange(dates) == 0, prepared.priors.marginals[name].variance, params[f"sigma2_{name}"])
        trends.append(old_trend[i] + column(jnp.sqrt(variance)) * trend_shock[i])
    sizes = {name: column(jnp.exp(log_variance(name, params, prepared) / 2)) for name in structure.series}
    last, before, unit_shocks = (dict(zip(structure.series, x, strict=True)) for x in (old_gap, older_gap, gap_shock))
    p = params | {name: column(path) for name, path in coefficient_paths(params, prepared).items()}
    gaps = next_gaps(last, before, p, {name: sizes[name] * unit_shocks[name] for name in sizes}, structure)
    for i, name in enumerate(structure.series):
        given = column(prepared.values[name]) * one - trends[i]
        presample = jnp.where(
            column(prepared.observed[name]), given, presample_variance(name, prepared) ** 0.5 * gap_shock[i]
        )
        gaps[name] = jnp.where(column(scored(prepared)), gaps[name], presample)
    lags = [jnp.broadcast_to(row, (dates, len(unit))) for row in old_gap[1:]]
    rows = jnp.stack([*trends, *(gaps[name] for name in structure.series), *lags], 1)
    return rows[..., -1], rows[..., :size], rows[..., size:-1]
