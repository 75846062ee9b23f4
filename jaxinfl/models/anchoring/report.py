"""The answer in words, and what to be careful of."""

import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.aim import Band
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.likelihood import Prepared
from jaxinfl.models.anchoring.observations import Series
from jaxinfl.models.anchoring.results import path, probabilities
from jaxinfl.models.anchoring.sections.evidence import (
    histogram_sections,
    loadings_section,
    market_sections,
    survey_sections,
)
from jaxinfl.models.anchoring.sections.modes import mode_cautions, mode_sections, weighed
from jaxinfl.models.anchoring.sections.outlook import Outlook, area_name
from jaxinfl.models.anchoring.states import linearised
from jaxinfl.models.anchoring.structure import PERIODS, STALE
from jaxinfl.models.base import Posterior
from jaxinfl.models.draws import evenly
from jaxinfl.models.findings import Figure, Findings, Section, percent
from jaxinfl.models.findings.surprises import DRAWS, Errors, fit_section
from jaxinfl.statespace.filter import forecast_errors

POOR_FIT = 2.0  # a survey's root mean square residual, over its error of measurement
LARGE_OFFSET = 0.1
SURPRISE = 3.0  # a year's forecast error, in the model's standard deviations


def write_findings(
    posterior: Posterior,
    run: Estimates,
    series: list[Series],
    tables: dict[str, pd.DataFrame],
    variant: str,
    target: Band,
) -> Findings:
    outlook, answer, figures = Outlook(run, tables, target, posterior), [], []
    band = "{:g}% and {:g}%".format(*target.near())
    for area in run.structure.areas:
        date, name = outlook.last_surveyed(area), area_name(area)
        anchored, mean = outlook.anchoring(area, "5y5y"), outlook.moment(area, "5y5y", "expectation").loc[date]
        now, before = anchored.loc[date], max(date - 60, run.dates[0])
        deflation = outlook.below(area, "1y", 0).loc[date]
        when = date.strftime("%B %Y") + ", when its surveys end" * (date < run.last_date(area))
        answer.append(
            f"{name}, {when}: the probability that inflation averages between {band} over the five years that start "
            f"in five years is {percent(now['q50'])} ({_interval(now)}), against "
            f"{percent(anchored.loc[before, 'q50'])} in {before.strftime('%B %Y')}. Expected inflation for those years "
            f"is {mean['q50']:.1f}%. The probability of deflation over the next year is {percent(deflation['q50'])}."
        )
        figures.append(Figure(f"{name}: anchoring in {date.strftime('%b %Y')}", percent(now["q50"]), _interval(now)))
        detail = f"68% interval {mean['q16']:.2f} to {mean['q84']:.2f}"
        figures.append(
            Figure(f"{name}: expected in years six to ten, {date.strftime('%b %Y')}", f"{mean['q50']:.2f}%", detail)
        )
    method = "quasi-maximum likelihood" if run.at_maximum else "quasi-posterior"
    return Findings(
        title=f"Inflation uncertainty and anchoring, {run.dates[0]} to {run.dates[-1]}",
        source=f"The affine model of Grishchenko, Mouabbi and Renne (2017), variant '{variant}', {method}",
        answer=answer,
        figures=figures,
        cautions=[
            _method(run, bool(weighed(posterior.diagnostics))),
            *mode_cautions(posterior.diagnostics, run.structure),
            *_coverage(run, series),
            *_offsets(posterior, outlook, series),
            *_misfit(tables),
            *_surprises(outlook),
        ],
        sections=[
            *outlook.sections(),
            *market_sections(tables),
            *survey_sections(run, series, tables),
            *histogram_sections(series, tables),
            loadings_section(run, tables),
            _fit(posterior, run),
            *mode_sections(posterior.diagnostics),
        ],
    )


def _fit(posterior: Posterior, run: Estimates) -> Section:
    error, variance = over_draws(_errors, (evenly(posterior, run.prepared.prior.names, DRAWS),), run.prepared)
    labels = {name: name for name in run.structure.series} | {
        f"inflation_{x}": f"{area_name(x)}: inflation" for x in run.structure.areas
    }
    errors = Errors(error, variance, dict.fromkeys(run.structure.columns, run.dates))
    return fit_section(errors, labels, run.table[run.structure.columns[0]], "percent, over twelve months")


def _errors(params: dict[str, Array], prepared: Prepared) -> tuple[Array, Array]:
    return forecast_errors(*linearised(params, prepared))


def _interval(row: pd.Series) -> str:
    low, high = 100 * row["q16"], 100 * row["q84"]
    digits = int(high - low < 3)
    return f"68% interval {low:.{digits}f} to {high:.{digits}f}"


def _method(run: Estimates, heaviest: bool) -> str:
    if run.at_maximum:
        return (
            "As in the paper, the bands allow for uncertainty about the factors alone, and are too narrow. "
            "--sampler nuts adds that of the parameters."
        )
    kind = "a filter that approximates the likelihood" if run.structure.volatilities else "the Kalman filter"
    where = (
        "in its heaviest mode" if heaviest else "wherever your draws lie" if run.external else "about its highest peak"
    )
    return (
        f"The bands come from a quasi-posterior: the priors below times {kind}, {where}. They take the "
        "model's form, and the surveys' errors of measurement, as known."
    )


def _coverage(run: Estimates, series: list[Series]) -> list[str]:
    cautions = []
    for area in run.structure.areas:
        own, name, last = [item for item in series if item.survey.area == area], area_name(area), run.last_date(area)
        if not own:
            cautions.append(f"{name} has no survey, so these are forecasts from inflation alone, and not expectations.")
        elif not any(item.is_variance for item in own):
            cautions.append(
                f"{name} has no survey's variance, so its uncertainty is the model's, not the forecasters'."
            )
        ends = {item.column: run.table[item.column].last_valid_index() for item in own if not item.is_variance}
        rounds = {column: np.median(np.diff(run.table[column].dropna().index.asi8)) for column in ends}
        if early := [
            f"{column} ({end})" for column, end in ends.items() if end + max(STALE, int(rounds[column])) < last
        ]:
            cautions.append(f"These surveys end before {last}, and the model fills in for them: {', '.join(early)}.")
        if last < run.dates[-1]:
            cautions.append(
                f"{name}: inflation ends in {last}. The later values in the tables are the model's forecasts."
            )
    return cautions


def _offsets(posterior: Posterior, outlook: Outlook, series: list[Series]) -> list[str]:
    """Where long-run surveys disagree, anchoring depends on whose level counts."""
    run, cautions = outlook.run, []
    for name, survey, _ in (item for item in series if item.column in run.structure.offsets):
        offset, date = float(np.median(posterior.draws[f"offset_{name}"])), outlook.last_surveyed(survey.area)
        if abs(offset) > LARGE_OFFSET and max(survey.weights(1)) > 60:
            low, high = outlook.target.near()
            shifted = [(low - offset, high - offset)]
            share = path(probabilities(run, [PERIODS["5y5y"]], shifted, date), area=survey.area)["q50"].iloc[0]
            cautions.append(
                f"{area_name(survey.area)}: {name} runs {abs(offset):.2f} points {'below' if offset < 0 else 'above'} "
                f"the other surveys, which set the level. At its level, anchoring in {date} would be {percent(share)}."
            )
    return cautions


def _misfit(tables: dict[str, pd.DataFrame]) -> list[str]:
    if (fit := tables.get("survey_fit")) is None:
        return []
    ratios = (((fit["observed"] - fit["q50"]) / fit["error"]) ** 2).groupby(fit["series"]).mean() ** 0.5
    poor = ", ".join(f"{name} ({ratio:.1f} times)" for name, ratio in ratios[ratios > POOR_FIT].items())
    return [f"The model misses these by much more than their errors of measurement: {poor}."] if poor else []


def _surprises(outlook: Outlook) -> list[str]:
    """The probabilities are the forecasters', who have been too sure before."""
    worst = []
    for area in outlook.run.structure.areas:
        mean, variance = (outlook.moment(area, "1y", name)["q50"] for name in ("expectation", "variance"))
        sizes = ((outlook.run.table[f"inflation_{area}"].shift(-12) - mean) / np.sqrt(variance)).abs().dropna()
        if (share := (sizes > SURPRISE).mean()) > 0.02:
            worst.append(f"{area_name(area)}, {share:.0%} of months, most of all in {sizes.idxmax() + 12}")
    lead = f"Inflation has often come out over {SURPRISE:g} standard deviations from what was expected a year before"
    return [f"{lead} ({'; '.join(worst)}). Read the probabilities as beliefs, not as frequencies."] if worst else []
