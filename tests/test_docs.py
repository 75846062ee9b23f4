"""The manual's examples run."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxinfl as ji
from docs import generate
from jaxinfl.cli import main
from jaxinfl.cli.parser import make_parser
from jaxinfl.data.downloads.addresses import addresses
from jaxinfl.studies.fit.settings import read_run_file

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def run(page):
    names = {}
    for example in examples(page, "python"):
        exec(example, names)
    return names


@pytest.mark.xdist_group("run")  # which compiles the same sampler
@pytest.mark.slow
def test_the_python_tour(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("runs.md")
    assert names["fit"].diagnostics["converged"]


@pytest.mark.slow
def test_the_scenario():
    rows = run("scenarios.md")["study"].table("scenario").query("variable == 'unemployment' and case == 'difference'")
    assert rows["q05"].tolist() == pytest.approx([0, *[1] * 7])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_parses_and_every_link_leads_somewhere(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", "")
    for command in re.findall(r"^ *jaxinfl (.*)", text, re.MULTILINE):
        assert make_parser().parse_args(shlex.split(command, comments=True))
    for name, _, anchor in (link.partition("#") for link in re.findall(r"]\(([^):]+)\)", text)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.slow
def test_the_evaluation():
    study = run("evaluation.md")["study"]
    assert study.converged and set(study.table()["forecaster"]) == {"ucsv", "random-walk"}


def test_a_dynare_file(tmp_path, monkeypatch):
    monkeypatch.chdir(DOCS.parent)
    assert run("dynare.md")["study"].table()["horizon"].max() == 20
    (tmp_path / "run.toml").write_text(examples("dynare.md", "toml")[0].replace("models/", f"{DOCS.parent}/models/"))
    assert read_run_file(tmp_path / "run.toml").options["rules"]["pi"][-1] == "x"


def test_the_log_density():
    names = run("trend.md")
    moved = names["model"].log_density(names["params"] | {"rho": 0.3 + 1e-7}, names["data"])
    assert float(names["gradient"]["rho"]) == pytest.approx(float(moved - names["value"]) / 1e-7, rel=1e-4)


@pytest.mark.parametrize("name", generate.PAGES)
def test_a_generated_page_is_current(name):
    assert (DOCS / name).read_text(encoding="utf-8") == generate.PAGES[name](), "run python docs/generate.py"


def test_the_table():
    assert run("data.md")["table"]["inflation"].isna().sum() == 2


def test_the_priors(tmp_path):
    assert run("priors.md")["model"]._own.priors(None)["delta"]["distribution"] == "beta"
    (tmp_path / "run.toml").write_text(examples("priors.md", "toml")[0])
    model = ji.model("trend", "no-survey", priors=read_run_file(tmp_path / "run.toml").priors)
    assert model._own.priors(ji.dataset("trend"))["sigma2_u"]["distribution"] == "inverse-gamma-variance"


def test_the_columns_and_the_addresses(tmp_path, monkeypatch):
    quarters = ji.dataset("trend", start="1990Q1")
    prices = pd.DataFrame({"Månad": quarters.index.astype(str), "KPI": np.exp(quarters["inflation"].cumsum() / 400)})
    with pd.ExcelWriter(tmp_path / "sweden.xlsx") as book:
        prices.assign(Förväntningar=2.5).to_excel(book, sheet_name="Prices", index=False)
        (quarters["unemployment"] / 100).rename("Arbetslöshet").rename(str).to_excel(book, sheet_name="Labour")
    (tmp_path / "mine.toml").write_text(examples("data.md", "toml")[0], encoding="utf-8")
    assert main(["data", "build", str(tmp_path / "mine.toml"), "--out", str(tmp_path / "built.csv")]) == 0
    built = ji.dataset("trend", tmp_path / "built.csv")
    assert built["unemployment"].to_numpy() == pytest.approx(quarters["unemployment"].to_numpy()[1:])
    assert built["inflation"].corr(quarters["inflation"]) > 0.9 and (built["spf_1y"] == 2.5).all()

    (tmp_path / "addresses.toml").write_text(examples("data-sets.md", "toml")[0])
    monkeypatch.setenv("JAXINFL_ADDRESSES", str(tmp_path / "addresses.toml"))
    assert addresses()["prob.xlsx"].endswith("/inflation/prob.xlsx") and "2027" in addresses()["AWMD.zip"]


def test_the_declared_surveys(tmp_path):
    (tmp_path / "run.toml").write_text(examples("anchoring.md", "toml")[0])
    settings = read_run_file(tmp_path / "run.toml")
    assert settings.add == [str(tmp_path / "licensed.csv")] and len(settings.options["surveys"]) == 4


def test_the_run_file(tmp_path):
    (tmp_path / "run.toml").write_text(examples("runs.md", "toml")[0])
    settings = read_run_file(tmp_path / "run.toml")
    model = ji.model(settings.model, settings.variant, priors=settings.priors, **settings.options)
    assert model._own.priors(ji.dataset("trend"))["natural_rate"]["mean"] == 6
