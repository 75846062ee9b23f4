"""Evaluations, comparisons and sweeps, on a random walk, whose answers have closed forms."""

import json
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.data import table_builder
from jaxinfl.data.sets.dsge import DSGE
from jaxinfl.data.sets.trend import TREND
from jaxinfl.inference.chains.blocks import iterations
from jaxinfl.models import model_spec
from jaxinfl.models.dsge.observations import observations
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.studies.evaluation import estimation, workers
from jaxinfl.studies.evaluation.origins import known_at
from jaxinfl.studies.evaluation.recursive import Forecaster, jobs_of

pytestmark = pytest.mark.xdist_group("random walk")

TABLE = ji.dataset("random-walk", start="1995Q1", end="2007Q4")
ASKED = {"first_origin": "2003Q1", "horizons": [1, 4], "rivals": [], "progress": False}


def student(table, steps):
    """The predictive law of the change over so many steps, under the flat prior."""
    changes = table["inflation"].diff().dropna()
    return stats.t(len(changes) - 2, scale=np.sqrt(steps * (changes**2).sum() / (len(changes) - 2)))


def test_between_estimations_draws_are_handed_on_and_only_the_filter_is_padded_to_the_end():
    tables = {origin: TABLE[:origin] for origin in TABLE.index[39:46]}
    jobs = jobs_of(Forecaster("", "dsge", "sw07", {}, {}, "auto", 4, None, None, 0, None, {}), tables, refit_every=4)
    assert [job.estimates for job in jobs] == [True, False, False, False, True, False, False]
    assert [len(job.seen) for job in jobs] == [44, 46, 46, 46, 44, 46, 46]
    assert [job.after for job in jobs[1:]] == [None if i == 3 else job.key for i, job in enumerate(jobs[:-1])]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder, compiled = tmp_path_factory.mktemp("evaluation"), iterations.compilations
    study = ji.evaluate("random-walk", TABLE, out=folder, **ASKED)
    assert iterations.compilations - compiled <= 1
    return study, folder


def test_forecasts_are_students_at_every_origin(done):
    rows = done[0].table("forecasts").query("variable == 'inflation'")
    assert done[0].converged and len(rows) == 2 * 19
    for row in rows.itertuples():
        law, last = student(TABLE.loc[: row.origin], row.horizon), TABLE["inflation"][row.origin]
        assert row.mean == pytest.approx(last, abs=4 * law.std() / 4000**0.5)
        assert row.sd == pytest.approx(law.std(), rel=0.06)
        assert row.outcome == pytest.approx(TABLE["inflation"].get(row.origin + row.horizon, np.nan), nan_ok=True)
    yearly = done[0].table("forecasts").query("variable == 'inflation_yoy' and horizon == 1").iloc[0]
    assert yearly["mean"] == pytest.approx(TABLE["inflation"]["2002Q3":"2003Q1"] @ [1, 1, 2] / 4, abs=0.03)
    assert done[0].table("origins")["warmup"].tolist() == [300, *[25] * 11, 300, *[25] * 6]


def test_ones_own_forecasts_are_a_rival_at_every_nth_origin_and_by_period():
    yearly = TABLE["inflation"].rolling(4).mean()
    own = pd.DataFrame({"origin": TABLE.index.astype(str), "horizon": 4, "forecast": 2.5, "sd": 2.0})
    asked = ASKED | {"rivals": {"staff": own}, "only_rivals": True, "every": 2, "periods": "2006Q1:2007Q4"}
    study = ji.evaluate("random-walk", TABLE, **asked)
    for name, first in (("scores", "2004Q1"), ("periods", "2006Q1")):
        row, outcomes = study.table(name).query("forecaster == 'staff'").squeeze(), yearly[first::2]
        assert (row["count"], row["rmse"]) == pytest.approx((len(outcomes), np.sqrt(((outcomes - 2.5) ** 2).mean())))
        assert row["log_score"] == pytest.approx(stats.norm.logpdf(outcomes, 2.5, 2).mean())
    for wrong, words in ((own.assign(forecast=0.025), "not 0.02"), (pd.concat([own, own]), "two forecasts")):
        with pytest.raises(ji.InputError, match=words):
            ji.evaluate("random-walk", TABLE, **asked | {"rivals": {"staff": wrong}})


@pytest.mark.slow
def test_later_data_change_no_forecast_even_through_seasonal_adjustment():
    prices = pd.DataFrame({"cpi": np.exp((TABLE["inflation"] + 3 * (TABLE.index.quarter - 2.5)).cumsum() / 400)})
    later = prices.index > "2005Q2"
    changed = prices.mul(np.exp(later * np.random.default_rng(0).normal(0, 0.01, len(prices))), axis=0)
    columns = {"inflation": {"level": "cpi", "adjust": True}}
    first, second = (
        ji.evaluate("random-walk", x, columns=columns, **ASKED).table("forecasts").set_index("origin")[["mean", "sd"]]
        for x in (prices, changed)
    )
    assert first[:"2005Q2"].equals(second[:"2005Q2"]) and (first["2005Q3":] != second["2005Q3":]).all(axis=None)


@pytest.mark.parametrize("next_survey", [False, True])
def test_an_origin_knows_only_its_own_surveys_and_priors(next_survey):
    table = ji.dataset("trend", start="1990Q1").assign(spf_1y=lambda x: 2 + np.sin(np.arange(len(x))), spf_1y_lead=1)
    origin, changed = pd.Period("1995Q4"), table.copy()
    changed.loc[origin + 1 :, ["inflation", "unemployment"]] += 1
    changed.loc[origin + (1 + next_survey) :, "spf_1y"] += 1
    first, second = (known_at(TREND, table_builder(TREND, x), origin, next_survey) for x in (table, changed))
    assert first.equals(second) and first["spf_1y"].last_valid_index() == origin + int(next_survey)
    (horizon, survey), *_ = model_spec("trend").track(table, "baseline", {}, next_survey).surveys.items()
    assert horizon == ("inflation_yoy", 4 + next_survey) and survey[origin] == first["spf_1y"].iloc[-1]


def test_hours_are_centred_on_the_origins_sample():
    table = ji.dataset("dsge").assign(labobs=lambda x: 3 * np.sin(np.arange(len(x)) / 9))
    first, second = (
        known_at(DSGE, table_builder(DSGE, table.assign(labobs=table["labobs"] + x)), pd.Period("1990Q1"), False)
        for x in (0, 1)
    )
    pd.testing.assert_frame_equal(first, second)
    kept = known_at(DSGE, table_builder(DSGE, table), pd.Period("1993Q1"), False, estimated=pd.Period("1990Q1"))
    pd.testing.assert_frame_equal(kept.loc[:"1990Q1"], first)


def test_the_latest_vintage_does_not_fill_an_excluded_quarter():
    table = ji.dataset("dsge").assign(pinf_r2=lambda x: x["pinfobs"].shift(), dy_r2=lambda x: x["dy"].shift())
    cells = observations(ji.dataset("dsge", table, exclude="2009Q1:2009Q2"), VARIANTS["re-9obs"])[0]
    assert cells["2009Q1":"2009Q2"].isna().all(axis=None)


def test_a_monthly_calendar_survey_shows_an_origin_its_next_value_and_no_outcome():
    table, months = ji.dataset("trend", start="1990Q1"), pd.period_range("1990-01", "2009-09", freq="M")
    survey = pd.DataFrame(np.random.default_rng(0).normal(2, 0.5, (len(months), 2)), months, ["this", "next"])
    asked = {"columns": {"spf_1y": {"calendar": ["this", "next"]}}, "next_survey": True, "only_rivals": True}
    asked |= {"rivals": "survey", "first_origin": "2000Q4", "last_origin": "2001Q1", "horizons": 4}
    later = table.add((table.index > "2000Q4") * np.sin(np.arange(len(table))), axis=0)
    first, second = (
        ji.evaluate("trend", x, add=more, **asked).table("forecasts")["mean"]
        for x, more in ((table, survey), (later, survey.add(1.0 * (months > "2001-01"), axis=0)))
    )
    assert first[0] == second[0] and second[1] == pytest.approx(first[1] + 1, abs=0.1)


def test_a_rerun_does_only_what_is_left(done, monkeypatch):
    (study, folder), made, work = done, [], estimation.at_origin
    files = sorted((folder / "origins").iterdir())
    files[3].unlink()
    files[4].write_bytes(files[4].read_bytes()[:5000])
    files[12].unlink()
    monkeypatch.setattr(estimation, "at_origin", lambda job, start: made.append(str(job.origin)) or work(job, start))
    again = ji.evaluate("random-walk", TABLE, out=folder, **ASKED)
    assert sorted(made) == ["2003Q4", "2004Q1", "2006Q1"] and again.table("forecasts").equals(study.table("forecasts"))
    with pytest.raises(ji.InputError, match="other data or settings"):
        ji.evaluate("random-walk", TABLE, out=folder, seed=1, **ASKED)
    with pytest.raises(ji.InputError, match="holds something else"):
        ji.evaluate("random-walk", TABLE, out=folder / "origins", **ASKED)
    assert json.loads((folder / "study.json").read_text())["study"] == "evaluate-random-walk"
    assert "PITs, 4 quarters ahead" in (folder / "report.html").read_text(encoding="utf-8")


def test_more_cores_give_the_same_numbers(done, monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 8)
    assert ji.evaluate("random-walk", TABLE, **ASKED).table("forecasts").equals(done[0].table("forecasts"))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(done, tmp_path):
    from distributed import Client, LocalCluster

    TABLE.to_csv(tmp_path / "mine.csv")
    (run_file := tmp_path / "mine.toml").write_text('model = "random-walk"\n[data]\nsource = "mine.csv"\n')
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--no-dashboard"]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--local-directory", tmp_path / "scratch", "--name"]
        processes = {name: subprocess.Popen([*command, name], stderr=subprocess.DEVNULL) for name in ("a", "b")}
        over, killed = threading.Event(), []

        def kill_a_busy_one():
            while not over.is_set() and not killed:
                busy = [where for where, tasks in client.processing().items() if tasks]
                if busy and len(list(tmp_path.glob("out/origins/*.npz"))) >= 2:
                    killed.append(client.scheduler_info()["workers"][busy[0]]["name"])
                    processes[killed[0]].kill()
                time.sleep(0.01)

        try:
            client.wait_for_workers(2, timeout=120)
            (killer := threading.Thread(target=kill_a_busy_one)).start()
            study = ji.evaluate("random-walk", TABLE, scheduler=address, out=tmp_path / "out", **ASKED)
            swept = ji.sweep("random-walk", TABLE, vary="sigma2_pi.upper", values=[2], scheduler=address)
            replicated = main(["replicate", str(run_file), "--scheduler", address, "--out", str(tmp_path / "paper")])
            assert killed and len(client.nthreads()) == 1
        finally:
            over.set()
            for process in processes.values():
                process.kill()
                process.wait()
        killer.join()
    assert study.table("forecasts").equals(done[0].table("forecasts"))
    assert swept.table().equals(ji.sweep("random-walk", TABLE, vary="sigma2_pi.upper", values=[2]).table())
    assert replicated == 0
    pd.testing.assert_frame_equal(
        ji.load(tmp_path / "paper" / "mine").summary(), ji.fit("random-walk", TABLE).summary()
    )


@pytest.mark.slow
def test_a_sweep_and_its_marginal_likelihoods(tmp_path):
    """With a conjugate prior, each one-step density is Student's."""
    (tmp_path / "run.toml").write_text(
        'model = "random-walk"\ndata = { start = "1995Q1", end = "2007Q4" }\n'
        'priors.sigma2_pi = { distribution = "inverse-gamma-variance", shape = 10, scale = 30 }'
    )
    command, compiled = (
        ["sweep", str(tmp_path / "run.toml"), "--out", str(tmp_path / "s")],
        iterations.compilations,
    )
    assert main([*command, "--vary", "sigma2_pi", "--factors", "4", "0.25"]) == 0
    assert iterations.compilations - compiled == 1
    squares, scales = TABLE["inflation"].diff().dropna() ** 2, {"base": 30, "x4": 120, "x0.25": 7.5}
    for row in pd.read_csv(tmp_path / "s" / "summary.csv").itertuples():
        mean = (scales[row.run] + squares.sum() / 2) / (9 + len(squares) / 2)
        assert row.mean == pytest.approx(mean, abs=4 * row.sd / row.ess_bulk**0.5)
    stamp = (tmp_path / "s" / "x4" / "posterior.nc").stat().st_mtime_ns
    assert main([*command, "--vary", "sigma2_pi", "--factors", "4", "--overwrite"]) == 0
    assert (tmp_path / "s" / "x4" / "posterior.nc").stat().st_mtime_ns == stamp

    folders = [str(tmp_path / "s" / name) for name in ("base", "x4")]
    assert main(["compare", *folders, "--out", str(tmp_path / "c")]) == 0
    for row in pd.read_csv(tmp_path / "c" / "evidence.csv").itertuples():
        shape, scale = 10 + np.arange(len(squares)) / 2, scales[row.run] + squares.cumsum().shift(fill_value=0) / 2
        terms = pd.Series(stats.t.logpdf(squares**0.5, 2 * shape, scale=np.sqrt(scale / shape)), squares.index)
        assert row.log_marginal_likelihood == pytest.approx(terms[row.first :].sum(), abs=4 * row.standard_error)
        assert row.standard_error < 0.2 and row.last == "2007Q4"

    other = ji.fit(
        "random-walk", TABLE * 1.01, priors=ji.load(folders[0])._results.settings.priors, draws=20, progress=False
    )
    with pytest.raises(ji.InputError, match="not score the same observations: inflation differs in 1994Q4"):
        ji.compare([folders[0], other])
    overlay = ji.compare([folders[0], other], estimates_only=True)
    assert set(overlay.table("states")["run"]) == {"base", "random-walk"} and not overlay.converged


@pytest.mark.parametrize(
    "command, words",
    [
        ("evaluate trend --first-origin 1960Q1", "1960Q1 cannot be an origin"),
        ("evaluate trend --first-origin 2005Q1 --last-origin 2004Q1", "after the last"),
        ("evaluate trend --horizons 0", "from 1 to 60"),
        ("evaluate trend --rivals ucvs", "Did you mean 'ucsv'"),
        ("evaluate trend --rivals survey", "No survey"),
        ("evaluate trend --variant baseline", "needs a survey"),
        ("evaluate trend --variant no-survy", "Did you mean 'no-survey'"),
        ("evaluate trend --first-origin 2009Q1 --refit-every 4", "estimated anew"),
        ("evaluate persistence --next-survey", "does not apply"),
        ("evaluate anchoring --rivals ucsv", "is quarterly"),
        ("sweep dsge", "Name a setting to vary"),
        ("sweep trend --vary sigma2_u.shap", "Did you mean 'shape'"),
        ("sweep trend --factors -1", "positive"),
        ("sweep trend --factors 2 --values 3", "not both"),
        ("compare nowhere", "has no run.toml"),
    ],
)
def test_refusals(command, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(command.split()) == 2 and words in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(ji.InputError, match="No Dask scheduler"):
        ji.evaluate("random-walk", TABLE, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}", **ASKED)
