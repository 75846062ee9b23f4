"""A paper's numbers beside ours, each with its verdict."""

from decimal import Decimal

import numpy as np
import pandas as pd

from jaxinfl.data.files.dates import parse_span
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.findings import Table
from jaxinfl.report import differences
from jaxinfl.report.published import AGREES, DIFFERS, OVERLAPS, UNCONVERGED, UNJUDGED, judged_figure
from jaxinfl.studies.papers.file import TAKEN, Values
from jaxinfl.studies.papers.sources import Sources

ABREAST = 4  # columns of values that fit across a printed page
MARKS = {AGREES: "", OVERLAPS: " ~", DIFFERS: " ✗", UNCONVERGED: " !", UNJUDGED: " ?"}
LEGEND = (
    "A cell has our value, and the paper's in brackets. It has no mark if it agrees, ~ if it only overlaps, ✗ if it "
    "differs, ! if a run has not converged, and ? if it is not judged."
)


def compared(values: Values, sources: Sources) -> tuple[pd.DataFrame, list[Table], list[str]]:
    """A row for each number, the tables to show, and the sources that are absent."""
    cells, rows = values.cells, []
    keys, of_priors = list(cells)[: values.labels], values.table == "priors" or pd.NA
    absent = [name for name in dict.fromkeys(values.sources) if name not in sources]
    if {values.less, values.over, values.source} & set(absent):
        return pd.DataFrame(), [], absent
    cells = cells[~cells["source"].isin(absent)].copy() if "source" in cells else cells
    for (at, column), text in cells.iloc[:, values.labels :].stack().loc[lambda x: x != ""].items():
        labels = cells.loc[at, keys].to_dict()
        figure, source = " ".join([*labels.values(), column]), labels.pop("source", values.source)
        ours = _ours(values, sources, source, values.where | labels, column)
        row = judged_figure({"value": float(text)}, 10.0 ** (digits := int(Decimal(text).as_tuple().exponent)), ours)
        if not all(sources[name].converged for name in filter(None, (source, values.less, values.over))):
            row["verdict"] = UNCONVERGED
        shown = f"{row['ours']:z.{-digits}f}" if np.isfinite(row["ours"]) else "none"
        cells.loc[at, column] = f"{shown} ({text}){MARKS[row['verdict']]}"
        rows.append({"run": source, "figure": figure, **row, "error": ours["error"], "prior_passes": of_priors})
    judged = pd.DataFrame(rows)
    if values.differences and rows:
        return *_by_differences(values, judged), absent
    cells = cells.rename(columns=lambda name: name.replace("_", " ")).map(lambda x: x.replace("_", " "))
    parts = (
        cells.iloc[:, : values.labels].join(cells.iloc[:, i : i + ABREAST])
        for i in range(values.labels, cells.shape[1], ABREAST)
    )
    return judged, [Table(values.caption, part, values.labels) for part in parts if rows], absent


def _ours(values: Values, sources: Sources, source: str, where: dict, column: str) -> pd.Series:
    """Its `mean`, the ends of its 90% band if it has one, and its Monte Carlo `error`."""
    statistic, where = (values.statistic, where | {values.across: column}) if values.across else (column, where)

    def found(name: str) -> pd.Series:
        rows = sources[name].rows(values.table, where)
        if statistic not in rows:
            raise unknown(f"column of the table '{values.table}',", statistic, rows)
        if values.dates:
            span = parse_span(values.dates, pd.PeriodIndex(rows["date"]).freqstr[0])
            return rows.loc[rows["date"].between(*span), [statistic]].agg(TAKEN[values.taken])
        if len(rows) > 1:
            raise InputError(f"{len(rows)} rows of '{values.table}' have the labels {where}. Give more of them.")
        return rows.iloc[0] if len(rows) else pd.Series({statistic: np.nan})

    row = found(source)
    ends = row.reindex(["q05", "q95"]) if statistic in ("mean", "q50") else [np.nan] * 2
    numbers = pd.Series([row[statistic], *ends], ["mean", "q05", "q95"], float)
    if other := values.less or values.over:
        theirs = found(other)[statistic]
        numbers[:] = row[statistic] - theirs if values.less else row[statistic] / theirs
    numbers = numbers.fillna(numbers["mean"]) ** values.power * values.scale + values.shift
    return pd.concat([numbers, pd.Series({"error": row.get("standard_error", np.nan)})])


def _by_differences(values: Values, judged: pd.DataFrame) -> tuple[pd.DataFrame, list[Table]]:
    """Levels are not judged."""
    levels = judged[judged["verdict"] != UNCONVERGED].assign(series=0, verdict=UNJUDGED)
    if len(levels) > 1:
        levels = levels.assign(**differences.differences(levels))
    judged = pd.concat([levels, judged.drop(levels.index)])
    if len(levels) < 2:
        return judged, [Table(values.caption, judged[["run", "published", "ours", "verdict"]].round(1).astype(str))]
    return judged, [differences.as_table(levels, values.caption)]
