"""What can be known of a model, and checked of a user's request, before JAX is loaded."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from numbers import Integral
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.scenario import Home
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.glossary import Glossary
from jaxinfl.models.indicators import Monitored
from jaxinfl.models.scaling import OPTION as SCALING
from jaxinfl.models.scaling import check_option
from jaxinfl.models.track import Track
from jaxinfl.priors.families import PriorSettings

if TYPE_CHECKING:
    from jaxinfl.models.base import Implementation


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
                    f"{name} has {prod(shape)} values. Give one, or a list of {self.periods}: one a scored date."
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
    bases: Mapping[str, Basis] = {}  # of states and of drifting parameters
    homes: Mapping[str, Home] = {}  # the series that a forecast can be given paths of
    watched: Mapping[str, tuple[str, str]] = {}  # the states to show as seen then, with their titles and units
    level: str | None = None  # the state that inflation keeps near over the years
    evidence: int = 0  # how many marginal likelihoods it gives: of all the series, then of those but the survey


class Defined(Protocol):
    """A user's own model, in Python or in Dynare's language."""

    @property
    def name(self) -> str: ...

    @property
    def spec(self) -> ModelSpec: ...

    @property
    def has_inflation(self) -> bool: ...

    def record(self) -> dict[str, Any]:
        """What a run keeps of it."""


@dataclass(frozen=True)
class ModelSpec:
    """A model's table, its choices and its names.

    `choose_variant(table, asked, options)` gives the variant to run, and notes on what the data lack for it.
    `outline(table, variant, priors, options)` refuses a wrong change to the priors.
    `track(table, variant, options, next_survey)` gives the outcomes and the survey's forecasts of them.
    `defaults(table, variant, options)` gives every option that applies, with its value in force, for a run to record.
    Each is valid as input again; one that is off is false or empty.
    `scaling(table, variant, options)` gives the priors that replace the defaults on data unlike the paper's.
    `former(variant, options)` gives the first release's defaults where they are not today's. Its runs name none.
    """

    name: str
    implementation: str  # of `Implementation`, as module:class
    table: TableSpec
    variants: tuple[str, ...]
    samplers: tuple[str, ...]  # the first is the default
    options: Mapping[str, Callable[[Any], Any]]  # each checks a value, and returns it in its plain form
    choose_variant: Callable[[pd.DataFrame, str | None, Mapping[str, Any]], tuple[str, list[str]]]
    outline: Callable[[pd.DataFrame, str, PriorSettings, Mapping[str, Any]], Outline]
    track: Callable[[pd.DataFrame, str, Mapping[str, Any], bool], Track]
    glossary: Glossary
    exports: tuple[str, ...] = ()  # the tables of its `analysis`, each saved as CSV
    table_with: Callable[[Mapping[str, Any]], TableSpec] | None = None  # if the options change the table
    dynare: Callable[[pd.DataFrame, str, PriorSettings, Mapping[str, Any]], dict[str, str]] | None = None  # by file
    refilters: bool = False  # whether its forecasts need only the parameters' draws and the data
    scaling: Callable[[pd.DataFrame, str, Mapping[str, Any]], PriorSettings] = lambda *_: {}
    monitored: Monitored | None = None
    defaults: Callable[[pd.DataFrame, str, Mapping[str, Any]], dict[str, Any]] = lambda _, __, options: dict(options)
    former: Callable[[str, Mapping[str, Any]], dict[str, Any]] = lambda _, __: {}
    former_chains: bool = True  # whether the first release's chains can go on, or must start again
    definition: Defined | None = None  # of a user's own model

    def build(self, variant: str, priors: PriorSettings, options: Mapping[str, Any]) -> Implementation:
        model: Implementation = resolve_name(self.implementation)(self, variant, priors, options)
        return model

    def scaled(self, table: pd.DataFrame, variant: str, options: Mapping[str, Any]) -> PriorSettings:
        return self.scaling(table, variant, options) if options.get(SCALING, True) else {}

    def table_for(self, options: Mapping[str, Any]) -> TableSpec:
        return self.table_with(options) if self.table_with else self.table

    def check(self, variant: str | None, options: Mapping[str, Any], sampler: str | None = None) -> dict[str, Any]:
        """Refuse what is unknown, and return the options that are switched on."""
        checks = {**self.options, SCALING: check_option}
        names = [("variant", variant, self.variants), ("sampler", sampler, self.samplers)]
        for kind, name, known in [*names, *(("option", name, tuple(checks)) for name in options)]:
            if name is not None and name not in known:
                raise unknown(kind, str(name), known)
        checked = {name: checks[name](value) for name, value in options.items()}
        return {name: value for name, value in checked.items() if value is not None}
