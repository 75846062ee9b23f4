"""The truth behind simulated data, beside the estimates."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import Chart, Line, Section, Table, Truth, bands


def truth_of(schema: TableSpec, table: pd.DataFrame) -> pd.DataFrame:
    """By date and name. It is empty unless the table still has the values of a simulated set."""
    said = {entry["description"] for entry in table.attrs["sources"]}
    for recipe in schema.sets.values():
        if recipe.truth and any("simulated" in text for text in said):
            built = {name: x.values for name, x in recipe.simulated().items() if name in table}
            gaps = (table[list(built)] - pd.DataFrame(built).reindex(table.index)).abs()
            if built and np.nan_to_num(gaps.to_numpy()).max() < 1e-3 and gaps.count().all():
                return recipe.truth().reindex(table.index)
    return pd.DataFrame()


def with_truth(chart: Chart, truth: pd.DataFrame) -> Chart:
    dated = chart.bands is not None and isinstance(chart.bands.index, pd.PeriodIndex)
    asked = [Truth(chart.name)] * dated if chart.truths is None else chart.truths
    first = min((x.index[0] for x in (chart.bands, *(x.values for x in chart.lines)) if x is not None), default=None)
    return replace(chart, lines=(*chart.lines, *truth_lines(asked, truth, first)))


def truth_lines(asked: Iterable[Truth], truth: pd.DataFrame, first: pd.Period | None) -> list[Line]:
    return [Line(x.label, x.factor * truth.loc[first:, x.name].dropna(), "truth") for x in asked if x.name in truth]


def truth_sections(posterior: Posterior, truth: pd.DataFrame) -> list[Section]:
    rows = []
    for name in (name for name in truth if name in posterior.draws and posterior.draws[name].ndim == 2):
        found, true = bands(posterior.draws[name], posterior.dates), truth.loc[posterior.dates, name]
        inside = (true.between(found[low], found[high]).mean() for low, high in (("q16", "q84"), ("q05", "q95")))
        rows.append([name, f"{np.sqrt(((found['q50'] - true) ** 2).mean()):.2f}", *map("{:.0%}".format, inside)])
    cells = pd.DataFrame(rows, columns=["State", "Root mean square error", "In the 68% band", "In the 90% band"])
    text = (
        "These data are simulated, so the charts also draw the truth. The economy follows the equations of the model "
        "'trend', and any other model only approximates it. Errors last for years, so even a right model's shares "
        "stray far from 68% and 90% in one history."
    )
    return [
        Section("Against the truth", text, tables=[Table("The median's error, and the share of dates", cells)])
    ] * bool(rows)
