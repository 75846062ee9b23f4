"""Estimate each model of a monitor, from last quarter's run if there is one, and write the page."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from jaxinfl._files import digest_of, read_text, write_bytes
from jaxinfl.errors import InputError
from jaxinfl.models.aim import Aim, aim_of
from jaxinfl.report.targets import subjects_of
from jaxinfl.studies.fit.estimate import Relay, estimate
from jaxinfl.studies.fit.folder import ENDS, POSTERIOR, holds, reclaim, run_key
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.fit.swap import settle
from jaxinfl.studies.monitor.plan import AREAS, Job, Request, all_failed, described, planned
from jaxinfl.studies.study import RECORD, Place, StudyResults, claimed, finished, run_folder

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results
    from jaxinfl.studies.monitor.readings import Reading

log = logging.getLogger("jaxinfl")


def monitor(request: Request, previous: Path | None, place: Place) -> StudyResults:
    name = f"monitor-{request.data}"
    if previous:
        _check_previous(previous, name, place.folder)
    jobs, cautions = planned(request, place)
    inputs = [(job.label, job.table is not None and run_key(job.settings, job.table)) for job in jobs]
    target = aim_of(jobs[0].settings.target)
    with claimed(place, name, digest_of([inputs, str(previous and previous.resolve())])) as folder:
        assert folder
        readings, failures = [], {job.label: job.failure for job in jobs if job.failure}
        for job in (job for job in jobs if not job.failure):
            try:
                readings.append(_reading(job, folder, previous, target, place.progress))
            except Exception as error:  # one model's failure does not lose the others
                failures[job.label] = described(error)
                log.warning("%s FAILED. %s", job.label, failures[job.label])
        if not readings:
            raise all_failed(failures)

        from jaxinfl.studies.monitor.report import write_findings

        findings = write_findings(AREAS[request.data], readings, failures, cautions, target)
        return finished(findings, not failures and all(reading.converged for reading in readings), folder)


def _check_previous(previous: Path, name: str, folder: Path | None) -> None:
    if folder and folder.resolve() == previous.resolve():
        raise InputError(f"{folder} is the previous monitor. Write this one to another folder (--out).")
    settle(previous)
    record = read_text(previous / RECORD) if (previous / RECORD).is_file() else ""
    if '"monitor-' not in record:
        raise InputError(f"{previous} is not a monitor's folder. Name the one that `jaxinfl monitor --out` wrote.")
    if f'"{name}"' not in record:
        raise InputError(f"{previous} is the monitor of another data set. Name one of this set.")


def _reading(job: Job, home: Path, previous: Path | None, target: Aim, progress: bool) -> Reading:
    from jaxinfl.studies.monitor.changes import explained
    from jaxinfl.studies.monitor.readings import read

    assert job.table is not None
    earlier, note = _earlier(job, previous / job.label) if previous else (None, "")
    log.info("%s: variant '%s', to %s. %s", job.label, job.settings.variant, job.table.index[-1], note)
    reclaim(folder := run_folder(home, job.label, job.settings, job.table), job.settings, job.table)
    start = previous / job.label / ENDS if previous and earlier and earlier.diagnostics["converged"] else None
    if start and earlier and holds(start.parent, job.settings, job.table) and not (folder / POSTERIOR).exists():
        reclaim(folder, replace(earlier.settings, target=job.settings.target), job.table)  # nothing is new
        for file in filter(Path.exists, (start, start.with_name(POSTERIOR))):
            write_bytes(folder / file.name, file.read_bytes())
    relay = Relay(start, folder / ENDS, earlier)
    fit = estimate(job.settings, job.table, folder, resume=True, overwrite=False, progress=progress, relay=relay)
    reading = read(job.label, fit, target)
    try:
        return reading._replace(change=explained(earlier, fit, target) if earlier else None, note=note)
    except Exception as error:  # which does not lose the estimates
        return reading._replace(note=f"Its change could not be explained. {described(error)}")


def _earlier(job: Job, folder: Path) -> tuple[Results | None, str]:
    """The previous run if it is of the same model, or else why not."""
    from jaxinfl.studies.fit.results import Results

    assert job.table is not None
    try:
        fit = Results.load(folder)
    except (InputError, OSError) as error:
        return None, f"It has no previous run to start from. {error}"
    old, new = fit.settings, job.settings
    if any(getattr(old, name) != getattr(new, name) for name in ("model", "variant", "options", "sampler")):
        return None, "Its previous run has another variant, sampler or options, so the two are not compared."
    if old.outline(fit.data).parameters != new.outline(job.table).parameters or _series(old, fit.data) != _series(
        new, job.table
    ):
        return None, "Its previous run has other series, so the two are not compared."
    if fit.data.index[0] != job.table.index[0] or fit.data.index[-1] > job.table.index[-1]:
        return None, "Its previous sample starts elsewhere or ends later, so the two are not compared."
    return fit, ""


def _series(settings: Settings, table: pd.DataFrame) -> list[tuple[str, str]]:
    """Its columns but those of unfinished quarters, and the index that it measures."""
    names = [x.name for x in settings.spec.table_for(settings.options).columns if not x.accompanies]
    return [(name, " ".join(subjects_of(table.attrs["sources"]))) for name in table if name in names]
