"""The manual's examples run."""

import re
from pathlib import Path

import pytest

import jaxinfl as ji
from jaxinfl.runs.settings import read_run_file

DOCS = Path(__file__).parents[1] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def run(page):
    names = {}
    for example in examples(page, "python"):
        exec(example, names)
    return names


@pytest.mark.xdist_group("run")  # which compiles the same sampler
def test_the_python_tour(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("runs.md")["fit"].diagnostics["converged"]


def test_the_log_density():
    names = run("trend.md")
    moved = names["model"].log_density(names["params"] | {"rho": 0.3 + 1e-7}, names["data"])
    assert float(names["gradient"]["rho"]) == pytest.approx(float(moved - names["value"]) / 1e-7, rel=1e-4)


def test_the_table():
    assert run("data.md")["table"]["inflation"].isna().sum() == 2


def test_the_declared_surveys(tmp_path):
    (tmp_path / "run.toml").write_text(examples("anchoring.md", "toml")[0])
    settings = read_run_file(tmp_path / "run.toml")
    assert settings.add == [str(tmp_path / "licensed.csv")] and len(settings.options["surveys"]) == 4


def test_the_run_file(tmp_path):
    (tmp_path / "run.toml").write_text(examples("runs.md", "toml")[0])
    settings = read_run_file(tmp_path / "run.toml")
    model = ji.model(settings.model, settings.variant, priors=settings.priors, **settings.options)
    assert model._priors(ji.dataset("trend"))["natural_rate"]["mean"] == 6
