"""One writer to a folder, and replacing its files all at once.

New files are made in `STAGED`, inside the folder. Renaming that to `WHOLE` is the one step that decides between the
old and the new. The files then move to their places, and whoever next opens the folder finishes an interrupted move.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from jaxinfl._files import remove
from jaxinfl.errors import InputError

LOCK, STAGED, WHOLE = ".lock", ".replacement", ".replacement-whole"
GONE = ".gone"  # ends the name of an empty file that stands for one to remove
_OF_FILES = (".csv", ".xlsx", ".xls", ".html", ".pdf", ".png", ".svg", ".tex", ".zip", ".nc", ".json")
LEAST_FREE_BYTES = 50_000_000


class InUse(InputError):
    """Another process or thread has the folder."""


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error


def check_room(folder: Path) -> None:
    free = shutil.disk_usage(next(path for path in (folder, *folder.absolute().parents) if path.exists())).free
    if free < LEAST_FREE_BYTES:
        raise InputError(
            f"The disk of {folder} has {free // 10**6} MB free, and a run needs {LEAST_FREE_BYTES // 10**6} or more. "
            "Free some space, or choose another folder."
        )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The folder, made if need be, for this writer alone."""
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the results.")
        if folder.suffix.lower() in _OF_FILES and not folder.exists():
            raise InputError(
                f"{folder} names a file, and the results are a folder. `jaxinfl report` makes files of it."
            )
        check_room(folder)
        folder.mkdir(parents=True, exist_ok=True)
    settle(folder.resolve().parent)
    with _held(folder, seconds=0.2):
        yield


def settle(folder: Path) -> None:
    """Before reading: finish any move into this folder, or into the study's that holds it."""
    for path in (folder.resolve().parent, folder):
        if (path / WHOLE).is_dir():
            with _held(path, seconds=10):
                pass


@contextmanager
def _held(folder: Path, seconds: float) -> Iterator[None]:
    """The operating system frees a dead process's lock, so a file that it leaves means nothing."""
    lock = FileLock(folder / LOCK, timeout=seconds)
    with writing(folder):
        try:
            lock.acquire()
        except Timeout:
            raise InUse(f"{folder} is in use by another run. Wait for it to end, or choose another folder.") from None
    try:
        if (folder / WHOLE).is_dir():
            _move(folder / WHOLE, folder)
        yield
    finally:
        with suppress(OSError):  # while it is held: filelock does not accept a lock on a file that has been removed
            (folder / LOCK).unlink()
        lock.release()


def stage(folder: Path) -> Path:
    """An empty place for the new files of a `locked` folder."""
    if (folder / STAGED).exists():
        shutil.rmtree(folder / STAGED)
    (folder / STAGED).mkdir()
    return folder / STAGED


def swap(folder: Path, old: Iterable[str]) -> None:
    """The staged files take their places, and the rest of the `old` ones go. Any others stay."""
    staged = folder / STAGED
    for path in list(staged.rglob(f"*{GONE}")):
        path.unlink()
    for name in (name for name in old if not (staged / name).exists()):
        (staged / f"{name}{GONE}").touch()
    staged.replace(folder / WHOLE)
    _move(folder / WHOLE, folder)


def _move(source: Path, target: Path) -> None:
    """Each step can be repeated."""
    for link in filter(Path.is_symlink, [source] if source.name == WHOLE else [source, target]):
        raise InputError(f"{link} is a link, which no run made. Remove it.")
    target.mkdir(exist_ok=True)
    for path in sorted(source.iterdir()):
        if path.is_dir():
            _move(path, target / path.name)
        elif path.suffix == GONE:
            remove(target / path.stem)
            path.unlink()
        else:
            path.replace(target / path.name)
    source.rmdir()
