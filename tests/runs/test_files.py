"""What leaves the tool: workbooks, wide tables, charts, and a scenario's page."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.report.tables import as_csv, write_table

pytestmark = pytest.mark.xdist_group("run")


def made(command, run, path, *flags):
    assert main([command, str(run), *flags, "--out", str(path)]) == 0
    return path


def test_a_forecast_follows_its_suffix_long_or_wide(run, tmp_path):
    long = pd.read_csv(made("forecast", run, tmp_path / "f.csv"))
    pd.testing.assert_frame_equal(pd.read_excel(made("forecast", run, tmp_path / "f.xlsx"), engine="openpyxl"), long)
    wide = pd.read_csv(made("forecast", run, tmp_path / "f.tsv", "--wide"), sep="\t")
    np.testing.assert_array_equal(wide["inflation q50"], long.query("variable == 'inflation'")["q50"])


@pytest.mark.parametrize("command, name", [("forecast", "f.pdf"), ("report", "r.pdf"), ("report", "r.docx")])
def test_a_suffix_that_cannot_be_written_is_refused(run, tmp_path, capsys, command, name):
    assert main([command, str(run), "--out", str(tmp_path / name)]) == 2
    assert "End the name in" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_workbook_has_the_answer_and_the_runs_numbers(run, tmp_path):
    sheets = pd.read_excel(made("report", run, tmp_path / "r.xlsx"), sheet_name=None, engine="openpyxl")
    assert "NOT CONVERGED" in " ".join(sheets["about"].iloc[:, 0])
    pd.testing.assert_frame_equal(sheets["states"], pd.read_csv(run / "states.csv"))
    then, now = (sheets[f"{name} wide"]["trend_inflation q50"] for name in ("states_one_sided", "states"))
    assert len(then) == len(now) == 52 and not np.allclose(then, now, atol=0.01)


def test_a_chart_comes_as_a_picture_or_as_its_data(run, tmp_path):
    flags = "--chart", "trend_inflation"
    assert made("report", run, tmp_path / "c.png", *flags).read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in made("report", run, tmp_path / "c.svg", *flags).read_bytes()
    trend = ji.load(run).states().query("state == 'trend_inflation'")
    np.testing.assert_allclose(pd.read_csv(made("report", run, tmp_path / "c.csv", *flags))["q50"], trend["q50"])


@pytest.mark.slow
def test_every_chart_in_one_archive(run, tmp_path):
    names = zipfile.ZipFile(made("report", run, tmp_path / "all.zip")).namelist()
    assert {"trend_inflation.svg", "trend_inflation.png", "trend_inflation.csv", "decomposition.csv"} <= set(names)


def test_users_text_stays_text(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-2+3", "-2.5"], "x": pd.array([1.0, None, -1, 2], "Float64")})
    write_table(table, tmp_path / "t.xlsx", "t")
    cells = next(openpyxl.load_workbook(tmp_path / "t.xlsx")["t"].columns)
    assert [(cell.value, cell.data_type) for cell in cells] == [(x, "s") for x in ("=name", *table["=name"])]
    assert pd.read_csv(io.StringIO(as_csv(table)))["'=name"].tolist() == ["'=1+1", "'@x", "'-2+3", "-2.5"]


@pytest.mark.slow
def test_a_scenario_has_its_baseline_its_difference_and_a_section(run, tmp_path):
    flags = "--given", "unemployment +1"
    rows = pd.read_csv(made("forecast", run, tmp_path / "s.csv", *flags, "--baseline"), index_col=["case", "variable"])
    rows = rows.sort_index(kind="stable")
    np.testing.assert_allclose(rows.loc["difference", "unemployment"][["q05", "q95"]], 1)
    effect, free = (rows.loc[case, "inflation"].set_index("date") for case in ("difference", "baseline"))
    assert (effect["q50"] < 0).all() and ((effect["q95"] - effect["q05"]) < (free["q95"] - free["q05"]) / 2).all()
    page = made("report", run, tmp_path / "s.html", *flags).read_text(encoding="utf-8")
    assert "Unemployment: 1 point above the baseline from 2008Q1" in page and "As seen then" in page
