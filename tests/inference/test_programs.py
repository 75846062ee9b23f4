"""Programs that are kept between processes, and never wrongly."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxinfl.inference import traces
from jaxinfl.inference.programs import BATCH, Of, over_draws
from jaxinfl.models.dsge.structure import Structure
from jaxinfl.statespace.linalg import root_of

COUNTING = """
import json, sys
import jaxinfl as ji
from jaxinfl.inference.chains import blocks

traced, sound, counts = [], blocks.pack, []
blocks.pack = lambda draw: traced.append(1) or sound(draw)
for end in sys.argv[1:]:
    fit = ji.fit("random-walk", ji.dataset("random-walk", start="2000Q1", end=end), warmup=20, draws=20, progress=False)
    counts.append([len(traced), float(fit.posterior["posterior"]["sigma2_pi"].mean())])
print(json.dumps([counts, [name for name in ("arviz", "matplotlib") if name in sys.modules]]))
"""


@pytest.mark.slow
def test_next_quarters_run_and_the_next_process_trace_no_sampler(tmp_path):
    def counts(*ends):
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", COUNTING, *ends], env=environment, capture_output=True, check=True)
        found, heavy = json.loads(done.stdout)
        assert not heavy
        return found

    (first, _), (second, mean), (third, _) = counts("2006Q2", "2006Q3", "2008Q3")
    assert 0 < first == second < third
    assert counts("2006Q3") == [[0, mean]]
    for file in tmp_path.glob("jaxinfl-*"):
        file.write_bytes(file.read_bytes()[:-1] + b"?")
    assert counts("2006Q3") == [[first, mean]]


def test_a_key_sees_what_a_repr_hides():
    narrow, wide = (Structure(2017, "two", "productivity", gate_width=width) for width in (0.1, 0.2))
    assert repr(narrow) == repr(wide) and traces._path("trace", narrow, ()) != traces._path("trace", wide, ())
    usual = traces._path("trace", narrow, ())
    with jax.default_matmul_precision("highest"):
        assert traces._path("trace", narrow, ()) != usual


def test_nothing_is_kept_of_a_users_code_or_of_a_package_that_has_changed(monkeypatch):
    @dataclass(frozen=True)
    class Mine:
        value: int = field(default=1)

    assert traces._path("trace", Of(root_of, 1), ())
    for foreign in (Mine(), Of(root_of, Mine()), lambda x: x, test_a_key_sees_what_a_repr_hides, np.ones(2), object()):
        assert traces._path("trace", (root_of, foreign), ()) is None
    monkeypatch.setattr(traces, "IMPORTED", 0.0)
    assert traces._path("trace", root_of, ()) is None


def _shifted(x, by):
    return {"sum": x.sum() + by}


@given(count=st.integers(1, 3 * BATCH + 1))
def test_any_number_of_draws_comes_back_in_order(count):
    x = np.arange(2.0 * count).reshape(count, 2)
    assert over_draws(_shifted, (x,), 0.5)["sum"].tolist() == (x.sum(1) + 0.5).tolist()


def test_lapack_on_batches_does_not_stop_the_threads():
    x = np.random.default_rng(0).normal(size=(4 * BATCH, 100, 20, 20))
    np.testing.assert_allclose(over_draws(jnp.linalg.eigvalsh, (x @ x.mT,)), np.linalg.eigvalsh(x @ x.mT), atol=1e-9)


@given(seed=st.integers(0, 1000), rank=st.integers(0, 6))
def test_the_root_of_a_singular_covariance(seed, rank):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(3, 6, rank)) * 10.0 ** rng.integers(-3, 3, (6, 1))
    root, sizes = np.asarray(jax.jit(root_of)(x @ x.mT)), np.linalg.norm(x, axis=2, keepdims=True)
    assert (np.abs(root.mT @ root - x @ x.mT) <= 1e-5 * sizes * sizes.mT).all()


def test_a_product_whose_wide_tiles_would_stall_llvm_is_compiled():
    code = (
        "import jaxinfl, jax, numpy as np; from jaxinfl.inference.programs import Program; "
        "from jaxinfl.statespace.product import product; a, b = np.ones((21, 14)), np.ones((14, 12)); "
        "print(*(Program(f)(a, b).sum() for f in (product, jax.numpy.matmul)))"
    )
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60, check=True)
    assert said.stdout.split() == ["3528.0"] * 2
