"""Published log marginal likelihoods, judged by their differences between runs.

A level moves with every revision of the data. A difference on the same observations is a log Bayes factor.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from jaxinfl.models.findings import Table
from jaxinfl.report.published import AGREES, DIFFERS, UNJUDGED, verdict_cells

TOLERANCE = 3.0  # log points: a factor of 20 in the odds
RULE = (
    "Levels move with how the data are built, so they are not judged. Among converged runs that score the same "
    "observations, each is set against the one that the paper ranks first. That difference agrees if it is within "
    f"{TOLERANCE:g} log points of the paper's, plus two Monte Carlo standard errors. It is not judged if those come to "
    f"more than {TOLERANCE:g} points themselves. The prior alone passes if a difference of zero would."
)
COLUMNS = {"series": "Int64", "reference": object}
COLUMNS |= dict.fromkeys(["published_difference", "difference", "difference_error"], float)


def differences(levels: pd.DataFrame) -> pd.DataFrame:
    """`levels` has the `run`, `series`, `published`, `ours` and `error` of two or more with the same observations.

    The reference follows from the published figures alone, so it cannot be picked to suit ours.
    """
    best = levels.loc[levels["published"].idxmax()]
    theirs, ours = (levels[name] - best[name] for name in ("published", "ours"))
    others = levels.index != best.name
    error = np.hypot(levels["error"], best["error"]).where(others)
    verdict = np.where((ours - theirs).abs() <= TOLERANCE + 2 * error, AGREES, DIFFERS)
    return pd.DataFrame(dict(zip(COLUMNS, (best["series"], best["run"], theirs, ours, error), strict=True))).assign(
        verdict=np.where(2 * error <= TOLERANCE, verdict, UNJUDGED),
        prior_passes=(theirs.abs() <= TOLERANCE + 2 * error).astype("boolean").where(others),
    )


def ranking(group: pd.DataFrame) -> str:
    pairs = list(combinations(group.itertuples(), 2))
    swapped = [abs(a.published - b.published) for a, b in pairs if (a.published - b.published) * (a.ours - b.ours) < 0]
    opening = f"On {group['series'].iloc[0]} series, the ranking of {len(group)} runs by marginal likelihood is"
    if not swapped:
        return f"{opening} the paper's."
    return (
        f"{opening} not the paper's. Pairs in the other order: {len(swapped)} of {len(pairs)}, which the paper has up "
        f"to {max(swapped):.1f} log points apart."
    )


def as_table(group: pd.DataFrame, caption: str = "") -> Table:
    rows = [
        {
            "Run file": row.run,
            "Rank": f"{rank}",
            "Our rank": f"{(group['ours'] > row.ours).sum() + 1}",
            "Level": f"{row.ours:.1f}",
            "Gap in level": f"{row.ours - row.published:+z.1f}",
            "Published": f"{row.published_difference:z.1f}",
            "Ours (error)": f"{row.difference:z.1f}"
            + (f" ({row.difference_error:.1f})" if np.isfinite(row.difference_error) else ""),
            **verdict_cells(row),
        }
        for rank, row in enumerate(group.sort_values("published", ascending=False, kind="stable").itertuples(), 1)
    ]
    series, reference = group[["series", "reference"]].iloc[0]
    return Table(f"{caption or f'On {series} series'}: differences from {reference}", pd.DataFrame(rows))
