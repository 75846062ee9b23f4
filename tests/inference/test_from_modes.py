"""Each sampler of a bounded posterior against quadrature, on a density with two modes and a jump."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import expit, logsumexp

from jaxinfl.inference import evidence
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.density import BoundedDensity
from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.kernels import hmc, metric, reference, surrogate
from jaxinfl.inference.kernels.general import RoughHamiltonian
from jaxinfl.inference.methods import run
from jaxinfl.inference.modes import informed
from jaxinfl.inference.modes.from_modes import FromModes
from jaxinfl.inference.modes.search import curvature_at
from jaxinfl.inference.proposal import Proposal
from jaxinfl.priors.bounded import bounded_prior, mass_within_bounds, quantiles
from tests.inference.resuming import assert_resumes

PRIORS = {
    "mean": {"distribution": "normal", "mean": 0.2, "sd": 1.5, "lower": -4.0, "upper": 4.0},
    "noise": {"distribution": "gamma", "mean": 0.5, "sd": 0.3, "lower": 0.0, "upper": 5.0},
}
Y = np.array([0.7, 1.1, 0.9, 1.4, 0.8, 1.2, 1.0, 1.3])
SURROGATE = pytest.param("surrogate", marks=pytest.mark.slow)
LIMIT = 4.0  # standard errors


@dataclass(frozen=True)
class Folded(BoundedDensity):
    """The data tell the mean's size and not its sign. A negative mean counts double."""

    jump: float = 0.7
    label: str = ""  # another label is another compilation, which a planted bug needs

    def prior(self, prepared):
        return prepared

    def log_likelihood(self, params, prepared):
        mean, noise = params["mean"], params["noise"]
        centre = jnp.where(mean < 0, -mean / 2, mean)
        return sum(jax.scipy.stats.norm.logpdf(y, centre, noise) for y in Y) + self.jump * (noise > 0.3)

    def record(self, key, position, prepared):
        return self.parameters(position, prepared)


def features(params):
    return params | {"negative": params["mean"] < 0, "spread": np.abs(np.log(params["noise"] / 0.3))}


def quadrature(target):
    shares = (np.arange(1500) + 0.5) / 1500
    points = quantiles(PRIORS, shares[:, None])
    grid = dict(zip(points, np.meshgrid(*points.values()), strict=True))
    values = np.asarray(target.log_likelihood(grid, None))
    weights = np.exp(values - logsumexp(values))
    log_evidence = logsumexp(values) + np.log(mass_within_bounds(PRIORS) / values.size)
    return {name: np.sum(weights * x) for name, x in features(grid).items()}, log_evidence


def errors(target, sampler):
    """The largest error of the means, and the bridge's, in standard errors."""
    plan = Plan(4, 200, 2000 if sampler == "smc" else 1500)
    chains, (means, log_evidence) = (
        run(
            FromModes(target, sampler.removeprefix("rough "), sampler.startswith("rough")),
            bounded_prior(PRIORS),
            plan,
            None,
            False,
        ),
        quadrature(target),
    )
    draws = {name: 1.0 * x for name, x in features(chains.draws).items()}
    gaps = [(x.mean() - means[name]) / x.std() * np.sqrt(r_hat_and_ess(x[..., None])[1]) for name, x in draws.items()]
    found = chains.details["log_marginal_likelihood"]
    return (
        np.abs(gaps).max(),
        abs(found["bridge"]["value"] - log_evidence) / found["bridge"]["standard_error"],
        chains,
        log_evidence,
    )


@pytest.mark.parametrize("sampler", ["hmc", "rough hmc", "nuts", "rwmh", SURROGATE, "smc"])
@pytest.mark.slow
def test_the_means_and_the_evidence(sampler):
    gap, bridge_gap, chains, log_evidence = errors(Folded(0.0 if sampler == "nuts" else 0.7), sampler)
    assert chains.converged and len(chains.details["mode_log_masses"]) >= 2
    assert gap < LIMIT and bridge_gap < LIMIT
    if sampler == "smc":
        assert chains.details["log_marginal_likelihood"]["smc"]["value"] == pytest.approx(log_evidence, abs=0.1)


@pytest.mark.parametrize("sampler", ["surrogate", "smc"])
@pytest.mark.slow
def test_a_reference_with_the_wrong_density_is_caught(sampler, monkeypatch):
    sound = reference.Reference.log_density
    monkeypatch.setattr(reference.Reference, "log_density", lambda *arguments: 0.5 * sound(*arguments))
    assert errors(Folded(label="reference"), sampler)[0] > LIMIT


@pytest.mark.parametrize("planted", [False, True])
def test_cutting_the_force_leaves_the_posterior_as_it_is(planted, monkeypatch):
    """Across a cliff, at which the force is cut. The planted bug lets the cut change the density too."""
    if planted:
        sound = hmc._gentle
        monkeypatch.setattr(hmc, "_gentle", lambda w, steepest: 0.7 * sound(w, steepest))

    def log_density(x):
        return -x @ x / 2 + 2 * jax.nn.sigmoid(40 * x[0])

    rng, schedule = np.random.default_rng(0), RoughHamiltonian.SCHEDULE
    points = rng.standard_normal((8000, 2))
    points = points[np.log(rng.random(8000)) < 2 * expit(40 * points[:, 0]) - 2]
    state = hmc.restarted(hmc.init(points[0], 2), metric.Metric(jnp.eye(2), jnp.zeros(0)), 0.3)

    def moved(key, x):
        return hmc.step(key, state._replace(position=x), log_density, False, schedule=schedule)[0].position

    ends = np.asarray(jax.jit(jax.vmap(moved))(jax.random.split(jax.random.key(0), len(points)), points))
    changes = np.hstack([ends, ends**2, ends > 0]) - np.hstack([points, points**2, points > 0])
    assert np.mean((ends - points) ** 2) > 0.5
    assert (np.abs(changes.mean(0) / changes.std(0)).max() * np.sqrt(len(points)) > LIMIT) == planted


@pytest.mark.parametrize("sampler", ["hmc", SURROGATE, "smc"])
@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_draws(sampler, tmp_path, monkeypatch):
    job = FromModes(Folded(), sampler), bounded_prior(PRIORS), Plan(2, 100, 100)
    assert_resumes(job, tmp_path / "checkpoint.npz", monkeypatch)


@dataclass(frozen=True)
class Ridged(Folded):
    """A standard normal, raised by `jump` log points on every other stripe."""

    def log_density(self, position, prepared):
        return -position @ position / 2 + self.jump * on_ridge(position)

    def record(self, key, position, prepared):
        return {}


def on_ridge(position):
    return jnp.sin(40 * position[..., 0]) > 0


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.slow
def test_more_proposals_on_peaks_leave_the_posterior_as_it_is(planted, monkeypatch):
    if planted:
        monkeypatch.setattr(surrogate, "log_rates_ratio", lambda old, new: 0.0)
    sampler, prior, rng = surrogate.Surrogate(Ridged(3.0)), bounded_prior(PRIORS), np.random.default_rng(0)
    starts, expected = rng.standard_normal((4000, 2)), 1 / (1 + np.exp(-3))
    starts = starts[on_ridge(starts) | (rng.random(4000) < np.exp(-3))]
    state = sampler.init(jax.random.key(0), prior)
    state = state._replace(level=-state.dist.log_density(jnp.zeros(2)))

    def iterate(key, position):
        end, step = sampler.step(key, state._replace(position=position), prior, False)
        return on_ridge(end.position), step.stats["n_steps"]

    high, proposals = jax.jit(jax.vmap(iterate))(jax.random.split(jax.random.key(1), len(starts)), starts)
    assert proposals.mean() > 1.5 * (surrogate.FAR_RATE + surrogate.NEAR_RATES[0])
    assert (abs(high.mean() - expected) / np.sqrt(expected * (1 - expected) / len(high)) > LIMIT) == planted


def test_a_leap_without_its_jacobian_is_caught(monkeypatch):
    sound = informed.Informed.leap
    monkeypatch.setattr(
        informed.Informed,
        "leap",
        lambda self, key, x, prepared: sound(self, key, x, prepared._replace(log_volumes=0 * prepared.log_volumes)),
    )
    assert errors(Folded(label="leap"), "rwmh")[0] > LIMIT


def test_the_bridges_standard_error_is_the_spread_of_its_estimates():
    rng, start = np.random.default_rng(0), Proposal(np.ones(1), np.zeros((1, 3)), np.eye(3)[None])
    found = [
        evidence.bridge(lambda x: -np.abs(x).sum(-1), rng.laplace(size=(4, 200, 3)), start, rng) for _ in range(200)
    ]
    scores = np.array([(item["value"] - 3 * np.log(2)) / item["standard_error"] for item in found])
    assert abs(scores.mean()) < 0.25 and scores.std() == pytest.approx(1, abs=0.2)


def test_the_curvature_at_the_edge_of_a_jump():
    def function(x):
        return (-x @ x / 2, -x) if x[0] <= 0 else (-3 - 5 * x @ x, 1 - 10 * x)

    np.testing.assert_allclose(curvature_at(function, np.zeros(2)), np.eye(2))
