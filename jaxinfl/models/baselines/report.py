"""A baseline's answer in words and pictures."""

import numpy as np

from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, bands
from jaxinfl.models.findings.sections import estimate, marked, outlook, state_bands, year_on_year
from jaxinfl.models.findings.surprises import Errors, fit_section

_VOLATILITIES = {"h_epsilon": "Volatility of the trend's steps", "h_eta": "Volatility of passing shocks"}


def write_findings(posterior: Posterior, future: dict[str, np.ndarray], errors: Errors, target: Aim) -> Findings:
    draws, dates, ucsv = posterior.draws, posterior.dates, "trend_inflation" in posterior.draws
    ahead = estimate(future["inflation_yoy"][:, 3])
    answer = ["The forecast of inflation in the year to {} is {} ({}).".format(dates[-1] + 4, *ahead)]
    figures = [Figure(f"Forecast of inflation in the year to {dates[-1] + 4}", *ahead)]
    fit = fit_section(errors, {"inflation": "Inflation"}, posterior.table["inflation"], "percent, annualised")
    sections = [outlook(posterior, draws["inflation"], future, target), fit]
    if ucsv:
        trend = estimate(draws["trend_inflation"][:, -1])
        answer.insert(0, "Trend inflation in {} was {} ({}).".format(dates[-1], *trend))
        figures.insert(0, Figure(f"Trend inflation, {dates[-1]}", *trend))
        sections.insert(0, _trend(posterior))
    return Findings(
        title=f"Inflation by {'a trend and noise' if ucsv else 'a random walk'}, {dates[0]} to {dates[-1]}",
        source=f"{'The model of Stock and Watson (2007)' if ucsv else 'The no-change forecast'}, as a baseline",
        answer=answer,
        figures=figures,
        cautions=[],
        sections=sections,
    )


def _trend(posterior: Posterior) -> Section:
    text = "The trend is a random walk, and inflation is the trend plus noise. The volatilities of both drift."
    return Section("The trend", text, level_charts(posterior, "trend_inflation", "Trend inflation"))


def level_charts(posterior: Posterior, name: str, title: str, target: Aim | None = None) -> list[Chart]:
    path, data = state_bands(posterior, name), (Line("Inflation, year on year", year_on_year(posterior)),)
    charts = [Chart(name, title, "percent", path, f"{title}, median", data, target=target, wide=True)]
    for walk, words in _VOLATILITIES.items():
        sizes = marked(bands(np.exp(posterior.draws[walk] / 2), posterior.dates), posterior, walk)
        charts.append(Chart(walk, words, "percentage points", sizes))
    return charts
