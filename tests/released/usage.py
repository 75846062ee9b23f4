"""A user's script for the first release: each public function, member, argument and flag. It must keep working.

Run it in a copy of `saved/`. An option that would take minutes to estimate is `accepted`: the command gets past
all its checks, and stops only because its folder is a file. Commands are printed, for a test to count their flags.
"""

import contextlib
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import LocalCluster

import jaxinfl as ji
from jaxinfl.cli import main

REFERENCE = json.loads(Path("reference.json").read_text())
PRIORS = {"persistence": "delta.mean", "trend": "sigma2_u.scale", "dsge": "h.mean", "anchoring": "nu_1.mean"}


def jaxinfl(command, status=0):
    """What it prints."""
    print(command)
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            found = main(command.split())
        except SystemExit as stop:
            found = stop.code
    assert found == status, f"{command}\n{printed.getvalue()}"
    return printed.getvalue()


def accepted(command):
    said = jaxinfl(f"{command} --out trend.csv", 2).splitlines()[-1]
    assert "trend.csv is a file" in said or "trend.csv holds something else" in said, f"{command}\n{said}"


def python(scheduler):
    assert ji.__version__ and issubclass(ji.InputError, ValueError)
    own = pd.read_csv("trend.csv").rename(columns={"inflation": "CPI"})
    table = ji.dataset(
        "trend",
        own[["date", "CPI", "unemployment"]],
        start="2000Q3",
        end="2005Q4",
        exclude=["2002Q1:2002Q1"],
        add=own[["date", "spf_1y"]],
        columns={"inflation": "CPI"},
        data_dir="publishers",
        fat_tails=5,
    )
    assert list(table) == ["inflation", "unemployment", "spf_1y"] and table.loc["2002Q1"].isna().any()
    assert set(table.attrs) >= {"sources", "notes", "warnings"}
    ji.model("dsge", "al-2mu", beliefs="ar2", gap="flexible", survey="previous", update="before", free_refusals=10)
    model = ji.model("trend", fat_tails=5)
    assert model.tail_degrees == 5 and not model.prior_changes
    model = ji.model(
        "anchoring", level_factors=2, volatility_factors=1, surveys={"spf_cpi5": {"error": 0.1}}, regressors=["x"]
    )
    assert model.options["level_factors"] == 2

    data = ji.dataset(model="persistence", data="demo", start="1998Q1", end="2007Q4")
    model = ji.model(name="persistence", variant="multivariate", priors={"delta": {"mean": 0.2}}, lags=4)
    params = REFERENCE["persistence"]["params"]
    parts = (
        model.log_likelihood(params=params, data=model.prepare(data=data)),
        model.log_prior(params=params, data=data),
    )
    assert np.isclose(model.log_density(params=params, data=data), sum(parts)) and model.variant == "multivariate"
    assert model.form.lags == 4 and model.simulate(params=params, data=data, seed=1).index.equals(data.index)

    few = {"sampler": "importance", "chains": 2, "warmup": None, "draws": 40, "seed": 1, "vectorised": False}
    fit = ji.fit(
        model="persistence",
        data=data,
        variant="multivariate",
        sampler="importance",
        chains=2,
        warmup=None,
        draws=40,
        seed=1,
        vectorised=False,
        priors={"delta": {"mean": 0.2}},
        target=2.5,
        out="python",
        resume=False,
        overwrite=True,
        progress=False,
        likelihood="conditional",
    )
    assert isinstance(fit, ji.Fit) and fit.data.equals(data) and fit.diagnostics["chains"] == 2
    assert fit.posterior["posterior"]["target"].dims == ("chain", "draw", "date")
    assert "sum_phi" in fit.summary().index and "target" in set(fit.states()["state"])
    assert fit.forecast(horizon=2, seed=1, given=pd.read_csv("rate.csv"))["date"].nunique() == 2
    assert fit.probability(state="target", below=3, above=1).between(0, 1).all()
    assert len(fit.table(name="half_lives")) and fit.plot(chart=None).axes
    fit.save(folder="python", overwrite=True)
    assert ji.load(folder="python").summary().equals(fit.summary())
    assert len(ji.load("anchoring").table("probabilities", date="2005-06", horizon=24, tenor=12, above=1, below=3))

    study = ji.sweep(
        model="persistence",
        data=data,
        variant="multivariate",
        vary="delta.mean",
        factors=None,
        values=[0.2],
        scheduler=scheduler,
        out="python-sweep",
        overwrite=True,
        progress=False,
        priors={"phi_1": {"mean": 0.25}},
        **few,
    )
    assert isinstance(study, ji.Study) and not study.converged and study.plot(chart=None).axes
    assert set(study.table(name="summary")["run"]) == {"base", "0.2"}
    study = ji.compare(
        runs={"a": fit, "b": "persistence"},
        estimates_only=True,
        first_origin=None,
        scheduler=scheduler,
        out="python-compare",
        overwrite=True,
        progress=False,
    )
    assert set(study.table("states")["run"]) == {"a", "b"}
    study = ji.evaluate(
        model="trend",
        data="trend.csv",
        variant=["baseline"],
        first_origin="2005Q2",
        last_origin="2005Q2",
        horizons=[1],
        rivals=["random-walk"],
        only_rivals=True,
        next_survey=True,
        refit_every=1,
        scheduler=scheduler,
        out="python-evaluate",
        overwrite=True,
        progress=False,
        **{"start": "2000Q3", "end": "2005Q4", "exclude": [], "add": [], "columns": {}, "data_dir": "publishers"},
        **few | {"sampler": "tuned", "warmup": 20, "priors": {}},
    )
    assert set(study.table()["forecaster"]) == {"random-walk"}


def commands(scheduler):
    assert jaxinfl("--version").startswith("jaxinfl ")
    assert "demo" in jaxinfl("data list") and "prob.xlsx" in jaxinfl("data list --files")
    assert "needs no files" in jaxinfl("data fetch demo --model trend")

    data = "--data demo --data-dir publishers --start 1998Q1 --end 2007Q4 --exclude 2001Q1:2001Q2 --add extra.csv"
    persistence = f"persistence --variant multivariate {data} --lags 4 --likelihood conditional"
    few = "--chains 2 --warmup 20 --draws 40 --seed 1"
    dsge = "dsge --data dsge.csv --beliefs ar2 --gap flexible --survey nowcast --update before --free-refusals 10"
    anchoring = "anchoring --data regressed.csv --level-factors 2 --volatility-factors 1 --regressors nerves"
    for model in (persistence, "trend --fat-tails", "trend --fat-tails 5", dsge, anchoring):
        jaxinfl(f"data build {model} --out built.csv")
        accepted(f"fit {model} --vectorised")
        accepted(f"sweep {model} --vary {PRIORS[model.split()[0]]} --values 0.5 --vectorised")
        accepted(f"evaluate {model} --vectorised")
        assert "Unknown parameter 'x'" in jaxinfl(f"loglik {model} --params unknown.json", 2)
        assert "Dynare" in jaxinfl(f"dynare {model} --out dynare", 2)
    jaxinfl("dynare dsge --variant sw07 --out dynare --overwrite")
    assert np.isfinite(json.loads(jaxinfl(f"loglik {persistence} --params params.json").splitlines()[-1])["log_prior"])

    jaxinfl(f"fit {persistence} {few} --sampler importance --target 2.5 --out command --overwrite")
    assert "Report: " in jaxinfl("fit command/run.toml --resume")
    jaxinfl("forecast command --horizon 2 --given rate.csv --seed 1 --out forecast.csv")
    jaxinfl("table anchoring probabilities --date 2005-06 --horizon 24 --tenor 12 --above 1 --below 3 --out table.csv")
    assert pd.read_csv("forecast.csv")["date"].nunique() == 2 and len(pd.read_csv("table.csv")) == 1
    jaxinfl("report command --target 3 --out page.html")
    assert "3%" in Path("page.html").read_text(encoding="utf-8")

    where = f"--scheduler {scheduler} --overwrite"
    jaxinfl(f"sweep {persistence} {few} --sampler importance --factors 2 {where} --out command-sweep")
    jaxinfl(f"compare persistence sweep/x4 --first-origin 2007Q3 {where} --out compare")
    jaxinfl("compare command persistence --estimates-only")
    design = "--first-origin 2005Q2 --last-origin 2005Q2 --horizons 1 --rivals random-walk --only-rivals --next-survey"
    jaxinfl(
        f"evaluate trend --data trend.csv {design} --refit-every 1 --sampler tuned {few} {where} --out command-eval"
    )
    kept = f"--data-dir publishers {few} --overwrite"
    update = "--data demo --previous monitor --models importance/persistence.toml --end 2008Q1 --exclude 2001Q1"
    jaxinfl(f"monitor {update} --target 2.5 {kept} --out command-monitor")
    assert pd.read_csv("command-monitor/models.csv")["state"].tolist() == ["not converged"]
    jaxinfl(f"replicate importance {kept} --out command-replicate")
    assert pd.read_csv("command-replicate/verdicts.csv")["figure"].tolist() == ["sum_phi"]


def write_inputs():
    Path("publishers").mkdir()
    Path("importance").mkdir()
    texts = {
        "rate.csv": "date,rate\n2008Q1,4\n2008Q2,4\n",
        "params.json": json.dumps(REFERENCE["persistence"]["params"]),
        "unknown.json": '{"x": 1}',
        "importance/persistence.toml": 'model = "persistence"\n[data]\nstart = "1998Q1"\nend = "2007Q4"\n'
        '[sampling]\nsampler = "importance"\n[published]\nsum_phi = { q05 = 0.2, mean = 0.4, q95 = 0.6 }\n',
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    ji.dataset("persistence")[["rate"]].to_csv("extra.csv")
    table = pd.read_csv("anchoring.csv")
    table.assign(nerves=np.sin(table.index)).to_csv("regressed.csv", index=False)


if __name__ == "__main__":
    write_inputs()
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as local:
        python(local.scheduler_address)
        commands(local.scheduler_address)
