"""The result of many estimations, and its folder."""

from __future__ import annotations

import json
import logging
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from jaxinfl._files import write_text
from jaxinfl._runtime import versions
from jaxinfl.data.build import ALL
from jaxinfl.errors import InputError, unknown
from jaxinfl.report.tables import as_csv
from jaxinfl.studies.fit.folder import POSTERIOR, REPORT, earlier_run, files_of, holds, numbered
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.fit.swap import STAGED, InUse, locked, stage, swap, writing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from jaxinfl.models.findings import Findings

RECORD, ORIGINS = "study.json", "origins"
TABLES: tuple[str, ...] = (
    "scores",
    "forecasts",
    "rationality",
    "origins",
    "evidence",
    "predictive",
    "summary",
    "states",
)
TABLES += ("monitor", "paths", "models", "changes", "verdicts", "runs", "periods")
TABLES += ("accuracy", "rationality_in_sample", "later_evidence", "covariances", "exhibits")

log = logging.getLogger("jaxinfl")


class StudyResults(NamedTuple):
    findings: Findings
    converged: bool
    folder: Path | None

    def table(self, name: str | None = None) -> pd.DataFrame:
        tables = self.findings.exports
        if name is not None and name not in tables:
            raise unknown("table", name, tables)
        return tables[name or next(iter(tables))].copy()


class Study:
    """The result of `evaluate`, `compare`, `sweep`, `solve`, `counterfactual`, `identify` or `Fit.scenario`.

    Attributes:
        converged: whether every estimation behind it has.
    """

    def __init__(self, results: StudyResults) -> None:
        self._results, self.converged = results, results.converged

    def __repr__(self) -> str:
        return f"<Study: {self._results.findings.title}, {'converged' if self.converged else 'NOT CONVERGED'}>"

    def table(self, name: str | None = None) -> pd.DataFrame:
        """One of its tables, by default the first. An unknown name lists them."""
        return self._results.table(name)

    def plot(self, chart: str | None = None, *, ax: Axes | None = None) -> Figure:
        """One of the report's charts, by default the first, in `ax` if that is given. An unknown name lists them."""
        from jaxinfl.report.charts import plot
        from jaxinfl.report.queries import chart_named

        return plot(chart_named(self._results.findings, chart), ax)


class Place(NamedTuple):
    """Where a study runs and is kept. Without a `folder` it takes a free one under `parent`, if there is one."""

    folder: Path | None = None
    overwrite: bool = False
    scheduler: str | None = None
    progress: bool = True
    parent: Path | None = None


def as_begun(settings: Settings, place: Place) -> Settings:
    """A study that the first release began, whose record has no versions, continues with the defaults that it had."""
    record = _record(place.folder) if place.folder and not place.overwrite else None
    return (
        settings.amended(former=True, start=settings.start or ALL) if record and "versions" not in record else settings
    )


@contextmanager
def claimed(place: Place, name: str, key: str) -> Iterator[Path | None]:
    """The folder of the study that has this `key`, locked. The same study continues there, and another needs
    `overwrite`. The results that it holds stay until these are `finished`."""
    study = {"study": name, "key": key}
    with ExitStack() as stack:
        if folder := place.folder:
            stack.enter_context(locked(folder))
        elif place.parent:
            folder = next(path for path in numbered(place.parent, name) if _taken(path, study, stack))
        if folder:
            with writing(folder):
                _begin(folder, study, place.overwrite)
        try:
            yield folder
        except (KeyboardInterrupt, OSError) as error:
            if folder:
                error.add_note(f"Finished jobs are kept in {folder}. To continue, give the same command again.")
            raise


def _record(folder: Path) -> dict[str, Any] | None:
    """Empty if it is damaged."""
    if not (folder / RECORD).is_file():
        return None
    with suppress(ValueError):
        if isinstance(record := json.loads((folder / RECORD).read_bytes()), dict):
            return record
    return {}


def kind_of(folder: Path) -> str:
    """The name of the study there, or nothing."""
    return str((_record(folder) or {}).get("study", ""))


def _holds(folder: Path, study: dict[str, str]) -> bool:
    return study.items() <= (_record(folder) or {}).items()


def _taken(folder: Path, study: dict[str, str], stack: ExitStack) -> bool:
    """Lock it, if it is new or this study's, and not in use."""
    if folder.exists() and not _holds(folder, study):
        return False
    with suppress(InUse), ExitStack() as held:
        held.enter_context(locked(folder))
        if _record(folder) is None or _holds(folder, study):
            stack.push(held.pop_all())
            return True
    return False


def _begin(folder: Path, study: dict[str, str], overwrite: bool) -> None:
    text = json.dumps(study | {"versions": versions()}) + "\n"
    if _record(folder) is None:
        if any(folder.glob("[!.]*")):
            raise InputError(f"{folder} holds something else. Choose a new or an empty folder.")
        write_text(folder / RECORD, text)
    if _holds(folder, study):
        stage(folder)
    elif not overwrite:
        raise InputError(
            f"{folder} holds a study with other data or settings. Choose another folder, or replace its "
            "results (--overwrite), which still uses the finished jobs that apply."
        )
    elif not _holds(folder / STAGED, study):
        write_text(stage(folder) / RECORD, text)


def run_folder(folder: Path, label: str, settings: Settings, table: pd.DataFrame) -> Path:
    """For one of the study's runs. If that replaces a finished one, it is staged with the study's results."""
    replaces = POSTERIOR in earlier_run(folder / label, settings, table) and not holds(folder / label, settings, table)
    return folder / STAGED / label if replaces else folder / label


def finished(findings: Findings, converged: bool, folder: Path | None) -> StudyResults:
    """Written to its folder. Unless it has `converged`, its first caution says so."""
    if folder:
        from jaxinfl.report.page import render_findings

        staged = folder / STAGED
        for name, table in findings.exports.items():
            write_text(staged / f"{name}.csv", as_csv(table))
        write_text(staged / REPORT, render_findings(findings, converged))
        old = [f"{table}.csv" for table in TABLES] if (staged / RECORD).exists() else []
        for run in list(filter(Path.is_dir, staged.iterdir())):
            if (run / REPORT).exists():
                old += [f"{run.name}/{name}" for name in files_of(folder / run.name)]
            else:  # it failed, and replaces nothing
                shutil.rmtree(run)
        swap(folder, old)
    for caution in findings.cautions:
        log.warning(caution)
    return StudyResults(findings, converged, folder)
