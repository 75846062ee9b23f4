"""Which estimations a monitor makes, and on which tables. Imports no JAX."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jaxinfl.data import parse_period
from jaxinfl.data.downloads.fetch import fetch
from jaxinfl.data.files.dates import parse_span
from jaxinfl.data.members import MEMBERS
from jaxinfl.data.window import PANDEMIC
from jaxinfl.errors import InputError, unknown
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.studies.fit.estimate import resolved
from jaxinfl.studies.fit.folder import table_of
from jaxinfl.studies.fit.settings import Settings, read_run_file
from jaxinfl.studies.study import Place, as_begun

AREAS = {
    **dict.fromkeys(("ea", "ea-core"), "Euro area"),
    **dict.fromkeys(("us", "us-pce", "us-core-pce"), "United States"),
    **MEMBERS,
    "demo": "United States, demonstration data",
    "toy": "Toy economy (simulated)",
}

log = logging.getLogger("jaxinfl")


@dataclass(frozen=True)
class Request:
    """`models` are names or run files. `changes` are settings for all of them."""

    data: str
    models: Sequence[str] | None = None
    end: str | None = None
    exclude: Sequence[str] = ()
    data_dir: str | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)


class Job(NamedTuple):
    """Without a table, it has failed already."""

    label: str
    settings: Settings
    table: pd.DataFrame | None = None
    failure: str = ""


def planned(request: Request, place: Place) -> tuple[list[Job], list[str]]:
    """The jobs, and cautions on their data."""
    if request.data not in AREAS:
        raise unknown("data set for the monitor,", request.data, AREAS)
    able = [name for name in PACKAGES if model_spec(name).monitored]
    former = as_begun(Settings(able[0]), place).former
    usual = [name for name in able if (own := model_spec(name).monitored) and (own.former or not former)]
    items = request.models or [name for name in usual if request.data in model_spec(name).table.sets]
    asked = [
        (Path(item).stem, [as_begun(x, place) for x in _candidates(item, request, able, former)]) for item in items
    ]
    labels = [label.lower() for label, _ in asked]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"Two of the models are named '{twice[0]}'. Leave one out, or rename its run file.")
    cautions = _refresh([choices[0] for _, choices in asked], request.data_dir)
    jobs = [_job(label, choices, request.data_dir) for label, choices in asked]
    if all(job.failure for job in jobs):
        raise all_failed({job.label: job.failure for job in jobs})
    return jobs, cautions


def all_failed(failures: Mapping[str, str]) -> InputError:
    reasons = {why: label for label, why in failures.items()}  # each once
    return InputError("\n".join(["No model could be run.", *(f"{label}: {why}" for why, label in reasons.items())]))


def described(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _candidates(item: str, request: Request, able: list[str], former: bool) -> list[Settings]:
    """The settings to try in turn. A run file keeps a table of the user's own."""
    from_file = item.lower().endswith(".toml")
    own = read_run_file(Path(item)) if from_file else Settings(item)
    spec = own.spec
    if not (usual := spec.monitored):
        raise InputError(f"The monitor does not show '{own.model}'. Choose from: {', '.join(able)}.")
    if own.source.lower() in spec.table.sets:
        if request.data not in spec.table.sets:
            raise InputError(f"'{own.model}' has no data set '{request.data}'. Leave it out, or give it a run file.")
        own = replace(own, source=request.data)
    if former and not from_file:
        own = replace(own, start=usual.former_start, exclude=[PANDEMIC] * (spec.table.frequency == "Q"))
    elif not from_file:
        own = replace(own, source=usual.sets.get(request.data, request.data))
    spans = [parse_span(text) for text in request.exclude]
    frequency = spec.table.frequency
    exclude = own.exclude + [f"{first.asfreq(frequency, 'start')}:{last.asfreq(frequency)}" for first, last in spans]
    end = str(parse_period(request.end).asfreq(frequency)) if request.end else own.end
    own = replace(own, end=end, exclude=exclude, published={}, **request.changes)
    return [own] if from_file else [own.amended(variant=variant) for variant in usual.variants]


def _refresh(settings: list[Settings], data_dir: str | None) -> list[str]:
    """Download the latest files, unless they come from the user's folder."""
    if data_dir or os.environ.get("JAXINFL_DATA_DIR"):
        return []
    recipes = filter(None, (own.spec.table.sets.get(own.source) for own in settings))
    _, failures = fetch([item for recipe in recipes for item in recipe.publications], again=True)
    reasons = " ".join(dict.fromkeys(failures.values()))
    return [f"These files could not be brought up to date: {', '.join(failures)}. {reasons}"] if failures else []


def _job(label: str, choices: list[Settings], data_dir: str | None) -> Job:
    try:
        table = table_of(choices[0], data_dir)
        for settings in choices[:-1]:
            try:
                return Job(label, resolved(settings, table)[0], table)
            except InputError as error:
                log.info("%s: %s", label, error)
        return Job(label, resolved(choices[-1], table)[0], table)
    except Exception as error:  # one model's failure does not lose the others
        return Job(label, choices[0], failure=described(error))
