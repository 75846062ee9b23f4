"""The posterior of a state-space model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Draw
from jaxinfl.inference.density import BoundedDensity, PathDensity
from jaxinfl.models.own import system as equations
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.values import zero_if_nan
from jaxinfl.priors.bounded import BoundedPrior
from jaxinfl.priors.distributions import InverseGamma, Normal
from jaxinfl.priors.walks import Padding, Walks
from jaxinfl.statespace.filter import kalman_filter, log_terms
from jaxinfl.statespace.linalg import matvec
from jaxinfl.statespace.simulation import simulation_smoother
from jaxinfl.statespace.system import System

Params = dict[str, Array]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prepared:
    """`y` has the presample too. NaN marks a missing cell."""

    y: Float[Array, "date series"]
    prior: BoundedPrior  # of the parameters that are numbers
    firsts: dict[str, Normal]  # of each walk's first value
    definition: Definition = field(metadata={"static": True})
    padding: Padding | None = None
    noise: Float[Array, "date series"] | None = None  # the variance that an unfinished quarter adds to its cell of y

    @property
    def walks(self) -> Walks:
        return Walks(len(self.y) - self.definition.presample, self.padding)


def state_space(params: Mapping[str, Array], definition: Definition, periods: int) -> System:
    """A walk that is shorter than so many `periods` has its first value at the dates before."""
    assert definition.code
    at = partial(equations.state_space, definition.code)
    if not definition.walks:
        return at(params).over(periods)
    paths = {name: jnp.pad(params[name], (periods - len(params[name]), 0), "edge") for name in definition.paths}
    dated = jax.vmap(lambda now: at({**params, **now}))(paths)
    ahead = {name: jnp.roll(getattr(dated, name), -1, 0) for name in ("state_intercept", "transition", "state_cov")}
    return dated._replace(initial_mean=dated.initial_mean[0], initial_cov=dated.initial_cov[0], **ahead)


def system_of(params: Mapping[str, Array], prepared: Prepared) -> System:
    system = state_space(params, prepared.definition, len(prepared.y))
    return system if prepared.noise is None else system._replace(obs_var=system.obs_var + prepared.noise)


def log_likelihood(params: Params, prepared: Prepared) -> Float[Array, ""]:
    """Minus infinity where a variance is negative."""
    system, given = system_of(params, prepared), slice(prepared.definition.presample)
    variances = system.obs_var, jnp.diagonal(system.state_cov, 0, 1, 2), jnp.diag(system.initial_cov)
    possible = jnp.stack([*((x >= 0).all() for x in variances), *(jnp.isfinite(x).all() for x in system)]).all()
    filtered = kalman_filter(system, prepared.y)
    value = filtered.log_likelihood - log_terms(filtered.error[given], filtered.error_precision[given]).sum()
    return jnp.where(possible, zero_if_nan(value), -jnp.inf)


def log_walks(params: Params, prepared: Prepared) -> Float[Array, ""]:
    """Their prior, given the variances of their steps, and that of the tails' scales."""
    total, live = jnp.zeros(()), prepared.padding.live[1:] if prepared.padding else 1
    for name, variance in prepared.definition.walks.items():
        steps = Normal(jnp.zeros(()), params[variance]).distribution().log_prob(jnp.diff(params[name]))
        total += prepared.firsts[name].distribution().log_prob(params[name][0]) + jnp.sum(steps * live)
    for name, degrees in prepared.definition.tails.items():
        total += InverseGamma(*jnp.full(2, degrees / 2)).distribution().log_prob(params[name]).sum()
    return total


def draw_history(
    key: PRNGKeyArray, system: System, y: Float[Array, "date series"], noise: Array | None = None
) -> tuple[Array, Array]:
    """The series and the states, given the cells of `y`. Any `noise` is the part of `obs_var` that the series lack."""
    key, error_key = jax.random.split(key)
    states, normals = simulation_smoother(key, system, y), jax.random.normal(error_key, y.shape)
    fitted = system.obs_intercept + matvec(system.design, states)
    if noise is not None:
        share = noise / jnp.where(noise > 0, system.obs_var, 1.0)
        y = y + share * (fitted - y) + jnp.sqrt(noise * (1 - share)) * normals
    return jnp.where(jnp.isnan(y), fitted + jnp.sqrt(system.obs_var) * normals, y), states


def named(series: Array, states: Array, definition: Definition) -> Draw:
    """After the presample. A state takes precedence over a series of its name."""
    columns = jnp.hstack([series, states])[definition.presample :].T
    paths = dict(zip((*definition.observed, *definition.states), columns, strict=True))
    return {name: paths[name] for name in definition.drawn if name in paths}


def _record(key: PRNGKeyArray, params: Params, prepared: Prepared) -> Draw:
    drawn = draw_history(key, system_of(params, prepared), prepared.y, prepared.noise)
    return params | named(*drawn, prepared.definition)


@dataclass(frozen=True)
class Marginal(BoundedDensity):
    """Without walks."""

    def prior(self, prepared: Prepared) -> BoundedPrior:
        return prepared.prior

    def log_likelihood(self, params: Draw, prepared: Prepared) -> Float[Array, ""]:
        return log_likelihood(params, prepared)

    def record(self, key: PRNGKeyArray, position: Float[Array, "size"], prepared: Prepared) -> Draw:
        return _record(key, self.parameters(position, prepared), prepared)


@dataclass(frozen=True)
class WithWalks(PathDensity):
    """The numbers' coordinates come first. A walk's are those of its distance from its prior's mean. The logs of
    any scales come last."""

    def sizes(self, prepared: Prepared) -> tuple[int, int]:
        size, dense = prepared.walks.sizes(len(prepared.prior.names), len(prepared.firsts))
        return size + len(prepared.definition.tails) * prepared.walks.periods, dense

    def log_density(self, position: Float[Array, "size"], prepared: Prepared) -> Float[Array, ""]:
        (params, log_jacobian), prior = _constrain(position, prepared), prepared.prior
        log_prior = prior.of_coordinates(params, position[: len(prior.names)]) + log_walks(params, prepared)
        return log_prior + log_jacobian + log_likelihood(params, prepared)

    def parameters(self, position: Float[Array, "size"], prepared: Prepared) -> Draw:
        return _constrain(position, prepared)[0]

    def unconstrain(self, params: Draw, prepared: Prepared) -> Float[Array, "size"]:
        numbers = jnp.asarray(prepared.prior.position(params, jnp))
        if not prepared.firsts:
            return numbers
        paths = jnp.stack([params[name] - prepared.firsts[name].mean for name in prepared.definition.walks])
        tails = [jnp.log(params[name]) for name in prepared.definition.tails]
        return jnp.concatenate([numbers, prepared.walks.coordinates(paths, _scales(params, prepared)), *tails])

    def record(self, key: PRNGKeyArray, position: Float[Array, "size"], prepared: Prepared) -> Draw:
        return prepared.walks.recorded(_record(key, self.parameters(position, prepared), prepared))


def _scales(params: Params, prepared: Prepared) -> Float[Array, "path date"]:
    typical = prepared.prior.parameters(jnp.zeros(len(prepared.prior.names)))
    return jnp.stack([prepared.walks.scales(params[x], typical[x]) for x in prepared.definition.walks.values()])


def _constrain(position: Float[Array, "size"], prepared: Prepared) -> tuple[Params, Float[Array, ""]]:
    """With the log Jacobian of the walks."""
    count, periods = len(prepared.prior.names), prepared.walks.periods
    numbers, amplitudes, tails = jnp.split(position, [count, count + len(prepared.firsts) * periods])
    params = prepared.prior.parameters(numbers)
    if not prepared.firsts:
        return params, jnp.zeros(())
    paths, log_jacobian = prepared.walks.at(amplitudes, _scales(params, prepared))
    walks = zip(prepared.definition.walks, paths, strict=True)
    params |= dict(zip(prepared.definition.tails, jnp.exp(tails).reshape(-1, periods), strict=True))
    return params | {name: prepared.firsts[name].mean + path for name, path in walks}, log_jacobian + tails.sum()
