"""The toy economy: its tables are of one history, and its truth is true."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.data.surveys.histograms import aggregate, from_text
from jaxinfl.data.toy import economy, monthly
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.models.anchoring.analysis import market
from jaxinfl.models.truth import truth_of
from jaxinfl.report.targets import subjects_of

pytestmark = pytest.mark.xdist_group("toy")


@pytest.mark.parametrize("model", PACKAGES)
def test_every_model_has_it_with_its_fullest_variant_and_says_that_it_is_simulated(model):
    table, spec = ji.dataset(model, "toy"), model_spec(model)
    assert not table.attrs["warnings"] and spec.choose_variant(table, None, {}) == (spec.variants[0], [])
    assert subjects_of(table.attrs["sources"]) == ["Toy economy (simulated)"]


def test_the_tables_are_of_one_economy():
    trend, months = ji.dataset("trend", "toy"), ji.dataset("anchoring", "toy")
    ends, rounds = (months[months.index.month % 3 == x].to_timestamp().to_period("Q") for x in (0, 1))
    assert_allclose(ends["inflation_toy"], trend["inflation"].rolling(4).mean()[ends.index])
    assert_allclose(4 * ji.dataset("dsge", "toy")["pinfobs"][trend.index], trend["inflation"])
    assert_allclose(rounds["toy_2y"], trend["spf_2y"][rounds.index], atol=0.03)
    assert_allclose(rounds["toy_2y_variance"], economy.outlook(5, 8)["variance"].shift()[rounds.index], rtol=0.15)


def test_its_outlook_is_that_of_the_equations_run_forwards():
    now, normal = economy.history().iloc[-1], np.random.default_rng(0).standard_normal
    trend, gap, slack, before, imports = (np.full(200_000, now[name]) for name in economy._STATE)
    path = []
    for _ in range(8):
        trend, imports = trend + 0.1 * normal(len(gap)), 0.4 * imports + 3 * normal(len(gap))
        slack, before = 1.6 * slack - 0.68 * before + 0.2 * normal(len(gap)), slack
        gap = 0.4 * gap - 0.25 * slack + 0.08 * imports + now["volatility_inflation"] * normal(len(gap))
        path.append(trend + gap)
    second = np.mean(path[4:], 0)
    assert_allclose(economy.outlook(5, 8).iloc[-1], [second.mean(), second.var()], atol=0.01)


def test_its_floors_give_back_the_true_risk_neutral_probabilities():
    found, truth = market.risk_neutral_table(ji.dataset("anchoring", "toy").iloc[::12], ("toy",)), monthly.truth()
    for horizon, rows in found.set_index("date").groupby("horizon"):
        true = truth.loc[rows.index, [f"priced_below_{rate}_{horizon // 12}y_toy" for rate in (0, 1)]]
        assert len(rows) == 10 and true.min(axis=None) > 0.02
        assert_allclose(rows[["below_0", "below_1"]], true, atol=0.002)


def test_a_table_keeps_its_histograms():
    table = ji.dataset("anchoring", ji.dataset("anchoring", "toy"), start="2010-01")
    (text,) = (x["histograms"] for x in table.attrs["sources"] if x["column"] == "toy_1y")
    kept = aggregate(dict(list(from_text(text).items())[-8:]))
    assert_allclose(kept, table.loc[kept.index, ["toy_1y", "toy_1y_variance"]], atol=0.003)


def test_an_edited_table_has_no_truth():
    table, schema = ji.dataset("trend", "toy", exclude=["2001Q1:2001Q4"]), model_spec("trend").table
    assert truth_of(schema, table)["trend_inflation"].equals(economy.history()["trend_inflation"][table.index])
    table.loc[pd.Period("2010Q1"), "inflation"] += 1
    assert truth_of(schema, table).empty and truth_of(schema, ji.dataset("trend")).empty


def test_a_users_survey_may_have_a_name_of_the_toys():
    own = {"toy_1y": {"area": "uk", "horizon": 12}}
    assert ji.model("anchoring", surveys=own).options["surveys"]["toy_1y"]["area"] == "uk"


@pytest.mark.slow
def test_trend_finds_the_truth_and_draws_it(tmp_path):
    assert main(["monitor", "--data", "toy", "--models", "trend", "--out", str(tmp_path / "monitor")]) == 0
    fit = ji.load(tmp_path / "monitor" / "trend")
    rows = fit.states().query("state == 'trend_inflation'").merge(fit.table("truth"), on="date")
    assert fit.diagnostics["converged"] and rows["trend_inflation"].between(rows["q05"], rows["q95"]).mean() > 0.8
    (line,) = (x for x in fit.plot().axes[0].lines if x.get_label() == "Truth")
    assert_allclose(line.get_ydata(), rows["trend_inflation"])
    assert main(["report", str(tmp_path / "monitor"), "--chart", "long_run", "--out", str(tmp_path / "x.csv")]) == 0
    assert_allclose(pd.read_csv(tmp_path / "x.csv")["Truth"], rows["trend_inflation"][-64:], atol=1e-4)
