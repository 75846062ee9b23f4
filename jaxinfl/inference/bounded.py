"""Independent priors with bounds, as DSGE models have them, and coordinates on the whole real line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.special import logit

from jaxinfl.inference.families import scipy_law
from jaxinfl.inference.priors import from_setting, joint_log_prob

Settings = Mapping[str, Mapping[str, Any]]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BoundedPrior:
    """A coordinate is the logit of a parameter's place between its bounds, less `centre`, over `spread`."""

    laws: dict[str, Any]
    lower: Float[Array, "size"]
    upper: Float[Array, "size"]
    centre: Float[Array, "size"]
    spread: Float[Array, "size"]
    names: tuple[str, ...] = field(metadata={"static": True})

    def log_density(self, params: Mapping[str, Array]) -> Float[Array, ""]:
        """As in Dynare, the bounds do not renormalise it."""
        values = jnp.stack([params[name] for name in self.names])
        total = joint_log_prob(self.laws, {name: params[name] for name in self.names})
        return jnp.where(((values >= self.lower) & (values <= self.upper)).all() & ~jnp.isnan(total), total, -jnp.inf)

    def parameters(self, position: Float[Array, "size"]) -> dict[str, Array]:
        values = self.lower + (self.upper - self.lower) * jax.nn.sigmoid(self.centre + self.spread * position)
        return dict(zip(self.names, jnp.unstack(values), strict=True))

    def log_jacobian(self, position: Float[Array, "size"]) -> Float[Array, ""]:
        x = self.centre + self.spread * position
        return jnp.sum(jnp.log((self.upper - self.lower) * self.spread) - jnp.logaddexp(x, 0) - jnp.logaddexp(-x, 0))

    def position(self, params: Mapping[str, Any]) -> np.ndarray:
        """The inverse of `parameters`, for arrays of any shape."""
        lower, upper, centre, spread = map(np.asarray, (self.lower, self.upper, self.centre, self.spread))
        values = np.stack([params[name] for name in self.names], -1)
        return (logit((values - lower) / (upper - lower)) - centre) / spread


def bounded_prior(settings: Settings) -> BoundedPrior:
    """Each setting has a `lower` and an `upper`. The prior's 16% and 84% points are two apart in the coordinates."""
    lower, upper = (np.array([setting[end] for setting in settings.values()]) for end in ("lower", "upper"))
    points = np.stack(list(quantiles(settings, np.array([[0.16], [0.5], [0.84]])).values()), 1)
    low, centre, high = logit((points - lower) / (upper - lower))
    laws = {name: from_setting(setting) for name, setting in settings.items()}
    arrays = {"lower": lower, "upper": upper, "centre": centre, "spread": (high - low) / 2}
    return BoundedPrior(laws, names=tuple(settings), **jax.tree.map(jnp.asarray, arrays))


def quantiles(settings: Settings, shares: np.ndarray) -> dict[str, np.ndarray]:
    """Of each prior between its bounds, at (point, parameter) `shares`. Uniform shares give draws."""
    values = {}
    for (name, setting), share in zip(
        settings.items(), np.broadcast_to(shares, (len(shares), len(settings))).T, strict=True
    ):
        law = scipy_law(setting)
        low, high = law.cdf([setting["lower"], setting["upper"]])
        values[name] = law.ppf(low + (high - low) * share)
    return values


def mass_within_bounds(settings: Settings) -> float:
    return float(np.prod([np.diff(scipy_law(item).cdf([item["lower"], item["upper"]])) for item in settings.values()]))
