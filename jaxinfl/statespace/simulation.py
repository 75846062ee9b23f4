"""The simulation smoother of Carter and Kohn (1994): filter forwards, sample backwards."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.statespace.filter import kalman_filter
from jaxinfl.statespace.linalg import RELATIVE_ZERO, diagonal, matmul, outer, reciprocal
from jaxinfl.statespace.system import System


def simulation_smoother(key: PRNGKeyArray, system: System, y: Float[Array, "time obs"]) -> Float[Array, "time state"]:
    """One draw of the states given all of `y`, in which NaN marks a missing cell."""
    noise = jax.random.normal(key, (y.shape[0], system.initial_mean.shape[0]))
    return states_from_noise(noise, system, y)


def states_from_noise(
    noise: Float[Array, "time state"], system: System, y: Float[Array, "time obs"]
) -> Float[Array, "time state"]:
    """The draw as an affine function of standard normal `noise`.

    x_t given y_1..t and x_{t+1} is found one element at a time, by symmetric elimination in the joint
    covariance of (x_{t+1}, x_t). An element that the earlier ones determine is passed over, so singular
    covariances need neither an inverse nor jitter.
    """
    periods, size = noise.shape
    system = system.over(periods)
    filtered = kalman_filter(system, y)

    def date(following: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        mean, cov, scale, transition, mean_ahead, cov_ahead, has_next, shocks = inputs
        cross = matmul(transition, cov)
        floor_ahead, floor = RELATIVE_ZERO * diagonal(cov_ahead), RELATIVE_ZERO * scale

        def condition(i: Array, moments: tuple[Array, ...]) -> tuple[Array, ...]:
            surprise, cov_ahead, cross, mean, cov = moments
            precision = reciprocal(cov_ahead[i, i], has_next & (cov_ahead[i, i] > floor_ahead[i]))
            gain_ahead, gain = cov_ahead[i] * precision, cross[i] * precision
            return (
                surprise - gain_ahead * surprise[i],
                cov_ahead - outer(gain_ahead, cov_ahead[i]),
                cross - outer(gain_ahead, cross[i]),
                mean + gain * surprise[i],
                cov - outer(gain, cross[i]),
            )

        def draw(i: Array, moments: tuple[Array, Array]) -> tuple[Array, Array]:
            mean, cov = moments
            random = cov[i, i] > floor[i]
            column = cov[i] * reciprocal(jnp.sqrt(jnp.where(random, cov[i, i], 1.0)), random)
            return mean + column * shocks[i], cov - outer(column, column)

        moments = jax.lax.fori_loop(0, size, condition, (following - mean_ahead, cov_ahead, cross, mean, cov))
        state, _ = jax.lax.fori_loop(0, size, draw, moments[3:])
        return state, state

    inputs = (
        filtered.mean,
        filtered.cov,
        diagonal(filtered.predicted_cov),
        system.transition,
        jnp.roll(filtered.predicted_mean, -1, 0),
        jnp.roll(filtered.predicted_cov, -1, 0),
        jnp.arange(periods) < periods - 1,
        noise,
    )
    return jax.lax.scan(date, jnp.zeros(size), inputs, reverse=True)[1]
