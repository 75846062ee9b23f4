"""One estimation and forecast at each origin, as jobs that can run anywhere and be kept."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl._files import digest_of, replacing
from jaxinfl._progress import progress_bar
from jaxinfl.data import table_digest
from jaxinfl.models import model_spec
from jaxinfl.models.spec import Defined, ModelSpec
from jaxinfl.studies.evaluation.workers import Queue, results

Result = dict[str, np.ndarray]

CHAINED = 12  # estimations start from the origin before, but for one in so many, so that a cluster can share them


class Forecaster(NamedTuple):
    label: str
    model: str
    variant: str
    options: Mapping[str, Any]
    priors: Mapping[str, Any]
    sampler: str
    chains: int
    warmup: int | None
    draws: int | None
    seed: int
    vectorised: bool | None
    keyed: Mapping[str, Any]  # the options by which its jobs are known
    definition: Defined | None = None

    @property
    def spec(self) -> ModelSpec:
        return self.definition.spec if self.definition else model_spec(self.model)


@dataclass(frozen=True, eq=False)
class Job:
    """It forecasts `horizon` periods of the `variables`, and gives the predictive density of any `next_row`."""

    forecaster: Forecaster
    origin: pd.Period
    table: pd.DataFrame
    seen: pd.DataFrame  # which cells the longest table of its kind has. It sets the shapes, and no distribution
    after: str | None  # the key of the job that it starts from
    estimates: bool = True  # or keeps that job's parameters
    variables: tuple[str, ...] = ()
    horizon: int = 0
    next_row: pd.Series | None = None

    @cached_property
    def key(self) -> str:
        row = None if self.next_row is None else self.next_row.to_dict()
        asked = self.origin, self.after, self.estimates, self.variables, self.horizon, row
        own = (self.forecaster.definition.record(),) if self.forecaster.definition else ()
        forecaster = self.forecaster._replace(options=self.forecaster.keyed)[1:-2] + own
        return digest_of([version("jaxinfl"), forecaster, table_digest(self.table), *asked])

    @property
    def file(self) -> str:
        return f"{self.forecaster.model}-{self.origin}-{self.key[:16]}.npz"


def jobs_of(
    forecaster: Forecaster,
    tables: Mapping[pd.Period, pd.DataFrame],
    refit_every: int = 1,
    outcomes: pd.DataFrame | None = None,
    priors: Callable[[pd.DataFrame], Mapping[str, Any]] | None = None,
    **asked: Any,
) -> list[Job]:
    """`outcomes` holds each origin's next row, if its density is wanted. `priors` are those scaled to a table."""
    jobs: list[Job] = []
    seen, last_estimated = (tables[at].notna() for at in (max(tables), list(tables)[::refit_every][-1]))
    for i, (origin, table) in enumerate(tables.items()):
        estimates = i % refit_every == 0
        fresh = i % CHAINED == 0 if refit_every == 1 else estimates
        row = None if outcomes is None else outcomes.loc[origin + 1]
        shape, after = last_estimated if estimates else seen, None if fresh else jobs[-1].key
        if estimates:
            own = forecaster._replace(priors={**(priors(table) if priors else {}), **forecaster.priors})
        jobs.append(Job(own, origin, table, shape, after, estimates, next_row=row, **asked))
    return jobs


def run_jobs(jobs: list[Job], folder: Path | None, scheduler: str | None, progress: bool) -> dict[Job, Result]:
    """Those that `folder` holds are read, and the others are run and saved there as they finish."""
    found = {job.key: result for job in jobs if folder and (result := _kept(folder / job.file))}
    queues, kept = list(_queues(jobs, found)), sum(job.key in found for job in jobs)
    if queues:
        from jaxinfl.studies.evaluation.estimation import at_origin

        with progress_bar("origins", progress, total=len(jobs), initial=kept) as bar:
            for job, result in results(at_origin, queues, scheduler, jobs[0].forecaster.chains):
                found[job.key] = result
                if folder:
                    folder.mkdir(exist_ok=True)
                    with replacing(folder / job.file) as temporary, temporary.open("wb") as file:
                        np.savez(file, allow_pickle=False, **result, names=json.dumps(list(result)))
                bar.update()
    return {job: found[job.key] for job in jobs}


def convergence(done: Mapping[Job, Result]) -> pd.DataFrame:
    """A row for each forecaster and origin."""
    return pd.DataFrame(
        {"forecaster": job.forecaster.label, "origin": job.origin, **json.loads(str(result["diagnostics"]))}
        for job, result in done.items()
    )


def _queues(jobs: list[Job], found: Mapping[str, Result]) -> Iterator[Queue]:
    waiting: list[Job] = []
    for job in (job for job in jobs if job.key not in found):
        if waiting and job.after != waiting[-1].key:
            yield Queue(waiting, found.get(waiting[0].after or ""))
            waiting = []
        waiting.append(job)
    if waiting:
        yield Queue(waiting, found.get(waiting[0].after or ""))


def _kept(path: Path) -> Result | None:
    """A damaged file is a job still to be done."""
    try:
        with np.load(path, allow_pickle=False) as file:
            result = dict(file)
        return result if json.loads(str(result.pop("names"))) == list(result) else None
    except Exception:  # neither zipfile nor NumPy has one class for a damaged file
        return None
