"""The report's sections on the surveys, the factors, and the user's other series."""

import numpy as np
import pandas as pd

from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.analysis.market import HAC_LAGS
from jaxinfl.models.anchoring.observations import Series
from jaxinfl.models.anchoring.results import path
from jaxinfl.models.anchoring.sections.outlook import area_name
from jaxinfl.models.findings import Chart, Line, Section, Table, Truth

POOR_PRICING = 0.05  # points of annual inflation
_PANELS = {
    "swap_residuals": "Swaps, less their fit on inflation: percent of the variance in the first principal components",
    "swap_r_squared": "Each swap on inflation and the first two of those components: R-squared, in percent",
    "variances": "Risk-neutral variances: percent of the variance in the first principal components",
}


def _titles(series: list[Series]) -> dict[str, str]:
    """By column. Each names its area, so that its chart is labelled with that area alone."""
    return {name: f"{area_name(survey.area)}: {name}" for name, survey, _ in series}


def survey_sections(run: Estimates, series: list[Series], tables: dict[str, pd.DataFrame]) -> list[Section]:
    if (fit := tables.get("survey_fit")) is None:
        return []
    charts, rows, spreads, titles = [], [], [], _titles(series)
    for name in (name for name in run.structure.series if (fit["series"] == name).any()):
        rounds, unit = path(fit, series=name), "squared points" if name.endswith("_variance") else "percent"
        charts.append(
            Chart(f"fit_{name}", titles[name], unit, rounds, "Model", (Line("Survey", rounds["observed"], "points"),))
        )
        errors = rounds["observed"] - rounds["q50"]
        numbers = rounds["error"].iloc[0], np.sqrt((errors**2).mean()), errors.mean()
        rows.append(
            [name, str(len(rounds)), *(f"{x:z.3f}" for x in numbers), "yes" if name in run.structure.offsets else ""]
        )
        if set(parts := [f"{name}_individual", f"{name}_disagreement"]) <= set(run.table):
            bars = run.table[parts].dropna().set_axis(["Each forecaster's own", "Disagreement"], axis=1)
            spreads.append(Chart(f"uncertainty_{name}", titles[name], "variance, in squared points", bars=bars))
    header = ["Series", "Rounds", "Error of measurement", "Root mean square residual", "Mean residual", "Offset"]
    text = (
        "A survey with an offset may differ from the model by a constant, which the fit includes. Unless it was "
        "given, an error of measurement is the series' standard deviation around a smoothing spline."
    )
    sections = [
        Section("Fit to the surveys", text, charts, [Table("In each series' unit", pd.DataFrame(rows, columns=header))])
    ]
    text = (
        "The variance of the average histogram is the forecasters' own variance plus their disagreement. Each "
        "histogram is smoothed on its own, so the parts need not add up to the series above."
    )
    return sections + [Section("Uncertainty and disagreement", text, spreads)] * bool(spreads)


def histogram_sections(series: list[Series], tables: dict[str, pd.DataFrame]) -> list[Section]:
    if "histograms" not in tables:
        return []
    charts = []
    table = tables["histograms"].set_index("inflation")
    for (name, date), rows in table.reindex(columns=list(dict.fromkeys([*table, "histogram", "smoothed"]))).groupby(
        ["survey", "date"], sort=False
    ):
        labels = {
            "histogram": "Average histogram",
            "smoothed": "Smoothed" if rows["histogram"].any() else "Survey, as a normal",
        }
        lines = tuple(
            Line(x, rows[key], "data" if key == "histogram" else "other")
            for key, x in labels.items()
            if rows[key].any()
        )
        title, unit = f"{_titles(series)[str(name)]}, {date}", "density, by inflation in percent"
        charts.append(Chart(f"histogram_{name}_{date}", title, unit, rows, "Model", lines))
    text = (
        "The model is fitted to each round's mean and variance alone, so the rest of the shape is a test of it. Its "
        "distribution is for the survey's own question, and includes any offset."
    )
    return [Section("Fit to the histograms", text, charts)]


def loadings_section(run: Estimates, tables: dict[str, pd.DataFrame]) -> Section:
    charts = []
    for quantity, title in (("expectation", "expected inflation"), ("variance", "its variance")):
        for area in run.structure.areas:
            rows = path(tables["loadings"], "horizon", area=area, quantity=quantity)
            factors = rows.set_axis(rows.index // 12).groupby("factor")["q50"]
            lines = tuple(
                Line(
                    str(name).replace("_", " ").capitalize(), x, "other", colour=run.structure.factors.index(str(name))
                )
                for name, x in factors
            )
            if lines:
                unit = "effect on the average, by years ahead"
                charts.append(Chart(f"loadings_{quantity}_{area}", f"{area_name(area)}: {title}", unit, lines=lines))
    text = "What one standard deviation of each factor does. Their order and scale are conventions, not findings."
    return Section("Factors", text, charts)


def market_sections(tables: dict[str, pd.DataFrame]) -> list[Section]:
    sections = [_premia(tables)] if "risk_premia" in tables else []
    if (counts := tables.get("factor_counts")) is not None:
        panels = [
            Table(_PANELS[str(name)], rows.set_index("item")[["percent"]].T.map("{:.1f}".format), 0)
            for name, rows in counts.assign(item=counts["item"].astype(str).str.replace("_", " ")).groupby(
                "panel", sort=False
            )
        ]
        text = "Besides one for each area's inflation, the model needs a factor for each component that matters."
        sections.append(Section("How many factors", text, tables=panels))
    if (found := tables.get("regressions")) is not None:
        stars = pd.cut(found["p_value"], [-1, 0.01, 0.05, 0.1, 1], labels=["***", "**", "*", ""]).astype(str)
        cells = np.where(found["slope"] < 0, "(-) ", "(+) ") + (100 * found["r_squared"]).map("{:.0f}".format) + stars
        grid = found.assign(cell=cells).pivot(index="outcome", columns="regressor", values="cell").fillna("")
        text = (
            "Each outcome is regressed on a constant and one series. Stars mark significance at 10%, 5% and 1%, with "
            f"Newey and West's errors of {HAC_LAGS} lags. With series this persistent, they overstate the evidence."
        )
        sections.append(
            Section(
                "Regressions",
                text,
                tables=[Table("The slope's sign, and R-squared in percent", grid.reset_index(names="Outcome"))],
            )
        )
    return sections


def _premia(tables: dict[str, pd.DataFrame]) -> Section:
    charts = []
    for area, rows in tables["risk_premia"].groupby("area", sort=False):
        horizons = rows["horizon"].unique()
        shown = [x for x in horizons if x in (12, 60, 120)] or horizons[:3]
        lines = tuple(Line(f"{x // 12}-year", path(rows, horizon=x)["q50"], "other") for x in shown)
        charts.append(
            Chart(
                f"risk_premia_{area}",
                f"{area_name(str(area))}: risk premium",
                "points a year",
                lines=lines,
                level=("", 0),
                truths=tuple(
                    Truth(f"premium_{x // 12}y_{area}", f"_Truth, {x // 12}-year" if i else "Truth")
                    for i, x in enumerate(shown)
                ),
            )
        )
    text = "The swap rate less expected inflation. It also holds any premium for illiquidity."
    if "risk_neutral" in tables:
        poor = (tables["risk_neutral"]["pricing_error"] > POOR_PRICING).mean()
        text += f" In {poor:.0%} of the risk-neutral fits, a quote is missed by over {POOR_PRICING} points a year."
    return Section("Inflation risk premia", text, charts)
