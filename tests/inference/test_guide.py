"""The guide: its kernel on exact draws, its network, and the runs that take one."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxinfl.inference.chains import driver, guide, imitation, scouting
from jaxinfl.inference.chains.blocks import Compiled
from jaxinfl.inference.chains.driver import run_chains
from jaxinfl.inference.chains.guide import Guide, Guided, unguided
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.density import Density
from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.kernels import hmc
from jaxinfl.inference.kernels.general import Hamiltonian, Nuts

pytestmark = pytest.mark.xdist_group("guide")
LIMIT = 4.0  # standard errors


@dataclass(frozen=True)
class Ridge(Density):
    """The first coordinate is standard normal, and the second follows its square, with a spread that is the problem."""

    least: float = -np.inf  # of the first

    def size(self, prepared):
        return 2

    def admits(self, position, prepared):
        return position[0] > self.least

    def log_density(self, position, prepared):
        return -(straightened(position, prepared) ** 2).sum() / 2

    def parameters(self, position, prepared):
        return {"x": position}

    def record(self, key, position, prepared):
        return {"z": straightened(position, prepared)}


@dataclass(frozen=True)
class Still(Hamiltonian):
    def move(self, key, state, log_density, adapting):
        return state, {}, {}


def straightened(x, spread):
    return jnp.stack([x[..., 0], (x[..., 1] - x[..., 0] ** 2) / spread], -1)


def on_ridge(z, spread):
    return np.column_stack([z[:, 0], z[:, 0] ** 2 + spread * z[:, 1]])


def some_network(seed, size=2):
    rng = np.random.default_rng(seed)
    return jax.tree.map(lambda x: x + 0.01 * rng.standard_normal(x.shape), imitation.standard_normal(size))


@pytest.mark.parametrize("planted", [None, "rise", "bound"])
def test_a_poor_guide_leaves_the_posterior_as_it_is(planted, monkeypatch):
    """The planted bugs leave out the imitation's rise, and the bound on the first coordinate."""
    if planted == "rise":
        sound = Guide.proposed
        monkeypatch.setattr(Guide, "proposed", lambda *x: (sound(*x)[0], jnp.zeros(()), jnp.zeros(())))
    monkeypatch.setattr(guide, "PROPOSALS", 3)
    root, z = np.array([[1.0, 0.0], [0.5, 1.2]]), np.random.default_rng(0).standard_normal((1500, 2))
    poor, z = Guide(some_network(0), np.array([0.2, 1.0]), root, np.linalg.inv(root), np.array(0.9)), z[z[:, 0] > -0.5]
    sampler = Guided(Still(Ridge(-np.inf if planted == "bound" else -0.5)))

    def moved(key, x):
        return sampler.step(key, hmc.init(x, 2), (1.0, poor), False)[1].draw["z"]

    ends = np.asarray(jax.jit(jax.vmap(moved))(jax.random.split(jax.random.key(0), len(z)), on_ridge(z, 1.0)))
    changes = np.hstack([ends, ends**2]) - np.hstack([z, z**2])
    assert np.mean((ends - z) ** 2) > 0.3
    assert (np.abs(changes.mean(0) / changes.std(0)).max() * np.sqrt(len(z)) > LIMIT) == bool(planted)


@given(st.integers(0, 2**32), st.integers(1, 4))
def test_a_network_is_the_same_function_in_other_coordinates(seed, size):
    network, normal = some_network(seed, size), np.random.default_rng(seed).standard_normal
    matrix, shift, points = normal((size, size)), normal(size), normal((5, size))
    np.testing.assert_allclose(network.after(matrix, shift)(points), network(points @ matrix + shift), atol=1e-9)


def test_the_fit_learns_a_ridge_and_passes_over_impossible_points():
    rng = np.random.default_rng(0)
    points = on_ridge(rng.standard_normal((1200, 2)), 0.3)
    values, gradients = map(np.array, jax.vmap(jax.value_and_grad(Ridge().log_density), (0, None))(points, 0.3))
    values[:100], gradients[:100] = -np.inf, np.nan
    lessons = imitation.Lessons(points[:1000], values[:1000], gradients[:1000])
    start = imitation.standard_normal(2)
    network = imitation.fitted(start, lessons, 1.0 * np.isfinite(lessons.values), 400, rng)
    before, after = (stats.iqr(x(points[1000:]) - values[1000:]) for x in (start, network))
    assert after < 0.1 < before


def test_nuts_is_calmed_by_shorter_steps_alone():
    state = hmc.init(jnp.ones(2), 2)
    calm = Nuts(Ridge()).calmed(state)
    assert 0 < calm.size(False) < state.size(False) / 2
    np.testing.assert_equal(jax.device_get(calm[:2]), jax.device_get(state[:2]))


@pytest.mark.slow
def test_slow_chains_take_a_guide_converge_and_resume_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(scouting, "ROUNDS", (4, 8))
    sampler, spread, checkpoint = Hamiltonian(Ridge()), jnp.asarray(0.03), tmp_path / "checkpoint.npz"
    whole = run_chains(sampler, spread, Plan())
    assert whole.converged and whole.details["guides"] >= 1 and whole.details["guided_acceptance_rate"] > 0.5
    assert whole.warmup >= sampler.warmup + sampler.first_check and whole.draws["z"].shape[1] == whole.iterations
    moments = np.dstack([whole.draws["z"], whole.draws["z"] ** 2 - 1])
    assert np.abs(moments.mean((0, 1)) / moments.std((0, 1)) * np.sqrt(r_hat_and_ess(moments)[1])).max() < LIMIT

    plain = run_chains(sampler, spread, Plan(draws=whole.warmup + whole.iterations))
    assert "guides" not in plain.details and plain.ess_bulk["z"].min() < whole.ess_bulk["z"].min() / 4

    def interrupt(*_):
        raise KeyboardInterrupt

    advance = Compiled.advance
    for owner, name, fault in (
        (scouting.Scouts, "taught", interrupt),
        (Compiled, "advance", lambda *x: interrupt() if x[3] > whole.warmup + 20 else advance(*x)),
    ):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(owner, name, fault)
            run_chains(sampler, spread, Plan(), checkpoint=checkpoint)
    resumed = run_chains(sampler, spread, Plan(), checkpoint=checkpoint)
    np.testing.assert_equal((resumed.draws, resumed.details), (whole.draws, whole.details))


@pytest.mark.slow
def test_a_run_that_no_guide_helps_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr(Hamiltonian, "cap", 400)
    monkeypatch.setattr(scouting.Scouts, "taught", lambda *_: unguided(2))
    chains = run_chains(Hamiltonian(Ridge()), jnp.asarray(1e-4), Plan(vectorised=True))
    assert not chains.converged and (chains.details["guides"], chains.iterations) == (driver.MOST_GUIDES, 400)
