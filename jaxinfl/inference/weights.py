"""Importance weights: their diagnostic, and resampling."""

import jax.numpy as jnp
import numpy as np
from blackjax.diagnostics import psis_weights
from jaxtyping import Array
from scipy.special import softmax

from jaxinfl.inference.programs import program


def pareto_k(log_ratios: np.ndarray) -> float:
    """The shape of their tail (Vehtari et al. 2024)."""
    return float(np.nan_to_num(_pareto_k(log_ratios.ravel()), nan=99.0, posinf=99.0))


def resampled(rng: np.random.Generator, log_ratios: np.ndarray, count: int) -> np.ndarray:
    """Systematically and in order. Copies are then neighbours, so the usual ESS counts them once."""
    cumulative = np.cumsum(softmax(log_ratios))
    return np.searchsorted(cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1], side="right")


@program()
def _pareto_k(log_ratios: Array) -> Array:
    return psis_weights(jnp.maximum(log_ratios - log_ratios.max(), -700.0))[1]
