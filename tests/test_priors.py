"""Users' priors: their densities against NumPyro and SciPy, and their coordinates by quadrature."""

import tomllib

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
import tomli_w
from scipy import integrate, stats

import jaxinfl as ji
from jaxinfl.models.persistence import target as density
from jaxinfl.models.trend.sampling import coordinates
from jaxinfl.priors.bounded import marginal_of
from jaxinfl.priors.families import quantile, scipy_distribution
from tests.persistence import oracle
from tests.trend import synthetic

TABLE = ji.dataset("persistence", start="1990Q1", end="1999Q4")
POINT = dict(phi_1=0.2, phi_2=0.1, phi_3=0.0, phi_4=0.1, delta=0.3, sigma2_eps1=1.2, sigma2_eta1=0.15)
# Each with the same law in SciPy.
LAWS = [
    (dist.Normal(0.4, 0.3), stats.norm(0.4, 0.3)),
    (dist.TruncatedNormal(0.4, 0.3, low=0.1), stats.truncnorm(-1, np.inf, 0.4, 0.3)),
    (dist.TruncatedNormal(0.4, 0.3, low=0.1, high=0.7), stats.truncnorm(-1, 1, 0.4, 0.3)),
    (dist.HalfNormal(0.5), stats.halfnorm(0, 0.5)),
    (dist.HalfCauchy(0.5), stats.halfcauchy(0, 0.5)),
    (dist.StudentT(4, 0.3, 0.2), stats.t(4, 0.3, 0.2)),
    (dist.LogNormal(-1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    (dist.Gamma(2, 8), stats.gamma(2, scale=1 / 8)),
    (dist.Exponential(3), stats.expon(scale=1 / 3)),
    (dist.Beta(2, 5), stats.beta(2, 5)),
    (dist.Uniform(0.1, 0.8), stats.uniform(0.1, 0.7)),
]
cases = pytest.mark.parametrize(("given", "law"), LAWS, ids=[type(given).__name__ for given, _ in LAWS])


def persistence(**priors):
    return ji.model("persistence", "univariate", priors=priors)


@cases
def test_a_numpyro_prior_is_scaled_up_for_the_parameters_range(given, law):
    model, usual = persistence(delta=given, sigma2_eta1=given), persistence()
    priors, expected = usual._own.priors(pd.DataFrame()), float(usual.log_prior(POINT))
    for name, upper in (("delta", 1), ("sigma2_eta1", np.inf)):
        expected += law.logpdf(POINT[name]) - np.log(law.cdf(upper) - law.cdf(0))
        expected -= oracle.law(name, priors[name]).logpdf(POINT[name])
    assert model.log_prior(POINT) == pytest.approx(expected, abs=1e-9)
    saved = tomllib.loads(tomli_w.dumps(model._own.priors(pd.DataFrame())))
    assert persistence(**saved)._own.priors(pd.DataFrame()) == model._own.priors(pd.DataFrame())


@pytest.mark.parametrize("location", [-5.0, -3.999, -2.0, -0.9, -0.8, 0.2, 1.9, 6.0])
@pytest.mark.parametrize("name, upper", [("delta", 1.0), ("sigma2_eta1", np.inf)])
def test_a_truncated_normal_whose_location_is_far_outside_its_bounds(name, upper, location):
    setting = {"distribution": "truncated-normal", "location": location, "scale": 0.1, "lower": 0.0}
    setting |= {"upper": upper} if upper < np.inf else {}
    law, value = stats.truncnorm(-location / 0.1, (upper - location) / 0.1, location, 0.1), POINT[name]
    prior = marginal_of(persistence(**{name: setting})._own.priors(pd.DataFrame())[name], "another family")
    near = law.ppf(0.3)
    cut = value < min(max(location, 0), upper) - 4  # at forty scales from its mode, where the density underflows
    assert prior.log_prob(near) == pytest.approx(law.logpdf(near), abs=1e-7)
    assert prior.log_prob(value) == (-np.inf if cut else pytest.approx(law.logpdf(value), abs=1e-7))
    assert jax.grad(prior.log_prob)(near) == pytest.approx((location - near) / 0.01)
    assert quantile(setting, 0.3) == pytest.approx(near)


@cases
def test_its_coordinate_carries_the_whole_prior(given, law):
    setting = persistence(sigma2_eta1=given)._own.priors(pd.DataFrame())["sigma2_eta1"]
    prior, grid = marginal_of(setting, "another family"), jnp.linspace(-25, 25, 50_001)
    values, log_slopes = prior.at(grid)
    shares = np.cumsum(np.exp(prior.log_prob(values) + log_slopes)) / 1000
    expected = law.ppf(law.cdf(0) + law.sf(0) * np.array([0.05, 0.5, 0.95]))
    assert shares[-1] == pytest.approx(1, abs=1e-5)
    assert np.interp([0.05, 0.5, 0.95], shares, values) == pytest.approx(expected, rel=2e-3)
    assert quantile(setting, [0.05, 0.5, 0.95]) == pytest.approx(expected)


@cases
def test_in_the_dsge_a_prior_keeps_its_own_constant(given, law):
    model = ji.model("dsge", "sw07", priors={"h": given})
    setting = model._own.priors(pd.DataFrame())["h"]
    kept = law.cdf(setting["upper"]) if setting["distribution"] == "truncated-normal" else 1
    assert model._own._prior.marginals["h"].distribution().log_prob(0.6) == pytest.approx(np.log(law.pdf(0.6) / kept))
    assert setting["lower"] == pytest.approx(max(law.support()[0], 0.001))
    assert setting["upper"] == pytest.approx(min(law.support()[1], 0.99))
    assert ji.model("dsge", "sw07", priors=model._own.priors(pd.DataFrame()))._own.priors(
        pd.DataFrame()
    ) == model._own.priors(pd.DataFrame())


def test_the_samplers_coordinates_have_the_right_jacobian():
    priors = {"sigma2_u": dist.HalfNormal(0.2), "rho": dist.Beta(2, 2), "gamma": dist.StudentT(3, 0, 1)}
    trend = ji.model("trend", "constant", priors=priors).prepare(synthetic.table())
    other = persistence(delta=dist.Uniform(0, 1), sigma2_eps1=dist.InverseGamma(3, 2)).prepare(TABLE)
    for constrain, prepared, size in (
        (coordinates.constrain, trend, coordinates.sizes(trend)[0]),
        (density.constrain, other, 7),
    ):

        @jax.jit
        def excess(x, constrain=constrain, prepared=prepared):
            slopes = jax.jacfwd(lambda x: jnp.stack(list(constrain(x, prepared)[0].values())))(x)
            return constrain(x, prepared)[1] - jnp.linalg.slogdet(slopes)[1]

        first, second = map(excess, np.random.default_rng(0).normal(size=(2, size)))
        assert first == pytest.approx(float(second), abs=1e-8)


@pytest.mark.parametrize("family", ["inverse-gamma-variance", "inverse-gamma-sd"])
@pytest.mark.parametrize(("model", "name", "power"), [("persistence", "sigma2_eps1", 1), ("dsge", "sigma_a", 2)])
def test_an_inverse_gammas_mean_and_sd_are_of_what_it_names(family, model, name, power):
    setting = {"distribution": family, "mean": 0.5, "sd": 0.1}
    found = ji.model(model, priors={name: setting})._own.priors(pd.DataFrame())[name]
    variances = quantile(found, (np.arange(200_000) + 0.5) / 200_000) ** power
    named = variances if family.endswith("variance") else np.sqrt(variances)
    assert (named.mean(), named.std()) == pytest.approx((0.5, 0.1), rel=1e-3)
    assert found["distribution"] == ("inverse-gamma-variance" if power == 1 else "inverse-gamma-sd")


def test_a_number_that_is_left_out_keeps_its_default():
    priors = persistence(delta={"sd": 0.2}, sigma2_eps1={"shape": 5}, phi_1={"mean": -0.1})._own.priors(pd.DataFrame())
    assert priors["delta"] == {"distribution": "normal", "mean": 0.15, "sd": 0.2}
    assert priors["sigma2_eps1"] == {"distribution": "gamma", "mean": 1.3, "shape": 5}
    assert priors["phi_1"] == {"distribution": "normal", "mean": -0.1, "variance": 0.01}


@pytest.mark.parametrize(
    ("model", "name", "prior", "message"),
    [
        ("dsge", "sigma_a", dist.InverseGamma(2, 1), "not a variance.*as in Dynare"),
        ("dsge", "sigma_a", {"distribution": "inverse-gamma", "mean": 1, "sd": 1}, "Name one"),
        ("dsge", "sigma_a", dist.Uniform(-1, 1), "within 0 to inf"),
        ("dsge", "h", {"distribution": "gamm"}, "Did you mean 'gamma'"),
        ("dsge", "h", {"mean": 0.5, "sd": 0.6}, "No beta prior"),
        ("dsge", "h", dist.Normal(5, 0.1), "Give lower and upper too"),
        ("dsge", "pi_bar", {"mean": 2.5, "sd": 0.25}, "outside the bounds 0.1 and 2"),
        ("dsge", "phi", {"distribution": "truncated-normal", "location": 0, "scale": 0.2}, "Most of it"),
        ("dsge", "sigma_c", {"distribution": "inverse-gamma-sd", "mean": 1, "sd": 1}, "Try a gamma"),
        ("persistence", "delta", dist.Uniform(2, 3), "all that the model allows"),
        ("persistence", "delta", {"mean": 15, "sd": 1}, "next to no mass from 0 to 1"),
        ("persistence", "delta", {"mean": 1e200}, "finite number"),
        ("persistence", "delta", {"lower": 0.6, "upper": 0.5}, "must be below"),
        ("persistence", "sigma2_eps1", dist.InverseGamma(0.01, 0.01), "too wide"),
        ("persistence", "delta", {"sd": 0.1, "variance": 0.1}, "mean and variance, or mean and sd"),
        ("persistence", "delta", dist.Laplace(0, 1), "Laplace cannot be used"),
        ("persistence", "delta", dist.Normal(jnp.zeros(2), 1), "several numbers"),
        ("persistence", "delta", stats.norm(), "nor a NumPyro distribution"),
        ("persistence", "phi_1", dist.Beta(2, 2), "needs it to be normal"),
    ],
)
def test_refusals(model, name, prior, message):
    with pytest.raises(ji.InputError, match=f"The prior of {name}: .*{message}"):
        ji.model(model, priors={name: prior})._own.priors(pd.DataFrame())


@pytest.mark.parametrize(
    ("model", "priors"),
    [
        ("trend", {"lambda": {"mean": 0.5, "sd": 0.05}}),
        ("trend", {"rho_u2": {"mean": -2, "sd": 0.1}}),
        ("trend", {"rho_u1": {"mean": 1.5, "sd": 0.01}, "rho_u2": {"mean": 0, "sd": 0.01}}),
        ("persistence", {"phi_1": {"mean": 3}}),
    ],
)
def test_a_normal_prior_needs_mass_where_the_model_allows_it(model, priors):
    with pytest.raises(ji.InputError, match="next to no mass"):
        ji.model(model, "no-survey" if model == "trend" else None, priors=priors).prepare(ji.dataset(model))


@pytest.mark.parametrize(
    ("model", "name", "prior", "mean"),
    [
        ("trend", "sigma2_u", {"mean": 0.2}, 0.2),
        ("persistence", "sigma2_eps1", {"shape": 3, "scale": 0.5}, 1.5),
        ("dsge", "sigma_a", {"distribution": "inverse-gamma-sd", "mean": 0.1, "sd": np.inf}, 0.1),
        ("persistence", "sigma2_eps1", {"distribution": "inverse-gamma-variance", "mean": 2, "sd": np.inf}, 2),
        ("dsge", "h", {"distribution": "uniform", "lower": 0.01}, 0.5),
    ],
)
def test_other_ways_to_give_the_numbers(model, name, prior, mean):
    setting = ji.model(model, "no-survey" if model == "trend" else None, priors={name: prior})._own.priors(
        ji.dataset(model)
    )
    law = scipy_distribution(setting[name])
    assert integrate.quad(law.sf, 0, np.inf, limit=500)[0] == pytest.approx(mean, rel=1e-4)


def test_the_papers_sampler_refuses_what_is_not_conjugate():
    with pytest.raises(ji.InputError, match="needs conjugate priors"):
        ji.fit("trend", sampler="paper", priors={"sigma2_u": dist.HalfNormal(1)})


@pytest.mark.slow
@pytest.mark.parametrize("model", ["trend", "persistence"])
def test_a_fit_under_another_prior_is_the_usual_one_reweighted(model, tmp_path):
    name, variant = ("sigma2_trend_inflation", "no-survey") if model == "trend" else ("sigma2_eta1", "univariate")
    table, new = (
        ji.dataset(model, start="1995Q1", end="2007Q4"),
        stats.lognorm(0.25, scale=0.012 if model == "trend" else 0.1),
    )
    prior = {name: dist.LogNormal(np.log(new.median()), 0.25)}
    usual, fit = (ji.fit(model, table, variant=variant, priors=x, draws=3000, progress=False) for x in ({}, prior))
    old = stats.invgamma(10, scale=0.09) if model == "trend" else stats.gamma(3, scale=0.04)
    draws = usual.posterior["posterior"][name].to_numpy().ravel()
    weights, found = new.pdf(draws) / old.pdf(draws), fit.summary().loc[name]
    weighted_ess = usual.summary().loc[name, "ess_bulk"] * weights.mean() ** 2 / np.mean(weights**2)
    error = found["sd"] * np.sqrt(1 / found["ess_bulk"] + 1 / weighted_ess)
    assert abs(found["mean"] - np.average(draws, weights=weights)) < 4 * error < abs(found["mean"] - draws.mean())

    fit.save(tmp_path / "run")
    assert ji.load(tmp_path / "run").summary().equals(fit.summary())
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    for points in (new.ppf([0.05, 0.5, 0.95]), np.sqrt(new.ppf([0.05, 0.5, 0.95]))):
        assert ", ".join(f"{x:.3g}" for x in points) in page
