"""A run's priors and its chains, as numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxinfl.models.findings import QUANTILES, Chart, Line, Section
from jaxinfl.priors.families import quantile

POINTS = 100


def prior_table(priors: Mapping[str, Any]) -> pd.DataFrame:
    """Within any bounds, and before the model's own restrictions. A mean is that of 10,000 quantiles."""
    shares = (np.arange(10**4) + 0.5) / 10**4
    rows = [(name, quantile(x, shares).mean(), *quantile(x, list(QUANTILES.values()))) for name, x in priors.items()]
    return pd.DataFrame(rows, columns=["parameter", "mean", *QUANTILES])


def mixing_table(convergence: xr.DataTree) -> pd.DataFrame:
    """For a path: the worst R-hat and ESS, and the quartiles of the inefficiency factor, over dates."""
    rows = []
    for name, measures in convergence.data_vars.items():
        r_hat, ess, factors = measures.sel(measure=["r_hat", "ess_bulk", "inefficiency"]).to_numpy()
        low, middle, high = pd.Series(factors[np.isfinite(factors)]).quantile([0.25, 0.5, 0.75])
        rows.append((name, r_hat.max(), ess.min(), middle, *((low, high) if factors.ndim else (np.nan, np.nan))))
    return pd.DataFrame(
        rows, columns=["quantity", "r_hat", "ess_bulk", "inefficiency", "inefficiency_q25", "inefficiency_q75"]
    )


def recursive_means(posterior: xr.DataTree) -> Section:
    """Figure A2 of Stevens and Wauters (2021)."""
    lines = []
    for name, draws in posterior.data_vars.items():
        if (x := draws.to_numpy()).ndim == 2 and np.ptp(x):
            counts = np.unique(np.linspace(x.shape[1] / 20, x.shape[1], POINTS).astype(int).clip(1))
            means = (x.mean(0) - x.mean()).cumsum()[counts - 1] / counts / x.std()
            lines.append(Line(f"_{name}", pd.Series(means, counts * len(x)), "other"))
    unit = "less the final mean, in standard deviations, by the number of stored draws"
    chart = Chart(
        "recursive_means", "Each parameter's recursive mean", unit, lines=tuple(lines), level=("", 0), wide=True
    )
    return Section("Have the means settled?", "Each line should be nearly flat well before its end.", [chart])
