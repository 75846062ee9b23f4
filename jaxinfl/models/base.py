"""What a model gives the rest of the package."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data import build_table
from jaxinfl.errors import InputError
from jaxinfl.models.aim import Aim
from jaxinfl.models.findings import Findings
from jaxinfl.models.scaling import merged
from jaxinfl.models.spec import ModelSpec, Outline
from jaxinfl.priors.draws import stratified
from jaxinfl.priors.families import PriorSettings

if TYPE_CHECKING:
    from jaxtyping import Array, PRNGKeyArray

    from jaxinfl.inference.density import Density
    from jaxinfl.inference.methods import Method
    from jaxinfl.statespace.predictive import Predictive

PADDED_YEARS = 2


@dataclass(frozen=True)
class Posterior:
    """A run's draws, chains pooled: (draw,) for a parameter and (draw, date) for a state."""

    draws: dict[str, np.ndarray]
    table: pd.DataFrame
    dates: pd.PeriodIndex
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    padded: Any = None  # at a forecast origin, the prepared data that `until` gave
    missing: Mapping[str, pd.Series] = field(default_factory=dict)  # by state and date, the data that it lacks

    def latest(self, name: str) -> tuple[pd.Period, np.ndarray]:
        """A state's last date that is not extrapolated, if it has one, and its draws then."""
        known = np.flatnonzero(self.missing[name] == "") if name in self.missing else np.zeros(0, int)
        return self.dates[at := known[-1] if len(known) else -1], self.draws[name][:, at]


class Analysis(NamedTuple):
    """A run's further tables, and whatever else was computed on the way that its page needs."""

    tables: dict[str, pd.DataFrame]
    workings: Any = None


class Filtered(NamedTuple):
    """Normal moments of a vector at each date, and the named states as a function of its (date, entry) values."""

    mean: Array
    cov: Array
    states: Callable[[Array], dict[str, Array]]


class Continuation(NamedTuple):
    """`function(key, params, cells, prepared)` draws the forecast's variables, and the cells that are NaN.

    Its paths end with the `cells`. For one key and one pattern of NaN, it uses the same random numbers.
    `params` holds a run's draws, along its first axis.
    """

    function: Callable
    params: dict[str, np.ndarray]
    prepared: Any
    cells: pd.DataFrame


class Implementation(ABC):
    """One variant of a model. Users hold it in a `Model`. What only some models can do is in `abilities.py`."""

    prepared_type: ClassVar[type]
    support: ClassVar[str]  # where the prior is positive, in a sentence
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}  # of parameters, where the priors' settings say less
    pointwise = "leave-one-date-out"  # or "one-step", if the data are not Gaussian given the parameters
    hindsight = "the parameters"  # what its one-sided states still take from the whole sample
    attributes: Mapping[str, Any] = {}  # that its `Model` has besides

    def __init__(self, spec: ModelSpec, variant: str, priors: PriorSettings, options: Mapping[str, Any]) -> None:
        self.spec, self.variant, self.prior_changes, self.options = spec, variant, priors, options

    def __repr__(self) -> str:
        return f"<Model {self.spec.name} '{self.variant}'>"

    @property
    def identity(self) -> tuple | None:
        """All that its traced methods depend on, but for their arguments. A user's own model has none."""
        return None if self.spec.definition else (self.variant, self.prior_changes, self.options)

    def scaled(self, priors: PriorSettings) -> Implementation:
        """With those in place of the defaults."""
        return self.spec.build(self.variant, merged(priors, self.prior_changes), self.options) if priors else self

    def prepare(self, data: Any) -> Any:
        return self.adopted(data) if isinstance(data, self.prepared_type) else self.from_table(self.checked_table(data))

    @abstractmethod
    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array: ...

    @abstractmethod
    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array: ...

    def checked_table(self, data: Any) -> pd.DataFrame:
        if isinstance(data, self.prepared_type):
            raise InputError("Prepared data have no dates. Give the table itself.")
        table = build_table(self.spec.table_for(self.options), data)
        self.spec.choose_variant(table, self.variant, self.options)
        return table

    def outline(self, table: pd.DataFrame) -> Outline:
        return self.spec.outline(table, self.variant, self.prior_changes, self.options)

    @abstractmethod
    def from_table(self, table: pd.DataFrame) -> Any: ...

    @abstractmethod
    def adopted(self, prepared: Any) -> Any:
        """Data that any model of this kind prepared, with this one's priors."""

    def _another_models(self) -> InputError:
        return InputError(f"These data were prepared for another variant or other options. Let {self} prepare them.")

    @abstractmethod
    def density(self, prepared: Any) -> tuple[Density, Any]:
        """The density that the samplers see, and its argument."""

    @abstractmethod
    def scored(self, prepared: Any) -> dict[str, Array]:
        """Each series as the filter takes it, over the dates of the states. NaN marks a missing cell."""

    @abstractmethod
    def predictive(self, params: dict[str, Array], prepared: Any) -> Predictive:
        """Of those, by the `_pointwise` rule."""

    @abstractmethod
    def starts(self, prepared: Any) -> Sequence[str]:
        """The states that a simulation can be given starting values of."""

    @abstractmethod
    def simulated(
        self, key: PRNGKeyArray, params: Mapping[str, Any], prepared: Any, start: Mapping[str, Array]
    ) -> tuple[Any, dict[str, Array]]:
        """The prepared data with new cells, and the states."""

    def as_table(self, prepared: Any, table: pd.DataFrame) -> pd.DataFrame:
        """The `table` from which data were prepared, with their cells."""
        dates, cells = self.dates(table), self.scored(prepared)
        new = self.observations(table).loc[: dates[-1], list(cells)].copy()
        new.loc[dates] = np.column_stack(list(cells.values()))
        return new.dropna(axis=1, how="all")

    def resized(self, table: pd.DataFrame, blank: pd.DataFrame) -> Any:
        """The prepared data of a `blank` table, whose values mean nothing, in place of this one."""
        return self.from_table(blank)

    def why_no_density(self, params: Mapping[str, Any]) -> str:
        return self.support

    @abstractmethod
    def sampler(self, name: str) -> Method: ...

    @abstractmethod
    def dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        """The dates of the states."""

    def priors(self, table: pd.DataFrame) -> PriorSettings:
        """The priors in force."""
        return self.outline(table).priors

    def prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Of each parameter's marginal prior. A model whose settings do not show all its restrictions adds them."""
        return {name: stratified(setting, rng) for name, setting in self.priors(table).items()}

    def prior_paths(self, key: PRNGKeyArray, params: Mapping[str, Array], prepared: Any) -> dict[str, Array]:
        """A draw of the parameters that are paths, given the others."""
        return {}

    def solvable(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """Which draws of the prior have a likelihood."""
        return np.ones(min(map(len, draws.values())), bool)

    @abstractmethod
    def forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A (draw, step) array of future paths for each variable."""

    def forecast_outcomes(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Paths that include the variables of the model's `Track`."""
        return self.forecast(posterior, horizon, rng)

    @abstractmethod
    def until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Any:
        """Like `prepare`, with states up to `origin`, and if possible in the shape of the table whose cells are `seen`.

        A draw may then hold only a state's last dates, or hold further dates that mean nothing.
        """

    def padded(self, table: pd.DataFrame, sampler: str) -> Any:
        """Like `from_table`, in one of a few lengths, so that the next quarters' runs need no new code.

        A draw holds further dates, which mean nothing. A long sample is not padded, since its paths would be slower.
        """
        from jaxinfl.priors.walks import LONGEST_PRODUCT

        if len(dates := self.dates(table)) > LONGEST_PRODUCT:
            return self.from_table(table)
        step = PADDED_YEARS * (12 if dates.freqstr == "M" else 4)
        rows = pd.period_range(table.index[0], dates[-1] + -len(dates) % step)
        prepared = self.until(table, dates[-1], table.loc[: dates[-1]].notna().reindex(rows, fill_value=True), sampler)
        padding = getattr(prepared, "padding", None)
        return replace(prepared, padding=replace(padding, whole=True)) if padding else prepared

    @abstractmethod
    def filtered(self, params: dict[str, Array], prepared: Any) -> Filtered:
        """The states at each date, given the data up to it."""

    @abstractmethod
    def continuation(self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator) -> Continuation:
        """For the run's table with empty rows added."""

    @abstractmethod
    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """The series that the likelihood scores."""

    def evidence_cautions(self) -> list[str]:
        """For a reader of its marginal likelihood."""
        return []

    @abstractmethod
    def findings(self, posterior: Posterior, analysis: Analysis, target: Aim) -> Findings:
        """The answer in words and pictures."""
