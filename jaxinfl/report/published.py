"""A run's estimates beside the published figures of its run file."""

from typing import Any

import pandas as pd


def compare(published: dict[str, Any], summary: pd.DataFrame) -> pd.DataFrame:
    """A row of text for each published parameter."""
    rows = [
        {
            "Parameter": name,
            "Published median (68%)": "{q50:.3f} ({q16:.3f} to {q84:.3f})".format(**published[name]),
            "This run's median (68%)": "{q50:.4f} ({q16:.4f} to {q84:.4f})".format(**ours),
            "Inside the published band": "yes"
            if published[name]["q16"] <= ours["q50"] <= published[name]["q84"]
            else "no",
        }
        for name, ours in summary.iterrows()
        if name in published
    ]
    return pd.DataFrame(rows)
