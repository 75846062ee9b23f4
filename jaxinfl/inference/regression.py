"""Least squares on time series."""

from typing import Any

import numpy as np


def newey_west(y: np.ndarray, x: np.ndarray, lags: int) -> Any:
    """statsmodels' fit of `y` on a constant and the columns of `x`, with Newey and West's errors.

    A date with a missing value becomes a row of zeros, so that each lag keeps its length.
    """
    from statsmodels.regression.linear_model import OLS

    rows = np.column_stack([y, np.ones(len(y)), x])
    rows[np.isnan(rows).any(1)] = 0
    return OLS(rows[:, 0], rows[:, 1:]).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})
