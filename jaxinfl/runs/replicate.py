"""Run files' estimations, with a verdict on each of their published figures."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.brief import Brief, Figure, Section, Table
from jaxinfl.report.published import VERDICTS, as_table
from jaxinfl.runs import verdicts
from jaxinfl.runs.estimate import estimate, resolved
from jaxinfl.runs.folder import holds, reclaim, table_of
from jaxinfl.runs.settings import Settings, read_run_file
from jaxinfl.runs.study import Place, Study, claimed, finished

if TYPE_CHECKING:
    from jaxinfl.runs.result import Fit

log = logging.getLogger("jaxinfl")


def replicate(paths: Sequence[Path], changes: Mapping[str, Any], data_dir: str | None, place: Place) -> Study:
    """Every file and its data are checked before any is run. The folder's runs serve later calls too."""
    jobs: dict[str, tuple[Settings, pd.DataFrame]] = {}
    for file in dict.fromkeys(file for path in paths for file in _run_files(path)):
        if file.stem.lower() in map(str.lower, jobs):
            raise InputError(f"Two run files are named {file.name}. Rename one.")
        settings = replace(read_run_file(file), **changes)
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
        return finished(_brief(fits), all(fit.diagnostics["converged"] for fit in fits.values()), folder)


def _run_files(path: Path) -> list[Path]:
    if path.is_dir() and not (files := sorted(path.glob("*.toml"))):
        raise InputError(f"{path} has no run file. Name a folder with .toml files, such as the project's models.")
    return files if path.is_dir() else [path]


def _brief(fits: dict[str, Fit]) -> Brief:
    judged = {name: verdicts.judged(fit) for name, fit in fits.items()}
    counts = pd.DataFrame(
        {name: table["verdict"].value_counts().reindex(VERDICTS, fill_value=0) for name, table in judged.items()}
    ).T
    mixing = pd.DataFrame({name: fit.diagnostics for name, fit in fits.items()}).T[
        ["converged", "max_r_hat", "min_ess_bulk"]
    ]
    totals, stuck = counts.sum(), ", ".join(mixing.index[~mixing["converged"].astype(bool)])
    overview = counts.astype(str).rename_axis(columns=None).rename(columns=str.capitalize).reset_index(names="Run file")
    tables = [
        as_table(f"{name}: {fits[name]._settings.published.get('source', 'published figures')}", table)
        for name, table in judged.items()
        if len(table)
    ]
    rule = (
        "A figure agrees if our centre is inside the published band, overlaps if only the bands meet, and otherwise "
        "differs. A published number that has no band agrees if it is inside our 90% interval. Rounding is allowed for."
    )
    return Brief(
        title="Published estimates against ours",
        source=f"{len(fits)} run file{'s' * (len(fits) > 1)}",
        answer=[
            "Of {} published figures, {} agree, {} overlap, {} differ and {} are not judged.".format(
                totals.sum(), *totals
            )
        ],
        figures=[Figure(verdict.capitalize(), str(count), "figures") for verdict, count in totals.items()],
        cautions=[f"These runs have NOT CONVERGED, so their figures are not judged: {stuck}."] * bool(stuck),
        sections=[
            Section("Verdicts", rule, tables=[Table("Figures, by verdict", overview)]),
            Section("Each figure", "Each run's own report is in the folder of its name.", tables=tables),
        ],
        exports={
            "verdicts": pd.concat(judged, names=["run"]).droplevel(1).reset_index(),
            "runs": mixing.join(counts).reset_index(names="run"),
        },
    )
