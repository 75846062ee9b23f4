"""Downloaded files. Each lies in a folder named by its hash, and counts only once its record points there."""

import hashlib
import json
import os
import shutil
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from platformdirs import user_cache_path

from jaxinfl._files import write_bytes, write_text
from jaxinfl.data.downloads.folder import Publication

REMEMBERED_SECONDS = 24 * 3600


class Entry(NamedTuple):
    file: str
    address: str
    date: str
    sha256: str

    @property
    def path(self) -> Path:
        return _home(self.file) / self.sha256[:16] / self.file


def root() -> Path:
    return Path(os.environ.get("JAXINFL_CACHE_DIR") or user_cache_path("jaxinfl") / "data").expanduser()


def _home(file: str) -> Path:
    return root() / file.replace(".", "-")  # which leaves the name itself free for a copy of the user's


def look_up(file: str) -> Entry | None:
    """None if the file was never stored, or is no longer what was stored."""
    try:
        entry = Entry(**json.loads((_home(file) / "record.json").read_bytes()))
        return entry if hashlib.sha256(entry.path.read_bytes()).hexdigest() == entry.sha256 else None
    except (OSError, ValueError, TypeError):
        return None


def store(publication: Publication, content: bytes) -> Entry:
    """The earlier copy stays unless the new one passes its trial."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    entry = Entry(publication.file, publication.address, now, hashlib.sha256(content).hexdigest())
    with TemporaryDirectory(prefix=".", dir=root()) as name:
        copy, record = Path(name, entry.file), Path(name, "record.json")
        write_bytes(copy, content)
        publication.trial(copy)
        write_text(record, json.dumps(entry._asdict(), indent=2) + "\n")
        entry.path.parent.mkdir(parents=True, exist_ok=True)
        copy.replace(entry.path)
        record.replace(_home(entry.file) / record.name)
    for folder in _home(entry.file).iterdir():
        if folder.is_dir() and folder != entry.path.parent:
            shutil.rmtree(folder, ignore_errors=True)
    return entry


def remember(publication: Publication, reason: str | None) -> None:
    """Why its download failed just now, or that it did not."""
    path = root() / "failures" / f"{publication.file}.json"
    with suppress(OSError):
        if reason is None:
            path.unlink(missing_ok=True)
        else:
            path.parent.mkdir(exist_ok=True)
            record = {"address": publication.address, "time": time.time(), "reason": reason}
            write_text(path, json.dumps(record))


def recent_failure(publication: Publication) -> str | None:
    """The reason, if it failed at this address within a day."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        record = json.loads((root() / "failures" / f"{publication.file}.json").read_bytes())
        if record["address"] == publication.address and 0 <= time.time() - record["time"] < REMEMBERED_SECONDS:
            return f"{record['reason']} That was within the last day; `jaxinfl data fetch` tries again."
    return None
