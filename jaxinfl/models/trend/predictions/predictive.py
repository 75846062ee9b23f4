"""The one-step predictive density of appendix A.7."""

import numpy as np
import pandas as pd

from jaxinfl.models.base import Posterior
from jaxinfl.models.trend.equations import expected_survey, next_gaps
from jaxinfl.models.trend.results import drifted, shock_distributions
from jaxinfl.models.trend.sample import usable_surveys
from jaxinfl.models.trend.structure import GAPS, TRENDS, Structure


def log_predictive(
    posterior: Posterior, row: pd.Series, structure: Structure, degrees: float | None, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """For each cell of the table's next row, its log density given a draw, a step of the walks and the cells before.

    As in the paper's footnote 10, no variant scores a round that the smoothing equation could not.
    """
    draws, latest, terms = posterior.draws, posterior.table.iloc[-1], {}
    now = {name: x[:, -1] if x.ndim == 2 else x for name, x in draws.items()}
    xi, usable = now.get("xi", 0.0), usable_surveys(posterior.table, structure.surveys, smoothing=True)
    for name, dist in shock_distributions(now, structure.surveys, structure, degrees).items():
        if name in usable and pd.notna(row[name] - latest[name]):
            terms[name] = dist.logpdf(row[name] - expected_survey(latest[name], now[f"forecast_{name}"], xi))

    now = drifted(now, structure, rng)
    last, before = ({name: draws[GAPS[name]][:, -lags] for name in structure.series} for lags in (1, 2))
    shocks = dict.fromkeys(structure.series, np.zeros(()))
    for name, dist in reversed(
        shock_distributions(now, structure.series, structure, degrees).items()
    ):  # inflation depends on the others
        if pd.isna(row[name]):
            shocks[name] = dist.rvs(len(now["sigma2_u"]), rng)
        else:
            shocks[name] = row[name] - now[TRENDS[name]] - next_gaps(last, before, now, shocks, structure)[name]
            terms[name] = dist.logpdf(shocks[name])
    return terms
