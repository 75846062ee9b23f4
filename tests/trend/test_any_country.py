"""Regressors, other surveys, unfinished quarters, and economies far from 2%."""

from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.models.aim import aim_of
from jaxinfl.models.scaling import drift
from jaxinfl.models.trend.horizons import declared
from jaxinfl.models.trend.system import state_space
from jaxinfl.statespace.filter import kalman_filter
from tests.trend import oracle, synthetic

STEPS = {"spf_1y": (1, 4), "spf_2y": (5, 8), "spf_5y": (17, 20), "households_3y": (9, 12)}


def disinflation():
    """From 30% down to 3% over ten years, and then six years at 3%."""
    rng, level = np.random.default_rng(0), np.r_[np.linspace(30, 3, 40), [3] * 24]
    cells = {"inflation": level + rng.normal(0, 0.5 + level / 10), "unemployment": 7 + rng.normal(0, 0.2, 64).cumsum()}
    return pd.DataFrame(cells, pd.period_range("1995Q1", periods=64, freq="Q", name="date"))


@pytest.mark.parametrize("variant", ["baseline", pytest.param("no-smoothing", marks=pytest.mark.slow)])
def test_the_likelihood_is_a_dense_gaussians(variant):
    model, table = (
        ji.model("trend", variant, regressors=["oil"], scale_priors=False),
        synthetic.widened(synthetic.table()),
    )
    prepared = model.prepare(table)
    params = synthetic.parameters(prepared.structure, 22)
    expected = oracle.log_likelihood(params, table, model._own.priors(table), STEPS)
    assert {"gamma_oil", "bias_households_3y"} <= set(params) and "bias_spf_1y" not in params
    assert model.log_likelihood(params, table) == pytest.approx(expected, rel=1e-9)
    by_filter = jax.jit(lambda *args: kalman_filter(*state_space(*args)).log_likelihood)
    assert by_filter(params, prepared) == pytest.approx(expected, rel=1e-9)


def test_a_surveys_quarters():
    own = {"a": {"years": 3, "average": True}, "b": {"years": 0.25}, "c": {"years": 2, "lead": 1, "bias": True}}
    found = declared({"surveys": own})
    assert [found[name] for name in (*own, "spf_3y")] == [(1, 12, False), (1, 1, False), (6, 9, True), (9, 12, False)]


def test_a_target_is_a_band_or_a_point_from_its_date():
    aim, dates = aim_of("2002Q4=1:3,1997Q1=0:3,2012-02=2"), pd.PeriodIndex(["2002Q3", "2002Q4", "2012Q1"], freq="Q")
    assert [aim.at(date) for date in dates] == [(0, 3), (1, 3), (2, 2)]
    assert aim.shares(np.tile([[-1.0], [0.5], [2.5], [4.0]], 3), dates).tolist() == [50, 25, 50]
    for wrong in ("3:1", "high", {"2000Q1": 2, "2000-01": 3}, True):
        with pytest.raises(ji.InputError, match="The target"):
            aim_of(wrong)


def test_drift_estimates_a_random_walks_step_variance():
    walks = np.random.default_rng(0).normal(0, 2, (200, 120)).cumsum(1)
    assert np.mean([drift(pd.Series(x)) for x in walks]) == pytest.approx(4, rel=0.25)


@given(factor=st.floats(0.01, 100))
def test_a_regressors_unit_does_not_matter(factor):
    table, scaled = synthetic.widened(synthetic.table()), ji.model("trend", regressors=["oil"])._own.spec.scaled
    one, other = (scaled(table.assign(oil=k * table["oil"]), "baseline", {"regressors": ["oil"]}) for k in (1, factor))
    assert other["gamma_oil"]["variance"] * factor**2 == pytest.approx(one["gamma_oil"]["variance"], rel=0.02)
    assert other["sigma2_oil"]["scale"] / factor**2 == pytest.approx(one["sigma2_oil"]["scale"], rel=0.02)


def test_the_papers_own_sample_keeps_the_papers_priors(data_dir):
    table = ji.dataset("trend", "ea", data_dir=data_dir, start="1990Q1", end="2017Q4")
    assert ji.model("trend")._own.spec.scaled(table, "baseline", {}) == {}


@pytest.mark.slow
def test_a_disinflation_ends_near_its_truth_and_the_papers_priors_are_found_in_conflict(tmp_path):
    fit = ji.fit("trend", disinflation())
    last = fit.states().query("state == 'trend_inflation'").iloc[-1]
    assert fit.diagnostics["converged"] and last["q05"] < 3 < last["q95"] < 6
    assert not any("conflict" in caution for caution in fit._results.cautions())
    stiff = ji.fit("trend", disinflation(), scale_priors=False, warmup=100, draws=100)
    assert stiff._results.cautions()[1].startswith("The priors and the data are in conflict")


@pytest.mark.slow
def test_new_zealand_from_its_workbooks(data_dir, tmp_path):
    file = Path(__file__).parents[2] / "models" / "trend-nz.toml"
    assert main(["fit", str(file), "--data-dir", str(data_dir.parent), "--out", str(tmp_path)]) == 0
    fit = ji.load(tmp_path)
    assert fit.diagnostics["converged"] and "within 1% to 3%" in (tmp_path / "report.html").read_text(encoding="utf-8")
    draws = fit.posterior["posterior"]
    parts = sum(x for name, x in draws.data_vars.items() if name.startswith("contribution_"))
    assert "contribution_petrol" in draws and fit.probability("gamma_petrol", above=0) > 0.99
    np.testing.assert_allclose(parts, draws["inflation_gap"], atol=1e-9)
