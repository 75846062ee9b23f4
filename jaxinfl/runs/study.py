"""The result of many estimations, and its folder."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from jaxinfl._files import write_text
from jaxinfl.errors import InputError, unknown
from jaxinfl.runs.folder import REPORT, check_room

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxinfl.models.brief import Brief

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
TABLES += ("monitor", "paths", "models", "changes", "verdicts", "runs")

log = logging.getLogger("jaxinfl")


class Study:
    """The result of `jaxinfl.evaluate`, `jaxinfl.compare` or `jaxinfl.sweep`.

    Attributes:
        converged: whether every estimation behind it has.
    """

    def __init__(self, brief: Brief, converged: bool, folder: Path | None) -> None:
        self._brief, self.converged, self._folder = brief, converged, folder

    def __repr__(self) -> str:
        return f"<Study: {self._brief.title}, {'converged' if self.converged else 'NOT CONVERGED'}>"

    def table(self, name: str | None = None) -> pd.DataFrame:
        """One of its tables, by default the first. An unknown name lists them."""
        tables = self._brief.exports
        if name is not None and name not in tables:
            raise unknown("table", name, tables)
        return tables[name or next(iter(tables))].copy()

    def plot(self, chart: str | None = None) -> Figure:
        """One of the report's charts, by default the first. An unknown name lists them."""
        from jaxinfl.report.charts import plot

        return plot(self._brief, chart)


class Place(NamedTuple):
    """Where a study runs and is kept. Without a `folder` it takes a free one under `parent`, if there is one."""

    folder: Path | None = None
    overwrite: bool = False
    scheduler: str | None = None
    progress: bool = True
    parent: Path | None = None


@contextmanager
def claimed(place: Place, name: str, key: str) -> Iterator[Path | None]:
    """The folder of the study that has this `key`. The same study continues there, and another needs `overwrite`."""
    folder, record = place.folder, json.dumps({"study": name, "key": key}) + "\n"

    def holds(folder: Path) -> str | None:
        return (folder / RECORD).read_text(errors="replace") if (folder / RECORD).is_file() else None

    if folder is None and place.parent:
        choices = (place.parent / (f"{name}-{number}" if number > 1 else name) for number in count(1))
        folder = next(path for path in choices if not path.exists() or holds(path) == record)
    try:
        if folder:
            if holds(folder) is None and folder.exists() and (folder.is_file() or any(folder.glob("[!.]*"))):
                raise InputError(f"{folder} holds something else. Choose a new or an empty folder.")
            if holds(folder) not in (None, record):
                if not place.overwrite:
                    raise InputError(
                        f"{folder} holds a study with other data or settings. Choose another folder, or replace its "
                        "results (--overwrite), which still uses the finished jobs that apply."
                    )
                for path in (folder / REPORT, *(folder / f"{table}.csv" for table in TABLES)):
                    path.unlink(missing_ok=True)
            check_room(folder)
            folder.mkdir(parents=True, exist_ok=True)
            write_text(folder / RECORD, record)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
    try:
        yield folder
    except (KeyboardInterrupt, OSError) as error:
        if folder:
            error.add_note(f"Finished jobs are kept in {folder}. To continue, give the same command again.")
        raise


def finished(brief: Brief, converged: bool, folder: Path | None) -> Study:
    """Written to its folder. Unless it has `converged`, its first caution says so."""
    if folder:
        from jaxinfl.report.page import render_brief

        for name, table in brief.exports.items():
            write_text(folder / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
        write_text(folder / REPORT, render_brief(brief, converged))
    for caution in brief.cautions:
        log.warning(caution)
    return Study(brief, converged, folder)
