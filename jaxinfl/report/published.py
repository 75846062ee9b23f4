"""A run's estimates beside the published figures of its run file."""

from typing import Any

import pandas as pd


def compare(published: dict[str, Any], summary: pd.DataFrame) -> pd.DataFrame:
    """A row of text for each published parameter."""
    rows = []
    for name, ours in summary.iterrows():
        if theirs := published.get(name):
            label, keys = (
                ("mean (90%)", ("mean", "q05", "q95")) if "mean" in theirs else ("median (68%)", ("q50", "q16", "q84"))
            )
            centre, low, high = keys
            rows.append(
                {
                    "Parameter": name,
                    f"Published {label}": "{:g} ({:g} to {:g})".format(*(theirs[key] for key in keys)),
                    f"This run's {label}": "{:#.3g} ({:#.3g} to {:#.3g})".format(*(ours[key] for key in keys)),
                    "Inside the published band": "yes" if theirs[low] <= ours[centre] <= theirs[high] else "no",
                }
            )
    return pd.DataFrame(rows).fillna("")
