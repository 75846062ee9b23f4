"""Dense Gaussian conditioning. A variable is a row of loadings on 1 and on independent standard normals."""

import numpy as np

from jaxinfl.models.base import Posterior


def conditioned(wanted, rows, values):
    """The mean and the variance of each `wanted` row, given the `values` of others."""
    cross = wanted[:, 1:] @ rows[:, 1:].T
    gain = np.linalg.solve(rows[:, 1:] @ rows[:, 1:].T, cross.T).T
    return wanted[:, 0] + gain @ (values - rows[:, 0]), (wanted[:, 1:] ** 2).sum(1) - (gain * cross).sum(1)


def unrolled(mean, cov, laws):
    """The rows of a state with these moments, and then under each law: a constant, a transition and a covariance."""

    def root(cov):
        values, vectors = np.linalg.eigh(cov)
        return vectors * np.sqrt(values.clip(0))

    one, *noise = np.split(np.eye(1 + len(mean) * (1 + len(laws))), 1 + len(mean) * np.arange(1 + len(laws)))
    states = [mean[:, None] * one + root(cov) @ noise[0]]
    for (constant, transition, spread), shocks in zip(laws, noise[1:], strict=True):
        states.append(constant[:, None] * one + transition @ states[-1] + root(spread) @ shocks)
    return np.array(states)


def assert_moments(draws, mean, variance):
    """Within four Monte Carlo standard errors."""
    count, variance = len(draws), variance.clip(0)
    assert (np.abs(draws.mean(0) - mean) < 4 * np.sqrt(variance / count) + 1e-6).all()
    assert (np.abs(draws.var(0) - variance) < 4 * variance * np.sqrt(2 / count) + 1e-6).all()


def at_point(params, table, dates):
    """A posterior that is sure of its parameters."""
    return Posterior({name: np.asarray(value)[None] for name, value in params.items()}, table, dates)
