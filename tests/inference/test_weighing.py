"""The choice of a mode by its mass, and NUTS within an order, where the answers are known."""

from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from numpy.testing import assert_allclose
from scipy import stats

from jaxinfl.inference.chains.driver import run_chains
from jaxinfl.inference.chains.plan import Plan
from jaxinfl.inference.kernels.metric import Metric
from jaxinfl.inference.methods import run
from jaxinfl.inference.modes.ordered import AtPoints, OrderedNuts, confined, ordering_of
from jaxinfl.inference.modes.quasi import Quasi
from jaxinfl.inference.modes.quasi_density import QuasiDensity
from jaxinfl.inference.modes.weighing import log_mass
from jaxinfl.priors.bounded import bounded_prior

PRIORS = {name: {"distribution": "normal", "mean": 0.0, "sd": 1.0, "lower": -8.0, "upper": 8.0} for name in "abc"}
# The likelihood's two normal parts: a weight, a centre and a standard deviation. The first is higher and lighter.
TALL, WIDE = (0.1, np.array([1.0, -1.0, 0.0]), 0.05), (0.9, np.array([-1.0, 1.0, 0.0]), 0.2)


@dataclass(frozen=True)
class TwoOrders(QuasiDensity):
    """Its chains' coordinates are bent, so that the Jacobian matters."""

    flat: bool = False

    def prior(self, prepared):
        return prepared

    def log_terms(self, params, prepared):
        x = jnp.stack(list(map(params.get, "abc")))
        parts = (np.log(weight) + norm.logpdf(x, centre, sd).sum() for weight, centre, sd in (TALL, WIDE))
        return jnp.zeros(1) if self.flat else jnp.logaddexp(*parts)[None]

    def guess(self, prepared):
        return TALL[1]

    def rotated(self, position, prepared):
        return [position[[1, 0, 2]]]

    def ranked(self, position, prepared):
        return [["a", "b"]]

    def headlines(self, prepared):
        return ["a"]

    def point(self, position, prepared):
        return jnp.arcsinh(3 * position)

    def position(self, point, prepared):
        return jnp.sinh(point) / 3, jnp.log(jnp.cosh(point) / 3).sum()

    def record(self, key, position, prepared):
        return self.parameters(position, prepared)

    def states(self, params, prepared):
        return {}


def errors(chains, means):
    return [(chains.draws[x].mean() - means[x]) / chains.draws[x].std() * np.sqrt(chains.ess_bulk[x]) for x in means]


@pytest.mark.parametrize("mode, parts", [("heaviest", [WIDE, TALL]), ("highest", [TALL])])
def test_the_mode_that_is_sampled_and_the_masses(mode, parts):
    chains = run(Quasi(TwoOrders(), "nuts", mode), bounded_prior(PRIORS), Plan(), None, False)
    found, (_, centre, sd) = chains.details["modes"], parts[0]
    assert chains.converged and np.abs(errors(chains, dict(zip("abc", centre / (1 + sd**2), strict=True)))).max() < 4
    assert [x["ordering"] for x in found] == [["b > a" if part is WIDE else "a > b"] for part in parts]
    masses = [np.log(weight) + stats.norm.logpdf(centre, 0, np.hypot(1, sd)).sum() for weight, centre, sd in parts]
    assert_allclose([x["log_mass"] for x in found], masses, atol=0.15)
    if mode == "heaviest":
        assert found[0]["height"] < found[1]["height"] - 1 and found[0]["share"] == pytest.approx(0.9, abs=0.02)
        assert_allclose([x["gaps"]["a"] for x in found], [0, 1.96], atol=0.06)


@pytest.mark.slow
def test_earlier_chains_go_on_only_in_the_mode_that_is_chosen():
    prior, plan = bounded_prior(PRIORS), Plan(draws=100)
    ends = {x: run(Quasi(TwoOrders(), "nuts", x), prior, plan, None, False).ends for x in ("heaviest", "highest")}
    for mode, start in ends.items():
        chains = run(Quasi(TwoOrders(), "nuts"), prior, replace(plan, start=start), None, False)
        assert ("warm_start" in chains.details) == (mode == "heaviest") and chains.draws["a"].max() < 0


@pytest.mark.slow
def test_an_order_that_cuts_through_the_mass_gives_order_statistics():
    start = np.array([[1.0, 0.0, -1.0]])
    ordering = ordering_of(start, tuple("abc"), [list("abc")])
    prepared = confined(bounded_prior(PRIORS), ordering, start, np.eye(3))
    chains = run_chains(OrderedNuts(AtPoints(TwoOrders(flat=True))), prepared, Plan(draws=10_000))
    assert ordering.in_words(tuple("abc")) == ["a > b", "b > c"] and chains.stats["refused"].mean() > 0.5
    assert np.abs(errors(chains, {"a": 1.5 / np.sqrt(np.pi), "b": 0.0, "c": -1.5 / np.sqrt(np.pi)})).max() < 4


def test_parameters_that_often_change_places_or_are_of_two_groups_are_left_free():
    values = np.tile([[3.0, 2.0, 1.0, 0.0], [3.0, 1.0, 2.0, 0.0]], (20, 1))
    values[:15, 0] = 0.5  # a long stay in another order
    assert ordering_of(values, tuple("abcd"), [list("abc"), ["d"]]).in_words(tuple("abcd")) == ["a > b", "a > c"]


def test_the_mass_and_its_error_are_calibrated_on_a_curved_ridge():
    def densities(x):
        return 7 + stats.norm.logpdf(x[:, :10]).sum(1) + stats.norm.logpdf(x[:, 10:], x[:, :10] ** 2 / 2).sum(1)

    rng, found = np.random.default_rng(0), []
    for noise in rng.standard_normal((100, 2, 100, 20)):
        first, second = np.split(noise, 2, -1)
        points, scores = np.dstack([first, second + first**2 / 2]), np.dstack([first * (second - 1), -second])
        found.append(log_mass(densities, points, scores, Metric(jnp.eye(20), jnp.zeros(0)), rng))
    values, standard_errors = np.transpose(found)
    assert abs(values.mean() - 7) < 4 * values.std() / 10 and 0.7 < values.std() / standard_errors.mean() < 1.4
