"""The exact diffuse filter and smoother against generalised least squares, statsmodels and differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.statespace.initialization import Initialization

from jaxinfl.statespace.diffuse import DiffuseStart, diffuse_filter, diffuse_smoother
from tests.statespace.test_kalman import CASES, PERIODS, STATES, dense, peer_of, pieces, system_of

DIRECTIONS = np.eye(STATES)[:, :2]


def run(p, directions, y, periods=5):
    start = DiffuseStart(directions, periods)
    filtered = diffuse_filter(system_of(p), start, y)
    return filtered.log_likelihood, filtered.conditional, filtered.resolving, diffuse_smoother(system_of(p), start, y)


run = jax.jit(run, static_argnums=3)


@pytest.mark.parametrize("case", CASES)
@given(seed=st.integers(0, 10**6))
def test_matches_the_dense_model_with_a_flat_prior_on_its_start(case, seed):
    """The log likelihood is quadratic in the diffuse terms d, and the smoothed mean linear: integrate over d."""
    p, y = pieces(seed, case)
    y[0, 0] = y[1, 0] = 1.0

    def at(*d):
        return dense(p | {"a": p["a"] + DIRECTIONS @ d}, y)

    (value, mean, cov), one, two = at(0, 0), at(1, 0), at(0, 1)
    slope = np.array([one[0] - at(-1, 0)[0], two[0] - at(0, -1)[0]]) / 2
    cross = at(1, 1)[0] - one[0] - two[0] + value
    precision = -np.array([[2 * (one[0] - value - slope[0]), cross], [cross, 2 * (two[0] - value - slope[1])]])
    best, loads = np.linalg.solve(precision, slope), np.column_stack([one[1] - mean, two[1] - mean])
    cov = (cov + loads @ np.linalg.solve(precision, loads.T)).reshape(PERIODS, STATES, PERIODS, STATES)

    log_likelihood, _, resolving, smoothed = run(p, DIRECTIONS, y)
    assert resolving.sum() == 2
    assert log_likelihood == pytest.approx(value + slope @ best / 2 - np.linalg.slogdet(precision)[1] / 2, rel=1e-6)
    np.testing.assert_allclose(smoothed.mean.ravel(), mean + loads @ best, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(smoothed.cov, cov[np.arange(PERIODS), :, np.arange(PERIODS)], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("periods", [5, PERIODS])
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_statsmodels(case, periods):
    p, y = pieces(2, case)
    p["start"][:2], p["a"][:2] = 0, 0
    peer, start = peer_of(system_of(p), y), Initialization(STATES)
    start.set((0, 2), "diffuse")
    start.set((2, 4), "known", constant=p["a"][2:], stationary_cov=system_of(p).initial_cov[2:, 2:])
    peer.initialize(start)
    result = peer.smooth()
    log_likelihood, _, _, smoothed = run(p, DIRECTIONS, y, periods)
    assert log_likelihood == pytest.approx(result.llf, abs=1e-7)
    np.testing.assert_allclose(smoothed.mean, result.smoothed_state.T, atol=1e-7)


def test_the_conditional_likelihood_leaves_out_the_resolving_cells():
    p, y = pieces(4, "missing")
    log_likelihood, conditional, resolving, _ = run(p, DIRECTIONS, y)
    assert conditional == pytest.approx(float(log_likelihood - run(p, DIRECTIONS, np.where(resolving, y, np.nan))[0]))


@pytest.mark.parametrize("units", [1e-9, 1e9])
def test_no_tolerance_depends_on_units(units):
    p, y = pieces(5, "everything")
    _, conditional, resolving, smoothed = run(p, DIRECTIONS, y)
    for scaled, directions, data, shift in [
        (p, DIRECTIONS * units, y, 0),
        (p | {name: p[name] * units for name in ("d", "Z", "sd")}, DIRECTIONS, y * units, np.log(units)),
    ]:
        _, value, cells, states = run(scaled, directions, data)
        np.testing.assert_array_equal(cells, resolving)
        assert value + shift * (np.isfinite(y).sum() - 2) == pytest.approx(float(conditional))
        np.testing.assert_allclose(states.mean, smoothed.mean, atol=1e-7)


@jax.jit
def outputs(p, y):
    log_likelihood, conditional, _, smoothed = run(p, p["directions"], y)
    return jnp.stack([log_likelihood, conditional, smoothed.mean.sum(), smoothed.cov.sum()])


gradients = jax.jit(jax.jacrev(outputs))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_gradients_are_finite_and_match_differences(case):
    p, y = pieces(3, case)
    rng = np.random.default_rng(0)
    p["directions"] = rng.normal(size=(STATES, 2))
    direction = {name: rng.normal(size=x.shape) * (x != 0) for name, x in p.items()}
    exact = gradients(p, y)
    slope = sum(np.tensordot(exact[name], direction[name], p[name].ndim) for name in p)
    up, down = (outputs({name: p[name] + step * direction[name] for name in p}, y) for step in (1e-6, -1e-6))
    assert all(np.isfinite(x).all() for x in exact.values())
    np.testing.assert_allclose(slope, (up - down) / 2e-6, rtol=1e-4)
