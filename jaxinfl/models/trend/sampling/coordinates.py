"""Unconstrained coordinates in which the posterior of the parameters and paths is close to Gaussian.

Paths are scaled cosines, as in `priors/walks.py`. A logit would bend a bounded path everywhere. The map used here
is the identity except within about one step of a bound, so the walk stays Gaussian inside and meets a soft wall.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.structure import BOUNDS, PRESAMPLE
from jaxinfl.priors.bounded import WithCoordinate
from jaxinfl.priors.transforms import before_clip, soft_clip

CONSTANT_REACH = 0.5  # of a unit step in a regressor's slope or a bias, in prior standard deviations
CONSTANT_WALL = 0.05  # the thickness of a bound on a coefficient that takes no steps


def sizes(prepared: Prepared) -> tuple[int, int]:
    return prepared.walks.sizes(len(prepared.structure.scalars), len(prepared.structure.walks))


def constrain(position: Float[Array, "size"], prepared: Prepared) -> tuple[Params, Float[Array, ""]]:
    """The parameters at `position`, and the log Jacobian of the map."""
    structure, marginals = prepared.structure, prepared.priors.marginals
    scalars, amplitudes = jnp.split(position, [len(structure.scalars)])
    free = dict(zip(structure.scalars, jnp.unstack(scalars), strict=True))
    own = [
        name for name in structure.scalars if name in structure.variances or isinstance(marginals[name], WithCoordinate)
    ]
    mapped = {name: _by_its_prior(marginals[name], free[name]) for name in own}
    params = {name: value for name, (value, _) in mapped.items()}
    log_jacobian = jnp.stack([log_slope for _, log_slope in mapped.values()]).sum()
    for name in (name for name in structure.constants if name not in own):
        width = CONSTANT_REACH * jnp.sqrt(marginals[name].variance)
        params[name], log_jacobian = marginals[name].mean + width * free[name], log_jacobian + jnp.log(width)
    for first, second in structure.autoregressions.values():  # from the partial autocorrelations
        a, b = jnp.tanh(free[first]), jnp.tanh(free[second])
        if first not in own and second not in own:
            params[first], params[second] = a * (1 - b), b
            log_jacobian += jnp.log((1 - a**2) * (1 - b**2) * (1 - b))
        elif first not in own:
            params[first] = a * (1 - params[second])
            log_jacobian += jnp.log((1 - a**2) * (1 - params[second]))
        elif second not in own:
            half = 1 - jnp.abs(params[first]) / 2  # of its range, which starts at -1
            params[second] = half * (1 + b) - 1
            log_jacobian += jnp.log((1 - b**2) * half)

    if structure.constant:
        values = {name: free[name] for name in structure.coefficients if name not in own}
        widths: dict[str, Array | float] = dict.fromkeys(structure.coefficients, CONSTANT_WALL)
    else:
        scales = jnp.stack([_scales(name, params[f"sigma2_{name}"], prepared) for name in structure.walks])
        paths, log_scales = prepared.walks.at(amplitudes, scales)
        log_jacobian += log_scales
        values = dict(zip(structure.walks, jnp.unstack(paths), strict=True))
        widths = {name: jnp.sqrt(marginals[f"sigma2_{name}"].mode) for name in structure.walks}

    for name, value in values.items():
        params[name] = value
        if name in BOUNDS:
            params[name], log_slope = soft_clip(value, BOUNDS[name], widths[name])
            log_jacobian += log_slope if structure.constant else jnp.sum(log_slope * prepared.walks.live)
    return params, log_jacobian


def unconstrain(params: Params, prepared: Prepared) -> Float[Array, "size"]:
    structure, marginals = prepared.structure, prepared.priors.marginals
    free = {name: jnp.log(params[name]) for name in structure.variances}
    for first, second in structure.autoregressions.values():
        half = 1 - jnp.abs(params[first]) / 2 if isinstance(marginals[first], WithCoordinate) else 1.0
        free[first] = jnp.arctanh(params[first] / (1 - params[second]))
        free[second] = jnp.arctanh((params[second] + 1) / half - 1)
    for name in (*structure.coefficients, *structure.volatilities.values()):
        width = CONSTANT_WALL if structure.constant else jnp.sqrt(marginals[f"sigma2_{name}"].mode)
        free[name] = before_clip(params[name], BOUNDS[name], width) if name in BOUNDS else params[name]
    for name in (name for name in structure.constants if not isinstance(marginals[name], WithCoordinate)):
        free[name] = (params[name] - marginals[name].mean) / (CONSTANT_REACH * jnp.sqrt(marginals[name].variance))
    free |= {
        x: marginals[x].coordinate(params[x]) for x in structure.scalars if isinstance(marginals[x], WithCoordinate)
    }
    scalars = jnp.stack([free[name] for name in structure.scalars])
    if structure.constant:
        return scalars
    scales = jnp.stack([_scales(name, params[f"sigma2_{name}"], prepared) for name in structure.walks])
    return jnp.concatenate(
        [scalars, prepared.walks.coordinates(jnp.stack([free[name] for name in structure.walks]), scales)]
    )


def dispersed(key: PRNGKeyArray, prepared: Prepared) -> Float[Array, "size"]:
    """Flat paths anywhere within their bounds, variances up to e times off, and any mild AR coefficients."""
    structure, marginals = prepared.structure, prepared.priors.marginals
    names = (*structure.scalars, *structure.walks)
    free = dict(zip(names, jax.random.uniform(key, (len(names),), minval=-1.0, maxval=1.0), strict=True))
    for name in structure.variances:
        free[name] += 0.0 if isinstance(marginals[name], WithCoordinate) else jnp.log(marginals[name].mode)
    for name in (name for name in structure.coefficients if not isinstance(marginals[name], WithCoordinate)):
        low, high = BOUNDS.get(name, (-0.5, 0.5))
        free[name] = (low + high) / 2 + 0.4 * (high - low) * free[name]
    position = jnp.zeros(sizes(prepared)[0])
    for name in structure.walks:
        free[name] = prepared.walks.flat(free[name], marginals[f"sigma2_{name}"].mode)
    return position.at[: len(names)].set(jnp.stack([free[name] for name in names]))


def mirrored(key: PRNGKeyArray, position: Float[Array, "size"], prepared: Prepared) -> Float[Array, "size"] | None:
    """A symmetric proposal that changes the sign of gamma before import prices start, or after they end.

    Only gamma times the import gap is seen there, so the posterior has a mode for each sign, which no trajectory
    joins. The cut falls where gamma is near zero, with probabilities that the change of sign leaves as they are.
    """
    structure, walks, periods = prepared.structure, prepared.walks, prepared.dates - PRESAMPLE
    if structure.constant or "import_inflation" not in prepared.incomplete:
        return None
    scalars, amplitudes = jnp.split(position, [len(structure.scalars)])
    amplitudes, column = amplitudes.reshape(periods, -1), structure.walks.index("gamma")
    variance = _by_its_prior(
        prepared.priors.marginals["sigma2_gamma"], scalars[structure.scalars.index("sigma2_gamma")]
    )[0]
    scales = _scales("gamma", variance, prepared)
    gamma = walks.paths((amplitudes[:, column] * scales)[None])[0]

    dates, seen = jnp.arange(periods), prepared.observed["import_inflation"][PRESAMPLE:]
    head, tail = dates[1:] <= seen.argmax(), (dates[1:] >= periods - seen[::-1].argmax()) & walks.live[1:]
    closeness = jnp.where(head | tail, -2 * jnp.abs(gamma[1:] * gamma[:-1]) / variance, -jnp.inf)
    cut = jax.random.categorical(key, closeness)  # between this date and the next
    flipped = jnp.where(dates <= cut, head[cut], tail[cut])
    change = walks.amplitudes(jnp.where(flipped, -2 * gamma, 0.0)) / scales
    return jnp.concatenate(
        [scalars, (amplitudes + change[:, None] * (np.arange(len(structure.walks)) == column)).ravel()]
    )


def _by_its_prior(marginal: Any, coordinate: Array) -> tuple[Array, Array]:
    """A variance, or a parameter whose prior has its own coordinate, and the log of the slope."""
    return marginal.at(coordinate) if isinstance(marginal, WithCoordinate) else (jnp.exp(coordinate), coordinate)


def _scales(name: str, variance: Array, prepared: Prepared) -> Array:
    return prepared.walks.scales(variance, prepared.priors.marginals[f"sigma2_{name}"].mode)
