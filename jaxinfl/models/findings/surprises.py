"""A posterior predictive check of the one-step forecasts, and the dates that a model explains worst."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.models.findings import Chart, Line, Section, Table, bands

DRAWS, REPLICATES = 100, 10  # for each draw
EXTREME = 3.5  # standard deviations; a Gaussian error is this large once in 2,000
CALM = 20.0  # times the median squared error around a date caps its variance: three robust standard deviations
WORST, MOST_ROWS, LEAST_CELLS, RARE = 5, 20, 12, 0.01


class Errors(NamedTuple):
    """Of one-step forecasts, as (draw, date, series), with NaN in a cell that is not scored."""

    error: np.ndarray
    variance: np.ndarray
    dates: dict[str, pd.PeriodIndex]  # of each series
    centre: tuple[np.ndarray, np.ndarray] | None = None  # both at the posterior's centre, if not their medians
    drifting: tuple[str, ...] = ()  # the series whose volatility, estimated with hindsight, rises to meet an outlier

    def ranked(self) -> pd.DataFrame:
        """`date`, `series`, `error` and `size` in standard deviations, at the centre, the largest first."""
        error, variance = self.centre or (np.median(self.error, 0), np.median(self.variance, 0))
        around = pd.DataFrame(error**2).rolling(41, center=True, min_periods=12).median().to_numpy()
        variance = np.where(np.isin(list(self.dates), self.drifting), np.fmin(variance, CALM * around), variance)
        parts = [
            pd.DataFrame(
                {"date": dates, "series": name, "error": error[:, i], "size": error[:, i] / variance[:, i] ** 0.5}
            )
            for i, (name, dates) in enumerate(self.dates.items())
        ]
        return pd.concat(parts, ignore_index=True).dropna().sort_values("size", key=abs, ascending=False, kind="stable")

    def extreme(self) -> pd.DataFrame:
        return (rows := self.ranked())[rows["size"].abs() > EXTREME].sort_values("date", kind="stable")


def fit_section(errors: Errors, labels: Mapping[str, str], observed: pd.Series, unit: str) -> Section:
    """`observed` is the first series."""
    rng, ranked, first = np.random.default_rng(0), errors.ranked(), next(iter(errors.dates))
    dates, error, sd = errors.dates[first], errors.error[..., 0], np.sqrt(errors.variance[..., 0])
    observed = observed.reindex(dates)
    replicates = observed.to_numpy() - error + sd * rng.standard_normal((REPLICATES, *sd.shape))
    fan, points = bands(np.concatenate(replicates), dates), (Line("Observed", observed, "points"),)
    chart = Chart("predictive_check", f"{labels[first]}, forecast one step ahead", unit, fan, lines=points, wide=True)

    sizes = np.moveaxis(errors.error / np.sqrt(errors.variance), 2, 0)
    seen = {
        labels[name]: x[:, ~np.isnan(x).any(0)] for name, x in zip(errors.dates, sizes, strict=True) if name in labels
    }
    checks = {label: _checked(x, rng) for label, x in seen.items() if x.shape[1] >= LEAST_CELLS}
    rows = [
        [label, f"{np.mean(np.abs(seen[label]) > 1.645):.0%}", *(f"{x:z.2f} ({p:.2f})" for x, p in found)]
        for label, found in checks.items()
    ]
    failed = ", ".join(label.lower() for label, found in checks.items() if min(p for _, p in found) < RARE)
    count = int((ranked["size"].abs() > EXTREME).sum())
    worst = ranked.iloc[: min(max(count, WORST), MOST_ROWS)]
    cells = {
        "Date": worst["date"].map(str),
        "Series": worst["series"].map(labels),
        "Observed less forecast": worst["error"].map("{:+.2f}".format),
        "Standard deviations": worst["size"].map("{:+.1f}".format),
    }
    columns = ["Series", "Outside the 90% interval", "Autocorrelation (p)", "Kurtosis (p)"]
    return Section(
        "How well the model fits",
        "If the model were right, its one-step errors, in standard deviations, would have no autocorrelation and a "
        "kurtosis of 3. A p-value is the share of data sets drawn from the fitted model that are as far off. "
        + (f"It is under {RARE:g} for: {failed}. " if failed else f"All are {RARE:g} or more. ")
        + f"{f'{count} of the observations' if count else 'No observation'} fell more than {EXTREME} standard "
        "deviations from the forecast.",
        [chart],
        [
            Table("Posterior predictive check of the one-step errors", pd.DataFrame(rows, columns=columns)),
            Table("The dates explained worst, at the posterior's centre with Gaussian shocks", pd.DataFrame(cells), 2),
        ],
    )


def _checked(sizes: np.ndarray, rng: np.random.Generator) -> list[tuple[float, float]]:
    """Each discrepancy's mean and p-value (Gelman, Meng and Stern 1996). Replicated errors are standard normal."""

    def discrepancies(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variance = (z**2).mean(-1)
        return (z[..., 1:] * z[..., :-1]).mean(-1) / variance, (z**4).mean(-1) / variance**2

    pairs = zip(discrepancies(sizes), discrepancies(rng.standard_normal((REPLICATES, *sizes.shape))), strict=True)
    return [(float(ours.mean()), float(np.mean(np.abs(replicated) >= np.abs(ours)))) for ours, replicated in pairs]


def outlier_cautions(errors: pd.DataFrame, labels: dict[str, str], remedy: str) -> list[str]:
    if errors.empty:
        return []
    worst, count = errors.loc[errors["size"].abs().idxmax()], len(errors)
    lead = f"{count} forecast errors are extreme, the largest" if count > 1 else "One forecast error is extreme,"
    return [
        f"{lead} in {worst['date']} ({labels[worst['series']].lower()}, {abs(worst['size']):.1f} standard "
        f"deviations). Outliers can distort a Gaussian model: {remedy}."
    ]
