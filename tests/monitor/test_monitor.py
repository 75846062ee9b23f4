"""`jaxinfl monitor`, on the demo data."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.studies.monitor import readings, run
from jaxinfl.studies.monitor.disagreement import disagreements
from jaxinfl.studies.monitor.plan import Request, planned
from jaxinfl.studies.study import Place
from tests.browser import assert_sound

pytestmark = pytest.mark.xdist_group("monitor")


def monitor(folder, end, *flags, models=("persistence",)):
    return main(["monitor", "--data", "demo", "--end", end, "--out", *map(str, [folder, *flags, "--models", *models])])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """With a model whose data are missing, and one that breaks as it runs."""
    home, estimate = tmp_path_factory.mktemp("monitor"), run.estimate
    (home / "<b>mine.toml").write_text('model = "trend"\n[data]\nsource = "absent.csv"')
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "estimate", lambda own, *a, **k: 1 / 0 if own.model == "dsge" else estimate(own, *a, **k))
        assert monitor(home / "first", "2007Q3", models=("dsge", "persistence", home / "<b>mine.toml")) == 0
    return home / "first"


@pytest.mark.slow
def test_failures_are_shown_and_lose_nothing_else(first):
    states, page = pd.read_csv(first / "models.csv", index_col="model"), (first / "report.html").read_text("utf-8")
    assert states["state"].to_dict() == {"persistence": "converged", "<b>mine": "failed", "dsge": "failed"}
    assert "absent.csv" in states.loc["<b>mine", "note"] and "ZeroDivisionError" in page
    assert page.index("dsge FAILED") < page.index('class="answer"') and "<b>mine" not in page
    assert page.count("is for the PCE index") == 1 and page.index("PCE index") < page.index("<h2")


@pytest.mark.slow
def test_the_numbers_are_the_runs(first):
    rows, fit = pd.read_csv(first / "monitor.csv", index_col="indicator"), ji.load(first / "persistence")
    last = fit.states().groupby("state").last()
    assert rows["converged"].all() and rows["date"].tolist() == [
        "2007Q3",
        "2007Q3",
        "2008Q3",
        "2007Q3",
        "2007Q3",
        "2008Q3",
    ]
    assert rows.loc["underlying", "q84"] == pytest.approx(last.loc["target", "q84"])
    assert rows.loc["slack", "q16"] == pytest.approx(-last.loc["output_gap", "q84"])
    assert rows.loc["persistence", "q05"] == pytest.approx(fit.summary().loc["sum_phi", "q05"])
    assert rows.loc["above_target", "q50"] == pytest.approx(100 * fit.probability("target", above=2).iloc[-1])
    assert rows.loc["forecast", "q50"] == pytest.approx(
        fit.forecast(12).query("variable == 'inflation_yoy'")["q50"].iloc[3]
    )


@pytest.mark.slow
def test_the_pages_in_a_browser(first):
    assert_sound(first / "report.html")
    assert_sound(first / "persistence" / "report.html")


@pytest.mark.slow
def test_with_nothing_new_the_previous_run_stands(first, tmp_path):
    assert monitor(tmp_path / "next", "2007Q3", "--previous", first) == 0
    assert pd.read_csv(tmp_path / "next" / "changes.csv")["impact"].abs().max() < 1e-12
    before, after = (ji.load(folder / "persistence").diagnostics for folder in (first, tmp_path / "next"))
    assert before == after  # to the seconds that it took


@pytest.mark.slow
def test_a_damaged_previous_run_is_said_and_not_used(first, tmp_path):
    (shutil.copytree(first, tmp_path / "old") / "persistence" / "posterior.nc").write_text("damaged")
    assert monitor(tmp_path / "next", "2007Q3", "--previous", tmp_path / "old") == 0
    assert "no previous run" in pd.read_csv(tmp_path / "next" / "models.csv").loc[0, "note"]
    assert not (tmp_path / "next" / "changes.csv").exists()


@pytest.mark.slow
def test_refusals(first, tmp_path, capsys):
    for flags, message in [
        (["--data", "demo", "--out", first], "other data or settings"),
        (["--data", "demo", "--out", first, "--previous", first], "is the previous monitor"),
        (["--data", "demo", "--previous", tmp_path], "not a monitor's folder"),
        (["--data", "ea", "--previous", first], "another data set"),
        (["--data", "sw07"], "Choose from: ea, ea-core, us,"),
        (["--data", "ea", "--models", "dsge"], "has no data set 'ea'"),
        (["--data", "demo", "--models", "ucsv"], "does not show 'ucsv'"),
        (["--data", "demo", "--models", "trend", "trend"], "Two of the models"),
        (["--data", "ea", "--data-dir", tmp_path], "No model could be run"),
    ]:
        assert main(["monitor", *map(str, flags)]) == 2 and message in capsys.readouterr().err, flags


@pytest.mark.slow
def test_each_set_has_the_models_that_it_supports(data_dir):
    for name, variants in {
        "ea": ["baseline", "multivariate", "ea", "underlying"],
        "us": ["baseline", "multivariate", "re-2mu-target", "us", "underlying"],
    }.items():
        jobs, _ = planned(Request(name, end="2023Q2", exclude=["2009Q1"], data_dir=data_dir), Place())
        assert [job.settings.variant for job in jobs] == variants
        assert [str(job.table.index[-1]) for job in jobs] == ["2023Q2"] * (len(jobs) - 2) + ["2023-06", "2023Q2"]
        assert jobs[-2].table["2009-01":"2009-03"].isna().all().all()


def test_a_shares_interval_is_wilsons():
    row = readings._share("", np.arange(1000)[:, None] < 30, pd.period_range("2020Q1", periods=1), 200).row
    assert [row["q05"], row["q95"]] == pytest.approx(
        100 * np.array(stats.binomtest(6, 200).proportion_ci(0.9, "wilson"))
    )


def test_models_are_compared_at_one_date():
    def reading(label, topic, end, *centres):
        dates = pd.period_range(end=end, periods=len(centres))
        bands = pd.DataFrame(np.add.outer(centres, [-0.5, 0, 0.5]), dates, ["q16", "q50", "q84"])
        return SimpleNamespace(label=label, long_run=True, indicators={topic: readings.Indicator("", "", bands)})

    early = reading("a", "underlying", "2020Q1", 2)
    assert not list(disagreements([early, reading("b", "underlying", "2020Q2", 2.9, 9)]))
    (sentence,) = disagreements([early, reading("b", "underlying", "2020-04", 2, 3.1, 2)])
    assert "2020Q1, a has 2.00 (1.50 to 2.50) and b has 3.10" in sentence
    slack = [reading(label, "slack", "2020Q1", centre) for label, centre in zip("abc", (1, 5, -1), strict=True)]
    assert len(list(disagreements(slack))) == 2


@pytest.mark.slow
def test_an_update_starts_warm_finds_the_cold_posterior_and_adds_up(tmp_path):
    old, new, models = tmp_path / "old", tmp_path / "new", ["trend"]
    assert monitor(old, "2008Q3", models=models) == monitor(new, "2008Q4", "--previous", old, models=models) == 0
    warm, parts = ji.load(new / "trend"), pd.read_csv(new / "changes.csv", index_col="part")
    assert warm.diagnostics["warm_start"] and warm.diagnostics["converged"] and warm.diagnostics["warmup"] == 25
    means = [pd.read_csv(folder / "monitor.csv").loc[0, "mean"] for folder in (old, new)]
    assert parts["impact"].sum() == pytest.approx(means[1] - means[0]) and parts.loc["News: Inflation", "impact"] < 0
    ours, cold = warm.summary(), ji.fit("trend", warm.data, seed=1, progress=False).summary()
    errors = np.sqrt(ours["sd"] ** 2 / ours["ess_bulk"] + cold["sd"] ** 2 / cold["ess_bulk"])
    assert ((ours["mean"] - cold["mean"]).abs() < 4 * errors).all()
    assert_sound(new / "report.html")
