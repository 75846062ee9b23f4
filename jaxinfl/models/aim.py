"""The central bank's target, which may be a band and may change. It bears on the page alone. Imports no JAX."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data.files.dates import parse_span
from jaxinfl.errors import InputError


class Band(NamedTuple):
    """A point target has equal ends."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g}%" + f" to {self.high:g}%" * (self.low < self.high)

    @property
    def event(self) -> str:
        """What `holds`, in words."""
        return f"{'within' if self.low < self.high else 'below'} {self}"

    def holds(self, rate: np.ndarray) -> np.ndarray:
        return (rate < self.high) & ((rate > self.low) | (self.low == self.high))

    def near(self, wider: float = 0.0) -> tuple[float, float]:
        """The band, or half a point either side of a point; and so much `wider` at each end."""
        wider += 0.5 * (self.low == self.high)
        return self.low - wider, self.high + wider


class Aim(NamedTuple):
    starts: tuple[pd.Period, ...]  # months; none if it never changes
    bands: tuple[Band, ...]

    def at(self, date: pd.Period) -> Band:
        """The one in force as that period ends, or else the first."""
        return self.bands[max(sum(start <= date.asfreq("M") for start in self.starts) - 1, 0)]

    def shares(self, draws: np.ndarray, dates: pd.PeriodIndex) -> pd.Series:
        """Of (draw, date) draws, in percent, that meet the `event` of each date that has a target."""
        shares = pd.Series([100 * self.at(date).holds(x).mean() for date, x in zip(dates, draws.T, strict=True)], dates)
        return shares[dates.asfreq("M") >= self.starts[0]] if self.starts else shares

    @property
    def event(self) -> str:
        if len(set(self.bands)) == 1:
            return self.bands[0].event
        kinds = dict.fromkeys("within the band" if x.low < x.high else "below the target" for x in self.bands)
        return f"{' or '.join(kinds)} of the time"


def checked_target(target: Any) -> Any:
    """As a run file has it: a rate, two rates, or a table of those by first date. Text is as on the command line."""
    if isinstance(target, str) and "=" in target:
        target = dict(part.strip().partition("=")[::2] for part in target.split(","))
    if not isinstance(target, Mapping) or not target:
        return _checked_band(target)
    dated = {str(date): _checked_band(band) for date, band in target.items()}
    if len(set(map(_month, dated))) < len(dated):
        raise InputError("The target has a date twice. Give one rate or band for each.")
    return dict(sorted(dated.items(), key=lambda pair: _month(pair[0])))


def aim_of(target: Any) -> Aim:
    dated = isinstance(target := checked_target(target), dict)
    bands = [Band(*np.broadcast_to(x, 2).tolist()) for x in (target.values() if dated else [target])]
    return Aim(tuple(map(_month, target)) if dated else (), tuple(bands))


def _month(date: str) -> pd.Period:
    return parse_span(date, "Q" if "q" in date.lower() else "M")[0].asfreq("M", "start")


def _checked_band(given: Any) -> float | list[float]:
    try:
        ends = [float(x) for x in given.split(":")] if isinstance(given, str) else given
    except ValueError:
        ends = []
    ends = list(ends) if isinstance(ends, list | tuple) else [ends]
    numbers = all(isinstance(x, Real) and not isinstance(x, bool) and -5 <= float(x) <= 50 for x in ends)
    if not numbers or len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise InputError(
            f"The target is {given!r}. Give a rate in percent, from -5 to 50; a band, as in 1:3; or those from "
            "given dates, as in 1997Q1=0:3,2002Q4=1:3."
        )
    return float(ends[0]) if len(ends) == 1 else [float(x) for x in ends]
