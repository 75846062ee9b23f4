"""Power-scaling, against its definition and on posteriors that are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import rel_entr, softmax

import jaxinfl as ji
from jaxinfl.models.base import Posterior
from jaxinfl.models.sensitivity import power_sensitivity, sensitivity
from jaxinfl.models.spec import Names, Outline


@given(st.integers(0, 999))
def test_it_is_the_slope_of_the_cumulative_jensen_shannon_distance(seed):
    rng = np.random.default_rng(seed)
    draws = rng.gamma(3, size=300)
    log_density = rng.normal() * draws + rng.normal() * draws**2 / 9 + rng.normal(size=300)

    def distance(x):
        order = np.argsort(x)
        p, q = np.arange(1, 300) / 300, softmax(1e-4 * log_density)[order].cumsum()[:-1]
        divergence = (rel_entr(p, (p + q) / 2) + rel_entr(q, (p + q) / 2)) / np.log(2)
        return np.sqrt(np.diff(x[order]) @ divergence / (np.diff(x[order]) @ (p + q)))

    slope = max(distance(draws), distance(-draws)) / np.log2(1 + 1e-4)
    assert power_sensitivity(draws, log_density[:, None]) == pytest.approx([slope], rel=0.01)


class Means:
    """Each has a standard normal prior, and one observation with a precision of its own."""

    SEEN = {"known": (0.3, 400), "unknown": (0.0, 0.001), "pulled": (6.0, 1)}

    def outline(self, table):
        prior = {"distribution": "normal", "mean": 0.0, "variance": 1.0}
        return Outline(dict.fromkeys(self.SEEN, prior), list(self.SEEN), [], Names(list(self.SEEN)))

    def from_table(self, table):
        return np.zeros(1)

    def log_likelihood(self, params, prepared):
        return sum(-precision * (params[name] - y) ** 2 / 2 for name, (y, precision) in self.SEEN.items())


def test_it_tells_what_the_data_settle_from_what_the_priors_do():
    rng = np.random.default_rng(0)
    draws = {name: rng.normal(y * p / (1 + p), (1 + p) ** -0.5, 4000) for name, (y, p) in Means.SEEN.items()}
    found = sensitivity(Means(), Posterior(draws, pd.DataFrame(), pd.PeriodIndex([], freq="Q"))).set_index("quantity")
    assert found["moved_by"].tolist() == ["likelihood", "priors", "both"]
    assert found["leading_priors"].tolist() == ["", "unknown", "pulled"]
    assert found.loc["pulled", "shift"] == pytest.approx(-1.5 * np.log(2), rel=0.1)  # the mean is 6 / (1 + power)


@pytest.mark.xdist_group("run")
def test_a_page_has_it_and_the_recursive_means(run):
    page, fit = (run / "report.html").read_text(encoding="utf-8"), ji.load(run)
    moved = fit.table("sensitivity").query("date == ''")["moved_by"].isin(["priors", "both"])
    assert f"would visibly move {moved.sum()} of the {len(fit.summary())} parameters" in page
    draws, line = fit.posterior["posterior"]["rho_u1"].to_numpy(), fit.plot("recursive_means").axes[0].lines[0]
    at = list(line.get_xdata()).index(20)
    assert line.get_ydata()[at] == pytest.approx((draws[:, :10].mean() - draws.mean()) / draws.std())
