"""At an origin, each model has the posterior and the predictive density of the unpadded sample."""

import jax
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import jaxinfl as ji
from jaxinfl.models.base import Posterior
from jaxinfl.models.dsge import results, structure_of
from jaxinfl.models.dsge.target import Marginal
from jaxinfl.models.trend import likelihood as density
from jaxinfl.models.trend.sampling import coordinates
from jaxinfl.models.trend.sampling.record import record
from tests.dsge import oracle as dsge
from tests.trend import oracle, synthetic

pytestmark = pytest.mark.slow


def test_trends_density_in_the_samplers_coordinates():
    longest, model = synthetic.table(30), ji.model("trend", "baseline")
    table = longest[:24].assign(unemployment=8 + np.sin(np.arange(24)))
    plain, padded = model.prepare(table), model._own.until(table, table.index[-1], longest.notna(), "tuned")

    @jax.jit
    def value(position, prepared):
        params, log_jacobian = coordinates.constrain(position, prepared)
        return density.log_density(params, prepared) + log_jacobian

    positions = np.random.default_rng(0).normal(0, 0.5, (3, coordinates.sizes(padded)[0]))
    positions[:, : len(plain.structure.scalars)] -= 1
    size = coordinates.sizes(plain)[0]
    for x in positions:
        assert value(x, padded) == pytest.approx(float(value(x[:size], plain)) - x[size:] @ x[size:] / 2, abs=1e-7)


@pytest.mark.parametrize("variant", ["constant", "no-smoothing"])
def test_trends_predictive_density_is_a_ratio_of_dense_gaussians(variant):
    """Given the parameters and with no steps in the coefficients. Import prices are missing in the next row."""
    whole, model = synthetic.table(25, holes=False), ji.model("trend", variant)
    whole.iloc[-1, 2], table, rng = np.nan, whole[:-1], np.random.default_rng(0)
    prepared = model._own.until(table, table.index[-1], whole.notna(), "tuned")
    structure, params = prepared.structure, synthetic.parameters(prepared.structure, 23)
    for name in structure.walks:
        params[name][-1], params[f"sigma2_{name}"] = params[name][-2], np.array(1e-14)

    def one(key):
        return prepared.walks.recorded(record(params, density.draw_components(key, params, prepared), prepared))

    draws = jax.device_get(jax.jit(lambda keys: jax.lax.map(one, keys))(jax.random.split(jax.random.key(0), 50_000)))
    logs = sum(model._own.log_predictive(Posterior(draws, table, table.index[-4:]), whole.iloc[-1], rng).values())
    steps = {"spf_1y": (1, 4), "spf_2y": (5, 8), "spf_5y": (17, 20)}
    after, before = (oracle.log_likelihood(params, x, model._own.priors(table), steps) for x in (whole, table))
    error = stats.sem(np.exp(logs - (after - before)))
    assert logsumexp(logs) - np.log(len(logs)) == pytest.approx(after - before, abs=4 * error) and error < 0.02


def test_dsge_stops_learning_and_forecasts_from_the_origin():
    options = {"free_refusals": 0}
    structure, model = structure_of("al-me", options), ji.model("dsge", "al-me", **options)
    params, y = dsge.TYPICAL | {"rho_belief": 0.999}, dsge.simulate(dsge.TYPICAL, structure, 70, 0)
    params, longest = {name: params[name] for name in structure.parameters}, dsge.table_of(y, structure)
    table = longest[:55]
    padded = model._own.until(table, table.index[-1], longest.notna(), "auto")
    likelihood, ahead = jax.jit(Marginal().log_likelihood), jax.jit(results._ahead, static_argnums=3)
    assert likelihood(params, padded) == pytest.approx(float(model.log_likelihood(params, table)), abs=1e-8)

    def futures(prepared):
        paths = [ahead(jax.random.key(i), params, prepared, 3)["observed"].mean(0) for i in range(600)]
        return np.array(paths)

    ours, plain = futures(padded), futures(model.prepare(table))
    assert np.abs(stats.ttest_ind(ours, plain).statistic).max() < 4 and stats.sem(ours).max() < 0.05


def test_persistences_predictive_density_is_a_ratio_of_likelihoods():
    model, whole = ji.model("persistence", "univariate"), ji.dataset("persistence", start="1995Q1")
    params = dict.fromkeys(model.form.parameters, 0.15) | {"sigma2_eps1": 2.0}
    table, draws = whole[:40], {name: np.array([x]) for name, x in params.items()}
    padded = model._own.until(table, table.index[-1], table.notna(), "auto")
    found = model._own.log_predictive(Posterior(draws, table, table.index[4:], padded=padded), whole.iloc[40], None)
    assert found["inflation"][0] == pytest.approx(
        model.log_likelihood(params, whole[:41]) - model.log_likelihood(params, table)
    )


@pytest.mark.parametrize(
    "name, variant", [("persistence", "multivariate"), ("dsge", "sw07"), ("anchoring", "means-only")]
)
def test_a_runs_padding_leaves_the_density_and_serves_the_next_quarter(name, variant):
    model = ji.model(name, variant)._own
    start, *ends = ("1995-01", "2006-06", "2006-09") if name == "anchoring" else ("1995Q1", "2006Q2", "2006Q3")
    table, later = (ji.dataset(name, start=start, end=end) for end in ends)
    padded, sampler = model.padded(table, "nuts"), model.sampler("nuts")
    shapes = [jax.tree.map(np.shape, x) for x in (padded, model.padded(later, "nuts"), model.from_table(table))]
    assert str(shapes[0]) == str(shapes[1]) != str(shapes[2])
    position, value = np.zeros(sampler.target.size(padded)), jax.jit(sampler.target.log_density)
    assert value(position, padded) == pytest.approx(float(value(position, model.from_table(table))), abs=1e-7)
