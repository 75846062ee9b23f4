"""What was known of the US economy at the time, in quarterly percent.

Row t is what forecasters had in the middle of quarter t+1: the vintage t+1 of the national accounts, with its
first release for t and its second for t-1.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.publishers import philadelphia
from jaxinfl.data.schema import Note, Sourced
from jaxinfl.data.transforms import combined, latest, published

PRICES, OUTPUT = "p", "ROUTPUT"
HORIZONS = (2, 3, 4, 5)  # the quarters ahead that the survey asks about, after the nowcast
_RELEASES = {"r1": (0, "first release"), "r2": (1, "second release, for the quarter before")}


def _release(levels: pd.DataFrame, lag: int) -> pd.Series:
    """In row t, growth in t - lag according to the vintage t + 1. Cells are found by date, never by position."""
    growth = {
        vintage - 1: 100 * np.log(level.get(vintage - 1 - lag, np.nan) / level.get(vintage - 2 - lag, np.nan))
        for vintage, level in levels.where(levels > 0).items()
    }
    return pd.Series(growth, dtype="float64").sort_index()


def _in_rows(series: Sourced, shift: int) -> Sourced:
    """A series and its dated notes, `shift` rows later."""
    notes = tuple(note if note.period is None else replace(note, period=note.period + shift) for note in series.notes)
    return replace(series, values=series.values.set_axis(series.values.index + shift), notes=notes)


def _releases(folder: DataFolder, stem: str, variable: str, words: str, *less: Sourced) -> dict[str, Sourced]:
    paths = folder.find(philadelphia.vintage_file(variable))
    files = [(path.name, philadelphia.read_vintages(path, variable)) for path in paths]
    columns = {}
    for suffix, (lag, release) in _RELEASES.items():
        name = f"{stem}_{suffix}"
        growth = latest(name, [published(file, name, _release(levels, lag), -25, 25) for file, levels in files])
        below = [_in_rows(series, lag) for series in less]
        text = f"{words}, {release} (Philadelphia Fed, next quarter's vintage of {variable.upper()})"
        columns[name] = combined(text, growth.values - sum(part.values for part in below), growth, *below)
    return columns


def releases(folder: DataFolder, population: Sourced) -> dict[str, Sourced]:
    """First and second releases. Output is per head, by today's estimate of the growth of the `population`."""
    return {
        **_releases(folder, "pinf", PRICES, "GNP or GDP price index: 100 dlog"),
        **_releases(folder, "dy", OUTPUT, "Real GNP or GDP: 100 dlog, less that of today's CNP16OV", population),
    }


def survey_files(consensus: str) -> tuple[Publication, Publication]:
    """Of levels and of growth. Either gives the forecasters' "mean" or "median"."""
    return philadelphia.mean_file("PGDP", consensus), philadelphia.growth_file(consensus)


def _forecast(folder: DataFolder, consensus: str, name: str, horizon: int, shift: int, words: str) -> Sourced:
    """Inflation expected for the survey's column `horizon`, where 2 is its own quarter, `shift` rows after it."""
    now, before, rate = f"PGDP{horizon}", f"PGDP{horizon - 1}", f"dpgdp{horizon}"
    growth, (of_levels, of_growth) = [], map(folder.find, survey_files(consensus))
    for path in of_levels:
        levels = philadelphia.read_means(path, "PGDP", [before, now])
        growth.append(published(path.name, now, 100 * np.log(levels[now] / levels[before]), -5, 10))
    for path in of_growth:
        compounded = philadelphia.read_means(path, "PGDP", [rate])[rate]
        growth.append(published(path.name, rate, 25 * np.log1p(compounded / 100), -5, 10))
    return replace(
        latest(name, [_in_rows(series, shift) for series in growth]),
        description=f"Next quarter's inflation by {words}: 100 log({now} / {before}) "
        f"(Philadelphia Fed, {consensus} SPF)",
    )


def surveys(folder: DataFolder, consensus: str, further: bool = False) -> dict[str, Sourced]:
    """In row t, two forecasts of GDP price inflation in t+1. A folder that has only the means gives those."""
    notes = []
    if folder.unmet([survey_files(consensus)]):
        text = "The survey is the forecasters' mean, where the paper has their median. Add medianGrowth.xlsx for that."
        consensus, notes = "mean", [Note(text, is_warning=True)]
    nowcast = _forecast(folder, consensus, "spf_nowcast", 2, -1, "the survey run in that quarter")
    previous = _forecast(folder, consensus, "spf_previous", 3, 0, "the survey run in this quarter")
    nowcast = replace(nowcast, notes=(*nowcast.notes, *notes))
    # The last survey's own quarter is not over, and should not end the table as a row with nothing else in it.
    previous = replace(previous, values=previous.values.loc[: nowcast.values.index[-1]])
    columns = {"spf_nowcast": nowcast, "spf_previous": previous}
    for ahead in HORIZONS if further else ():
        found = _forecast(folder, consensus, f"spf_{ahead}q", ahead + 1, -1, "the survey run in the next quarter")
        words = found.description.replace("Next quarter's inflation", f"Inflation {ahead} quarters ahead")
        columns[f"spf_{ahead}q"] = replace(found, description=words)
    return columns | (_dispersion(folder) if further else {})


def _dispersion(folder: DataFolder) -> dict[str, Sourced]:
    name, vintages = "spf_dispersion", []
    for path in folder.find(philadelphia.REPLIES):
        quartiles = philadelphia.read_nowcasts(path).groupby(level=0).quantile([0.25, 0.75]).unstack()
        vintages.append(_in_rows(published(path.name, name, quartiles[0.75] - quartiles[0.25], -1, 5), -1))
    words = "Interquartile range of the forecasters' nowcasts: 100 log(PGDP2 / PGDP1) (Philadelphia Fed, SPF)"
    return {name: replace(latest(name, vintages), description=words)} if vintages else {}
