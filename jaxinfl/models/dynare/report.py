"""The page of a Dynare file's model."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.dsge import results
from jaxinfl.models.dsge.experiments.grids import MOST_SHOCKS, response_grid
from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.report import Tables, evidence_section, facility_cautions, facility_words
from jaxinfl.models.dynare.language.file import ModFile
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table, bands
from jaxinfl.models.findings.sections import early_ends, state_bands
from jaxinfl.models.findings.surprises import Errors, fit_section, outlier_cautions
from jaxinfl.priors.families import is_fixed, scipy_distribution

if TYPE_CHECKING:
    from jaxinfl.models.dynare.model import Dynare

HEADLINES, MOST_CHARTS, MOST_BARS = 3, 8, 5
PRESSED = 2.0  # a mean so few standard deviations from a bound is held back by it


def write_findings(model: Dynare, posterior: Posterior, analysis: Analysis) -> Findings:
    """The posterior's table has the model's `observations`."""
    (found, made), structure, dates = analysis.workings, model.structure, posterior.dates
    observed, unit = structure.observables, model.unit(structure)
    error = np.where(posterior.table.loc[dates].notna(), found["error"], np.nan)
    errors, labels = (
        Errors(error, found["variance"], dict.fromkeys(observed, dates)),
        {x: model.words(x) for x in observed},
    )
    shares = made["variance_decomposition"]["mean"]
    shares = shares.xs((shares.index[0][0], results.HORIZONS[-1]), level=("beliefs", "horizon")).unstack("shock")
    leading = [name for name in structure.explained if name in shares.index]
    answer = [
        f"{shares.loc[name].idxmax()} explains {shares.loc[name].max():.0%} of the variance of {name}"
        for name in leading[:HEADLINES]
    ]
    opened = _open_levels(model)
    hidden = [name for name in structure.explained if name not in (*observed, *opened)]
    expectations = "adaptive learning" if structure.learning else "rational expectations"
    cells = shares.loc[leading, list(structure.structural_shocks)].map("{:.0%}".format)
    caption = f"Each shock's share of the variance of the error in forecasting {results.HORIZONS[-1]} periods ahead"
    return Findings(
        title=f"{model.file.name}.mod, {dates[0]} to {dates[-1]}",
        source=f"Your own model, to first order, with {expectations}",
        answer=[f"Over {results.HORIZONS[-1]} periods, {'; '.join(answer)}."],
        figures=[_latest(posterior, name, model.words(name)) for name in (*hidden, *observed)[:HEADLINES]],
        cautions=stale_values(model.file, [x for x, prior in model.settings.items() if not is_fixed(prior)])
        + _pressed(model, posterior)
        + [f"The data leave the level of {', '.join(opened[:10])} open. Read only the changes."] * bool(opened)
        + facility_cautions(posterior, structure)
        + outlier_cautions(errors.extreme(), labels, "compare a run that has --exclude for those dates")
        + early_ends(posterior, labels),
        sections=[
            Section(
                "What moved the variables",
                "The parts are posterior means, and add up to the variable less its steady state.",
                [_history(model, made, name, i == 0) for i, name in enumerate(structure.explained[:5])],
                [Table(caption, cells.rename_axis(columns=None).reset_index(names="Variable"))],
            ),
            *_expectations(model, posterior, made),
            _responses(model, made),
            *[
                Section(
                    "Unobserved variables",
                    "Every date is estimated from the whole sample. states.csv has them all.",
                    [Chart(x, model.words(x), unit, state_bands(posterior, x)) for x in hidden[:MOST_CHARTS]],
                )
            ]
            * bool(hidden),
            _forecasts(model, posterior, results.pooled(found["futures"])[0]),
            evidence_section(made, model.settings, structure),
            fit_section(errors, labels, posterior.table[observed[0]], unit),
        ],
    )


def stale_values(file: ModFile, moved: Collection[str]) -> list[str]:
    """A caution, if the file computes other parameters from those."""
    stale = {name: own & set(moved) for name, own in file.sources.items() if name not in moved}
    said = "; ".join(f"{name} from {', '.join(sorted(own))}" for name, own in stale.items() if own)
    return [
        f"Outside the model block the file computes {said}. As in Dynare, that is done once, and does not follow "
        "later values. If it should, define it with # in the model block."
    ] * bool(said)


def _pressed(model: Dynare, posterior: Posterior) -> list[str]:
    def presses(name: str, bound: float) -> bool:
        x, dist = posterior.draws[name], scipy_distribution(model.settings[name])
        return bool(abs(x.mean() - bound) < PRESSED * x.std() and 0.001 < dist.cdf(bound) < 0.999)

    rows = {x: row for x, row in model.file.estimated.items() if row.shape and x not in model.prior_changes}
    held = [name for name, row in rows.items() if presses(name, row.lower) or presses(name, row.upper)]
    return [
        f"The bounds of estimated_params hold back {', '.join(held)}. Here they cut the prior. Dynare's Metropolis "
        "sampler passes over them, so its posterior would differ."
    ] * bool(held)


def _open_levels(model: Dynare) -> list[str]:
    roots, names = model.structure.unit_roots, layout(model.structure).reported
    return [x for x, is_open in zip(names, roots.open[-len(names) :], strict=True) if is_open] if roots else []


def _latest(posterior: Posterior, name: str, words: str) -> Figure:
    date, draws = posterior.latest(name)
    low, median, high = np.quantile(draws, [0.16, 0.5, 0.84])
    return Figure(f"{words}, {date}", f"{median:z.3g}", f"68% interval {low:z.3g} to {high:z.3g}")


def _history(model: Dynare, made: Tables, name: str, wide: bool) -> Chart:
    parts = made["historical_decomposition"].loc[name]
    total, others = parts["total"] - parts["steady_state"], {"first_state": "The sample's start", "beliefs": "Beliefs"}
    shocks = parts.iloc[:, : len(model.structure.structural_shocks)]
    largest = shocks.std().nlargest(MOST_BARS - model.structure.learning).index
    bars = shocks.loc[:, shocks.columns.isin(largest)].assign(
        **{"Other shocks": shocks.drop(columns=largest).sum(axis=1)}
    )
    bars = bars.join(
        parts.filter([*others, "not_explained"]).rename(columns=others | {"not_explained": "Not explained"})
    )
    kept = bars.columns.isin(largest)  # even if they are zero, so that each keeps its colour from chart to chart
    bars = bars.loc[:, kept | (bars.abs().max() > 1e-9 * total.abs().max())]
    title, unit = f"{model.words(name)}, less its steady state", model.unit(model.structure)
    return Chart(f"decomposition_{name}", title, unit, bars=bars, lines=(Line("Total", total),), wide=wide)


def _responses(model: Dynare, made: Tables) -> Section:
    structure, table = model.structure, made["impulse_responses"]
    beliefs = table.index.unique("beliefs")[int(structure.learning)]
    shocks, names = structure.structural_shocks[:MOST_SHOCKS], structure.explained[:MOST_CHARTS]
    chart = response_grid(model, structure, table.xs(beliefs, level="beliefs"), names, shocks)
    text = "Each shock is one standard deviation. The command jaxinfl solve draws any others, to any horizon."
    return Section("Impulse responses", text + f" Beliefs are held as in {beliefs}." * structure.learning, [chart])


def _expectations(model: Dynare, posterior: Posterior, made: Tables) -> list[Section]:
    structure, charts = model.structure, []
    if not structure.learning:
        return []
    for name in sorted(structure.expected, key=lambda name: name not in structure.explained)[: MOST_CHARTS // 2]:
        words, own = model.words(name), made["beliefs"].xs(name, level="equation")
        actual = made["one_step_forecasts"].xs((name, "actual_law"), level=("variable", "forecaster"))["q50"]
        expected, lines = (
            state_bands(posterior, structure.expected[name]),
            (Line("By the actual law of motion", actual),),
        )
        charts.append(Chart(f"expected_{name}", f"Expected: {words}", model.unit(structure), expected, lines=lines))
        weights = tuple(
            Line(str(x), rows.droplevel(1)["q50"], "other", rows.droplevel(1)) for x, rows in own.groupby(level=1)
        )
        charts.append(
            Chart(f"beliefs_{name}", f"The rule for {words}", "coefficients, with 68% intervals", lines=weights)
        )
    text = "Agents forecast each variable that has a lead by a small rule, which they re-estimate each period. "
    return [Section("Expectations", text + facility_words(posterior, made["projection_facility"], structure), charts)]


def _forecasts(model: Dynare, posterior: Posterior, paths: dict[str, np.ndarray]) -> Section:
    steps, charts = pd.period_range(posterior.dates[-1] + 1, periods=results.FAN_QUARTERS), []
    for name in model.structure.observables[:MOST_CHARTS]:
        fan, lines = bands(paths[name], steps), (Line("Observed", posterior.table[name].iloc[-24:]),)
        charts.append(
            Chart(f"forecast_{name}", f"Forecast of {model.words(name)}", model.unit(model.structure), fan, lines=lines)
        )
    return Section("Forecasts", "They allow for future shocks, and for uncertainty about the parameters.", charts)
