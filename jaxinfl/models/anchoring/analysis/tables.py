"""The further files of a run."""

from collections.abc import Sequence

import pandas as pd

from jaxinfl.models.aim import Band
from jaxinfl.models.anchoring import results
from jaxinfl.models.anchoring.analysis import market
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.analysis.histograms import histograms
from jaxinfl.models.anchoring.analysis.queries import DEFAULT_PERIODS, answer
from jaxinfl.models.anchoring.observations import Series
from jaxinfl.models.anchoring.results import path
from jaxinfl.models.anchoring.structure import period


def all_tables(
    run: Estimates, series: list[Series], regressors: Sequence[str], target: Band
) -> dict[str, pd.DataFrame]:
    """Without those that the data give no rows."""
    table, areas = run.table, run.structure.areas
    found = {name: answer(run, name, {}, target) for name in DEFAULT_PERIODS if name != "comovement" or len(areas) > 1}
    found["loadings"] = results.loadings(run)
    if series:
        found["survey_fit"] = results.survey_fit(run, series)
        found["histograms"] = histograms(run, series, {})
    explaining = {name: table[name] for name in regressors}
    if maturities := sorted({years for area in areas for years in market.swap_maturities(table, area)}):
        found["risk_premia"] = market.risk_premia(table, results.moments(run, [(12 * x, 12 * x) for x in maturities]))
        found["risk_neutral"] = market.risk_neutral_table(table, areas)
        found["factor_counts"] = market.factor_counts(table, areas, found["risk_neutral"])
        explaining |= {
            f"premium_{area}_{years}y": path(found["risk_premia"], area=area, horizon=12 * years)["q50"]
            for area in areas
            for years in (1, 5)
            if years in market.swap_maturities(table, area)
        }
    if explaining:
        found["regressions"] = market.regressions(_outcomes(found, areas), pd.DataFrame(explaining))
    return {name: rows.reset_index(drop=True) for name, rows in found.items() if len(rows)}


def _outcomes(found: dict[str, pd.DataFrame], areas: tuple[str, ...]) -> pd.DataFrame:
    """The rows of Table 4."""
    outcomes = {}
    for name in ("1y", "1y4y"):
        when = period(name)
        for pair in found["comovement"]["areas"].unique() if "comovement" in found else ():
            for quantity in ("joint_deflation", "covariance"):
                outcomes[f"{quantity}_{name}_{pair}"] = path(found["comovement"], areas=pair, quantity=quantity, **when)
        for area in areas:
            outcomes[f"deflation_{name}_{area}"] = path(
                found["probabilities"], area=area, above=-float("inf"), below=0, **when
            )
            outcomes[f"variance_{name}_{area}"] = path(found["moments"], area=area, quantity="variance", **when)
    return pd.DataFrame({name: rows["q50"] for name, rows in outcomes.items()})
