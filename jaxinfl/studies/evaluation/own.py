"""A user's own forecasts, as a rival."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from jaxinfl.data import parse_period
from jaxinfl.data.files.grid import Grid, label, make_rows
from jaxinfl.data.files.numbers import read_number
from jaxinfl.data.files.opening import read_grids
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.track import Track

LAYOUT = "Give the columns origin (the last period of data), date or horizon, forecast, and perhaps variable and sd."


def own_forecasts(source: Any, track: Track, longest: int) -> pd.DataFrame:
    """`origin`, `variable`, `horizon`, `mean` and `sd`. Without a variable, it is the year-on-year rate."""
    grid, frequency, variables = _grid(source), track.outcomes.index.freqstr[0], list(track.outcomes)
    header = next((row for row in grid.rows if {"origin", "forecast"} <= set(row.labels)), None)
    if header is None or not {"date", "horizon"} & set(header.labels):
        raise InputError(f"{grid.name} has no header of forecasts. {LAYOUT}")
    usual, rows = "inflation_yoy" if "inflation_yoy" in variables else variables[0], []
    for row in (row for row in grid.rows if row.number > header.number):
        try:
            rows.append(
                _forecast({name: row.at(i) for i, name in enumerate(header.labels)}, frequency, usual, variables)
            )
        except InputError as error:
            raise InputError(f"{grid.name}, row {row.number}: {error}") from error
    table = pd.DataFrame(rows, columns=["origin", "variable", "horizon", "mean", "sd"]).dropna(subset="mean")
    for row in table[table.duplicated(["origin", "variable", "horizon"])].itertuples():
        raise InputError(
            f"{grid.name} has two forecasts of {row.variable} in {row.origin + row.horizon} from {row.origin}."
        )
    if table.empty or table["mean"].abs().max() < 0.15 < track.outcomes[usual].abs().median() / 5:
        raise InputError(f"{grid.name} has no forecast in percent; 2 percent is 2, not 0.02. {LAYOUT}")
    return table[table["horizon"] <= longest]


def _grid(source: Any) -> Grid:
    if isinstance(source, pd.DataFrame):
        rows = [list(source), *source.astype(object).where(source.notna(), "").to_numpy().tolist()]
        return Grid("The DataFrame of forecasts", make_rows(enumerate(rows)))
    return read_grids(Path(os.path.expanduser(source)))[0]


def _forecast(cells: dict[str, Any], frequency: Any, usual: str, variables: list[str]) -> tuple:
    origin, variable = parse_period(cells["origin"], frequency), label(cells.get("variable") or usual)
    if variable not in variables:
        raise unknown("variable", variable, variables)
    horizons = [read_number(cells["horizon"])] if "horizon" in cells else []
    horizons += [(parse_period(cells["date"], frequency) - origin).n] if "date" in cells else []
    if len(set(horizons)) > 1 or horizons[0] is None or not horizons[0] >= 1 or horizons[0] % 1:
        raise InputError("The date must be a whole number of periods, the horizon, after the origin. Correct it.")
    mean, sd = read_number(cells["forecast"]), read_number(cells.get("sd", ""))
    if mean is None or sd is None or sd <= 0:
        raise InputError("The forecast must be a number, and any sd a positive one. Correct it.")
    return origin, variable, int(horizons[0]), mean, sd
