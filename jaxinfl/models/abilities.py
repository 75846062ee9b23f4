"""What only some models can do. An `Implementation` has an ability by having its methods."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.findings import Findings
from jaxinfl.models.indicators import Indicators, Smoothing


@runtime_checkable
class Tables(Protocol):
    def analysis(self, posterior: Posterior, target: Aim) -> Analysis:
        """With those of its spec's `exports` that the run has."""


@runtime_checkable
class Queries(Protocol):
    def queries(self, name: str) -> tuple[str, ...]:
        """The arguments for which that table is computed anew."""

    def queried(self, posterior: Posterior, name: str, query: Mapping[str, Any], target: Aim) -> pd.DataFrame: ...


@runtime_checkable
class PredictiveDensity(Protocol):
    def log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Terms, named for the cells that they score. The mean over draws of the exponent of their sum is the density
        of the next `row`."""


@runtime_checkable
class InSample(Protocol):
    def in_sample(self, posterior: Posterior, horizon: int) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
        """Under the names of `forecast_outcomes`: means and standard deviations, by origin and horizon."""


class Innovated(NamedTuple):
    errors: pd.DataFrame  # of forecasts a period ahead, by date and series; NaN where a cell is missing
    precisions: np.ndarray  # (date, series, series)
    log_prior: float


@runtime_checkable
class Innovations(Protocol):
    def innovations(self, posterior: Posterior) -> Innovated:
        """At the mode, if the run has saved one, and otherwise at the mean."""


@runtime_checkable
class Readings(Protocol):
    """Its spec is `monitored`."""

    def indicators(self, posterior: Posterior, target: Aim) -> Indicators: ...


@runtime_checkable
class News(Protocol):
    def cells(self, table: pd.DataFrame) -> pd.DataFrame:
        """The data as the filter takes them, presample included, under the series' labels."""

    def smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        """For cells in the shape of this table's, at so many draws of a run whose table starts where it does."""


class Asked(NamedTuple):
    """Of an experiment. `values` take the place of those that it starts from, which for a run are `at` something."""

    values: Mapping[str, float]
    at: str | None = None
    horizon: int | None = None
    variables: Sequence[str] = ()
    shocks: Sequence[str] = ()
    rule: Any = None
    start: Any = None


@runtime_checkable
class Experiments(Protocol):
    def experiment(self, name: str, posterior: Posterior | None, asked: Asked) -> Findings:
        """Its "solution", "counterfactual" or "identification", with the tables as exports."""
