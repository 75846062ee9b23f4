"""The rows of a table that a user asks for, and their chart."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxinfl.errors import InputError, unknown
from jaxinfl.models.findings import QUANTILES, Chart, Findings, Line

_AXES = ("date", "horizon", "inflation")


def chart_named(findings: Findings, name: str | None, others: tuple[str, ...] = ()) -> Chart:
    """By default its first. `others` are further names to suggest."""
    charts = {item.name: item for section in findings.sections for item in section.charts}
    if (name := name or next(iter(charts), "")) not in charts:
        raise unknown("chart", name, dict.fromkeys([*charts, *others]))
    return charts[name]


def labels_of(table: pd.DataFrame) -> list[str]:
    """The columns that say what a row is of."""
    ends = [i for i, name in enumerate(table) if name in ("mean", *QUANTILES)]
    return list(table)[: ends[0]] if ends else [name for name in table if table[name].dtype.kind != "f"]


def selected(table: pd.DataFrame, name: str, query: Mapping[str, Any]) -> pd.DataFrame:
    for key, value in query.items():
        if key not in labels_of(table):
            raise unknown(f"argument of the table '{name}',", key, labels_of(table))
        if not (wanted := table[key].astype(str) == str(value)).any():
            raise unknown(key, str(value), table[key].astype(str).unique())
        table = table[wanted]
    return table.reset_index(drop=True)


def chart_of(table: pd.DataFrame, name: str, query: Mapping[str, Any]) -> Chart:
    """Of bands along the first of its dates, horizons or rates that varies. Every other label must be one."""
    varying = [key for key in labels_of(table) if table[key].nunique() > 1]
    if "q50" not in table or not (axis := next((key for key in _AXES if key in varying), None)):
        raise InputError(f"These rows of '{name}' have no bands over dates or horizons to plot. Use table.")
    for key in (key for key in varying if key != axis and table[axis].duplicated().any()):
        choices = ", ".join(table[key].astype(str).unique()[:20])
        raise InputError(f"The table '{name}' has several curves. Choose one {key}: {choices}.")
    unit = ", ".join(f"{key} {value}" for key, value in query.items()) or f"by {axis}"
    rows = table.set_index(axis)
    further = rows.iloc[:, rows.columns.get_loc("q95") + 1 :].select_dtypes("float").dropna(axis=1, how="all")
    lines = tuple(Line(str(label).capitalize(), values, "other") for label, values in further.items())
    return Chart(name, name.replace("_", " ").capitalize(), unit, rows, lines=lines, wide=True)
