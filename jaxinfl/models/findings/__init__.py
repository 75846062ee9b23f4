"""A model's results as text and descriptions of charts, for the report to lay out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.inference.standard_errors import Estimate
from jaxinfl.models.aim import Aim

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}


def bands(draws: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """The mean and the quantiles of each column of (draw, column) draws."""
    quantiles = np.quantile(np.ascontiguousarray(draws.T), list(QUANTILES.values()), axis=1)
    return pd.DataFrame({"mean": draws.mean(0), **dict(zip(QUANTILES, quantiles, strict=True))}, index=index)


def normal_bands(estimate: Estimate, index: pd.Index) -> pd.DataFrame:
    """The same columns for point estimates, each of which is its own mean and median."""
    quantiles = {name: estimate.quantile(share) for name, share in QUANTILES.items()}
    return pd.DataFrame({"mean": quantiles["q50"], **quantiles}, index=index)


def probability(event: np.ndarray) -> str:
    """The share of draws in which `event` is true, claiming no more than a few thousand draws can show."""
    return percent(float(event.mean()))


def percent(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


@dataclass(frozen=True)
class Line:
    label: str  # which the legend leaves out if it starts with _
    values: pd.Series
    style: Literal["data", "points", "estimate", "other", "truth"] = "data"  # each "other" has its own colour
    band: pd.DataFrame | None = None  # whose 68% interval is shaded
    colour: int | None = None  # of an "other" that keeps its colour from chart to chart


class Truth(NamedTuple):
    """What a chart also draws if the data are simulated."""

    name: str
    label: str = "Truth"
    factor: float = 1.0


@dataclass(frozen=True)
class Chart:
    """A chart over dates, or over periods after a shock.

    `bands` has the columns that the function `bands` gives, and perhaps `coverage.MISSING`. `bars` are stacked.
    """

    name: str
    title: str
    unit: str
    bands: pd.DataFrame | None = None
    bands_label: str = "Median"
    lines: tuple[Line, ...] = ()
    bars: pd.DataFrame | None = None
    level: tuple[str, float] | None = None  # a horizontal line, and its label if any
    target: Aim | None = None
    limits: tuple[float, float] | None = None
    wide: bool = False
    subject: str = ""  # the area and the index
    caveats: tuple[str, ...] = ()
    panels: tuple["Chart", ...] = ()  # which it then consists of, by rows
    columns: int = 1
    truths: tuple[Truth, ...] | None = None  # by default, that of its name
    tags: tuple[tuple[float, float, str], ...] = ()  # words at points


@dataclass(frozen=True)
class Table:
    caption: str
    cells: pd.DataFrame  # of text
    words: int = 1  # the first so many columns are not numbers


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)  # to pages beside this one, by their words


@dataclass(frozen=True)
class Figure:
    """A headline number."""

    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Findings:
    title: str
    source: str  # the model, and whose it is
    answer: list[str]  # sentences
    figures: list[Figure]
    cautions: list[str]
    sections: list[Section]
    exports: dict[str, pd.DataFrame] = field(default_factory=dict)  # a study's tables

    def with_charts(self, change: Callable[[Chart], Chart]) -> "Findings":
        return replace(self, sections=[replace(x, charts=list(map(change, x.charts))) for x in self.sections])
