"""Forecasts under a user's conditions, and the baseline on the same random numbers.

A first, free draw of the future gives each draw's baseline cells. The future is then drawn twice with the same
noise: given those cells, which is a draw of the baseline again, and given the cells as the conditions move them.
"""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data.scenario import Condition, Home, read_conditions
from jaxinfl.errors import InputError
from jaxinfl.models.base import Implementation, Posterior
from jaxinfl.models.findings.sections import with_year_on_year

USUAL_FORECAST, LONGEST_FORECAST = 8, 200
FAR = 4.0  # standard deviations of the free forecast
RECENT_YEARS = 2
Paths = dict[str, np.ndarray]  # (draw, step)
log = logging.getLogger("jaxinfl")


class Futures(NamedTuple):
    dates: pd.PeriodIndex
    scenario: Paths
    baseline: Paths  # if it was asked for
    levels: Paths  # by how many percent the scenario's prices exceed the baseline's
    conditions: list[Condition]
    homes: Mapping[str, Home]
    cautions: list[str]


def conditional(
    model: Implementation,
    posterior: Posterior,
    given: Any,
    horizon: int | None,
    rng: np.random.Generator,
    baseline: bool = False,
) -> Futures:
    """Given cells count even if they lie beyond the `horizon`."""
    homes, observed, last = (
        model.outline(posterior.table).homes,
        model.observations(posterior.table),
        posterior.dates[-1],
    )
    conditions = read_conditions(given, homes, observed, last)
    if (reach := (max(x.values.index[-1] for x in conditions) - last).n) > LONGEST_FORECAST:
        raise InputError(f"The given paths end in {last + reach}. End them by {last + LONGEST_FORECAST}.")
    horizon = horizon or max(USUAL_FORECAST, reach)
    rows = pd.period_range(posterior.table.index[0], last + max(horizon, reach), name="date")
    from jaxinfl.inference.programs import over_draws  # and so JAX, once the conditions are accepted
    from jaxinfl.models.draws import keys

    function, params, prepared, cells = model.continuation(posterior, posterior.table.reindex(rows), rng)
    count, steps = len(next(iter(params.values()))), slice(last.ordinal - rows[-1].ordinal - 4, None)
    first, second = keys(count, rng), keys(count, rng)
    data = np.broadcast_to(cells.to_numpy(float), (count, *cells.shape))

    def drawn(seeds: Any, y: np.ndarray) -> tuple[Paths, np.ndarray]:
        paths, filled = over_draws(function, (seeds, params, y), prepared)
        paths = {name: x[:, steps] for name, x in paths.items()}
        for name, home in ((x.series, homes[x.series]) for x in conditions):
            own = np.roll(np.where(np.isnan(y), filled, y)[..., cells.columns.get_loc(home.column)], home.lead, 1)
            own = own[:, steps] / home.factor  # which a path of that name may equal but for rounding
            paths[name] = np.where(np.isclose(paths.get(name, own), own), own, paths.get(name, own))
        future = {name: x[:, 4 : 4 + horizon] for name, x in paths.items()}
        if not all(np.isfinite(x).all() for x in future.values()):
            raise InputError("The forecast broke down numerically. Check the given paths' units.")
        quarterly = "inflation" in paths and last.freqstr != "M"
        return with_year_on_year(future, paths["inflation"][:, :4]) if quarterly else future, filled

    free, moved, cautions = drawn(first, data)[1], data.copy(), []
    for condition in conditions:
        home = homes[condition.series]
        at, dates = cells.columns.get_loc(home.column), cells.index + home.lead
        values = _given(condition, home, free[..., at], dates, observed[home.column], last)
        if (twice := ~np.isnan(values[0] + moved[0, :, at])).any():
            raise InputError(f"{condition.series} is given twice in {dates[twice][0]}. Give it one path.")
        cautions += _far(condition.series, home, values, free[..., at], dates) if condition.kind == "level" else []
        cautions += _uninformed(home, posterior, observed[home.column])
        moved[..., at] = np.where(np.isnan(values), moved[..., at], values)
    for home in (homes[x.series] for x in conditions if homes[x.series].chained):
        at = cells.columns.get_loc(home.column)
        moved[..., at] = _without_gaps(moved[..., at], free[..., at], cells[home.column], last - home.lead)
    for caution in (cautions := list(dict.fromkeys(cautions))):
        log.warning("Warning: %s", caution)
    (scenario, after), usual, levels = drawn(second, moved), Paths(), Paths()
    if baseline:
        usual, before = drawn(second, np.where(np.isnan(moved), np.nan, np.where(np.isnan(data), free, data)))
        for name, home in homes.items():
            if home.prices and home.growth and (name == "inflation" or name in [x.series for x in conditions]):
                change = np.nan_to_num(after - before)[..., cells.columns.get_loc(home.column)] / home.factor
                change[:, cells.index <= observed[home.column].last_valid_index()] = 0
                level = 100 * np.expm1(change.cumsum(1)[:, steps][:, 4 : 4 + horizon] / home.growth)
                levels[home.prices + "_level" * (home.prices == name)] = level
    return Futures(pd.period_range(last + 1, periods=horizon), scenario, usual, levels, conditions, homes, cautions)


def _given(
    condition: Condition, home: Home, free: np.ndarray, dates: pd.PeriodIndex, observed: pd.Series, last: pd.Period
) -> np.ndarray:
    """Each draw's cells under the condition, with NaN for those that it leaves free."""
    values = condition.values.reindex(dates)
    if condition.lasts:
        values = values.ffill(limit_area="outside")
    if condition.kind != "level":  # the baseline holds until then, or the model would see the move coming
        values = values.mask((dates > observed.last_valid_index()) & (dates < condition.values.index[0]), 0.0)
    if condition.kind == "shift":  # the level is the baseline's again after a shift that ends
        logs = np.log1p(values.ffill(limit_area="inside").fillna(0) / 100)
        values = (home.growth * logs.diff() if home.growth else 100 * logs).where(dates >= values.first_valid_index())
    cells = home.factor * values.to_numpy() + free * (condition.kind != "level")
    if condition.drifts:
        start, end = dates.get_loc(condition.drifts) - 1, dates.get_loc(condition.values.index[0])
        shares = np.arange(1, end - start) / (end - start)
        cells[:, start + 1 : end] = free[:, start + 1 : end] + shares * (cells - free)[:, [end]]
    if last.freqstr == "M":  # a survey keeps to its months
        usual = dates.month.isin(observed.dropna().index[-12:].month) | dates.isin(condition.values.index)
        cells[:, ~usual] = np.nan
    return cells


def _without_gaps(given: np.ndarray, free: np.ndarray, observed: pd.Series, last: pd.Period) -> np.ndarray:
    """The difference from the baseline is zero up to the `last` row, and moves evenly between the given ones."""
    first, given = observed.index.get_loc(observed.last_valid_index()), given.copy()
    differences = pd.DataFrame((given - free)[:, first:].T, observed.index[first:])
    differences.loc[:last] = differences.loc[:last].fillna(0)
    differences = differences.reset_index(drop=True).interpolate(limit_area="inside").to_numpy().T
    given[:, first:] = np.where(np.isnan(given[:, first:]), free[:, first:] + differences, given[:, first:])
    return given


def _far(name: str, home: Home, values: np.ndarray, free: np.ndarray, dates: pd.PeriodIndex) -> list[str]:
    given = ~np.isnan(values[0])
    sizes = pd.Series(np.abs((values - free)[:, given].mean(0)) / free[:, given].std(0), dates[given])
    return [
        f"The given {name} in {sizes.idxmax()} is {sizes.max():.0f} standard deviations from the model's own forecast. "
        "Check that it is in percent, at an annual rate if it has one. The model has seen nothing like it."
    ] * bool(sizes.max() > FAR)


def _uninformed(home: Home, posterior: Posterior, observed: pd.Series) -> list[str]:
    if not home.coefficient:
        return []
    draws, end = posterior.draws[home.coefficient], observed.last_valid_index()
    now, lead = (
        draws[:, -1] if draws.ndim == 2 else draws,
        f"The effect of {home.words.lower()} rests on {home.coefficient}",
    )
    if (posterior.dates[-1] - end).n > 4 * RECENT_YEARS:
        return [f"{lead}, which no data inform after {end}."]
    if now.std() > abs(now.mean()) / 1.645:
        low, high = np.quantile(now, [0.05, 0.95])
        return [f"{lead}, of which recent data say little (90% interval {low:z.2g} to {high:z.2g})."]
    return []
