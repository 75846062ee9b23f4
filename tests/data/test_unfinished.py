"""A quarter that lacks some of its months."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxinfl as ji
from jaxinfl.data.unfinished import growth_so_far, mean_so_far

MONTHS = pd.period_range("2000-01", "2019-12", freq="M")


@given(rate=st.floats(-5, 60), lacking=st.integers(1, 2))
def test_steady_growth_is_known_from_any_month(rate, lacking):
    found = growth_so_far(pd.Series(100 * np.exp(rate * np.arange(240) / 1200), MONTHS).iloc[:-lacking])
    assert list(found.index.astype(str)) == ["2019Q4"] and found.iloc[0].tolist() == pytest.approx([rate, 1e-3])


@pytest.mark.parametrize("lacking, variance", [(1, 1 / 2 - 1 / 3), (2, 1 - 1 / 3)])
def test_the_stated_noise_is_that_of_the_rule(lacking, variance):
    samples = np.random.default_rng(0).normal(size=(60, 240))
    noises = [mean_so_far(pd.Series(x, MONTHS).iloc[:-lacking])["noise"].item() for x in samples]
    assert np.mean(np.square(noises)) == pytest.approx(variance, rel=0.1)


def test_a_monthly_file_keeps_its_last_months_with_their_noise():
    noise = np.random.default_rng(0).normal(size=(3, 240))
    series = {"cpi": 100 * np.exp(np.cumsum(2 + 2 * noise[0]) / 1200), "unemployment": 6 + noise[1] / 5}
    months = pd.DataFrame(series | {"spf_1y": 2 + 0.3 * noise[2]}, MONTHS)
    whole, cut = (ji.dataset("trend", x, columns={"inflation": {"level": "cpi"}}) for x in (months, months.iloc[:-2]))
    last = cut.iloc[-1]
    assert not whole.filter(like="_noise").notna().any(axis=None) and cut.index[-1] == whole.index[-1]
    assert np.isnan(last["inflation"]) and last["spf_1y"] == months["spf_1y"].iloc[-3]
    assert abs(last["inflation_partial"] - whole["inflation"].iloc[-1]) < 3 * last["inflation_noise"]
    assert last["spf_1y_noise"] == pytest.approx(0.3 * np.sqrt(2 / 3), rel=0.3)
    assert ji.dataset("trend", cut).equals(cut)
