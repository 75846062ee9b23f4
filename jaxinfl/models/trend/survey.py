"""The model's forecast f_h (appendix A.2), for all dates at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxinfl.models.trend.form import Form


class Loadings(NamedTuple):
    """f_{h,t} = trend_t + on_gap p_t + the sum over drivers of coefficient_t (now x_t + before x_{t-1}).

    A driver x is the unemployment gap, whose coefficient is lambda, or the import gap, with gamma. The
    loadings depend on rho_t and the AR coefficients alone, so f is linear in lambda and gamma.
    """

    on_gap: Float[Array, "date"]
    now: dict[str, Float[Array, "date"]]
    before: dict[str, Float[Array, "date"]]


def survey_weights(first: int, last: int) -> np.ndarray:
    """Equal weights on the steps from `first` to `last`."""
    return (np.arange(1, last + 1) >= first) / (last - first + 1)


def loadings(
    rho: Float[Array, "date"], params: dict[str, Array], weights: dict[str, Float[Array, "step"]], form: Form
) -> dict[str, Loadings]:
    """Iterate (5)-(7) with everything frozen at t, and average with each survey's weights w.

    p_{t+k} = rho^k p_t + sum_{j=1..k} rho^(k-j) (lambda g_{t+j} + gamma m_{t+j}), so every loading is a
    polynomial in rho_t. A driver's coefficient on rho^i is sum_j w_{i+j} x_{t+j}, which obeys the driver's
    own recursion run backwards in i. One pass over the steps therefore builds the coefficients and evaluates
    the polynomials by Horner's rule.
    """
    drivers = form.autoregressions
    first = jnp.stack([params[pair[0]] for pair in drivers.values()])
    second = jnp.stack([params[pair[1]] for pair in drivers.values()])

    def step(carry: tuple, weight: Array) -> tuple[tuple, None]:
        now, before, own, on_now, on_before = carry
        now, before = first * (now + weight) + before, second * (now + weight)
        on_now, on_before = on_now * rho + now[:, None], on_before * rho + before[:, None]
        return (now, before, (own + weight) * rho, on_now, on_before), None

    zero, zeros = jnp.zeros_like(first), jnp.zeros((len(drivers), *rho.shape))
    result = {}
    for name, weight in weights.items():
        (_, _, own, now, before), _ = jax.lax.scan(step, (zero, zero, zeros[0], zeros, zeros), weight, reverse=True)
        result[name] = Loadings(own, dict(zip(drivers, now, strict=True)), dict(zip(drivers, before, strict=True)))
    return result
