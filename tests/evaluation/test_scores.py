"""Scores and tests of forecasts, against closed forms, statsmodels and simulation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxinfl as ji
from jaxinfl.studies.evaluation.rationality import regressions
from jaxinfl.studies.evaluation.report import extreme_draws
from jaxinfl.studies.evaluation.scores import diebold_mariano, score_table, scored, summarised

NORMAL = summarised(stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)[:, None])[0]


@given(st.floats(-5, 5), st.floats(0.1, 4), st.floats(-3, 3))
def test_a_normal_forecast_has_the_closed_forms(mean, sd, z):
    summary = sd * NORMAL + mean * (np.arange(len(NORMAL)) != 1)
    found, law = scored(summary, mean + sd * z), stats.norm()
    assert found["crps"] / sd == pytest.approx(z * (2 * law.cdf(z) - 1) + 2 * law.pdf(z) - np.pi**-0.5, abs=5e-4)
    assert found["log_score"] == pytest.approx(law.logpdf(z) - np.log(sd), abs=1e-4)
    assert found["pit"] == pytest.approx(law.cdf(z), abs=1e-3)
    assert found["q84"] == pytest.approx(mean + sd * law.ppf(0.84), abs=1e-3)


def test_the_crps_of_a_skewed_forecast():
    draws, other = np.random.default_rng(0).gamma(2, size=(2, 200_000))
    expected = np.abs(draws - 1).mean() - np.abs(draws - other).mean() / 2
    assert scored(summarised(draws[:, None])[0], 1.0)["crps"] == pytest.approx(expected, abs=0.006)


def test_diebold_mariano_is_the_t_test_at_one_step_and_statsmodels_beyond():
    gaps = np.convolve(np.random.default_rng(0).normal(0.1, size=63), np.ones(4), "valid")
    assert diebold_mariano(gaps, 1) == pytest.approx(tuple(stats.ttest_1samp(gaps, 0)))
    hac = sm.OLS(gaps, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": 3, "kernel": "uniform"})
    assert diebold_mariano(gaps, 4)[0] == pytest.approx(hac.tvalues[0] * np.sqrt((60 + 1 - 8 + 12 / 60) / 60))
    assert np.isnan([diebold_mariano(gaps[:9], 1), diebold_mariano(np.zeros(30), 1)]).all()
    assert np.isfinite(diebold_mariano(np.resize([1.0, -0.9], 30), 2)).all()  # whose plain variance is negative


def test_diebold_mariano_holds_its_size_with_overlaps_and_gaps():
    noise = np.random.default_rng(1).normal(size=(2000, 123))
    gaps = np.lib.stride_tricks.sliding_window_view(noise, 4, axis=1).sum(2)
    gaps[:, 30:36] = np.nan
    assert np.mean([diebold_mariano(row, 4)[1] < 0.05 for row in gaps]) == pytest.approx(0.05, abs=0.02)


def test_rivals_are_compared_on_the_origins_that_both_have():
    origins = pd.period_range("2000Q1", periods=4, freq="Q")
    model = pd.DataFrame({"forecaster": "model", "origin": origins, "mean": [9.0, 3, 1, 5], "outcome": [0, 1, 3, None]})
    rows = pd.concat([model, model[1:].assign(forecaster="survey", mean=[2.0, 4, 0])])
    table = score_table(rows.assign(variable="x", horizon=1, log_score=0.0, crps=1.0), ["model", "survey"])
    assert table[["count", "bias", "mad"]].to_numpy() == pytest.approx(np.array([[3, 3, 13 / 3], [2, 1, 1]]))
    assert table["relative_rmse"][1] == 0.5 and table["against"][1] == "model"


def test_the_regressions_tell_a_sluggish_forecaster_from_a_rational_one():
    rng, dates, x = np.random.default_rng(0), pd.period_range("1701Q1", periods=1800, freq="Q"), [0.0]
    for shock in rng.normal(size=len(dates) - 1):
        x.append(0.9 * x[-1] + shock)
    outcomes, rate = pd.Series(x, dates), pd.Series(rng.normal(size=len(dates)), dates)
    rational = regressions(0.81 * outcomes.drop(dates[50:55]), outcomes, 2, rate)
    assert rational["t"].abs().max() < 3
    assert set(rational["regression"]) == {"persistence", "forecast", "revision"}  # it is collinear with inflation
    half = (
        regressions(0.405 * outcomes, outcomes, 2, rate).set_index(["regression", "term"]).loc["forecast", "forecast"]
    )
    plain = sm.OLS(outcomes.shift(-2) - 0.405 * outcomes, sm.add_constant(0.405 * outcomes), missing="drop")
    plain = plain.fit(cov_type="HAC", cov_kwds={"maxlags": int(half["lags"])})
    assert (half["estimate"], half["t"]) == pytest.approx((plain.params.iloc[1], plain.tvalues.iloc[1]))
    assert half["estimate"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("estimated", "remedy"), [([1, 2, 3], False), ([1, 1, 1], True)])
def test_a_mean_that_one_explosive_draw_has_moved_is_pointed_out(estimated, remedy):
    normal = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    draws = pd.DataFrame({1: normal, 2: np.exp(normal / 2), 3: np.append(normal[1:], 1e4)})
    rows = draws.quantile([0.16, 0.5, 0.84]).T.set_axis(["q16", "q50", "q84"], axis=1).assign(mean=draws.mean())
    rows = rows.reset_index(names="origin").assign(forecaster="a", estimated=estimated)
    (caution,) = extreme_draws(rows, rows)
    assert "at 1 of the origins, first in 3" in caution and ("--refit-every" in caution) == remedy


@pytest.mark.slow
def test_the_nowcasts_figures_in_slobodyan_and_wouters(data_dir):
    """Their Tables 1 and 2 for 1996Q1-2015Q3, in quarterly percent. The slopes are loosely estimated."""
    asked = {"data_dir": data_dir, "end": "2015Q3", "first_origin": "1995Q4", "horizons": 1}
    study = ji.evaluate("dsge", "us", rivals="survey", only_rivals=True, **asked)
    assert study.table()["rmse"].item() / 4 == pytest.approx(0.21, abs=0.01)
    slopes = study.table("rationality").query("term not in ('constant', 'change')")
    ours, theirs = slopes["estimate"].to_numpy(), np.array([-0.24, 0.06, 0.43, -0.30, 0.02])
    assert (np.abs(ours - theirs) < slopes["standard_error"] / 2).all()
    assert ours[0] == pytest.approx(theirs[0], abs=0.02)  # which the forecasters' mean misses by 0.09


@pytest.mark.slow
def test_the_papers_annual_slope_on_the_rate_is_that_on_the_rate_a_year_earlier(data_dir):
    """Their Table 2 has -0.15 for 1969-2015."""
    table = ji.dataset("dsge", "us-horizons", data_dir=data_dir, start="1969Q1", end="2015Q3")
    forecast = table[["spf_nowcast", "spf_2q", "spf_3q", "spf_4q"]].mean(axis=1, skipna=False).dropna()
    slopes = [
        regressions(forecast, table["pinf_r1"].rolling(4).mean(), 4, rate).query("term == 'rate'")["estimate"].item()
        for rate in (table["robs"], table["robs"].shift(4))
    ]
    assert slopes == pytest.approx([-0.05, -0.16], abs=0.005)
