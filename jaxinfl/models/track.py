"""What a model's forecasts are scored on. Imports no JAX."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

Rivals = Mapping[tuple[str, int], pd.Series]
AGENTS, SERIES = (
    "agents/",
    "series/",
)  # begin the names of a model's further forecasts: its agents' own, and of `series`


class Track(NamedTuple):
    outcomes: pd.DataFrame  # by date, a column for each variable that is scored
    surveys: Rivals  # by origin, the survey's forecast of a variable at a horizon
    rate: pd.Series | None = None  # of interest, in annual percent
    series: pd.DataFrame = pd.DataFrame()  # those that the model observes, if it forecasts them too
    releases: pd.DataFrame = pd.DataFrame()  # later ones of inflation, by the date that they describe


def quarterly_track(inflation: pd.Series, surveys: Rivals, rate: pd.Series | None = None) -> Track:
    """As in Stevens and Wauters' A.7, year-on-year inflation is the mean of four annualised quarters."""
    return Track(pd.DataFrame({"inflation": inflation, "inflation_yoy": inflation.rolling(4).mean()}), surveys, rate)
