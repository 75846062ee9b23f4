"""The further tables of a run, from `results.analyse`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.models.brief import bands
from jaxinfl.models.dsge.economy import layout
from jaxinfl.models.dsge.form import Form
from jaxinfl.models.dsge.results import HORIZONS, NEAR_HORIZONS, RESPONSE_QUARTERS, Results, yearly


def tables(
    results: Results, dates: pd.PeriodIndex, form: Form, diagnostics: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    """Each is indexed by its labels."""
    shocks = _banded(results["shocks"], date=dates, shock=form.shocks)
    forecasts = np.stack([results["agents"], results["actual_law"]], -1)
    made = {
        "impulse_responses": _responses(results, dates, form),
        "variance_decomposition": _shares(results, dates, form),
        "historical_decomposition": _history(results, dates, form),
        "shocks": shocks.assign(mean=results["smoothed_shocks"].mean(0).ravel()),
        "one_step_forecasts": _banded(forecasts, date=dates, forecaster=("agents", "actual_law")),
        "marginal_likelihood": _evidence(results, form, diagnostics),
    }
    if form.learning:
        beliefs = _banded(results["beliefs"], date=dates, coefficient=range(len(layout(form).beliefs)))
        labels = [(date, *belief) for date in dates for belief in layout(form).beliefs]
        made["beliefs"] = beliefs.set_axis(pd.MultiIndex.from_tuples(labels, names=["date", "equation", "regressor"]))
        made["forecast_variance"] = _by_variable(results["forecast_variance"], date=dates, horizon=NEAR_HORIZONS)
        events = {"acts": results["refused"] > 0, "refused": results["refused"], "explosive": results["root"] > 1}
        made["projection_facility"] = pd.DataFrame({name: x.mean(0) for name, x in events.items()}, dates)
    return made


def _banded(draws: np.ndarray, **axes: Any) -> pd.DataFrame:
    """`axes` label the axes of `draws` after the first."""
    return bands(draws.reshape(len(draws), -1), pd.MultiIndex.from_product(list(axes.values()), names=list(axes)))


def _by_variable(draws: Mapping[str, np.ndarray], **axes: Any) -> pd.DataFrame:
    return pd.concat({name: _banded(x, **axes) for name, x in draws.items()}, names=["variable"])


def _beliefs(dates: pd.PeriodIndex, form: Form) -> list[str]:
    return ["initial", str(dates[-1])] if form.learning else ["rational"]


def _responses(results: Results, dates: pd.PeriodIndex, form: Form) -> pd.DataFrame:
    def table(paths: Mapping[str, np.ndarray], beliefs: Sequence[str]) -> pd.DataFrame:
        shocks, horizons = form.structural_shocks, range(RESPONSE_QUARTERS + 1)
        kept = {name: paths[name][..., : len(shocks)].swapaxes(2, 3) for name in layout(form).reported if name in paths}
        return _by_variable(kept, beliefs=beliefs, shock=shocks, horizon=horizons)

    parts = [table(results["responses"], _beliefs(dates, form))]
    if form.learning:
        parts.append(table(results["dated_responses"], [str(date) for date in dates[yearly(len(dates))]]))
    return pd.concat(parts).reorder_levels(["beliefs", "shock", "variable", "horizon"])


def _shares(results: Results, dates: pd.PeriodIndex, form: Form) -> pd.DataFrame:
    shocks = [*form.structural_shocks, *(["spf"] if form.survey else [])]
    columns, names = (
        [*map(form.shocks.index, shocks)],
        [*layout(form).reported, *form.observables[-1:] * bool(form.survey)],
    )
    variances = {name: results["variances"][name][..., columns] for name in names}
    shares = {name: x / x.sum(-1, keepdims=True) for name, x in variances.items()}
    table = _by_variable(shares, beliefs=_beliefs(dates, form), horizon=HORIZONS, shock=shocks)
    return table.reorder_levels(["beliefs", "variable", "horizon", "shock"])


def _history(results: Results, dates: pd.PeriodIndex, form: Form) -> pd.DataFrame:
    """Posterior means, which add up as medians would not."""
    frames = {}
    for name, draws in results["parts"].items():
        *shocks, first, constants = draws.mean(0)
        steady = results["steady_state"][name].mean()
        parts = dict(zip(form.structural_shocks, shocks, strict=False)) | {"first_state": first, "steady_state": steady}
        if form.learning:
            parts["beliefs"] = constants - steady
        frames[name] = pd.DataFrame(parts | {"total": draws.sum(1).mean(0)}, dates)
    return pd.concat(frames, names=["variable", "date"])


def _evidence(results: Results, form: Form, diagnostics: Mapping[str, Any]) -> pd.DataFrame:
    found = diagnostics["log_marginal_likelihood"]
    rows = {("all", method): (item["value"], item["standard_error"]) for method, item in found.items()}
    if form.survey and "bridge" in found:
        (value, error), survey = rows["all", "bridge"], results["survey"]
        rows["without_survey", "bridge"] = value - survey.mean(), np.hypot(error, survey.std() / np.sqrt(len(survey)))
    index = pd.MultiIndex.from_tuples(rows, names=["observables", "method"])
    return pd.DataFrame(list(rows.values()), index, ["log_marginal_likelihood", "standard_error"], dtype=float)
