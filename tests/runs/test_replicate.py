"""`jaxinfl replicate`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.report.published import verdicts
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.folder import table_of, table_reader
from jaxinfl.studies.fit.settings import Settings, read_run_file
from tests.browser import assert_sound

pytestmark = pytest.mark.xdist_group("run")
FILE = """model = "trend"
[data]
start = "1995Q1"
end = "2007Q4"
[sampling]
chains = 2
warmup = 60
draws = 40
seed = 3
[published]
source = "Somebody"
rho_u1 = { q16 = 1, q50 = 1.5, q84 = 2 }
"trend_inflation 2001Q1" = { value = 2.5 }
"""


@pytest.mark.slow
def test_a_finished_run_is_judged_and_is_never_replaced_unasked(run, tmp_path, capsys):
    (file := tmp_path / "paper.toml").write_text(FILE + '"trend_inflation lowest" = { value = 1.5 }\n')
    (out := tmp_path / "out").mkdir()
    (out / "study.json").write_text('{"study": "replicate", "key": ""}\n')
    shutil.copytree(run, out / "paper")
    assert main(["replicate", str(tmp_path), "--out", str(out)]) == 0
    rows, fit = pd.read_csv(out / "verdicts.csv", index_col="figure"), ji.load(run)
    assert ji.load(out / "paper").diagnostics == fit.diagnostics and set(rows["verdict"]) == {"not converged"}
    state = fit.states().set_index(["state", "date"]).loc["trend_inflation", pd.Period("2001Q1")]
    lowest = fit.posterior["posterior"]["trend_inflation"].mean(["chain", "draw"]).min().item()
    assert rows["ours"].tolist() == pytest.approx([fit.summary().loc["rho_u1", "q50"], state["mean"], lowest])
    assert "1.5 (1 to 2)" in capsys.readouterr().out
    assert main(["replicate", str(file), "--seed", "4", "--out", str(out)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert_sound(out / "report.html")
    assert_sound(out / "paper" / "report.html")


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("2001Q1", "2011Q1", "outside the sample"),
        ("trend_inflation 2001Q1", "trend_inflation", "trend_inflation 2007Q4"),
        ("trend_inflation 2001Q1", "log_marginal_likelihood", "Unknown published figure"),
        ("2.5", "nan", "or a value"),
    ],
)
def test_a_wrong_figure_is_refused_before_anything_runs(tmp_path, capsys, old, new, message):
    (tmp_path / "a.toml").write_text(FILE)
    (tmp_path / "b.toml").write_text(FILE.replace(old, new))
    assert main(["replicate", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert message in error and "b.toml" in error and not (tmp_path / "out").exists()


def test_a_run_without_published_figures_leaves_the_others_numbers_as_numbers():
    ours, none = pd.DataFrame({"mean": 1.0, "q05": 0.0, "q95": 2.0}, ["a"]), pd.DataFrame()
    rows = pd.concat([verdicts(published, ours, none, True) for published in ({"a": {"value": 1.0}}, {})])
    assert (rows[["published", "ours", "gap"]].dtypes == "float64").all()


def test_runs_share_a_reading_of_the_files_only_if_their_data_are_the_same(monkeypatch):
    base, calls = Settings("trend", start="1995Q1"), []
    same = [base, base.amended(seed=1), base.amended(variant="constant")]
    others = [base.amended(end="2005Q4"), base.amended(exclude=["2001Q1"]), Settings("persistence", start="1995Q1")]
    monkeypatch.setattr("jaxinfl.studies.fit.folder.table_of", lambda *x: calls.append(x) or table_of(*x))
    read = table_reader(None)
    first = read(base)
    first.iloc[:] = 0
    assert all(read(x).equals(table_of(x, None)) for x in same + others) and len(calls) == 4


@pytest.mark.parametrize("name", ["anchoring-joint", "dsge-al-2mu-ar2", "dsge-re-9obs"])
def test_the_projects_run_files_name_known_figures(name, data_dir):
    settings = read_run_file(Path(__file__).parents[2] / "models" / f"{name}.toml")
    assert len(resolved(settings, table_of(settings, data_dir))[0].published) > 1
