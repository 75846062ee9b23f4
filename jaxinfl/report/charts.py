"""Time-series charts."""

from itertools import cycle
from textwrap import shorten, wrap
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from jaxinfl.errors import InputError
from jaxinfl.models.aim import Aim
from jaxinfl.models.findings import Chart
from jaxinfl.models.findings.coverage import MISSING, caveat

NAVY, ORANGE, GREY, INK = "#17497c", "#d9731a", "#8c939b", "#22272e"
BARS = (NAVY, ORANGE, "#8c6d4f", "#3d8f6f", "#8a5fa8", "#e3bf3f", "#7fc4d6")
UNEXPLAINED, RUST = "#c3c8ce", "#a8480a"
_OTHERS = (ORANGE, *BARS[3:], INK, GREY)
_KEPT = (NAVY, *BARS[3:5], "#b3382f", *BARS[5:])
STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": "large",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e3e6ea",
    "ytick.left": False,
    "text.color": INK,
    "text.parse_math": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
_VEIL: dict[str, Any] = {"color": "white", "alpha": 0.55, "linewidth": 0, "zorder": 2.5}
_LINES: dict[str, dict[str, Any]] = {
    "data": {"color": INK, "linewidth": 0.9},
    "points": {"color": ORANGE, "linestyle": "none", "marker": "o", "markersize": 2.6, "zorder": 4},
    "estimate": {"color": NAVY, "linewidth": 1.8},
    "other": {"linewidth": 1.3},
    "truth": {"color": "#c2185b", "linewidth": 1.3, "linestyle": (0, (3, 1.2)), "zorder": 4},
}


def draw_chart(chart: Chart) -> Figure:
    """For a page, which looks the same whatever the user's settings."""
    with rc_context(STYLE):
        figure = Figure(figsize=_size(chart))
        if chart.panels:
            return _grid(chart, figure)
        _fit(figure, chart, top=_draw(chart, figure.subplots(), figure))
    return figure


def _fit(figure: Figure, chart: Chart, top: float) -> None:
    """Margins from the count of lines and letters. Matplotlib's own layout takes as long as all the rest of a chart."""
    axes, size, (width, height) = figure.axes[0], rcParams["font.size"], 72 * figure.get_size_inches()
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    entries = axes.get_legend_handles_labels()[1]
    legend = 1.5 * rcParams["legend.fontsize"] * (0.7 + -(-len(entries) // _columns(entries, chart))) * bool(entries)
    left, bottom = 0.64 * size * max(map(len, labels), default=0) + 1.2 * size, legend + 2.4 * size
    figure.subplots_adjust(left / width, min(bottom / height, 0.5), 1 - 1.5 * size / width, max(1 - top / height, 0.6))


def plot(chart: Chart, ax: Axes | None) -> Figure:
    """As a figure that pyplot shows. A setting that the user has changed takes the place of ours; in `ax`, all do."""
    from matplotlib import pyplot

    if chart.panels:
        if ax is not None:
            raise InputError(f"The chart '{chart.name}' has several panels, and needs a figure of its own. Give no ax.")
        figure = pyplot.figure(figsize=_size(chart))
        with rc_context(STYLE):
            return _grid(chart, figure)
    if ax is not None:
        if not isinstance(ax, Axes):
            raise InputError(f"ax is {type(ax).__name__}. Give one of Matplotlib's Axes.")
        _draw(chart, ax, None)
        return cast(Figure, ax.figure.figure)
    names: list[Any] = [*STYLE, "figure.figsize"]
    own = {name for name in names if rcParams[name] != rcParamsDefault[name]}
    # Outside the context, which would undo the settings that a notebook makes at its first figure.
    figure = pyplot.figure(figsize=None if "figure.figsize" in own else _size(chart), layout="constrained")
    with rc_context({name: value for name, value in STYLE.items() if name not in own}):
        _draw(chart, figure.subplots(), figure)
    return figure


def _size(chart: Chart) -> tuple[float, float]:
    if chart.panels:
        rows = -(-len(chart.panels) // chart.columns)
        return max(9.6, 1.7 * chart.columns), 1.4 + rows * (2.3 if chart.columns < 3 else 1.5)
    return (9.6, 4.1) if chart.wide else (4.8, 3.5 + 0.16 * (len(". ".join(chart.caveats)) // 60))


def _grid(chart: Chart, figure: Figure) -> Figure:
    """One heading and one legend serve its panels."""
    (width, height), rows = figure.get_size_inches(), -(-len(chart.panels) // chart.columns)
    frame = figure.add_axes((0.15 / width, 0, 1 - 0.3 / width, 1 - 0.75 / height), frameon=False)
    frame.set_axis_off()
    _heading(frame, chart, chart.caveats)
    cell = (width - 0.25) / chart.columns, (height - 1.2) / rows  # in inches, with room for a label at the right edge
    with rc_context({"font.size": 7.5, "axes.titlesize": 8, "axes.formatter.limits": (-5, 5)}):
        for i, panel in enumerate(chart.panels):
            row, column = divmod(i, chart.columns)
            left, bottom = 0.6 + column * cell[0], 0.6 + (rows - 1 - row) * cell[1]
            axes = figure.add_axes((left / width, bottom / height, (cell[0] - 0.6) / width, (cell[1] - 0.7) / height))
            _marks(panel, axes)
            axes.locator_params(nbins=4 if chart.columns > 2 else 6)
            lines = (shorten(line, int(15 * cell[0]), placeholder="...") or line for line in panel.title.split("\n"))
            axes.set_title("\n".join(lines), loc="left", x=-0.4 / (cell[0] - 0.6), y=1, pad=12, fontweight="normal")
    if (entries := axes.get_legend_handles_labels())[1]:
        figure.legend(*entries, loc="lower center", ncols=len(entries[1]))
    return figure


def _draw(chart: Chart, axes: Axes, figure: Figure | None) -> float:
    """The legend goes under the `figure`, or else in the axes. Returns the heading's height in points."""
    with rc_context({"text.parse_math": False}):
        height = _heading(axes, chart, _marks(chart, axes))
        if labels := axes.get_legend_handles_labels()[1]:
            columns = _columns(labels, chart)
            if figure:
                place: Any = "outside lower center" if figure.get_layout_engine() else "lower center"
                figure.legend(loc=place, ncols=columns, columnspacing=1.2, handlelength=1.6)
            else:
                axes.legend()
    return height


def _marks(chart: Chart, axes: Axes) -> tuple[str, ...]:
    """Returns its caveats, with any on what is dotted."""
    caveats = chart.caveats
    if chart.bands is not None:
        x, bands = _years(chart.bands.index), chart.bands
        style = {"color": NAVY, "linewidth": 1.8, "zorder": 3}
        if (dotted := _curve(axes, bands["q50"], bands, chart.bands_label, style)).any():
            axes.fill_between(x, 0, 1, dotted, transform=axes.get_xaxis_transform(), **_VEIL)
            caveats = (f"Dotted: extrapolated, with {caveat(bands[MISSING])}", *caveats)
        axes.fill_between(x, bands["q16"], bands["q84"], color="#9dbcdc", linewidth=0, label="68% interval", zorder=1.2)
        axes.fill_between(x, bands["q05"], bands["q95"], color="#d8e5f2", linewidth=0, label="90% interval", zorder=1.1)
    if chart.bars is not None:
        _stack(axes, chart.bars)
    colours = cycle(_OTHERS)
    for line in chart.lines:
        x, style = _years(line.values.index), _LINES[line.style]
        if line.style == "other":
            style = style | {"color": next(colours) if line.colour is None else _KEPT[line.colour % len(_KEPT)]}
        if _curve(axes, line.values, line.band, line.label, style).any() and line.band is not None:
            said = any(text.startswith("Dotted") for text in caveats)
            caveats = (*[f"Dotted: extrapolated, with {caveat(line.band[MISSING])}"] * (not said), *caveats)
        if line.band is not None:
            axes.fill_between(x, line.band["q16"], line.band["q84"], color=style["color"], alpha=0.17, linewidth=0)
    for left, height, words in chart.tags:
        axes.annotate(words, (left, height), (4, -9), textcoords="offset points", color=NAVY, fontsize=8, zorder=5)
        axes.plot(left, height, "o", color=NAVY, markersize=3.5, zorder=5)
    if chart.target:
        _target(axes, chart.target)
    if chart.level:
        label, height = chart.level
        axes.axhline(height, color=ORANGE if label else GREY, linewidth=1, linestyle="--", label=label)
    if chart.limits:
        axes.set_ylim(chart.limits)
    axes.margins(x=0.01)
    axes.xaxis.set_major_locator(MaxNLocator(10 if chart.wide else 7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
    return caveats


def _columns(labels: list[str], chart: Chart) -> int:
    """The most that fit its width, with the rows as even as can be."""
    letters = 140 if chart.wide else 68
    for rows in range(1, len(labels)):
        if sum(max(map(len, labels[i : i + rows])) + 7 for i in range(0, len(labels), rows)) <= letters:
            return -(-len(labels) // rows)
    return 1


def _curve(axes: Axes, values: pd.Series, bands: pd.DataFrame | None, label: str, style: dict[str, Any]) -> np.ndarray:
    """It is dotted where its `bands` lack data. Returns those dates."""
    x, marks = _years(values.index), None if bands is None else bands.get(MISSING)
    lacking = np.zeros(len(x), bool) if marks is None else (marks != "").to_numpy()
    axes.plot(x, values.mask(lacking), label=label, **style)
    dotted = np.convolve(lacking, [1, 1, 1])[1:-1] > 0
    if lacking.any():
        axes.plot(x, values.where(dotted), color=style["color"], linewidth=1.3, linestyle=":", zorder=3)
    return dotted


def _target(axes: Axes, target: Aim) -> None:
    """Each rate or band over the dates that the chart has already. The legend names the last."""
    left, right = axes.dataLim.intervalx
    starts = np.maximum(_years(pd.PeriodIndex(target.starts)), left) if target.starts else [left]
    spans = zip(starts, np.minimum([*starts[1:], right], right), target.bands, strict=True)
    shown = [(start, end, band) for start, end, band in spans if start < end]
    for i, (start, end, band) in enumerate(shown, 1):
        label = f"Target, {'now ' * (len(shown) > 1)}{band}" * (i == len(shown))
        axes.hlines(sorted(set(band)), start, end, ORANGE, "--", label=label, linewidth=1, zorder=2.6)


def _heading(axes: Axes, chart: Chart, caveats: tuple[str, ...]) -> float:
    """The title, then what is shown, then the caveats, so that the chart can travel alone."""
    size, height = rcParams["font.size"], 6.0
    width = int(150 * axes.bbox.width / axes.figure.dpi / size)  # in letters
    unit = ". ".join(filter(None, [chart.subject, chart.unit[0].upper() + chart.unit[1:]]))
    for text, colour in ((". ".join(caveats), RUST), (unit, "#5b636d")):
        if lines := wrap(text, max(width, 20)):
            place = (0, 1), (0, height), "axes fraction", "offset points"
            axes.annotate("\n".join(lines), *place, color=colour, fontsize=size - 0.5, verticalalignment="bottom")
            height += 1.2 * size * len(lines)
    lines = wrap(chart.title, max(int(0.72 * width), 20))
    axes.set_title("\n".join(lines), loc="left", y=1, pad=height + 0.5 * size)
    return height + size * (0.7 + 1.45 * len(lines))


def _years(dates: pd.Index) -> np.ndarray:
    """Each period's start, as a year and a fraction. Periods after a shock stay as they are."""
    if not isinstance(dates, pd.PeriodIndex):
        return np.asarray(dates)
    starts = dates.asfreq("M", "start")
    return np.asarray(starts.year + (starts.month - 1) / 12)


def _stack(axes: Axes, parts: pd.DataFrame) -> None:
    """Positive parts stack up from zero, and negative ones down."""
    x = _years(parts.index)
    top, bottom = np.zeros(len(x)), np.zeros(len(x))
    for (label, part), colour in zip(parts.fillna(0).items(), cycle(BARS)):
        colour = UNEXPLAINED if label == "Not explained" else colour
        up, down = top + np.maximum(part.to_numpy(), 0), bottom + np.minimum(part.to_numpy(), 0)
        axes.fill_between(x, top, up, step="mid", color=colour, linewidth=0, label=str(label))
        axes.fill_between(x, bottom, down, step="mid", color=colour, linewidth=0)
        top, bottom = up, down
