"""Parts of the findings that the quarterly models share."""

import numpy as np
import pandas as pd

from jaxinfl.models.aim import Aim
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import Chart, Figure, Line, Section, Table, bands, probability
from jaxinfl.models.findings.coverage import MISSING
from jaxinfl.models.indicators import Indicator

FAN_QUARTERS = 12


def state_bands(posterior: Posterior, name: str) -> pd.DataFrame:
    draws = posterior.draws[name]
    draws = np.broadcast_to(draws.reshape(len(draws), -1), (len(draws), len(posterior.dates)))
    return marked(bands(draws, posterior.dates), posterior, name)


def marked(rows: pd.DataFrame, posterior: Posterior, name: str) -> pd.DataFrame:
    """Rows by date, with the data that the state of that name lacks."""
    missing = posterior.missing.get(name)
    return rows if missing is None else rows.assign(**{MISSING: missing.reindex(rows.index, fill_value="")})


def is_unfinished(posterior: Posterior) -> bool:
    """Whether the last date has only some of its months."""
    return bool(posterior.table.filter(regex="_partial$").loc[posterior.dates[-1]].notna().any())


def latest(posterior: Posterior, name: str, label: str, unit: str = "%", digits: int = 1) -> Figure:
    date, draws = posterior.latest(name)
    so_far = " so far" * (date == posterior.dates[-1] and is_unfinished(posterior))
    return Figure(f"{label}, {date}{so_far}", *estimate(draws, unit, digits=digits))


def dated(posterior: Posterior, name: str) -> str:
    """The date of `latest`, in a sentence."""
    if (date := posterior.latest(name)[0]) == posterior.dates[-1]:
        return f"{date}, by its first months," if is_unfinished(posterior) else str(date)
    return f"{date}, when the {posterior.missing[name].iloc[-1]} data end,"


def output_slack(posterior: Posterior, level: str = "Potential output") -> Indicator:
    shortfall = marked(bands(-posterior.draws["output_gap"], posterior.dates), posterior, "output_gap")
    return Indicator(f"{level} less output", "percent", shortfall)


def year_on_year(posterior: Posterior) -> pd.Series:
    return posterior.table["inflation"].rolling(4).mean().reindex(posterior.dates)


def newest(observed: pd.Series, words: str = "Inflation") -> list[str]:
    """The last year-on-year rate, in a sentence."""
    return [f"{words} in the year to {date} was {rate:z.1f}%." for date, rate in observed.dropna().iloc[-1:].items()]


def estimate(draws: np.ndarray, unit: str = "%", sign: str = "", digits: int = 1) -> tuple[str, str]:
    low, median, high = np.quantile(draws, [0.16, 0.5, 0.84])
    return f"{median:{sign}z.{digits}f}{unit}", f"68% interval {low:z.{digits}f} to {high:z.{digits}f}"


def outlook(posterior: Posterior, past: np.ndarray, future: dict[str, np.ndarray], target: Aim) -> Section:
    """`past` holds draws of inflation at each date."""
    last, paths = posterior.dates[-1], future["inflation_yoy"]
    present = past[:, -4:].mean(1)
    fan = bands(np.column_stack([present, paths]), pd.period_range(last, periods=FAN_QUARTERS + 1))
    history = Line("Observed", year_on_year(posterior).iloc[-24:])
    ends = {
        x.iloc[-1]: posterior.latest(name)[0] for name, x in posterior.missing.items() if x.iloc[-1] and "" in set(x)
    }
    stale = ", ".join(f"no {words} data after {end}" for words, end in ends.items())
    band = target.at(last + FAN_QUARTERS)
    rows = [
        {
            "Quarter": str(last + step),
            "Median": "{q50:z.1f}".format(**fan.iloc[step]),
            "68% interval": "{q16:z.1f} to {q84:z.1f}".format(**fan.iloc[step]),
            "90% interval": "{q05:z.1f} to {q95:z.1f}".format(**fan.iloc[step]),
            band.event.capitalize(): probability(band.holds(paths[:, step - 1])),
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
                target=target,
                wide=True,
                caveats=(f"Made with {stale}",) if stale else (),
            )
        ],
        [Table("Year-on-year inflation, in percent", pd.DataFrame(rows))],
    )


def with_year_on_year(paths: dict[str, np.ndarray], past: np.ndarray) -> dict[str, np.ndarray]:
    """Forecasts with `inflation_yoy` added, given draws of `past` inflation."""
    quarters = np.lib.stride_tricks.sliding_window_view(np.hstack([past[:, -3:], paths["inflation"]]), 4, axis=1)
    return {"inflation": paths["inflation"], "inflation_yoy": quarters.mean(2)} | paths


def early_ends(posterior: Posterior, labels: dict[str, str]) -> list[str]:
    """A caution, if any of the labelled series ends before the sample does."""
    ends = {name: posterior.table[name].last_valid_index() for name in labels}
    last = posterior.dates[-1] - int(is_unfinished(posterior))
    early = ", ".join(f"{labels[name].lower()} ({end})" for name, end in ends.items() if end < last)
    return [f"These series end before {last}, and the model fills in for them: {early}."] if early else []
