"""One-step forecast errors too large for a Gaussian model to explain."""

import numpy as np
import pandas as pd

from jaxinfl.models.brief import Section, Table

EXTREME = 3.5  # standard deviations; a Gaussian error is this large once in 2,000


def flagged(error: np.ndarray, variance: np.ndarray, dates: dict[str, pd.PeriodIndex]) -> pd.DataFrame:
    """`date`, `series`, `error` and `size` in standard deviations. `dates` labels each column's rows."""
    size, names = error / np.sqrt(variance), list(dates)
    rows = [(dates[names[i]][t], names[i], error[t, i], size[t, i]) for t, i in np.argwhere(np.abs(size) > EXTREME)]
    return pd.DataFrame(rows, columns=["date", "series", "error", "size"]).sort_values("date", kind="stable")


def surprises(errors: pd.DataFrame, labels: dict[str, str]) -> Section:
    cells = pd.DataFrame(
        {
            "Quarter": errors["date"].map(str),
            "Series": errors["series"].map(labels),
            "Error, points": errors["error"].map("{:+.2f}".format),
            "Standard deviations": errors["size"].map("{:+.1f}".format),
        }
    )
    count = f"{len(errors)} of the observations" if len(errors) else "No observation"
    return Section(
        "Extreme forecast errors",
        f"{count} fell more than {EXTREME} standard deviations from the forecast of a quarter before, made at the "
        "posterior's centre with Gaussian shocks.",
        tables=[Table("Observed less forecast", cells)] if len(errors) else [],
    )


def outlier_cautions(errors: pd.DataFrame, labels: dict[str, str], remedy: str) -> list[str]:
    if errors.empty:
        return []
    worst, count = errors.loc[errors["size"].abs().idxmax()], len(errors)
    lead = f"{count} forecast errors are extreme, the largest" if count > 1 else "One forecast error is extreme,"
    return [
        f"{lead} in {worst['date']} ({labels[worst['series']].lower()}, {abs(worst['size']):.1f} standard "
        f"deviations). Outliers can distort a Gaussian model: {remedy}."
    ]
