"""A run's folder: which files it holds, and when they may be replaced."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxinfl._files import write_text
from jaxinfl.data import write_table
from jaxinfl.errors import InputError
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.runs.settings import Settings, read_text

RUN_FILE, DATA, CHECKPOINT, POSTERIOR = "run.toml", "data.csv", "checkpoint.npz", "posterior.nc"
SUMMARY, STATES, DIAGNOSTICS, REPORT = "summary.csv", "states.csv", "diagnostics.json", "report.html"
FILES = (POSTERIOR, REPORT, SUMMARY, STATES, DIAGNOSTICS, CHECKPOINT, DATA, RUN_FILE)  # in order of removal


def claim(folder: Path, settings: Settings, table: pd.DataFrame, *, resume: bool, overwrite: bool) -> None:
    """Make `folder` this run's, and write what is needed to repeat the run."""
    if resume and overwrite:
        raise InputError("A run can be resumed or overwritten, not both.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the run.")
    # The saved table already has its window, exclusions and added columns.
    provenance = {"digest": _table_digest(table), **table.attrs}
    repeatable = replace(settings, source=DATA, start=None, end=None, exclude=[], add=[], provenance=provenance)
    inputs = {RUN_FILE: repeatable.to_toml(), DATA: write_table(table)}
    exports = sorted({f"{name}.csv" for model in PACKAGES for name in model_spec(model).exports})
    present = [name for name in (FILES[0], *exports, *FILES[1:]) if (folder / name).exists()]
    if present and not (RUN_FILE in present and "[provenance]" in read_text(folder / RUN_FILE)):
        raise InputError(f"{folder} holds {present[0]}, which is not from a run. Choose another folder.")
    if resume:
        for name, what in ((DATA, "data"), (RUN_FILE, "settings")):
            if name in present and read_text(folder / name) != inputs[name]:
                raise InputError(
                    f"The run in {folder} was started with other {what} (see its {name}). "
                    f"Resume it with `jaxinfl fit {folder / RUN_FILE} --resume`, or choose another folder."
                )
    elif present and not overwrite:
        raise InputError(
            f"{folder} already holds {present[0]}. Choose another folder, or ask to resume (--resume) "
            "or to replace that run (--overwrite)."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in present if overwrite else ():
            (folder / name).unlink()
        for name, text in inputs.items():
            write_text(folder / name, text)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error


def with_provenance(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A saved table with its original sources and notes, unless it has been changed."""
    if settings.provenance.get("digest") == _table_digest(table):
        table.attrs = {name: settings.provenance.get(name, []) for name in ("sources", "notes")}
    return table


def digest(settings: Settings, table: pd.DataFrame) -> str:
    """Of all that the draws depend on, so that an edited file cannot pass for theirs."""
    names = ("model", "variant", "options", "priors", "sampler", "chains", "warmup", "draws", "seed")
    return _digest([_table_digest(table), *(getattr(settings, name) for name in names)])


def _table_digest(table: pd.DataFrame) -> str:
    return _digest([list(table), [str(date) for date in table.index], table.to_numpy().tolist()])


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def unused_folder(model: str) -> Path:
    """`runs/MODEL`, or the first free of `runs/MODEL-2`, `runs/MODEL-3`, ..."""
    folder, number = Path("runs", model), 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{model}-{number}")
    return folder
