"""What was known at each forecast origin."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from jaxinfl.data import TableSpec, parse_period
from jaxinfl.data.build import Builder, with_next_survey
from jaxinfl.errors import InputError


def choose_origins(possible: pd.PeriodIndex, first: Any, last: Any, default: int) -> pd.PeriodIndex:
    """From `first` to `last`, or else from the position `default` to the end."""
    frequency = possible.freqstr[0]
    start = possible[default] if first is None else parse_period(first, frequency)
    end = possible[-1] if last is None else parse_period(last, frequency)
    for origin in (start, end):
        if origin not in possible:
            raise InputError(
                f"{origin} cannot be an origin, which needs a sample before it and an outcome after it. "
                f"Choose from {possible[0]} to {possible[-1]}."
            )
    if start > end:
        raise InputError(f"The first origin, {start}, is after the last, {end}. Give an earlier --first-origin.")
    return possible[(possible >= start) & (possible <= end)]


@contextmanager
def naming(origin: pd.Period) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"At the origin {origin}: {error} Or start later (--first-origin).") from error


def known_at(
    spec: TableSpec, build: Builder, origin: pd.Period, next_survey: bool, estimated: pd.Period | None = None
) -> pd.DataFrame:
    """The table as it would have been built then. With `next_survey`, a further row has only the early columns.

    A set may centre a column on later years. Here it is centred on the sample on which the model was last `estimated`.
    """
    with naming(origin):
        table = build(origin)
        for column in spec.columns:
            if column.name in table and column.from_level and column.from_level.centred:
                table = table.assign(**{column.name: table[column.name] - table.loc[:estimated, column.name].mean()})
        if next_survey and any(column.early and column.name in table for column in spec.columns):
            table = with_next_survey(spec, build, table)
    return table
