"""Charts of parameters: priors against posteriors, and the chains themselves."""

from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxinfl.priors.families import scipy_distribution
from jaxinfl.report.charts import BARS, GREY, NAVY, ORANGE, STYLE

_COLUMNS = 3


def priors_and_posteriors(draws: dict[str, np.ndarray], priors: dict[str, Any]) -> list[Figure]:
    """In two halves, each as narrow as a phone."""
    rows, items = -(-len(draws) // (2 * _COLUMNS)), list(draws.items())
    halves = items[: rows * _COLUMNS], items[rows * _COLUMNS :]
    return [_densities(dict(half), priors, rows) for half in halves if half]


def _densities(draws: dict[str, np.ndarray], priors: dict[str, Any], rows: int) -> Figure:
    with rc_context(
        STYLE | {"axes.grid": False, "font.size": 7.5, "axes.titlesize": 7.5, "axes.titleweight": "normal"}
    ):
        figure = Figure(figsize=(4.8, 1.3 * rows + 0.35))
        grid = figure.subplots(rows, _COLUMNS, squeeze=False).ravel()
        for axes, (name, x) in zip(grid, draws.items(), strict=False):
            dist, (low, high) = scipy_distribution(priors[name]), np.quantile(x, [0.001, 0.999])
            if dist.std() < 8 * x.std():  # otherwise the prior is flat wherever the posterior is
                low, high = min(low, dist.ppf(0.01)), max(high, dist.ppf(0.97))
            points = np.linspace(low, high, 200)
            axes.hist(x, 30, density=True, histtype="stepfilled", color="#9dbcdc", label="Posterior")
            axes.plot(points, dist.pdf(points), color=ORANGE, label="Prior, before any truncation")
            axes.set(yticks=[], title=name)
            axes.xaxis.set_major_locator(MaxNLocator(3))
        for axes in grid[len(draws) :]:
            axes.remove()
        figure.legend(*grid[0].get_legend_handles_labels(), loc="lower center", ncols=2)
        inch = 1 / figure.get_figheight()
        figure.subplots_adjust(0.04, 0.6 * inch, 0.96, 1 - 0.28 * inch, wspace=0.18, hspace=0.7)
    return figure


def traces(name: str, chains: np.ndarray) -> Figure:
    """Of the first four of (chain, draw) draws."""
    with rc_context(STYLE):
        figure = Figure(figsize=(4.8, 2.8))
        axes = figure.subplots(gridspec_kw={"left": 0.15, "bottom": 0.17, "right": 0.96, "top": 0.89})
        for chain, colour in zip(chains, (NAVY, ORANGE, BARS[3], GREY), strict=False):
            axes.plot(chain, color=colour, linewidth=0.5, alpha=0.7)
        axes.set(xlabel="Stored draw; a colour for each chain", xmargin=0)
        axes.set_title(f"Slowest: {name}", loc="left", fontweight="bold", fontsize=11)
    return figure
