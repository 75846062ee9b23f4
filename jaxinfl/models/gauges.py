"""What a model gives the monitor. Imports no JAX."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

PANDEMIC = "2020Q1:2020Q4"


class Monitored(NamedTuple):
    """How the monitor runs a model that it is given by name."""

    variants: tuple[str | None, ...] = (None,)  # the first that the data support; None is the model's own choice
    start: str | None = None
    exclude: tuple[str, ...] = ()


class Gauge(NamedTuple):
    """Slack is positive when there is spare capacity. Probabilities are in percent."""

    topic: Literal["slack", "persistence", "anchoring", "deflation"]
    measure: str
    unit: str
    bands: pd.DataFrame  # by date, with the columns of `brief.bands`


class Gauges(NamedTuple):
    measure: str  # what the model means by underlying inflation
    underlying: np.ndarray  # (draw, date)
    prices: str  # the table's column of inflation
    observed: pd.Series  # year on year
    others: list[Gauge]
    outlook: str = "inflation_yoy"  # the forecast's year-on-year rate


class Smoothing(NamedTuple):
    """`function(params, cells, problem)` gives the means of underlying inflation and of the cells, given those seen.

    The first runs over the dates of the states. `params` holds an earlier run's draws, along its first axis.
    """

    function: Callable
    params: dict[str, np.ndarray]
    problem: Any
