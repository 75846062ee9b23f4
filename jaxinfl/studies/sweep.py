"""One model under a grid of priors, or on rolling windows."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from jaxinfl._files import digest_of
from jaxinfl.data import build_table
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.findings import Figure, Findings
from jaxinfl.models.spec import whole_number
from jaxinfl.studies.evaluation.overlay import window_section
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.folder import SUMMARY, run_key
from jaxinfl.studies.fit.settings import Settings
from jaxinfl.studies.fit.swap import settle
from jaxinfl.studies.runs import Point, estimated
from jaxinfl.studies.study import Place, StudyResults, claimed, finished, kind_of

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

FACTORS = (10.0, 4.0, 1 / 4, 1 / 10)  # Stevens and Wauters' A.8
BASE, MOST_POINTS = "base", 50
GRIDS = ("together", "crossed", "one-at-a-time")


class Grid(NamedTuple):
    """`vary` names settings such as "sigma2_u.scale", or maps them to values of their own."""

    vary: Sequence[str] | Mapping[str, Sequence[float]] | None = None
    factors: Sequence[float] | None = None
    values: Sequence[float] | None = None
    grid: str | None = None  # one of `GRIDS`
    window: int | None = None  # of so many scored periods, in place of all the above
    step: int | None = None


def sweep(settings: Settings, table: pd.DataFrame, grid: Grid, place: Place) -> StudyResults:
    base = resolved(replace(settings, published={}), table)[0]
    if grid.window is None and grid.step is not None:
        raise InputError("A step is that of rolling windows. Give their length too (--window).")
    points = _under_priors(base, table, grid) if grid.window is None else _in_windows(base, table, grid)
    keys = {label: run_key(*point) for label, point in points.items()}
    with claimed(place, f"sweep-{base.model}", digest_of(keys)) as folder:
        findings, converged = _findings(estimated(points, folder, place))
        return finished(findings, converged, folder)


def load(folder: Path) -> StudyResults:
    from jaxinfl.studies.fit.results import Results

    settle(folder)
    if not (kind := kind_of(folder)).startswith("sweep-"):
        raise InputError(f"{folder} holds a study that is no sweep ({kind}). Its tables are the CSV files there.")
    if not (folder / SUMMARY).is_file():
        raise InputError(f"The sweep in {folder} is unfinished. Give its command again.")
    labels = pd.read_csv(folder / SUMMARY, dtype=str, usecols=["run"])["run"].unique()
    return StudyResults(*_findings({label: Results.load(folder / label) for label in labels}), folder)


def _under_priors(base: Settings, table: pd.DataFrame, grid: Grid) -> dict[str, Point]:
    if (how := grid.grid or GRIDS[0]) not in GRIDS:
        raise unknown("grid", str(how), GRIDS)
    own = grid.vary if isinstance(grid.vary, Mapping) else {}
    if (grid.factors is not None) + (grid.values is not None) + bool(own) > 1:
        raise InputError("Give factors or values, and not both. Settings that have values of their own take neither.")
    priors = (outline := base.outline(table)).priors
    if not (names := list(grid.vary or outline.swept)) or (grid.values is not None and not grid.vary):
        raise InputError(f"Name a setting to vary (--vary), such as {'.'.join(_setting(next(iter(priors)), priors))}.")
    scaled = grid.values is None and not own
    shared = next(x for x in (grid.values, grid.factors, FACTORS) if x is not None)
    axes = {_setting(str(name), priors): _numbers(own[name] if own else shared) for name in names}
    if scaled and (unset := [name for name, key in axes if key not in priors[name]]):
        raise InputError(f"{unset[0]} is not fixed, so its value cannot be multiplied. Give values.")
    if how == "together" and len(set(map(len, axes.values()))) > 1:
        raise InputError("Settings that move together need as many values each. Or choose another grid (--grid).")
    if how == "one-at-a-time":
        moves = [{setting: x} for setting, numbers in axes.items() for x in numbers]
    else:
        rows = zip(*axes.values(), strict=True) if how == "together" else product(*axes.values())
        moves = [dict(zip(axes, row, strict=True)) for row in islice(rows, 10**4)]
    if len(moves) > MOST_POINTS:
        raise InputError(f"The grid has {len(moves)} points, past the limit of {MOST_POINTS}. Give fewer.")
    points = {BASE: Point(base, table)}
    for move in moves:
        changes = {name: dict(priors[name]) for name, _ in move}
        for (name, key), x in move.items():
            value = x * priors[name][key] if scaled else x
            changes[name] = {"fixed": value} if key == "value" else changes[name] | {key: value}
        words = [f"{name}.{key}={'x' * scaled}{x:g}" for (name, key), x in move.items()]
        label = ",".join(words) if own or how != "together" else words[0].partition("=")[2]
        points[label] = Point(resolved(replace(base, priors=base.priors | changes), table)[0], table)
    return points


def _in_windows(base: Settings, table: pd.DataFrame, grid: Grid) -> dict[str, Point]:
    """The last ends with the sample. Each has the presample before it."""
    if any(x is not None for x in grid[:4]):
        raise InputError("A sweep is over priors or over windows. Leave out the priors' grid, or the window.")
    schema = base.spec.table_for(base.options)
    dates = table.index[schema.presample :]
    length = whole_number("window", schema.min_rows - schema.presample, len(dates) - 1)(grid.window) or 0
    step = whole_number("step", 1, len(dates) - length)(grid.step) or min(-(-length // 4), len(dates) - length)
    if len(ends := dates[length - 1 :][::-step][::-1]) > MOST_POINTS:
        raise InputError(f"There are {len(ends)} windows, past the limit of {MOST_POINTS}. Give a longer step.")
    points = {}
    for last in ends:
        label = f"{last - length + 1}_{last}"
        try:
            own = build_table(schema, table, start=last - length + 1, end=last)
            points[label] = Point(resolved(base, own)[0], own)
        except InputError as error:
            raise InputError(f"In the window {label.replace('_', ' to ')}: {error}") from error
    return points


def _findings(runs: dict[str, Results]) -> tuple[Findings, bool]:
    """It is told from the runs alone, and says whether they have converged."""
    from jaxinfl.studies.compare import side_by_side

    sections, tables, cautions = side_by_side(runs)
    first = next(iter(runs.values()))
    source = f"The model '{first.settings.model}', variant '{first.settings.variant}'"
    warnings = list(dict.fromkeys(text for fit in runs.values() for text in fit.data.attrs["warnings"]))
    if BASE in runs:
        priors = [json.loads(fit.posterior.attrs["priors"]) for fit in runs.values()]
        varied = ", ".join(name for name in priors[0] if any(other[name] != priors[0][name] for other in priors))
        title, source = "Sensitivity to the priors", f"{source}. The priors of {varied} vary; x marks a factor"
        answer, figures = _range(tables["states"])
    else:
        ends = {label: fit.pooled.dates[-1] for label, fit in runs.items()}
        title = "Estimates on rolling windows"
        source = f"{source}, on {len(runs)} windows of {len(first.pooled.dates)} periods"
        section, answer = window_section(tables["summary"], ends)
        sections, figures = [section, *sections], []
    return Findings(title, source, answer, figures, cautions + warnings, sections, tables), not cautions


def _setting(text: str, priors: dict[str, dict[str, Any]]) -> tuple[str, str]:
    """A prior's name alone means its scale if it has one, and otherwise its spread or its mean. Its value fixes it."""
    name, _, key = text.partition(".")
    if name not in priors:
        raise unknown("prior", name, priors)
    keys = [key for key in priors[name] if key != "distribution"]
    key = key or next((key for key in ("scale", "sd", "variance", "mean") if key in keys), keys[-1])
    if key not in (*keys, "value"):
        raise unknown(f"setting of {name},", key, keys)
    return name, key


def _numbers(numbers: Any) -> list[float]:
    numbers = list(numbers) if isinstance(numbers, Iterable) else [numbers]
    if not numbers or any(isinstance(x, bool) or not isinstance(x, Real) or not isfinite(x) for x in numbers):
        raise InputError(f"The grid is {list(numbers)!r}. Give one finite number or more.")
    if len({f"{x:g}" for x in numbers}) < len(numbers):
        raise InputError("Two points of the grid are the same to six digits. Leave one out.")
    return [float(x) for x in numbers]


def _range(states: pd.DataFrame) -> tuple[list[str], list[Figure]]:
    """Of the model's first state, at the last date."""
    name, date = states["state"].iloc[0], states["date"].max()
    last = states[(states["state"] == name) & (states["date"] == date)]
    answer = (
        f"Over the grid, the median of {name} in {date} runs from {last['q50'].min():z.2f} to {last['q50'].max():z.2f}."
    )
    interval = "68% interval {0.q16:z.2f} to {0.q84:z.2f}".format
    return [answer], [Figure(row.run, f"{row.q50:z.2f}", interval(row)) for row in last.itertuples()]
