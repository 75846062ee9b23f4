"""Independent priors with bounds, as DSGE models have them, and coordinates on the whole real line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm
from jaxtyping import Array, Float
from scipy.special import logit

from jaxinfl.priors.distributions import Fixed, from_setting, joint_log_prob
from jaxinfl.priors.families import is_fixed, is_plain, mass, quantile, support

Settings = Mapping[str, Mapping[str, Any]]
REACH = 1e6  # stands for no bound, in widths of the prior's central 68%


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BoundedPrior:
    """A coordinate is the logit of a parameter's place between its bounds, less `centre`, over `spread`."""

    marginals: dict[str, Any]
    lower: Float[Array, "size"]
    upper: Float[Array, "size"]
    centre: Float[Array, "size"]
    spread: Float[Array, "size"]
    names: tuple[str, ...] = field(metadata={"static": True})

    def log_density(self, params: Mapping[str, Array]) -> Float[Array, ""]:
        """As in Dynare, the bounds do not renormalise it."""
        values = jnp.array([params[name] for name in self.names])
        total = joint_log_prob(self.marginals, {name: params[name] for name in self.names})
        return jnp.where(((values >= self.lower) & (values <= self.upper)).all() & ~jnp.isnan(total), total, -jnp.inf)

    @property
    def fixed(self) -> np.ndarray:
        return np.array([isinstance(self.marginals[name], Fixed) for name in self.names])

    def parameters(self, position: Float[Array, "size"]) -> dict[str, Array]:
        values = self.lower + (self.upper - self.lower) * jax.nn.sigmoid(self.centre + self.spread * position)
        held = {name: marginal.value for name, marginal in self.marginals.items() if isinstance(marginal, Fixed)}
        return dict(zip(self.names, jnp.unstack(values), strict=True)) | held

    def log_jacobian(self, position: Float[Array, "size"]) -> Float[Array, ""]:
        x = self.centre + self.spread * position
        terms = jnp.log((self.upper - self.lower) * self.spread) - jnp.logaddexp(x, 0) - jnp.logaddexp(-x, 0)
        return jnp.sum(terms * ~self.fixed if self.fixed.any() else terms)

    def of_coordinates(self, params: Mapping[str, Array], position: Float[Array, "size"]) -> Float[Array, ""]:
        """The log density of `position`, whose parameters are `params`."""
        total = self.log_density(params) + self.log_jacobian(position)
        return total + (norm.logpdf(position) * self.fixed).sum() if self.fixed.any() else total

    def position(self, params: Mapping[str, Any], xp: Any = np) -> np.ndarray:
        """The inverse of `parameters`, for arrays of any shape. `xp` is NumPy, or JAX's NumPy in compiled code."""
        lower, upper, centre, spread = map(xp.asarray, (self.lower, self.upper, self.centre, self.spread))
        share = (xp.stack([params[name] for name in self.names], -1) - lower) / (upper - lower)
        return ((logit if xp is np else jax.scipy.special.logit)(share) - centre) / spread

    def positions(self, draws: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        """Draws of the coordinates, from draws of the parameters."""
        found = self.position(draws)
        return np.where(self.fixed, rng.standard_normal(found.shape), found) if self.fixed.any() else found


def bounded_prior(settings: Settings) -> BoundedPrior:
    """No setting is scaled up for its bounds. The prior's 16% and 84% points are two apart in the coordinates."""
    marginals = {name: from_setting(setting) for name, setting in settings.items()}
    return _stacked(marginals, [_coordinate(setting, *_reach(setting)) for setting in settings.values()])


def scaled_prior(settings: Settings) -> BoundedPrior:
    """Any setting may lack bounds, and each is scaled up for those that it has."""
    marginals = {name: marginal_of(setting, "") for name, setting in settings.items()}
    return _stacked(marginals, [_coordinate(setting, *_reach(setting)) for setting in settings.values()])


def _stacked(marginals: dict[str, Any], coordinates: list[tuple[float, ...]]) -> BoundedPrior:
    lower, upper, centre, spread = map(jnp.asarray, np.reshape(coordinates, (-1, 4)).T)
    return BoundedPrior(marginals, lower, upper, centre, spread, tuple(marginals))


def _coordinate(setting: Mapping[str, Any], lower: float, upper: float) -> tuple[float, ...]:
    """Its bounds, centre and spread."""
    if is_fixed(setting):
        return setting["value"] - 1, setting["value"] + 1, 0.0, 1.0
    low, centre, high = logit((quantile(setting, [0.16, 0.5, 0.84]) - lower) / (upper - lower))
    return lower, upper, centre, (high - low) / 2


def _reach(setting: Mapping[str, Any]) -> tuple[float, float]:
    (lower, upper), (low, middle, high) = support(setting), quantile(setting, [0.16, 0.5, 0.84])
    return max(lower, middle - REACH * (high - low)), min(upper, middle + REACH * (high - low))


def quantiles(settings: Settings, shares: np.ndarray) -> dict[str, np.ndarray]:
    """Of each prior between its bounds, at (point, parameter) `shares`. Uniform shares give draws."""
    columns = np.broadcast_to(shares, (len(shares), len(settings))).T
    return {name: quantile(settings[name], column) for name, column in zip(settings, columns, strict=True)}


def mass_within_bounds(settings: Settings) -> float:
    return float(np.prod([*map(mass, settings.values())]))


class Restricted(NamedTuple):
    """One parameter's prior, of any family and scaled up for its bounds, with a coordinate like those above."""

    marginal: Any
    lower: Float[Array, ""]
    upper: Float[Array, ""]
    centre: Float[Array, ""]
    spread: Float[Array, ""]
    log_mass: Float[Array, ""]

    @property
    def mode(self) -> Float[Array, ""]:
        """The coordinate's, nearly: the median."""
        return self.at(jnp.zeros(()))[0]

    def at(self, coordinate: Array) -> tuple[Array, Array]:
        """The parameter, and the log of its slope."""
        x, width = self.centre + self.spread * coordinate, self.upper - self.lower
        log_slope = jnp.log(width * self.spread) - jnp.logaddexp(x, 0) - jnp.logaddexp(-x, 0)
        return self.lower + width * jax.nn.sigmoid(x), log_slope

    def coordinate(self, value: Array) -> Array:
        return (jnp.log((value - self.lower) / (self.upper - value)) - self.centre) / self.spread

    def distribution(self) -> "Restricted":
        return self

    def log_prob(self, x: Array) -> Array:
        inside = (x >= self.lower) & (x <= self.upper)
        return jnp.where(inside, self.marginal.distribution().log_prob(x) - self.log_mass, -jnp.inf)


WithCoordinate = Restricted | Fixed


def marginal_of(setting: Mapping[str, Any], usual: str) -> Any:
    """A prior as it is if it has the `usual` family and no bounds of its own, and otherwise `WithCoordinate`."""
    if is_plain(setting, usual) or is_fixed(setting):
        return from_setting(setting)
    numbers = np.array([*_coordinate(setting, *_reach(setting)), np.log(mass(setting))])
    return Restricted(from_setting(setting), *map(jnp.asarray, numbers))
