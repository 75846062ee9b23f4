"""What the benchmarks rest on. Nothing here is timed."""

from importlib import import_module
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from benchmarks.arithmetic import operations
from benchmarks.peers import numpy_learning
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.statespace.product import product
from tests.dsge import oracle


def test_arithmetic_is_counted_through_loops_and_branches():
    def function(a, x):
        x = jax.lax.scan(lambda x, _: (a @ x + 1, None), x, length=7)[0]  # 7 (2 * 25 + 5)
        size = jax.lax.while_loop(lambda size: size < 100, lambda size: 2 * size, x[0] / x[1])  # 1 + 7
        product(a, a)  # dead
        return jax.lax.cond(size > 0, lambda: product(a, a[:, :2]).sum(), lambda: jnp.exp(size))  # 2 * 50 + 10

    assert operations(function, np.eye(5), np.ones(5)) == 385 + 8 + 110


def test_the_numpy_peer_has_the_oracles_likelihood():
    structure = VARIANTS["al-2mu"]
    y, params = oracle.simulate(oracle.TYPICAL, structure, 60, 0), oracle.TYPICAL
    ours = numpy_learning.log_likelihood(oracle.economy(params, structure), params, y, structure)
    assert ours == pytest.approx(oracle.run(params, y, structure).log_likelihood, abs=1e-6)


def test_every_benchmark_and_peer_finds_what_it_imports():
    root = Path(__file__).parents[1]
    files = [x.relative_to(root) for x in root.glob("benchmarks/**/[!_]*.py")]
    modules = [import_module(".".join(x.with_suffix("").parts)) for x in files]
    assert len(modules) > 15 and all(Path(x.__file__).is_relative_to(root) for x in modules)
