"""Point estimates and their standard errors. Imports no JAX."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

_SINGULAR = 1e-12  # an eigenvalue of the scores' correlations


class Estimate(NamedTuple):
    """Of a quantity that lies between `lower` and `upper`. Each is a number or an array."""

    value: Any
    standard_error: Any
    lower: Any = -np.inf
    upper: Any = np.inf

    def quantile(self, share: float) -> np.ndarray:
        """Of the normal approximation, cut at the bounds."""
        step = 0.0 if share == 0.5 else NormalDist().inv_cdf(share) * np.asarray(self.standard_error)
        return np.clip(np.asarray(self.value) + step, self.lower, self.upper)


def outer_product_errors(scores: np.ndarray) -> np.ndarray:
    """From the (date, parameter) gradients of the log likelihood's terms. NaN for a parameter not identified."""
    sizes = np.linalg.norm(scores, axis=0)
    scaled = scores / np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    regular = values > _SINGULAR
    variances = (vectors[:, regular] ** 2 / values[regular]).sum(1)
    identified = (vectors[:, ~regular] ** 2).sum(1) < 1e-6
    return np.where(identified, np.sqrt(variances) / np.where(sizes > 0, sizes, 1.0), np.nan)
