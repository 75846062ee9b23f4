"""A page's charts and its workbook as files, which the page also carries in its links."""

import base64
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from jaxinfl.models.findings import Chart
from jaxinfl.report.charts import STYLE, draw_chart
from jaxinfl.report.tables import as_csv, chart_data

WORKBOOK, DPI = "results.xlsx", 170
_TYPES = {
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def svg(figure: Figure) -> bytes:
    """Its words stay text."""
    buffer = io.BytesIO()
    with rc_context(STYLE | {"svg.fonttype": "none", "svg.hashsalt": "jaxinfl"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def pngs(figures: Iterable[Figure]) -> list[bytes]:
    """Another core compresses each while the next is drawn."""
    with ThreadPoolExecutor(1) as pool:
        pending = [pool.submit(_compressed, _pixels(figure)) for figure in figures]
        return [item.result() for item in pending]


def _pixels(figure: Figure) -> Image.Image:
    figure.set_dpi(DPI)
    with rc_context(STYLE):
        (canvas := FigureCanvasAgg(figure)).draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _compressed(image: Image.Image) -> bytes:
    image.save(buffer := io.BytesIO(), "png", dpi=(DPI, DPI))
    return buffer.getvalue()


def chart_files(charts: Sequence[Chart]) -> list[dict[str, bytes]]:
    """Each by suffix."""
    figures = [draw_chart(chart) for chart in charts]
    return [
        {"png": png, "svg": svg(figure), "csv": as_csv(chart_data(chart)).encode()}
        for chart, figure, png in zip(charts, figures, pngs(figures), strict=True)
    ]


def narrow(chart: Chart) -> bytes:
    return svg(draw_chart(replace(chart, wide=False)))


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
