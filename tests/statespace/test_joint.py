"""The joint form's filter and smoothers, against one dense Gaussian."""

import jax
import numpy as np
import pytest
from scipy import stats

from jaxinfl.inference.programs import compile_sampler
from jaxinfl.statespace.adjoint import log_likelihood
from jaxinfl.statespace.joint import Moments, draw_shocks, in_blocks, joint_filter, propagate, smooth, step
from jaxinfl.statespace.linalg import matmul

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


@pytest.mark.parametrize("dates", [2, 4, 7])
def test_blocks_of_dates_have_the_same_likelihood(dates):
    blocks, single = (jax.jit(joint_filter)(START, *x)[1] for x in (in_blocks(LAWS[0], Y, dates), (LAWS[0], Y)))
    expected = np.add.reduceat(np.asarray(single.log_density), range(0, DATES, dates))
    np.testing.assert_allclose(blocks.log_density, expected, atol=1e-10)


@pytest.mark.parametrize("as_sampler", [False, True])
def test_the_written_derivative_is_the_automatic_one(as_sampler):
    rng = np.random.default_rng(1)
    arguments = Moments(rng.normal(size=7), np.cov(rng.normal(size=(7, 20)))), 0.3 * rng.normal(size=(9, 12)), Y
    fast = jax.jit(jax.value_and_grad(lambda *x: log_likelihood(*x, 2), (0, 1, 2)))
    value, (start, *rest) = (compile_sampler(fast, *arguments) if as_sampler else fast)(*arguments)
    plain = jax.jit(jax.value_and_grad(lambda *x: joint_filter(*x)[1].log_density[2:].sum(), (0, 1, 2)))
    expected, ((mean, cov), *others) = plain(*arguments)
    for ours, theirs in zip([value, *start, *rest], [expected, mean, (cov + cov.T) / 2, *others], strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_a_samplers_products_ignore_the_precision_that_another_library_has_asked_for():
    with jax.default_matmul_precision("float32"):
        compiled = compile_sampler(jax.jit(matmul), *np.ones((2, 16, 16)))
    assert " dot(" in compiled.as_text() and "operand_precision" not in compiled.as_text()
