"""The banded form against dense least squares."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxinfl.statespace.affine import Affine, Shock, lag
from jaxinfl.statespace.precision import log_marginal, unknowns_from_noise

PERIODS, NAMES = 6, ("a", "b", "c")
UNKNOWNS = {name: Affine.unknown(name) for name in NAMES}


def equations(x, p, sometimes):
    """Lags of two, one and none; a lagged product; an equation that is often off; and one with no unknowns."""
    always = jnp.ones(PERIODS, bool)
    values = [
        x["a"] - lag(x["a"]) * p[0] - lag(lag(x["a"])) * 0.3 + p[1],
        x["b"] - lag(x["b"] * p[2] + p[3]) + x["a"] * p[4],
        p[5] - x["c"] + lag(x["b"]),
        x["c"] * p[6] + lag(lag(x["a"])) - p[7],
        p[8],
    ]
    actives = [always, always, always, sometimes, sometimes]
    return [Shock(value, spread, active) for value, spread, active in zip(values, p[9:], actives, strict=True)]


@jax.jit
def dense(p, sometimes):
    def residuals(flat):
        shocks = equations(dict(zip(NAMES, flat.reshape(3, -1), strict=True)), p, sometimes)
        return jnp.concatenate([shock.standardised() for shock in shocks])

    zero = jnp.zeros(3 * PERIODS)
    design = jax.jacfwd(residuals)(zero)
    cov = jnp.linalg.inv(design.T @ design)
    mean = -cov @ design.T @ residuals(zero)
    at_mean = equations(dict(zip(NAMES, mean.reshape(3, -1), strict=True)), p, sometimes)
    peak = sum(shock.log_density().sum() for shock in at_mean)
    return peak + jnp.linalg.slogdet(2 * jnp.pi * cov)[1] / 2, mean, cov


def draw(noise, p, sometimes):
    paths = unknowns_from_noise(dict(zip(NAMES, noise.reshape(3, -1), strict=True)), equations(UNKNOWNS, p, sometimes))
    return jnp.concatenate([paths[name] for name in NAMES])


banded = jax.jit(jax.value_and_grad(lambda p, sometimes: log_marginal(equations(UNKNOWNS, p, sometimes))))
dense_gradient = jax.jit(jax.grad(lambda *args: dense(*args)[0]))
draw_map = jax.jit(lambda *args: (draw(*args), jax.jacfwd(draw)(*args)))


@given(seed=st.integers(0, 10**6))
def test_integral_gradient_and_draws_match_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    p, sometimes = rng.normal(size=(14, PERIODS)) * 0.7, rng.random(PERIODS) < 0.5
    value, mean, cov = dense(p, sometimes)
    ours, gradient = banded(p, sometimes)
    centre, root = draw_map(np.zeros(3 * PERIODS), p, sometimes)
    assert ours == pytest.approx(float(value), rel=1e-10)
    np.testing.assert_allclose(gradient, dense_gradient(p, sometimes), atol=1e-8)
    np.testing.assert_allclose(centre, mean, atol=1e-9)
    np.testing.assert_allclose(root @ root.T, cov, atol=1e-9)
