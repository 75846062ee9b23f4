"""From the origins' results to an evaluation's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from jaxinfl.errors import InputError
from jaxinfl.models.track import AGENTS, Track
from jaxinfl.studies.evaluation import rationality
from jaxinfl.studies.evaluation.accuracy import IN_SAMPLE, KEYS, OUT_OF_SAMPLE, SURVEY, accuracy, agents_of
from jaxinfl.studies.evaluation.recursive import Job, Result, convergence
from jaxinfl.studies.evaluation.scores import LEVELS, score_table, scored


def evaluation_tables(
    done: Mapping[Job, Result],
    track: Track,
    origins: pd.PeriodIndex,
    horizons: tuple[int, ...],
    own_rivals: Mapping[str, pd.DataFrame],
    periods: Mapping[str, tuple[pd.Period, pd.Period]],
) -> dict[str, pd.DataFrame]:
    """The models are also scored at any other horizon that the survey or a user's rival has."""
    rows, outcomes = [], track.outcomes.to_dict()

    def add(label: str, origin: pd.Period, variable: str, horizon: int, summary: np.ndarray) -> None:
        keys = {"forecaster": label, "variable": variable, "horizon": horizon, "origin": origin}
        rows.append(
            keys | {"date": origin + horizon} | scored(summary, outcomes[variable].get(origin + horizon, np.nan))
        )

    theirs = [(x.variable, x.horizon) for own in own_rivals.values() for x in own.itertuples()]
    targets = sorted({*((name, horizon) for name in outcomes for horizon in horizons), *track.surveys, *theirs})
    for job, result in done.items():
        for variable, horizon in targets:
            add(job.forecaster.label, job.origin, variable, horizon, result[f"forecast/{variable}"][horizon - 1])
    for job, result in done.items():
        if (own := result.get(f"forecast/{AGENTS}inflation")) is not None:
            add(agents_of(job.forecaster.label), job.origin, "inflation", 1, _point(own[0, 0]))
    for (variable, horizon), survey in track.surveys.items():
        for origin, value in survey.reindex(origins).dropna().items():
            add(SURVEY, origin, variable, horizon, _point(value))
    for label, own in own_rivals.items():
        for origin, variable, horizon, mean, sd in own[own["origin"].isin(origins)].itertuples(index=False):
            add(label, origin, variable, horizon, np.append([mean, sd], mean + sd * ndtri(LEVELS)))
    forecasts = pd.DataFrame(rows)
    if forecasts.empty or forecasts["outcome"].isna().all():
        raise InputError("No forecast has an outcome to be scored on. Choose earlier origins, or shorter horizons.")

    labels, step = forecasts["forecaster"].unique(), (origins[-1] - origins[0]).n // max(len(origins) - 1, 1) or 1
    parts = {
        name: forecasts[forecasts["date"].between(*ends)].dropna(subset="outcome") for name, ends in periods.items()
    }
    for name in (name for name, part in parts.items() if part.empty):
        raise InputError(f"No forecast has an outcome in {name}. Leave that period out: the finished jobs are kept.")
    parts = {name: score_table(part, labels, step) for name, part in parts.items()}
    return {
        "scores": score_table(forecasts, labels, step),
        **(
            {"periods": pd.concat(parts, names=["period"]).reset_index("period").reset_index(drop=True)}
            if parts
            else {}
        ),
        "forecasts": forecasts,
        "rationality": _rationality(forecasts, track),
        "origins": convergence(done),
    }


def accuracy_tables(
    forecasts: pd.DataFrame, series: pd.DataFrame, within: pd.DataFrame | None, track: Track
) -> dict[str, pd.DataFrame]:
    """If there is more to say than the scores do. `within` are the forecasts in the sample."""
    if within is None and series.empty and track.releases.empty:
        return {}
    samples = {IN_SAMPLE: within, OUT_OF_SAMPLE: pd.concat([forecasts, *[series] * bool(len(series))])}
    samples = {name: rows for name, rows in samples.items() if rows is not None and len(rows)}
    made = {"accuracy": accuracy(samples, track, {name: rows["origin"].min() + 1 for name, rows in samples.items()})}
    if within is not None:
        made["rationality_in_sample"] = _rationality(within[within["variable"].isin(list(track.outcomes))], track)
    return made


def _point(value: float) -> np.ndarray:
    return np.append(value, np.full(1 + len(LEVELS), np.nan))


def _rationality(forecasts: pd.DataFrame, track: Track) -> pd.DataFrame:
    tests = []
    for keys, own in forecasts.groupby(KEYS, sort=False):
        forecast, (_, variable, horizon) = own.set_index("origin")["mean"], keys
        found = rationality.regressions(forecast, track.outcomes[variable], horizon, track.rate)
        tests += [(*keys, *row) for row in found.itertuples(index=False)]
    return pd.DataFrame(tests, columns=KEYS + rationality.COLUMNS)
