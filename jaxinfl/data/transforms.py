"""Arithmetic on published series: quarters from months, growth, seasonal adjustment, vintages."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.unfinished import growth_so_far, mean_so_far
from jaxinfl.errors import InputError


def gap_free(values: pd.Series) -> pd.Series:
    """The series from its first value to its last, with NaN for every period absent between."""
    observed = values.dropna()
    if observed.empty:
        return observed
    return observed.reindex(pd.period_range(observed.index.min(), observed.index.max()))


def quarterly_mean(values: pd.Series, *, every_month: bool = True) -> pd.Series:
    """Quarterly means of months, NaN where a month is missing. Quarters are returned as they are."""
    if values.index.freqstr != "M":
        return values
    quarters = values.groupby(values.index.asfreq("Q"))
    return quarters.mean().where(quarters.count() == 3) if every_month else quarters.mean()


def quarterly_growth(level: pd.Series) -> pd.Series:
    """400 dlog of the quarterly mean: annualised percent."""
    return 400 * np.log(gap_free(quarterly_mean(level))).diff()


def percent_change(level: pd.Series) -> pd.Series:
    """100 dlog of the quarterly mean: quarterly percent."""
    return quarterly_growth(level) / 4


def combined(description: str, values: pd.Series, *parts: Sourced) -> Sourced:
    """A series computed from `parts`, with all their files and notes."""
    files = dict.fromkeys(file for part in parts for file in part.files)
    return Sourced(values, description, tuple(files), tuple(note for part in parts for note in part.notes))


def published(file: str, name: str, values: pd.Series, low: float, high: float = np.inf) -> Sourced:
    """A series from a publisher's file, refused if it is empty or leaves the open range of its unit."""
    values = gap_free(values)
    if values.empty:
        raise InputError(f"{file} has no value of '{name}'. Download the file again.")
    outside = values[(values <= low) | (values >= high)]
    if len(outside):
        raise InputError(
            f"{file}, column '{name}', {outside.index[0]}: {outside.iloc[0]:g} is not in the series' "
            "usual unit. Download the file again, with no transformation."
        )
    return Sourced(values, files=(file,))


def seasonally_adjusted(level: pd.Series) -> pd.Series:
    """A quarterly index without gaps, less its seasonal factors by STL on logarithms."""
    from statsmodels.tsa.seasonal import STL

    logs = np.log(level.to_numpy())
    # Locally constant factors, as in X-11: locally linear ones chase noise at the ends of the sample.
    return level / np.exp(STL(logs, period=4, seasonal=7, seasonal_deg=0).fit().seasonal)


_SO_FAR: dict[object, Callable[[pd.Series], pd.DataFrame]] = {
    quarterly_growth: growth_so_far,
    quarterly_mean: mean_so_far,
}


def _last_month(vintage: Sourced) -> pd.Period:
    return vintage.values.index[-1].asfreq("M", "end")


def latest(
    column: str,
    vintages: Iterable[Sourced],
    transform: Callable[[pd.Series], pd.Series] = lambda values: values,
) -> Sourced:
    """One series from several files: the one that runs latest, and the others only where it has nothing.

    Each file is transformed on its own, so growth rates are joined and index levels never are.
    """
    ranked = sorted(vintages, key=_last_month, reverse=True)
    names = [f"{vintage.files[0]} (to {vintage.values.index[-1]})" for vintage in ranked]
    values = transform(ranked[0].values).dropna()
    if values.empty:
        raise InputError(f"{names[0]} is too short to give {column}. Download the series' whole history.")
    files, notes = list(ranked[0].files), list(ranked[0].notes)
    if len(ranked) > 1:
        others = ", ".join(names[1:])
        notes.insert(0, Note(f"{column} is taken from the latest file, {names[0]}, rather than {others}."))
    for name, vintage in zip(names[1:], ranked[1:], strict=True):
        extra = transform(vintage.values).dropna().drop(values.index, errors="ignore")
        if len(extra):
            values = pd.concat([values, extra]).sort_index()
            files += vintage.files
            text = f"{column} comes from {name} where later files lack it"
            span = f"between {extra.index[0]} and {extra.index[-1]}"
            notes += [Note(f"{text}, {span}.", period) for period in extra.index]
            notes += [note for note in vintage.notes if note.period in extra.index]
    so_far = _SO_FAR.get(transform) if ranked[0].values.index.freqstr == "M" else None
    return Sourced(
        gap_free(values),
        ranked[0].description,
        tuple(dict.fromkeys(files)),
        tuple(notes),
        so_far(ranked[0].values).loc[values.index[-1] + 1 :] if so_far else None,
    )


def log_level(column: str, vintages: Iterable[Sourced]) -> Sourced:
    """100 log of the level in the file that runs latest, carried by the others' growth to the quarters it lacks."""
    vintages = list(vintages)
    growth = latest(column, vintages, quarterly_growth)
    newest = max(vintages, key=_last_month)
    logs = gap_free(100 * np.log(quarterly_mean(newest.values)))
    steps = growth.values / 4
    logs = logs.reindex(logs.index.union(steps.index).union(steps.index - 1))
    for period in logs.index[logs.isna()]:
        logs[period] = logs.get(period - 1, np.nan) + steps.get(period, np.nan)
    for period in logs.index[logs.isna()][::-1]:
        logs[period] = logs.get(period + 1, np.nan) - steps.get(period + 1, np.nan)
    return replace(growth, values=gap_free(logs), unfinished=None)
