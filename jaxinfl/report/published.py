"""A run's estimates beside the published figures of its run file, with a verdict on each."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.models.brief import Table

AGREES, OVERLAPS, DIFFERS, UNJUDGED = VERDICTS = ("agrees", "overlaps", "differs", "not converged")
_KINDS = {"median, 68%": ("q50", "q16", "q84"), "mean, 90%": ("mean", "q05", "q95")}
_COLUMNS = ["figure", "statistic", "published", "published_low", "published_high", "ours", "low", "high", "verdict"]


def verdicts(published: Mapping[str, Any], ours: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """`ours` has the mean and the quantiles of each figure.

    A figure agrees if our centre is inside the published band, and overlaps if only the two bands meet. A published
    number with no band is set against our 90% interval. Either is widened by half of its last printed digit.
    """
    rows = []
    for name, theirs in ((name, theirs) for name, theirs in published.items() if name != "source"):
        kind = "median, 68%" if "q50" in theirs else "mean, 90%"
        centre, low, high = (float(ours.loc[name, key]) for key in _KINDS[kind])
        value, least, most = (theirs.get(key, theirs.get("value")) for key in _KINDS[kind])
        slack = 10.0 ** min(int(Decimal(str(x)).as_tuple().exponent) for x in theirs.values()) / 2
        meet = low <= most + slack and least - slack <= high
        inside = meet if "value" in theirs else least - slack <= centre <= most + slack
        verdict = UNJUDGED if not converged else AGREES if inside else OVERLAPS if meet else DIFFERS
        band = (np.nan, np.nan) if "value" in theirs else (least, most)
        rows.append([name, kind, value, *band, centre, low, high, verdict])
    return pd.DataFrame(rows, columns=_COLUMNS)


def as_table(caption: str, judged: pd.DataFrame) -> Table:
    def ours(x: float) -> str:
        return f"{x:.1f}" if abs(x) >= 100 else f"{x:#.3g}"

    rows = [
        {
            "Figure": row.figure,
            "Statistic": row.statistic,
            "Published": f"{row.published:g}"
            + ("" if np.isnan(row.published_low) else f" ({row.published_low:g} to {row.published_high:g})"),
            "Ours": f"{ours(row.ours)} ({ours(row.low)} to {ours(row.high)})",
            "Verdict": row.verdict,
        }
        for row in judged.itertuples()
    ]
    return Table(caption, pd.DataFrame(rows), words=2)
