"""Chains under `vmap`, on several devices and for a GPU."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.chains.vectorised import all_iterations
from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.kernels.general import Hamiltonian, RoughHamiltonian
from jaxinfl.inference.kernels.surrogate import Surrogate
from jaxinfl.inference.modes.from_modes import FromModes
from jaxinfl.inference.modes.informed import Informed, surveyed
from jaxinfl.inference.modes.ordered import AtPoints, OrderedNuts, Ordering, confined
from jaxinfl.inference.modes.quasi import Quasi
from jaxinfl.inference.proposal import Proposal
from tests.dsge import oracle


def slow_chains(starts, length, root=0.9):
    """512 chains of a standard normal AR(1), from four points."""
    rng, x, draws = np.random.default_rng(0), np.resize(starts, 512), []
    for _ in range(length):
        draws.append(x := root * x + np.sqrt(1 - root**2) * rng.normal(size=512))
    return np.array(draws).T[:, -8:, None]


def test_nested_r_hat_passes_short_chains_only_once_they_have_forgotten_their_starts():
    settled = slow_chains([-3, -1, 1, 3], 100)
    assert r_hat_and_ess(settled, 4)[0] < 1.01 and r_hat_and_ess(settled)[0] > 1.5
    assert r_hat_and_ess(slow_chains([-3, -1, 1, 3], 20), 4)[0] > 1.01
    assert r_hat_and_ess(slow_chains([6.0], 16), 4)[0] > 1.01  # which drift together


def test_many_chains_share_the_warm_up_unless_they_were_begun_without():
    assert [Plan(chains, vectorised=True).pooled(300) for chains in (4, 16, 64, 256)] == [300, 150, 75, 75]
    assert Plan(64).pooled(300) == Plan(64, vectorised=True, pooling=False).pooled(300) == 300


def test_the_ess_of_many_short_chains_is_that_of_their_autocorrelation():
    expected = 512 * 8**2 / (0.9 ** np.abs(np.subtract.outer(range(8), range(8)))).sum()
    assert r_hat_and_ess(slow_chains([0.0], 100), 4)[1] == pytest.approx(expected, rel=0.1)


def test_nested_r_hat_is_the_papers_formula_on_the_halves_ranks():
    draws = slow_chains([-3, -1, 1, 3], 12)
    scores = stats.norm.ppf((stats.rankdata(draws) - 3 / 8) / (draws.size + 1 / 4)).reshape(512, 8)
    groups = np.array([scores[k::4, half : half + 4] for k in range(4) for half in (0, 4)])
    between = groups.mean((1, 2)).var(ddof=1)
    within = np.mean([x.mean(1).var(ddof=1) + x.var(1, ddof=1).mean() for x in groups])
    assert r_hat_and_ess(draws, 4)[0] == pytest.approx(np.sqrt(1 + between / within))


@pytest.mark.slow
def test_many_short_chains_on_four_devices_find_the_posterior_of_four_long_ones(tmp_path):
    flags = {"XLA_FLAGS": "--xla_force_host_platform_device_count=4"}
    command = [sys.executable, "-m", "jaxinfl", "fit", "ucsv", "--start", "2000Q1", "--out", tmp_path]
    subprocess.run([*command, "--vectorised", "--chains", "128"], env=os.environ | flags, check=True)
    fit, plain = ji.load(tmp_path), ji.fit("ucsv", ji.dataset("ucsv", start="2000Q1"), progress=False)
    found = fit.diagnostics
    assert found["converged"] and (found["devices"], found["superchains"]) == (4, 4) and found["iterations"] < 200
    assert fit.summary()["r_hat"].max() <= 1.01 and "nested" in (tmp_path / "report.html").read_text(encoding="utf-8")
    ours, theirs = fit.states(), plain.states()
    error = (
        (theirs["q84"] - theirs["q16"]) / 2 * np.sqrt(1 / found["min_ess_bulk"] + 1 / plain.diagnostics["min_ess_bulk"])
    )
    assert ((ours["mean"] - theirs["mean"]).abs() <= 4.5 * error + 1e-9).all()


@pytest.mark.slow
def test_nuts_on_a_filter_of_matrix_products_is_sharded(tmp_path):
    flags, short = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}, ["--warmup", "20", "--draws", "10"]
    command = [sys.executable, "-m", "jaxinfl", "fit", "persistence", "--start", "1995Q1", "--vectorised", *short]
    subprocess.run([*command, "--out", tmp_path], env=os.environ | flags, check=True, timeout=600)
    fit = ji.load(tmp_path)
    assert fit.diagnostics["devices"] == 2 and len(np.unique(fit.posterior["posterior"]["delta"][:, -1])) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, variant, sampler",
    [
        ("trend", "no-survey", "tuned"),
        ("persistence", "multivariate", "nuts"),
        ("dsge", "sw07", "hmc"),
        ("dsge", "al-2mu", "hmc"),
        ("dsge", "sw12-al", "surrogate"),
        ("anchoring", "means-only", "nuts"),
        ("ucsv", "ucsv", "hmc"),
        ("random-walk", "random-walk", "hmc"),
    ],
)
def test_each_models_step_lowers_for_cuda(name, variant, sampler):
    model = ji.model(name, variant)
    data = (
        oracle.table_of(oracle.simulate(oracle.TYPICAL, model._own.structure, 60, 0), model._own.structure)
        if name == "dsge"
        else "demo"
    )
    method, prepared = model._own.sampler(sampler), model.prepare(data)
    if isinstance(method, Quasi):
        size = method.target.size(prepared)
        prepared = confined(prepared, Ordering(np.zeros((size, size), bool)), np.zeros(size), np.eye(size))
        method = OrderedNuts(AtPoints(method.target))
    if isinstance(method, FromModes):
        kernels = {"hmc": RoughHamiltonian if variant == "al-2mu" else Hamiltonian, "surrogate": Surrogate}
        size, kernel = method.target.size(prepared), kernels[sampler]
        prepared = surveyed(
            prepared, np.zeros((1, size)), Proposal(np.ones(1), np.zeros((1, size)), np.eye(size)[None])
        )
        method = kernel(Informed(method.target))
    leaves, structure = jax.tree.flatten(prepared)
    states = jax.eval_shape(jax.vmap(method.init, (0, None)), jax.random.split(jax.random.key(0), 8), prepared)

    def step(states, leaves):
        return all_iterations(
            method, 1, False, states, structure.unflatten(leaves), np.uint64(0), np.arange(8), 0, 1, False
        )

    text = jax.export.export(jax.jit(step), platforms=["cuda"])(states, leaves).mlir_module()
    assert "stablehlo.while" in text and "@lapack_" not in text and "callback" not in text
