"""What a run keeps of a Dynare file: its statements, which are data, so that the run opens whole without the file."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language.file import ModFile
from jaxinfl.models.dynare.language.reading import read_file, read_lines
from jaxinfl.models.dynare.language.text import numbered

if TYPE_CHECKING:
    from jaxinfl.models.spec import ModelSpec

LANGUAGE = "dynare"


class Source:
    """Two are equal if their statements are. Its `folder` is where a datafile is looked for."""

    def __init__(self, file: ModFile, folder: Path | None = None) -> None:
        self.file, self.name, self.folder = file, file.name, folder
        self.identity = file.name, "\n".join(file.plain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    def __repr__(self) -> str:
        return f"Source{self.identity!r}"

    def __reduce__(self) -> tuple:
        return from_record, (self.record(),)

    @property
    def has_inflation(self) -> bool:
        """Whether it observes the annualised rate of that name, as the baselines do."""
        plain = not (self.file.command.of_estimation("loglinear") or self.file.command.of_estimation("prefilter"))
        return plain and "inflation" in self.file.observed

    @cached_property
    def spec(self) -> ModelSpec:
        from jaxinfl.models.dynare.spec import spec_of

        return spec_of(self)

    def record(self) -> dict[str, Any]:
        return {"language": LANGUAGE, "name": self.name, "lines": self.file.plain, "notes": self.file.notes}


def from_file(path: Path) -> Source:
    return Source(read_file(path), path.parent)


def from_record(record: dict[str, Any]) -> Source:
    texts = [record.get("lines"), record.get("notes"), [record.get("name")]]
    if not all(isinstance(own, list) and all(isinstance(x, str) for x in own) for own in texts):
        raise InputError("[definition] is not as the run wrote it. Restore it.")
    file = read_lines(record["name"], numbered(record["lines"], f"The run's {record['name']}.mod"))
    file.notes = record["notes"]
    return Source(file)
