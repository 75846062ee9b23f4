"""Run files' estimations, with a verdict on each of their published figures."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl._files import read_toml
from jaxinfl.errors import InputError
from jaxinfl.models.findings import Figure, Findings, Section, Table
from jaxinfl.report import differences, published
from jaxinfl.studies import verdicts
from jaxinfl.studies.fit.estimate import estimate, resolved
from jaxinfl.studies.fit.folder import holds, reclaim, table_of
from jaxinfl.studies.fit.settings import Settings, read_run_file
from jaxinfl.studies.study import Place, StudyResults, claimed, finished

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

log = logging.getLogger("jaxinfl")


def replicate(paths: Sequence[Path], changes: Mapping[str, Any], data_dir: str | None, place: Place) -> StudyResults:
    """Every file and its data are checked before any is run. The folder's runs serve later calls too."""
    jobs: dict[str, tuple[Settings, pd.DataFrame]] = {}
    for file in dict.fromkeys(file for path in paths for file in _run_files(path)):
        if file.stem.lower() in map(str.lower, jobs):
            raise InputError(f"Two run files are named {file.name}. Rename one.")
        settings = replace(read_run_file(file, run_code=True), **changes)
        log.info("Reading the data of %s", file)
        try:
            table = table_of(settings, data_dir)
            jobs[file.stem] = resolved(settings, table)[0], table
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
    with claimed(place, "replicate", "") as folder:
        assert folder
        for name, job in jobs.items():
            if (folder / name).exists() and not holds(folder / name, *job) and not place.overwrite:
                raise InputError(
                    f"{folder / name} holds a run with other data or settings. Choose another folder (--out), or "
                    "replace it (--overwrite)."
                )
        fits = {}
        for number, (name, job) in enumerate(jobs.items(), 1):
            log.info("%s, %d of %d", name, number, len(jobs))
            reclaim(folder / name, *job)
            fits[name] = estimate(*job, folder / name, resume=True, overwrite=False, progress=place.progress)
        return finished(_findings(fits), all(fit.diagnostics["converged"] for fit in fits.values()), folder)


def _run_files(path: Path) -> list[Path]:
    """Those of a folder that name their data with a * are examples, and are passed over."""
    files = [file for file in sorted(path.glob("*.toml")) if "*" not in str(read_toml(file).get("data", ""))]
    if path.is_dir() and not files:
        raise InputError(f"{path} has no run file. Name a folder with .toml files, such as the project's models.")
    return files if path.is_dir() else [path]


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
        figures=[
            Figure(head.capitalize(), str(count), "figures, left out" if head == published.PRIOR_PASSES else "figures")
            for head, count in counts.sum().items()
            if count or head not in (published.UNCONVERGED, published.UNJUDGED)
        ],
        cautions=[f"These runs have NOT CONVERGED, so their figures are not judged: {stuck}."] * bool(stuck)
        + [f"{name}: {text}" for name in weighed for text in fits[name].model.evidence_cautions()],
        sections=[
            Section("Verdicts", published.RULE, tables=[Table("Figures, by verdict", overview)]),
            *[compared] * bool(groups),
            Section("Each figure", "Each run's own report is in the folder of its name.", tables=tables),
        ],
        exports={"verdicts": judged, "runs": mixing.join(counts).reset_index(names="run")},
    )
