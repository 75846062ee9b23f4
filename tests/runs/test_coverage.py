"""What has no data is not credited, quoted as known, or drawn solid."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.models.findings.coverage import Basis, caveat
from jaxinfl.report.targets import subjects_of

pytestmark = pytest.mark.xdist_group("coverage")


@pytest.fixture(scope="module")
def ragged():
    """Unconverged draws, on a table whose import prices end eight quarters early, and unemployment three."""
    table = ji.dataset("trend", start="2000Q1")
    table["import_inflation"] = np.random.default_rng(0).normal(0, 5, len(table))
    table.loc[table.index[-8:], "import_inflation"] = table.loc[table.index[-3:], "unemployment"] = np.nan
    target = ji.model("trend", "no-survey").target(table)
    return ji.Fit.from_draws(target, target.init(0) + 0.1 * jax.random.normal(jax.random.key(0), (2, 8, target.size)))


def texts(figure):
    return " ".join(" ".join(text.get_text() for text in figure.axes[0].texts).split())


@pytest.mark.slow
def test_a_driver_only_fades_after_its_data_end(ragged):
    draws = {name: x.to_numpy() for name, x in ragged.posterior["posterior"].data_vars.items()}
    part, rho = draws["contribution_imports"], draws["rho"]
    np.testing.assert_allclose(part[..., -8:], part[..., -9:-8] * rho[..., -8:].cumprod(-1))
    total = sum(draws[f"contribution_{name}"] for name in ("slack", "imports", "other"))
    np.testing.assert_allclose(total, draws["inflation_gap"], atol=1e-12)
    assert f"Import prices: no data after {ragged.data.index[-9]}" in texts(ragged.plot("decomposition"))


@pytest.mark.parametrize("chart, cut", [("unemployment_gap", 3), ("import_gap", 8), ("gamma", 8)])
@pytest.mark.slow
def test_an_extrapolated_state_is_drawn_as_one(ragged, chart, cut):
    figure = ragged.plot(chart)
    solid, dotted = figure.axes[0].lines[:2]
    assert np.isnan(solid.get_ydata()).sum() == cut and np.isfinite(dotted.get_ydata()).sum() == cut + 1
    assert f"data after {ragged.data.index[-cut - 1]}" in texts(figure) and "NOT CONVERGED" in texts(figure)
    assert "extrapolated" not in texts(ragged.plot("trend_inflation"))


@pytest.mark.slow
def test_a_reading_is_of_its_last_data_and_a_title_can_be_set(ragged, tmp_path):
    last = ragged.data.index[-4]
    assert ragged._results.indicators(ragged._results.aim).others["slack"].row.name == last
    ragged.save(tmp_path)
    assert main(["report", str(tmp_path), "--title", "Ruritania <CPI>"]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"natural rate in {last}, when the unemployment data end," in page and f"unemployment, {last}" in page
    assert "<h1>Ruritania &lt;CPI&gt;: The long-run trend of inflation" in page


@pytest.mark.parametrize(
    "x, words",
    [
        ("..xxxx", "no price data before 2000Q3"),
        ("xx.x..", "no price data after 2000Q4"),
        ("x--xx.", "no price data in 2000Q2-2000Q3, or after 2001Q1"),
        ("......", "no price data"),
    ],
)
def test_gaps_in_words(x, words):
    """A dot lacks that series, and a dash every series."""
    cells = [[1.0 if sign == "x" else np.nan, np.nan if sign == "-" else 1.0] for sign in x]
    table = pd.DataFrame(cells, pd.period_range("2000Q1", periods=6, freq="Q"), ["x", "other"])
    assert caveat(Basis("price", ["x"]).lacks(table, table.index)) == words


def test_a_survey_has_ended_only_after_its_usual_gap():
    table = pd.DataFrame({"x": [np.nan, 1, np.nan, 1, np.nan, np.nan]}, pd.period_range("2000-01", periods=6, freq="M"))
    assert caveat(Basis("survey", ["x"], 1).lacks(table, table.index)) == "no survey data after 2000-04"
    assert set(Basis("survey", ["x"], 2).lacks(table, table.index)) == {""}


@pytest.mark.parametrize("model", ["trend", "persistence", "dsge", "anchoring", "ucsv"])
def test_a_named_set_names_its_area_and_index(model):
    assert subjects_of(ji.dataset(model).attrs["sources"]) == ["United States (CPI)"]
