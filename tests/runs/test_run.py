"""One short run on the demo data, through the command line and the Python interface."""

import io
import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxinfl as ji
from jaxinfl.cli import main
from tests.runs.short import FILES, draws

pytestmark = pytest.mark.xdist_group("run")


def test_the_folder_has_the_documented_files(run):
    assert {path.name for path in run.iterdir()} == FILES
    summary, states = pd.read_csv(run / "summary.csv"), pd.read_csv(run / "states.csv")
    assert ",".join(summary) == "parameter,mean,sd,q05,q16,q50,q84,q95,ess_bulk,ess_tail,r_hat"
    assert ",".join(states) == "date,state,mean,q05,q16,q50,q84,q95"
    assert not summary.isna().any(axis=None) and not states.isna().any(axis=None)
    assert (states["date"].min(), states["date"].max()) == ("1995Q1", "2007Q4")
    trend = draws(run)["trend_inflation"].sel(date="2000Q1")
    row = states.query("state == 'trend_inflation' and date == '2000Q1'").iloc[0]
    assert (row["mean"], row["q16"]) == pytest.approx((float(trend.mean()), float(trend.quantile(0.16))))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_alone_reads_the_draws_and_confirms_the_diagnostics(run):
    import arviz

    data, diagnostics = arviz.from_netcdf(run / "posterior.nc"), json.loads((run / "diagnostics.json").read_text())
    assert dict(data.posterior.sizes) == {"chain": 2, "draw": 40, "date": 52}
    assert diagnostics["max_r_hat"] == pytest.approx(max(float(x.max()) for x in arviz.rhat(data).data_vars.values()))
    assert diagnostics["min_ess_bulk"] == pytest.approx(min(float(x.min()) for x in arviz.ess(data).data_vars.values()))
    assert diagnostics["divergences"] == int(data.sample_stats["diverging"].sum())
    assert diagnostics["converged"] is False
    assert set(diagnostics["seconds"]) == {"compile", "warmup", "sampling"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_says_what_ran(run):
    page = Page(run / "report.html")
    assert len(page.addresses) > 10 and all(address.startswith("data:") for address in page.addresses)
    assert page.text.index("NOT CONVERGED") < page.text.index("Its long-run trend in 2007Q4 was")
    assert "'baseline' needs survey expectations" in page.text
    median = float(draws(run)["trend_inflation"].sel(date="2007Q4").median())
    assert f"Its long-run trend in 2007Q4 was {median:.1f}%" in page.text
    assert "2% target is for the PCE index" in page.text


@pytest.mark.slow
def test_report_takes_another_target_and_keeps_users_text_as_text(copy):
    with (copy / "run.toml").open("a") as file:
        file.write('[published]\nsource = "<script>x</script>"\nrho_u1 = { q16 = 0, q50 = 0.1, q84 = 0.2 }\n')
    assert main(["report", str(copy), "--target", "2.5"]) == 0
    page = Page(copy / "report.html")
    share = ji.load(copy).probability("trend_inflation", below=2.5).iloc[-1]
    assert share == float((draws(copy)["trend_inflation"].sel(date="2007Q4") < 2.5).mean())
    assert f"below 2.5% is {share:.0%}" in page.text and "PCE" not in page.text
    assert "script" not in page.tags and "<script>x</script>" in page.text


@pytest.mark.slow
def test_python_gives_the_same_run_and_saves_it_whole(run, tmp_path):
    table = ji.dataset("trend", "demo", start="1995Q1", end="2007Q4")
    fit = ji.fit("trend", table, chains=2, warmup=60, draws=40, seed=3, progress=False)
    fit.save(tmp_path / "saved")
    loaded = ji.load(tmp_path / "saved")
    assert isinstance(fit.posterior, xr.DataTree) and loaded.posterior.identical(fit.posterior)
    assert loaded.diagnostics == fit.diagnostics and loaded.data.attrs == fit.data.attrs
    pd.testing.assert_frame_equal(loaded.forecast(3), fit.forecast(3))
    for name in ("summary.csv", "states.csv", "data.csv", "run.toml"):
        assert (tmp_path / "saved" / name).read_bytes() == (run / name).read_bytes()
    assert fit.plot().axes[0].get_title("left") == "Long-run trend of inflation"
    with pytest.raises(ji.InputError, match="already holds"):
        fit.save(tmp_path / "saved")


def test_an_unconverged_run_says_so_first(copy, capsys):
    assert main(["fit", str(copy / "run.toml"), "--resume"]) == 0
    assert capsys.readouterr().out.startswith("NOT CONVERGED")


def test_forecast_command(run, capsys):
    assert main(["forecast", str(run), "--horizon", "5"]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out)).query("variable == 'inflation_yoy'")
    assert list(table["date"]) == ["2008Q1", "2008Q2", "2008Q3", "2008Q4", "2009Q1"]
    assert (np.diff(table[["q05", "q16", "q50", "q84", "q95"]]) > 0).all()
    assert "NOT CONVERGED" in printed.err
