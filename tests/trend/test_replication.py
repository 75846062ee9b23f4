"""The euro-area estimation on the publishers' files."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import jaxinfl as ji

RUN_FILE = Path(__file__).parents[2] / "models" / "trend-baseline.toml"
# Medians of an independent NumPyro implementation on the same files, to the digits that it was reported with.
REFERENCE = {"rho_u1": 1.766, "rho_u2": -0.791, "rho_m1": 0.407, "rho_m2": 0.042, "sigma2_u": 0.027}
REFERENCE |= {"sigma2_trend_inflation": 0.010, "sigma2_natural_rate": 0.006, "sigma2_psi": 0.078}
REFERENCE |= {"sigma2_omega": 0.086, "sigma2_spf_1y": 0.011, "sigma2_spf_2y": 0.006, "sigma2_spf_5y": 0.005}
REFERENCE_ESS = 130


def mean_and_error(fit, name):
    draws, ess = fit.posterior["posterior"][name], fit.posterior["convergence"][name].sel(measure="ess_bulk")
    return draws.mean(("chain", "draw")), draws.std(("chain", "draw")) / np.sqrt(ess)


@pytest.mark.slow
def test_baseline_reproduces_the_paper_and_both_samplers_agree(data_dir):
    table = ji.dataset("trend", "ea", start="1990Q1", end="2019Q4", data_dir=data_dir)
    fit = ji.fit("trend", table, progress=False)
    assert fit.diagnostics["converged"] and fit.diagnostics["divergences"] == 0

    summary, published = fit.summary(), tomllib.loads(RUN_FILE.read_text())["published"]
    for name in ("rho_u1", "rho_u2", "rho_m1", "rho_m2", "sigma2_trend_inflation", "sigma2_psi", "sigma2_omega"):
        assert published[name]["q16"] <= summary.loc[name, "q50"] <= published[name]["q84"], name
    for name, median in REFERENCE.items():
        error = 1.25 * summary.loc[name, "sd"] / np.sqrt(REFERENCE_ESS)
        assert summary.loc[name, "q50"] == pytest.approx(median, abs=0.0005 + 3 * error), name
    smoothing = fit.states().query("state == 'xi'").set_index("date")["mean"]
    assert smoothing.mean() == pytest.approx(0.78, abs=0.02)
    assert smoothing["2008Q4"] == pytest.approx(0.65, abs=0.03)

    gibbs = ji.fit("trend", table, sampler="paper", draws=40_000, progress=False)
    for name in fit.posterior["posterior"].data_vars:
        (ours, our_error), (theirs, their_error) = mean_and_error(fit, name), mean_and_error(gibbs, name)
        assert (np.abs(ours - theirs) / np.hypot(our_error, their_error)).max() < 4.5, name  # of 2,500 means
