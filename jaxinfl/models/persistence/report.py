"""The `persistence` model's answer in words and pictures."""

import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table, probability
from jaxinfl.models.findings.sections import (
    FAN_QUARTERS,
    dated,
    early_ends,
    estimate,
    latest,
    outlook,
    state_bands,
    year_on_year,
)
from jaxinfl.models.findings.surprises import DRAWS, Errors, fit_section, outlier_cautions
from jaxinfl.models.persistence import results
from jaxinfl.models.persistence.prepared import Params, Prepared
from jaxinfl.models.persistence.system import state_space
from jaxinfl.statespace.diffuse import diffuse_forecast_errors

CYCLE = 28  # quarters
SERIES = {"inflation": "Inflation", "rate": "Interest rate", "output": "Output"}
SHOCKS = {
    "cost_push": "a cost-push shock",
    "perceived_target": "a shock to the perceived target",
    "output_gap": "a shock to the output gap",
    "target": "a change in the target",
}
MEASURES = {
    "sum_phi": "Intrinsic persistence",
    "expectations_persistence": "Expectations-based persistence",
    "extrinsic_persistence": "Extrinsic persistence",
}
POLE = (
    "The diffuse likelihood grows without bound as the sum of phi nears 1, so the posterior can be improper. "
    "Importance sampling describes its local mode, and a Markov chain can fall in and stay. Use it only to replicate "
    "the paper; the default conditional likelihood has no such pole."
)


def write_findings(posterior: Posterior, prepared: Prepared, analysis: Analysis, variant: str, target: Aim) -> Findings:
    structure, draws, dates = prepared.structure, posterior.draws, posterior.dates
    responses, lives = analysis.workings
    future = results.forecast(posterior, structure, FAN_QUARTERS, np.random.default_rng(0))
    error, variance = over_draws(_errors, (evenly(posterior, structure.parameters, DRAWS),), prepared)
    errors = Errors(error, variance, dict.fromkeys(structure.series, dates))
    labels = {name: SERIES[name] for name in structure.series}

    date, aim = posterior.latest("target")
    band = target.at(date)
    spells = [
        f"{row.q50:.0f} after {SHOCKS[shock]} (68% interval {row.q16:.0f} to {row.q84:.0f})"
        for shock, row in lives.iterrows()
    ]
    answer = [
        "Intrinsic persistence, the weight of past inflation, is {} ({}).".format(
            *estimate(draws["sum_phi"], "", digits=2)
        ),
        f"The half-life of inflation, in quarters, is {'; '.join(spells)}.",
        "The central bank's implicit target in {} was {} ({}),".format(dated(posterior, "target"), *estimate(aim)),
        f"and the probability that it was {band.event} is {probability(band.holds(aim))}.",
    ]
    figures = [Figure(MEASURES[name], *estimate(draws[name], "", digits=2)) for name in structure.measures]
    lags = f"{structure.lags} lags" if structure.lags > 1 else "one lag"
    likelihood = f"the {'diffuse' if structure.diffuse else 'conditional'} likelihood"
    return Findings(
        title=f"Inflation persistence, {dates[0]} to {dates[-1]}",
        source=f"The model of Dossche and Everaert (2005), variant '{variant}', with {lags} and {likelihood}",
        answer=answer,
        figures=[*figures, latest(posterior, "target", "Implicit target")],
        cautions=[POLE] * structure.diffuse
        + outlier_cautions(errors.extreme(), labels, "compare a run that has --exclude for those dates")
        + early_ends(posterior, labels),
        sections=[
            _shocks(responses, lives),
            _targets(posterior, target),
            *_regimes(posterior.table),
            *([_real_economy(posterior)] if structure.multivariate else []),
            outlook(posterior, results.inflation_of(posterior), future, target),
            fit_section(errors, labels, posterior.table["inflation"], "percent, annualised"),
        ],
    )


def _errors(params: Params, prepared: Prepared) -> tuple[Array, Array]:
    model = state_space(params, prepared)
    return diffuse_forecast_errors(model.system, model.start, prepared.y)


def _shocks(responses: pd.DataFrame, lives: pd.DataFrame) -> Section:
    inflation = responses.xs("inflation", level="variable")
    charts = [
        Chart(
            f"response_{shock}",
            f"After {SHOCKS[shock]}",
            "inflation in points, by quarter after a one-point shock",
            inflation.loc[shock],
            level=("", 0),
        )
        for shock in inflation.index.unique("shock")
    ]
    rows = [
        [
            f"After {SHOCKS[shock]}",
            f"{row.q50:.0f}",
            f"{row.q16:.0f} to {row.q84:.0f}",
            f"{row.q05:.0f} to {row.q95:.0f}",
        ]
        for shock, row in lives.iterrows()
    ]
    return Section(
        "How long a shock lasts",
        "Intrinsic persistence is the sum of the weights on past inflation. Expectations-based persistence is the "
        "share of a change in the target that people have not absorbed after a quarter. Extrinsic persistence, where "
        "output is modelled, is the sum of the output gap's own lag coefficients. A half-life counts the quarters in "
        "which inflation's response is above half of its first value. A change in the target is permanent.",
        charts,
        [
            Table(
                "Half-life of inflation, in quarters",
                pd.DataFrame(rows, columns=["Shock", "Median", "68% interval", "90% interval"]),
            )
        ],
    )


def _targets(posterior: Posterior, target: Aim) -> Section:
    inflation = Line("Inflation, year on year", year_on_year(posterior))
    titles = {"target": "The central bank's implicit target", "perceived_target": "The target that people perceive"}
    return Section(
        "The target and its perception",
        "The implicit target is the rate at which inflation would settle in the long run; it is estimated from the "
        "data, whatever was announced. People adjust to it gradually, and inflation follows what they perceive.",
        [
            Chart(name, title, "percent", state_bands(posterior, name), lines=(inflation,), target=target, wide=True)
            for name, title in titles.items()
        ],
    )


def _regimes(table: pd.DataFrame) -> list[Section]:
    """Figures 1 and 2."""
    both = table.reindex(columns=["inflation", "rate"]).dropna()
    if len(both) <= CYCLE:
        return []
    means, real = both.reindex(table.index).rolling(CYCLE, 1).mean().loc[both.index], both["rate"] - both["inflation"]
    ends = np.array([both["inflation"].min(), both["inflation"].max()])
    lines = (
        Line("Each quarter", both.set_index("inflation")["rate"], "points"),
        Line("Seven-year moving average", means.set_index("inflation")["rate"], "estimate"),
        Line(f"Inflation plus the mean real rate, {real.mean():z.1f}", pd.Series(ends + real.mean(), ends)),
    )
    dated = means[(means.index.year % 5 == 0) & (means.index.quarter == 4)]
    tags = tuple((x.inflation, x.rate, str(x.Index.year)) for x in dated.itertuples())
    text = (
        "Under one credible target, the average would stay near one point of the line. Its travels along the line show "
        "shifts in the target, and its loops around the line show that people were slow to follow them. The first "
        "averages have under seven years of data."
    )
    unit = "interest rate against annualised inflation, in percent"
    chart = Chart("regimes", "Shifts in the inflation target", unit, lines=lines, tags=tags, wide=True)
    return [Section("What the data alone suggest", text, [chart])]


def _real_economy(posterior: Posterior) -> Section:
    charts = {
        "output_gap": ("Output gap", "percent of potential output"),
        "potential_growth": ("Trend growth of potential output", "percent, annualised"),
        "natural_real_rate": ("Natural real rate of interest", "percent"),
        "real_rate_gap": ("Real rate less the natural rate", "percentage points"),
        "natural_rate_growth": ("Natural rate: the part due to growth", "percentage points"),
        "natural_rate_other": ("Natural rate: the part due to other causes", "percentage points"),
    }
    return Section(
        "Output and the natural rate",
        "The natural real rate would keep output at its potential. Policy is tight when the interest rate less the "
        "perceived target is above it. The bands include uncertainty about the parameters.",
        [Chart(name, *labels, state_bands(posterior, name), level=("", 0)) for name, labels in charts.items()],
    )
