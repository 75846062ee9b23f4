"""The solution, the likelihood and the prior, against the oracle."""

import jax
import numpy as np
import pytest
from scipy import integrate

import jaxinfl as ji
from jaxinfl.models.dsge import structure_of
from jaxinfl.models.dsge.filtering.economy import economy, rational_expectations
from jaxinfl.models.dsge.linearised import Variables
from jaxinfl.models.dsge.priors import default_priors
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.priors.bounded import bounded_prior, mass_within_bounds, quantiles
from jaxinfl.priors.families import own_numbers, scipy_distribution
from jaxinfl.statespace.rational import Status
from tests.dsge import oracle
from tests.dsge.oracle import TYPICAL, table_of


@pytest.mark.parametrize(
    "variant, options",
    [
        ("sw07", {}),
        ("sw12-al-arma", {}),
        ("re-me", {"survey": "previous", "gap": "flexible"}),
        ("re-2mu-target", {}),
        ("al-9obs", {"beliefs": "ar2+mc", "update": "before"}),
        ("al-2mu", {}),
    ],
)
def test_the_likelihood_with_gaps(variant, options):
    structure = structure_of(variant, options)
    y, model = oracle.simulate(TYPICAL, structure, 60, 0), ji.model("dsge", variant, **options)
    for params in (TYPICAL, TYPICAL | {"rho_a": 0.997, "rho_belief": 0.999, "xi_p": 0.6}):
        expected = oracle.run(params, y, structure).log_likelihood
        assert model.log_likelihood(params, table_of(y, structure)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_gradients():
    structure, model, dates = (
        VARIANTS["sw07"],
        ji.model("dsge", "sw07"),
        240,
    )  # enough for an unstable recursion to show
    data = model.prepare(table_of(oracle.simulate(TYPICAL, structure, dates, 0), structure))
    params = {name: TYPICAL[name] for name in structure.parameters}
    gradient = jax.jit(jax.grad(model.log_density))(params, data)
    for name, value in params.items():
        up, down = (model.log_density(params | {name: value + step}, data) for step in (1e-5, -1e-5))
        assert float(gradient[name]) == pytest.approx(float(up - down) / 2e-5, rel=1e-4, abs=1e-3), name


def test_the_solver_agrees_with_qz_on_draws_from_the_prior_and_beyond():
    structure, rng = VARIANTS["sw07"], np.random.default_rng(0)
    draws = quantiles(default_priors(structure), rng.random((300, len(structure.parameters))))
    draws["r_pi"][200:250], draws["rho_g"][250:] = rng.uniform(0.5, 1.05, 50), rng.uniform(0.99, 1.1, 50)

    @jax.jit
    def solved(params):
        model = economy(params, structure)
        expectations, status = rational_expectations(model, 1.0)
        return model.observed.under(expectations)[:, -7:], status

    seen = []
    for i in range(300):
        params = {name: x[i] for name, x in draws.items()}
        s, (impact, status) = oracle.economy(params, structure), solved(params)
        excess, _, expected = oracle.solve(s)
        seen.append(Status(int(status)))
        assert seen[-1] == {0: Status.UNIQUE, 1: Status.INDETERMINATE, -1: Status.EXPLOSIVE}[np.sign(excess)]
        if not excess:
            np.testing.assert_allclose(impact, s.z @ expected, atol=1e-8)
    assert min(map(seen.count, (Status.UNIQUE, Status.INDETERMINATE, Status.EXPLOSIVE))) > 20


@pytest.mark.parametrize(
    "change, words",
    [({"r_pi": 0.6}, "indeterminate"), ({"rho_a": 1.05}, "explosive"), ({"rho_g": 1.0}, "did not converge")],
)
def test_no_unique_solution_is_minus_infinity_with_a_reason(change, words):
    structure, model = VARIANTS["sw07"], ji.model("dsge", "sw07")
    assert (
        model.log_likelihood(TYPICAL | change, table_of(oracle.simulate(TYPICAL, structure, 60, 0), structure))
        == -np.inf
    )
    assert words in model._own.why_no_density(TYPICAL | change)


@pytest.mark.parametrize("variant", ["sw07", "al-2mu-target"])
def test_the_prior(variant):
    settings, model = default_priors(VARIANTS[variant]), ji.model("dsge", variant)
    expected = sum(scipy_distribution(setting).logpdf(TYPICAL[name]) for name, setting in settings.items())
    assert model.log_prior(TYPICAL) == pytest.approx(expected, abs=1e-9)
    assert model.log_prior(TYPICAL | {"xi_p": 0.96}) == -np.inf
    for setting in filter(lambda setting: "sd" in setting, settings.values()):
        assert (scipy_distribution(setting).mean(), scipy_distribution(setting).std()) == pytest.approx(
            (setting["mean"], setting["sd"])
        )


def test_the_inverse_gamma_on_a_standard_deviation_is_dynares():
    numbers = own_numbers({"distribution": "inverse-gamma-sd", "mean": 0.1, "sd": 2})
    assert (2 * numbers["shape"], 2 * numbers["scale"]) == pytest.approx((2.001591082776, 0.006380241932), rel=1e-9)


@pytest.mark.parametrize("name", ["sigma_a", "xi_p", "r_pi", "pi_bar"])
def test_the_coordinates_keep_the_mass_within_the_bounds(name):
    settings = {name: default_priors(VARIANTS["sw07"])[name]}
    prior, grid = bounded_prior(settings), np.linspace(-15, 15, 3001)[:, None]
    values = jax.vmap(lambda x: prior.log_density(prior.parameters(x)) + prior.log_jacobian(x))(grid)
    assert integrate.trapezoid(np.exp(values), grid[:, 0]) == pytest.approx(mass_within_bounds(settings), abs=1e-5)
    assert prior.position(prior.parameters(np.array([0.7]))) == pytest.approx([0.7])


@pytest.mark.parametrize(
    "priors, words",
    [
        ({"h": {"sd": 0.6}}, "No beta prior"),
        ({"h": {"upper": 1.5}}, "must lie within 0 to 1"),
        ({"phi": {"lower": 5, "upper": 4}}, "must be below"),
        ({"phi": {"lower": 20}}, "next to no mass"),
        ({"phi": {"mean": -30}}, "outside the bounds 2 and 15"),
        ({"phi": {"varience": 1}}, "Did you mean 'variance'"),
    ],
)
def test_an_impossible_prior_is_refused(priors, words):
    with pytest.raises(ji.InputError, match=words):
        ji.model("dsge", "sw07", priors=priors)


def test_a_misspelt_variable_is_an_error():
    with pytest.raises(AttributeError, match="'pii', which is not among their variables"):
        Variables().pii(+1)
