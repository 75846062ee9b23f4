"""A paper's file: the studies that it needs, and how each table and figure follows from them."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar, get_origin

import pandas as pd

from jaxinfl._files import read_toml
from jaxinfl.errors import InputError, unknown

FOLDER = "papers"  # beside the run files
KINDS = ("data", "fit", "baseline", "sweep", "evaluate", "later", "swap")
TAKEN = {"mean": "mean", "lowest": "min", "highest": "max"}
Part = TypeVar("Part")


@dataclass(frozen=True)
class Study:
    """It starts from the `runs`' files, with the `changes` to their settings. `design` is for its `kind`."""

    kind: str
    runs: list[str]
    changes: dict[str, Any] = field(default_factory=dict)
    design: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind of study", self.kind, KINDS)
        if not self.runs or (len(self.runs) > 1) != (self.kind == "swap"):
            raise InputError("A swap takes two runs or more, and any other study takes one.")


@dataclass(frozen=True)
class Values:
    """`published` is CSV. Its first `labels` columns pick a row of the `table`, and may name its `source`.

    The others are columns of that table, or else the labels `across` it, for one `statistic`.
    """

    caption: str
    table: str
    published: str
    labels: int = 1
    source: str = ""
    where: dict[str, Any] = field(default_factory=dict)
    across: str = ""
    statistic: str = "mean"
    dates: str = ""  # a span, over which ours is
    taken: str = "mean"  # one of `TAKEN`
    less: str = ""  # another source, whose like value is subtracted
    over: str = ""  # or divided by
    power: float = 1.0  # ours is raised to this, times `scale`, plus `shift`
    scale: float = 1.0
    shift: float = 0.0
    differences: bool = False  # of marginal likelihoods
    trial: bool = False  # of an explanation, with figures that are counted elsewhere

    def __post_init__(self) -> None:
        if self.taken not in TAKEN:
            raise unknown("way to take a span of dates,", self.taken, TAKEN)
        try:
            numbers = self.cells.iloc[:, self.labels :].replace("", "0").astype(float)
        except (ValueError, pd.errors.ParserError) as error:
            raise InputError(f"The published values of '{self.caption}' are no table of numbers: {error}") from error
        if numbers.empty or not (self.source or "source" in self.cells):
            raise InputError(f"'{self.caption}' needs a source, and published values after its labels.")

    @property
    def cells(self) -> pd.DataFrame:
        """As text, which keeps each number's last digit."""
        return pd.read_csv(io.StringIO(self.published), dtype=str, skipinitialspace=True).fillna("")

    @property
    def sources(self) -> list[str]:
        return [*self.cells.get("source", [self.source]), *filter(None, (self.less, self.over))]


@dataclass(frozen=True)
class Exhibit:
    name: str
    title: str
    command: str = ""  # that gives the like for one's own data
    needs: str = ""  # what the original rests on, and we lack
    note: str = ""
    explained: str = ""  # of the differences
    estimates: list[str] = field(default_factory=list)  # run files, whose own published figures it has
    only: str = ""  # a pattern that those figures' names begin with
    values: list[Values] = field(default_factory=list)
    tables: list[dict[str, Any]] = field(default_factory=list)  # ours alone
    charts: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Paper:
    paper: str
    title: str
    note: str = ""
    studies: dict[str, Study] = field(default_factory=dict)
    exhibits: list[Exhibit] = field(default_factory=list)

    @property
    def runs(self) -> list[str]:
        """The run files that it names."""
        named = [name for study in self.studies.values() for name in study.runs]
        for exhibit in self.exhibits:
            named += [*exhibit.estimates, *(name for values in exhibit.values for name in values.sources)]
            named += _sources([*exhibit.tables, *exhibit.charts])
        return [name for name in dict.fromkeys(named) if name.partition("/")[0] not in self.studies]


def _sources(parts: list[dict[str, Any]]) -> list[str]:
    inner = [_sources(part[key]) for part in parts for key in ("panels", "curves") if key in part]
    return [part["source"] for part in parts if "source" in part] + [name for names in inner for name in names]


def is_paper(path: Path) -> bool:
    return "exhibits" in read_toml(path)


def read_paper(path: Path) -> Paper:
    content = read_toml(path)
    try:
        studies = {name: _made(Study, keys) for name, keys in content.get("studies", {}).items()}
        exhibits = [
            _made(Exhibit, keys | {"values": [_made(Values, x) for x in keys.get("values", [])]})
            for keys in content["exhibits"]
        ]
        paper = _made(Paper, content | {"studies": studies, "exhibits": exhibits})
        for name in (x for x in (*studies, *paper.runs, path.stem) if not re.fullmatch(r"\w[\w.+-]*", x)):
            raise InputError(f"'{name}' cannot name a folder. Use letters, digits and hyphens.")
    except (InputError, AttributeError, KeyError, TypeError) as error:
        why = error if isinstance(error, InputError) else "It is not laid out as docs/replication.md describes."
        raise InputError(f"{path}: {why}") from error
    return paper


def _made(kind: type[Part], keys: Mapping[str, Any]) -> Part:
    types: dict[str, Any] = {x.name: get_origin(x.type) or x.type for x in fields(kind)}  # type: ignore[arg-type]
    for name, value in keys.items():
        if name not in types:
            raise unknown("key", name, types)
        if not isinstance(value, (int, float) if types[name] is float else types[name]):
            raise InputError(f"{name} is {value!r}. Give a {types[name].__name__}.")
    return kind(**keys)
