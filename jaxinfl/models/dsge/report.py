"""The `dsge` model's answer in words and pictures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Analysis, Posterior
from jaxinfl.models.dsge import results
from jaxinfl.models.dsge.filtering.form import REFUSAL_PENALTY, Form
from jaxinfl.models.dsge.labels import GAP_LEVELS, GROUPS, METHODS, SERIES, SHOCKS, source
from jaxinfl.models.dsge.observations import observations
from jaxinfl.models.dsge.structure import Structure
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table, probability
from jaxinfl.models.findings.sections import (
    early_ends,
    estimate,
    latest,
    marked,
    outlook,
    state_bands,
    with_year_on_year,
)
from jaxinfl.models.findings.surprises import Errors, fit_section, outlier_cautions
from jaxinfl.priors.bounded import mass_within_bounds
from jaxinfl.priors.families import PriorSettings
from jaxinfl.statespace.rational import Status

FEW_REFUSALS = 10

Tables = dict[str, pd.DataFrame]


def write_findings(
    posterior: Posterior, structure: Structure, analysis: Analysis, priors: PriorSettings, variant: str, target: Aim
) -> Findings:
    (found, made), draws, dates = analysis.workings, posterior.draws, posterior.dates
    paths, years, _ = results.pooled(found["futures"])
    future = with_year_on_year(paths, past := years["inflation"])
    cells = observations(posterior.table, structure)[0]
    observed = cells["pinf_r2"].shift(-1).fillna(cells["pinf_r1"]) if structure.real_time else cells["pinfobs"]
    posterior = replace(posterior, table=cells.assign(inflation=4 * observed))
    error = np.where(cells.loc[dates].notna(), found["error"], np.nan)
    errors = Errors(error, found["variance"], dict.fromkeys(structure.observables, dates))
    labels = {name: SERIES[name] for name in structure.observables if cells[name].count()}

    history = made["historical_decomposition"].loc["inflation"].rolling(4).mean().dropna()
    groups = pd.DataFrame({label: history.filter(parts).sum(axis=1) for label, parts in GROUPS.items()})
    groups = groups if structure.learning else groups.drop(columns="Beliefs")
    groups = groups.loc[:, groups.abs().max() > 1e-9]
    causes = groups.iloc[-1].drop("Not explained", errors="ignore").sort_values(key=abs, ascending=False)
    ahead, rest = future["inflation_yoy"][:, 3], history["not_explained"].iloc[-1]
    band = target.at(dates[-1] + 4)
    largest = [f"{label.lower()} ({value:+z.1f} points)" for label, value in causes.iloc[:2].items()]
    answer = [
        f"Inflation in the year to {dates[-1]} was {history['total'].iloc[-1]:z.1f}%, against an estimated steady "
        f"state of {history['steady_state'].iloc[-1]:z.1f}%.",
        f"The largest contributions to the difference came from {' and '.join(largest)}.",
        *[f"For lack of data, {rest:+.1f} points are not explained."] * bool(abs(rest) >= 0.05),
        "The forecast for the year to {} is {} ({}),".format(dates[-1] + 4, *estimate(ahead)),
        f"and the probability that it is {band.event} is {probability(band.holds(ahead))}.",
    ]
    figures = [
        Figure(f"Inflation expected for {dates[-1] + 1}, annualised", *estimate(draws["expected_inflation"][:, -1])),
        Figure("Steady-state inflation", *estimate(4 * draws["pi_bar"])),
    ]
    if structure.learning:
        figures.append(latest(posterior, "perceived_target", "Perceived target"))
        figures.append(latest(posterior, "perceived_persistence", "Perceived persistence", "", 2))
    else:
        figures.append(latest(posterior, "output_gap", f"Output less {GAP_LEVELS[structure.gap].lower()}"))
    return Findings(
        title=f"What drives inflation, {dates[0]} to {dates[-1]}",
        source=source(structure, variant),
        answer=answer,
        figures=figures,
        cautions=facility_cautions(posterior, structure)
        + outlier_cautions(errors.extreme(), labels, "compare a run that has --exclude for those dates")
        + early_ends(posterior, labels),
        sections=[
            _drivers(history, groups, made, structure),
            _expectations(posterior, made, structure, target),
            _responses(made, structure),
            _economy(posterior, made, structure),
            outlook(posterior, past, future, target),
            evidence_section(made, priors, structure),
            fit_section(errors, labels, cells.iloc[:, 0], "percent a quarter"),
        ],
    )


def facility_cautions(posterior: Posterior, structure: Form) -> list[str]:
    if not structure.jumps:
        return []
    refused, free = posterior.draws["refused_updates"], structure.free_refusals
    if free is not None:
        return [
            f"This is not the paper's likelihood: each refused update of beliefs after the first {free} costs "
            f"{REFUSAL_PENALTY:g} log points. The share of draws with {free} or more is {probability(refused >= free)}."
        ]
    if np.mean(refused > FEW_REFUSALS) < 0.01:
        return []
    return [
        f"In {probability(refused > FEW_REFUSALS)} of the draws, more than {FEW_REFUSALS} updates of beliefs are "
        "refused. There the likelihood has narrow peaks, which hold chains for long and may not all have been found. "
        "Compare a run with --facility smooth, whose likelihood does not jump."
    ]


def _drivers(history: pd.DataFrame, groups: pd.DataFrame, made: Tables, structure: Structure) -> Section:
    total = Line("Total", history["total"] - history["steady_state"])
    table = made["variance_decomposition"]["mean"]
    first = table.xs((table.index[0][0], "inflation"), level=("beliefs", "variable"))
    shares = first.unstack("horizon").loc[list(structure.structural_shocks)]
    cells = shares.map("{:.0%}".format).rename(index=SHOCKS, columns=lambda h: f"{h} quarter{'s' * (h > 1)}")
    caption = "Each shock's share of the variance of inflation's forecast error, by horizon"
    return Section(
        "What moved inflation",
        "The parts are posterior means, and add up to inflation less its steady state."
        + " Beliefs follow their estimated path, so a shock gets no credit for having moved them." * structure.learning,
        [
            Chart(
                "decomposition",
                "Inflation less its steady state",
                "percentage points, year on year",
                bars=groups,
                caveats=("'Not explained' has the shocks of quarters that lack their own series",)
                * ("Not explained" in groups),
                lines=(total,),
                wide=True,
            )
        ],
        [Table(caption + ", under the initial beliefs" * structure.learning, cells.rename_axis("Shock").reset_index())],
    )


def _expectations(posterior: Posterior, made: Tables, structure: Structure, target: Aim) -> Section:
    text, lines = "Agents know the model, so their forecast is the one that it implies.", []
    if structure.survey:
        lines.append(Line("Survey", 4 * posterior.table[structure.observables[-1]].reindex(posterior.dates), "points"))
    if structure.learning:
        actual = made["one_step_forecasts"].xs("actual_law", level="forecaster")["q50"]
        lines.append(Line("Forecast by the actual law of motion", actual))
    expected = state_bands(posterior, "expected_inflation")
    title, unit = "Inflation that agents expect for the next quarter", "percent, annualised"
    charts = [Chart("expected_inflation", title, unit, expected, lines=tuple(lines), wide=True)]
    if structure.learning:
        text = (
            "Agents forecast with small rules that they re-estimate each quarter. The perceived target is where their "
            "rule for inflation would settle, and means little when the persistence that they perceive is near 1. "
        ) + facility_words(posterior, made["projection_facility"], structure)
        aim, variance = state_bands(posterior, "perceived_target"), made["forecast_variance"].xs(1, level="horizon")
        band = target.at(posterior.dates[-1])
        limits = min(aim["q16"].quantile(0.03), band.low) - 1, max(aim["q84"].quantile(0.97), band.high) + 1
        charts += [
            Chart("perceived_target", "Perceived target", "percent", aim, target=target, limits=limits),
            Chart(
                "perceived_persistence",
                "Perceived persistence",
                "sum of the weights on past inflation",
                state_bands(posterior, "perceived_persistence"),
            ),
            *(
                Chart(f"variance_{name}", f"Uncertainty of {what}", "variance a quarter ahead", variance.loc[name])
                for name, what in (("inflation", "inflation"), ("expected_inflation", "expectations"))
            ),
        ]
    if structure.survey:
        text += " The survey's error of measurement has a standard deviation of {} ({}) in quarterly points.".format(
            *estimate(posterior.draws["sigma_spf"], "", digits=2)
        )
    return Section("Expectations", text, charts)


def facility_words(posterior: Posterior, by_date: pd.DataFrame, structure: Form) -> str:
    count = np.quantile(posterior.draws[structure.counts[-1]], [0.5, 0.05, 0.95], method="inverted_cdf")
    done = "refused" if structure.jumps else "shrunk"
    text = "Updates {} for making the economy unstable: {:.0f} (90% interval {:.0f} to {:.0f}).".format(done, *count)
    if structure.jumps:
        return text
    return (
        f"{text} On average, {posterior.draws['refused_updates'].mean():.1f} updates' worth is held back, and the "
        f"economy has a root above 1 in {by_date['explosive'].sum():.1f} of the {len(by_date)} quarters."
    )


def _responses(made: Tables, structure: Structure) -> Section:
    table = made["impulse_responses"].xs("inflation", level="variable")
    beliefs = list(table.index.unique("beliefs"))
    current, dated, table = beliefs[1 if structure.learning else 0], sorted(beliefs[1:]), table.sort_index()
    charts = [
        Chart(
            f"response_{shock}",
            SHOCKS[shock],
            "inflation in annualised points, by quarter",
            table.loc[current, shock],
            f"Beliefs of {current}" if structure.learning else "Median",
            (Line("Initial beliefs", table.loc["initial", shock]["q50"]),) if structure.learning else (),
            level=("", 0),
        )
        for shock in structure.structural_shocks
    ]
    if structure.learning:
        shock = "p_ar" if structure.markups == "two" else "p"
        later = table.xs((shock, 4), level=("shock", "horizon")).loc[dated].set_axis(pd.PeriodIndex(dated, freq="Q"))
        charts.append(Chart("response_by_date", f"{SHOCKS[shock]}, by date", "inflation a year after the shock", later))
    text = "Each shock is one standard deviation." + " Beliefs are held where they were." * structure.learning
    return Section("How inflation responds to each shock", text, charts)


def _economy(posterior: Posterior, made: Tables, structure: Structure) -> Section:
    level = (
        "the level that flexible prices and wages would give"
        if structure.gap == "flexible"
        else "its productivity trend"
    )
    shown = {"output_gap": ("Output gap", "percent"), "real_rate": ("Real rate of interest", "percent, annualised")}
    shown |= {"target": ("The policy rule's implicit target", "percent")} if structure.target else {}
    charts = [Chart(name, *labels, state_bands(posterior, name), level=("", 0)) for name, labels in shown.items()]
    for shock in ("p_ar", "w_ar") if structure.markups == "two" else ("p", "w"):
        state = "price_markup" if shock.startswith("p") else "wage_markup"
        shocks = marked(made["shocks"].xs(shock, level="shock"), posterior, state)
        charts.append(Chart(f"shock_{shock}", SHOCKS[shock], "innovations, quarterly points", shocks, level=("", 0)))
    return Section("The economy", f"The output gap is the one in the policy rule: output less {level}.", charts)


def evidence_section(made: Tables, priors: PriorSettings, structure: Form) -> Section:
    shares = results.prior_statuses(priors, structure)
    rows = [
        [
            METHODS[method] + (", without the survey" if observables != "all" else ""),
            f"{value:.2f}",
            "" if np.isnan(error) else f"{error:.2f}",
        ]
        for (observables, method), (value, error) in made["marginal_likelihood"].iterrows()
    ]
    return Section(
        "Marginal likelihood",
        "It compares variants that were fitted to the same observations: higher is better. "
        + "Under learning the posterior is far from normal, so Laplace's approximation is rough. " * structure.learning
        + f"As in Dynare, the prior is not scaled up for what is cut from it. Its bounds cut "
        f"{1 - mass_within_bounds(priors):.1%}. Of the rest, {shares[Status.INDETERMINATE]:.1%} is indeterminate, "
        f"{shares[Status.EXPLOSIVE]:.1%} is explosive and {shares[Status.UNCONVERGED]:.1%} is unsolved, in "
        f"{results.PRIOR_DRAWS:,} draws.",
        tables=[Table("In logs", pd.DataFrame(rows, columns=["Method", "Value", "Standard error"]))],
    )
