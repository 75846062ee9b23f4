"""Priors as a run file states them, and the densities of restricted normal laws."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf, ndtr
from jaxtyping import Array, ArrayLike, Float
from numpyro.distributions import Distribution, InverseGamma, Normal

Bounds = tuple[float, float]


def distribution(setting: Mapping[str, Any]) -> Distribution:
    """The NumPyro distribution for a setting such as `{"distribution": "normal", "mean": 3, "variance": 5}`."""
    if setting["distribution"] == "normal":
        return Normal(np.float64(setting["mean"]), np.sqrt(np.float64(setting["variance"])), validate_args=False)
    return InverseGamma(np.float64(setting["shape"]), np.float64(setting["scale"]), validate_args=False)


def log_mass_inside(bounds: Bounds, mean: ArrayLike, sd: ArrayLike) -> Float[Array, "..."]:
    """log P(N(mean, sd^2) lies within bounds): the constant of a truncated normal."""
    low, high = bounds
    scale = 1 / (jnp.sqrt(2.0) * sd)
    return jnp.log((erf((high - mean) * scale) + erf((mean - low) * scale)) / 2)


def is_stationary(first: ArrayLike, second: ArrayLike) -> Array:
    """Whether an AR(2) with these coefficients has both roots inside the unit circle."""
    return (jnp.abs(first) < 1 - second) & (jnp.asarray(second) > -1)


def log_mass_stationary(first: Normal, second: Normal) -> Float[Array, ""]:
    """log P(two independent normals make a stationary AR(2)), by Gauss-Legendre quadrature over the second."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    low = jnp.maximum(-1.0, second.loc - 8 * second.scale)
    half = (jnp.minimum(1.0, second.loc + 8 * second.scale) - low) / 2
    x = low + half * (1 + nodes)
    inside = ndtr((1 - x - first.loc) / first.scale) - ndtr((x - 1 - first.loc) / first.scale)
    return jnp.log(half * jnp.sum(weights * jnp.exp(second.log_prob(x)) * inside))
