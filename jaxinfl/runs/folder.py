"""A run's folder: which files it holds, and when they may be replaced."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxinfl._files import write_text
from jaxinfl.data import write_table
from jaxinfl.errors import InputError
from jaxinfl.runs.settings import Settings, read_text

RUN_FILE, DATA, CHECKPOINT, POSTERIOR = "run.toml", "data.csv", "checkpoint.npz", "posterior.nc"
SUMMARY, STATES, DIAGNOSTICS, REPORT = "summary.csv", "states.csv", "diagnostics.json", "report.html"
FILES = (POSTERIOR, REPORT, SUMMARY, STATES, DIAGNOSTICS, CHECKPOINT, RUN_FILE, DATA)


def claim(folder: Path, settings: Settings, table: pd.DataFrame, *, resume: bool, overwrite: bool) -> None:
    """Make `folder` this run's, and write what is needed to repeat the run."""
    if resume and overwrite:
        raise InputError("A run can be resumed or overwritten, not both.")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the run.")
    # The saved table already has its window and exclusions.
    repeatable = replace(settings, source=DATA, start=None, end=None, exclude=[])
    inputs = {DATA: write_table(table), RUN_FILE: repeatable.to_toml()}
    present = [name for name in FILES if (folder / name).exists()]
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


def digest(settings: Settings, table: pd.DataFrame) -> str:
    """Of all that results are computed from besides the draws, so that an edited file cannot pass unnoticed."""
    model = [settings.model, settings.variant, settings.options, settings.priors]
    cells = [[str(date), *map(float, row)] for date, row in zip(table.index, table.to_numpy(), strict=True)]
    return hashlib.sha256(json.dumps([model, list(table), cells], sort_keys=True).encode()).hexdigest()


def unused_folder(model: str) -> Path:
    """`runs/MODEL`, or the first free of `runs/MODEL-2`, `runs/MODEL-3`, ..."""
    folder, number = Path("runs", model), 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{model}-{number}")
    return folder
