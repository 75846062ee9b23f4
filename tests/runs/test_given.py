"""`jaxinfl forecast --given`."""

import io

import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main

pytestmark = pytest.mark.xdist_group("run")


def forecast(run, tmp_path, text, *flags):
    (file := tmp_path / "path.csv").write_text(text)
    return main(["forecast", str(run), "--given", str(file), *flags])


def test_the_path_is_met_and_moves_inflation(run, tmp_path, capsys):
    assert forecast(run, tmp_path, "Date;Unemployment\nQ1 2010;9,0\nQ2 2008;6,0\nQ4 2007;1,0\n") == 0
    out, err = capsys.readouterr()
    rows = pd.read_csv(io.StringIO(out), index_col=["variable", "date"])
    assert rows.loc["unemployment", "2008Q2"].tolist() == [6.0] * 6 and rows.index[-1][1] == "2010Q1"
    assert "up to then are not used" in err
    free = ji.load(run).forecast(9).set_index(["variable", "date"])
    assert set(free.index.unique(0)) == set(rows.index.unique(0))
    assert rows.loc["inflation", "mean"].iloc[-1] < free.loc["inflation", "mean"].iloc[-1] - 0.3


def test_a_short_horizon_still_knows_the_whole_path(run):
    fit, path = ji.load(run), pd.DataFrame({"date": ["2009Q4"], "unemployment": [8.0]})
    short, whole = (fit.forecast(horizon, given=path).set_index(["variable", "date"]) for horizon in (2, 8))
    pd.testing.assert_frame_equal(short, whole.loc[short.index])


def test_a_wild_path_is_flagged(run, tmp_path, capsys):
    assert forecast(run, tmp_path, "date,unemployment\n2008Q1,0.5\n2010Q1,5\n") == 0
    assert "standard deviations from the model's own forecast" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text, message",
    [
        ("date,rate\n2008Q1,3", "does not model that series. Give inflation or unemployment"),
        ("date,import_inflation\n2008Q1,3", "does not model that series"),
        ("date,unemploymnet\n2008Q1,5", "unemployment"),
        ("date,unemployment\n2008Q1,0.05", "outside 0.2 to 60"),
        ("date,unemployment\n2007Q4,5", "Give a path from 2008Q1"),
        ("date,unemployment\n2008Q1,5\n2008Q1,6", "2008Q1"),
        ("date,unemployment\n2008Q1,high", "high"),
        ("date,unemployment\n2008Q1,", "path.csv"),
        ("date,unemployment\n2080Q1,5", "End them by 2057Q4"),
    ],
)
def test_bad_paths_are_refused(run, tmp_path, capsys, text, message):
    assert forecast(run, tmp_path, text) == 2
    assert message in capsys.readouterr().err
