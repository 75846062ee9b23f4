"""The importance sampler's proposal: a normal at each mode of the posterior, which is usually one."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from jaxinfl.inference.mode import ValueAndGradient, covariance_at, find_mode

INFLATION = 1.2  # of each covariance
LEAST_SHARE = 0.1  # of the proposals, for each mode
NEGLIGIBLE = 1e-4  # a mode's mass beside the largest, by Laplace's approximation


class Proposal(NamedTuple):
    shares: np.ndarray  # (mode,)
    means: np.ndarray  # (mode, coordinate)
    covs: np.ndarray  # (mode, coordinate, coordinate), before inflation

    def draw(self, rng: np.random.Generator, pairs: int) -> np.ndarray:
        """(2 pairs, coordinate) proposals. Rows 2i and 2i + 1 are antithetic."""
        modes, noise = (
            rng.choice(len(self.shares), pairs, p=self.shares),
            rng.standard_normal((pairs, self.means.shape[1])),
        )
        steps = (noise @ self._roots().swapaxes(1, 2))[modes, np.arange(pairs)]
        return np.stack([self.means[modes] + steps, self.means[modes] - steps], 1).reshape(2 * pairs, -1)

    def log_density(self, positions: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return logsumexp(self._log_parts(positions), axis=0)

    def refitted(self, positions: np.ndarray, weights: np.ndarray) -> "Proposal":
        """With each mode's weighted moments, shrunk to the old ones as far as it has few effective draws."""
        parts, means, covs = softmax(self._log_parts(positions), axis=0) * weights + 1e-100, [], []
        for part, mean, cov in zip(parts / parts.sum(1, keepdims=True), self.means, self.covs, strict=True):
            trust = 1 / (1 + 2 * mean.size * np.sum(part**2))
            means.append(mean + trust * (part @ positions - mean))
            centred = positions - means[-1]
            covs.append(cov + trust * (centred.T * part @ centred - cov))
        return Proposal(_floored(parts.sum(1)), np.array(means), np.array(covs))

    def _roots(self) -> np.ndarray:
        return np.linalg.cholesky(INFLATION * self.covs)

    def _log_parts(self, positions: np.ndarray) -> np.ndarray:
        roots = self._roots()
        noise = (positions - self.means[:, None]) @ np.linalg.inv(roots).swapaxes(1, 2)
        return (np.log(self.shares) - np.linalg.slogdet(roots)[1])[:, None] - (noise**2).sum(2) / 2


def at_modes(function: ValueAndGradient, starts: np.ndarray) -> Proposal:
    """A normal at each distinct mode found from `starts`. The weights cannot reveal a mode that no proposal is near."""
    means, covs, masses = [], [], []
    for start in starts:
        mode = find_mode(function, start)
        value = function(mode)[0]
        known = any(
            (mode - mean) @ np.linalg.solve(cov, mode - mean) < 1 for mean, cov in zip(means, covs, strict=True)
        )
        if not means or (np.isfinite(value) and not known):
            means.append(mode)
            covs.append(covariance_at(function, mode))
            masses.append(np.nan_to_num(value + np.linalg.slogdet(covs[-1])[1] / 2, nan=-1e300))
    mass = softmax(masses)
    kept = mass > NEGLIGIBLE * mass.max()
    return Proposal(_floored(mass[kept]), np.array(means)[kept], np.array(covs)[kept])


def _floored(masses: np.ndarray) -> np.ndarray:
    shares = np.maximum(masses / masses.sum(), LEAST_SHARE)
    return shares / shares.sum()
