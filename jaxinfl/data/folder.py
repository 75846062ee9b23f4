"""Finding publishers' files in a folder."""

import os
import re
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from jaxinfl.data.grid import decode
from jaxinfl.errors import InputError

MAX_FILES = 50_000
_HEAD_BYTES = 8192


@dataclass(frozen=True)
class Publication:
    """A publisher's file: what to call it, where it is served, and how to recognise it."""

    title: str
    address: str
    names: tuple[str, ...]
    """Patterns of file names, in any letter case; the first is the name to suggest."""
    marker: str | None = None
    """A regular expression that identifies the start of a CSV file of any name."""


class DataFolder:
    """The folder given, or else JAXINFL_DATA_DIR. It is not opened until a file is asked for."""

    def __init__(self, root: str | os.PathLike[str] | None = None) -> None:
        root = root or os.environ.get("JAXINFL_DATA_DIR")
        self.root = Path(os.path.expanduser(root)) if root else None

    @cached_property
    def _files(self) -> list[Path]:
        if self.root is None:
            return []
        if not os.path.isdir(self.root):
            raise InputError(f"The data folder {self.root} does not exist. Give the folder of the files.")
        files: list[Path] = []
        visited = set()
        for folder, subfolders, names in os.walk(self.root, followlinks=True):
            if (real := os.path.realpath(folder)) in visited:
                subfolders.clear()
                continue
            visited.add(real)
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            files += [Path(folder, name) for name in sorted(names) if not name.startswith((".", "~$"))]
            if len(files) > MAX_FILES:
                raise InputError(f"{self.root} holds over {MAX_FILES:,} files. Give a smaller data folder.")
        return files

    @cached_property
    def _heads(self) -> dict[Path, str]:
        heads = {}
        for path in self._files:
            if path.suffix.lower() == ".csv" and os.path.isfile(path) and os.access(path, os.R_OK):
                with path.open("rb") as file:
                    heads[path] = decode(file.read(_HEAD_BYTES))
        return heads

    def find(self, publication: Publication) -> list[Path]:
        """Every copy of a publication, at any depth."""
        marker = publication.marker
        return [
            path
            for path in self._files
            if any(fnmatch(path.name.lower(), name.lower()) for name in publication.names)
            or (marker and re.search(marker, self._heads.get(path, ""), re.IGNORECASE | re.MULTILINE))
        ]

    def require(self, *needs: tuple[Publication, ...]) -> None:
        """Name in one message every need that is unmet. Any one of a need's publications meets it."""
        absent = [choices[0] for choices in needs if not any(map(self.find, choices))]
        if not absent:
            return
        if self.root is None:
            lead = (
                "This data set is built from publishers' files, and no data folder is given. Save these "
                "in a folder, and name it with --data-dir (data_dir in Python) or JAXINFL_DATA_DIR:"
            )
        else:
            lead = f"Publishers' files are missing from {self.root}. Save these there, at any depth:"
        lines = [f"  {p.names[0].replace('*', '')}: {p.title}, from {p.address}" for p in absent]
        raise InputError("\n".join([lead, *dict.fromkeys(lines)]))
