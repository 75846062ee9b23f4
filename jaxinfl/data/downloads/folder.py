"""Finding publishers' files in a folder."""

import os
import re
from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from jaxinfl.data.downloads.addresses import address_of, public
from jaxinfl.data.files.text import decode
from jaxinfl.errors import InputError

MAX_FILES = 50_000
_HEAD_BYTES = 8192


@dataclass(frozen=True)
class Publication:
    """A publisher's file: what to call it, and how to recognise it."""

    title: str
    names: tuple[str, ...]
    """Patterns of file names, in any letter case. The first gives its own name, under which it has an address."""
    trial: Callable[[Path], object] = field(compare=False)
    """Reads a copy, and refuses one that is something else."""
    marker: str | None = None
    """A regular expression that identifies the start of a CSV file of any name."""
    downloaded: bool = True
    """Otherwise it is only read from a user's folder."""
    pause: float = 0.0
    """Seconds that its publisher wants between two requests."""
    may_shrink: bool = False
    """Whether a later copy may rightly have fewer lines."""
    index: str | None = None
    """The name of a page that links to it, if it comes as many files. That page has the address."""
    link: str | None = None
    """The address of one such file."""

    @property
    def file(self) -> str:
        return self.index or self.names[0].replace("*", "")

    @property
    def source(self) -> str:
        return self.link or address_of(self.file)

    @property
    def address(self) -> str:
        """As messages show it."""
        return public(self.source)


def shopping_list(publications: Iterable[Publication]) -> str:
    return "\n".join(dict.fromkeys(f"  {item.file}: {item.title}, from {item.address}" for item in publications))


class DataFolder:
    """The files at any depth under `root`, or only those listed."""

    def __init__(self, root: str | os.PathLike[str], only: Sequence[Path] | None = None) -> None:
        self.root, self._only = Path(os.path.expanduser(root)), only

    @cached_property
    def _files(self) -> list[Path]:
        if self._only is not None:
            return list(self._only)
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

    def require(self, found: Sized, publication: Publication) -> None:
        """Refuse if the files that met a need turn out to hold only other series."""
        if not len(found):
            raise InputError(f"No file in {self.root} has this series. Save it there:\n{shopping_list([publication])}")

    def unmet(self, needs: Iterable[tuple[Publication, ...]]) -> list[Publication]:
        """The first choice for each need that none of its publications meets."""
        return [choices[0] for choices in needs if not any(map(self.find, choices))]
