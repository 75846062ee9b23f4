"""From the table to the cells that the filter scores, and their errors of measurement. Imports no JAX."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.anchoring.surveys import IMPLIED, Survey, declared

SLOWEST_NOISE = 24, 8  # a cycle shorter than this many months, or than this many rounds, is left to the error


class Series(NamedTuple):
    """A survey's mean or its variance."""

    column: str
    survey: Survey
    is_variance: bool


def areas_of(table: pd.DataFrame, variant: str) -> tuple[str, ...]:
    present = tuple(name.removeprefix("inflation_") for name in table if name.startswith("inflation_"))
    return (variant,) if variant in ("ea", "us") else present


def series_of(table: pd.DataFrame, variant: str, options: Mapping[str, Any]) -> list[Series]:
    areas = areas_of(table, variant)
    return [
        Series(column, survey, column != name)
        for name, survey in declared(options).items()
        for column in (name, f"{name}_variance")[: 1 if variant == "means-only" else 2]
        if survey.area in areas and column in table
    ]


def known_part(table: pd.DataFrame, series: Series) -> pd.Series:
    """What inflation to date contributes to a forecast for a period under way. NaN where some of it is missing."""
    inflation, known = table[f"inflation_{series.survey.area}"], pd.Series(0.0, table.index)
    for month in range(1, 13) if not series.is_variance else ():
        for ahead, weight in series.survey.weights(month).items():
            if ahead <= 0:
                known += weight * inflation.shift(-ahead).where(table.index.month == month, 0.0)
    return known


def measurement_error(table: pd.DataFrame, series: Series) -> float:
    """The standard deviation of the series around a cubic smoothing spline (the paper's footnote 22).

    A fixed event draws nearer through the year, so each calendar month's mean is taken out first.
    """
    from scipy.interpolate import make_smoothing_spline

    if (given := series.survey.variance_error if series.is_variance else series.survey.error) is not None:
        return given
    values = table[series.column].dropna()
    months, y = (values.index.asi8 - values.index.asi8[0]).astype(float), values.to_numpy()
    spacing = np.median(np.diff(months))
    # The spline halves a cycle of frequency w where penalty * spacing * w^4 is 1.
    penalty = (max(SLOWEST_NOISE[0], SLOWEST_NOISE[1] * spacing) / (2 * np.pi)) ** 4 / spacing

    def residuals(y: np.ndarray) -> np.ndarray:
        return y - make_smoothing_spline(months, y, lam=penalty)(months)

    if series.survey.years:
        y = y - pd.Series(residuals(y)).groupby(values.index.month).transform("mean").to_numpy()
    if not (error := float(np.std(residuals(y), ddof=1))) > 1e-6:
        key = "variance_error" if series.is_variance else "error"
        raise InputError(
            f"{series.column} lies on a straight line, so its error of measurement cannot be calibrated. "
            f"Give its {key} among the run file's surveys."
        )
    return error


class Observations(NamedTuple):
    """The columns are each area's inflation, then each series less its known part.

    A target is what remains of a pattern of weights from some month on, so one recursion serves a survey at every
    horizon. `rows` point into a list of each area's inflation, each target's mean, and each target's variance.
    """

    y: Any  # (date, column)
    rows: Any  # (date, column)
    noise: Any  # (column,) variances
    patterns: Any  # (month, area, pattern)
    targets: Any  # (2, target): the month and the pattern
    levels: Any  # (area,) a guess at mean inflation


def observations(table: pd.DataFrame, areas: tuple[str, ...], series: list[Series], implied: bool) -> Observations:
    """Unless `implied`, a forecast is left out of each round in which others determine it."""
    columns = [table[f"inflation_{area}"] for area in areas] + [table[x.column] - known_part(table, x) for x in series]
    y, names = np.column_stack(columns), [*areas, *(item.column for item in series)]
    for name, others in IMPLIED.items():
        if not implied and {name, *others} <= set(names):
            y[~np.isnan(y[:, [*map(names.index, others)]]).any(1), names.index(name)] = np.nan
    patterns: dict[tuple, int] = {}  # each weight is keyed by its months before the last
    targets: dict[tuple[int, int], int] = {}  # by the horizon and the pattern
    rows = np.tile(np.minimum(np.arange(y.shape[1]), len(areas) - 1), (len(y), 1))
    for i, (_, survey, _) in enumerate(series, len(areas)):
        for month in np.unique(table.index.month[~np.isnan(y[:, i])]):
            horizon, now = max(asked := survey.weights(month)), table.index.month == month
            shape = tuple((horizon - ahead, weight) for ahead, weight in asked.items())
            if horizon > 0:
                target = horizon, patterns.setdefault((survey.area, shape), len(patterns))
                rows[now, i] = len(areas) + targets.setdefault(target, len(targets))
            else:  # nothing is left to forecast
                y[now, i] = np.nan
    rows[:, len(areas) :] += len(targets) * np.array([x.is_variance for x in series], int)
    longest = max((horizon for horizon, _ in targets), default=1)
    weights = np.zeros((longest, len(areas), max(len(patterns), 1)))
    for (area, shape), pattern in patterns.items():
        for before, weight in (pair for pair in shape if pair[0] < longest):
            weights[longest - 1 - before, areas.index(area), pattern] = weight
    places = np.array([(longest - horizon, pattern) for horizon, pattern in targets], int).reshape(-1, 2).T
    errors = np.array([0.0] * len(areas) + [measurement_error(table, x) for x in series])
    return Observations(y, rows, errors**2, weights, places, np.array([_level(table, x, series) for x in areas]))


def _level(table: pd.DataFrame, area: str, series: list[Series]) -> float:
    """The mean of the area's survey that looks farthest ahead and has no offset, or else of its inflation."""
    own = [x for x in series if x.survey.area == area and not (x.is_variance or x.survey.offset)]
    horizons = {f"inflation_{area}": 0} | {x.column: max(x.survey.weights(1)) for x in own}
    return float(table[max(horizons, key=horizons.__getitem__)].mean())
