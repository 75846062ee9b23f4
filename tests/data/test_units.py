"""Output and interest rates in the right unit and in wrong ones."""

import numpy as np
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.data import build_table
from jaxinfl.data.sets.persistence import PERSISTENCE
from jaxinfl.errors import InputError


@pytest.fixture
def demo():
    return build_table(PERSISTENCE, "demo")


def notes(frame, **options):
    attrs = build_table(PERSISTENCE, frame, **options).attrs
    return " ".join(attrs["notes"] + attrs["warnings"])


@pytest.mark.parametrize("first", [-300, -5, 0, 1, 100, 460.5, 1400])
@pytest.mark.parametrize("rows", [24, 60, 202])
def test_a_log_on_any_base_is_accepted(demo, first, rows):
    for start in range(0, len(demo) - rows + 1, 16):
        frame = demo.iloc[start : start + rows]
        frame = frame.assign(output=frame["output"] - frame["output"].iloc[0] + first)
        pd.testing.assert_frame_equal(build_table(PERSISTENCE, frame), frame)


def test_stagnation_and_a_pandemic_from_zero_are_accepted(demo):
    output = [0, 0.5, 0.4, 1, 1.4, 1.5, 2, 1.7, -2, -20, -3, -2, -2.5, 0, 1, 1.5, 2, 2.2, 1.8, 1.5, 1.9, 1.6, 2, 2.1]
    assert "output stays near zero" in notes(demo.iloc[:24].assign(output=output))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda y: np.exp(y / 100), "a level and not its log"),
        (lambda y: 100 * np.exp((y - y.iloc[0]) / 100), "an index and not its log"),
        (lambda y: 100 * np.exp(y / 100) / np.exp(y["2005Q1":"2005Q4"] / 100).mean(), "an index and not its log"),
        (lambda y: y / 100, "not multiplied by 100"),
        (lambda y: (y - y.iloc[0]) / 100, "not multiplied by 100"),
        (lambda y: y.diff(), "a growth rate"),
        (lambda y: y.diff().fillna(0), "a growth rate"),
        (lambda y: y.diff() / 100, "a growth rate"),
        (lambda y: 4 * y.diff(), "a growth rate"),
        (lambda y: y.diff(4), "a growth rate"),
        (lambda y: y.mask(y.index == "1980Q1", -999), "1980Q1: the value jumps from .* to -999"),
    ],
)
def test_wrong_output_is_refused(demo, wrong, message):
    with pytest.raises(InputError, match=rf"column 'output'.*{message}.*\. (Give 100 times|Use one base)"):
        notes(demo.assign(output=wrong(demo["output"])))


def test_a_short_index_gets_a_note(demo):
    index = 100 * np.exp((demo["output"] - demo.loc["2000Q1", "output"]) / 100)
    assert "as an index does" in notes(demo.assign(output=index), start="2000Q1")


def test_a_long_gap_in_output_is_no_jump(demo):
    assert "output is missing in 1965Q1" in notes(demo.assign(output=demo["output"].drop(demo.index[23:150])))


@pytest.mark.parametrize(("start", "end"), [(None, None), ("1985Q1", "2007Q4"), ("1974Q1", "1980Q4")])
def test_a_fractional_rate_is_refused(demo, start, end):
    with pytest.raises(InputError, match=r"column 'rate' looks like a fraction.*annual percent"):
        notes(demo.assign(rate=demo["rate"] / 100), start=start, end=end)


@pytest.mark.parametrize(
    ("rates", "rows", "doubtful"),
    [([0], 202, False), ([0.1], 202, False), ([-0.5, -0.1, 0.05], 202, False), ([0.07, 0.18], 64, True)],
)
def test_a_rate_at_its_lower_bound_is_accepted(demo, rates, rows, doubtful):
    assert ("lower bound" in notes(demo.iloc[-rows:].assign(rate=np.resize(rates, rows)))) == doubtful


@pytest.mark.parametrize("column", ["rate", "output"])
def test_an_optional_column_is_absent_or_has_twenty_values(demo, column):
    assert column not in build_table(PERSISTENCE, demo.drop(columns=column))
    assert build_table(PERSISTENCE, demo.assign(**{column: demo[column].iloc[:20]}))[column].count() == 20
    with pytest.raises(InputError, match=f"'{column}'.*19 values.*leave the column out"):
        notes(demo.assign(**{column: demo[column].iloc[:19]}))


@pytest.mark.parametrize("mean, sd", [(25, 6), (80, 20), (0.1, 1.0)])
def test_true_rates_far_from_two_percent_are_taken(clean, mean, sd):
    table = clean[["unemployment"]].assign(inflation=np.random.default_rng(0).normal(mean, sd, 32))
    assert ji.dataset("trend", table)["inflation"].equals(table["inflation"])


def test_a_stated_unit_settles_it(clean):
    index = 100 * np.exp(clean["inflation"].cumsum() / 400)
    for unit, values in {"fraction": clean["inflation"] / 100, "index": index}.items():
        with pytest.raises(ji.InputError, match=f"looks like an? {unit}"):
            ji.dataset("trend", clean.assign(inflation=values))
        table = ji.dataset("trend", clean.assign(inflation=values), columns={"inflation": {"unit": unit}})
        np.testing.assert_allclose(table["inflation"].iloc[-31:], clean["inflation"].iloc[1:])
    tiny = clean.assign(inflation=clean["inflation"] / 100)
    assert ji.dataset("trend", tiny, columns={"inflation": {"unit": "percent"}})["inflation"].equals(tiny["inflation"])


def test_an_outlier_of_fifty_points_is_reported(clean):
    clean.loc["2003Q2", "inflation"] += 50
    assert any("outlier" in x and "2003Q2" in x for x in ji.dataset("trend", clean).attrs["warnings"])
