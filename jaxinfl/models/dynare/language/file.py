"""What a model's file says, as it stands at its first `stoch_simul` or `estimation`."""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from jaxinfl.models.dynare.language.commands import Command
from jaxinfl.models.dynare.language.estimated import Estimated
from jaxinfl.models.dynare.language.expressions import Node, is_linear, leaves
from jaxinfl.priors.families import PriorSettings


class Formula(NamedTuple):
    """An equation's left side less its right, with its tag; or a value that is given to the `name`."""

    node: Node
    place: str
    name: str = ""


@dataclass(eq=False)
class ModFile:
    name: str
    variables: list[str] = field(default_factory=list)
    auxiliaries: list[Formula] = field(default_factory=list)  # further variables, and their definitions
    shocks: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    words: dict[str, str] = field(default_factory=dict)  # long names
    symbols: dict[str, str] = field(default_factory=dict)  # in TeX
    values: dict[str, float] = field(default_factory=dict)  # by every name; NaN if a parameter has none
    sources: dict[str, set[str]] = field(default_factory=dict)  # the parameters that one's value was computed from

    equations: list[Formula] = field(default_factory=list)
    statics: list[Formula] = field(default_factory=list)  # those that hold in the steady state
    steady_model: list[Formula] | None = None
    checked: bool = True  # whether that must leave no residuals

    sizes: dict[str, str] = field(default_factory=dict)  # by shock or observed variable, its size's name
    correlations: dict[frozenset[str], str] = field(default_factory=dict)  # likewise by pair
    covariances: dict[frozenset[str], float] = field(default_factory=dict)

    observed: list[str] = field(default_factory=list)
    trends: dict[str, Node] = field(default_factory=dict)
    estimated: dict[str, Estimated] = field(default_factory=dict)
    command: Command = field(default_factory=Command)
    notes: list[str] = field(default_factory=list)
    unfit: list[str] = field(default_factory=list)  # why it can be solved, but not estimated
    plain: list[str] = field(default_factory=list)  # its lines up to the command, without macros and comments

    @cached_property
    def unknowns(self) -> list[str]:
        return [*self.variables, *(item.name for item in self.auxiliaries)]

    @cached_property
    def is_linear(self) -> bool:
        return is_linear([item.node for item in (*self.equations, *self.statics)])

    @cached_property
    def needed(self) -> list[str]:
        """The parameters whose given values matter: those that are used before the steady state's model sets them."""
        used, assigned = set[str](), set[str]()
        for item in self.steady_model or ():
            used |= set(leaves([item.node], "parameter")) - assigned
            assigned.add(item.name)
        roots = [*(item.node for item in (*self.equations, *self.statics)), *self.trends.values()]
        used |= set(leaves(roots, "parameter")) - assigned
        return [name for name in self.parameters if name in used]

    @property
    def settable(self) -> list[str]:
        return [*self.needed, *self.sizes.values(), *self.correlations.values()]

    def limits(self, name: str) -> tuple[float, float]:
        if name in self.correlations.values():
            return -1.0, 1.0
        return (0.0 if name in self.sizes.values() else -inf), inf

    @cached_property
    def priors(self) -> PriorSettings:
        """Of the estimated parameters that have one."""
        found = {name: row.prior(name, self.limits(name)) for name, row in self.estimated.items()}
        return {name: prior for name, prior in found.items() if prior}
