"""Each sampler passes a joint-distribution or calibration test, and fails it on a planted bug."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from tqdm.auto import tqdm

import jaxinfl as ji
from jaxinfl.inference import importance
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.kernels import hmc
from jaxinfl.inference.kernels.general import Hamiltonian, Nuts, RandomWalk
from jaxinfl.inference.modes.search import find_modes
from jaxinfl.inference.procedure import Job
from jaxinfl.inference.proposal import Proposal, at_modes
from jaxinfl.models.persistence.system import draw_states, state_space
from jaxinfl.models.persistence.target import Marginal
from jaxinfl.statespace.diffuse import diffuse_filter
from jaxinfl.statespace.linalg import matvec
from tests.persistence import oracle

# The sum of phi is often near its bound.
MODEL = ji.model("persistence", "univariate", lags=2, priors={"phi_1": {"mean": 0.6, "variance": 0.04}})
TABLE = ji.dataset("persistence", "demo", start="1985Q1", end="1991Q4", exclude=["1989Q1"])
PREPARED, PRIORS = MODEL.prepare(TABLE), MODEL._own.priors(TABLE)
LIMIT = 4.0  # standard errors, of ten means


@dataclass(frozen=True)
class Switchable(Marginal):
    """With `bug` at 2, the Jacobian of the variances' cube has the wrong sign."""

    def log_density(self, position, prepared):
        params = self.parameters(position, prepared)
        cubes = 2 / 3 * jnp.log(params["sigma2_eps1"] * params["sigma2_eta1"])
        return super().log_density(position, prepared) - prepared.marginals["bug"] * cubes


@jax.jit
def simulate(key, params, prepared):
    """The cells that resolve the diffuse start keep their values, and the others are drawn given those."""
    model = state_space(params, prepared)
    resolving = diffuse_filter(model.system, model.start, prepared.y).resolving
    states = draw_states(key, model, jnp.where(resolving, prepared.y, jnp.nan))
    return replace(
        prepared, y=jnp.where(resolving | jnp.isnan(prepared.y), prepared.y, matvec(model.system.design, states))
    )


def discrepancy(shares, expected):
    """The largest gap in the first two moments, for (replicate, ..., parameter) values between 0 and 1."""
    ours, theirs = (np.concatenate([x, (x - 0.5) ** 2], -1) for x in (shares, expected))
    ours = ours.reshape(len(ours), -1, ours.shape[-1]).mean(1)
    return np.abs(
        (ours.mean(0) - theirs.mean(0)) / np.sqrt(ours.var(0) / len(ours) + theirs.var(0) / len(theirs))
    ).max()


@pytest.mark.parametrize(
    "sampler", [kind(Switchable()) for kind in (Hamiltonian, Nuts, RandomWalk)], ids=["hmc", "nuts", "rwmh"]
)
@pytest.mark.slow
def test_geweke(sampler):
    def shares(draws):
        return np.stack([oracle.law(name, prior).cdf(draws[name]) for name, prior in PRIORS.items()], -1)

    def replicate(key, bug):
        prepared = replace(PREPARED, marginals=PREPARED.marginals | {"bug": bug})

        def iterate(state, key):
            data_key, step_key = jax.random.split(key)
            data = simulate(data_key, sampler.target.parameters(state.position, prepared), prepared)
            state, step = sampler.step(step_key, state, data, jnp.asarray(False))
            return state, {name: step.draw[name] for name in PRIORS}

        start = sampler.init(key, prepared)._replace(step_size=hmc._averaging(0.3))
        return jax.lax.scan(iterate, start, jax.random.split(jax.random.fold_in(key, 1), 120))[1]

    run = jax.jit(lambda bug: jax.lax.map(lambda key: replicate(key, bug), jax.random.split(jax.random.key(0), 100)))
    expected = shares(oracle.draw_prior(np.random.default_rng(0), 100_000, PRIORS))
    sound, planted = (discrepancy(shares(run(bug))[:, 30:], expected) for bug in (0.0, 2.0))
    print(sound, planted)
    assert sound < LIMIT < planted


@pytest.mark.slow
def test_importance_sampling_is_calibrated(monkeypatch):
    """The true value's rank among the posterior draws is uniform (Talts et al. 2018).

    Samples with inflation beyond 50% are passed over. That is a choice on the data alone, so the ranks stay uniform.
    """
    monkeypatch.setattr(Marginal, "starts", lambda *_: 3)
    prior = oracle.draw_prior(np.random.default_rng(0), 1000, PRIORS)
    method = importance.Importance(Marginal())
    truths = [{name: x[i] for name, x in prior.items()} for i in range(1000)]
    cases = [(truth, simulate(jax.random.key(i), truth, PREPARED)) for i, truth in enumerate(truths)]
    cases = [(truth, data) for truth, data in cases if np.nanmax(np.abs(data.y)) < 50]

    def ranks(count):
        for i, (truth, data) in enumerate(cases[:count]):
            functions = method.compile_search(data)
            job = Job(data, Plan(1, 400, 200), None, tqdm(disable=True), np.random.default_rng(i), functions, None)
            draws = method.sample(job, method.search(job)).draws
            yield [np.mean(draws[name] < truth[name]) for name in PRIORS]

    uniform = np.tile(np.linspace(0, 1, 201), (len(PRIORS), 1000)).T
    sound = discrepancy(np.array(list(ranks(250))), uniform)
    monkeypatch.setattr(Proposal, "log_density", lambda _, positions: np.zeros(len(positions)))
    planted = discrepancy(np.array(list(ranks(80))), uniform)
    print(sound, planted)
    assert sound < LIMIT < planted


def test_the_error_bound_covers_the_true_mean_95_times_in_100():
    rng, target, covered = np.random.default_rng(0), stats.gamma(30), []
    for _ in range(1000):
        noise = rng.normal(size=(1, 200, 1)) * [1, -1]
        x = (29 + 7 * noise).reshape(1, -1)
        weights = importance.Weighted(x, target.logpdf(x) + noise.reshape(1, -1) ** 2 / 2).weights()
        mean = np.sum(weights * x)
        covered.append(abs(mean - 30) / mean < importance.error_bounds({"x": x}, weights)["x"])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


def test_the_proposal_covers_each_mode_and_the_weights_find_their_masses():
    def log_density(x):
        return jnp.logaddexp(jnp.log(0.7) - (x + 0.5) @ (x + 0.5) / 0.02, jnp.log(0.3 / 4) - (x - 2) @ (x - 2) / 0.08)

    rng, function = np.random.default_rng(0), jax.jit(jax.value_and_grad(log_density))
    proposal = at_modes(find_modes(lambda x: tuple(map(np.asarray, function(x))), 1.5 * rng.normal(size=(12, 2))))
    x = proposal._replace(shares=np.array([0.5, 0.5])).draw(rng, 10_000)
    ratios = jax.vmap(log_density)(x) - proposal._replace(shares=np.array([0.5, 0.5])).log_density(x)
    assert sorted(proposal.shares) == pytest.approx([0.3, 0.7], abs=1e-3)
    assert importance.Weighted(x, np.asarray(ratios)).weights() @ (x[:, 0] > 1) == pytest.approx(0.3, abs=0.02)
