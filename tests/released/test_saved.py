"""The folders that the first release saved (see `save.py`) keep working, with the settings that they had."""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.inference import methods
from jaxinfl.studies.evaluation import estimation

pytestmark = pytest.mark.xdist_group("released")
slow = pytest.mark.slow

SAVED = Path(__file__).parent / "saved"
COMMANDS, REFERENCE = (json.loads((SAVED / f"{name}.json").read_text()) for name in ("commands", "reference"))


class Sampling(BaseException):
    """Which a monitor does not take for one model's failure."""


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAVED, tmp_path / "saved"))


@pytest.fixture
def no_sampling(monkeypatch):
    def refuse(*_):
        raise Sampling

    monkeypatch.setattr(methods, "run", refuse)
    monkeypatch.setattr(estimation, "run", refuse)


def begun(command):
    """The record of the run that it starts in `new`."""
    with pytest.raises(Sampling):
        main([*command.split(), "--out", "new", "--overwrite"])
    return tomllib.loads(Path("new/run.toml").read_text())


def assert_densities(run_file, name, capsys):
    Path("params.json").write_text(json.dumps(REFERENCE[name]["params"]))
    capsys.readouterr()
    assert main(["loglik", run_file, "--params", "params.json"]) == 0
    assert json.loads(capsys.readouterr().out) == pytest.approx(REFERENCE[name]["densities"], rel=1e-8)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_run_loads(name):
    saved = pd.read_csv(f"{name}/summary.csv", index_col="parameter").loc[:, :"q95"]
    pd.testing.assert_frame_equal(ji.load(name).summary().loc[:, :"q95"], saved, check_index_type=False)
    Path(name, "run.toml").write_text(Path(name, "run.toml").read_text().replace("seed = 0", "seed = 1"))
    with pytest.raises(ji.InputError, match="has changed"):
        ji.load(name)


@slow
@pytest.mark.usefixtures("no_sampling")
@pytest.mark.parametrize("name", REFERENCE)
def test_a_run_forecasts_reports_resumes_and_repeats_as_it_was(name, capsys):
    assert ji.load(name).forecast(2)["mean"].tolist() == pytest.approx(REFERENCE[name]["forecast"], rel=1e-6, abs=1e-6)
    assert_densities(f"{name}/run.toml", name, capsys)
    repeat = begun(f"fit {name}/run.toml")
    assert_densities("new/run.toml", name, capsys)

    before = ji.load(name).posterior
    assert main(["fit", f"{name}/run.toml", "--resume"]) == 0 and ji.load(name).posterior.identical(before)
    assert "NOT CONVERGED" in Path(name, "report.html").read_text(encoding="utf-8")
    resumed = tomllib.loads(Path(name, "run.toml").read_text())
    assert resumed.get("options") == repeat.get("options") and "versions" in repeat.keys() - resumed.keys()


def test_a_table_needs_no_page(monkeypatch):
    monkeypatch.setattr("jaxinfl.models.persistence.model.write_findings", None)
    assert list(ji.load("persistence").table("half_lives")["shock"])[:2] == ["cost_push", "perceived_target"]


@slow
def test_a_run_is_reported_and_saved_elsewhere():
    assert main(["report", "trend"]) == 0 and "long-run trend" in Path("trend/report.html").read_text(encoding="utf-8")
    (fit := ji.load("trend")).save("elsewhere")
    assert ji.load("elsewhere").posterior.identical(fit.posterior)


@pytest.mark.usefixtures("no_sampling")
def test_flags_over_a_saved_run_mean_what_they_meant():
    for command, expected in {
        "fit al-2mu/run.toml --variant re-2mu": {"gap": "flexible"},
        "fit monitor/re-2mu/run.toml --variant al-me": {"gap": "productivity", "facility": "refuse"},
        "fit al-2mu/run.toml --free-refusals 10": {"free_refusals": 10, "facility": "refuse", "consensus": "mean"},
        "fit monitor/re-2mu/run.toml --end 1990Q4": {"gap": "flexible", "consensus": "mean"},
    }.items():
        assert expected.items() <= begun(command)["options"].items(), command


@slow
def test_an_unfinished_run_resumes_from_its_checkpoint(monkeypatch):
    monkeypatch.delattr("jaxinfl.inference.chains.driver.Run._advance")
    assert main(["fit", "unfinished/run.toml", "--resume"]) == 0
    assert ji.load("unfinished").summary().equals(ji.load("trend").summary())


@slow
def test_an_unfinished_baseline_starts_again():
    """Another run's checkpoint stands for one in the first release's coordinates."""
    Path("ucsv/posterior.nc").unlink()
    shutil.copy("unfinished/checkpoint.npz", "ucsv")
    assert main(["fit", "ucsv/run.toml", "--resume"]) == 0
    assert list(ji.load("ucsv").summary().index) == list(pd.read_csv(SAVED / "ucsv/summary.csv")["parameter"])


@slow
@pytest.mark.usefixtures("no_sampling")
@pytest.mark.parametrize(
    "name, table", [("evaluate", "forecasts"), ("sweep", "summary"), ("compare", "evidence"), ("monitor", "monitor")]
)
def test_a_study_continues_from_its_jobs(name, table):
    for _ in range(2):
        Path(name, f"{table}.csv").unlink()
        assert main([*COMMANDS[name].split(), "--out", name]) == 0
        ours, saved = (pd.read_csv(folder / f"{table}.csv") for folder in (Path(name), SAVED / name))
        if name == "monitor":  # the first release quoted slack for 1991Q4, in which this table has no output
            (row,) = saved.query("model == 're-2mu' and indicator == 'slack'").index
            assert ours.loc[row, "date"] == "1991Q3"
            ours, saved = ours.drop(row), saved.drop(row)
        pd.testing.assert_frame_equal(ours, saved)


@pytest.mark.usefixtures("no_sampling")
@pytest.mark.parametrize("name", ["evaluate", pytest.param("monitor", marks=slow)])
def test_todays_defaults_take_no_job_of_the_former_ones(name):
    with pytest.raises(Sampling):
        main([*COMMANDS[name].split(), "--out", name, "--overwrite"])
    assert Path(name, "study.json").read_text() == (SAVED / name / "study.json").read_text()


@pytest.mark.usefixtures("no_sampling")
def test_a_new_default_is_not_a_monitors_news(capsys):
    command = COMMANDS["monitor"].replace("persistence.toml ", "")
    with pytest.raises(Sampling):
        main([*command.split(), "--previous", "monitor", "--out", "next"])
    assert "so the two are not compared" in capsys.readouterr().err


@slow
def test_a_monitor_serves_as_the_previous_one():
    command = COMMANDS["monitor"].replace("re-2mu.toml", "").replace("2007Q4", "2008Q1")
    assert main([*command.split(), "--previous", "monitor", "--out", "next"]) == 0
    changes, before = pd.read_csv("next/changes.csv"), pd.read_csv("monitor/monitor.csv")
    assert changes["previous"].iloc[0] == pytest.approx(before.query("model == 'persistence'")["mean"].iloc[0])
