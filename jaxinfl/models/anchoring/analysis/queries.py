"""A table at the date, horizon and tenor that a user asks for."""

from collections.abc import Mapping
from math import inf, isnan
from numbers import Real
from typing import Any

import pandas as pd

from jaxinfl.data import parse_period
from jaxinfl.errors import InputError
from jaxinfl.models.aim import Band
from jaxinfl.models.anchoring import results
from jaxinfl.models.anchoring.analysis.estimates import Estimates
from jaxinfl.models.anchoring.structure import PERIODS
from jaxinfl.models.anchoring.surveys import check_period

_KEYS = ("date", "horizon", "tenor")
DEFAULT_PERIODS = {
    "probabilities": list(PERIODS.values()),
    "moments": list(PERIODS.values()),
    "term_structure": [],
    "distribution": [PERIODS["1y"], PERIODS["5y5y"]],
    "comovement": [PERIODS["1y"], PERIODS["1y4y"]],
}


def default_ranges(target: Band) -> list[tuple[float, float]]:
    return [(-inf, 0.0), (-inf, 1.0), target.near(), target.near(0.5)]


def arguments(name: str) -> tuple[str, ...]:
    return (*_KEYS, "above", "below") if name == "probabilities" else _KEYS * (name in DEFAULT_PERIODS)


def answer(run: Estimates, name: str, query: Mapping[str, Any], target: Band) -> pd.DataFrame:
    date = parse_period(query["date"], "M") if "date" in query else None
    if date is not None and date not in run.dates:
        raise InputError(f"{date} is outside the run, which covers {run.dates[0]} to {run.dates[-1]}.")
    periods = DEFAULT_PERIODS[name]
    if query.keys() & {"horizon", "tenor"}:
        periods = [check_period(query.get("horizon", query.get("tenor")), query.get("tenor", 12))]
    if name == "comovement" and len(run.structure.areas) < 2:
        raise InputError("The table 'comovement' needs a run with two areas or more.")
    if name != "probabilities":
        return getattr(results, name)(run, periods, date)
    return results.probabilities(
        run, periods, _range(query) if query.keys() - set(_KEYS) else default_ranges(target), date
    )


def _range(query: Mapping[str, Any]) -> list[tuple[float, float]]:
    above, below = query.get("above", -inf), query.get("below", inf)
    if any(isinstance(x, bool) or not isinstance(x, Real) or isnan(x) for x in (above, below)) or above >= below:
        raise InputError(f"No rate is above {above!r} and below {below!r}. Give rates in percent, the lower as above.")
    return [(float(above), float(below))]
