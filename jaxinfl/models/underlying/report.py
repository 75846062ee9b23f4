"""The `underlying` model's answer in words and pictures."""

from dataclasses import replace

import numpy as np

from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Posterior
from jaxinfl.models.baselines.report import level_charts
from jaxinfl.models.findings import Figure, Findings, Section, probability
from jaxinfl.models.findings.sections import dated, estimate, latest, newest, outlook, year_on_year
from jaxinfl.models.findings.surprises import Errors, fit_section

STATE, OUTLIER = "underlying_inflation", 4.0  # the factor on the noise's variance, whose median names an outlier


def write_findings(posterior: Posterior, future: dict[str, np.ndarray], errors: Errors, target: Aim) -> Findings:
    dates, (date, level) = posterior.dates, posterior.latest(STATE)
    band, title = target.at(date), "Underlying inflation"
    met, above = probability(band.holds(level)), probability(level > band.high)
    whole, *volatilities = level_charts(posterior, STATE, title, target)
    assert whole.bands is not None
    lines = tuple(replace(line, values=line.values.iloc[-40:]) for line in whole.lines)
    recent = replace(whole, name="underlying_recent", bands=whole.bands.iloc[-40:], lines=lines)
    outliers = ", ".join(map(str, dates[np.median(posterior.draws["scale_inflation"], 0) > OUTLIER])) or "none"
    text = (
        "It is what remains of inflation once passing shocks and outliers are taken out. "
        "It moves with any lasting pressure, unlike the long-run trend of the model "
        f"'trend'. Quarters read as outliers: {outliers}."
    )
    return Findings(
        title=f"{title}, {dates[0]} to {dates[-1]}",
        source="The model of Stock and Watson (2016), with Student t outliers",
        answer=[
            *newest(year_on_year(posterior)),
            "{} in {} was {} ({}).".format(title, dated(posterior, STATE), *estimate(level)),
            f"The probability that it was {band.event} is {met}.",
        ],
        figures=[
            latest(posterior, STATE, title),
            Figure(f"Probability that it is {band.event}, {date}", met, f"above {band.high:g}%: {above}"),
        ],
        cautions=[],
        sections=[
            Section(title, text, [recent, *[whole] * (len(dates) > 40), *volatilities]),
            outlook(posterior, posterior.draws["inflation"], future, target),
            fit_section(errors, {"inflation": "Inflation"}, posterior.table["inflation"], "percent, annualised"),
        ],
    )
