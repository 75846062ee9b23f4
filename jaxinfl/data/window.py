"""Which periods a table covers, and what to tell the user about its edges."""

import datetime as dt
from collections.abc import Iterable

import pandas as pd

from jaxinfl.data.files.dates import parse_span
from jaxinfl.data.schema import Frequency, TableSpec
from jaxinfl.errors import InputError

STALE_AFTER = {"Q": 2, "M": 3}  # periods before today's, in which a series may not be out yet


PANDEMIC = "2020Q1:2020Q4"


def today() -> dt.date:
    return dt.date.today()


def stale(spec: TableSpec, data: pd.DataFrame, end: pd.Period | None) -> list[str]:
    """A warning of the series that should have a later value by now, if the sample is meant to reach the present."""
    due = pd.Period(today(), spec.frequency) - STALE_AFTER[spec.frequency]
    ends = {
        column.name: last
        for column in spec.columns
        if column.name in data and column.is_series and column.gap < spec.min_rows
        if (last := data[column.name].last_valid_index()) < due - column.gap
    }
    if not ends or (end is not None and end < due):
        return []
    listed = ", ".join(f"{name} ends in {last}" for name, last in ends.items())
    return [f"Some series were stale on {today()}: {listed}. The publishers may have later files."]


def observed_span(spec: TableSpec, data: pd.DataFrame) -> tuple[pd.Period, pd.Period]:
    """From the first presample that has every required column to the last period with any value."""
    rows = max(spec.presample, 1)
    full = data[spec.required].notna().all(axis=1).astype(float).rolling(rows).sum() == rows
    first = full.idxmax() - (rows - 1) if full.any() else data.index[0]
    last = data.last_valid_index()
    return first, data.index[-1] if last is None else last


def periods(spec: TableSpec, name: str, first: pd.Period, last: pd.Period) -> pd.PeriodIndex:
    """The table's index, if its length is within the spec's bounds."""
    rows, start = last.ordinal - first.ordinal + 1, first + spec.presample
    if rows < spec.min_rows:
        raise InputError(
            f"{name}: the sample is too short. From {start} to {last}, with {spec.presample} presample "
            f"rows, it has {max(rows, 0)} rows, and at least {spec.min_rows} are needed. "
            "Give more data, an earlier start or a later end."
        )
    if rows > spec.max_rows:
        raise InputError(
            f"{name}: {first} to {last} is {rows:,} rows, past the limit of {spec.max_rows:,}. "
            "Check the first and last dates, or give a later start or an earlier end."
        )
    return pd.period_range(first, last, name="date")


def spares_pandemic(spans: Iterable[str], frequency: Frequency) -> bool:
    """Whether none of the user's spans has a period of 2020."""
    return not any(first.year <= 2020 <= last.year for first, last in (parse_span(x, frequency) for x in spans))


def unfinished_notes(table: pd.DataFrame) -> list[str]:
    notes = []
    for name in (name for name in table if f"{name}_noise" in table):
        noise, value = table[f"{name}_noise"].dropna(), table.get(f"{name}_partial", table[name])
        date, others = noise.index[-1], f" It lacks some in {len(noise) - 1} earlier quarters." * (len(noise) > 1)
        notes.append(
            f"{name} lacks some months of {date}. The others give {value[date]:z.2f}, which counts with a standard "
            f"error of {noise[date]:.2f}." + others
        )
    return notes


def excluded(spec: TableSpec, table: pd.DataFrame, spans: Iterable[str]) -> tuple[pd.DataFrame, list[str]]:
    """Which cells lie in the user's spans or describe a period in them, and notes on each span."""
    index, notes = table.index, []
    mask = pd.DataFrame(False, index=index, columns=table.columns)
    lagged = [column for column in spec.columns if column.lag and column.name in table]
    for text in spans:
        first, last = parse_span(text, spec.frequency)
        inside = (index >= first) & (index <= last)
        span = str(first) if first == last else f"{first} to {last}"
        later = {c.name: (index - c.lag >= first) & (index - c.lag <= last) & ~inside for c in lagged}
        if inside.any():
            notes.append(f"{span} is excluded: every column is treated as missing there.")
        elif not any(rows.any() for rows in later.values()):
            notes.append(f"The exclusion of {span} has no effect: it lies outside the table.")
        mask.loc[inside] = True
        for name, rows in later.items():
            mask.loc[rows, name] = True
            notes += [
                f"{name} in {period} describes an excluded period, and is excluded too." for period in index[rows]
            ]
    return mask, notes


def edge_notes(spec: TableSpec, table: pd.DataFrame, skip: pd.DataFrame) -> list[str]:
    """Notes on empty edges, on columns that start late or end early, and on gaps; `skip` is excluded."""
    kept = table[~skip.all(axis=1)]
    begin, finish = kept.first_valid_index(), kept.last_valid_index()
    notes = []
    if begin > kept.index[0]:
        notes.append(f"There are no data before {begin}: the table's earlier rows are missing.")
    if finish < kept.index[-1]:
        notes.append(f"There are no data after {finish}: the table's later rows are missing.")
    for column in spec.columns:
        if column.name not in kept or not column.is_series:
            continue
        values = table.loc[~skip[column.name], column.name].loc[begin:finish]
        first, last = values.first_valid_index(), values.last_valid_index()
        if first > values.index[0] + column.gap:
            notes.append(f"{column.name} starts in {first} and is missing before.")
        partial = int(any(kept.filter(regex="_partial$").iloc[-1].notna()))  # an unfinished quarter is not yet due
        if last < values.index[-1] - column.gap - partial:
            notes.append(f"{column.name} ends in {last} and is missing after.")
        missing = values.isna()
        long = missing & (missing.groupby((~missing).cumsum()).transform("sum") > column.gap)
        gaps = [str(period) for period in values.index[long] if first < period < last]
        if gaps:
            more = f" and {len(gaps) - 8} more periods" if len(gaps) > 8 else ""
            notes.append(f"{column.name} is missing in {', '.join(gaps[:8])}{more}.")
    return notes
