"""The log marginal likelihood, by Laplace's approximation and by bridge sampling."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.modes.climb import ValueAndGradient, climb
from jaxinfl.inference.modes.search import Mode, curvature_at
from jaxinfl.inference.proposal import Proposal
from jaxinfl.priors.bounded import BoundedPrior

BRIDGE_DRAWS = 2000  # from the posterior at most, and as many from the proposal
_FLAT = 0.05  # a curvature this far under the prior's is that of a mode on a bound

_jacobian = jax.jit(jax.value_and_grad(BoundedPrior.log_jacobian, argnums=1))


def laplace(
    function: ValueAndGradient, mode: Mode, prior: BoundedPrior
) -> tuple[dict[str, dict[str, Any]], np.ndarray]:
    """On the parameters' own scale, as in Dynare, unless that mode lies on a bound; and in unbounded coordinates.

    The position of that mode comes with them.
    """

    def own_scale(position: np.ndarray) -> tuple[float, np.ndarray]:
        (value, gradient), (change, slope) = function(position), _jacobian(prior, position)
        return value - float(change), gradient - np.asarray(slope)

    position = climb(own_scale, mode.position).position
    curvatures = np.linalg.eigvalsh(curvature_at(own_scale, position))
    values = {"laplace_unbounded": mode.log_mass}
    if curvatures.min() > _FLAT:
        values = {"laplace": float(function(position)[0] - np.log(curvatures / (2 * np.pi)).sum() / 2)} | values
    return {name: {"value": value, "standard_error": None} for name, value in values.items()}, position


def bridge(
    densities: Callable[[np.ndarray], np.ndarray], positions: np.ndarray, start: Proposal, rng: np.random.Generator
) -> dict[str, float]:
    """From (chain, draw, coordinate) draws. The first half of each chain fits the proposal, and the second is used."""
    chains, half = len(positions), positions.shape[1] // 2
    fitting, count = np.concatenate(positions[:, :half]), min(half, max(4, BRIDGE_DRAWS // chains))
    proposal = start.refitted(fitting, np.full(len(fitting), 1 / len(fitting)))
    drawn = np.concatenate(positions[:, np.linspace(half, 2 * half - 1, count).round().astype(int)])
    ours, theirs = (densities(x) - proposal.log_density(x) for x in (drawn, proposal.draw(rng, len(drawn))[::2]))
    value, error = bridged(
        ours.reshape(chains, count), theirs, lambda x: min(r_hat_and_ess(x[..., None])[1][0], x.size)
    )
    return {"value": value, "standard_error": error}


def bridged(ours: np.ndarray, theirs: np.ndarray, ess: Callable[[np.ndarray], float]) -> tuple[float, float]:
    """Meng and Wong's (1996) log mass, with Frühwirth-Schnatter's (2004) error.

    The arrays have the log density less a proposal's, at (chain, draw) draws of the former and at independent draws of
    the latter. `ess` gives the effective size of a function of the first.
    """
    odds = np.log(theirs.size / ours.size)

    def terms(value: float) -> tuple[np.ndarray, np.ndarray]:
        return expit(theirs - odds - value), expit(value + odds - ours)

    ends = ours[np.isfinite(ours)].min() - 1000, max(ours.max(), theirs.max()) + 1000
    value = brentq(lambda value: terms(value)[0].sum() - terms(value)[1].sum(), *ends)
    first, second = terms(value)
    variance = first.var() / first.mean() ** 2 / first.size + second.var() / second.mean() ** 2 / ess(second)
    return float(value), float(np.sqrt(variance))
