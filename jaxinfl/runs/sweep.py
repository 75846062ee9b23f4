"""One model under a grid of priors."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxinfl._files import digest_of
from jaxinfl._progress import progress_bar
from jaxinfl.errors import InputError, unknown
from jaxinfl.evaluation.workers import Queue, results
from jaxinfl.models.brief import Brief, Figure
from jaxinfl.runs.estimate import resolved, sampled
from jaxinfl.runs.folder import POSTERIOR, REPORT, claim, reclaim, run_key
from jaxinfl.runs.settings import Settings
from jaxinfl.runs.study import Place, Study, claimed, finished, run_folder

if TYPE_CHECKING:
    import xarray as xr

    from jaxinfl.runs.result import Fit

FACTORS = (10.0, 4.0, 1 / 4, 1 / 10)  # Stevens and Wauters' A.8
BASE, MOST_POINTS = "base", 50


def sweep(
    settings: Settings,
    table: pd.DataFrame,
    vary: Sequence[str] | None,
    factors: Sequence[float] | None,
    values: Sequence[float] | None,
    place: Place,
) -> Study:
    """`vary` names settings such as "sigma2_u.scale", which move together."""
    base = resolved(replace(settings, published={}), table)[0]
    if factors is not None and values is not None:
        raise InputError("Give factors or values, and not both.")
    priors = (outline := base.outline(table)).priors
    if not (names := vary or outline.swept) or (values is not None and not vary):
        raise InputError(f"Name a setting to vary (--vary), such as {'.'.join(_setting(next(iter(priors)), priors))}.")
    moved, points = [_setting(str(name), priors) for name in names], {BASE: base}
    for x in _grid(values if values is not None else FACTORS if factors is None else factors):
        changes = {name: dict(priors[name]) for name, _ in moved}
        for name, key in moved:
            changes[name][key] = x if values is not None else x * priors[name][key]
        points[f"{'x' * (values is None)}{x:g}"] = resolved(replace(base, priors=base.priors | changes), table)[0]

    from jaxinfl.runs.compare import side_by_side

    keys = {label: run_key(point, table) for label, point in points.items()}
    with claimed(place, f"sweep-{base.model}", digest_of(keys)) as folder:
        runs = _fits(points, table, folder, place)
        sections, tables, cautions = side_by_side(runs)
        how = "are multiplied by the factors" if values is None else "take the values"
        varied = ", ".join(map(".".join, moved))
        source = f"The model '{base.model}', variant '{base.variant}'. The settings {varied} {how} shown"
        answer, figures = _range(tables["states"])
        brief = Brief(
            "Sensitivity to the priors", source, answer, figures, cautions + table.attrs["warnings"], sections, tables
        )
        return finished(brief, not cautions, folder)


def _setting(text: str, priors: dict[str, dict[str, Any]]) -> tuple[str, str]:
    """A prior's name alone means its scale if it has one, and otherwise its spread or its mean."""
    name, _, key = text.partition(".")
    if name not in priors:
        raise unknown("prior", name, priors)
    keys = [key for key in priors[name] if key != "distribution"]
    key = key or next((key for key in ("scale", "sd", "variance", "mean") if key in keys), keys[-1])
    if key not in keys:
        raise unknown(f"setting of {name},", key, keys)
    return name, key


def _grid(numbers: Sequence[Any]) -> list[float]:
    if not numbers or any(isinstance(x, bool) or not isinstance(x, Real) or not isfinite(x) for x in numbers):
        raise InputError(f"The grid is {list(numbers)!r}. Give one finite number or more.")
    if len(numbers) > MOST_POINTS:
        raise InputError(f"The grid has {len(numbers)} points, past the limit of {MOST_POINTS}. Give fewer.")
    if len({f"{x:g}" for x in numbers}) < len(numbers):
        raise InputError("Two points of the grid are the same to six digits. Leave one out.")
    return [float(x) for x in numbers]


def _fits(points: dict[str, Settings], table: pd.DataFrame, folder: Path | None, place: Place) -> dict[str, Fit]:
    """Each is a run of its own in `folder`."""
    from jaxinfl.runs.result import Fit

    with ExitStack() as stack:
        paths = {
            label: stack.enter_context(_claim(folder, label, settings, table, place.overwrite))
            for label, settings in points.items()
            if folder
        }
        runs = {label: Fit._load(path) for label, path in paths.items() if (path / POSTERIOR).exists()}
        for label in (label for label in runs if not (paths[label] / REPORT).exists()):
            runs[label]._write_results(paths[label])
        queues = [Queue([(label, settings, table)]) for label, settings in points.items() if label not in runs]
        with progress_bar("runs", place.progress, total=len(points), initial=len(runs)) as bar:
            for (label, settings, _), tree in results(_draws, queues, place.scheduler, points[BASE].chains):
                runs[label] = Fit(settings, table, tree)
                if folder:
                    runs[label]._write_results(paths[label])
                bar.update()
    return {label: runs[label] for label in points}


def _claim(
    folder: Path, label: str, settings: Settings, table: pd.DataFrame, overwrite: bool
) -> AbstractContextManager[Path]:
    path = run_folder(folder, label, settings, table) if overwrite else folder / label
    if overwrite:
        reclaim(path, settings, table)
    return claim(path, settings, table, resume=True, overwrite=False)


def _draws(job: tuple[str, Settings, pd.DataFrame], _: None) -> xr.DataTree:
    return sampled(*job[1:], checkpoint=None, progress=False)


def _range(states: pd.DataFrame) -> tuple[list[str], list[Figure]]:
    """Of the model's first state, at the last date."""
    name, date = states["state"].iloc[0], states["date"].max()
    last = states[(states["state"] == name) & (states["date"] == date)]
    answer = (
        f"Over the grid, the median of {name} in {date} runs from {last['q50'].min():z.2f} to {last['q50'].max():z.2f}."
    )
    interval = "68% interval {0.q16:z.2f} to {0.q84:z.2f}".format
    return [answer], [Figure(row.run, f"{row.q50:z.2f}", interval(row)) for row in last.itertuples()]
