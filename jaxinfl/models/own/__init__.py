"""A user's own model. Its `Definition` gives a spec like that of any other."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from jaxinfl.data import TableSpec
from jaxinfl.data.schema import Column, Recipe
from jaxinfl.data.sets.dsge import DSGE
from jaxinfl.data.sets.persistence import PERSISTENCE
from jaxinfl.data.sets.trend import TREND
from jaxinfl.errors import InputError
from jaxinfl.models.own.definition import Definition
from jaxinfl.models.spec import ModelSpec
from jaxinfl.models.track import Track, quarterly_track

_QUARTERLY = (TREND, PERSISTENCE, DSGE)
LEAST_ROWS, MOST_ROWS, LEAST_VALUES = 20, 6000, 4


def spec_of(definition: Definition) -> ModelSpec:
    observed, name = list(definition.observed), definition.name

    def choose_variant(table: pd.DataFrame, *_: Any) -> tuple[str, list[str]]:
        if lack := ", ".join(column for column in observed if column not in table):
            raise InputError(f"{name} observes {lack}, which the data lack. Add that.")
        return name, []

    def track(table: pd.DataFrame, *_: Any) -> Track:
        return quarterly_track(table["inflation"], {}) if definition.has_inflation else Track(table[observed], {})

    return ModelSpec(
        name=name,
        implementation="jaxinfl.models.own.model:Own",
        table=_table(definition),
        variants=(name,),
        samplers=("hmc", "nuts") if definition.walks else ("nuts", "hmc", "rwmh", "smc", "importance"),
        options={},
        choose_variant=choose_variant,
        outline=lambda _, __, changes, ___: definition.outline(definition.in_force(changes)),
        track=track,
        glossary={},
        definition=definition,
    )


def published_columns(observed: list[str], frequency: str) -> tuple[dict[str, Column], Mapping[str, Recipe]]:
    """The published models' columns, and the sets of the first that has all of those series."""
    others = _QUARTERLY if frequency == "Q" else ()
    known = {column.name: column for spec in reversed(others) for column in spec.columns}
    return known, next((spec.sets for spec in others if set(observed) <= set(spec.names)), {})


def _table(definition: Definition) -> TableSpec:
    """A series that a published model has is checked as there, and comes with that model's sets."""
    known, sets = published_columns(definition.observed, definition.frequency)
    columns = [known.get(name, Column(name, name, "the model's unit")) for name in definition.observed]
    columns = [replace(x, required=not i, min_observed=LEAST_VALUES, early=False, lag=0) for i, x in enumerate(columns)]
    return TableSpec(
        tuple(columns),
        definition.frequency,
        definition.presample,
        LEAST_ROWS + definition.presample,
        MOST_ROWS,
        sets,
        tuple(known),
    )
