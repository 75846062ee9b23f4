"""What is computed from draws: forecasts, the decomposition and the flags."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.models.base import Posterior
from jaxinfl.models.trend.likelihood import draw_components
from jaxinfl.models.trend.predictions.surprises import one_step_errors
from jaxinfl.models.trend.report import _level_cautions
from jaxinfl.models.trend.sampling.record import record
from tests.trend import oracle, synthetic

TABLE = synthetic.table(holes=False)
COUNT = 40_000


def point_posterior(model, table, **changes):
    """One draw, many times over."""
    prepared = model.prepare(table)
    params = synthetic.parameters(prepared.structure, 22) | changes
    draw = jax.jit(lambda: record(params, draw_components(jax.random.key(0), params, prepared), prepared))()
    draws = {name: np.broadcast_to(x, (COUNT, *x.shape)) for name, x in draw.items()}
    return Posterior(draws, table, table.index[2:]), {name: np.asarray(x) for name, x in draw.items()}


@pytest.mark.parametrize("degrees", [None, 10.0])
def test_forecast_moments_are_those_of_the_var(degrees):
    model = ji.model("trend", "constant", fat_tails=degrees)
    posterior, p = point_posterior(model, TABLE)
    paths = model._own.forecast(posterior, 6, np.random.default_rng(0))
    transition, impact = oracle.companion(p)
    shocks = np.zeros((6, 6))
    shocks[:3, :3] = impact * [p["sigma2_pi"], p["sigma2_u"], p["sigma2_m"]] @ impact.T * (1.25 if degrees else 1)
    mean = np.array([p[name][t] for t in (-1, -2) for name in ("inflation_gap", "unemployment_gap", "import_gap")])
    cov = np.zeros((6, 6))
    for step in range(6):
        mean, cov = transition @ mean, transition @ cov @ transition.T + shocks
        for i, (name, trend) in enumerate(oracle.TRENDS.items()):
            variance = cov[i, i] + (step + 1) * p[f"sigma2_{trend}"]
            assert paths[name][:, step].mean() == pytest.approx(
                p[trend][-1] + mean[i], abs=4 * np.sqrt(variance / COUNT)
            )
            assert paths[name][:, step].var() == pytest.approx(variance, rel=4 * np.sqrt(3 / COUNT))
    first_year = (TABLE["inflation"].iloc[-3:].sum() + paths["inflation"][:, 0]) / 4
    np.testing.assert_allclose(paths["inflation_yoy"][:, 0], first_year)
    np.testing.assert_allclose(paths["inflation_yoy"][:, 5], paths["inflation"][:, 2:].mean(1))


def test_forecasts_let_bounded_coefficients_and_volatility_drift():
    model = ji.model("trend", "no-survey")
    posterior, p = point_posterior(model, TABLE.drop(columns="import_inflation"))
    ours = model._own.forecast(posterior, 1, np.random.default_rng(0))["inflation"][:, 0]
    rng = np.random.default_rng(1)
    new = {
        name: oracle.normal(name, p[name][-1], p[f"sigma2_{name}"]).rvs(COUNT, random_state=rng)
        for name in ("rho", "lambda", "psi", "trend_inflation")
    }
    slack = rng.normal(p["unemployment_gap"][-2:] @ [p["rho_u2"], p["rho_u1"]], np.sqrt(p["sigma2_u"]), COUNT)
    centre = new["trend_inflation"] + new["rho"] * p["inflation_gap"][-1] + new["lambda"] * slack
    assert stats.ks_2samp(ours, rng.normal(centre, np.exp(new["psi"] / 2))).pvalue > 0.001


def test_contributions_add_up_and_unroll_the_phillips_curve():
    _, p = point_posterior(ji.model("trend"), TABLE)
    parts = p["trend_inflation"] + p["contribution_slack"] + p["contribution_imports"] + p["contribution_other"]
    np.testing.assert_allclose(parts, TABLE["inflation"].iloc[2:])
    decay = np.array([np.prod(p["rho"][t + 1 :]) for t in range(22)])
    assert p["contribution_slack"][-1] == pytest.approx(decay @ (p["lambda"] * p["unemployment_gap"]))
    assert p["contribution_imports"][-1] == pytest.approx(decay @ (p["gamma"] * p["import_gap"]))


@pytest.mark.slow
def test_outliers_are_flagged_at_their_own_dates():
    model = ji.model("trend", "constant")
    table = TABLE.assign(unemployment=TABLE["unemployment"] + 15)  # far enough from zero to simulate
    quiet = model.simulate(synthetic.parameters(model.prepare(table).structure, 22), table)
    assert one_step_errors(point_posterior(model, quiet)[0], model.prepare(quiet)).extreme().empty
    quiet.loc["2005Q4", "unemployment"] += 9
    quiet.loc["2005Q4", "spf_5y"] -= 8
    flagged = one_step_errors(point_posterior(model, quiet)[0], model.prepare(quiet)).extreme()
    found = {(str(row.date), row.series): row.size for row in flagged.itertuples()}
    assert found["2005Q4", "unemployment"] > 4 and found["2005Q4", "spf_5y"] < -4
    assert min(date for date, _ in found) == "2005Q4"


@pytest.mark.parametrize(
    ("quarters", "slack", "warned"), [(200, -3.9, True), (200, 2.5, True), (120, 1.3, False), (24, 3.0, False)]
)
def test_slack_that_lasts_through_several_cycles_is_a_caution(quarters, slack, warned):
    draws = {"unemployment_gap": np.full((4, quarters), slack), "inflation_gap": np.full((4, quarters), 3.0)}
    cautions = _level_cautions(Posterior(draws, None, range(quarters)))
    assert [f"{slack:+.1f} points" in caution for caution in cautions] == [True] * warned
