"""Whole runs: on the demo data, and on the publishers' files against the paper."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference import proposal
from jaxinfl.inference.modes.climb import climb
from jaxinfl.inference.modes.search import covariance_at

MODELS = Path(__file__).parents[2] / "models"
SHORT = ji.dataset("persistence", "demo", start="1985Q1", end="2007Q4")[["inflation"]]
# Means of sum_phi, delta, sigma2_eps1 and sigma2_eta1 from statsmodels' filter under random-walk Metropolis.
REFERENCE = {
    ("ea", "univariate"): (0.38, 0.24, 1.65, 0.20),
    ("ea", "multivariate"): (0.43, 0.26, 1.55, 0.17),
    ("us", "univariate"): (0.62, 0.25, 0.97, 0.20),
    ("us", "multivariate"): (0.74, 0.25, 0.89, 0.16),
}


def test_the_mode_and_curvature_of_a_gaussian():
    precision, mean = np.array([[50.0, 6.0], [6.0, 1.0]]), np.array([1.0, -7.0])

    def function(x):
        return -(x - mean) @ precision @ (x - mean) / 2, -precision @ (x - mean)

    np.testing.assert_allclose(climb(function, np.zeros(2)).position, mean, atol=1e-3)
    np.testing.assert_allclose(covariance_at(function, mean), np.linalg.inv(precision), rtol=1e-6)


@pytest.mark.xdist_group("persistence")
@pytest.mark.slow
def test_the_three_samplers_agree():
    fits = [ji.fit("persistence", SHORT, sampler=name, progress=False) for name in ("importance", "nuts", "rwmh")]
    assert all(fit.diagnostics["converged"] and fit.diagnostics["variant"] == "univariate" for fit in fits)
    for name in fits[0].posterior["posterior"].data_vars:
        draws = [fit.posterior["posterior"][name] for fit in fits]
        ess = [fit.posterior["convergence"][name].sel(measure="ess_bulk") for fit in fits]
        for i in (1, 2):
            gap = draws[0].mean(("chain", "draw")) - draws[i].mean(("chain", "draw"))
            assert (np.abs(gap) / np.sqrt(draws[0].var(("chain", "draw")) * (1 / ess[0] + 1 / ess[i]))).max() < 4.5, (
                name
            )


@pytest.mark.xdist_group("persistence")
@pytest.mark.slow
def test_bad_weights_are_never_called_converged_and_the_default_turns_to_nuts(monkeypatch, tmp_path):
    monkeypatch.setattr(proposal, "INFLATION", 0.15)
    bad = ji.fit("persistence", SHORT, sampler="importance", warmup=0, draws=2000, progress=False, out=tmp_path / "bad")
    assert bad.diagnostics["pareto_k"] > 0.7 and not bad.diagnostics["converged"]
    assert "Importance sampling has NOT CONVERGED" in (tmp_path / "bad" / "report.html").read_text()
    rescued = ji.fit("persistence", SHORT, progress=False)
    assert rescued.diagnostics["sampler"] == "nuts" and rescued.diagnostics["converged"]


@pytest.mark.slow
def test_a_run_from_the_command_line(tmp_path, capsys):
    options = ["--start", "1985Q1", "--end", "2007Q4", "--lags", "6", "--exclude", "2001Q3", "--likelihood", "diffuse"]
    assert main(["fit", "persistence", *options, "--draws", "200", "--out", str(tmp_path / "run")]) == 0
    assert "improper" in capsys.readouterr().err
    fit = ji.load(tmp_path / "run")
    summary, states = fit.summary(), fit.states()
    assert summary.loc["sum_phi", "mean"] == pytest.approx(summary.filter(regex="^phi_", axis=0)["mean"].sum())
    assert "phi_6" in summary.index and str(states["date"].min()) == "1985Q1"
    means = states.pivot(index="date", columns="state", values="mean")
    np.testing.assert_allclose(means["natural_real_rate"], means["natural_rate_growth"] + means["natural_rate_other"])
    np.testing.assert_allclose(
        (means["potential_output"] + means["output_gap"]).iloc[:8], fit.data["output"].iloc[6:14]
    )
    responses = pd.read_csv(tmp_path / "run" / "impulse_responses.csv").query(
        "shock == 'cost_push' and variable == 'inflation'"
    )
    assert list(responses["mean"][:2]) == pytest.approx([1, summary.loc["phi_1", "mean"]])
    assert list(fit.table("half_lives")["shock"]) == ["cost_push", "perceived_target", "output_gap"]
    assert set(fit.forecast(4)["variable"]) >= {"inflation", "inflation_yoy", "rate", "output"}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("--lags 0", "1 to 24"),
        ("--likelihood difuse", "'diffuse'"),
        ("--fat-tails", "Unknown option"),
        ("--sampler paper", "nuts"),
    ],
)
def test_refusals(arguments, message, capsys, tmp_path):
    assert main(["fit", "persistence", *arguments.split(), "--out", str(tmp_path / "run")]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.xdist_group("persistence replication")
@pytest.mark.parametrize("area, variant", REFERENCE)
def test_the_run_files_reproduce_the_paper_and_the_reference(area, variant, data_dir, tmp_path):
    file = MODELS / f"persistence-{area}-{variant}.toml"
    assert main(["fit", str(file), "--data-dir", str(data_dir), "--out", str(tmp_path / "run")]) == 0
    assert json.loads((tmp_path / "run" / "diagnostics.json").read_text())["converged"]
    summary = pd.read_csv(tmp_path / "run" / "summary.csv", index_col=0)
    for name, mean in zip(("sum_phi", "delta", "sigma2_eps1", "sigma2_eta1"), REFERENCE[area, variant], strict=True):
        # The reference has two decimals, and a Monte Carlo error of about a twelfth of a standard deviation.
        assert summary.loc[name, "mean"] == pytest.approx(mean, abs=0.005 + summary.loc[name, "sd"] / 4), name
    assert summary.loc["sum_phi", "q95"] < 0.95  # nowhere near the pole
    published = tomllib.loads(file.read_text())["published"]
    for name in ("sum_phi", "delta", "sigma2_eps1") if area == "ea" else ():
        assert published[name]["q05"] < summary.loc[name, "mean"] < published[name]["q95"]


@pytest.mark.slow
@pytest.mark.parametrize("area", ["ea", "us"])
def test_the_sample_to_the_present_converges_without_2020(area, data_dir):
    table = ji.dataset("persistence", area, start="1971Q2", exclude=["2020Q1:2020Q4"], data_dir=data_dir)
    fit = ji.fit("persistence", table, progress=False)
    assert fit.diagnostics["converged"] and fit.states()["date"].max().year == 2025
