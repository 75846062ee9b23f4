"""Any function of the model and its factors, with a run's bands around it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxinfl.errors import InputError
from jaxinfl.inference.programs import Of, one_blas_thread, over_draws, program
from jaxinfl.inference.standard_errors import Estimate
from jaxinfl.models.anchoring.likelihood import Prepared
from jaxinfl.models.anchoring.states import delta_method, smoothed
from jaxinfl.models.base import Posterior
from jaxinfl.models.findings import bands, normal_bands
from jaxinfl.statespace.smoother import Smoothed

DRAWS = 200

# Of the parameters, the prepared data, (date, state) factors and further arrays. It gives a row for each date.
Function = Callable[..., Array]


class Estimates:
    """From `nuts`, bands are quantiles over evenly spaced draws. From `qml`, they are the delta method's."""

    def __init__(self, posterior: Posterior, prepared: Prepared) -> None:
        self.prepared = prepared
        self.structure = prepared.structure
        self.dates = posterior.dates
        self.table = posterior.table
        self.at_maximum, self._draws = posterior.diagnostics.get("sampler") == "qml", posterior.draws
        self.external = posterior.diagnostics.get("sampler") == "external"
        self._count = len(self._draws[prepared.prior.names[0]])
        self._smoothed = smoothed(self.params(0), prepared) if self.at_maximum else None

    def params(self, draw: int | np.ndarray) -> dict[str, np.ndarray]:
        return {name: self._draws[name][draw] for name in self.prepared.prior.names}

    def last_date(self, area: str) -> pd.Period:
        return self.table[f"inflation_{area}"].last_valid_index()

    def bands(
        self,
        function: Function,
        *arguments: Any,
        labels: pd.DataFrame,
        date: pd.Period | None = None,
        limits: Any = (-np.inf, np.inf),
        draws: int = DRAWS,
    ) -> pd.DataFrame:
        """A row for each date and each of the function's columns, which the rows of `labels` describe."""
        dates = self.dates if date is None else pd.PeriodIndex([date])
        rows = self.dates.get_indexer(dates)
        with one_blas_thread():
            if self._smoothed:
                states = Smoothed(*(np.asarray(x)[rows] for x in self._smoothed))
                value, error = map(np.asarray, _delta(function, self.params(0), self.prepared, states, *arguments))
                parts = (np.broadcast_to(x, value.shape).ravel() for x in (value, error, *limits))
                table = normal_bands(Estimate(*parts), pd.RangeIndex(value.size))
            else:
                values = self._each_draw(function, arguments, rows, draws)
                table = bands(values.reshape(len(values), -1), pd.RangeIndex(values[0].size))
        if table.isna().any().any():
            raise InputError("This distribution is too sharp for its tails to invert accurately. Try a longer horizon.")
        return pd.DataFrame({"date": dates}).merge(labels, "cross").join(table)

    def with_recorded(self, table: pd.DataFrame, labels: dict[str, dict[str, Any]]) -> pd.DataFrame:
        """The rows that have the `labels` of a recorded measure take its bands, which rest on every draw."""
        for measure, wanted in labels.items() if not self.at_maximum else ():
            for area in self.structure.areas:
                rows = (table[[*wanted, "area"]] == [*wanted.values(), area]).all(axis=1)
                if rows.any():
                    recorded = bands(self._draws[f"{measure}_{area}"], self.dates).loc[table.loc[rows, "date"]]
                    table.loc[rows, recorded.columns] = recorded.to_numpy()
        return table

    def _each_draw(self, function: Function, arguments: tuple, rows: np.ndarray, most: int) -> np.ndarray:
        chosen = np.linspace(0, self._count - 1, min(most, self._count)).astype(int)
        states = np.stack([self._draws[name][np.ix_(chosen, rows)] for name in self.structure.factors], -1)
        return over_draws(Of(_call, function), (self.params(chosen), states), self.prepared, *arguments)


def _call(function: Function, params: Any, states: Array, prepared: Prepared, *arguments: Any) -> Array:
    return function(params, prepared, states, *arguments)


@program(static=1)
def _delta(
    function: Function, params: Any, prepared: Prepared, states: Smoothed, *arguments: Any
) -> tuple[Array, Array]:
    return delta_method(lambda x: function(params, prepared, x, *arguments), states)
