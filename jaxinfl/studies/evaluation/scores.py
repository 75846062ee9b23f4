"""Scores of forecasts, and the test of equal accuracy. An error is a forecast less its outcome."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import stats

LEVELS = (np.arange(500) + 0.5) / 500  # of the quantiles that stand for a predictive distribution
SHOWN = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
LEAST_PAIRS = 10  # for a test


def summarised(paths: np.ndarray) -> np.ndarray:
    """For each step of (draw, step) paths, a row of the mean, the standard deviation and the quantiles."""
    return np.vstack([paths.mean(0), paths.std(0, ddof=1), np.quantile(paths, LEVELS, axis=0)]).T


def scored(summary: np.ndarray, outcome: float) -> dict[str, float]:
    """One row of `summarised`. As in Stevens and Wauters' A.7, the log score is that of a fitted normal."""
    mean, sd, quantiles = summary[0], summary[1], summary[2:]
    return {
        "mean": mean,
        "sd": sd,
        **{name: float(np.interp(level, LEVELS, quantiles)) for name, level in SHOWN.items()},
        "outcome": outcome,
        "log_score": -(((outcome - mean) / sd) ** 2 + np.log(2 * np.pi)) / 2 - np.log(sd),
        "crps": 2 * float(np.mean(((outcome < quantiles) - LEVELS) * (quantiles - outcome))),
        "pit": float(np.interp(outcome, quantiles, LEVELS, left=0, right=1)) if sd > 0 else np.nan,
    }


def diebold_mariano(differences: np.ndarray, horizon: int) -> tuple[float, float]:
    """The statistic and the two-sided p-value for losses' differences at consecutive origins, NaN where missing.

    It has the correction of Harvey, Leybourne and Newbold (1997). If the plain sum of the autocovariances is not
    positive, they get Bartlett's weights.
    """
    count = int(np.isfinite(differences).sum())
    if count < max(LEAST_PAIRS, 2 * horizon) or np.nanmax(differences) == np.nanmin(differences):
        return np.nan, np.nan
    centred = np.nan_to_num(differences - np.nanmean(differences))
    lags = np.abs(np.arange(1 - horizon, horizon))
    covariances = np.array([centred[lag:] @ centred[: len(centred) - lag] for lag in lags]) / count
    variance = covariances.sum() if covariances.sum() > 0 else covariances @ (1 - lags / horizon)
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = np.nanmean(differences) * np.sqrt(correction * count / variance)
    return float(statistic), float(2 * stats.t.sf(abs(statistic), count - 1))


def score_table(forecasts: pd.DataFrame, labels: Iterable[str], step: int = 1) -> pd.DataFrame:
    """Each forecaster is set against the first that has the variable and horizon, on the origins that both have.

    The origins are `step` periods apart.
    """
    rows = []
    for (variable, horizon), group in forecasts.groupby(["variable", "horizon"]):
        origins = pd.period_range(group["origin"].min(), group["origin"].max())[::step]
        known = group.assign(error=group["mean"] - group["outcome"]).dropna(subset="error").set_index("origin")
        each = {label: known[known["forecaster"] == label] for label in labels if label in set(known["forecaster"])}
        for label, own in each.items():
            against, error = next(iter(each)), own["error"]
            row = {"forecaster": label, "variable": variable, "horizon": horizon, "count": len(own)}
            row |= {"bias": error.mean(), "mad": error.abs().mean(), "rmse": np.sqrt((error**2).mean())}
            row |= own[["log_score", "crps"]].mean().to_dict()
            if label != against:
                row |= {"against": against} | _against(
                    own.reindex(origins), each[against].reindex(origins), -(-horizon // step)
                )
            rows.append(row)
    columns = "forecaster variable horizon count bias mad rmse log_score crps against relative_rmse dm dm_p_value"
    return pd.DataFrame(rows, columns=[*columns.split(), "dm_crps", "dm_crps_p_value"])


def _against(own: pd.DataFrame, other: pd.DataFrame, horizon: int) -> dict[str, float]:
    """A positive statistic says that `own` is the worse."""
    squares = pd.DataFrame({"own": own["error"] ** 2, "other": other["error"] ** 2})
    means = squares.dropna().mean()
    found = {"relative_rmse": np.sqrt(means["own"] / means["other"]) if means["other"] else np.nan}
    for name, gaps in (("dm", squares["own"] - squares["other"]), ("dm_crps", own["crps"] - other["crps"])):
        found[name], found[f"{name}_p_value"] = diebold_mariano(gaps.to_numpy(float), horizon)
    return found
