"""The pieces of a DSGE model's solution, against SciPy and NumPy."""

import jax
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from jax.test_util import check_grads
from scipy import linalg

from jaxinfl.statespace.linalg import inverse_and_log_det
from jaxinfl.statespace.product import product
from jaxinfl.statespace.rational import Status, Temporary, solve, solve_stein
from jaxinfl.statespace.stability import radius_beyond

SEEDS = st.integers(0, 10**6)
solved, radius_and_slope = jax.jit(solve), jax.jit(jax.value_and_grad(radius_beyond), static_argnums=1)


def random_model(seed, scale):
    rng = np.random.default_rng(seed)
    return Temporary(*(scale * rng.normal(size=shape) for shape in ((4, 4), (4, 2), (2, 4), (2, 2))))


@given(SEEDS, st.floats(0.1, 0.9))
def test_the_solution_and_its_status_are_those_of_qz(seed, scale):
    a, b, c, d = model = random_model(seed, scale)
    now, ahead = np.block([[a, 0 * b], [-c, np.eye(2)]]), np.block([[np.eye(4), -b], [0 * c, d]])
    *_, alpha, beta, _, z = linalg.ordqz(now, ahead, sort="iuc")
    roots = np.abs(alpha / beta)
    assume(np.abs(roots - 1).min() > 1e-3)
    x, status = solved(model)
    assert (status == Status.UNIQUE) == (np.sum(roots < 1) == 4)
    if status == Status.UNIQUE:
        np.testing.assert_allclose(x, z[4:, :4] @ np.linalg.inv(z[:4, :4]), rtol=1e-7, atol=1e-9)


def test_the_solutions_derivatives():
    check_grads(lambda model: solved(model)[0], (random_model(0, 0.3),), order=1)
    unsolved = jax.grad(lambda model: solved(model)[0].sum())(random_model(0, 0.3)._replace(a=2 * np.eye(4)))
    assert all(np.isfinite(x).all() for x in unsolved)


def test_the_stein_equation():
    a = random_model(1, 0.4).a
    np.testing.assert_allclose(solve_stein(a, a.T, np.eye(4)), linalg.solve_discrete_lyapunov(a, np.eye(4)))
    check_grads(jax.jit(solve_stein), (a, a.T, np.eye(4)), order=1)


@given(SEEDS, st.floats(-4, -0.5), st.booleans())
def test_the_radius_and_its_slope_are_those_of_the_eigenvalues(seed, log_margin, inside):
    matrix = np.random.default_rng(seed).normal(size=(8, 8))
    matrix += 5 * np.triu(matrix, 1)
    radius = 0.995 * (1 + (-1) ** inside * 10**log_margin)
    matrix *= radius / np.abs(np.linalg.eigvals(matrix)).max()
    roots, vectors = np.linalg.eig(matrix)
    k = np.abs(roots).argmax()
    expected = (np.outer(np.linalg.inv(vectors)[k], vectors[:, k]) * radius / roots[k]).real
    value, slope = radius_and_slope(matrix, 0.995)
    assert value == (0.995 if inside else pytest.approx(radius, abs=1e-8))
    np.testing.assert_allclose(slope, 0 if inside else expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("matrix", [np.zeros((3, 3)), np.triu(np.full((3, 3), 9.0), 1)])
def test_a_matrix_whose_powers_vanish_is_stable(matrix):
    value, slope = radius_and_slope(matrix, 0.995)
    assert value == 0.995 and not np.any(slope)


@pytest.mark.parametrize("left, right", [((8, 3), (3, 7)), ((7, 9), (9, 1)), ((2, 9, 7), (7, 10))])
def test_the_product(left, right):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=left), rng.normal(size=right)
    np.testing.assert_allclose(jax.jit(product)(a, b), a @ b, atol=1e-13)
    np.testing.assert_allclose(jax.jit(jax.vmap(product, (None, 0)))(a, np.stack([b, -b]))[1], -a @ b, atol=1e-13)
    check_grads(jax.jit(product), (a, b), order=1)


def test_the_inverse():
    a = random_model(2, 0.3).a + 2 * np.eye(4)
    inverse, log_det = inverse_and_log_det(a)
    np.testing.assert_allclose(inverse, np.linalg.inv(a))
    assert log_det == pytest.approx(np.linalg.slogdet(a)[1])
    check_grads(jax.jit(inverse_and_log_det), (a,), order=1)


def test_a_doubling_that_is_nearly_singular_still_finds_the_solution():
    """I - CB is singular to four digits, though the roots are far from the circle."""
    a, b, c, d = model = random_model(10, 0.6)
    c = c / min(np.linalg.eigvals(c @ b)) * (1 - 1e-4)
    now, ahead = np.block([[a, 0 * b], [-c, np.eye(2)]]), np.block([[np.eye(4), -b], [0 * c, d]])
    z, (x, status) = linalg.ordqz(now, ahead, sort="iuc")[-1], solved(model._replace(c=c))
    assert status == Status.UNIQUE
    np.testing.assert_allclose(x, z[4:, :4] @ np.linalg.inv(z[:4, :4]), atol=1e-8)
