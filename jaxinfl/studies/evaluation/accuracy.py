"""Accuracy in the sample and out of it, for every series and release: Slobodyan and Wouters' (2017) forecast tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from jaxinfl.models.abilities import InSample
from jaxinfl.models.track import AGENTS, SERIES, Track
from jaxinfl.studies.evaluation.recursive import Job, Result
from jaxinfl.studies.evaluation.scores import diebold_mariano

if TYPE_CHECKING:
    from jaxinfl.studies.fit.results import Results

SURVEY, IN_SAMPLE, OUT_OF_SAMPLE = "survey", "in sample", "out of sample"
KEYS = ["forecaster", "variable", "horizon"]


def agents_of(label: str) -> str:
    return f"{label} agents"


def in_sample(fits: Mapping[str, Results], track: Track, first: pd.Period, horizons: tuple[int, ...]) -> pd.DataFrame:
    """Forecasts from each date since `first`, at the whole sample's parameters; and the surveys of those dates."""
    parts = []
    for label, fit in fits.items():
        assert isinstance(fit.model, InSample)
        for name, (mean, sd) in fit.model.in_sample(fit.pooled, horizons[-1]).items():
            who = {"forecaster": agents_of(label) if name.startswith(AGENTS) else label}
            keys = who | {"variable": name.removeprefix(AGENTS).removeprefix(SERIES)}
            parts += [_rows(mean[h], sd[h], horizon=h, **keys) for h in horizons if h in mean]
    parts += [_rows(x[first:], forecaster=SURVEY, variable=name, horizon=h) for (name, h), x in track.surveys.items()]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*KEYS, "origin", "mean", "sd"])


def of_series(done: Mapping[Job, Result], horizons: tuple[int, ...], series: pd.DataFrame) -> pd.DataFrame:
    """The origins' forecasts of those. One that each origin centres anew, as hours are, is moved to their level."""
    rows = []
    for job, result in done.items():
        for name in (name for name in series if f"forecast/{SERIES}{name}" in result and name in job.table):
            summary, shift = result[f"forecast/{SERIES}{name}"], (series[name] - job.table[name]).mean()
            rows += [
                (job.forecaster.label, name, h, job.origin, summary[h - 1, 0] + shift, summary[h - 1, 1])
                for h in horizons
            ]
    return pd.DataFrame(rows, columns=[*KEYS, "origin", "mean", "sd"])


def accuracy(samples: Mapping[str, pd.DataFrame], track: Track, firsts: Mapping[str, pd.Period]) -> pd.DataFrame:
    """Each sample has the columns of `KEYS`, `origin`, `mean` and `sd`, and outcomes from one of the `firsts` on."""
    outcomes, rows = pd.concat([track.outcomes, track.series, track.releases], axis=1), []
    for sample, forecasts in samples.items():
        paths = {key: own.set_index("origin") for key, own in forecasts.groupby(KEYS, sort=False)}
        for (label, variable, horizon), own in paths.items():
            survey = paths.get((SURVEY, variable, horizon)) if label != SURVEY else None
            for name in (variable, *(track.releases if variable == "inflation" else ())):
                outcome = outcomes[name].shift(-horizon).reindex(own.index)
                scores = _scores(own["mean"], outcome, own["sd"] if name == variable else np.nan)
                scores |= {} if survey is None else _against(own["mean"], survey["mean"], outcome, horizon)
                rows.append({"sample": sample, "forecaster": label, "variable": name, "horizon": horizon} | scores)
        rows += [{"sample": sample} | row for row in _revisions(outcomes[firsts[sample] :], track)]
    names = ["sample", *KEYS, "count", "bias", "mad", "rmse", "log_score", "survey_gap", "dm_survey"]
    return pd.DataFrame(rows, columns=names).query("count > 0").reset_index(drop=True)


def _rows(mean: pd.Series, sd: pd.Series | float = np.nan, **keys: object) -> pd.DataFrame:
    return pd.DataFrame(keys | {"mean": mean, "sd": sd}).dropna(subset="mean").reset_index(names="origin")


def _scores(mean: pd.Series, outcome: pd.Series, sd: pd.Series | float) -> dict[str, float]:
    error = mean - outcome
    sizes = {"bias": error.mean(), "mad": error.abs().mean(), "rmse": np.sqrt((error**2).mean())}
    return {"count": error.count(), **sizes, "log_score": pd.Series(stats.norm.logpdf(error, scale=sd)).mean()}


def _against(mean: pd.Series, survey: pd.Series, outcome: pd.Series, horizon: int) -> dict[str, float]:
    """The root mean square of the forecast less the survey, over that of the survey's error; and the test."""
    both = pd.DataFrame({"own": mean - outcome, "survey": survey - outcome}).dropna().reindex(mean.index)
    gap = np.sqrt(((both["own"] - both["survey"]) ** 2).mean() / (both["survey"] ** 2).mean())
    step = int(np.diff(mean.index.asi8).min()) if len(mean) > 1 else 1
    losses = (both["own"] ** 2 - both["survey"] ** 2).to_numpy(float)
    return {"survey_gap": gap, "dm_survey": diebold_mariano(losses, -(-horizon // step))[0]}


def _revisions(outcomes: pd.DataFrame, track: Track) -> Iterator[dict[str, object]]:
    """Each release of inflation, as a forecast of each later one."""
    for early, late in combinations(["inflation", *track.releases] if track.releases.size else [], 2):
        keys = {"forecaster": "first_release" if early == "inflation" else early, "variable": late, "horizon": 0}
        yield keys | _scores(outcomes[early], outcomes[late], np.nan)
