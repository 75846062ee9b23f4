"""LAPACK, a matrix at a time."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxinfl.inference.programs import Program
from jaxinfl.statespace import lapack


def through(algebra, a, b):
    values, vectors = algebra.eigh(a @ a.T)
    return (algebra.solve(a, b) ** 2).sum() + (vectors * jnp.sqrt(values) @ vectors.T @ b).sum()


def test_a_batch_has_the_values_and_the_gradients_of_jaxs_own_and_takes_no_turns():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(3, 5, 5)), rng.normal(size=(5, 2))

    def batch(algebra, a, b):
        return jax.vmap(jax.value_and_grad(through, (1, 2)), (None, 0, None))(algebra, a, b)

    ours, theirs = (Program(batch, static=1).compiled(algebra, a, b) for algebra in (lapack, jnp.linalg))
    for x, y in zip(jax.tree.leaves(ours(a, b)), jax.tree.leaves(theirs(a, b)), strict=True):
        assert np.asarray(x) == pytest.approx(np.asarray(y), rel=1e-8)
    assert theirs.takes_turns and not ours.takes_turns
