"""What is asked of any method of estimation, and what it gives back."""

from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxinfl.inference.chains.blocks import Compiled
from jaxinfl.inference.chains.sampler import Sampler
from jaxinfl.inference.chains.vectorised import Vectorised
from jaxinfl.inference.diagnostics import MAX_PARETO_K, is_converged
from jaxinfl.inference.standard_errors import Estimate

SUPERCHAINS, LEAST_NESTED = 4, 16  # of vectorised chains, if there are so many
WATCHED = 64  # chains at most inform the tuning and the inefficiency factors


class Earlier(NamedTuple):
    """A converged run of the same model, with the same priors, on fewer data."""

    draws: dict[str, np.ndarray]  # (chain, draw)
    prepared: Any
    diagnostics: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """`warmup` and `draws` count iterations of each chain. Without `draws`, draw until converged."""

    chains: int = 4
    warmup: int | None = None
    draws: int | None = None
    seed: int = 0
    vectorised: bool = False
    start: list[np.ndarray] | None = field(default=None, repr=False, compare=False)  # the `ends` of a similar run
    earlier: Earlier | None = field(default=None, repr=False, compare=False)  # that run
    pooling: bool = field(default=True, repr=False)  # whether many chains have a shorter warm-up

    @property
    def superchains(self) -> int | None:
        nested = self.vectorised and self.chains >= LEAST_NESTED and self.chains % SUPERCHAINS == 0
        return SUPERCHAINS if nested else None

    def pooled(self, warmup: int) -> int:
        """The default warm-up. Many chains learn the metric together, but each must still forget its start."""
        share = SUPERCHAINS / min(self.chains, WATCHED) if self.superchains and self.pooling else 1
        return ceil(warmup * share**0.5)

    def compiled(self, sampler: Sampler, prepared: Any) -> Compiled:
        if self.vectorised:
            return Vectorised(sampler, prepared, self.seed, self.chains, self.superchains or self.chains)
        return Compiled(sampler, prepared, self.seed)


class Chains(NamedTuple):
    """The result. `draws` and `stats` are (chain, draw, ...); the three judgements have each quantity's shape."""

    draws: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]
    r_hat: dict[str, np.ndarray]
    ess_bulk: dict[str, np.ndarray]
    inefficiency: dict[str, np.ndarray]
    warmup: int
    iterations: int  # of each chain after warm-up
    thin: float  # iterations for each draw
    divergences: int
    seconds: dict[str, float]
    threads: int
    details: dict[str, Any]  # a method's own diagnostics
    estimates: dict[str, Estimate] | None = None  # of a maximum, at which the draws hold the parameters
    ends: list[np.ndarray] | None = None  # the chains' last states

    @property
    def converged(self) -> bool:
        if self.estimates:
            return bool(self.details["converged"])
        r_hat, ess = max(x.max() for x in self.r_hat.values()), min(x.min() for x in self.ess_bulk.values())
        return is_converged(r_hat, ess) and self.details.get("pareto_k", 0) <= MAX_PARETO_K

    def cut(self, dates: int) -> "Chains":
        """With the first so many dates of each path."""

        def first(arrays: Any, axis: int) -> Any:
            return jax.tree.map(lambda x: x[..., :dates] if np.ndim(x) > axis else x, arrays)

        parts = {name: first(getattr(self, name), 0) for name in ("r_hat", "ess_bulk", "inefficiency", "estimates")}
        return self._replace(draws=first(self.draws, 2), **parts)

    def after(self, **spent: float) -> "Chains":
        """With the seconds that went before them."""
        names = ("compile", "warmup", "sampling")
        return self._replace(seconds={name: spent.get(name, 0.0) + self.seconds.get(name, 0.0) for name in names})
