"""The further tables of a run, from `results.analyse`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.form import OUTCOME, Form
from jaxinfl.models.dsge.results import HORIZONS, NEAR_HORIZONS, RESPONSE_QUARTERS, Results, responding, yearly
from jaxinfl.models.findings import bands


def tables(
    results: Results, dates: pd.PeriodIndex, structure: Form, diagnostics: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    """Each is indexed by its labels."""
    shocks = _banded(results["shocks"], date=dates, shock=structure.shocks)
    forecasts = {
        name: np.stack([results["agents"][name], results["actual_law"][name]], -1) for name in structure.expected
    }
    made = {
        "impulse_responses": _responses(results, dates, structure),
        "variance_decomposition": _shares(results, dates, structure),
        "historical_decomposition": _history(results, dates, structure),
        "shocks": shocks.assign(mean=results["smoothed_shocks"].mean(0).ravel()),
    }
    if forecasts:
        made["one_step_forecasts"] = _by_variable(forecasts, date=dates, forecaster=("agents", "actual_law"))
    made["one_step_variances"] = _banded(results["variance"], date=dates, series=structure.observables)
    made["marginal_likelihood"] = _evidence(results, structure, diagnostics)
    if structure.learning:
        beliefs = _banded(results["beliefs"], date=dates, coefficient=range(len(layout(structure).beliefs)))
        labels = [(date, *belief) for date in dates for belief in layout(structure).beliefs]
        made["beliefs"] = beliefs.set_axis(pd.MultiIndex.from_tuples(labels, names=["date", "equation", "regressor"]))
        made["beliefs"] = made["beliefs"].drop(OUTCOME, level="regressor", errors="ignore")
        made["forecast_variance"] = _by_variable(results["forecast_variance"], date=dates, horizon=NEAR_HORIZONS)
        events = {"acts": results["refused"] > 0, "refused": results["refused"], "explosive": results["root"] > 1}
        made["projection_facility"] = pd.DataFrame({name: x.mean(0) for name, x in events.items()}, dates)
    return made


def _banded(draws: np.ndarray, **axes: Any) -> pd.DataFrame:
    """`axes` label the axes of `draws` after the first."""
    return bands(draws.reshape(len(draws), -1), pd.MultiIndex.from_product(list(axes.values()), names=list(axes)))


def _by_variable(draws: Mapping[str, np.ndarray], **axes: Any) -> pd.DataFrame:
    return pd.concat({name: _banded(x, **axes) for name, x in draws.items()}, names=["variable"])


def _beliefs(dates: pd.PeriodIndex, structure: Form) -> list[str]:
    return ["initial", str(dates[-1])] if structure.learning else ["rational"]


def _responses(results: Results, dates: pd.PeriodIndex, structure: Form) -> pd.DataFrame:
    def table(paths: Mapping[str, np.ndarray], beliefs: Sequence[str]) -> pd.DataFrame:
        shocks, horizons = structure.structural_shocks, range(RESPONSE_QUARTERS + 1)
        kept = {
            name: paths[name][..., : len(shocks)].swapaxes(2, 3) for name in layout(structure).reported if name in paths
        }
        return _by_variable(kept, beliefs=beliefs, shock=shocks, horizon=horizons)

    parts = [table(results["responses"], _beliefs(dates, structure))]
    if structure.learning:
        parts.append(table(results["dated_responses"], [str(date) for date in dates[yearly(len(dates))]]))
    return pd.concat(parts).reorder_levels(["beliefs", "shock", "variable", "horizon"])


def _shares(results: Results, dates: pd.PeriodIndex, structure: Form) -> pd.DataFrame:
    shocks = [*structure.structural_shocks, *(["spf"] if structure.survey else [])]
    columns = [*map(structure.shocks.index, shocks)]
    names = [*responding(structure), *structure.observables[-1:] * bool(structure.survey)]
    variances = {name: results["variances"][name][..., columns] for name in names}
    totals = {name: x.sum(-1, keepdims=True) for name, x in variances.items()}
    least = 1e-24 * max(x.max() for x in totals.values())  # what is known so far ahead has no shares
    shares = {name: variances[name] / np.where(x > least, x, np.nan) for name, x in totals.items()}
    table = _by_variable(shares, beliefs=_beliefs(dates, structure), horizon=HORIZONS, shock=shocks).dropna()
    return table.reorder_levels(["beliefs", "variable", "horizon", "shock"])


def _history(results: Results, dates: pd.PeriodIndex, structure: Form) -> pd.DataFrame:
    """Posterior means, which add up as medians would not."""
    frames, others = {}, ("first_state", "steady_state", "beliefs", "not_explained", "total", "variable", "date")
    names = [name + "_" * (name in others) for name in structure.structural_shocks]
    for name, draws in results["parts"].items():
        *shocks, unexplained, first, constants = draws.mean(0)
        steady = results["steady_state"][name].mean()
        parts = dict(zip(names, shocks, strict=False)) | {
            "first_state": first,
            "steady_state": steady,
        }
        if structure.learning:
            parts["beliefs"] = constants - steady
        frames[name] = pd.DataFrame(parts | {"not_explained": unexplained, "total": draws.sum(1).mean(0)}, dates)
    return pd.concat(frames, names=["variable", "date"])


def _evidence(results: Results, structure: Form, diagnostics: Mapping[str, Any]) -> pd.DataFrame:
    found = diagnostics["log_marginal_likelihood"]
    rows = {("all", method): (item["value"], item["standard_error"]) for method, item in found.items()}
    if structure.survey and "bridge" in found:
        (value, error), survey = rows["all", "bridge"], results["survey"]
        rows["without_survey", "bridge"] = value - survey.mean(), np.hypot(error, survey.std() / np.sqrt(len(survey)))
    index = pd.MultiIndex.from_tuples(rows, names=["observables", "method"])
    return pd.DataFrame(list(rows.values()), index, ["log_marginal_likelihood", "standard_error"], dtype=float)
