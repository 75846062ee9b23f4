"""The one log density that every sampler targets: a prior, and a likelihood with the trends integrated out."""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.models.trend.equations import Components, all_shocks
from jaxinfl.models.trend.prepared import Params, Prepared, Priors
from jaxinfl.models.trend.structure import BOUNDS, Structure
from jaxinfl.priors.distributions import (
    InverseGamma,
    Normal,
    is_stationary,
    joint_log_prob,
    log_mass_inside,
    log_mass_stationary,
)
from jaxinfl.priors.walks import Padding
from jaxinfl.statespace.affine import Affine, Series, Shock
from jaxinfl.statespace.precision import draw_unknowns, log_marginal


def in_support(params: Params, structure: Structure) -> Array:
    checks = [is_stationary(params[a], params[b]) for a, b in structure.autoregressions.values()]
    checks += [(params[name] > 0).all() for name in (*structure.variances, *structure.tail_scales.values())]
    for name in structure.coefficients:
        if name in BOUNDS:
            checks.append(((params[name] >= BOUNDS[name][0]) & (params[name] <= BOUNDS[name][1])).all())
    return jnp.stack(checks).all()


def log_step_constants(name: str, previous: Array, variance: Array) -> Array:
    """log R of appendix A.3: the mass that an untruncated step from `previous` has within the bounds."""
    if name not in BOUNDS:
        return jnp.zeros_like(previous)
    return log_mass_inside(BOUNDS[name], previous, jnp.sqrt(variance))


def log_prior(params: Params, priors: Priors, structure: Structure, padding: Padding | None = None) -> Float[Array, ""]:
    """The normalised prior of the parameters and of every path but the trends, inside the support."""
    marginals = priors.marginals
    total = joint_log_prob(
        marginals,
        {name: params[name] for name in structure.scalars} | {name: params[name][0] for name in structure.walks},
    )
    total -= sum(log_mass_stationary(marginals[a], marginals[b]) for a, b in structure.autoregressions.values())
    for name in structure.coefficients:
        if isinstance(marginals[name], Normal):
            total -= log_step_constants(name, marginals[name].mean, marginals[name].variance)
    for name in structure.walks:
        path, variance = params[name], params[f"sigma2_{name}"]
        steps = Normal(jnp.zeros(()), variance).distribution().log_prob(jnp.diff(path))
        total += jnp.sum((steps - log_step_constants(name, path[:-1], variance)) * (padding.live[1:] if padding else 1))
    tails = InverseGamma(priors.tail_degrees / 2, priors.tail_degrees / 2).distribution()
    return total + sum(tails.log_prob(params[name]).sum() for name in structure.tail_scales.values())


def log_likelihood(params: Params, prepared: Prepared) -> Float[Array, ""]:
    """The density of the scored observations given the presample, with trends and missing cells integrated out."""
    return log_marginal(_linear_system(params, prepared))


def log_density(params: Params, prepared: Prepared) -> Float[Array, ""]:
    return log_prior(params, prepared.priors, prepared.structure, prepared.padding) + log_likelihood(params, prepared)


def draw_components(key: PRNGKeyArray, params: Params, prepared: Prepared) -> Components:
    """The trends and gaps given everything else."""
    return _components(draw_unknowns(key, _linear_system(params, prepared)), prepared)


def _components(unknowns: dict, prepared: Prepared) -> Components:
    """The unknowns are each gap and, for a series with missing cells, the values of those cells."""
    level: dict[str, Series] = dict(prepared.values)
    for name in prepared.incomplete:
        level[name] = unknowns[f"{name} cell"] * jnp.where(prepared.observed[name], 0.0, 1.0) + level[name]
    gap = {name: unknowns[name] for name in prepared.structure.series}
    return Components({name: gap[name] * -1.0 + level[name] for name in gap}, gap)


def _linear_system(params: Params, prepared: Prepared) -> list[Shock]:
    cells = {name: f"{name} cell" for name in prepared.incomplete}
    unknowns = {name: Affine.unknown(name) for name in (*prepared.structure.series, *cells.values())}
    idle = [_of_cell(name, unknowns[cell], prepared) for name, cell in cells.items()]
    if prepared.padding:  # and so does every unknown after the sample's end
        idle += [Shock(unknown, jnp.zeros(()), ~prepared.live) for unknown in unknowns.values()]
    return all_shocks(params, _components(unknowns, prepared), prepared) + idle


def _of_cell(name: str, unknown: Affine, prepared: Prepared) -> Shock:
    """Where a cell is observed its unknown enters nothing, and a density of its own makes it integrate to one.

    In an unfinished quarter the unknown is the error of the partial value.
    """
    if (noise := prepared.noise(name)) is None:
        return Shock(unknown, jnp.zeros(()), prepared.observed[name])
    return Shock(unknown, jnp.log(jnp.where(noise > 0, noise, 1.0)), prepared.observed[name] | (noise > 0))
