"""The driver and the Hamiltonian block, on a Gaussian whose answer is known."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxinfl import InputError
from jaxinfl.inference.chains import driver
from jaxinfl.inference.chains.blocks import Compiled
from jaxinfl.inference.chains.driver import run_chains
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.chains.sampler import Sampler, Step
from jaxinfl.inference.diagnostics import is_converged, r_hat_and_ess
from jaxinfl.inference.kernels import hmc, metric

SD = np.array([30.0, 0.05, 2.0])
COV = np.array([[1, 0.98, 0], [0.98, 1, 0], [0, 0, 1]]) * np.outer(SD, SD)
GAUSSIAN = {"mean": jnp.array([5.0, 0.1, -1.0]), "precision": jnp.asarray(np.linalg.inv(COV))}
traces = []


@dataclass(frozen=True)
class Hamiltonian(Sampler):
    block, warmup, first_check, cap = 30, 300, 30, 5000

    def init(self, key, prepared):
        return hmc.init(jax.random.normal(key, (3,)), dense=2)

    def step(self, key, state, prepared, adapting):
        traces.append(None)

        def log_density(x):
            return -(x - prepared["mean"]) @ prepared["precision"] @ (x - prepared["mean"]) / 2

        state, stats, adaptation = hmc.step(key, state, log_density, adapting)
        return state, Step({"x": state.position, "first": state.position[0]}, stats, adaptation)

    def windows(self, warmup):
        return hmc.windows(warmup)

    def retune(self, states, window, last):
        return hmc.retune(states, window, last)


@dataclass(frozen=True)
class Counter(Sampler):
    """Never converges. Its draw is its iteration's number."""

    block, warmup, first_check, cap = 7, 10, 20, 333

    def init(self, key, prepared):
        return jnp.zeros(())

    def step(self, key, state, prepared, adapting):
        return state + 1, Step({"n": state + prepared}, {"diverging": state % 10 == 0}, {})


def test_draws_until_converged_and_finds_the_posterior():
    chains = run_chains(Hamiltonian(), GAUSSIAN, Plan())
    x = chains.draws["x"].reshape(-1, 3)
    assert is_converged(chains.r_hat["x"].max(), chains.ess_bulk["x"].min())
    assert Hamiltonian.first_check < chains.iterations < Hamiltonian.cap
    assert (np.abs(x.mean(0) - GAUSSIAN["mean"]) < 4 * SD / np.sqrt(chains.ess_bulk["x"])).all()
    np.testing.assert_allclose(x.std(0), SD, rtol=0.15)
    np.testing.assert_array_equal(chains.draws["first"], chains.draws["x"][..., 0])
    assert chains.stats["n_steps"].mean() < 12  # the metric has undone the scales and the correlation


def test_stops_at_the_cap_with_evenly_thinned_draws(monkeypatch):
    monkeypatch.setattr(driver, "OPEN_ENDED_DRAWS", 100)
    chains = run_chains(Counter(), jnp.ones(()), Plan(chains=2))
    assert (chains.iterations, chains.thin) == (333, 4)
    np.testing.assert_array_equal(chains.draws["n"][1], 10 + np.arange(4, 334, 4))
    assert chains.r_hat["n"] > 1.5
    assert chains.divergences == 2 * 34  # counted over all iterations after warm-up, stored or not


def test_an_open_ended_run_judges_and_returns_no_more_than_its_file_may_hold(monkeypatch):
    monkeypatch.setattr(driver, "RESULT_BYTES", 8 * 240)
    monkeypatch.setattr(driver, "LEAST_RESULT", 0)
    chains = run_chains(Counter(), jnp.ones(()), Plan(chains=2))
    draws = chains.draws["n"]
    assert draws.shape == (2, 120) and chains.thin == pytest.approx(333 / 120, abs=0.01)
    assert (draws[0, 0], draws[0, -1]) == (11, 343) and set(np.diff(draws[0])) == {2, 3}
    assert chains.r_hat["n"] == r_hat_and_ess(draws[..., None])[0][0]


def test_a_fixed_number_of_draws_is_thinned_only_to_fit_in_memory(monkeypatch):
    plan = Plan(chains=1, warmup=0, draws=3000)
    assert run_chains(Counter(), jnp.ones(()), plan).draws["n"].shape == (1, 3000)
    monkeypatch.setattr(driver, "STORE_BYTES", 8 * 1000)
    assert run_chains(Counter(), jnp.ones(()), plan).draws["n"].shape == (1, 750)


def test_a_chain_that_breaks_down_is_an_error():
    with pytest.raises(InputError, match="broke down"):
        run_chains(Counter(), jnp.ones(()) * jnp.nan, Plan())


def test_the_seed_decides_the_draws_and_chains_differ():
    first, again, other = (run_chains(Hamiltonian(), GAUSSIAN, Plan(draws=40, seed=s)).draws["x"] for s in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.isin(first, other).any()
    assert not np.isin(first[0], first[1]).any()


def test_other_data_and_sizes_of_run_do_not_trace_again():
    run_chains(Hamiltonian(), GAUSSIAN, Plan(draws=10, warmup=10))
    before = len(traces)
    run_chains(Hamiltonian(), GAUSSIAN | {"mean": jnp.zeros(3)}, Plan(chains=3, draws=55, warmup=31, seed=9))
    assert len(traces) == before


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("calls", [2, 9, 30, 55, 62])
def test_an_interrupted_run_resumes_to_the_same_draws(tmp_path, monkeypatch, calls, killed):
    monkeypatch.setattr(driver, "OPEN_ENDED_DRAWS", 150)
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0 if killed else 1e9)  # a kill leaves no time to save
    whole = run_chains(Hamiltonian(), GAUSSIAN, Plan())
    advance, made = Compiled.advance, []

    def interrupted(*args):
        made.append(None)
        if len(made) == calls:
            raise SystemExit if killed else KeyboardInterrupt
        return advance(*args)

    monkeypatch.setattr(Compiled, "advance", interrupted)
    checkpoint = tmp_path / "checkpoint.npz"
    with pytest.raises((KeyboardInterrupt, SystemExit)):
        run_chains(Hamiltonian(), GAUSSIAN, Plan(), checkpoint=checkpoint)
    assert checkpoint.exists() or calls == 2
    resumed = run_chains(Hamiltonian(), GAUSSIAN, Plan(), checkpoint=checkpoint)
    np.testing.assert_array_equal(resumed.draws["x"], whole.draws["x"])
    np.testing.assert_array_equal(resumed.inefficiency["x"], whole.inefficiency["x"])


def test_a_foreign_or_damaged_checkpoint_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)
    checkpoint = tmp_path / "checkpoint.npz"
    run_chains(Counter(), jnp.ones(()), Plan(draws=20), checkpoint=checkpoint)
    for prepared, plan in [(jnp.zeros(()), Plan(draws=20)), (jnp.ones(()), Plan(draws=20, seed=1))]:
        with pytest.raises(InputError, match="other data"):
            run_chains(Counter(), prepared, plan, checkpoint=checkpoint)
    checkpoint.write_bytes(checkpoint.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        run_chains(Counter(), jnp.ones(()), Plan(draws=20), checkpoint=checkpoint)


def test_the_metric_of_a_gaussian_is_its_covariance():
    x = np.random.default_rng(0).multivariate_normal(np.zeros(3), COV, 4000)
    previous = metric.Metric(jnp.array([[20.0, 0.0], [0.01, 0.1]]), jnp.array([0.5]))
    matrix = jax.jacfwd(previous.apply)(jnp.zeros(3))
    new = jax.jacfwd(metric.estimate(x, -x @ np.linalg.inv(COV) @ matrix, previous).apply)(jnp.zeros(3))
    np.testing.assert_allclose(new @ new.T, COV, rtol=0.02)
