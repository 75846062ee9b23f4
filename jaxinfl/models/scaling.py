"""Default priors in proportion to the data, for economies unlike the papers' (see docs/priors.md). Imports no JAX."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.priors.families import PriorSettings

SPAN = 20  # quarters over which a level is measured
LEAST_SHAPE = 3.0
OPTION = "scale_priors"


def drift(values: pd.Series) -> float:
    """The step variance of a random walk whose five-year medians would move as these do."""
    values = values.loc[values.first_valid_index() : values.last_valid_index()]
    span = min(SPAN, len(values) // 2)
    moves = values.rolling(span, min_periods=span // 2).median().diff(span)
    return float(np.nan_to_num((moves**2).mean() / (2 * span / 3)))


def shock_variance(values: pd.Series) -> float:
    """Of an AR(2)'s residuals. The largest twentieth of them, and of the values before the fit, is cut down."""
    lags = pd.concat([values.shift(lag) for lag in range(3)], axis=1).dropna().to_numpy()
    if len(lags) < 8:
        return 0.0
    regressors, kept = np.column_stack([np.ones(len(lags)), lags[:, 1:]]), np.ones(len(lags), bool)
    for _ in range(2):
        sizes = np.abs(lags[:, 0] - regressors @ np.linalg.lstsq(regressors[kept], lags[kept, 0])[0])
        kept = sizes <= (limit := np.quantile(sizes, 0.95))
    return float(np.mean(np.minimum(sizes, limit) ** 2))


def factor(statistic: float, usual: float) -> float:
    """1 up to twice the `usual` size, and nearly their ratio far beyond. It has two digits."""
    return max(1.0, rounded(statistic / usual - 1, 2))


def rounded(x: float, digits: int = 3) -> float:
    return float(f"{x:.{digits}g}")


def widened(defaults: PriorSettings, factors: Mapping[str, float]) -> PriorSettings:
    """Those variances' priors whose factor is over 1, with the mean multiplied and the shape divided by it."""
    found = {}
    for name in (name for name in factors if factors[name] > 1 and name in defaults):
        prior, shape = defaults[name], rounded(max(LEAST_SHAPE, defaults[name]["shape"] / factors[name]))
        if prior["distribution"] == "gamma":
            found[name] = prior | {"mean": rounded(prior["mean"] * factors[name]), "shape": shape}
        else:
            mean = factors[name] * prior["scale"] / (prior["shape"] - 1)
            found[name] = prior | {"shape": shape, "scale": rounded(mean * (shape - 1))}
    return found


def merged(scaled: PriorSettings, changes: Mapping[str, Any]) -> PriorSettings:
    """The user's changes come first. One that only sets some of a scaled prior's numbers keeps the others."""

    def is_part(name: str) -> bool:
        change = changes[name]
        return (
            name in scaled and isinstance(change, Mapping) and change.keys() <= scaled[name].keys() - {"distribution"}
        )

    return scaled | {name: scaled[name] | dict(x) if is_part(name) else x for name, x in changes.items()}


def check_option(value: Any) -> bool | None:
    if not isinstance(value, bool | None):
        raise InputError(f"{OPTION} is {value!r}. Give true or false.")
    return False if value is False else None
