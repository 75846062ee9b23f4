"""An evaluation's sections on the forecasts' paths, and on every series in and out of the sample."""

import numpy as np
import pandas as pd

from jaxinfl.models.findings import Chart, Line, Section, Table
from jaxinfl.studies.evaluation.accuracy import SURVEY

_SCORES = {"bias": "Bias", "mad": "MAD", "rmse": "RMSE", "log_score": "Log score"}
_SCORES |= {"survey_gap": "Gap to the survey", "dm_survey": "Test"}


def path_sections(forecasts: pd.DataFrame, variants: list[str]) -> list[Section]:
    """Figures 1, 3 and 4 of Slobodyan and Wouters (2017), for the first variable."""
    rows = forecasts[forecasts["variable"] == forecasts["variable"].iloc[0]]
    outcome, charts = rows.groupby("date")["outcome"].first().dropna(), []
    surveys = rows[rows["forecaster"] == SURVEY].pivot(index="origin", columns="horizon", values="mean")
    for label in variants:
        own = rows[rows["forecaster"] == label]
        means, outcomes = (own.pivot(index="origin", columns="horizon", values=x) for x in ("mean", "outcome"))
        if means.shape[1] > 1:
            lines = (*_hairs(means, outcome), Line("Outcome", outcome))
            charts.append(
                Chart(f"paths_{label}", f"{label}: the forecast from each origin", "percent", lines=lines, wide=True)
            )
        for name, words, gaps in (("errors", "outcomes", means - outcomes), ("gaps", "survey", means - surveys)):
            if lines := tuple(Line(f"{h} ahead", x.dropna().cumsum(), "other") for h, x in gaps.items() if x.count()):
                title, unit = f"{label}: forecasts less the {words}", "points, cumulated over the origins"
                charts.append(Chart(f"{name}_{label}", title, unit, lines=lines, level=("", 0)))
    text = "A cumulated line rises for as long as the forecasts are too high, or above the survey."
    return [Section("Origin by origin", text, charts)] * bool(charts)


def _hairs(means: pd.DataFrame, outcome: pd.Series) -> list[Line]:
    """Origins that lie far enough apart share a line, with gaps between their paths."""
    steps, lines = pd.RangeIndex(means.columns.max() + 2), []
    paths = means.reindex(columns=steps).T
    paths.loc[0] = outcome.reindex(means.index).to_numpy()
    paths = paths.interpolate(limit_area="inside")
    for i, (_, group) in enumerate(paths.T.groupby(means.index.asi8 % len(steps))):
        dates = pd.PeriodIndex([origin + step for origin in group.index for step in steps])
        label = f"_Forecasts {i + 1}" if i else "Forecasts"
        lines.append(Line(label, pd.Series(group.to_numpy().ravel(), dates), "other", colour=3))
    return lines


def accuracy_section(table: pd.DataFrame) -> Section:
    cells = table.set_index(["sample", "variable", "forecaster"]).query("horizon <= 1")[list(_SCORES)]
    cells = cells.map(lambda x: "" if np.isnan(x) else f"{x:z.2f}").rename(columns=_SCORES)
    tables = [
        Table(f"A period ahead, {sample}", rows.droplevel(0).rename_axis(["Of", "Forecaster"]).reset_index(), 2)
        for sample, rows in cells.groupby("sample", sort=False)
    ]
    text = (
        "Inflation is annualised, and each observed series has its table's unit. In the sample, the parameters are the "
        "whole sample's and the states are each date's own. The gap to the survey is the root mean square of the "
        "difference from it, over that of its error. The test is Diebold and Mariano's statistic: above 2, the survey "
        "is clearly better. A release is scored as a forecast of the later ones. accuracy.csv has every horizon."
    )
    return Section("Every series, and every release", text, tables=tables)
