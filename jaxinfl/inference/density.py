"""What every general sampler asks of a model. With its data, this is the public `Target`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Draw
from jaxinfl.priors.bounded import BoundedPrior


class Density(ABC):
    """A posterior over a vector, in coordinates where the prior is roughly standard normal. Hashable."""

    derived: ClassVar[tuple[str, ...]] = ()  # of what `parameters` gives, the names that follow from the others
    has_evidence: ClassVar[bool] = False  # whether its integral is a marginal likelihood that runs report
    is_quasi: ClassVar[bool] = False  # whether its likelihood is an approximation

    @abstractmethod
    def size(self, prepared: Any) -> int: ...

    def starts(self, prepared: Any) -> int:
        """From how many points to look for modes. The first is the prior's centre."""
        return 12

    def suggested(self, prepared: Any) -> list[Array]:
        """Any that come before it."""
        return []

    def start(self, key: PRNGKeyArray, prepared: Any) -> tuple[Array, Array, Array]:
        """A chain's first position, and guesses at the posterior's mean and at a root of its covariance."""
        size = self.size(prepared)
        return jax.random.uniform(key, (size,), minval=-1.5, maxval=1.5), jnp.zeros(size), jnp.eye(size)

    def leap(self, key: PRNGKeyArray, position: Float[Array, "size"], prepared: Any) -> Float[Array, "size"]:
        """A move between modes that leaves the posterior invariant, for a target that knows where they are."""
        return position

    def admits(self, position: Float[Array, "size"], prepared: Any) -> Bool[Array, ""]:
        """Whether it lies in the part of the posterior that is sampled."""
        return jnp.asarray(True)

    @abstractmethod
    def log_density(self, position: Float[Array, "size"], prepared: Any) -> Float[Array, ""]: ...

    @abstractmethod
    def parameters(self, position: Float[Array, "size"], prepared: Any) -> Draw: ...

    def unconstrain(self, params: Draw, prepared: Any) -> Float[Array, "size"]:
        """The inverse of `parameters`. No sampler needs it."""
        raise NotImplementedError

    @abstractmethod
    def record(self, key: PRNGKeyArray, position: Float[Array, "size"], prepared: Any) -> Draw:
        """The parameters, and a draw of the states given them."""


class PathDensity(Density):
    """One with too many coordinates for a dense metric."""

    @abstractmethod
    def sizes(self, prepared: Any) -> tuple[int, int]:
        """How many there are, and how many of the leading ones are correlated."""

    def size(self, prepared: Any) -> int:
        return self.sizes(prepared)[0]


class BoundedDensity(Density):
    """A posterior whose coordinates are those of its prior, and whose log density has every constant."""

    has_evidence = True

    @abstractmethod
    def prior(self, prepared: Any) -> BoundedPrior: ...

    @abstractmethod
    def log_likelihood(self, params: Draw, prepared: Any) -> Float[Array, ""]: ...

    def size(self, prepared: Any) -> int:
        return len(self.prior(prepared).names)

    def parameters(self, position: Float[Array, "size"], prepared: Any) -> Draw:
        return self.prior(prepared).parameters(position)

    def log_density(self, position: Float[Array, "size"], prepared: Any) -> Float[Array, ""]:
        prior, params = self.prior(prepared), self.parameters(position, prepared)
        return prior.of_coordinates(params, position) + self.log_likelihood(params, prepared)

    def unconstrain(self, params: Draw, prepared: Any) -> Float[Array, "size"]:
        return jnp.asarray(self.prior(prepared).position(params, jnp))
