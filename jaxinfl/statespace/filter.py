"""The Kalman filter, taking observations one at a time (Koopman and Durbin 2000)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.statespace.linalg import RELATIVE_ZERO, diagonal, matmul, matvec, outer, reciprocal, vecmat
from jaxinfl.statespace.system import System


class Filtered(NamedTuple):
    """Moments of x_t before (`predicted_`) and after y_t, and each cell's own update.

    A cell's `error` is given earlier dates and earlier cells of its date. `error_precision` and `gain` are
    zero for a cell that is missing, or already known exactly.
    """

    log_likelihood: Float[Array, ""]
    predicted_mean: Float[Array, "time state"]
    predicted_cov: Float[Array, "time state state"]
    mean: Float[Array, "time state"]
    cov: Float[Array, "time state state"]
    error: Float[Array, "time obs"]
    error_precision: Float[Array, "time obs"]
    gain: Float[Array, "time obs state"]


def kalman_filter(system: System, y: Float[Array, "time obs"]) -> Filtered:
    """Filter `y`, in which NaN marks a missing cell.

    A cell that the model determines exactly adds nothing to the log likelihood if it has the value implied,
    and makes it minus infinity if not.
    """
    system = system.over(y.shape[0])
    observed = ~jnp.isnan(y)
    centred = jnp.where(observed, y, 0.0) - system.obs_intercept

    def date(predicted: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple, tuple]:
        *cells, intercept, transition, state_cov = inputs
        variances = diagonal(predicted[1])

        def cell(moments: tuple[Array, Array], inputs: list[Array]) -> tuple[tuple, tuple]:
            mean, cov = moments
            value, seen, row, noise = inputs
            cross = vecmat(row, cov)
            variance = (row * cross).sum() + noise
            floor = RELATIVE_ZERO * (row**2 * variances).sum()
            precision = reciprocal(variance, seen & ((noise > 0) | (variance > floor)))
            error = jnp.where(seen, value - (row * mean).sum(), 0.0)
            gain = cross * precision
            return (mean + gain * error, cov - outer(cross, cross) * precision), (error, precision, gain)

        (mean, cov), updates = jax.lax.scan(cell, predicted, cells)
        ahead = matmul(transition, matmul(transition, cov).T) + state_cov
        return (intercept + matvec(transition, mean), (ahead + ahead.T) / 2), (
            *predicted,
            mean,
            cov,
            *updates,
        )

    inputs = (centred, observed, system.design, system.obs_var)
    dynamics = (system.state_intercept, system.transition, system.state_cov)
    _, outputs = jax.lax.scan(date, (system.initial_mean, system.initial_cov), inputs + dynamics)
    result = Filtered(jnp.zeros(()), *outputs)

    used = result.error_precision != 0
    size = matvec(system.design**2, result.predicted_mean**2 + diagonal(result.predicted_cov)) + centred**2
    impossible = (~used & (result.error**2 > RELATIVE_ZERO * size)).any()
    return result._replace(
        log_likelihood=jnp.where(impossible, -jnp.inf, log_terms(result.error, result.error_precision).sum())
    )


def log_terms(error: Float[Array, "..."] | float, precision: Float[Array, "..."]) -> Float[Array, "..."]:
    """The normal log density of each error; zero where its precision is."""
    used = precision != 0
    return jnp.where(used, jnp.log(jnp.where(used, precision, 1.0) / (2 * jnp.pi)) - precision * error**2, 0.0) / 2


def forecast_errors(
    system: System, y: Float[Array, "time obs"]
) -> tuple[Float[Array, "time obs"], Float[Array, "time obs"]]:
    """Each cell's error given earlier dates alone (NaN where missing), and that error's variance."""
    system = system.over(y.shape[0])
    result = kalman_filter(system, y)
    error = y - system.obs_intercept - matvec(system.design, result.predicted_mean)
    return error, (matmul(system.design, result.predicted_cov) * system.design).sum(-1) + system.obs_var
