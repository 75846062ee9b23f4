"""A run's folder: which files it holds, and when they may be replaced."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl._files import digest_of, write_text
from jaxinfl.data import build_table, table_digest, write_table
from jaxinfl.errors import InputError
from jaxinfl.models import PACKAGES, model_spec
from jaxinfl.runs.settings import Settings, read_run_file

RUN_FILE, DATA, CHECKPOINT, POSTERIOR = "run.toml", "data.csv", "checkpoint.npz", "posterior.nc"
SUMMARY, STATES, DIAGNOSTICS, REPORT = "summary.csv", "states.csv", "diagnostics.json", "report.html"
ENDS = "ends.npz"
FILES = (POSTERIOR, REPORT, SUMMARY, STATES, DIAGNOSTICS, CHECKPOINT, ENDS, DATA, RUN_FILE)  # in order of removal
LEAST_FREE_BYTES = 50_000_000


def claim(
    folder: Path, settings: Settings, table: pd.DataFrame, *, resume: bool, overwrite: bool, finished: bool = False
) -> Settings:
    """Make `folder` this run's, and write what is needed to repeat the run. It is a run's once it has the run file.

    Earlier draws stay until those of a `finished` run take their place, since they may be the same.
    """
    if resume and overwrite:
        raise InputError("A run can be resumed or overwritten, not both.")
    inputs = _inputs(settings, table)
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the run.")
        present = _earlier_run(folder, inputs[DATA])
        if present and resume:
            _check_same(folder, settings, table)
            inputs = _inputs(settings := _adopted(folder, settings, table), table)
        elif present and not overwrite:
            raise InputError(
                f"{folder} already holds {present[0]}. Choose another folder, or ask to resume (--resume) "
                "or to replace that run (--overwrite)."
            )
        check_room(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name in present if overwrite else ():
            if name not in inputs and not (finished and name == POSTERIOR):
                (folder / name).unlink()
        for name, text in inputs.items():
            write_text(folder / name, text)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
    return settings


def holds(folder: Path, settings: Settings, table: pd.DataFrame) -> bool:
    """Whether a run was begun there that has, or will have, the same draws."""
    try:
        begun = read_run_file(folder / RUN_FILE)
        same_data = begun.provenance.get("digest") == table_digest(table)
        same_model = (begun.model, begun.variant) == (settings.model, settings.variant)
        return same_data and same_model and digest(begun.completed(table), table) == digest(settings, table)
    except InputError:
        return False


def _adopted(folder: Path, settings: Settings, table: pd.DataFrame) -> Settings:
    """Finished draws keep the record of how they were made."""
    if not (folder / POSTERIOR).exists():
        return settings
    begun = read_run_file(folder / RUN_FILE).completed(table)
    return replace(begun, target=settings.target, published=settings.published)


def reclaim(folder: Path, settings: Settings, table: pd.DataFrame) -> None:
    """For a folder within a study's. Its draws stay if they are of these inputs, and are otherwise removed."""
    if holds(folder, settings, table):
        for name, text in _inputs(_adopted(folder, settings, table), table).items():
            write_text(folder / name, text)
    else:
        claim(folder, settings, table, resume=False, overwrite=True)


def _inputs(settings: Settings, table: pd.DataFrame) -> dict[str, str]:
    """The saved table already has its window, its exclusions and its columns."""
    repeatable = replace(settings, source=DATA, start=None, end=None, exclude=[], add=[], columns={})
    repeatable = replace(repeatable, provenance={"digest": table_digest(table), **table.attrs})
    return {DATA: write_table(table), RUN_FILE: repeatable.to_toml()}


def _earlier_run(folder: Path, data: str) -> list[str]:
    """Its files. Files of those names that no run wrote are refused."""
    exports = sorted({f"{name}.csv" for model in PACKAGES for name in model_spec(model).exports})
    present = [name for name in (FILES[0], *exports, *FILES[1:]) if (folder / name).exists()]
    if present == [DATA] and (folder / DATA).read_bytes() == data.encode():
        return []  # stopped before the run file was written
    if present and not (RUN_FILE in present and b"\n[provenance]" in (folder / RUN_FILE).read_bytes()):
        raise InputError(f"{folder} holds {present[0]}, which is not from a run. Choose another folder.")
    return present


def _check_same(folder: Path, asked: Settings, table: pd.DataFrame) -> None:
    """Where the data came from, and when, does not matter. Nor do the libraries' versions."""
    begun, source = read_run_file(folder / RUN_FILE), asked.source
    if begun.provenance.get("digest") != table_digest(table):
        if Path(source).resolve() == (folder / DATA).resolve():
            raise InputError(f"{source} has changed since the run began. Restore it, or choose another folder (--out).")
        what = f"data (see its {DATA})"
    elif not holds(folder, asked, table) or (begun.target, begun.published) != (asked.target, asked.published):
        what = f"settings (see its {RUN_FILE})"
    else:
        return
    raise InputError(
        f"The run in {folder} was started with other {what}. "
        f"Resume it with `jaxinfl fit {folder / RUN_FILE} --resume`, or choose another folder."
    )


def check_room(folder: Path) -> None:
    free = shutil.disk_usage(next(path for path in (folder, *folder.absolute().parents) if path.exists())).free
    if free < LEAST_FREE_BYTES:
        raise InputError(
            f"The disk of {folder} has {free // 10**6} MB free, and a run needs {LEAST_FREE_BYTES // 10**6} or more. "
            "Free some space, or choose another folder."
        )


def table_of(settings: Settings, data_dir: str | None) -> pd.DataFrame:
    choices: dict[str, Any] = {name: getattr(settings, name) for name in ("start", "end", "exclude", "add", "columns")}
    spec = model_spec(settings.model).table_for(settings.options)
    return with_provenance(build_table(spec, settings.source, data_dir=data_dir, **choices), settings)


def with_provenance(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A saved table with its original sources and notes, unless it has been changed."""
    saved = {name: settings.provenance.get(name, items) for name, items in table.attrs.items()}
    keys = table.attrs["sources"][0].keys()
    whole = all(isinstance(items, list) for items in saved.values())
    whole = whole and all(isinstance(entry, dict) and entry.keys() >= keys for entry in saved["sources"])
    if whole and settings.provenance.get("digest") == table_digest(table):
        table.attrs = saved
    return table


def digest(settings: Settings, table: pd.DataFrame) -> str:
    """Of all that the draws depend on, so that an edited file cannot pass for theirs."""
    names = ("model", "variant", "options", "priors", "sampler", "chains", "warmup", "draws", "seed")
    return digest_of(
        [table_digest(table), *(getattr(settings, name) for name in names), *[True] * bool(settings.vectorised)]
    )


def run_key(settings: Settings, table: pd.DataFrame) -> str:
    """The digest by which a study knows a run, and with which the first release sealed its draws."""
    return digest(replace(settings, options=settings.keyed), table)


def unused_folder(model: str) -> Path:
    """`runs/MODEL`, or the first free of `runs/MODEL-2`, `runs/MODEL-3`, ..."""
    folder, number = Path("runs", model), 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{model}-{number}")
    return folder
