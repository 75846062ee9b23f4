"""What a model gives the monitor. Imports no JAX."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.models.findings import Truth
from jaxinfl.models.findings.coverage import MISSING


class Monitored(NamedTuple):
    """How the monitor runs a model that it is given by name."""

    variants: tuple[str | None, ...] = (None,)  # the first that the data support; None is the model's own choice
    sets: Mapping[str, str] = {}  # its own set for an area, if that has another name
    former: bool = True  # whether the first release's monitor ran it
    former_start: str | None = None  # in the first release's monitor, which excluded 2020 from any quarterly table


class Indicator(NamedTuple):
    """Slack is positive when there is spare capacity. Probabilities are in percent."""

    measure: str
    unit: str
    bands: pd.DataFrame  # by date, with the columns of `findings.bands`
    interval: str = "posterior"  # or "predictive", or "Monte Carlo" for a share of the draws
    headline: int = -1  # the row to quote
    truths: tuple[Truth, ...] = ()

    @property
    def row(self) -> pd.Series:
        return self.bands.iloc[self.headline]

    def informed(self) -> "Indicator":
        """Up to its last date that is not extrapolated."""
        known = self.bands.index[self.bands[MISSING] == ""] if MISSING in self.bands else []
        return self._replace(bands=self.bands.loc[: max(known, default=None)])


class Indicators(NamedTuple):
    measure: str  # what the model means by its `level`
    level: np.ndarray  # (draw, date)
    prices: str  # the table's column of inflation
    observed: pd.Series  # year on year
    others: dict[str, Indicator]  # by topic: slack, persistence, anchoring or deflation
    outlook: str = "inflation_yoy"  # the forecast's year-on-year rate
    state: str = ""  # the level's name, if it is one
    long_run: bool = True  # whether the level is where inflation settles, or else underlying inflation


class Smoothing(NamedTuple):
    """`function(params, cells, prepared)` gives the means of the level and of the cells, given those seen.

    The first runs over the dates of the states. `params` holds an earlier run's draws, along its first axis.
    """

    function: Callable
    params: dict[str, np.ndarray]
    prepared: Any
