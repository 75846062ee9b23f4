"""Power-scaling: how far each estimate moves if the priors, or the likelihood, count for a little more.

This is the diagnostic of Kallioinen, Paananen, Bürkner and Vehtari (2024), in the limit of a small change in the power.
"""

from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.models.findings import Section, Table
from jaxinfl.priors.families import is_fixed, scipy_distribution

THRESHOLD = 0.05  # that a sensitivity must pass to count
ABOVE_NOISE = 2.5, 3.5  # and its multiple of the Monte Carlo noise: for a whole density, and for one of many priors
DRAWS, MISMATCHES, MOST_ROWS = 2000, 8, 20
_MOVERS = {(False, False): "neither", (False, True): "likelihood", (True, False): "priors", (True, True): "both"}


def power_sensitivity(draws: np.ndarray, log_densities: np.ndarray) -> np.ndarray:
    """For each column of those: the cumulative Jensen-Shannon distance that the draws move as its power doubles."""
    order = np.argsort(draws)
    widths, below = np.diff(draws[order]), np.arange(1, len(draws)) / len(draws)
    moves = (log_densities[order] - log_densities.mean(0)).cumsum(0)[:-1] / len(draws)  # of the distribution function
    sides = [(widths / share) @ moves**2 / (widths @ share) for share in (below, 1 - below)]
    return np.sqrt(np.log(2) / 8 * np.maximum(*sides))


def sensitivity(model: Implementation, posterior: Posterior) -> pd.DataFrame:
    """A row for each state at its last date with data, and each parameter."""
    from jaxinfl.inference.programs import Of, over_draws
    from jaxinfl.models.draws import evenly
    from jaxinfl.models.parameters import names_of

    outline, count = model.outline(posterior.table), min(len(next(iter(posterior.draws.values()))), DRAWS)
    draws = evenly(posterior, posterior.draws, count)
    priors = {
        name: np.nan_to_num(scipy_distribution(prior).logpdf(draws[name]), neginf=-700, posinf=700)
        for name, prior in outline.priors.items()
        if name in outline.parameters and not is_fixed(prior)
    }
    params = {name: draws[name] for name in names_of(model, posterior.table)}
    likelihood = over_draws(Of(_log_likelihood, model), (params,), model.from_table(posterior.table))
    wholes = np.column_stack([sum(priors.values(), np.zeros(count)), likelihood])
    # Set against other draws than their own, the log densities show what Monte Carlo error alone gives.
    mismatched = [np.roll(wholes, (i + 1) * count // (MISMATCHES + 1), 0) for i in range(MISMATCHES)]
    columns = np.column_stack([wholes, *mismatched, *priors.values()])

    shares = np.array([x.std() for x in priors.values()]) / (wholes[:, 0].std() or 1)  # of the whole prior's noise

    dates = {name: posterior.latest(name)[0] for name in outline.states}
    values = {(name, str(date)): draws[name][:, posterior.dates.get_loc(date)] for name, date in dates.items()}
    rows = []
    for (name, date), x in (values | {(name, ""): draws[name] for name in outline.parameters}).items():
        if np.ptp(x) > 1e-9 * np.abs(x).max():
            found, noise, each = np.split(power_sensitivity(x, columns), [2, 2 + 2 * MISMATCHES])
            noise = np.sqrt((noise.reshape(-1, 2) ** 2).mean(0))
            whole = found > np.maximum(THRESHOLD, ABOVE_NOISE[0] * noise)
            each = each * (each > np.maximum(THRESHOLD, ABOVE_NOISE[1] * noise[0] * shares))
            leading = ", ".join(list(priors)[i] for i in np.argsort(-each)[:3] if each[i])
            shift = np.log(2) * np.cov(x, wholes[:, 0])[0, 1]
            rows.append(
                (name, date, _MOVERS[bool(whole[0] or leading), bool(whole[1])], leading, *found, *noise, shift)
            )
    names = "quantity date moved_by leading_priors prior likelihood prior_noise likelihood_noise shift"
    return pd.DataFrame(rows, columns=names.split())


def _log_likelihood(model: Implementation, params: dict[str, Any], prepared: Any) -> Any:
    return model.log_likelihood(params, prepared)


def sensitivity_section(table: pd.DataFrame, watched: list[str]) -> Section:
    """It shows the `watched` states, and then what is most sensitive."""
    moved, is_state = table["moved_by"].isin(["priors", "both"]), table["date"] != ""
    table = table.assign(name=table["quantity"] + table["date"].where(~is_state, " in " + table["date"]))
    states = table[moved & is_state].nlargest(4, "prior")["name"]
    text = (
        f"Giving the priors more weight would visibly move {(moved & ~is_state).sum()} of the {(~is_state).sum()} "
        f"parameters and {(moved & is_state).sum()} of the {is_state.sum()} states at their last dates"
        + f", most of all {', '.join(states)}"
        * bool(len(states))
    )
    first = table["quantity"].isin(watched) & is_state
    rows = [
        [
            x.name,
            x.moved_by,
            x.leading_priors,
            f"{x.prior:.2f} ({x.prior_noise:.2f})",
            f"{x.likelihood:.2f} ({x.likelihood_noise:.2f})",
            f"{x.shift:+z.2g}",
        ]
        for x in pd.concat([table[first], table[moved & ~first].nlargest(MOST_ROWS, "prior")]).itertuples()
    ]
    cells = pd.DataFrame(rows, columns=["Of", "Moved by", "Leading priors", "Priors", "Likelihood", "Shift"])
    caption = (
        "Power-scaling: how far the posterior moves if the weight of the priors, or of the likelihood, doubles. "
        f"It counts if it is over {THRESHOLD} and clear of the Monte Carlo noise in brackets. The shift is the "
        "mean's, for the priors. A prior that is centred elsewhere can matter more: see jaxinfl sweep"
    )
    return Section("Sensitivity to the priors", f"{text}.", tables=[Table(caption, cells, words=3)])
