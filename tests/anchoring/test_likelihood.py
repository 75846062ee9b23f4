"""The filter, its hand-written derivative and the smoother, against the textbook ones in NumPy."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxinfl as ji
from jaxinfl.models.anchoring import states
from jaxinfl.models.anchoring.surveys import declared
from jaxinfl.statespace.smoother import Smoothed
from tests.anchoring import oracle
from tests.anchoring.synthetic import MIDDLE, MONTHLY, QUARTERLY, panel, with_errors

pytestmark = pytest.mark.xdist_group("anchoring likelihood")

SCHEDULE = {
    "ecb_1y": (QUARTERLY, 0.1),
    "ecb_1y_variance": (QUARTERLY, 0.03),
    "spf_next_year": (MIDDLE, 0.1),
    "spf_next_year_variance": (MIDDLE, 0.05),
    "spf_cpi5": (MIDDLE, 0.08),
    "dealers_5y5y_variance": ((1, 3, 6, 9), 0.01),
    "consensus": (MONTHLY, 0.05),
}
OPTIONS = with_errors({"surveys": {"consensus": {"area": "us", "years": 0}}}, SCHEDULE)
PARAMS = oracle.SPILLOVER | {"offset_spf_next_year": -0.2}


def textbook(params, table, areas=("ea", "us"), options=OPTIONS, schedule=SCHEDULE):
    surveys = {name: (survey.area, survey.weights) for name, survey in declared(options).items()}
    cells = oracle.cells_of(table, areas, surveys, {name: error for name, (_, error) in schedule.items()})
    return oracle.run_filter(oracle.Model(params, areas), *cells)


@pytest.fixture(scope="module")
def table():
    table = panel(PARAMS, ("ea", "us"), OPTIONS, 72, SCHEDULE)[0]
    table.loc["2003-05":"2003-06"] = table.loc["2005-02", "inflation_us"] = table.loc["2006-12":, "inflation_ea"] = (
        np.nan
    )
    return table


@pytest.fixture(scope="module")
def model():
    return ji.model("anchoring", **OPTIONS)


def test_the_value_with_gaps_fixed_events_and_an_active_floor(model, table):
    expected, record = textbook(PARAMS, table)
    assert sum((x[4:] == 0).any() for _, (x, _) in record) > 5
    assert model.log_likelihood(PARAMS, table) == pytest.approx(expected, abs=1e-8)
    assert model.log_prior(PARAMS) == model.log_prior(PARAMS, table) > -np.inf
    assert model.log_likelihood(PARAMS | {"phi_z_1_1": 1.0}, table) == -np.inf
    assert model.log_likelihood(PARAMS | {"gamma_1_1_1": -1e-6}, table) == -np.inf


@pytest.mark.slow
def test_the_gradient_of_parameters_and_data_under_vmap(model, table):
    prepared, steps = model.prepare(table), {name: 1e-6 * max(abs(x), 1e-3) for name, x in PARAMS.items()}

    def value(params, y, noise):
        return model.log_likelihood(params, replace(prepared, data=prepared.data._replace(y=y, noise=noise)))

    twice = jax.tree.map(lambda x: np.array([x, x]), (PARAMS, prepared.data.y, prepared.data.noise))
    slopes, of_y, of_noise = jax.jit(jax.vmap(jax.grad(value, (0, 1, 2))))(*twice)
    moves = dict(zip(PARAMS, np.eye(len(PARAMS)), strict=True))
    up, down = (textbook({x: PARAMS[x] + sign * steps[x] * moves[x] for x in PARAMS}, table)[0] for sign in (1, -1))
    sizes = np.array(list(steps.values()))
    assert_allclose([slopes[name][1] for name in PARAMS] * sizes, (up - down) / 2, rtol=1e-5, atol=1e-10)

    y, noise, rng = prepared.data.y, prepared.data.noise, np.random.default_rng(0)
    dy, dnoise = 1e-7 * rng.standard_normal(y.shape), 1e-7 * noise * rng.standard_normal(noise.shape)
    change = (value(PARAMS, y + dy, noise + dnoise) - value(PARAMS, y - dy, noise - dnoise)) / 2
    assert (of_y[0] * dy).sum() + of_noise[0] @ dnoise == pytest.approx(float(change), rel=1e-5)


def test_the_smoother_and_its_draws(model, table):
    prepared, (mean, cov) = model.prepare(table), oracle.smooth(oracle.Model(PARAMS), textbook(PARAMS, table)[1])
    smoothed = states.smoothed(PARAMS, prepared)
    assert_allclose(smoothed.mean, np.where(np.arange(6) < 4, mean, np.maximum(mean, 0)), atol=1e-7)
    assert_allclose(smoothed.cov, cov, atol=1e-7)
    keys = jax.random.split(jax.random.key(0), 2000)
    draws = np.asarray(jax.jit(lambda keys: jax.lax.map(lambda key: states.drawn(key, PARAMS, prepared), keys))(keys))
    scores = ((draws - mean) / np.sqrt(np.diagonal(cov, 0, 1, 2)))[..., :4]
    assert np.abs(scores.mean(0)).max() < 4.5 / np.sqrt(2000) and draws[..., 4:].min() == 0
    assert_allclose(scores.std(0), 1, atol=0.08)
    seen = table["inflation_us"].notna().to_numpy()
    assert_allclose((2.402 + draws[0, :, :4] @ [1.154, 1, 0.577, 1])[seen], table["inflation_us"][seen], atol=1e-6)


def test_the_delta_method():
    smoothed = Smoothed(np.array([[1.0, 2.0], [3.0, -1.0]]), np.array([[[4.0, 1.0], [1.0, 2.0]], np.eye(2)]))
    value, error = states.delta_method(lambda x: x[:, :1] * x[:, 1:], smoothed)
    assert_allclose(np.hstack([value, error**2]), [[2, 4 * 4 + 2 * 2 + 2], [-3, 1 + 9]])


def test_three_areas_without_volatility_factors():
    areas, schedule = ("ea", "us", "uk"), {"ecb_2y": (QUARTERLY, 0.1), "boe": (MIDDLE, 0.1)}
    options = with_errors(
        {"surveys": {"boe": {"area": "uk", "horizon": 36, "tenor": 24}}, "level_factors": 3}, schedule
    )
    params = {f"pi_bar_{area}": 2.0 + i for i, area in enumerate(areas)} | {f"gamma_0_{i}": 0.02 * i for i in (1, 2, 3)}
    params |= {f"delta_{area}_{j}": 0.1 * (i + j) for i, area in enumerate(areas, 1) for j in (1, 2, 3) if i != j}
    params |= oracle.by_name("phi_y", [[0.97], [0.02, 0.9], [-0.03, 0.05, 0.92]])
    table, model = panel(params, areas, options, 60, schedule)[0], ji.model("anchoring", "means-only", **options)
    assert model.log_likelihood(params, table) == pytest.approx(
        textbook(params, table, areas, options, schedule)[0], abs=1e-8
    )


def test_a_simulated_table_has_the_same_cells_and_a_typical_likelihood(model, table):
    params = PARAMS | {"nu_1": 0.5}
    tables = [model.simulate(params, table, seed) for seed in range(3)]
    assert not tables[0].equals(tables[1]) and not (tables[0].notna() & table[tables[0].columns].isna()).any().any()
    for simulated in tables:
        model_errors = simulated["consensus"] - simulated["inflation_us"].rolling(11).mean()
        assert model_errors[simulated.index.month == 11].abs().max() < 0.3  # by November the year is all but known
        assert model.log_likelihood(params, simulated) > model.log_likelihood(
            params | {"offset_spf_next_year": 0}, simulated
        )
