"""The joint form's filter and smoothers, against one dense Gaussian."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxinfl.statespace.joint import Moments, draw_shocks, propagate, smooth, step

CELLS, SIZE, SHOCKS, DATES = 2, 3, 3, 6
RNG = np.random.default_rng(0)
LAWS = 0.5 * RNG.normal(size=(DATES, CELLS + SIZE, 1 + SIZE + SHOCKS))
START = Moments(RNG.normal(size=SIZE), np.diag([2.0, 0.5, 1.0]))
Y = RNG.normal(size=(DATES, CELLS))
Y[1, 0] = Y[3] = np.nan


def dense():
    """The data's log density, and the moments given them of the first state and the shocks."""
    one, *unit = np.eye(1 + SIZE + DATES * SHOCKS)
    state, rows = np.array(unit[:SIZE]), []
    for law, shocks in zip(LAWS, np.split(np.array(unit[SIZE:]), DATES), strict=True):
        cells, state = np.split(law @ np.vstack([one, state, shocks]), [CELLS])
        rows.append(cells)
    seen = ~np.isnan(Y.ravel())
    constant, design = np.split(np.concatenate(rows)[seen], [1], axis=1)
    mean, cov = np.pad(START.mean, (0, DATES * SHOCKS)), np.diag([*np.diag(START.cov), *[1] * DATES * SHOCKS])
    error, variance = Y.ravel()[seen] - constant[:, 0] - design @ mean, design @ cov @ design.T
    gain = cov @ design.T @ np.linalg.inv(variance)
    return stats.multivariate_normal(cov=variance).logpdf(error), mean + gain @ error, cov - gain @ design @ cov


def test_filter_smoother_and_draws():
    _, updates = jax.lax.scan(lambda last, inputs: step(last, *inputs)[:2], START, (LAWS, Y))
    (log_density, mean, cov), laws = dense(), jax.numpy.asarray(LAWS)
    assert updates.log_density.sum() == pytest.approx(log_density, abs=1e-10)
    np.testing.assert_allclose(np.append(*smooth(START, laws, updates, updates.error)), mean, atol=1e-10)

    keys = jax.random.split(jax.random.key(0), 20_000)
    first, shocks = jax.jit(jax.vmap(lambda key: draw_shocks(key, START, laws, updates)))(keys)
    draws = np.hstack([first, shocks.reshape(len(keys), -1)])
    np.testing.assert_allclose(draws.mean(0), mean, atol=0.04)
    np.testing.assert_allclose(np.cov(draws.T), cov, atol=0.06)
    cells = propagate(laws, CELLS, first[0], shocks[0])[:, :CELLS]
    np.testing.assert_allclose(np.where(np.isnan(Y), np.nan, cells), Y, atol=1e-10)
