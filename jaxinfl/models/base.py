"""What a model gives the rest of the package."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.scenario import Home
from jaxinfl.errors import InputError, unknown
from jaxinfl.inference.prior_draws import stratified
from jaxinfl.models.brief import Brief
from jaxinfl.models.gauges import Gauges, Monitored, Smoothing
from jaxinfl.models.track import Track

if TYPE_CHECKING:
    from jaxtyping import Array

    from jaxinfl.inference.methods import Method

PriorSettings = dict[str, dict[str, Any]]


def whole_number(name: str, least: int, most: int) -> Callable[[Any], int | None]:
    """The check of an option."""

    def check(value: Any) -> int | None:
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
            raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
        return int(value)

    return check


def or_off(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The check of an option that `false` switches off, since a run file cannot say None."""
    return lambda value: None if value is False else check(value)


class Names(NamedTuple):
    """Of the values that a density takes. The `spare` ones, as of another variant, may be given too."""

    needed: Sequence[str]
    spare: Collection[str] = ()
    paths: Collection[str] = ()  # those that may be lists
    periods: int | None = None  # of which length, if that is known

    def check(self, params: Mapping[str, Any]) -> None:
        for name in (name for name in params if name not in self.needed and name not in self.spare):
            raise unknown("parameter", str(name), self.needed)
        if missing := [name for name in self.needed if name not in params]:
            raise InputError(f"These parameters have no value: {', '.join(missing)}.")
        for name in (name for name in self.needed if params[name] is None or isinstance(params[name], str | bool)):
            raise not_a_number(name)
        for name in self.needed:
            value = params[name]
            shape = (len(value),) if isinstance(value, list | tuple) else getattr(value, "shape", ())
            if shape and name not in self.paths:
                raise InputError(f"{name} is a list. Here it is one number.")
            if shape and self.periods and shape != (self.periods,):
                raise InputError(
                    f"{name} has {prod(shape)} values. Give one, or a list of {self.periods}: one a scored quarter."
                )


def not_a_number(name: str) -> InputError:
    return InputError(f"{name} is not a number or a list of numbers.")


class Outline(NamedTuple):
    """What an estimation will have. The names are those of a draw, in the order in which to show them."""

    priors: PriorSettings  # in force
    parameters: list[str]
    states: list[str]
    given: Names
    swept: tuple[str, ...] = ()  # the priors that a sweep scales unless it is given others
    unfit: Mapping[str, str] = {}  # the samplers that cannot serve these priors, and why
    evidence: int = 0  # how many marginal likelihoods it gives: of all the series, then of those but the survey


@dataclass(frozen=True)
class ModelSpec:
    """What can be known of a model, and checked of a user's request, before JAX is loaded.

    `choose_variant(table, asked, options)` gives the variant to run, and notes on what the data lack for it.
    `outline(table, variant, priors, options)` refuses a wrong change to the priors.
    `build(variant, priors, options)` gives the model.
    `track(table, variant, options, next_survey)` gives the outcomes and the survey's forecasts of them.
    `defaults(table, variant, options)` gives every option that applies, with its value in force, for a run to record.
    Each is valid as input again; one that is off is false or empty.
    `former(variant, options)` gives the first release's defaults where they are not today's. Its runs name none.
    """

    table: TableSpec
    variants: tuple[str, ...]
    samplers: tuple[str, ...]  # the first is the default
    options: Mapping[str, Callable[[Any], Any]]  # each checks a value, and returns it in its plain form
    choose_variant: Callable[[pd.DataFrame, str | None, Mapping[str, Any]], tuple[str, list[str]]]
    outline: Callable[[pd.DataFrame, str, PriorSettings, Mapping[str, Any]], Outline]
    build: Callable[[str, PriorSettings, dict[str, Any]], Model]
    track: Callable[[pd.DataFrame, str, Mapping[str, Any], bool], Track]
    exports: tuple[str, ...] = ()  # the tables that a brief has besides, each saved as CSV
    table_with: Callable[[Mapping[str, Any]], TableSpec] | None = None  # if the options change the table
    dynare: Callable[[pd.DataFrame, str, PriorSettings, Mapping[str, Any]], dict[str, str]] | None = None  # by file
    refilters: bool = False  # whether its forecasts need only the parameters' draws and the data
    given: Mapping[str, Home] = field(default_factory=dict)  # the series that a forecast can be given paths of
    monitored: Monitored | None = None
    defaults: Callable[[pd.DataFrame, str, Mapping[str, Any]], dict[str, Any]] = lambda _, __, options: dict(options)
    former: Callable[[str, Mapping[str, Any]], dict[str, Any]] = lambda _, __: {}

    def table_for(self, options: Mapping[str, Any]) -> TableSpec:
        return self.table_with(options) if self.table_with else self.table

    def check(self, variant: str | None, options: Mapping[str, Any], sampler: str | None = None) -> dict[str, Any]:
        """Refuse what is unknown, and return the options that are switched on."""
        names = [("variant", variant, self.variants), ("sampler", sampler, self.samplers)]
        for kind, name, known in [*names, *(("option", name, tuple(self.options)) for name in options)]:
            if name is not None and name not in known:
                raise unknown(kind, str(name), known)
        checked = {name: self.options[name](value) for name, value in options.items()}
        return {name: value for name, value in checked.items() if value is not None}


@dataclass(frozen=True)
class Posterior:
    """A run's draws, chains pooled: (draw,) for a parameter and (draw, date) for a state."""

    draws: dict[str, np.ndarray]
    table: pd.DataFrame
    dates: pd.PeriodIndex
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    padded: Any = None  # at a forecast origin, the problem that `Model._until` gave


class Model(ABC):
    """One variant of a model.

    `data` is a DataFrame, or the pytree that `prepare` makes of one. With the latter, the densities pass
    through `jit`, `grad` and `vmap` with the data and the priors as arguments.
    """

    variant: str

    @abstractmethod
    def prepare(self, data: Any) -> Any:
        """The data and the priors as arrays."""

    @abstractmethod
    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array: ...

    @abstractmethod
    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        """Minus infinity outside the prior's support."""

    def log_density(self, params: Mapping[str, Any], data: Any) -> Array:
        """The log prior plus the log likelihood."""
        problem = self.prepare(data)
        return self.log_prior(params, problem) + self.log_likelihood(params, problem)

    @abstractmethod
    def simulate(self, params: Mapping[str, Any], data: Any, seed: Any = 0) -> Any:
        """A copy of `data` with the cells that the likelihood scores drawn from the model."""

    # The rest serves the package and is not public.

    _support: ClassVar[str]  # where the prior is positive, in a sentence

    def _why_no_density(self, params: Mapping[str, Any]) -> str:
        return self._support

    def _table(self, posterior: Posterior, name: str, query: Mapping[str, Any], target: float) -> pd.DataFrame:
        """A table for other arguments than the brief's."""
        raise InputError(f"This model's tables take no {next(iter(query))}. Leave it out.")

    @abstractmethod
    def _sampler(self, name: str) -> Method: ...

    @abstractmethod
    def _dates(self, table: pd.DataFrame) -> pd.PeriodIndex:
        """The dates of the states."""

    @abstractmethod
    def _priors(self, table: pd.DataFrame) -> PriorSettings:
        """The priors in force."""

    def _prior_draws(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Of each parameter's marginal prior. A model whose settings do not show all its restrictions adds them."""
        return {name: stratified(setting, rng) for name, setting in self._priors(table).items()}

    @abstractmethod
    def _forecast(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A (draw, step) array of future paths for each variable."""

    def _forecast_given(
        self, posterior: Posterior, table: pd.DataFrame, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """As `_forecast`, to the end of a longer table that has some further cells. For a spec with `given`."""
        raise NotImplementedError

    def _forecast_outcomes(self, posterior: Posterior, horizon: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Paths that include the variables of the model's `Track`."""
        return self._forecast(posterior, horizon, rng)

    @abstractmethod
    def _until(self, table: pd.DataFrame, origin: pd.Period, seen: pd.DataFrame, sampler: str) -> Any:
        """Like `prepare`, with states up to `origin`, and if possible in the shape of the table whose cells are `seen`.

        A draw may then hold only a state's last dates, or hold further dates that mean nothing.
        """

    @abstractmethod
    def _observations(self, table: pd.DataFrame) -> pd.DataFrame:
        """The series that the likelihood scores."""

    def _log_predictive(self, posterior: Posterior, row: pd.Series, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Terms, named for the cells that they score. The mean over draws of the exponent of their sum is the density
        of the next `row`."""
        raise NotImplementedError

    def _evidence_cautions(self) -> list[str]:
        """For a reader of its marginal likelihood."""
        return []

    @abstractmethod
    def _brief(self, posterior: Posterior, target: float) -> Brief:
        """The answer in words and pictures."""

    # For a spec that is `monitored`.

    def _gauges(self, posterior: Posterior, target: float) -> Gauges:
        raise NotImplementedError

    def _cells(self, table: pd.DataFrame) -> pd.DataFrame:
        """The data as the filter takes them, presample included, under the series' labels."""
        raise NotImplementedError

    def _smoothing(self, earlier: Posterior, table: pd.DataFrame, count: int) -> Smoothing:
        """For cells in the shape of this table's, at so many draws of a run whose table starts where it does."""
        raise NotImplementedError
