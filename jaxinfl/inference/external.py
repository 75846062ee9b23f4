"""Draws that another program made, judged and recorded like our own."""

from math import ceil
from time import perf_counter
from typing import Any

import numpy as np

from jaxinfl.errors import InputError
from jaxinfl.inference import evidence
from jaxinfl.inference.chains.driver import capacity, running
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.density import Density
from jaxinfl.inference.functions import Densities, Recorder
from jaxinfl.inference.proposal import Proposal

LEAST_DRAWS = 8


def checked(positions: Any, size: int) -> np.ndarray:
    try:
        array = np.asarray(positions, float)
    except (TypeError, ValueError):
        raise InputError("The draws are not one array. For draws by name, map target.unconstrain over them.") from None
    if array.ndim != 3 or array.shape[2] != size or not len(array):
        raise InputError(
            f"The draws have the shape {array.shape}. Give (chains, draws, {size}); one chain is draws[None]."
        )
    if array.shape[1] < LEAST_DRAWS:
        raise InputError(
            f"Each chain has {array.shape[1]} draws. Give at least {LEAST_DRAWS}, as (chains, draws, {size})."
        )
    if not np.isfinite(array).all():
        raise InputError("Some draws are not finite. Check the sampler.")
    return array


def recorded(density: Density, prepared: Any, positions: np.ndarray, seed: int) -> Chains:
    """If the draws would not fit in memory with their states, they are thinned."""
    rng, started, (count, length) = np.random.default_rng(seed), perf_counter(), positions.shape[:2]
    with running(False):
        densities, recorder = Densities(density, prepared), Recorder(density, prepared)
        compiled, thin = perf_counter(), ceil(length / capacity(recorder.width, Plan(count, vectorised=True)))
        positions = positions[:, thin - 1 :: thin]
        for chain, draw in np.argwhere(~np.isfinite(densities(positions))):
            raise InputError(
                f"The density is zero at draw {(draw + 1) * thin} of chain {chain + 1}. Give positions of this target, "
                "and not the parameters themselves."
            )
        chains = recorder.chains(positions, rng)
        details: dict[str, Any] = {"divergences": None} | ({"quasi": True} if density.is_quasi else {})
        if density.has_evidence:
            flat = np.concatenate(positions)
            start = Proposal(np.ones(1), flat.mean(0)[None], np.diag(flat.var(0) + 1e-6)[None])
            details["log_marginal_likelihood"] = {"bridge": evidence.bridge(densities, positions, start, rng)}
    spent = {"compile": compiled - started, "sampling": perf_counter() - compiled}
    return chains.after(**spent)._replace(iterations=length, thin=thin, details=details)
