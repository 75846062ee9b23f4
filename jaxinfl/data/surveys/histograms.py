"""From forecasters' histograms to means and variances, after Engelberg, Manski and Williams (2009)."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.data.surveys import beta

OPEN_WIDTH = 2.0  # of an open bin whose end the histogram cannot tell, in widths of its neighbour
ENOUGH_BINS = 5  # to tell that end
FARTHEST = 200.0  # bins by which a fitted end may lie out
MOST_IN_OPEN_BIN = 0.5


class Histograms(NamedTuple):
    """Rows of shares, lowest bin first. The `edges` lie between the bins, so the first and the last bin are open."""

    edges: np.ndarray
    shares: np.ndarray


Rounds = Mapping[pd.Period, Histograms]


def moments(groups: list[Histograms], free: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of each row of each group: of a triangle on one or two bins, and of a beta on more.

    The support is that of the filled bins. Given enough of them, an end is fitted too if its bin is open, or if `free`.
    """
    edges, shares = _stacked(groups)
    width = edges.shape[1]
    distinct, back = np.unique(np.nan_to_num(np.hstack([edges, shares]), nan=np.inf), axis=0, return_inverse=True)
    edges, shares = np.hsplit(np.where(np.isinf(distinct), np.nan, distinct), [width])
    count = np.isfinite(edges).sum(1)
    mean, variance = np.empty((2, len(edges)))
    for size in np.unique(count):
        rows = count == size
        mean[rows], variance[rows] = _of_one_size(edges[rows, :size], shares[rows, : size + 1], free)
    return mean[back.ravel()], variance[back.ravel()]


def aggregate(rounds: Rounds) -> pd.DataFrame:
    """By round, the `mean` and `variance` of the average histogram. Both are NaN if an open bin has most of it."""
    averages = [Histograms(edges, _normalised(shares).mean(0, keepdims=True)) for edges, shares in rounds.values()]
    table = pd.DataFrame(np.transpose(moments(averages, free=True)), pd.PeriodIndex(list(rounds)), ["mean", "variance"])
    table[[shares[0, [0, -1]].max() > MOST_IN_OPEN_BIN for _, shares in averages]] = np.nan
    return table.sort_index()


def decomposition(rounds: Rounds) -> pd.DataFrame:
    """By round, the variance of the forecasters' means and the mean of their variances.

    These are the two terms of equation (21) of Grishchenko, Mouabbi and Renne (2017).
    """
    mean, variance = moments(list(rounds.values()))
    dates = pd.PeriodIndex(list(rounds)).repeat([len(item.shares) for item in rounds.values()])
    by_round = pd.DataFrame({"mean": mean, "variance": variance}).groupby(dates)
    return pd.DataFrame({"disagreement": by_round["mean"].var(ddof=0), "individual": by_round["variance"].mean()})


def as_text(rounds: Rounds) -> str:
    """Each round's average histogram, as in "2016-04: 0 0.5 1 / 10 40 35 15", with semicolons between."""

    def words(numbers: np.ndarray) -> str:
        return " ".join(f"{x:g}" for x in np.round(numbers, 2))

    return "; ".join(
        f"{at}: {words(x.edges)} / {words(100 * _normalised(x.shares).mean(0))}" for at, x in rounds.items()
    )


def from_text(text: str) -> dict[pd.Period, Histograms]:
    return {
        pd.Period(date): Histograms(np.array(edges.split(), float), np.array([shares.split()], float))
        for date, edges, shares in re.findall(r"(\d{4}-\d\d): ([-\d. ]+)/([\d. ]+)", text)
    }


def densities(histogram: Histograms, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of one histogram at those points: as steps, and as the beta that `aggregate` fits if it fills three bins."""
    closed, shares = _closed(np.asarray(histogram.edges, float)[None]), _normalised(histogram.shares)
    steps = np.pad(shares[0] / np.diff(closed[0]), 1)[np.searchsorted(closed[0], points)]
    if np.ptp(ends := np.flatnonzero(shares)[[0, -1]]) < 2:
        return steps, np.full(len(points), np.nan)
    dist = _beta(closed, shares, ends[None], free=True)
    return steps, (dist.cdf(points + 1e-4) - dist.cdf(points - 1e-4))[0] / 2e-4


def _closed(edges: np.ndarray) -> np.ndarray:
    outer = edges[:, [0, -1]] + OPEN_WIDTH * (edges[:, [0, -1]] - edges[:, [1, -2]])
    return np.column_stack([outer[:, 0], edges, outer[:, 1]])


def _normalised(shares: np.ndarray) -> np.ndarray:
    return shares / shares.sum(1, keepdims=True)


def _stacked(groups: list[Histograms]) -> tuple[np.ndarray, np.ndarray]:
    """With NaN after the edges and the shares of a grid that is shorter than the longest."""
    most = max(len(group.edges) for group in groups)

    def padded(x: np.ndarray, size: int) -> np.ndarray:
        return np.pad(x, ((0, 0), (0, size - x.shape[1])), constant_values=np.nan)

    edges = [padded(np.tile(np.asarray(edges, float), (len(shares), 1)), most) for edges, shares in groups]
    return np.vstack(edges), np.vstack([padded(_normalised(shares), most + 1) for _, shares in groups])


def _of_one_size(edges: np.ndarray, shares: np.ndarray, free: bool) -> tuple[np.ndarray, np.ndarray]:
    rows, bins, closed = np.arange(len(edges)), shares.shape[1], _closed(edges)
    first, last = (shares > 0).argmax(1), bins - 1 - (shares[:, ::-1] > 0).argmax(1)
    mean, variance = _triangle(closed[rows, first], closed[rows, last], closed[rows, last + 1], shares[rows, last])
    if (wide := last - first >= 2).any():
        dist = _beta(closed[wide], shares[wide], np.column_stack([first, last])[wide], free)
        mean[wide], variance[wide] = dist.mean[:, 0], dist.variance[:, 0]
    return mean, variance


def _triangle(
    low: np.ndarray, middle: np.ndarray, high: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The isosceles triangle that has the share `upper` above `middle`, and spans all of the likelier bin."""
    beyond = np.sqrt(np.minimum(upper, 1 - upper) / 2)  # the part of the base that lies in the other bin
    near, far = np.where(upper >= 0.5, [high - middle, middle - low], [middle - low, high - middle])
    base = np.minimum(near / (1 - beyond), np.divide(far, beyond, out=np.full_like(far, np.inf), where=beyond > 0))
    return middle + np.where(upper >= 0.5, 1, -1) * base * (0.5 - beyond), base**2 / 24


def _beta(closed: np.ndarray, shares: np.ndarray, ends: np.ndarray, free: bool) -> beta.Beta:
    edges, cumulative = closed[:, 1:-1], shares.cumsum(1)[:, :-1]
    fitted = (free | (ends == [0, shares.shape[1] - 1])) & ((shares > 0).sum(1, keepdims=True) >= ENOUGH_BINS)
    anchors = np.take_along_axis(closed, ends + np.where(fitted, [1, 0], [0, 1]), 1)
    unit, centres = np.median(np.diff(edges), axis=1), (closed[:, 1:] + closed[:, :-1]) / 2
    mean = (shares * centres).sum(1)
    sd = np.sqrt((shares * ((centres - mean[:, None]) ** 2 + np.diff(closed) ** 2 / 12)).sum(1))
    support = beta.Support(anchors, 0.01 * fitted, FARTHEST * fitted, unit)
    return beta.fit(lambda dist, rows: dist.cdf(edges[rows]) - cumulative[rows], mean, sd, support)
