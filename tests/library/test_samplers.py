"""The manual's pages on other libraries run, and those samplers reach our own posterior."""

import numpy as np
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.studies.fit.arviz import imported_arviz
from tests.test_docs import run

pytestmark = pytest.mark.slow


def assert_same_posterior(first, second):
    """Within four Monte Carlo errors, in each parameter's mean and standard deviation."""
    assert first.diagnostics["converged"] and second.diagnostics["converged"]
    one, two = (fit.summary().query("sd > 1e-12") for fit in (first, second))
    error = np.sqrt(1 / one["ess_bulk"] + 1 / two["ess_bulk"])
    assert ((one["mean"] - two["mean"]).abs() / one["sd"] < 4 * error).all()
    assert (np.log(one["sd"] / two["sd"]).abs() < 4 * np.sqrt(1 / one["ess_tail"] + 1 / two["ess_tail"])).all()


@pytest.fixture(scope="module")
def page():
    return run("own-sampler.md")


@pytest.mark.xdist_group("own sampler")
@pytest.mark.parametrize("name", ["by_blackjax", "by_numpyro"])
def test_another_librarys_nuts_reaches_our_posterior(page, name):
    assert_same_posterior(page[name], page["fits"]["four lags"])


@pytest.mark.xdist_group("own sampler")
def test_variational_inference_comes_near_it(page):
    ours = page["fits"]["four lags"].summary()
    assert all(abs(x - ours.loc[name, "q50"]) < 0.5 * ours.loc[name, "sd"] for name, x in page["medians"].items())


@pytest.mark.xdist_group("own sampler")
def test_the_hierarchy_learns_from_each_sample(page):
    draws = page["pooled"].get_samples()
    assert draws["sigma2_early"].std() < 0.8 and draws["phi_late"].std() < 0.2  # the priors': 0.87 and 0.40
    assert np.corrcoef(draws["centre"], draws["delta_late"])[0, 1] > 0.2


@pytest.mark.xdist_group("own sampler")
def test_arviz_scores_and_ranks(page):
    """`.ci/open.py` draws its plots, on both of its lines."""
    az, groups = imported_arviz(), page["groups"]["four lags"]
    plain = groups["log_likelihood"]["inflation"].mean(("chain", "draw")).sum()
    elpd = page["loo"].elpd_loo if az.__version__.startswith("0.") else page["loo"].elpd
    assert plain - 6 < elpd < plain and set(page["ranking"].index) == set(page["groups"])


@pytest.mark.xdist_group("own sampler")
def test_a_run_of_another_programs_draws_is_not_repeated_as_ours(page, tmp_path, capsys):
    page["by_blackjax"].save(tmp_path / "run")
    assert main(["fit", str(tmp_path / "run" / "run.toml"), "--out", str(tmp_path / "again")]) == 2
    assert "came from another program" in capsys.readouterr().err


@pytest.mark.xdist_group("own sampler")
@pytest.mark.parametrize("sampler", ["hmc", "smc"])
def test_each_general_sampler_serves_persistence(page, sampler):
    assert_same_posterior(ji.fit(page["model"], page["data"], sampler=sampler), page["fits"]["four lags"])


def test_nuts_on_trend_agrees_with_its_tuned_sampler():
    """With fat tails, whose scales the one draws by Gibbs and the other as coordinates."""
    table = ji.dataset("trend", start="2000Q1", end="2009Q3")
    assert_same_posterior(*(ji.fit("trend", table, sampler=name, fat_tails=5) for name in ("nuts", "tuned")))
