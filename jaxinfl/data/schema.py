"""What a model asks of its table, and what a recipe hands back."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication

Frequency = Literal["Q", "M"]


@dataclass(frozen=True)
class FromLevel:
    """How a column is made from a level: `scale` times its log, or the change in that over `lag` periods."""

    scale: int = 100
    lag: int = 1
    centred: bool = False  # over the sample

    def __str__(self) -> str:
        words = {0: "log", 1: "dlog"}.get(self.lag, f"dlog over {self.lag} months")
        return f"{self.scale} {words}{', less its mean' * self.centred}"


@dataclass(frozen=True)
class Column:
    """One column of a model's table, with the limits that tell its unit from another."""

    name: str
    description: str
    unit: str
    required: bool = False
    limits: tuple[float, float] = (-float("inf"), float("inf"))
    """Every value lies in this closed range."""
    typical: tuple[float, float] = (0.0, float("inf"))
    """Range of the usual absolute value: below it lies a fraction, above it an index level."""
    doubtful_below: float = 0.0
    """A median absolute value under this is accepted, with a warning that asks about the unit."""
    doubtful_above: float = float("inf")
    """Likewise for one over this."""
    growth_rate: bool = False
    """A growth rate does not rise nearly every period, as the level behind it does."""
    of_prices: bool = False
    """Inflation, or a forecast of it, can stay near zero or be very high."""
    from_level: FromLevel | None = None
    seasonal_above: float = float("inf")
    """A clear seasonal pattern with a wider range than this earns a warning."""
    min_observed: int = 1
    every_month: bool = True
    """Whether a quarter needs all three months; otherwise it is the mean of those present."""
    qualifies: str | None = None
    """If set, this column is one whole number that says how to read the column so named."""
    accompanies: str | None = None
    """If set, this column holds the `partial` value or the `noise` of that column's unfinished quarters."""
    like: str | None = None
    """A column of the same unit, by whose size this one's is judged if that is the larger."""
    lag: int = 0
    """A value describes the period this many rows before its own, and is excluded with that period too."""
    gap: int = 0
    """This many periods in a row may be missing without a note."""
    window: tuple[int, int] | None = None
    """Of a survey that can be made from calendar years: the first and last quarter asked about, if its own is 1."""
    early: bool = False
    """It is out at about the same time as the other columns of the row before."""
    check: Callable[[str, "Column", pd.DataFrame], list[str]] | None = None
    """A further check, given the place to name, this column and the table: it refuses, or returns warnings."""

    @property
    def is_series(self) -> bool:
        return not (self.qualifies or self.accompanies)


@dataclass(frozen=True)
class Note:
    """A sentence for the user; with `period`, it is shown only when the table holds that period."""

    text: str
    period: pd.Period | None = None
    is_warning: bool = False


@dataclass(frozen=True, eq=False)
class Sourced:
    """A series on a PeriodIndex, and where it came from."""

    values: pd.Series
    description: str = ""
    files: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    unfinished: pd.DataFrame | None = None
    """By each quarter that lacks some of its months: the `partial` value, and its `noise`."""
    unadjusted: bool = False
    """Whether it is still a price index with its seasons, to be adjusted on the data up to the sample's end."""
    histograms: str = ""
    """Of a survey's mean: each round's average histogram, as `histograms.as_text` writes it."""


@dataclass(frozen=True)
class Recipe:
    """A named data set: `build` gives the whole history of each column."""

    description: str
    build: Callable[[DataFolder], Mapping[str, Sourced]]
    start: str | None = None
    """The first scored period unless the user gives one, or the data begin later."""
    needs: tuple[tuple[Publication, ...], ...] = ()
    """Any one of a need's publications meets it."""
    extras: tuple[Publication, ...] = ()
    """Used if they are there."""
    current: bool = True
    """Whether its series are still published, and so can be stale."""
    hindsight: str | None = None
    """The recipe adjusts earlier values with data up to this period."""
    usual_start: str | None = None
    """Like `start`, unless the user asks for "all"."""
    pandemic: bool = False
    """Whether it leaves out 2020, unless the user gives a start or excludes some of that year."""
    truth: Callable[[], pd.DataFrame] | None = None
    """Of simulated data, by date and by the name of a state."""

    def simulated(self) -> Mapping[str, Sourced]:
        """The columns of a set that needs no files."""
        return self.build(DataFolder(os.devnull, []))

    @property
    def publications(self) -> list[Publication]:
        """Those that are downloaded."""
        return [x for x in (*(item for need in self.needs for item in need), *self.extras) if x.downloaded]


class ByRow(NamedTuple):
    """Data as Dynare takes them: each row is a period, with or without a date. Other columns are passed over."""

    names: tuple[str, ...]  # in their own case
    first: int = 1  # of the rows that are used
    rows: int | None = None
    sheet: str | None = None  # of a workbook
    cells: str | None = None  # likewise, as B1:H200


class Unnamed(str):
    """The name of the default set, where the user has named none."""


DEFAULT = Unnamed("demo")


@dataclass(frozen=True)
class TableSpec:
    """A model's table. The bounds on rows count the presample."""

    columns: tuple[Column, ...]
    frequency: Frequency
    presample: int
    min_rows: int
    max_rows: int
    sets: Mapping[str, Recipe]
    passed_over: tuple[str, ...] = ()
    """Other models' columns, which a user's table may have."""
    by_row: ByRow | None = None
    datafile: str | None = None
    """The model's own, which serves unless the user names data."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]
