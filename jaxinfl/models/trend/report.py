"""The `trend` model's answer in words and pictures."""

import numpy as np
import pandas as pd

from jaxinfl.inference.programs import over_draws
from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import Chart, Figure, Findings, Line, Section, Table, Truth, bands, probability
from jaxinfl.models.findings.coverage import spans
from jaxinfl.models.findings.sections import (
    FAN_QUARTERS,
    dated,
    early_ends,
    estimate,
    latest,
    newest,
    outlook,
    state_bands,
    year_on_year,
)
from jaxinfl.models.findings.surprises import fit_section, outlier_cautions
from jaxinfl.models.trend.glossary import labels
from jaxinfl.models.trend.predictions.surprises import one_step_errors
from jaxinfl.models.trend.prepared import Prepared
from jaxinfl.models.trend.results import forecast, inflation_of
from jaxinfl.models.trend.sampling.record import contributions
from jaxinfl.models.trend.structure import CONTRIBUTIONS, GAPS, SLOPES, Structure

SEVERAL_CYCLES, LASTING_SLACK = 60, 2.0  # quarters; points of unemployment, on average
DRIFTING = {
    "lambda": ("Phillips curve slope (lambda)", "inflation per point of unemployment gap"),
    "rho": ("Persistence of the inflation gap (rho)", "share carried to the next quarter"),
    "gamma": ("Pass-through of import prices (gamma)", "inflation per point of import gap"),
    "xi": ("Survey smoothing (xi)", "weight on the previous round"),
    "volatility_inflation": ("Volatility of inflation shocks", "percentage points"),
    "volatility_import_inflation": ("Volatility of import price shocks", "percentage points"),
    "trend_import": ("Trend of relative import prices", "percent, annualised"),
}


def write_findings(posterior: Posterior, prepared: Prepared, variant: str, target: Aim) -> Findings:
    structure, dates = prepared.structure, posterior.dates
    degrees = float(prepared.priors.tail_degrees) if structure.fat_tails else None
    future = forecast(posterior, structure, degrees, FAN_QUARTERS, np.random.default_rng(0))
    errors = one_step_errors(posterior, prepared)
    answer, figures = _headline(posterior, future, target)
    tails = f", with Student t shocks ({degrees:g} degrees of freedom)" if degrees else ""
    sections = [
        _trend(posterior, target),
        _drivers(posterior, structure),
        outlook(posterior, inflation_of(posterior), future, target),
        _coefficients(posterior, structure),
        *([_surveys(posterior, structure)] if structure.surveys else []),
        fit_section(errors, labels(structure), posterior.table["inflation"], "percent, annualised"),
    ]
    return Findings(
        title=f"The long-run trend of inflation, {dates[0]} to {dates[-1]}",
        source=f"The model of Stevens and Wauters (2021), variant '{variant}'{tails}",
        answer=answer,
        figures=figures,
        cautions=_cautions(posterior, structure, errors.extreme()),
        sections=sections,
    )


def _headline(posterior: Posterior, future: dict[str, np.ndarray], target: Aim) -> tuple[list[str], list[Figure]]:
    last, (date, trend), gap = (
        posterior.dates[-1],
        *(posterior.latest(x) for x in ("trend_inflation", "unemployment_gap")),
    )
    band, ahead = target.at(date), estimate(future["inflation_yoy"][:, 3])
    met, above = probability(band.holds(trend)), probability(trend > band.high)
    figures = [
        latest(posterior, "trend_inflation", "Long-run trend"),
        Figure(f"Probability that it is {band.event}, {date}", met, f"above {band.high:g}%: {above}"),
        latest(posterior, "natural_rate", "Natural rate of unemployment"),
        Figure(f"Forecast of inflation in the year to {last + 4}", *ahead),
    ]
    answer = [
        *newest(year_on_year(posterior)),
        "Its long-run trend in {} was {} ({}).".format(dated(posterior, "trend_inflation"), *estimate(trend)),
        f"The probability that the trend was {band.event} is {met}.",
        "Unemployment less its natural rate in {} was {} ({}).".format(
            dated(posterior, "unemployment_gap"), *estimate(gap[1], " points", "+")
        ),
        "The forecast for the year to {} is {} ({}).".format(last + 4, *ahead),
    ]
    return answer, figures


def _trend(posterior: Posterior, target: Aim) -> Section:
    met = Line("", target.shares(posterior.draws["trend_inflation"], posterior.dates), "estimate")
    inflation, path = (
        Line("Inflation, year on year", year_on_year(posterior)),
        state_bands(posterior, "trend_inflation"),
    )
    charts = [
        Chart(
            "trend_inflation",
            "Long-run trend of inflation",
            "percent",
            path,
            "Trend, median",
            (inflation,),
            target=target,
            wide=True,
        ),
        Chart(
            "trend_recent",
            "The long-run trend in the last ten years",
            "percent",
            path.iloc[-40:],
            target=target,
            truths=(Truth("trend_inflation"),),
        ),
        Chart("target", f"Probability that it is {target.event}", "percent", lines=(met,), limits=(-2, 102)),
    ]
    return Section(
        "The long-run trend",
        "It is the rate at which inflation would settle once slack, import prices and passing shocks had faded: the "
        "anchor. It is not underlying inflation, which includes pressures that last a year or two, and which the model "
        "'underlying' measures. Every date is estimated from the whole sample.",
        charts,
    )


def _drivers(posterior: Posterior, structure: Structure) -> Section:
    draws, dates = posterior.draws, posterior.dates
    words = labels(structure) | {"unemployment": "Slack", "import_inflation": "Import prices"}
    seen = posterior.table.reindex(dates)[["inflation", *structure.autoregressions]].notna()
    parts = _contributions(posterior, seen.drop(columns="inflation"), words).where(seen["inflation"], axis=0)
    yearly = parts.rolling(4).mean().iloc[3:]
    levels = pd.concat([pd.Series(draws["trend_inflation"].mean(0), dates, name="Trend"), parts], axis=1)
    levels = levels.assign(Inflation=levels.sum(axis=1, skipna=False))
    caveats = []
    for name in (name for name in structure.autoregressions if not seen[name].all()):
        label, lacking = words[name], ~seen[name] & seen["inflation"]
        levels[label] = levels[label].mask(lacking & (levels[label].abs() < 0.005))
        if lacking.any():
            caveats.append(f"{label}: no data {spans(~seen[name])}")
    recent = levels.loc[: seen.index[seen["inflation"]][-1]].iloc[-4:]
    year = recent.fillna(0).mean().where(recent.count() > 0).to_frame("Four quarters").T
    recent = pd.concat([recent.rename(index=str), *[year] * bool(recent["Inflation"].count() == 4)])
    unemployment = Line("Unemployment", posterior.table["unemployment"].reindex(dates))
    total = Line("Inflation less its trend", yearly.sum(axis=1, skipna=False))
    return Section(
        "Slack and the other drivers",
        "Inflation is its trend, plus the accumulated effects of slack and any other drivers where the data have them, "
        "plus what these do not explain. The parts are posterior means, so they add up.",
        [
            Chart(
                "decomposition",
                "Why inflation differs from its trend",
                "percentage points, year on year",
                lines=(total,),
                bars=yearly,
                caveats=(*caveats, "Any effect then is under 'Not explained'") if caveats else (),
                wide=True,
            ),
            Chart(
                "natural_rate",
                "Natural rate of unemployment",
                "percent",
                state_bands(posterior, "natural_rate"),
                lines=(unemployment,),
            ),
            Chart(
                "unemployment_gap",
                "Unemployment gap",
                "percentage points",
                state_bands(posterior, "unemployment_gap"),
                level=("", 0),
            ),
        ],
        [
            Table(
                "Contributions to annualised inflation, in percentage points",
                recent.map(lambda x: "no data" if np.isnan(x) else f"{x:z.2f}").reset_index(names="Quarter"),
            )
        ],
    )


def _contributions(posterior: Posterior, seen: pd.DataFrame, words: dict[str, str]) -> pd.DataFrame:
    """Their means. With gaps they are computed anew: the first release's draws credit drivers that have no data."""
    draws = posterior.draws
    if not seen.all(axis=None):
        names = ["rho", GAPS["inflation"], *(x[name] for name in seen for x in (SLOPES, GAPS))]
        masks = {name: seen[name].to_numpy() for name in seen}
        draws = over_draws(contributions, ({name: draws[name] for name in names},), masks)
    parts = {words[name]: CONTRIBUTIONS[name] for name in seen} | {"Not explained": "contribution_other"}
    return pd.DataFrame({label: draws[name].mean(0) for label, name in parts.items()}, posterior.dates)


def _coefficients(posterior: Posterior, structure: Structure) -> Section:
    volatility = f"Volatility is the {'scale' if structure.fat_tails else 'standard deviation'} of a quarter's shock."
    return Section(
        "Coefficients" if structure.constant else "Coefficients and volatility",
        "A slope further below zero means that slack lowers inflation more. "
        + ("In this variant the coefficients do not vary over time." if structure.constant else volatility),
        [
            Chart(name, *words, state_bands(posterior, name))
            for name, words in DRIFTING.items()
            if name in posterior.draws
        ],
        notes=[
            "One more unit of {} adds {} to annualised inflation in the same quarter ({}).".format(
                name, *estimate(posterior.draws[SLOPES[name]], " points", "+", 3)
            )
            for name in structure.regressors
        ],
    )


def _surveys(posterior: Posterior, structure: Structure) -> Section:
    """Everything is dated by the quarter in which the survey was run."""
    draws, rounds = posterior.draws, posterior.dates + 1
    xi = draws["xi"].reshape(len(draws["xi"]), -1) if structure.smoothing else 0.0
    charts, rows, words = [], [], labels(structure)
    for name in structure.surveys:
        survey, model = posterior.table[name].reindex(rounds), draws[f"forecast_{name}"]
        previous = posterior.table[name].reindex(posterior.dates).to_numpy() if structure.smoothing else 0.0
        fitted = pd.Series((xi * previous + (1 - xi) * model).mean(0), rounds)
        error = (survey - fitted).dropna()
        label = "Model, plus bias" if name in structure.biased else "Model's forecast"
        bias = "{} ({})".format(*estimate(draws[f"bias_{name}"], "", "+", 2)) if name in structure.biased else "none"
        shown = slice(survey.first_valid_index(), None)
        lines = [
            Line("Survey", survey[shown], "points"),
            *[Line("Fitted, with smoothing", fitted[shown])] * structure.smoothing,
        ]
        charts.append(Chart(name, words[name], "percent", bands(model, rounds)[shown], label, tuple(lines)))
        rows.append(
            {
                "Survey": words[name],
                "Last round": str(survey.last_valid_index()),
                **({"Bias": bias} if structure.biased else {}),
                "Rounds scored": str(len(error)),
                "Mean error": f"{error.mean():z.2f}",
                "Root mean square error": f"{np.sqrt((error**2).mean()):.2f}",
            }
        )
    rule = "a weighted mean of its own last round and " if structure.smoothing else ""
    return Section(
        "Fit to the surveys",
        f"Each survey is fitted as {rule}the forecast that the model makes from the quarter before.",
        charts,
        [Table("Survey less fitted value, in percentage points", pd.DataFrame(rows))],
    )


def _cautions(posterior: Posterior, structure: Structure, errors: pd.DataFrame) -> list[str]:
    outliers = outlier_cautions(errors, labels(structure), "compare a run with --fat-tails, or --exclude those dates")
    ends = early_ends(posterior, labels(structure))
    return _level_cautions(posterior) + ([] if structure.fat_tails else outliers) + ends


def _level_cautions(posterior: Posterior) -> list[str]:
    """The gaps should average near zero. If they do not, the two trends' levels have traded off along the slope."""
    slack, inflation = (posterior.draws[name].mean() for name in ("unemployment_gap", "inflation_gap"))
    if len(posterior.dates) < SEVERAL_CYCLES or abs(slack) <= LASTING_SLACK:
        return []
    return [
        f"Over the whole sample, unemployment averages {slack:+.1f} points from its natural rate, and inflation "
        f"{inflation:+.1f} from its trend. Do not rely on the level of either trend: the priors let them move only "
        "slowly, so a lasting shift is read as slack. Add a long-run survey, or --start after the years of high "
        "inflation."
    ]
