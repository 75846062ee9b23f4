"""A paper's page."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import jaxinfl as ji
from jaxinfl.cli import main
from jaxinfl.report.charts import draw_chart
from jaxinfl.studies.evaluation import workers
from jaxinfl.studies.fit.results import Results
from jaxinfl.studies.papers.figures import chart
from jaxinfl.studies.papers.file import Exhibit, Paper, Values, read_paper
from jaxinfl.studies.papers.page import findings
from jaxinfl.studies.papers.sources import Sources, _of_tables
from jaxinfl.studies.papers.values import compared
from tests.browser import assert_sound
from tests.runs.test_replicate import FILE

PAPERS = sorted((Path(__file__).parents[2] / "models" / "papers").glob("*.toml"))
PAPER = """paper = "Somebody (2020)"
title = "A <b>title</b>"
[studies]
late = { kind = "data", runs = ["mine"], changes = { start = "2000Q1" } }
[[exhibits]]
name = "Figure 2"
title = "Trend"
charts = [
{ source = "mine", state = "trend_inflation", title = "Trend", unit = "percent" },
{ source = "other", chart = "x" },
]
[[exhibits]]
name = "Table 1"
title = "Data"
estimates = ["mine"]
[[exhibits.values]]
caption = "Means"
table = "data"
dates = "2001Q1:2001Q4"
published = "source, unemployment, inflation\\nlate, 4.7, 9.9"
"""
NOISE = """import numpyro.distributions as dist
import jaxinfl as ji

class Noise(ji.StateSpaceModel):
    observed, states, priors = ("inflation",), ("mean",), {"sd": dist.Gamma(4, 2)}

    def system(self, p):
        return ji.System(
            transition=[[1]], state_cov=[0], design=[[1]], obs_var=[p.sd**2], initial_mean=[3], initial_cov=[4]
        )
"""


def folder_with(tmp_path, paper):
    (tmp_path / "papers").mkdir()
    (tmp_path / "mine.toml").write_text(FILE)
    (tmp_path / "papers" / "somebody.toml").write_text(paper)
    return ["replicate", str(tmp_path), "--out", str(tmp_path / "out")]


@pytest.mark.xdist_group("run")
@pytest.mark.slow
def test_it_has_the_papers_order_and_says_what_it_lacks(run, tmp_path, capsys):
    command, out = folder_with(tmp_path, PAPER), tmp_path / "out"
    shutil.copytree(run, out / "mine")
    (out / "study.json").write_text('{"study": "replicate", "key": ""}\n')
    assert main(command) == 0
    rows, page = pd.read_csv(out / "exhibits.csv"), (out / "somebody.html").read_text(encoding="utf-8")
    assert rows["verdict"].tolist() == ["not converged", "not converged", "agrees", "differs"]
    assert rows["ours"][2] == pytest.approx(ji.dataset("trend").loc["2001", "unemployment"].mean())
    assert page.index("Figure 2. Trend") < page.index("Table 1. Data") and "<b>title" not in page
    assert all(text in page for text in ("for want of other", "are not explained", "(9.9) ✗", "figure_2_1.png"))
    assert 'href="somebody.html"' in (out / "report.html").read_text(encoding="utf-8")
    assert_sound(out / "somebody.html")
    later = 'split = { kind = "later", runs = ["mine"], design = { origin = "2005Q4" } }\n[[exhibits]]'
    (tmp_path / "papers" / "somebody.toml").write_text(PAPER.replace("[[exhibits]]", later, 1))
    assert main(command) == 2 and "no marginal likelihood" in capsys.readouterr().err


@pytest.mark.slow
def test_with_room_for_several_the_studies_estimations_go_with_the_run_files(tmp_path, monkeypatch):
    paper = """paper = "Somebody (2020)"
title = "A title"
[studies]
later = { kind = "later", runs = ["mine"], design = { origin = "2001Q4" } }
short = { kind = "fit", runs = ["mine"], changes = { end = "2001Q4" } }
[[exhibits]]
name = "Table 1"
title = "Evidence"
[[exhibits.values]]
caption = "From 2002"
table = "later_evidence"
published = "source, log_marginal_likelihood\\nlater, 0"
"""
    command, out, batches = folder_with(tmp_path, paper), tmp_path / "out", []
    (tmp_path / "noise.py").write_text(NOISE)
    (tmp_path / "mine.toml").write_text('model = "noise.py"\n[data]\nstart = "1990Q1"\n')

    def counted(function, queues, *rest):
        batches.append(len(queues))
        return workers.results(function, queues, *rest)

    monkeypatch.setattr(workers, "usable_cores", lambda: 8)
    monkeypatch.setattr("jaxinfl.studies.runs.results", counted)
    assert main(command) == 0 and batches == [3, 0, 0]
    whole, short = (
        ji.load(out / x).diagnostics["log_marginal_likelihood"]["bridge"]["value"] for x in ("mine", "short")
    )
    assert pd.read_csv(out / "exhibits.csv")["ours"].item() == pytest.approx(whole - short, abs=0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"data", runs', '"dat", runs', "Did you mean 'data'"),
        ("start =", "begin =", "setting of a study"),
        ('"2000Q1"', '"2030Q1"', "late: The start"),
        (
            '"data", runs = ["mine"], changes = { start = "2000',
            '"later", runs = ["mine"], design = { origin = "2030',
            "late: ",
        ),
        ("estimates =", "estimate =", "Did you mean 'estimates'"),
        ("4.7", "four", "no table of numbers"),
        ("late = ", '"../late" = ', "cannot name a folder"),
        ("late = ", "mine = ", "Rename one"),
        ('name = "Table 1"', "", "not laid out"),
        ('estimates = ["mine"]', 'estimates = "mine"', "Give a list"),
    ],
)
def test_a_wrong_file_is_refused_before_anything_runs(tmp_path, capsys, old, new, message):
    assert main(folder_with(tmp_path, PAPER.replace(old, new))) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_without_a_clone_it_says_where_the_run_files_are(tmp_path, capsys):
    assert main(["replicate", str(tmp_path / "models")]) == 2 and "in a clone" in capsys.readouterr().err


def verdicts(published, tables, converged=True, **keys):
    sources = Sources({name: _of_tables({"t": pd.DataFrame(rows)}, converged) for name, rows in tables.items()})
    rows, _, absent = compared(Values("", "t", published, **keys), sources)
    return SimpleNamespace(absent=absent, verdicts=rows["verdict"].tolist())


def test_a_number_agrees_within_its_last_printed_digit():
    own = {"a": {"x": ["p", "q"], "mean": [0.23, 0.23], "q05": [0.1, 0.22], "q95": [0.3, 0.24]}}
    assert verdicts("x, mean\np, 0.2\np, 0.20\nq, 0.20\nr, 0.2", own, source="a").verdicts == [
        "agrees",
        "overlaps",
        "differs",
        "not judged",
    ]
    assert verdicts("x, mean\np, 0.23", own, False, source="a").verdicts == ["not converged"]
    assert verdicts("source, p\na, 23\nb, 1", own, across="x", scale=100).absent == ["b"]
    both = own | {"b": {"x": ["p"], "mean": [0.46]}}
    assert verdicts("x, mean\np, 0.50", both, source="a", over="b").verdicts == ["agrees"]
    assert verdicts("x, mean\np, -0.23", both, source="a", less="b").verdicts == ["agrees"]


@pytest.mark.parametrize(("taken", "value"), [("mean", "4.0"), ("lowest", "1.0"), ("highest", "9.0")])
@pytest.mark.parametrize(("frequency", "span"), [("Q", "2000Q2:2000Q4"), ("M", "2000-02:2000-04")])
def test_a_span_of_dates_gives_one_number(taken, value, frequency, span):
    own = {"a": {"date": pd.period_range("2000-01", periods=5, freq=frequency), "x": "p", "mean": [0.0, 2, 9, 1, 20]}}
    assert verdicts(f"x, mean\np, {value}", own, source="a", dates=span, taken=taken).verdicts == ["agrees"]


def test_the_trial_of_an_explanation_is_shown_and_not_counted():
    printed = Values("Printed", "t", "x, mean\np, -0.5\nq, 0.2", source="a")
    exhibit = Exhibit("Table 1", "", values=[printed, replace(printed, caption="Reversed", scale=-1, trial=True)])
    sources = Sources(a=_of_tables({"t": pd.DataFrame({"x": ["p", "q"], "mean": [0.5, -0.2]})}, True))
    page = findings(Paper("Somebody (2020)", "", exhibits=[exhibit]), {}, sources)
    assert page.exports["exhibits"][["caption", "verdict"]].to_numpy().tolist() == [["Printed", "differs"]] * 2
    trial = page.sections[0].tables[1]
    assert "left out" in trial.caption and trial.cells["mean"].tolist() == ["-0.5 (-0.5)", "0.2 (0.2)"]


@pytest.mark.parametrize("more", [{}, {"panels": [{"title": "Early"}]}])
def test_a_chart_of_one_area_names_that_area_alone(more):
    fit = SimpleNamespace(subjects=["Euro area (HICP)", "United States (CPI)"])
    source = _of_tables({"states": pd.DataFrame({"date": [1, 2], "x": [3.0, 4.0]})}, True)
    sources = Sources(run=replace(source, subject=partial(Results.subject, fit)))
    asked = {"source": "run", "column": "x", "unit": "percent"} | more
    assert chart("a", asked | {"title": "United States: x"}, sources).subject == "United States (CPI)"
    assert chart("a", asked | {"title": "Both"}, sources).subject == "Euro area (HICP) and United States (CPI)"


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_a_year_at_a_panels_right_edge_is_whole(columns):
    dates = pd.period_range("1990Q1", "2019Q4", freq="Q")
    sources = Sources(run=_of_tables({"states": pd.DataFrame({"date": dates, "x": 1.0})}, True))
    asked = {"source": "run", "column": "x", "unit": "percent", "title": "x", "columns": columns}
    figure = draw_chart(chart("a", asked | {"panels": [{}] * columns}, sources))
    (label,) = (x for x in figure.axes[-1].get_xticklabels() if x.get_text() == "2020")
    assert label.get_window_extent().x1 < figure.bbox.x1


def test_marginal_likelihoods_are_judged_by_their_differences():
    own = {name: {"log": [x], "standard_error": [0.1]} for name, x in {"a": -10.0, "b": -31.0, "c": -20.0}.items()}
    found = verdicts("source, log\na, -100\nb, -120\nc, -130", own, differences=True)
    assert found.verdicts == ["not judged", "agrees", "differs"]


@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.stem)
def test_the_projects_papers_have_their_run_files_and_a_command_for_each_exhibit(path):
    from jaxinfl.cli.parser import make_parser

    paper = read_paper(path)
    assert all((path.parents[1] / f"{name}.toml").is_file() for name in paper.runs)
    assert all(make_parser().parse_args(exhibit.command.split()[1:]) for exhibit in paper.exhibits)
