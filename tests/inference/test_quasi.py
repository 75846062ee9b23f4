"""The search, the maximum's standard errors and NUTS, on a likelihood with a false peak and a kink."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.methods import run
from jaxinfl.inference.modes import weighing
from jaxinfl.inference.modes.climb import climb
from jaxinfl.inference.modes.quasi import Quasi
from jaxinfl.inference.modes.quasi_density import QuasiDensity
from jaxinfl.inference.standard_errors import Estimate, outer_product_errors
from jaxinfl.priors.bounded import bounded_prior
from tests.inference.resuming import assert_resumes

PRIORS = {
    "mean": {"distribution": "normal", "mean": 0.0, "sd": 1.0, "lower": -5.0, "upper": 5.0},
    "noise": {"distribution": "gamma", "mean": 0.5, "sd": 0.3, "lower": 0.0, "upper": 5.0},
    "idle": {"distribution": "normal", "mean": 0.0, "sd": 1.0, "lower": -5.0, "upper": 5.0},
}
Y = np.random.default_rng(0).gamma(4, 0.3, 60)


@dataclass(frozen=True)
class Folded(QuasiDensity):
    """A negative mean fits as its opposite does, less 30 log points. The search starts among those."""

    def prior(self, prepared):
        return prepared

    def log_terms(self, params, prepared):
        return jax.scipy.stats.norm.logpdf(Y, jnp.abs(params["mean"]), params["noise"]) - 0.5 * (params["mean"] < 0)

    def guess(self, prepared):
        return np.array([-0.4, 0.0, 0.0])

    def record(self, key, position, prepared):
        return self.parameters(position, prepared)

    def states(self, params, prepared):
        return {}


def test_the_maximum_and_its_errors_are_those_of_the_formulas():
    chains = run(Quasi(Folded(), "qml"), bounded_prior(PRIORS), Plan(), None, False)
    z = (Y - Y.mean()) / Y.std()
    scores = np.column_stack([z, z**2 - 1]) / Y.std()
    expected = [[Y.mean(), Y.std()], np.sqrt(np.diag(np.linalg.inv(scores.T @ scores)))]
    assert_allclose(np.transpose([chains.estimates[name][:2] for name in ("mean", "noise")]), expected, rtol=1e-4)
    assert chains.converged and chains.details["unidentified"] == ["idle"]
    assert np.diff(chains.details["peak_heights"]) == pytest.approx(-30, abs=0.02)


def test_nuts_samples_the_highest_peak():
    chains = run(Quasi(Folded(), "nuts"), bounded_prior(PRIORS), Plan(), None, False)
    mean, noise = np.meshgrid(np.linspace(0.5, 2, 400), np.linspace(0.2, 1.5, 400))
    log_density = -((Y - mean[..., None]) ** 2).sum(-1) / (2 * noise**2) - (60 - 25 / 9 + 1) * np.log(noise)
    weights = np.exp(log_density - mean**2 / 2 - 50 / 9 * noise)
    assert chains.converged
    for name, grid in (("mean", mean), ("noise", noise)):
        draws = chains.draws[name]
        assert abs(draws.mean() - np.average(grid, weights=weights)) < 4 * draws.std() / np.sqrt(chains.ess_bulk[name])


@pytest.mark.parametrize("sampler", ["nuts", "qml"])
@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_draws(sampler, tmp_path, monkeypatch):
    monkeypatch.setattr(weighing, "PILOT", Plan(2, 20, 20))  # over before the interruptions, since it has no checkpoint
    job = Quasi(Folded(), sampler), bounded_prior(PRIORS), Plan(2, 100, 100)
    assert_resumes(job, tmp_path / "checkpoint.npz", monkeypatch)


def test_a_climb_follows_a_kink_to_the_top():
    def function(x):
        side = np.sign(x[1] - x[0] ** 2)
        return -8 * abs(x[1] - x[0] ** 2) - (1 - x[0]) ** 2, np.array([16 * side * x[0] + 2 * (1 - x[0]), -8 * side])

    peak = climb(function, np.array([-1.2, 2.0]), 500, kinked=True)
    assert peak.settled and peak.value > -1e-3


def test_two_parameters_that_move_together_have_no_error_and_a_third_keeps_its_own():
    scores = np.random.default_rng(0).standard_normal((50, 2))
    errors = outer_product_errors(scores[:, [0, 0, 1]] * [1, 1e-6, 1])
    assert np.isnan(errors[:2]).all() and errors[2] == pytest.approx(np.linalg.inv(scores.T @ scores)[1, 1] ** 0.5)
    assert Estimate(0.1, 1.0, 0.0, 1.0).quantile(0.05) == 0 and Estimate(0.1, np.nan).quantile(0.5) == 0.1
