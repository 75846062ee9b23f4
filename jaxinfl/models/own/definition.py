"""What a run keeps of a user's model: enough to open it without the code, and to know that code again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from jaxinfl._files import digest_of
from jaxinfl.data.scenario import Home
from jaxinfl.errors import InputError
from jaxinfl.models.findings.coverage import Basis
from jaxinfl.models.spec import ModelSpec, Names, Outline
from jaxinfl.priors.families import PriorSettings, is_fixed, is_plain, support
from jaxinfl.priors.settings import own_changes

if TYPE_CHECKING:
    from jaxinfl.models.own.interface import StateSpaceModel

UNIT = "in the model's unit"
RESERVED = {"chain", "draw", "date", "measure", "log_prior", "log_likelihood"}
_RECORDED = {
    "name": str,
    "title": str,
    "observed": list,
    "states": list,
    "frequency": str,
    "priors": dict,
    "walks": dict,
    "presample": int,
    "probe": list,
}


@dataclass(frozen=True, eq=False)
class Definition:
    name: str
    title: str
    observed: list[str]
    states: list[str]
    frequency: Literal["Q", "M"]
    priors: dict[str, dict[str, Any]]
    walks: dict[str, str]
    presample: int
    probe: list[float]  # sums of the system's entries at a few values of the parameters
    code: StateSpaceModel | None = field(default=None, repr=False)
    source: bytes | None = field(default=None, repr=False)  # of its file, if it came from one
    tails: dict[str, float] = field(default_factory=dict)  # paths of the scales that make a shock t, with its degrees

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Definition) and self.record() == other.record()

    def __hash__(self) -> int:
        return hash(digest_of(self.record()))

    @property
    def spec(self) -> ModelSpec:
        from jaxinfl.models.own import spec_of

        return spec_of(self)

    @property
    def has_inflation(self) -> bool:
        """Whether it observes annualised quarterly inflation, as the published models do."""
        return self.frequency == "Q" and "inflation" in self.observed

    @property
    def paths(self) -> list[str]:
        """The parameters that have a value at each date."""
        return [*self.walks, *self.tails]

    @property
    def drawn(self) -> list[str]:
        """The paths of a draw. Inflation is one, for the year-on-year rates that need its missing cells."""
        return list(dict.fromkeys([*self.states, *self.paths, *["inflation"] * self.has_inflation]))

    def in_force(self, changes: Mapping[str, Any]) -> PriorSettings:
        priors = own_changes(self.priors, changes)
        for name, variance in self.walks.items():
            if not is_plain(priors[name], "normal"):
                raise InputError(f"The prior of the walk {name} is of its first value. Give a normal without bounds.")
            if priors[variance]["value"] <= 0 if is_fixed(priors[variance]) else support(priors[variance])[0] < 0:
                raise InputError(f"{variance} is the variance of {name}'s steps. Give it a prior that is positive.")
        return priors

    def outline(self, priors: PriorSettings) -> Outline:
        numbers = [name for name in priors if name not in (*self.walks, *self.states)]
        given = Names([*numbers, *self.paths], paths=tuple(self.paths))
        basis = Basis(" or ".join(self.observed), [*self.observed, *(f"{name}_partial" for name in self.observed)])
        homes = {name: Home(name, name.replace("_", " ").capitalize()) for name in self.observed}
        homes |= {"inflation": homes["inflation"]._replace(prices="prices")} if self.has_inflation else {}
        hidden = [name for name in self.states if name not in self.observed][:2]
        return Outline(
            priors,
            numbers,
            self.drawn,
            given,
            tuple(dict.fromkeys(self.walks.values())),
            bases=dict.fromkeys(self.drawn, basis),
            homes=homes,
            watched={x: (x.replace("_", " ").capitalize(), "percent" if "inflation" in x else UNIT) for x in hidden},
        )

    def record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _RECORDED}

    def differences(self, other: Definition) -> list[str]:
        """In what a run depends on. Another processor may round the probe otherwise."""
        names = [
            name
            for name in ("observed", "states", "frequency", "priors", "walks", "presample")
            if getattr(self, name) != getattr(other, name)
        ]
        same = len(self.probe) == len(other.probe) and np.allclose(self.probe, other.probe, rtol=1e-9, atol=1e-12)
        return names or ["equations"] * (not same)


def from_record(record: Any) -> Definition:
    whole = isinstance(record, dict) and {name: type(value) for name, value in record.items()} == _RECORDED
    if not whole or record["frequency"] not in ("Q", "M"):
        raise InputError("[definition] is not as the run wrote it. Restore it.")
    return Definition(**record)
