"""A paper's figures, and tables that have no published values.

A description passes its keys on to its `panels`, and those to their `curves`. A key that is not one of `_KEYS` is a
label, which picks rows of the `table`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.data import parse_period
from jaxinfl.errors import InputError
from jaxinfl.models.findings import QUANTILES, Chart, Line, Table
from jaxinfl.studies.papers.sources import Sources

_KEYS = {"source", "chart", "table", "title", "unit", "label", "along", "column", "columns", "wide", "panels", "curves"}
_KEYS |= {"exp", "power", "scale", "bands", "style", "zero"}

Described = Mapping[str, Any]


def chart(name: str, asked: Described, sources: Sources, within: str = "") -> Chart:
    """A panel is `within` a chart of that title."""
    if "chart" in asked:
        found = sources[asked["source"]].chart(asked["chart"])
        return replace(found, name=name, wide=asked.get("wide", found.wide))
    shared = {key: x for key, x in asked.items() if key not in ("panels", "curves")}
    if "panels" in asked:
        inherited = {"curves": asked["curves"]} if "curves" in asked else {}
        each = (shared | inherited | own for own in asked["panels"])
        panels = [chart(f"{name}_{i}", own, sources, asked["title"]) for i, own in enumerate(each, 1)]
        caveats = tuple(dict.fromkeys(text for panel in panels for text in panel.caveats))
        parts: dict[str, Any] = {"panels": tuple(panels), "columns": asked.get("columns", 2), "caveats": caveats}
        return Chart(name, asked["title"], asked["unit"], wide=True, subject=panels[0].subject, **parts)
    curves = [shared | own for own in asked.get("curves", [{}])]
    bands, label, lines = None, "Median", []
    for i, curve in enumerate(curves):
        rows, words = _curve(curve, sources), curve.get("label", curve["source"] if len(curves) > 1 else "Median")
        banded = "q16" in rows and curve.get("bands", True)
        if banded and not i:
            bands, label = rows, words
        else:
            lines.append(Line(words, rows["q50"], curve.get("style", "other"), rows if banded else None))
    failed = ("NOT CONVERGED",) * (not all(sources[curve["source"]].converged for curve in curves))
    return Chart(
        name,
        asked["title"],
        asked["unit"],
        bands,
        label,
        tuple(lines),
        level=("", 0) if asked.get("zero") else None,
        wide=asked.get("wide", False),
        subject=sources[curves[0]["source"]].subject(within or asked["title"]),
        caveats=failed,
    )


def _rows(asked: Described, sources: Sources) -> pd.DataFrame:
    where = {key: x for key, x in asked.items() if key not in _KEYS}
    if (rows := sources[asked["source"]].rows(asked.get("table", "states"), where)).empty:
        raise InputError(f"No row of {asked['source']}'s table has the labels {where}.")
    return rows


def _curve(asked: Described, sources: Sources) -> pd.DataFrame:
    """`q50`, and perhaps the other quantiles, `along` a column."""
    rows, along = _rows(asked, sources), asked.get("along", "date")
    if along == "beliefs":
        rows = rows[rows[along] != "initial"].assign(beliefs=lambda x: x[along].map(parse_period))
    rows = rows.set_index(along).sort_index()
    if not rows.index.is_unique:
        raise InputError(f"Several rows have one {along}. Give more labels.")
    rows = rows[[asked["column"]]].set_axis(["q50"], axis=1) if "column" in asked else rows[list(QUANTILES)]
    return (np.exp(rows) if asked.get("exp") else rows) ** asked.get("power", 1) * asked.get("scale", 1)


def table(asked: Described, sources: Sources) -> Table:
    rows = _rows(asked, sources)
    rows = rows[asked.get("columns", list(rows))]
    words = sum(kind.kind not in "fiu" for kind in rows.dtypes)
    cells = rows.map(lambda x: "" if pd.isna(x) else f"{x:z.3g}" if isinstance(x, float) else str(x))
    return Table(asked["title"], cells.rename(columns=lambda name: name.replace("_", " ").capitalize()), words)
