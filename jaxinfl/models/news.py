"""Why an estimate moved between two sets of data, at the earlier run's parameters (Banbura and Modugno 2014)."""

import numpy as np
import pandas as pd

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.abilities import News
from jaxinfl.models.base import Implementation, Posterior

DRAWS = 200
EXPECTED, REVISIONS, INTERACTION = "Expected drift", "Data revisions", "Interaction"


def impacts(
    model: Implementation, earlier: Posterior, table: pd.DataFrame, then: pd.Period, now: pd.Period
) -> pd.Series:
    """From underlying inflation in `then` on the earlier table to that in `now` on this one, as means over draws.

    A series' news is its new cells less what was expected of them after the revisions. Its impact is the estimate
    with that news, less the estimate had every new cell come out as expected. Where the model is linear in the data,
    the impacts leave no interaction.

    A cell that the new table lacks is withdrawn last, as a revision. It may have stood in for one that is now new, and
    would otherwise count twice: once as lost, and once as news.
    """
    assert isinstance(model, News)
    function, params, prepared = model.smoothing(earlier, table, DRAWS)
    cells, dates = model.cells(table), model.dates(table)
    final, before = cells.to_numpy(float), model.cells(earlier.table).reindex_like(cells).to_numpy(float)
    after = np.where(np.isnan(final), before, final)
    new, at = np.isnan(before) & ~np.isnan(after), dates.get_loc(now)

    def smoothed(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        paths, fitted = over_draws(function, (params, np.broadcast_to(y, (DRAWS, *after.shape))), prepared)
        return paths.mean(0), fitted

    old, (revised, fitted) = smoothed(before)[0], smoothed(np.where(new, np.nan, after))
    unsurprising = np.where(new, fitted, after)
    base, parts = smoothed(unsurprising)[0][at], {EXPECTED: old[at] - old[dates.get_loc(then)]}
    end = smoothed(final)[0][at]
    withdrawal = 0.0 if np.array_equal(after, final, equal_nan=True) else end - smoothed(after)[0][at]
    parts[REVISIONS] = revised[at] - old[at] + withdrawal
    for i in np.flatnonzero(new.any(0)):
        own = np.arange(after.shape[1]) == i
        parts[f"News: {cells.columns[i]}"] = smoothed(np.where(own, after, unsurprising))[0][at] - base
    rest = end - old[dates.get_loc(then)] - sum(parts.values())
    return pd.Series(parts | ({INTERACTION: rest} if not abs(rest) < 1e-7 else {}))
