"""Impulse responses as one chart of small panels."""

from collections.abc import Sequence

import pandas as pd

from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.general import General
from jaxinfl.models.findings import Chart, Line

MOST_VARIABLES, MOST_SHOCKS = 12, 10  # unless they are named


def response_grid(
    model: General, structure: Form, table: pd.DataFrame, variables: Sequence[str], shocks: Sequence[str]
) -> Chart:
    """`table` is indexed by shock, variable and horizon, and has bands or a `value`. A shock has a column."""
    paths, panels = dict(list(table.groupby(["shock", "variable"], sort=False))), []
    largest = table.abs().max(axis=None)
    for name, shock in ((name, shock) for name in variables for shock in shocks):
        own = paths[shock, name].droplevel(["shock", "variable"])
        own = own.where(own.abs() > 1e-12 * largest, 0.0)  # or an axis would magnify rounding errors
        drawn: dict = {"lines": (Line("Response", own["value"], "estimate"),)} if "value" in own else {"bands": own}
        title = f"{model.words(name)}\nto {model.shock_words(shock)}"
        panels.append(
            Chart(
                f"{name} to {shock}", title, "", level=("", 0), limits=None if own.any(axis=None) else (-1, 1), **drawn
            )
        )
    unit = (
        f"deviations from the steady state, by period after a shock of one standard deviation; {model.unit(structure)}"
    )
    columns = len(shocks) if len(shocks) > 1 else min(len(variables), 4)
    return Chart("responses", "Impulse responses", unit, wide=True, panels=tuple(panels), columns=columns)
