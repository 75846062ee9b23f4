"""The log density against the appendix's own algebra."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from scipy import stats

import jaxinfl as ji
from jaxinfl.models.trend.likelihood import in_support
from jaxinfl.models.trend.sampling import coordinates
from jaxinfl.models.trend.structure import Structure
from jaxinfl.models.trend.survey import loadings, survey_weights
from jaxinfl.models.trend.system import state_space
from jaxinfl.statespace.filter import kalman_filter
from tests.trend import oracle, synthetic

EURO = {"spf_1y": (1, 4), "spf_2y": (5, 8), "spf_5y": (17, 20)}
TABLE, WHOLE = synthetic.table(), synthetic.table(holes=False)
AMERICAN = WHOLE.drop(columns="spf_2y").rename(columns={"spf_5y": "spf_10y"}).assign(spf_1y_lead=1.0)
CASES = {
    "baseline": ("baseline", TABLE, EURO, None),
    "no-survey": ("no-survey", WHOLE.drop(columns="import_inflation"), {}, None),
    "no-smoothing": ("no-smoothing", TABLE, EURO, None),
    "long-survey": ("long-survey", WHOLE, {"spf_5y": (17, 20)}, None),
    "constant": ("constant", WHOLE, EURO, None),
    "american, fat tails": ("baseline", AMERICAN, {"spf_1y": (2, 5), "spf_10y": (1, 40)}, 5.0),
}
MODEL = ji.model("trend")
PREPARED = MODEL.prepare(TABLE)
PARAMS = synthetic.parameters(PREPARED.structure, 22)


@pytest.mark.parametrize("case", CASES)
def test_likelihood_and_prior_match_a_dense_gaussian_and_scipy(case):
    variant, table, steps, degrees = CASES[case]
    model = ji.model("trend", variant, fat_tails=degrees)
    prepared, priors = model.prepare(table), model._own.priors(table)
    params = synthetic.parameters(prepared.structure, 22)
    expected = oracle.log_likelihood(params, table, priors, steps)
    by_filter = jax.jit(lambda *args: kalman_filter(*state_space(*args)).log_likelihood)
    assert model.log_likelihood(params, table) == pytest.approx(expected, rel=1e-9)
    assert by_filter(params, prepared) == pytest.approx(expected, rel=1e-9)
    assert model.log_prior(params) == pytest.approx(oracle.log_prior(params, priors, degrees), rel=1e-9)
    assert ("xi" in params) == (variant not in ("no-survey", "no-smoothing"))


@given(rho=st.floats(0, 1), a=st.floats(-1, 1), b=st.floats(-1, 1), first=st.integers(1, 20))
def test_survey_map_is_the_mean_of_powers_of_the_companion_matrix(rho, a, b, first):
    p = {"rho": rho, "lambda": -0.3, "gamma": 0.2, "rho_u1": a * (1 - b), "rho_u2": b, "rho_m1": 0.4, "rho_m2": 0.1}
    weights = {"survey": np.pad(survey_weights(first, first + 3), (0, 20 - first))}
    load = survey_map(jnp.array([rho]), p, weights, Structure())["survey"]
    slopes = {"unemployment": -0.3, "import_inflation": 0.2}
    now, before = ([slope * side[name][0] for name, slope in slopes.items()] for side in (load.now, load.before))
    np.testing.assert_allclose([load.on_gap[0], *now, 0, *before], oracle.forecast_row(p, first, first + 3), atol=1e-9)


survey_map = jax.jit(loadings, static_argnums=3)


@pytest.mark.slow
def test_gradient_matches_finite_differences_under_jit_and_vmap():
    flat, unravel = ravel_pytree(PARAMS)
    gradient = jax.jit(jax.grad(lambda x, data: MODEL.log_density(unravel(x), data)))(flat, PREPARED)
    steps = 1e-6 * np.eye(flat.size)
    values = jax.vmap(lambda x: MODEL.log_density(unravel(x), PREPARED))(flat + np.vstack([steps, -steps]))
    np.testing.assert_allclose(gradient, (values[: flat.size] - values[flat.size :]) / 2e-6, rtol=1e-5, atol=1e-5)


def test_the_density_needs_nothing_that_only_a_cpu_has():
    lowered = jax.jit(jax.value_and_grad(MODEL.log_density)).trace(PARAMS, PREPARED).lower(lowering_platforms=("cuda",))
    assert "custom_call" not in lowered.as_text()


@pytest.mark.parametrize(
    "change", [{"rho": 1.01}, {"lambda": 0.01}, {"xi": -0.01}, {"sigma2_u": -1.0}, {"sigma2_xi": 0.0}, {"rho_u1": 1.7}]
)
def test_outside_the_support_the_density_is_zero(change):
    assert MODEL.log_density(PARAMS | change, PREPARED) == -np.inf


def test_a_number_stands_for_a_flat_path():
    assert MODEL.log_density(PARAMS | {"rho": 0.3}, PREPARED) == MODEL.log_density(PARAMS | {"rho": [0.3] * 22}, TABLE)


@pytest.mark.parametrize(
    "params, message",
    [
        (PARAMS | {"lamda": 0.0}, "Did you mean 'lambda'"),
        (PARAMS | {"rho": [0.3] * 24}, "list of 22"),
        (PARAMS | {"rho_u1": [1.0, 1.0]}, "one number"),
        (PARAMS | {"psi": "high"}, "not a number"),
        ({"rho": 0.3}, "no value: rho_u1"),
    ],
)
def test_wrong_parameters_are_refused(params, message):
    with pytest.raises(ji.InputError, match=message):
        MODEL.log_density(params, PREPARED)


def test_the_sample_ends_with_the_macro_data_and_takes_the_next_round():
    longer = synthetic.table(27, holes=False)
    longer.iloc[-3:, :3] = np.nan
    model = ji.model("trend", "constant")
    params = synthetic.parameters(model.prepare(longer).structure, 22)
    assert model._own.dates(longer)[-1] == longer.index[-4]
    expected = oracle.log_likelihood(params, longer.iloc[:-2], model._own.priors(longer), EURO)
    assert model.log_likelihood(params, longer) == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_simulated_data_have_a_mean_score_of_zero():
    """Which holds only if `simulate` draws from the density that `log_likelihood` evaluates."""
    model = ji.model("trend", "constant")
    prepared = model.prepare(WHOLE)
    params = synthetic.parameters(prepared.structure, 22)
    flat, unravel = ravel_pytree(params)

    def score(key):
        data = model.simulate(params, prepared, key)
        return jax.grad(lambda x: model.log_likelihood(unravel(x), data))(flat)

    scores = jax.jit(lambda keys: jax.lax.map(score, keys))(jax.random.split(jax.random.key(0), 5000))
    assert np.abs(scores.mean(0) / scores.std(0) * np.sqrt(5000)).max() < 4


def test_fat_tails_are_never_silently_gaussian():
    model = ji.model("trend", "constant", fat_tails=3, priors={"natural_rate": {"mean": 0, "variance": 1e-12}})
    prepared = model.prepare(WHOLE)
    params = synthetic.parameters(ji.model("trend", "constant").prepare(WHOLE).structure, 22)
    params |= {"rho_u1": 0.0, "rho_u2": 0.0, "sigma2_u": 1.0, "sigma2_natural_rate": 1e-12}
    with pytest.raises(ji.InputError, match="scale_inflation"):
        model.log_likelihood(params, prepared)
    shocks = [model.simulate(params, prepared, seed).values["unemployment"][2:] for seed in range(300)]
    assert stats.kstest(np.ravel(shocks), stats.t(3).cdf).pvalue > 0.001


def test_simulating_a_table_keeps_its_presample_gaps_and_lag_only_rounds():
    simulated = MODEL.simulate(PARAMS, TABLE, seed=1)
    assert simulated.isna().equals(TABLE.isna())
    assert simulated.iloc[:2].equals(TABLE.iloc[:2])
    assert list(np.flatnonzero(simulated["spf_1y"] == TABLE["spf_1y"])) == [0, 1, 2, 6]
    assert MODEL.prepare(simulated).values["spf_5y"] == pytest.approx(
        MODEL.simulate(PARAMS, PREPARED, 1).values["spf_5y"]
    )


@pytest.mark.parametrize("variant", ["baseline", "constant"])
def test_coordinates_cover_the_support_with_the_right_jacobian(variant):
    prepared = ji.model("trend", variant).prepare(TABLE)

    def flat(position):
        params, log_jacobian = coordinates.constrain(position, prepared)
        return ravel_pytree(params)[0], (log_jacobian, in_support(params, prepared.structure))

    function = jax.jit(jax.jacfwd(flat, has_aux=True))
    for seed in range(5):
        position = coordinates.dispersed(jax.random.key(seed), prepared)
        position += np.random.default_rng(seed).normal(size=position.size) * (0.3 if variant == "constant" else 1)
        jacobian, (log_jacobian, inside) = function(position)
        assert inside
        assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1], rel=1e-6)


def test_the_fast_cosine_transform_is_the_matrixs(monkeypatch):
    position = coordinates.dispersed(jax.random.key(0), PREPARED)
    position += np.random.default_rng(0).normal(size=position.size) / 3

    def everything():
        def both(x):
            return coordinates.constrain(x, PREPARED), coordinates.mirrored(jax.random.key(1), x, PREPARED)

        return np.asarray(ravel_pytree(jax.jit(both)(position))[0])

    plain = everything()
    monkeypatch.setattr("jaxinfl.priors.walks.LONGEST_PRODUCT", 0)
    assert everything() == pytest.approx(plain, abs=1e-10)


def test_the_mirror_flips_gamma_only_where_import_prices_are_missing_and_undoes_itself():
    table = WHOLE.copy()
    table.iloc[np.r_[:7, 18:24], 2] = np.nan
    prepared = MODEL.prepare(table)
    mirror, constrain = jax.jit(coordinates.mirrored), jax.jit(coordinates.constrain)
    position = jnp.asarray(np.random.default_rng(0).normal(size=coordinates.sizes(prepared)[0]))
    before, flipped = constrain(position, prepared)[0], set()
    for key in jax.random.split(jax.random.key(0), 60):
        other = mirror(key, position, prepared)
        after = constrain(other, prepared)[0]
        np.testing.assert_allclose(mirror(key, other, prepared), position, atol=1e-9)
        np.testing.assert_allclose(np.abs(after["gamma"]), np.abs(before["gamma"]), atol=1e-9)
        np.testing.assert_array_equal(after["rho"], before["rho"])
        flipped |= set(np.flatnonzero(after["gamma"] * before["gamma"] < 0))
    assert {0, 21} <= flipped <= {*range(5), *range(16, 22)}
