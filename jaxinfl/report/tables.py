"""Tables out of the tool: CSV and Excel, long and wide. Text stays text in both."""

import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from jaxinfl._files import emit, write_bytes
from jaxinfl.errors import InputError
from jaxinfl.models.findings import QUANTILES, Chart, Findings
from jaxinfl.report.queries import labels_of

TEXT = {"": ",", ".csv": ",", ".txt": ",", ".tsv": "\t"}
MOST_ROWS, MOST_COLUMNS = 1_048_575, 2000
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]+(e[+-]?\d+)?$)")


def as_csv(table: pd.DataFrame, separator: str = ",") -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""

    def plain(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    words = [name for name, kind in table.dtypes.items() if pd.api.types.is_string_dtype(kind)]
    table = table.assign(**{name: table[name].map(plain) for name in words}).rename(columns=plain)
    text: str = table.to_csv(sep=separator, index=False, lineterminator="\n")
    return text


def check_suffix(path: Path | None, known: Iterable[str] = (*TEXT, ".xlsx")) -> str:
    if (suffix := path.suffix.lower() if path else "") not in (known := list(known)):
        raise InputError(
            f"{path}: this cannot be written as {suffix}. End the name in {', '.join(filter(None, known))}."
        )
    return suffix


def write_table(table: pd.DataFrame, path: Path | None, name: str) -> None:
    """In the format of the path's suffix, or else as CSV to standard output."""
    if (suffix := check_suffix(path)) == ".xlsx" and path:
        write_bytes(path, _sheets({name: table}))
    else:
        emit(as_csv(table, TEXT[suffix]), path)


def wide(table: pd.DataFrame) -> pd.DataFrame | None:
    """A row for each date or horizon, and a column for each statistic of each series. None unless it is long."""
    keys = [name for name in labels_of(table) if name not in ("measure", "unit")]
    axis = next((name for name in ("date", "horizon") if name in keys), None)
    if not axis or len(keys) < 2 or "q50" not in table or table.duplicated(keys).any():
        return None
    series = [*map(" ".join, zip(*(map(str, table[name].tolist()) for name in keys if name != axis), strict=True))]
    columns = {
        f"{name} {statistic}": rows[statistic]
        for name, rows in table.set_index(axis).groupby(np.array(series, object), sort=False)
        for statistic in ("mean", *QUANTILES)
        if statistic in table
    }
    return pd.DataFrame(columns).sort_index().reset_index(names=axis) if len(columns) <= MOST_COLUMNS else None


def chart_data(chart: Chart) -> pd.DataFrame:
    """All that it draws, by date or by period after a shock."""
    if chart.panels:
        return pd.concat({x.name: chart_data(x) for x in chart.panels}, names=["panel"]).droplevel(1).reset_index()
    parts = [] if chart.bands is None else [chart.bands.filter(["mean", *QUANTILES, "missing"])]
    parts += [] if chart.bars is None else [chart.bars]
    for line in chart.lines:
        parts.append(line.values.rename(name := line.label.lstrip("_") or chart.title))
        parts += [] if line.band is None else [line.band[["q16", "q84"]].add_prefix(f"{name} ")]
    dated = all(isinstance(part.index, pd.PeriodIndex) for part in parts)
    if dated and len({part.index.freqstr for part in parts}) > 1:  # a quarter stands at its last month
        parts = [part.set_axis(part.index.asfreq("M")) for part in parts]
    if all(dated or (part.index.is_unique and part.index.is_monotonic_increasing) for part in parts):
        table = pd.concat(parts, axis=1).sort_index() if parts else pd.DataFrame()
    else:  # curves in a plane, each in its own order
        table = pd.concat(map(pd.DataFrame, parts))
    return table.reset_index(names="date" if dated else "x")


def workbook(findings: Findings, notes: Iterable[str], tables: Mapping[str, pd.DataFrame]) -> bytes:
    """The answer and its cautions, then each table, followed by its wide form."""
    sheets = {"about": pd.DataFrame({findings.title: [f"{findings.source}.", *findings.answer, *notes]})}
    for name, table in tables.items():
        sheets[name] = table
        if (other := wide(table)) is not None:
            sheets[f"{name[:26]} wide"] = other
    return _sheets(sheets)


def _sheets(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": pd.Timestamp("2000").to_pydatetime()})  # the same run gives the same bytes
        bold, prose = book.add_format({"bold": True}), book.add_format({"text_wrap": True, "valign": "top"})
        for name, table in tables.items():
            title, taken = re.sub(r"[^\w ]", "_", name)[:31], [x.name.lower() for x in book.worksheets()]
            sheet = book.add_worksheet(f"{title[:27]} {len(taken)}" if title.lower() in taken else title)
            sheet.freeze_panes(1, 0)
            for j, (header, column) in enumerate(table.iloc[:MOST_ROWS].items()):
                sheet.write_string(0, j, str(header), bold)
                numbers = column.dtype.kind in "fiu"
                longest = 0 if numbers else max(map(len, map(str, column.iloc[:500])), default=0)
                width = max(len(str(header)), longest, 9) + 2
                sheet.set_column(j, j, min(width, 100), prose if width > 100 else None)
                present = column.notna().to_numpy()
                for i, cell in zip((np.flatnonzero(present) + 1).tolist(), column[present].tolist(), strict=True):
                    if numbers and abs(cell) < np.inf:
                        sheet.write_number(i, j, cell)
                    elif isinstance(cell, bool):
                        sheet.write_boolean(i, j, cell)
                    else:
                        sheet.write_string(i, j, str(cell))
    return buffer.getvalue()
