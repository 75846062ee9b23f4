"""Run files' estimations, with a verdict on each of their published figures, and a page for each paper."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl._files import read_toml, write_text
from jaxinfl.errors import InputError
from jaxinfl.models.findings import Findings, Section, Table
from jaxinfl.report import differences, published
from jaxinfl.studies import verdicts
from jaxinfl.studies.evaluation.workers import room_for
from jaxinfl.studies.fit.estimate import estimate, resolved
from jaxinfl.studies.fit.folder import POSTERIOR, REPORT, RUN_FILE, holds, reclaim, table_reader
from jaxinfl.studies.fit.settings import Settings, read_run_file
from jaxinfl.studies.fit.swap import STAGED
from jaxinfl.studies.papers import page, sources
from jaxinfl.studies.papers.file import FOLDER, Paper, is_paper, read_paper
from jaxinfl.studies.runs import Point, estimated
from jaxinfl.studies.study import Place, StudyResults, claimed, finished

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

log = logging.getLogger("jaxinfl")


def replicate(paths: Sequence[Path], changes: Mapping[str, Any], data_dir: str | None, place: Place) -> StudyResults:
    """Every file and its data are checked before any is run. The folder's runs serve later calls too."""
    files, papers = _files(paths)
    asked, jobs, read = dict[str, Settings](), dict[str, Point](), table_reader(data_dir)
    for file in files:
        asked[file.stem] = settings = replace(read_run_file(file, run_code=True), **changes)
        log.info("Reading the data of %s", file)
        with _naming(file):
            table = read(settings)
            jobs[file.stem] = Point(resolved(settings, table)[0], table)
    studies, further = {}, dict[str, Point]()
    for file, paper in papers.items():
        for name, study in (item for item in paper.studies.items() if set(item[1].runs) <= set(jobs)):
            log.info("Reading the data of %s", name)
            with _naming(f"{file}, {name}"):
                studies[name] = study, (point := sources.prepared(study, asked[study.runs[0]], read))
                further |= sources.estimations(name, study, point, jobs)
    with claimed(place, "replicate", "") as folder:
        assert folder
        fits = _fits(jobs, further, place := place._replace(folder=folder))
        found = sources.Sources({name: sources.of_run(fit) for name, fit in fits.items()})
        for number, (name, (study, point)) in enumerate(studies.items(), 1):
            log.info("%s, study %d of %d", name, number, len(studies))
            found |= sources.made(name, study, point, fits, data_dir, place)
        pages = {f"{file.stem}.html": page.findings(paper, fits, found) for file, paper in papers.items()}
        findings = _with_pages(_findings(fits), pages, found, folder)
        return finished(findings, all(source.converged for source in found.values()), folder)


@contextmanager
def _naming(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def _files(paths: Sequence[Path]) -> tuple[list[Path], dict[Path, Paper]]:
    """The run files, and the papers. Run files of a folder that name their data with a * are passed over."""
    runs, papers = list[Path](), dict[Path, Paper]()
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} is not there. The papers' run files are in models/, in a clone of the project.")
        own = [file for file in sorted(path.glob("*.toml")) if "*" not in str(read_toml(file).get("data", ""))]
        if path.is_dir() and not own:
            raise InputError(f"{path} has no run file. Name a folder with .toml files, such as the project's models.")
        for file in [*own, *sorted(path.glob(f"{FOLDER}/*.toml"))] if path.is_dir() else [path]:
            if is_paper(file):
                papers[file] = read_paper(file)
                runs += filter(Path.is_file, (file.resolve().parents[1] / f"{x}.toml" for x in papers[file].runs))
            else:
                runs.append(file)
    runs = list({file.resolve(): file for file in reversed(runs)}.values())[::-1]
    names = [x.stem for x in runs] + [name for paper in papers.values() for name in paper.studies]
    names = [name.lower() for name in (*names, *(f"{x.stem}.html" for x in papers), REPORT)]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"Two run files, studies or pages are named {name}. Rename one.")
    if not runs:
        raise InputError("None of the paper's run files is there. Keep them in the folder above the paper's.")
    return runs, papers


def _fits(jobs: dict[str, Point], further: dict[str, Point], place: Place) -> dict[str, Results]:
    """Where several can run at once, the studies' `further` estimations go with them, and are left in the folder."""
    from jaxinfl.studies.fit.results import Results

    folder, fits = Path(place.folder or ""), {}
    for name, job in jobs.items():
        if (folder / name).exists() and not holds(folder / name, *job) and not place.overwrite:
            raise InputError(
                f"{folder / name} holds a run with other data or settings. Choose another folder (--out), or "
                "replace it (--overwrite)."
            )
    new = {x: job for x, job in (jobs | further).items() if not (folder / x / POSTERIOR).exists()}
    if new and (place.scheduler or min(len(new), room_for(max(job.settings.chains for job in new.values()))) > 1):
        estimated(new, folder, place)
    for number, (name, job) in enumerate(jobs.items(), 1):
        log.info("%s, %d of %d", name, number, len(jobs))
        whole = holds(path := folder / name, *job) and (path / REPORT).exists()
        if whole and read_run_file(path / RUN_FILE).published == job.settings.published:
            fit = Results.load(path, job.settings.definitions)
        else:
            reclaim(path, *job)
            fit = estimate(*job, path, resume=True, overwrite=False, progress=place.progress)
        fits[name] = sources.kept(fit, path)
    return fits


def _with_pages(findings: Findings, pages: dict[str, Findings], found: sources.Sources, folder: Path) -> Findings:
    """They are written, and take their places with the rest."""
    from jaxinfl.report.page import render_findings

    if not pages:
        return findings
    for name, own in pages.items():
        write_text(folder / STAGED / name, render_findings(own, "NOT CONVERGED" not in "".join(own.cautions)))
    rows = {own.title: own.exports["exhibits"] for own in pages.values()}
    counts = pd.DataFrame({title: published.counts(x) for title, x in rows.items()}).T.rename_axis(columns=None)
    overview = Table(
        "Figures, by verdict", counts.astype(str).rename(columns=str.capitalize).reset_index(names="Paper")
    )
    text = "Each paper has a page beside this one, with every table and figure in the paper's order."
    section = Section("The papers", text, tables=[overview], links={own.title: name for name, own in pages.items()})
    stuck = ", ".join(name for name, source in found.items() if not source.converged)
    return replace(
        findings,
        cautions=[f"These have NOT CONVERGED: {stuck}."] * bool(stuck) + findings.cautions,
        sections=[section, *findings.sections],
        exports=findings.exports | {"exhibits": pd.concat(rows, names=["paper"]).droplevel(1).reset_index()},
    )


def _findings(fits: dict[str, Results]) -> Findings:
    judged = verdicts.judged(fits)
    counts = pd.DataFrame({name: published.counts(judged[judged["run"] == name]) for name in fits}).T
    mixing = pd.DataFrame({name: fit.diagnostics for name, fit in fits.items()}).T[
        ["converged", "max_r_hat", "min_ess_bulk"]
    ]
    stuck = ", ".join(mixing.index[~mixing["converged"].astype(bool)])
    overview = counts.astype(str).rename_axis(columns=None).rename(columns=str.capitalize).reset_index(names="Run file")
    tables = [
        published.as_table(f"{name}: {fits[name].settings.published.get('source', 'published figures')}", rows)
        for name, rows in judged.groupby("run", sort=False)
    ]
    groups = [group for _, group in judged.groupby(["series", "reference"], sort=False)]
    compared = Section("Marginal likelihoods", differences.RULE, tables=list(map(differences.as_table, groups)))
    weighed = judged["run"][judged["reference"].notna()].unique()
    return Findings(
        title="Published estimates against ours",
        source=f"{len(fits)} run file{'s' * (len(fits) > 1)}",
        answer=[published.headline(judged), *map(differences.ranking, groups)],
        figures=published.tallies(counts.sum()),
        cautions=[f"These runs have NOT CONVERGED, so their figures are not judged: {stuck}."] * bool(stuck)
        + [f"{name}: {text}" for name in weighed for text in fits[name].model.evidence_cautions()],
        sections=[
            Section("Verdicts", published.RULE, tables=[Table("Figures, by verdict", overview)]),
            *[compared] * bool(groups),
            Section("Each figure", "Each run's own report is in the folder of its name.", tables=tables),
        ],
        exports={"verdicts": judged, "runs": mixing.join(counts).reset_index(names="run")},
    )
