"""The `trend` model's answer in words and pictures."""

import numpy as np
import pandas as pd

from jaxinfl.models.base import Posterior
from jaxinfl.models.brief import Brief, Chart, Figure, Line, Section, Table, bands, probability
from jaxinfl.models.trend.form import CONTRIBUTIONS, PRESAMPLE, Form
from jaxinfl.models.trend.problem import Problem
from jaxinfl.models.trend.simulate import forecast
from jaxinfl.models.trend.surprises import EXTREME, extreme_errors

FAN_QUARTERS = 12
SERIES = {
    "inflation": "Inflation",
    "unemployment": "Unemployment",
    "import_inflation": "Relative import prices",
    "spf_1y": "One-year survey",
    "spf_2y": "Two-year survey",
    "spf_5y": "Five-year survey",
    "spf_10y": "Ten-year survey",
}
PARTS = {
    "contribution_slack": "Slack",
    "contribution_imports": "Import prices",
    "contribution_other": "Other shocks",
}
DRIFTING = {
    "lambda": ("Phillips curve slope (lambda)", "inflation per point of unemployment gap"),
    "rho": ("Persistence of the inflation gap (rho)", "share carried to the next quarter"),
    "gamma": ("Pass-through of import prices (gamma)", "inflation per point of import gap"),
    "xi": ("Survey smoothing (xi)", "weight on the previous round"),
    "volatility_inflation": ("Volatility of inflation shocks", "percentage points"),
    "volatility_import_inflation": ("Volatility of import price shocks", "percentage points"),
    "trend_import": ("Trend of relative import prices", "percent, annualised"),
}


def write_brief(posterior: Posterior, problem: Problem, variant: str, target: float) -> Brief:
    form, dates = problem.form, posterior.dates
    degrees = float(problem.priors.tail_degrees) if form.fat_tails else None
    future = forecast(posterior, form, degrees, FAN_QUARTERS, np.random.default_rng(0))
    errors = extreme_errors(posterior, problem)
    answer, figures = _headline(posterior, future, target)
    tails = f", with Student t shocks ({degrees:g} degrees of freedom)" if degrees else ""
    sections = [
        _trend(posterior, target),
        _drivers(posterior, form),
        _outlook(posterior, future, target),
        _coefficients(posterior, form),
        *([_surveys(posterior, form)] if form.surveys else []),
        _surprises(errors),
    ]
    return Brief(
        title=f"Trend inflation, {dates[0]} to {dates[-1]}",
        source=f"The model of Stevens and Wauters (2021), variant '{variant}'{tails}",
        answer=answer,
        figures=figures,
        cautions=_cautions(posterior, form, errors),
        sections=sections,
    )


def _state(posterior: Posterior, name: str) -> pd.DataFrame:
    draws = posterior.draws[name]
    return bands(np.broadcast_to(draws.reshape(len(draws), -1), (len(draws), len(posterior.dates))), posterior.dates)


def _year_on_year(posterior: Posterior) -> pd.Series:
    return posterior.table["inflation"].rolling(4).mean().reindex(posterior.dates)


def _estimate(draws: np.ndarray, unit: str = "%", sign: str = "") -> tuple[str, str]:
    low, median, high = np.quantile(draws, [0.16, 0.5, 0.84])
    return f"{median:{sign}z.1f}{unit}", f"68% interval {low:z.1f} to {high:z.1f}"


def _headline(posterior: Posterior, future: dict[str, np.ndarray], target: float) -> tuple[list[str], list[Figure]]:
    last = posterior.dates[-1]
    trend, natural, gap = (
        posterior.draws[name][:, -1] for name in ("trend_inflation", "natural_rate", "unemployment_gap")
    )
    below, above = probability(trend < target), probability(trend > target)
    figures = [
        Figure(f"Trend inflation, {last}", *_estimate(trend)),
        Figure(f"Probability that it is below {target:g}%", below, f"above {target:g}%: {above}"),
        Figure(f"Natural rate of unemployment, {last}", *_estimate(natural)),
        Figure(f"Forecast of inflation in the year to {last + 4}", *_estimate(future["inflation_yoy"][:, 3])),
    ]
    answer = [
        "Trend inflation in {} was {} ({}).".format(last, *_estimate(trend)),
        f"The probability that it was below {target:g}% is {below}.",
        "Unemployment less its natural rate was {} ({}).".format(*_estimate(gap, " points", "+")),
    ]
    return answer, figures


def _trend(posterior: Posterior, target: float) -> Section:
    trend = posterior.draws["trend_inflation"]
    below = Line("", pd.Series(100 * (trend < target).mean(0), posterior.dates), "estimate")
    inflation, level = (
        Line("Inflation, year on year", _year_on_year(posterior)),
        (f"Target, {target:g}%", target),
    )
    estimate = _state(posterior, "trend_inflation")
    return Section(
        "Underlying inflation",
        "Trend inflation is the rate at which inflation would settle once slack, import prices and passing shocks "
        "had faded. Every date is estimated from the whole sample.",
        [
            Chart(
                "trend_inflation",
                "Trend inflation",
                "percent",
                estimate,
                "Trend, median",
                (inflation,),
                level=level,
                wide=True,
            ),
            Chart(
                "trend_recent",
                "Trend inflation in the last ten years",
                "percent",
                estimate.iloc[-40:],
                level=level,
            ),
            Chart(
                "target",
                f"Probability that the trend is below {target:g}%",
                "percent",
                lines=(below,),
                limits=(-2, 102),
            ),
        ],
    )


def _drivers(posterior: Posterior, form: Form) -> Section:
    draws, dates = posterior.draws, posterior.dates
    names = [CONTRIBUTIONS[name] for name in form.autoregressions] + ["contribution_other"]
    parts = pd.DataFrame({PARTS[name]: draws[name].mean(0) for name in names}, dates)
    yearly = parts.rolling(4).mean().dropna()
    levels = pd.concat([pd.Series(draws["trend_inflation"].mean(0), dates, name="Trend"), parts], axis=1)
    levels["Inflation"] = levels.sum(axis=1)
    recent = pd.concat([levels.iloc[-4:].rename(index=str), levels.iloc[-4:].mean().to_frame("Four quarters").T])
    unemployment = Line("Unemployment", posterior.table["unemployment"].reindex(dates))
    total = Line("Inflation less its trend", yearly.sum(axis=1))
    return Section(
        "Slack and the other drivers",
        "Inflation is its trend plus the accumulated effects of slack, of import prices where the data have them, and "
        "of other shocks. These are posterior means, so they add up to inflation; where that is missing, they add up "
        "to the model's estimate of it.",
        [
            Chart(
                "decomposition",
                "Why inflation differs from its trend",
                "percentage points, year on year",
                lines=(total,),
                bars=yearly,
                wide=True,
            ),
            Chart(
                "natural_rate",
                "Natural rate of unemployment",
                "percent",
                _state(posterior, "natural_rate"),
                lines=(unemployment,),
            ),
            Chart(
                "unemployment_gap",
                "Unemployment gap",
                "percentage points",
                _state(posterior, "unemployment_gap"),
                level=("", 0),
            ),
        ],
        [
            Table(
                "Contributions to annualised inflation, in percentage points",
                recent.map("{:z.2f}".format).reset_index(names="Quarter"),
            )
        ],
    )


def _outlook(posterior: Posterior, future: dict[str, np.ndarray], target: float) -> Section:
    last, paths = posterior.dates[-1], future["inflation_yoy"]
    present = (posterior.draws["trend_inflation"] + posterior.draws["inflation_gap"])[:, -4:].mean(1)
    fan = bands(np.column_stack([present, paths]), pd.period_range(last, periods=FAN_QUARTERS + 1))
    history = Line("Observed", _year_on_year(posterior).iloc[-24:])
    rows = [
        {
            "Quarter": str(last + step),
            "Median": "{q50:z.1f}".format(**fan.iloc[step]),
            "68% interval": "{q16:z.1f} to {q84:z.1f}".format(**fan.iloc[step]),
            "90% interval": "{q05:z.1f} to {q95:z.1f}".format(**fan.iloc[step]),
            f"Below {target:g}%": probability(paths[:, step - 1] < target),
        }
        for step in (1, 2, 4, 8, 12)
    ]
    return Section(
        "Outlook",
        "The fan allows for future shocks, for further drift in all that varies over time, and for uncertainty about "
        "every parameter.",
        [
            Chart(
                "forecast",
                "Forecast of inflation",
                "percent, year on year",
                fan,
                lines=(history,),
                level=(f"Target, {target:g}%", target),
                wide=True,
            )
        ],
        [Table("Year-on-year inflation, in percent", pd.DataFrame(rows))],
    )


def _coefficients(posterior: Posterior, form: Form) -> Section:
    volatility = f"Volatility is the {'scale' if form.fat_tails else 'standard deviation'} of a quarter's shock."
    return Section(
        "Coefficients" if form.constant else "Coefficients and volatility",
        "A slope further below zero means that slack lowers inflation more. "
        + ("In this variant the coefficients do not vary over time." if form.constant else volatility),
        [Chart(name, *labels, _state(posterior, name)) for name, labels in DRIFTING.items() if name in posterior.draws],
    )


def _surveys(posterior: Posterior, form: Form) -> Section:
    """Everything is dated by the quarter in which the survey was run."""
    draws, rounds = posterior.draws, posterior.dates + 1
    xi = draws["xi"].reshape(len(draws["xi"]), -1) if form.smoothing else 0.0
    charts, rows = [], []
    for name in form.surveys:
        survey, model = posterior.table[name].reindex(rounds), draws[f"forecast_{name}"]
        previous = posterior.table[name].reindex(posterior.dates).to_numpy() if form.smoothing else 0.0
        fitted = pd.Series((xi * previous + (1 - xi) * model).mean(0), rounds)
        error = (survey - fitted).dropna()
        shown = slice(survey.first_valid_index(), None)
        lines = [
            Line("Survey", survey[shown], "points"),
            *[Line("Fitted, with smoothing", fitted[shown])] * form.smoothing,
        ]
        charts.append(
            Chart(name, SERIES[name], "percent", bands(model, rounds)[shown], "Model's forecast", tuple(lines))
        )
        rows.append(
            {
                "Survey": SERIES[name],
                "Rounds scored": str(len(error)),
                "Mean error": f"{error.mean():z.2f}",
                "Root mean square error": f"{np.sqrt((error**2).mean()):.2f}",
            }
        )
    rule = "a weighted mean of its own last round and " if form.smoothing else ""
    return Section(
        "Fit to the surveys",
        f"Each survey is fitted as {rule}the forecast that the model makes from the quarter before.",
        charts,
        [Table("Survey less fitted value, in percentage points", pd.DataFrame(rows))],
    )


def _surprises(errors: pd.DataFrame) -> Section:
    cells = pd.DataFrame(
        {
            "Quarter": errors["date"].map(str),
            "Series": errors["series"].map(SERIES),
            "Error, points": errors["error"].map("{:+.2f}".format),
            "Standard deviations": errors["size"].map("{:+.1f}".format),
        }
    )
    count = f"{len(errors)} of the observations" if len(errors) else "No observation"
    return Section(
        "Extreme forecast errors",
        f"{count} fell more than {EXTREME} standard deviations from the forecast of a quarter before, made at the "
        "posterior medians with Gaussian shocks.",
        tables=[Table("Observed less forecast", cells)] if len(errors) else [],
    )


def _cautions(posterior: Posterior, form: Form, errors: pd.DataFrame) -> list[str]:
    cautions, last = [], posterior.dates[-1]
    if len(errors) and not form.fat_tails:
        worst = errors.loc[errors["size"].abs().idxmax()]
        count = (
            f"{len(errors)} forecast errors are extreme, the largest"
            if len(errors) > 1
            else "One forecast error is extreme,"
        )
        cautions.append(
            f"{count} in {worst['date']} ({SERIES[worst['series']].lower()}, {abs(worst['size']):.1f} standard "
            "deviations). Outliers can distort a Gaussian model: compare a run with --fat-tails, "
            "or --exclude those dates."
        )
    ends = {name: posterior.table[name].iloc[PRESAMPLE:].last_valid_index() for name in form.series + form.surveys}
    if early := [f"{SERIES[name].lower()} ({end})" for name, end in ends.items() if end is not None and end < last]:
        cautions.append(f"These series end before {last}, and the model fills in for them: {', '.join(early)}.")
    if form.imports and (end := ends["import_inflation"]) < last:
        cautions[-1] += (
            f" After {end} the contribution of import prices rests on no data for them: read it together with "
            "that of other shocks."
        )
    return cautions
