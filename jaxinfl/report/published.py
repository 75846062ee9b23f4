"""A run's estimates beside the published figures of its run file, with a verdict on each."""

from collections.abc import Mapping
from decimal import Decimal
from statistics import NormalDist, median_low
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxinfl.models.findings import Figure, Table

VERDICTS = ("agrees", "overlaps", "differs", "not converged", "not judged")
AGREES, OVERLAPS, DIFFERS, UNCONVERGED, UNJUDGED = VERDICTS
PRIOR_PASSES = "prior passes"
MOST_GAP, MOST_WIDTH_RATIO = 0.5, 1.5
RULE = (
    f"A figure agrees if our centre is within {MOST_GAP} published standard deviations of theirs (Gap), and "
    f"neither band is over {MOST_WIDTH_RATIO} times as wide as the other (Width is ours over theirs). Both are net of "
    "the paper's rounding. A number with no band agrees if our mean is within one unit of its last digit. Otherwise a "
    "figure overlaps if the bands meet, and differs if not. One that the prior alone passes is left out of the count."
)

Figures = Mapping[str, Mapping[str, float]]


class _Kind(NamedTuple):
    label: str
    keys: list[str]  # the centre, then the band's ends
    deviations: float  # that a normal's band spans


_MEDIAN = _Kind("median, 68%", ["q50", "q16", "q84"], 2 * NormalDist().inv_cdf(0.84))
_MEAN = _Kind("mean, 90%", ["mean", "q05", "q95"], 2 * NormalDist().inv_cdf(0.95))
_COLUMNS = ["figure", "statistic", "published", "published_low", "published_high", "ours", "low", "high", "verdict"]
_COLUMNS += ["prior_passes", "gap", "width_ratio"]
_NUMBERS = [name for name in _COLUMNS if name not in ("figure", "statistic", "verdict", "prior_passes")]


def verdicts(published: Figures, ours: pd.DataFrame, prior: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """`ours` has the mean and the quantiles of each figure, and `prior` those of the figures whose prior is known."""
    rows = []
    for name, digit in _last_digits(published).items():
        row = judged_figure(published[name], digit, ours.loc[name])
        if name in prior.index:
            row["prior_passes"] = judged_figure(published[name], digit, prior.loc[name])["verdict"] == AGREES
        rows.append(row | {"figure": name} | ({} if converged else {"verdict": UNCONVERGED}))
    kinds = dict.fromkeys(_NUMBERS, "float64") | {"prior_passes": "boolean"}  # even if there are no rows
    return pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)


def _last_digits(published: Figures) -> dict[str, float]:
    """TOML drops trailing zeros, so no figure is taken to have fewer decimals than is usual among those of its kind."""
    own = {
        name: min(int(Decimal(str(float(x))).as_tuple().exponent) for x in theirs.values())
        for name, theirs in published.items()
    }
    usual = {
        name: median_low(own[other] for other in published if published[other].keys() == theirs.keys())
        for name, theirs in published.items()
    }
    return {name: 10.0 ** min(own[name], usual[name]) for name in published}


def judged_figure(theirs: Mapping[str, float], digit: float, ours: pd.Series) -> dict[str, Any]:
    kind = _MEDIAN if "q50" in theirs else _MEAN
    centre, low, high = map(float, ours[kind.keys])
    value, least, most = (theirs[key if key in theirs else "value"] for key in kind.keys)
    row = {"statistic": kind.label, "published": value, "ours": centre, "low": low, "high": high}
    if "value" in theirs:
        close = abs(centre - value) <= digit
    else:
        width = most - least  # which each end's rounding may have moved by half a digit
        gap = (centre - np.clip(centre, value - digit / 2, value + digit / 2)) * kind.deviations / max(width, digit)
        nearest = np.clip(high - low, width - digit, width + digit)
        ratio = (high - low) / nearest if nearest else 1.0
        close = abs(gap) <= MOST_GAP and 1 / MOST_WIDTH_RATIO <= ratio <= MOST_WIDTH_RATIO
        row |= {"published_low": least, "published_high": most, "gap": gap, "width_ratio": ratio}
    meet = low <= most + digit / 2 and least - digit / 2 <= high
    return row | {"verdict": UNJUDGED if np.isnan(centre) else AGREES if close else OVERLAPS if meet else DIFFERS}


def counts(judged: pd.DataFrame) -> pd.Series:
    """Each figure is counted once: under its verdict, unless the prior alone passes it."""
    heads = judged["verdict"].mask(_left_out(judged), PRIOR_PASSES)
    return heads.value_counts().reindex([*VERDICTS, PRIOR_PASSES], fill_value=0)


def tallies(count: pd.Series) -> list[Figure]:
    return [
        Figure(str(head).capitalize(), str(number), "figures, left out" if head == PRIOR_PASSES else "figures")
        for head, number in count.items()
        if number or head not in (UNCONVERGED, UNJUDGED)
    ]


def _left_out(judged: pd.DataFrame) -> pd.Series:
    return judged["prior_passes"].fillna(False) & ~judged["verdict"].isin([UNCONVERGED, UNJUDGED])


def headline(judged: pd.DataFrame) -> str:
    count, sentences = counts(judged), []
    if tested := count[[AGREES, OVERLAPS, DIFFERS]].sum():
        sentences.append(
            f"Ours agree with {count[AGREES]} of the {tested} published figures that count, "
            f"and fail {tested - count[AGREES]}."
        )
    if count[PRIOR_PASSES]:
        failed = (judged["verdict"][_left_out(judged)] != AGREES).sum()
        sentences.append(
            f"Left out, since the prior alone passes them: {count[PRIOR_PASSES]}, of which ours fail {failed}."
        )
    if unjudged := count[[UNCONVERGED, UNJUDGED]].sum():
        sentences.append(f"Not judged: {unjudged}.")
    return " ".join(sentences) or "There is no published figure to judge."


def verdict_cells(row: Any) -> dict[str, str]:
    passes = "untried" if pd.isna(row.prior_passes) else "yes" if row.prior_passes else "no"
    return {"Verdict": row.verdict, "Prior passes": passes}


def as_table(caption: str, judged: pd.DataFrame) -> Table:
    def ours(x: float) -> str:
        return "none" if np.isnan(x) else f"{x:.1f}" if abs(x) >= 100 else f"{x:#.3g}"

    def gap(row: Any) -> str:
        """Without a band there is no standard deviation to measure it in."""
        return f"{row.gap:z.2f}" if np.isfinite(row.gap) else f"{ours(row.ours - row.published)} in level"

    rows = [
        {
            "Figure": row.figure.replace("_without_", " without "),  # so that it can wrap
            "Statistic": row.statistic,
            "Published": f"{row.published:g}"
            + ("" if np.isnan(row.published_low) else f" ({row.published_low:g} to {row.published_high:g})"),
            "Ours": f"{ours(row.ours)} ({ours(row.low)} to {ours(row.high)})",
            "Gap": gap(row),
            "Width": "" if np.isnan(row.width_ratio) else f"{row.width_ratio:.2f}",
            **verdict_cells(row),
        }
        for row in judged.itertuples()
    ]
    cells = pd.DataFrame(rows)
    if cells["Statistic"].nunique() == 1:
        statistic = cells.pop("Statistic")[0]
        cells = cells.rename(columns={"Published": f"Published ({statistic})"})
    return Table(caption, cells, words=cells.shape[1])
