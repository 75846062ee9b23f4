"""The equations run forwards: impulse responses, half-lives, forecasts and simulated data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import QUANTILES, bands
from jaxinfl.models.findings.sections import with_year_on_year
from jaxinfl.models.persistence.equations import advance, last_state, observables, reported, state_names
from jaxinfl.models.persistence.prepared import Params, Prepared
from jaxinfl.models.persistence.structure import Structure

RESPONSE_QUARTERS, LONGEST_HALF_LIFE = 40, 200  # quarters

# The shocks of Table 4. The last is permanent, and has no half-life.
SHOCKS = {"cost_push": "eps1", "perceived_target": "eta2", "output_gap": "eps3", "target": "eta1"}

STARTS = ("target", "perceived_target", "output_gap", "potential_output", "potential_growth", "natural_rate_other")
EARLY_SAMPLE = 20  # quarters whose means a simulation starts from


def impulse_responses(
    params: Mapping[str, np.ndarray], shock: str, structure: Structure, horizon: int
) -> dict[str, np.ndarray]:
    """(draw, quarter) responses to a unit shock in quarter 0."""
    zero = np.zeros_like(params["delta"])
    state, steps = dict.fromkeys(state_names(structure), zero), []
    for quarter in range(horizon + 1):
        state = advance(
            params, state, {name: zero + (name == shock and quarter == 0) for name in structure.shocks}, structure
        )
        steps.append(shown(params, state, structure))
    return {name: np.stack([step[name] for step in steps], -1) for name in steps[0] if name != "output"}


def half_lives(response: np.ndarray) -> np.ndarray:
    """How many quarters each (draw, quarter) response exceeds half of its first value that is not zero."""
    first = np.take_along_axis(response, (response != 0).argmax(-1)[..., None], -1)
    return (response * np.sign(first) > np.abs(first) / 2).sum(-1)


def responses_and_half_lives(posterior: Posterior, structure: Structure) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Bands by shock, variable and horizon; and of the half-lives, by shock."""
    params = {name: posterior.draws[name] for name in structure.parameters}
    horizons = pd.RangeIndex(RESPONSE_QUARTERS + 1)
    responses: dict[tuple[str, str], pd.DataFrame] = {}
    lives = {}
    for shock, symbol in SHOCKS.items():
        if symbol in structure.shocks:
            paths = impulse_responses(params, symbol, structure, LONGEST_HALF_LIFE - 1)
            responses |= {(shock, name): bands(x[:, : len(horizons)], horizons) for name, x in paths.items()}
            if shock != "target":
                counts = half_lives(paths["inflation"])
                lives[shock] = [counts.mean(), *np.quantile(counts, list(QUANTILES.values()), method="inverted_cdf")]
    table = pd.DataFrame.from_dict(lives, orient="index", columns=["mean", *QUANTILES]).rename_axis("shock")
    return pd.concat(responses, names=["shock", "variable", "horizon"]), table


def forecast(
    posterior: Posterior, structure: Structure, horizon: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """One future for each draw."""
    draws, state, steps = posterior.draws, last_state(posterior.draws, structure), []
    for _ in range(horizon):
        state = advance(
            draws,
            state,
            {name: rng.normal(0, np.sqrt(draws[f"sigma2_{name}"])) for name in structure.shocks},
            structure,
        )
        steps.append(shown(draws, state, structure))
    paths = {name: np.stack([step[name] for step in steps], 1) for name in steps[0]}
    return with_year_on_year(paths, inflation_of(posterior))


def inflation_of(posterior: Posterior) -> np.ndarray:
    """Draws of inflation, which differ only where it is missing."""
    return posterior.draws["perceived_target"] + posterior.draws["inflation_gap"]


def shown(params: Mapping[str, Any], state: dict[str, Any], structure: Structure) -> dict[str, Any]:
    states = reported(params, state, structure)
    return observables(state, structure) | {
        name: states[name] for name in ("target", "perceived_target", "output_gap") if name in states
    }


@jax.jit
def simulate(
    key: PRNGKeyArray, params: Params, prepared: Prepared, start: Mapping[str, Any]
) -> tuple[Prepared, Params]:
    """New cells and the states. Unless `start` says otherwise, the economy is at rest as the presample ends."""
    structure, early = prepared.structure, jnp.vstack([prepared.presample, prepared.y])[:EARLY_SAMPLE]
    means = jnp.nanmean(early, 0)
    lags = jnp.where(jnp.isnan(prepared.presample), means, prepared.presample)[::-1]
    target = start.get("target", means[0])
    first = {"target": target, "perceived": start.get("perceived_target", target)}
    first |= {f"inflation_{lag}": lags[lag, 0] for lag in range(structure.lags)}
    if structure.multivariate:
        gap = start.get("output_gap", 0.0)
        growth = start.get("potential_growth", 4 * jnp.nanmean(jnp.diff(early[:, 2]))) / 4
        first |= {
            "gap": gap,
            "gap_1": gap,
            "potential": start.get("potential_output", lags[0, 2] - gap),
            "growth": growth,
        }
        first |= {"rate": lags[0, 1], "tau": start.get("natural_rate_other", 0.0)}

    def quarter(old: Params, noise: Array) -> tuple[Params, Params]:
        shocks = {name: jnp.sqrt(params[f"sigma2_{name}"]) * x for name, x in zip(structure.shocks, noise, strict=True)}
        return (advance(params, old, shocks, structure),) * 2

    noise = jax.random.normal(key, (len(prepared.y), len(structure.shocks)))
    paths = jax.lax.scan(quarter, jax.tree.map(jnp.float64, first), noise)[1]
    y = jnp.column_stack(list(observables(paths, structure).values()))
    return replace(prepared, y=jnp.where(jnp.isnan(prepared.y), jnp.nan, y)), reported(params, paths, structure)
