"""The covariance form against one dense Gaussian, statsmodels and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from jaxinfl.statespace.filter import forecast_errors, kalman_filter
from jaxinfl.statespace.linalg import cholesky_and_inverse
from jaxinfl.statespace.simulation import simulation_smoother, states_from_noise
from jaxinfl.statespace.smoother import kalman_smoother
from jaxinfl.statespace.system import System

PERIODS, STATES, SERIES = 7, 4, 3
CASES = ["regular", "missing", "exact", "singular", "everything"]
run_filter, run_smoother = jax.jit(kalman_filter), jax.jit(kalman_smoother)
draw_map = jax.jit(lambda *args: (states_from_noise(*args), jax.jacfwd(states_from_noise)(*args)))


def pieces(seed, case):
    """Unconstrained arrays that make a system, and data."""
    rng = np.random.default_rng(seed)
    shocks = np.arange(STATES) < (2 if case in ("singular", "everything") else STATES)
    noisy = np.arange(SERIES) < (1 if case in ("exact", "everything") else SERIES)
    arrays = {
        "a": rng.normal(size=STATES),
        "start": rng.normal(size=(STATES, STATES)) * (shocks | (np.arange(STATES) == 2)),
        "c": rng.normal(size=(PERIODS, STATES)),
        "T": rng.normal(size=(PERIODS, STATES, STATES)) / 2,
        "R": rng.normal(size=(PERIODS, STATES, STATES)) * shocks,
        "d": rng.normal(size=(PERIODS, SERIES)),
        "Z": rng.normal(size=(PERIODS, SERIES, STATES)),
        "sd": rng.uniform(0.5, 1.5, (PERIODS, SERIES)) * noisy,
    }
    y = rng.normal(size=(PERIODS, SERIES))
    if case in ("missing", "everything"):
        y[rng.random(y.shape) < 0.3] = np.nan
        y[3] = np.nan
    return arrays, y


def system_of(p):
    cov = p["R"] @ p["R"].swapaxes(1, 2)
    return System(p["a"], p["start"] @ p["start"].T, p["c"], p["T"], cov, p["d"], p["Z"], p["sd"] ** 2)


def peer_of(system, y):
    peer = KalmanSmoother(SERIES, STATES, STATES)
    peer.bind(y.copy())
    peer.initialize_known(system.initial_mean, system.initial_cov)
    peer["selection"], peer["obs_cov"] = np.eye(STATES), np.stack([np.diag(h) for h in system.obs_var], -1)
    for name in ("state_intercept", "transition", "state_cov", "obs_intercept", "design"):
        peer[name] = np.moveaxis(getattr(system, name), 0, -1).copy()
    return peer


def dense(p, y):
    """The log likelihood, and the mean and covariance of all states stacked."""
    means, loads = [p["a"]], [np.hstack([p["start"], np.zeros((STATES, STATES * (PERIODS - 1)))])]
    for t in range(PERIODS - 1):
        means.append(p["c"][t] + p["T"][t] @ means[-1])
        loads.append(p["T"][t] @ loads[-1])
        loads[-1][:, STATES * (t + 1) : STATES * (t + 2)] = p["R"][t]
    mean, cov = np.concatenate(means), np.vstack(loads) @ np.vstack(loads).T
    seen = ~np.isnan(y.ravel())
    design = linalg.block_diag(*p["Z"])[seen]
    error = (y - p["d"]).ravel()[seen] - design @ mean
    spread = design @ cov @ design.T + np.diag(p["sd"].ravel()[seen] ** 2)
    gain = np.linalg.solve(spread, design @ cov).T
    return stats.multivariate_normal(cov=spread).logpdf(error), mean + gain @ error, cov - gain @ design @ cov


@pytest.mark.parametrize("case", CASES)
@given(seed=st.integers(0, 10**6))
def test_filter_and_smoother_match_a_dense_gaussian(case, seed):
    p, y = pieces(seed, case)
    log_likelihood, mean, cov = dense(p, y)
    smoothed = run_smoother(system_of(p), y)
    blocks = cov.reshape(PERIODS, STATES, PERIODS, STATES)[np.arange(PERIODS), :, np.arange(PERIODS)]
    assert run_filter(system_of(p), y).log_likelihood == pytest.approx(log_likelihood, rel=1e-7)
    np.testing.assert_allclose(smoothed.mean.ravel(), mean, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(smoothed.cov, blocks, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("case", CASES)
@given(seed=st.integers(0, 10**6))
def test_simulation_smoother_has_the_exact_joint_distribution(case, seed):
    p, y = pieces(seed, case)
    _, mean, cov = dense(p, y)
    centre, slope = draw_map(np.zeros((PERIODS, STATES)), system_of(p), y)
    root = slope.reshape(mean.size, mean.size)
    np.testing.assert_allclose(centre.ravel(), mean, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(root @ root.T, cov, rtol=1e-5, atol=1e-5)


def test_draws_reproduce_cells_measured_without_error():
    p, y = pieces(1, "everything")
    states = simulation_smoother(jax.random.key(0), system_of(p), y)
    fitted = p["d"] + np.einsum("tij,tj->ti", p["Z"], states)
    exact = ~np.isnan(y) & (p["sd"] == 0)
    np.testing.assert_allclose(fitted[exact], y[exact], atol=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_statsmodels(case):
    p, y = pieces(2, case)
    system = system_of(p)
    result = peer_of(system, y).smooth()
    error, variance = forecast_errors(system, y)
    seen = ~np.isnan(y)
    assert run_filter(system, y).log_likelihood == pytest.approx(result.llf, rel=1e-9)
    np.testing.assert_allclose(run_smoother(system, y).mean, result.smoothed_state.T, atol=1e-7)
    np.testing.assert_allclose(error[seen], result.forecasts_error.T[seen], atol=1e-8)
    np.testing.assert_allclose(variance[seen], np.diagonal(result.forecasts_error_cov)[seen], rtol=1e-8)


@jax.jit
def outputs(p, y):
    system, noise = system_of(p), jnp.cos(jnp.arange(PERIODS * STATES)).reshape(PERIODS, STATES)
    smoothed = kalman_smoother(system, y)
    values = [kalman_filter(system, y).log_likelihood, smoothed.mean, smoothed.cov, states_from_noise(noise, system, y)]
    return jnp.stack([jnp.sum(value) for value in values])


gradients = jax.jit(jax.jacrev(outputs))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_gradients_are_finite_and_match_differences(case):
    p, y = pieces(3, case)
    rng = np.random.default_rng(0)
    direction = {name: rng.normal(size=x.shape) * (x != 0) for name, x in p.items()}  # zeros stay zeros
    exact = gradients(p, y)
    assert all(np.isfinite(x).all() for x in exact.values())
    slope = sum(np.tensordot(exact[name], direction[name], p[name].ndim) for name in p)
    up, down = (outputs({name: p[name] + step * direction[name] for name in p}, y) for step in (1e-6, -1e-6))
    np.testing.assert_allclose(slope, (up - down) / 2e-6, rtol=1e-4)


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e8])
def test_a_cell_known_exactly_adds_nothing_or_is_impossible(scale):
    one = np.ones((1, 1))
    system = System(
        np.zeros(1),
        one * scale**2,
        np.zeros(1),
        one,
        one * scale**2,
        np.zeros(2),
        np.array([[0.3], [0.7]]),
        np.zeros(2),
    )
    x = scale * np.array([0.4, -0.2, 1.1])
    y = np.column_stack([0.3 * x, 0.7 * x])
    expected = stats.norm(0, 0.3 * scale).logpdf(np.diff(y[:, 0], prepend=0)).sum()
    assert run_filter(system, y).log_likelihood == pytest.approx(expected)
    y[1, 1] += 0.01 * scale
    assert run_filter(system, y).log_likelihood == -np.inf


def test_cholesky_and_its_inverse():
    a = np.random.default_rng(0).normal(size=(4, 9))
    root, inverse = cholesky_and_inverse(jnp.asarray(a @ a.T))
    np.testing.assert_allclose(root, np.linalg.cholesky(a @ a.T), atol=1e-12)
    np.testing.assert_allclose(inverse @ root, np.eye(4), atol=1e-12)
