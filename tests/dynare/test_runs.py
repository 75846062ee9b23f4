"""A file's model from the command to the page, and the experiments on it and on the built-in model."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.models.dsge.structure import VARIANTS
from tests.dsge import oracle
from tests.dynare import models
from tests.dynare.models import written

pytestmark = pytest.mark.xdist_group("dynare")

# Observed without error, so every result follows from the data by hand.
TEXT = """var Y x; varexo e; parameters rho beta twice; rho = 0.5; beta = 0.9; twice = 2 * rho;
model; log(Y) = (1 - rho) * 0.1 + rho * log(Y(-1)) + e; x = Y^twice * x(+1)^beta; end;
initval; Y = 1; x = 2; end; shocks; var e; stderr 0.3; end; varobs Y;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;
estimation(datafile=cells, loglinear, nobs=50);
"""
LOGS = models.noise(["Y"], dated=False)["Y"].to_numpy()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dynare")
    (own := folder / "model").mkdir()
    models.write_script(pd.DataFrame({"Y": np.exp(LOGS)}), own / "cells.m")
    assert main(["fit", str(written(own, TEXT)), "--out", str(folder / "run")]) == 0
    shutil.rmtree(own)
    return folder / "run"


@pytest.mark.slow
def test_the_posterior_and_the_evidence_are_those_of_quadrature(folder):
    rho, y, fit = np.linspace(0.001, 0.999, 999), LOGS[:50] - 0.1, ji.load(folder)
    logs = stats.norm.logpdf(y[1:], rho[:, None] * y[:-1], 0.3).sum(1) + stats.norm.logpdf(
        y[0], 0, 0.3 / (1 - rho**2) ** 0.5
    )
    weights, ours = np.exp(logs) * stats.beta.pdf(rho, 2.625, 2.625), fit.summary().loc["rho"]
    assert fit.diagnostics["converged"] and fit.diagnostics["mode"]["rho"] == pytest.approx(
        rho[weights.argmax()], abs=1e-3
    )
    assert ours["mean"] == pytest.approx(weights @ rho / weights.sum(), abs=4 * ours["sd"] / ours["ess_bulk"] ** 0.5)
    assert fit.table("marginal_likelihood")["log_marginal_likelihood"].iloc[-1] == pytest.approx(
        np.log(weights.sum() / 1000), abs=0.05
    )
    np.testing.assert_allclose(fit.states().query("state == 'Y'")["q50"], LOGS[:50], atol=1e-8)
    assert fit.forecast(1).query("variable == 'Y'")["mean"].item() == pytest.approx(
        0.1 + ours["mean"] * y[-1], abs=0.02
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "computes twice from rho" in page and "counted as quarters" in page and "rows 1 to 50 of 60" in page


@pytest.mark.slow
def test_the_run_opens_whole_without_its_files_and_repeats(folder, tmp_path):
    fit = ji.load(folder)
    given = fit.scenario("y = 0.5 in 1712Q3").table().query("variable == 'Y' and case == 'scenario'")
    assert given["q05"].iloc[0] == pytest.approx(0.5)
    assert {"log_likelihood", "posterior_predictive"} <= {
        str(x).strip("/") for x in (lambda x: x.groups() if callable(x.groups) else x.groups)(fit.to_arviz())
    }
    assert main(["fit", str(folder / "run.toml"), "--out", str(tmp_path / "again")]) == 0
    assert ji.load(tmp_path / "again").summary().equals(fit.summary())
    assert main(["compare", str(folder), str(tmp_path / "again"), "--out", str(tmp_path / "both")]) == 0
    assert main(["fit", str(folder / "run.toml"), "--out", str(tmp_path / "again"), "--overwrite"]) == 0


@pytest.mark.slow
def test_responses_at_the_posterior_the_mode_and_other_values(folder, tmp_path):
    fit = ji.load(folder)
    rho, mode = fit.posterior["posterior"]["rho"].to_numpy(), fit.diagnostics["mode"]["rho"]
    banded = ji.solve(fit, horizon=100, variables=["Y"]).table().set_index("horizon")
    assert len(banded) == 101 and banded.loc[2, "mean"] == pytest.approx(0.3 * (rho**2).mean(), rel=0.05)
    at_mode = ji.solve(fit, {"beta": 0.5}, at="mode").table().query("variable == 'x'")["value"]
    np.testing.assert_allclose(at_mode, 0.3 * mode ** np.arange(40) / (1 - 0.5 * mode))
    for name in ("grid.png", "page.html", "book.xlsx"):
        assert main(["solve", str(folder), "--at", "mean", "--out", str(tmp_path / name)]) == 0
        assert (tmp_path / name).stat().st_size > 2000
    with pytest.raises(ji.InputError, match="Did you mean 'beta'"):
        ji.solve(fit, {"betta": 0.5})


@pytest.mark.slow
def test_a_counterfactual_replays_the_same_shocks(folder, tmp_path):
    fit = ji.load(folder)
    rho, y = fit.diagnostics["mode"]["rho"], LOGS[:50] - 0.1
    expected = np.concatenate([y[:20], y[20:] - rho * y[19:-1]]) + 0.1
    rule = written(tmp_path, TEXT.replace("(1 - rho) * 0.1 + rho * log(Y(-1))", "0.1"))
    for change in ({"values": {"rho": 0}}, {"rule": rule}):
        table = ji.counterfactual(fit, **change, start="1705Q1", at="mode").table()
        np.testing.assert_allclose(
            table.query("variable == 'Y' and case == 'counterfactual'")["q50"], expected, atol=1e-8
        )
    assert main(["counterfactual", str(folder), "--set", "beta=0.5", "--out", str(tmp_path / "out.csv")]) == 0
    moved = pd.read_csv(tmp_path / "out.csv").query("case == 'difference'").groupby("variable")["q95"].agg(np.ptp)
    assert moved["Y"] < 1e-8 < 0.1 < moved["x"]


@pytest.mark.slow
def test_it_is_evaluated_and_swept_like_any_model(tmp_path):
    path, table = written(tmp_path, TEXT.replace(", nobs=50", "")), np.exp(models.noise(["Y"]))
    study = ji.evaluate(path, table, first_origin="2004Q2", horizons=[1], progress=False)
    rows = study.table("forecasts")
    assert study.converged and rows["outcome"].tolist() == pytest.approx(LOGS[-2:])
    summary = ji.sweep(path, table, vary={"rho.sd": [0.03]}, progress=False).table("summary")
    assert summary.groupby("run")["mean"].first().pipe(lambda x: x.drop("base").item() < x["base"] - 0.1)


def test_identification_names_a_ridge_and_measures_the_rest(tmp_path, capsys):
    text = models.AR.replace("+ e;", "+ a * b * e;").replace("mu;", "mu a b c;") + "a = 1; b = 2; c = 1; varobs y;"
    priors = "a, normal_pdf, 1, 0.1; b, normal_pdf, 2, 0.1; c, normal_pdf, 1, 1; mu, normal_pdf, 1, 0.01;"
    study = ji.identify(written(tmp_path, f"{text} estimated_params; {priors} end;"))
    directions = study.table("directions").groupby("verdict")["direction"].agg(sorted)
    assert directions["not identified"] == ["0.89 b - 0.45 a", "c"] and directions["weak"] == ["mu"]
    information = 0.01**2 * 0.9945**2 * (199 * 0.25 + 0.75) / 0.04  # of the mean of an AR(1)
    assert study.table("parameters").set_index("parameter")["sd_left"]["mu"] == pytest.approx(
        (1 + information) ** -0.5, rel=1e-4
    )
    assert main(["identify", "trend"]) == 2 and "no DSGE model" in capsys.readouterr().err


def test_the_built_in_models_responses_follow_a_calibrated_value():
    structure = VARIANTS["sw07"]
    params, s = {name: oracle.TYPICAL[name] for name in structure.parameters}, oracle.economy(oracle.TYPICAL, structure)
    _, transition, impact = oracle.solve(s)
    usual, other = (
        ji.solve(ji.model("dsge", "sw07"), params | more, shocks="r", variables="inflation").table()["value"]
        for more in ({}, {"kimball": 0})
    )
    expected = [4 * (np.linalg.matrix_power(transition, t) @ impact)[s.names.index("pi"), 4] for t in range(40)]
    np.testing.assert_allclose(usual, expected, atol=1e-9)
    assert other[0] < 1.5 * usual[0] < 0


@pytest.mark.slow
def test_the_shipped_model_under_learning_and_a_counterfactual_that_changes_nothing(tmp_path):
    command = ["fit", str(models.NK), "--start", "1995Q1", "--beliefs", "ar2", "--warmup", "20", "--draws", "20"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    fit = ji.load(tmp_path)
    assert set(fit.table("beliefs")["equation"]) == {"pi", "x"} and "rho_belief" in fit.summary().index
    same, other = (
        ji.counterfactual(fit, {"beta": x}, start="2000Q1").table().query("case == 'difference'") for x in (0.995, 0.5)
    )
    assert same[["q05", "q95"]].abs().max(axis=None) < 1e-8 < 0.01 < other["q50"].abs().max()
