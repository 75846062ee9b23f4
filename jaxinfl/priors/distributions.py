"""Priors as arguments of compiled code, and the constants of restricted normal distributions."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf, ndtr
from jax.scipy.stats import norm, truncnorm
from jaxtyping import Array, ArrayLike, Float
from numpyro import distributions

from jaxinfl.priors.families import is_moved, own_numbers, unmoved

Bounds = tuple[Any, Any]


# NumPyro's distributions are pytrees too, but the order of their leaves changes from one process to the next,
# which would defeat the compilation cache and the checkpoint's fingerprint.
class Normal(NamedTuple):
    mean: Float[Array, ""]
    variance: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.Normal(self.mean, jnp.sqrt(self.variance), validate_args=False)


class InverseGamma(NamedTuple):
    """The density is proportional to x^(-shape - 1) exp(-scale / x)."""

    shape: Float[Array, ""]
    scale: Float[Array, ""]

    @property
    def mode(self) -> Float[Array, ""]:
        return self.scale / (self.shape + 1)

    def distribution(self) -> distributions.Distribution:
        return distributions.InverseGamma(self.shape, self.scale, validate_args=False)


class Gamma(NamedTuple):
    mean: Float[Array, ""]
    shape: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.Gamma(self.shape, self.shape / self.mean, validate_args=False)


class Beta(NamedTuple):
    a: Float[Array, ""]
    b: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.Beta(self.a, self.b, validate_args=False)


class Uniform(NamedTuple):
    lower: Float[Array, ""]
    upper: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.Uniform(self.lower, self.upper, validate_args=False)


class InverseGammaSd(NamedTuple):
    """Of a standard deviation whose square is `InverseGamma(shape, scale)`."""

    shape: Float[Array, ""]
    scale: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        root = distributions.transforms.PowerTransform(0.5)
        return distributions.TransformedDistribution(InverseGamma(*self).distribution(), root, validate_args=False)


class TruncatedNormal(NamedTuple):
    location: Float[Array, ""]
    scale: Float[Array, ""]
    lower: Float[Array, ""]
    upper: Float[Array, ""]

    def distribution(self) -> "TruncatedNormal":
        return self

    def log_prob(self, x: Array) -> Array:
        """NumPyro's loses the mass between the bounds when the location is far below them."""
        ends = ((end - self.location) / self.scale for end in (self.lower, self.upper))
        return truncnorm.logpdf(x, *ends, self.location, self.scale)


class HalfNormal(NamedTuple):
    scale: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.HalfNormal(self.scale, validate_args=False)


class HalfCauchy(NamedTuple):
    scale: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.HalfCauchy(self.scale, validate_args=False)


class StudentT(NamedTuple):
    df: Float[Array, ""]
    location: Float[Array, ""]
    scale: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.StudentT(*self, validate_args=False)


class LogNormal(NamedTuple):
    log_mean: Float[Array, ""]
    log_sd: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.LogNormal(*self, validate_args=False)


class Weibull(NamedTuple):
    shape: Float[Array, ""]
    scale: Float[Array, ""]

    def distribution(self) -> distributions.Distribution:
        return distributions.Weibull(self.scale, self.shape, validate_args=False)


class Moved(NamedTuple):
    """Of origin + width u, where u has the `standard` prior."""

    standard: Any
    origin: Float[Array, ""]
    width: Float[Array, ""]

    def distribution(self) -> "Moved":
        return self

    def log_prob(self, x: Array) -> Array:
        return self.standard.distribution().log_prob((x - self.origin) / self.width) - jnp.log(self.width)


class Fixed(NamedTuple):
    """All the mass is at `value`. The parameter keeps a coordinate, which is standard normal and moves nothing."""

    value: Float[Array, ""]

    @property
    def mean(self) -> Float[Array, ""]:
        return self.value

    @property
    def mode(self) -> Float[Array, ""]:
        return self.value

    @property
    def variance(self) -> Float[Array, ""]:
        return jnp.zeros_like(self.value)

    def at(self, coordinate: Array) -> tuple[Array, Array]:
        return self.value, norm.logpdf(coordinate)

    def coordinate(self, value: Array) -> Array:
        return jnp.zeros_like(value)

    def distribution(self) -> "Fixed":
        return self

    def log_prob(self, x: Array) -> Array:
        return jnp.where(x == self.value, 0.0, -jnp.inf)


_FAMILIES: dict[str, Any] = {
    "fixed": Fixed,
    "normal": Normal,
    "truncated-normal": TruncatedNormal,
    "half-normal": HalfNormal,
    "half-cauchy": HalfCauchy,
    "student-t": StudentT,
    "log-normal": LogNormal,
    "gamma": Gamma,
    "beta": Beta,
    "weibull": Weibull,
    "uniform": Uniform,
    "inverse-gamma-variance": InverseGamma,
    "inverse-gamma-sd": InverseGammaSd,
}


def from_setting(setting: Mapping[str, Any]) -> Any:
    """The prior for a setting such as `{"distribution": "normal", "mean": 3, "variance": 5}`."""
    if is_moved(setting):
        own, *numbers = unmoved(setting)
        return Moved(from_setting(own), *(jnp.asarray(np.float64(x)) for x in numbers))
    family, known = _FAMILIES[setting["distribution"]], own_numbers(setting)
    return family(*(jnp.asarray(np.float64(known[name])) for name in family._fields))


def joint_log_prob(marginals: Mapping[str, Any], values: Mapping[str, Array]) -> Float[Array, ""]:
    """The sum of the values' log densities. Priors of one family are evaluated together, which compiles faster."""
    families = defaultdict(list)
    for name, value in values.items():
        families[jax.tree.structure(marginals[name])].append((marginals[name], value))
    stacks = [jax.tree.map(lambda *leaves: jnp.stack(leaves), *members) for members in families.values()]
    return sum((marginal.distribution().log_prob(x).sum() for marginal, x in stacks), jnp.zeros(()))


def log_mass_inside(bounds: Bounds, mean: ArrayLike, sd: ArrayLike) -> Float[Array, "..."]:
    """log P(N(mean, sd^2) lies within bounds): the constant of a truncated normal."""
    low, high = bounds
    scale = 1 / (jnp.sqrt(2.0) * sd)
    return jnp.log((erf((high - mean) * scale) + erf((mean - low) * scale)) / 2)


def is_stationary(first: ArrayLike, second: ArrayLike) -> Array:
    """Whether an AR(2) with these coefficients has both roots inside the unit circle."""
    return (jnp.abs(first) < 1 - second) & (jnp.asarray(second) > -1)


def log_mass_stationary(first: Normal | Fixed, second: Normal | Fixed) -> Float[Array, ""]:
    """log P(two independent normals make a stationary AR(2)), by Gauss-Legendre quadrature over the second."""
    if isinstance(first, Fixed) and isinstance(second, Fixed):
        return jnp.zeros(())
    if isinstance(first, Fixed):
        return log_mass_inside((-1.0, 1 - jnp.abs(first.value)), second.mean, jnp.sqrt(second.variance))
    if isinstance(second, Fixed):
        return log_mass_inside((second.value - 1, 1 - second.value), first.mean, jnp.sqrt(first.variance))
    nodes, weights = np.polynomial.legendre.leggauss(64)
    first_sd, second_sd = jnp.sqrt(first.variance), jnp.sqrt(second.variance)
    low = jnp.maximum(-1.0, second.mean - 8 * second_sd)
    half = (jnp.minimum(1.0, second.mean + 8 * second_sd) - low) / 2
    x = low + half * (1 + nodes)
    inside = ndtr((1 - x - first.mean) / first_sd) - ndtr((x - 1 - first.mean) / first_sd)
    return jnp.log(half * jnp.sum(weights * jnp.exp(second.distribution().log_prob(x)) * inside))
