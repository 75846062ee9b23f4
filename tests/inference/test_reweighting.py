"""An update from an earlier run's draws, against a normal posterior that is known."""

from dataclasses import dataclass

import numpy as np
import pytest

from jaxinfl.inference import weights
from jaxinfl.inference.chains import reweighting
from jaxinfl.inference.chains.blocks import Compiled
from jaxinfl.inference.chains.plan import Earlier, Plan
from jaxinfl.inference.density import BoundedDensity
from jaxinfl.inference.methods import run
from jaxinfl.inference.modes.from_modes import FromModes
from jaxinfl.priors.bounded import bounded_prior

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("reweighting")]
PRIOR = {"mean": {"distribution": "normal", "mean": 0.0, "sd": 1.0, "lower": -10.0, "upper": 10.0}}


@dataclass(frozen=True)
class Mean(BoundedDensity):
    """The data are the count and the mean of observations whose variance is 1."""

    def prior(self, prepared):
        return prepared[0]

    def log_likelihood(self, params, prepared):
        return -prepared[1] * (params["mean"] - prepared[2]) ** 2 / 2

    def record(self, key, position, prepared):
        return self.parameters(position, prepared)


def data(count, mean):
    return bounded_prior(PRIOR), np.float64(count), np.float64(mean)


@pytest.fixture(scope="module")
def update():
    first = run(FromModes(Mean(), "hmc"), data(24, 1.0), Plan(draws=600), None, False)

    def updated(count, mean, diagnostics=None):
        plan = Plan(start=first.ends, earlier=Earlier(first.draws, data(24, 1.0), diagnostics or {}))
        chains = run(FromModes(Mean(), "hmc"), data(count, mean), plan, None, False)
        x, size = chains.draws["mean"], np.sqrt(min(chains.ess_bulk["mean"], 1000))
        standard = (x - count * mean / (count + 1)) * np.sqrt(count + 1)
        return chains, size * max(abs(standard.mean()), abs(standard.std() - 1))

    return updated


def test_it_finds_the_new_posterior_with_no_warm_up(update):
    chains, error = update(28, 1.1)
    assert chains.converged and chains.warmup == 0 and error < 4
    assert 0.6 < chains.details["reweighted"]["share"] < 0.9


@pytest.mark.parametrize("bug", [False, True])
def test_the_weights_alone_do_and_a_planted_bug_does_not(update, monkeypatch, bug):
    advance, resampled = Compiled.advance, weights.resampled

    def still(self, chain, state, *span):
        """A step too short to move."""
        short = state.step_size._replace(log_step_size_avg=np.float64(-30))
        return advance(self, chain, state._replace(step_size=short), *span)

    monkeypatch.setattr(Compiled, "advance", still)
    monkeypatch.setattr(weights, "resampled", lambda rng, ratios, count: resampled(rng, ratios * (not bug), count))
    chains, error = update(28, 1.1)
    assert "reweighted" in chains.details and (error > 4) == bug


@pytest.mark.parametrize(
    "mean, diagnostics", [(2.0, {}), (1.1, {"reweighted": {"in_a_row": reweighting.MOST_IN_A_ROW}})]
)
def test_a_surprise_or_a_year_of_updates_brings_new_chains(update, mean, diagnostics):
    chains, error = update(28, mean, diagnostics)
    assert "reweighted" not in chains.details and chains.details["warm_start"] and chains.converged and error < 4
