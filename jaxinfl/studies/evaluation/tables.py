"""From the origins' results to an evaluation's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from jaxinfl.errors import InputError
from jaxinfl.models.track import Track
from jaxinfl.studies.evaluation import rationality
from jaxinfl.studies.evaluation.recursive import Job, Result, convergence
from jaxinfl.studies.evaluation.scores import LEVELS, score_table, scored

SURVEY = "survey"
_KEYS = ["forecaster", "variable", "horizon"]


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
    for (variable, horizon), survey in track.surveys.items():
        for origin, value in survey.reindex(origins).dropna().items():
            add(SURVEY, origin, variable, horizon, np.append(value, np.full(1 + len(LEVELS), np.nan)))
    for label, own in own_rivals.items():
        for origin, variable, horizon, mean, sd in own[own["origin"].isin(origins)].itertuples(index=False):
            add(label, origin, variable, horizon, np.append([mean, sd], mean + sd * ndtri(LEVELS)))
    forecasts = pd.DataFrame(rows)
    if forecasts.empty or forecasts["outcome"].isna().all():
        raise InputError("No forecast has an outcome to be scored on. Choose earlier origins, or shorter horizons.")

    tests = []
    for keys, own in forecasts.groupby(_KEYS, sort=False):
        forecast, (_, variable, horizon) = own.set_index("origin")["mean"], keys
        found = rationality.regressions(forecast, track.outcomes[variable], horizon, track.rate)
        tests += [(*keys, *row) for row in found.itertuples(index=False)]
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
        "rationality": pd.DataFrame(tests, columns=_KEYS + rationality.COLUMNS),
        "origins": convergence(done),
    }
