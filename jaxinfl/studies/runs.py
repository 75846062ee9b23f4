"""Several runs within a study, shared among the workers."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from jaxinfl._progress import progress_bar
from jaxinfl.studies.evaluation.workers import Queue, results
from jaxinfl.studies.fit.estimate import sampled
from jaxinfl.studies.fit.folder import CHECKPOINT, POSTERIOR, REPORT, claim, reclaim
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.study import Place, run_folder

if TYPE_CHECKING:
    import xarray as xr

    from jaxinfl.studies.fit.results import Results


class Point(NamedTuple):
    """The settings are `resolved`."""

    settings: Settings
    table: pd.DataFrame


def estimated(points: Mapping[str, Point], folder: Path | None, place: Place) -> dict[str, Results]:
    """Each is a run of its own in `folder`. Without a cluster it is checkpointed there too."""
    from jaxinfl.studies.fit.results import Results

    with ExitStack() as stack:
        paths = {
            label: stack.enter_context(_claim(folder, label, *point, place.overwrite))
            for label, point in points.items()
            if folder
        }
        runs = {
            label: Results.load(path, points[label].settings.definitions)
            for label, path in paths.items()
            if (path / POSTERIOR).exists()
        }
        for label in (label for label in runs if not (paths[label] / REPORT).exists()):
            runs[label].write_results(paths[label])
        checkpoints = {} if place.scheduler else {label: path / CHECKPOINT for label, path in paths.items()}
        queues = [Queue([(label, *x, checkpoints.get(label))]) for label, x in points.items() if label not in runs]
        threads = max(point.settings.chains for point in points.values())
        alone = len(points) == 1 and not place.scheduler  # which shows its own progress
        draws = partial(_draws, progress=place.progress and alone)
        with progress_bar("runs", place.progress and not alone, total=len(points), initial=len(runs)) as bar:
            for (label, settings, table, _), tree in results(draws, queues, place.scheduler, threads):
                runs[label] = Results(settings, table, tree)
                if folder:
                    runs[label].write_results(paths[label])
                bar.update()
    return {label: runs[label] for label in points}


def _claim(
    folder: Path, label: str, settings: Settings, table: pd.DataFrame, overwrite: bool
) -> AbstractContextManager[Path]:
    path = run_folder(folder, label, settings, table) if overwrite else folder / label
    if overwrite:
        reclaim(path, settings, table)
    return claim(path, settings, table, resume=True, overwrite=False)


def _draws(job: tuple[str, Settings, pd.DataFrame, Path | None], _: None, progress: bool) -> xr.DataTree:
    return sampled(*job[1:], progress=progress)
