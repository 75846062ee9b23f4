"""What is kept of each draw: the parameters, the states, and the series made from them."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp

from jaxinfl.inference.chains.sampler import Draw
from jaxinfl.models.trend.equations import Components, model_forecasts
from jaxinfl.models.trend.prepared import Params, Prepared
from jaxinfl.models.trend.structure import CONTRIBUTIONS, GAPS, PRESAMPLE, SLOPES, TRENDS


def record(params: Params, x: Components, prepared: Prepared) -> Draw:
    structure = prepared.structure
    states = {TRENDS[name]: x.trend[name] for name in structure.series} | {
        GAPS[name]: x.gap[name] for name in structure.series
    }
    states |= {f"forecast_{name}": f for name, f in model_forecasts(params, x, prepared).items()}
    draw = params | {name: path[PRESAMPLE:] for name, path in states.items()}
    draw |= {f"volatility_{name}": jnp.exp(params[path] / 2) for name, path in structure.volatilities.items()}
    seen = {name: prepared.observed[name][PRESAMPLE:] for name in structure.autoregressions}
    return draw | contributions(draw, seen)


def contributions(draw: Draw, seen: Mapping[str, Any]) -> Draw:
    """Unrolling (5): a driver's builds up, and fades, at the rate rho. It gains nothing where it is not `seen`."""
    impulses = jnp.stack([draw[SLOPES[name]] * draw[GAPS[name]] * seen[name] for name in seen], 1)
    rho = jnp.broadcast_to(draw["rho"], impulses.shape[:1])
    _, parts = jax.lax.scan(lambda part, now: (now[0] * part + now[1],) * 2, impulses[0] * 0, (rho, impulses))
    named = {CONTRIBUTIONS[name]: part for name, part in zip(seen, parts.T, strict=True)}
    return named | {"contribution_other": draw[GAPS["inflation"]] - parts.sum(1)}
