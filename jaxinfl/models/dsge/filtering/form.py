"""What the solver, the filter and the results ask of a DSGE model, whether ours or a user's. Imports no JAX."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from jaxtyping import Array

    from jaxinfl.statespace.affine import Affine
    from jaxinfl.statespace.joint import Moments

REFUSAL_PENALTY = 2.0  # log points
LARGEST_ROOT, GATE_WIDTH = 0.995, 0.2  # the projection facility acts beyond the first
START_VARIANCE = 10.0  # as under Dynare's lik_init=2
UNIT_ROOTS = 1e-6  # a root so near the unit circle counts as on it
OUTCOME = "outcome"  # stands among a rule's regressors for the variable itself, if the rule does not use that


def innovation(shock: str) -> str:
    """The unknown that stands for a standard normal."""
    return f"innovation {shock}"


class Linear(NamedTuple):
    """A model's expressions in its variables' deviations, at a lag of 1, 0 or -1, and in innovations."""

    residuals: list[Affine]
    observed: list[Affine]
    reported: dict[str, Affine]
    regressors: dict[tuple[str, str], Affine]  # by the variable that is forecast, and a label
    trends: list[Any] | None = None  # the observed series' slopes in time


class Form(ABC):
    """Hashable. All that it says is static in compiled code."""

    beliefs: str | None  # None for rational expectations
    update: str  # whether beliefs move after the next quarter is predicted, or before
    facility: str  # whether an unstable update is shrunk, or refused whole
    gate_width: float  # of the roots over which it shrinks to nothing
    free_refusals: int | None  # each further refused update costs `REFUSAL_PENALTY`
    survey: str | None  # if the last observable is one
    horizons: tuple[int, ...] = ()  # the further quarters ahead of the surveys that come before it

    @property
    def learning(self) -> bool:
        return self.beliefs is not None

    @property
    def jumps(self) -> bool:
        """Whether the likelihood does."""
        return self.learning and self.facility == "refuse"

    @property
    def counts(self) -> tuple[str, ...]:
        """Of what the projection facility did: the shares of updates that it held back, and the updates."""
        return ("refused_updates", "shrunk_updates")[: 1 if self.jumps else 2 * self.learning]

    @property
    @abstractmethod
    def observables(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def structural_shocks(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def shocks(self) -> tuple[str, ...]:
        """With the errors of measurement."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def states(self) -> tuple[str, ...]:
        """As reported."""

    @property
    @abstractmethod
    def explained(self) -> tuple[str, ...]:
        """The reported variables whose history is decomposed."""

    @property
    def predicted(self) -> tuple[str, ...]:
        """Those that a forecast has."""
        return self.explained

    @property
    def dated(self) -> tuple[str, ...]:
        """Those whose responses are given under each year's beliefs."""
        return self.explained[:3]

    @property
    @abstractmethod
    def expected(self) -> dict[str, str]:
        """By reported variable, the one that is agents' expectation of it."""

    @property
    @abstractmethod
    def skipped(self) -> int:
        """How many of the table's first rows the `opening` takes. The filter begins after them."""

    @property
    @abstractmethod
    def before(self) -> int:
        """How many have no reported states: those, and the presample."""

    @property
    def unscored(self) -> int:
        """Of the filter's dates."""
        return self.before - self.skipped

    @property
    @abstractmethod
    def typical(self) -> dict[str, float]:
        """Values at which the expressions show their terms."""

    @property
    def boundary(self) -> float:
        """The modulus up to which a root is stable."""
        return 1.0

    @property
    def guess(self) -> np.ndarray | None:
        """Of the expectations' loadings on the states. If there is one, an `Economy` has them less the guess."""
        return None

    def is_exogenous(self, name: str) -> bool:
        """Whether the projection facility leaves out that state's root."""
        return False

    def other_roots(self, params: Mapping[str, Array]) -> list[Array]:
        """Any that it sees nonetheless."""
        return []

    def own_series(self, shock: str) -> str:
        """How the names of the series begin that tell of it."""
        return ""

    def perceived(self, beliefs: Array, params: Mapping[str, Array]) -> dict[str, Array]:
        """The states that follow from the beliefs."""
        return {}

    @abstractmethod
    def size(self, shock: str, params: Mapping[str, Any]) -> Any: ...

    @abstractmethod
    def linearised(self, params: Mapping[str, Any]) -> Linear: ...

    @abstractmethod
    def opening(self, motion: Array, y: Array) -> tuple[Moments, Array | float]:
        """The moments of the state after the `skipped` rows `y`, and their part of the log likelihood.

        `motion` is the law of the observations and the states under rational expectations.
        """
