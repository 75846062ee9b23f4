"""A run's folder: which files it holds, and when they may be replaced."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl._files import digest_of, read_toml, write_bytes, write_text
from jaxinfl.data import build_table, table_digest, write_table
from jaxinfl.data.build import ALL
from jaxinfl.errors import InputError
from jaxinfl.models import model_spec
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.spec import ModelSpec
from jaxinfl.studies.fit.settings import MODEL_FILE, Settings, is_saved_dynare, read_run_file
from jaxinfl.studies.fit.swap import STAGED, check_room, locked, stage, swap, writing

RUN_FILE, DATA, CHECKPOINT, POSTERIOR = "run.toml", "data.csv", "checkpoint.npz", "posterior.nc"
SUMMARY, STATES, DIAGNOSTICS, REPORT = "summary.csv", "states.csv", "diagnostics.json", "report.html"
ENDS, ONE_SIDED = "ends.npz", "states_one_sided.csv"
_CHOICES = ("start", "end", "exclude", "add", "columns")
_OF_PAGE = ("target", "title", "published", "one_sided")  # the settings that the draws do not depend on
FILES = (POSTERIOR, REPORT, SUMMARY, STATES, ONE_SIDED, DIAGNOSTICS, CHECKPOINT, ENDS, DATA, RUN_FILE)

log = logging.getLogger("jaxinfl")


@contextmanager
def claim(folder: Path, settings: Settings, table: pd.DataFrame, *, resume: bool, overwrite: bool) -> Iterator[Path]:
    """Where to write this run. What is needed to repeat it is there already.

    A finished run that it replaces stays until the block has succeeded.
    """
    if resume and overwrite:
        raise InputError("A run can be resumed or overwritten, not both.")
    with locked(folder):
        with writing(folder):
            if (present := earlier_run(folder, settings, table)) and resume:
                _record(place := _resumed(folder, settings, table), settings, table)
            elif present and not overwrite:
                raise InputError(
                    f"{folder} already holds {present[0]}. Choose another folder, or ask to resume (--resume) "
                    "or to replace that run (--overwrite)."
                )
            else:
                place = _begun(folder, settings, table)
        yield place
        if place != folder:
            swap(folder, present)


def reclaim(folder: Path, settings: Settings, table: pd.DataFrame) -> None:
    """For a folder within a study's, so that this run can be resumed there. Draws of the same inputs are kept."""
    with locked(folder), writing(folder):
        if place := holder(folder, settings, table):
            _record(place, settings, table)
        else:
            _begun(folder, settings, table)


def holds(folder: Path, settings: Settings, table: pd.DataFrame) -> bool:
    """Whether a run was begun there that has, or will have, the same draws."""
    try:
        begun = read_run_file(folder / RUN_FILE)
        same_data = begun.provenance.get("digest") == table_digest(table)
        same_model = (begun.model, begun.variant) == (settings.model, settings.variant)
        return same_data and same_model and digest(begun.completed(table), table) == digest(settings, table)
    except InputError:
        return False


def holder(folder: Path, settings: Settings, table: pd.DataFrame) -> Path | None:
    """Where this run was begun: as the replacement of the folder's, or in the folder itself."""
    return next((path for path in (folder / STAGED, folder) if holds(path, settings, table)), None)


def _begun(folder: Path, settings: Settings, table: pd.DataFrame) -> Path:
    """The place for a new run. Only an unfinished one makes way at once."""
    if not (present := earlier_run(folder, settings, table)):
        _record(folder, settings, table)
        return folder
    _record(stage(folder), settings, table)
    if POSTERIOR in present:
        return folder / STAGED
    swap(folder, present)
    return folder


def _resumed(folder: Path, settings: Settings, table: pd.DataFrame) -> Path:
    """The place of the run to continue. Where its data came from does not matter, nor do the libraries' versions."""
    pending = folder / STAGED / RUN_FILE
    if place := holder(folder, settings, table):
        begun = read_run_file(place / RUN_FILE)
        if place != folder or all(getattr(begun, name) == getattr(settings, name) for name in _OF_PAGE):
            if place == folder and pending.exists():
                log.warning("This run's replacement is unfinished. To continue that: jaxinfl fit %s --resume", pending)
            return place
    if read_run_file(folder / RUN_FILE).provenance.get("digest") == table_digest(table):
        what = f"settings (see its {RUN_FILE})"
    elif (source := Path(settings.source)).resolve() == (folder / DATA).resolve():
        raise InputError(f"{source} has changed since the run began. Restore it, or choose another folder (--out).")
    else:
        what = f"data (see its {DATA})"
    raise InputError(
        f"The run in {folder} was started with other {what}. "
        f"Resume it with `jaxinfl fit {folder / RUN_FILE} --resume`, or choose another folder."
    )


def _record(folder: Path, settings: Settings, table: pd.DataFrame) -> None:
    """Write the inputs. The folder is a run's once it has the run file, which goes on saying how its draws were made.

    The saved table already has its window, its exclusions and its columns.
    """
    source = next((x.source for x in settings.definitions), None)
    if (folder / POSTERIOR).exists():
        begun = read_run_file(folder / RUN_FILE).completed(table)
        settings = replace(begun, **{name: getattr(settings, name) for name in _OF_PAGE})
    repeatable = replace(settings, source=DATA, start=None, end=None, exclude=[], add=[], next_survey=None)
    repeatable = replace(repeatable, columns={name: {"unit": "percent"} for name in table.attrs.get("stated", ())})
    repeatable = replace(repeatable, provenance={"digest": table_digest(table), **table.attrs})
    write_text(folder / DATA, write_table(table, settings.spec.table.presample))
    write_text(folder / RUN_FILE, repeatable.to_toml())
    if source:
        write_bytes(folder / MODEL_FILE, source)


def files_of(folder: Path) -> list[str]:
    """Those that a run wrote there."""
    if not (folder / RUN_FILE).is_file() or b"\n[provenance]" not in (folder / RUN_FILE).read_bytes():
        return []
    names: tuple[str, ...] = FILES
    with suppress(InputError):  # a damaged run can still be replaced
        content = read_toml(folder / RUN_FILE)
        if is_saved_dynare(content):
            names = _names(read_run_file(folder / RUN_FILE).spec)
        else:
            names = (*FILES, MODEL_FILE) if "definition" in content else _names(model_spec(str(content.get("model"))))
    return [name for name in names if (folder / name).exists()]


def _names(spec: ModelSpec) -> tuple[str, ...]:
    return (*FILES, *(f"{name}.csv" for name in spec.exports), *[MODEL_FILE] * isinstance(spec.definition, Definition))


def earlier_run(folder: Path, settings: Settings, table: pd.DataFrame) -> list[str]:
    """Its files. Any that this run would write, and that no run wrote, are refused."""
    present = files_of(folder)
    others = [name for name in _names(settings.spec) if name not in present and (folder / name).exists()]
    if others == [DATA] and (folder / DATA).read_bytes() == write_table(table, settings.spec.table.presample).encode():
        return []  # stopped before the run file was written
    if others:
        raise InputError(f"{folder} holds {others[0]}, which is not from a run. Choose another folder.")
    return present


def table_of(settings: Settings, data_dir: str | None) -> pd.DataFrame:
    choices: dict[str, Any] = {name: getattr(settings, name) for name in _CHOICES}
    spec, choices["next_survey"] = settings.spec.table_for(settings.options), bool(settings.next_survey)
    if "digest" in settings.provenance:  # a saved run's own table
        choices["start"] = settings.start or ALL
    return with_provenance(build_table(spec, settings.source, data_dir=data_dir, **choices), settings)


def table_reader(data_dir: str | None) -> Callable[[Settings], pd.DataFrame]:
    """`table_of` for many runs, of which those with the same data share one reading of the files."""
    asked, tables = list[list[Any]](), list[pd.DataFrame]()

    def read(settings: Settings) -> pd.DataFrame:
        key = [getattr(settings, name) for name in (*_CHOICES, "source", "next_survey", "provenance")]
        key.append(settings.spec.table_for(settings.options))
        if key not in asked:
            tables.append(table_of(settings, data_dir))
            asked.append(key)
        return tables[asked.index(key)].copy()

    return read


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
    more = [True] * bool(settings.vectorised) + ([settings.definition.record()] if settings.definition else [])
    return digest_of([table_digest(table), *(getattr(settings, name) for name in names), *more])


def run_key(settings: Settings, table: pd.DataFrame) -> str:
    """The digest by which a study knows a run, and with which the first release sealed its draws."""
    return digest(replace(settings, options=settings.keyed), table)


def numbered(parent: Path, name: str) -> Iterator[Path]:
    return (parent / (f"{name}-{number}" if number > 1 else name) for number in count(1))


def new_folder(model: str) -> Path:
    """Make `runs/MODEL`, or the first free of `runs/MODEL-2`, `runs/MODEL-3`, ..."""
    choices = numbered(parent := Path("runs"), model)
    with writing(parent):
        check_room(parent)
        parent.mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):
                (folder := next(choices)).mkdir()
                return folder
