"""A survey's average histogram beside the model's distribution for the same question (Figure 3)."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Array
from scipy import stats

from jaxinfl.data import parse_period
from jaxinfl.data.surveys.histograms import Histograms, densities, from_text
from jaxinfl.errors import InputError, unknown
from jaxinfl.models.anchoring import fourier
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.equations import affine
from jaxinfl.models.anchoring.likelihood import Prepared, offsets
from jaxinfl.models.anchoring.observations import Series, known_part
from jaxinfl.models.anchoring.states import weights_of

ARGUMENTS = ("survey", "date", "edges", "shares")
POINTS, EARLIER = 201, 120  # on the grid; months before the last round


def histograms(run: Estimates, series: list[Series], query: Mapping[str, Any]) -> pd.DataFrame:
    """By default of each area's shortest survey: its last round, and that of ten years before."""
    usable = {x.column: x for x in series if f"{x.column}_variance" in run.table}
    if "survey" in query and query["survey"] not in usable:
        raise unknown("survey with a variance,", str(query["survey"]), usable)
    by_horizon = sorted(usable.values(), key=lambda x: -max(x.survey.weights(1)))
    chosen = [usable[query["survey"]]] if "survey" in query else list({x.survey.area: x for x in by_horizon}.values())
    own, parts = _given(query), []
    for item in chosen:
        cells = run.table[[item.column, f"{item.column}_variance"]].assign(known=known_part(run.table, item)).dropna()
        rounds = cells.index[[max(item.survey.weights(month)) > 0 for month in cells.index.month]]
        if "date" in query and (date := parse_period(query["date"], "M")) not in rounds:
            nearest = rounds[np.abs(rounds.asi8 - date.ordinal).argmin()] if len(rounds) else "none"
            raise InputError(
                f"{item.column} has no round in {date}. Name a survey, and a round: the nearest is {nearest}."
            )
        dates = [date] if "date" in query else [*rounds[rounds >= rounds.max() - EARLIER][:1], *rounds[-1:]]
        kept = next(
            from_text(x.get("histograms", "")) for x in run.table.attrs["sources"] if x["column"] == item.column
        )
        parts += [_round(run, item, at, cells.loc[at], own or kept.get(at)) for at in dict.fromkeys(dates)]
    return pd.concat(parts, ignore_index=True).dropna(axis=1, how="all") if parts else pd.DataFrame()


def _given(query: Mapping[str, Any]) -> Histograms | None:
    if not query.keys() & {"edges", "shares"}:
        return None
    with suppress(KeyError, TypeError, ValueError):
        edges, shares = (np.array(query[name], float) for name in ("edges", "shares"))
        shaped = set(ARGUMENTS) <= set(query) and len(edges) > 1 and shares.shape == (len(edges) + 1,)
        if shaped and np.isfinite([*edges, *shares]).all() and np.diff(edges).min() > 0 <= shares.min() < shares.sum():
            return Histograms(edges, shares[None])
    raise InputError(
        "Your own histogram needs a survey, a date, the rising edges between its bins, and one share more than there "
        "are edges, lowest bin first."
    )


def _round(run: Estimates, item: Series, date: pd.Period, cells: pd.Series, given: Histograms | None) -> pd.DataFrame:
    """Without the histogram itself, `smoothed` is the normal density with its mean and variance."""
    mean, variance, known = cells
    sd = max(np.sqrt(variance), 0.1)
    points = (mean + sd * np.linspace(-4, 4, POINTS)).round(4)
    steps, smooth = densities(given, points) if given else (np.nan, stats.norm.pdf(points, mean, sd))
    weights = weights_of(run.structure, item.survey, date.month)
    column = np.array(run.structure.columns) == item.column
    labels = pd.DataFrame({"survey": item.column, "inflation": points})
    found = run.bands(_density, weights, points - known, column, labels=labels, date=date, limits=(0, np.inf))
    return found.assign(histogram=steps, smoothed=smooth)


def _density(params: Any, prepared: Prepared, states: Array, weights: Array, points: Array, column: Array) -> Array:
    offset = offsets(params, prepared.structure) @ column
    return fourier.distribution(affine(params, prepared.structure), states, weights, points - offset)[:, 1]
