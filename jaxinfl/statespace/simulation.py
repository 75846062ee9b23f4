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
    covariances need neither an inverse nor jitter. To tell such an element, each variance carries a `scale`:
    the size of the terms that it was computed from, and so of its rounding error.
    """
    periods, size = noise.shape
    system = system.over(periods)
    filtered = kalman_filter(system, y)

    def date(following: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        mean, cov, scale, transition, mean_ahead, cov_ahead, has_next, shocks = inputs

        def condition(i: Array, moments: tuple[Array, ...]) -> tuple[Array, ...]:
            surprise, cov_ahead, scale_ahead, cross, mean, cov, scale = moments
            precision = reciprocal(cov_ahead[i, i], has_next & (cov_ahead[i, i] > RELATIVE_ZERO * scale_ahead[i]))
            gain_ahead, gain = cov_ahead[i] * precision, cross[i] * precision
            return (
                surprise - gain_ahead * surprise[i],
                cov_ahead - outer(gain_ahead, cov_ahead[i]),
                scale_ahead + gain_ahead**2 * scale_ahead[i],
                cross - outer(gain_ahead, cross[i]),
                mean + gain * surprise[i],
                cov - outer(gain, cross[i]),
                scale + gain**2 * scale_ahead[i],
            )

        def draw(i: Array, moments: tuple[Array, ...]) -> tuple[Array, ...]:
            mean, cov, scale = moments
            random = cov[i, i] > RELATIVE_ZERO * scale[i]
            inverse_sd = reciprocal(jnp.sqrt(jnp.where(random, cov[i, i], 1.0)), random)
            column = cov[i] * inverse_sd
            return mean + column * shocks[i], cov - outer(column, column), scale + (column * inverse_sd) ** 2 * scale[i]

        ahead = following - mean_ahead, cov_ahead, diagonal(cov_ahead), matmul(transition, cov)
        moments = jax.lax.fori_loop(0, size, condition, (*ahead, mean, cov, scale))
        state, _, _ = jax.lax.fori_loop(0, size, draw, moments[4:])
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
