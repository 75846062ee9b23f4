"""A model as users hold it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.data.schema import DEFAULT
from jaxinfl.models.base import Implementation
from jaxinfl.models.parameters import described, prior_draws, program
from jaxinfl.models.simulation import simulated
from jaxinfl.models.target import Target


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Scaled:
    """Prepared data, and as JSON the priors that they call for in place of the defaults."""

    prepared: Any
    scaling: str = field(metadata={"static": True})

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "prepared"), name)


class Model:
    """One variant of a model, from `jaxinfl.model`.

    `params` holds values by name. `data` is a table, a file, the name of a set, or the pytree that `prepare` makes.
    With the last, the methods pass through `jit`, `grad` and `vmap` with the data as an argument.

    Attributes:
        variant: its name.
        prior_changes: the priors that were given.
        options: those that were given.
    """

    def __init__(self, own: Implementation) -> None:
        self._own, self.variant, self.prior_changes, self.options = own, own.variant, own.prior_changes, own.options
        vars(self).update(own.attributes)
        self._scaled = {"{}": own}

    def __repr__(self) -> str:
        return repr(self._own)

    def _on(self, data: Any) -> tuple[Implementation, Any, str]:
        """The model with its priors scaled to the data; the table or the prepared data; and those priors."""
        own, priors = self._own, "{}"
        if isinstance(data, Scaled):
            data, priors = data.prepared, data.scaling
        elif data is not None and not isinstance(data, own.prepared_type):
            priors = json.dumps(own.spec.scaled(data := own.checked_table(data), own.variant, own.options))
        if priors not in self._scaled:
            self._scaled[priors] = own.scaled(json.loads(priors))
        return self._scaled[priors], data, priors

    def _with_table(self, data: Any) -> tuple[Implementation, pd.DataFrame]:
        own, data, _ = self._on(data)
        return own, own.checked_table(data)

    def prepare(self, data: Any) -> Any:
        """The data and this model's priors as a pytree of arrays. Another model's priors in `data` are replaced."""
        own, data, priors = self._on(data)
        return own.prepare(data) if own is self._own else Scaled(own.prepare(data), priors)

    def log_likelihood(self, params: Mapping[str, Any], data: Any) -> Array:
        """With the states integrated out. Minus infinity where the model has no solution."""
        own, data, _ = self._on(data)
        return own.log_likelihood(params, data)

    def log_prior(self, params: Mapping[str, Any], data: Any = None) -> Array:
        """Minus infinity outside the prior's support. Without `data`, no default is scaled to them."""
        own, data, _ = self._on(data)
        return own.log_prior(params, data)

    def log_density(self, params: Mapping[str, Any], data: Any) -> Array:
        """The log prior plus the log likelihood."""
        prepared = self.prepare(data)
        return self.log_prior(params, prepared) + self.log_likelihood(params, prepared)

    def parameters(self, data: Any = DEFAULT) -> pd.DataFrame:
        """A row for each parameter: `name`, `shape`, `support`, `prior`, the paper's `symbol` in LaTeX, `meaning`."""
        return described(*self._with_table(data))

    def target(self, data: Any = DEFAULT) -> Target:
        """The posterior on a flat, unconstrained vector, for any sampler."""
        return Target(*self._on(data)[:2])

    def numpyro(self, data: Any = DEFAULT) -> Callable[[], None]:
        """A NumPyro model without arguments: a site for each parameter, and the factors `log_prior` and
        `log_likelihood`."""
        return program(*self._with_table(data))

    def sample_prior(self, data: Any = DEFAULT, draws: int = 1000, *, seed: int = 0) -> dict[str, np.ndarray]:
        """Independent draws from the prior alone, by name. `data` only sets the dates and the series."""
        return prior_draws(*self._with_table(data), draws, seed)

    def simulate(
        self,
        params: Mapping[str, Any],
        data: Any,
        seed: Any = 0,
        *,
        periods: int | None = None,
        start: Mapping[str, float] | None = None,
        states: bool = False,
    ) -> Any:
        """A table like `data`, of the series that the model scores, drawn from the model. The presample is kept.

        Args:
            params: the true values.
            data: it gives the dates and the missing cells. Prepared data give prepared data.
            seed: a whole number or a JAX key.
            periods: how many to draw, in place of those of `data`, with no cell missing.
            start: starting values of states, by name. An unknown name lists them.
            states: whether to return the true states too, as the second of a pair.
        """
        own, plain, priors = self._on(data)
        found = simulated(own, params, plain, seed, periods, start or {}, states)
        if not isinstance(data, Scaled):
            return found
        return (Scaled(found[0], priors), found[1]) if states else Scaled(found, priors)


def implementation_of(model: Model) -> Implementation:
    return model._own  # noqa: SLF001
