"""A page's charts and its workbook as files, which the page also carries in its links."""

import base64
import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace

from matplotlib import rc_context
from matplotlib.figure import Figure

from jaxinfl.models.findings import Chart
from jaxinfl.report.charts import STYLE, draw_chart
from jaxinfl.report.tables import as_csv, chart_data

WORKBOOK = "results.xlsx"
_TYPES = {
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def saved(figure: Figure, kind: str) -> bytes:
    """In an SVG the words stay text. The layout is worked out once, however often the figure is saved."""
    buffer = io.BytesIO()
    with rc_context(STYLE | {"svg.fonttype": "none", "svg.hashsalt": "jaxinfl"}):
        figure.savefig(buffer, format=kind, dpi=170, metadata={"Date": None} if kind == "svg" else None)
    figure.set_layout_engine("none")
    return buffer.getvalue()


def chart_files(chart: Chart) -> dict[str, bytes]:
    """By suffix."""
    figure = draw_chart(chart)
    return {kind: saved(figure, kind) for kind in ("png", "svg")} | {"csv": as_csv(chart_data(chart)).encode()}


def narrow(chart: Chart) -> bytes:
    return saved(draw_chart(replace(chart, wide=False)), "svg")


def address(content: bytes, kind: str) -> str:
    return f"data:{_TYPES[kind]};base64,{base64.b64encode(content).decode()}"


def linked(page: str) -> dict[str, bytes]:
    """The files in a page's links, by name."""
    links = re.findall(r'<a download="([\w.-]+)" href="data:[^,"]+;base64,([^"]*)"', page)
    return {name: base64.b64decode(text) for name, text in links}


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
