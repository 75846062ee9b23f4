"""The page of a user's model: its states, its forecasts and its fit."""

import numpy as np
import pandas as pd

from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, bands
from jaxinfl.models.findings.sections import early_ends, estimate, outlook, state_bands
from jaxinfl.models.findings.surprises import Errors, fit_section, outlier_cautions
from jaxinfl.models.own.definition import UNIT, Definition
from jaxinfl.models.own.results import inflation_of

HEADLINES = 3


def write_findings(
    posterior: Posterior, model: Definition, future: dict[str, np.ndarray], errors: Errors, target: Aim
) -> Findings:
    dates, table, labels = posterior.dates, posterior.table, {name: name for name in model.observed}
    latest = {name: estimate(posterior.draws[name][:, -1], "", digits=2) for name in model.states[:HEADLINES]}
    answer = ["In {}, {} was {} ({}).".format(dates[-1], name, *words) for name, words in latest.items()]
    figures = [Figure(f"{name}, {dates[-1]}", *words) for name, words in latest.items()]
    paths = enumerate([*model.states, *model.walks])
    charts = [Chart(name, name, UNIT, state_bands(posterior, name), wide=not i) for i, name in paths]
    sections = [Section("States", "Every date is estimated from the whole sample.", charts)]
    if model.has_inflation:
        ahead = estimate(future["inflation_yoy"][:, 3])
        answer.append("The forecast of inflation in the year to {} is {} ({}).".format(dates[-1] + 4, *ahead))
        figures.append(Figure(f"Forecast of inflation in the year to {dates[-1] + 4}", *ahead))
        sections.append(outlook(posterior, inflation_of(posterior), future, target))
    if others := [name for name in model.observed if name != "inflation" or not model.has_inflation]:
        steps = pd.period_range(dates[-1] + 1, periods=future[others[0]].shape[1])
        fans = [
            Chart(
                f"forecast_{x}",
                f"Forecast of {x}",
                UNIT,
                bands(future[x], steps),
                lines=(Line("Observed", table[x].iloc[-24:]),),
            )
            for x in others
        ]
        sections.append(
            Section("Forecasts", "They allow for future shocks, and for uncertainty about the parameters.", fans)
        )
    return Findings(
        title=f"{model.title}, {dates[0]} to {dates[-1]}",
        source=f"Your own model, {model.name}",
        answer=answer,
        figures=figures,
        cautions=outlier_cautions(errors.extreme(), labels, "compare a run that has --exclude for those dates")
        + early_ends(posterior, labels),
        sections=[*sections, fit_section(errors, labels, table[model.observed[0]], UNIT)],
    )
