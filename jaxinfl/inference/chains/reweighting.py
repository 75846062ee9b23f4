"""An earlier run's draws made into this one's: weighted by the new data, resampled, and moved (Chopin 2002).

Each chain's draws stay apart and in order, so R-hat and ESS mean what they mean in any run.
"""

import logging
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from jaxinfl._runtime import on_all_cores, usable_cores
from jaxinfl.inference import weights
from jaxinfl.inference.chains.blocks import Compiled, flattened, unpack
from jaxinfl.inference.chains.inefficiency import LagSums, inefficiency_factors
from jaxinfl.inference.chains.plan import Chains, Plan
from jaxinfl.inference.density import BoundedDensity
from jaxinfl.inference.diagnostics import MAX_PARETO_K, is_converged, r_hat_and_ess
from jaxinfl.inference.functions import Densities

DRAWS = 1600  # at most, of all chains
MOST_MOVES = 4  # of every draw. More would cost as much as new chains
MOST_IN_A_ROW = 3  # since only a search can find a mode that has risen elsewhere
LEAST_SHARE = 0.1  # the weights' effective size, over their number

log = logging.getLogger("jaxinfl")


def reweighted(
    target: BoundedDensity, prepared: Any, compiled: Compiled, plan: Plan, placed: Callable = lambda x: x
) -> Chains | None:
    """None if new chains must run. `placed` takes (draw, coordinate) positions to the sampler's coordinates."""
    earlier, tuned, started = plan.earlier, compiled.restored(plan.start), perf_counter()
    if not (earlier and tuned) or plan.vectorised or plan.draws or plan.warmup is not None:
        return None
    if (in_a_row := earlier.diagnostics.get("reweighted", {}).get("in_a_row", 0) + 1) > MOST_IN_A_ROW:
        return None
    rng = np.random.default_rng([plan.seed, in_a_row])
    positions = target.prior(prepared).positions(earlier.draws, rng)
    log_ratios = Densities(target, prepared)(positions) - Densities(target, earlier.prepared)(positions)
    if not np.isfinite(log_ratios).any(1).all() or not (log_ratios < np.inf).all():
        return None
    ratios, pareto_k = np.exp(log_ratios - log_ratios.max()), weights.pareto_k(log_ratios)
    share = float(ratios.mean() ** 2 / np.mean(ratios**2))
    if share < LEAST_SHARE or (pareto_k > MAX_PARETO_K and share < 0.999):  # weights that are all alike have no tail
        log.info("The new data move the posterior too far to reweight it (Pareto k %.2f), so chains run.", pareto_k)
        return None

    count = min(positions.shape[1], DRAWS // plan.chains)
    chosen = placed(
        np.vstack([x[weights.resampled(rng, own, count)] for x, own in zip(positions, log_ratios, strict=True)])
    )
    states, divergences = [tuned[i // count]._replace(position=x) for i, x in enumerate(chosen)], 0
    for move in range(MOST_MOVES):
        states, rows, stats = _moved(compiled, states, MOST_MOVES * in_a_row + move, plan.chains)
        divergences += int(np.sum(stats.get("diverging", 0)))
        r_hat, ess = r_hat_and_ess(rows)
        if is_converged(r_hat.max(), ess.min()):
            break
    else:
        log.info("The reweighted draws have not converged (R-hat %.3f), so chains run.", r_hat.max())
        return None
    factors = inefficiency_factors(on_all_cores(LagSums.empty(compiled.width).add, rows))
    details = {"in_a_row": in_a_row, "pareto_k": round(pareto_k, 2), "share": round(share, 3), "moves": move + 1}
    draws, r_hats, sizes, inefficiency = (unpack(x, compiled.shapes) for x in (rows, r_hat, ess, factors))
    spent, ends = {"sampling": perf_counter() - started}, flattened(states[count - 1 :: count])
    rest = divergences, spent, usable_cores(), {"reweighted": details}
    return Chains(draws, stats, r_hats, sizes, inefficiency, 0, count, 1, *rest, ends=ends)


def _moved(compiled: Compiled, states: list[Any], iteration: int, chains: int) -> tuple[list, np.ndarray, dict]:
    """Each by one iteration of its own. The rows and the statistics are (chain, draw, ...)."""

    def one(i: int) -> tuple:
        state, block = compiled.advance(i, states[i], iteration, 1, False)
        return state, block.rows[0].copy(), {name: x[0] for name, x in block.stats.items()}

    ends, rows, stats = zip(*on_all_cores(one, range(len(states))), strict=True)
    by_name = {name: np.reshape([each[name] for each in stats], (chains, -1)) for name in stats[0]}
    return list(ends), np.reshape(rows, (chains, -1, compiled.width)), by_name
