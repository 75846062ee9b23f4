"""Data and prior settings as one pytree: the argument of every compiled function of the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float

from jaxinfl.models.trend.priors import usual_family
from jaxinfl.models.trend.sample import Options, scored_dates, survey_steps
from jaxinfl.models.trend.structure import PRESAMPLE, Structure
from jaxinfl.models.trend.survey import survey_weights
from jaxinfl.priors.bounded import marginal_of
from jaxinfl.priors.walks import Padding, Walks, padded

Params = dict[str, Array]  # numbers, and paths over the scored dates


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Priors:
    """A prior for each parameter, and for the first value of each path. Bounds and stationarity truncate them."""

    marginals: dict[str, Any]
    tail_degrees: Float[Array, ""]  # of freedom, with fat tails


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prepared:
    """Arrays run over the presample and the scored dates, with zero in a missing cell.

    A survey's entry at t is the round run in quarter t + 1. `values` may also have the variance that an unfinished
    quarter adds to a cell, as NAME_noise. A series is not `observed` there, and has its partial value.
    """

    values: dict[str, Float[Array, "date"]]
    observed: dict[str, Bool[Array, "date"]]
    weights: dict[str, Float[Array, "step"]]  # of each survey, on inflation 1, 2, ... quarters ahead
    priors: Priors
    structure: Structure = field(metadata={"static": True})
    incomplete: tuple[str, ...] = field(metadata={"static": True})  # the series that may have missing cells
    padding: Padding | None = None  # only for the default sampler

    @property
    def walks(self) -> Walks:
        return Walks(self.dates - PRESAMPLE, self.padding)

    @property
    def live(self) -> Bool[Array, "date"]:
        return jnp.pad(self.walks.live, (PRESAMPLE, 0), constant_values=True)

    def noise(self, name: str) -> Float[Array, "date"] | None:
        """Zero where no such error enters; None if none ever does."""
        variance = self.values.get(f"{name}_noise")
        return variance * ~self.observed[name] if variance is not None and name in self.structure.series else variance

    @property
    def dates(self) -> int:
        return self.values["inflation"].shape[0]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Centred(Prepared):
    """As users get it: with the default means of the trends' first values, for a model with other priors to take."""

    centres: dict[str, Float[Array, ""]] = field(default_factory=dict)


def make_priors(settings: Mapping[str, Mapping[str, Any]], tail_degrees: float | None) -> Priors:
    marginals = {name: marginal_of(setting, usual_family(name)) for name, setting in settings.items()}
    return Priors(marginals, jnp.asarray(np.float64(tail_degrees or np.inf)))


def columns_of(table: pd.DataFrame, structure: Structure) -> pd.DataFrame:
    """The series, then each survey beside the quarter before the one in which it was run."""
    return table[list(structure.series)].join(table[list(structure.surveys)].shift(-1))


def prepare_table(
    table: pd.DataFrame, structure: Structure, priors: Priors, options: Options, periods: int | None = None
) -> Prepared:
    """From a checked table, whose first rows are the presample and whose surveys are dated when run."""
    dates, steps = PRESAMPLE + (periods or len(scored_dates(table))), survey_steps(table, options)
    arrays = {name: column.to_numpy(float)[:dates] for name, column in columns_of(table, structure).items()}
    values = dict(arrays)
    for name in (name for name in arrays if f"{name}_noise" in table):
        noise = table[f"{name}_noise"].shift(-(name in structure.surveys)).to_numpy(float)[:dates]
        partial = table.get(f"{name}_partial", table[name] * np.nan).to_numpy(float)[:dates]
        usable = (np.arange(dates) >= PRESAMPLE) & ((name in structure.surveys) | ~np.isnan(partial))
        values[name] = np.where(usable & np.isnan(arrays[name]), partial, arrays[name])
        values[f"{name}_noise"] = usable * noise**2
    return Prepared(
        values={name: jnp.asarray(np.nan_to_num(x)) for name, x in values.items()},
        observed={name: jnp.asarray(~np.isnan(x)) for name, x in arrays.items()},
        weights={name: jnp.asarray(survey_weights(*steps[name])) for name in structure.surveys},
        priors=priors,
        structure=structure,
        incomplete=tuple(name for name in structure.series if np.isnan(arrays[name]).any()),
    )


def with_padding(prepared: Prepared, seen: pd.DataFrame) -> Prepared:
    """In the shape of a longer table, whose cells are `seen`. The posterior is the same."""
    values, observed = jax.tree.map(
        lambda x: jnp.asarray(np.pad(x, (0, len(seen) - prepared.dates))), (prepared.values, prepared.observed)
    )
    holes = tuple(name for name in prepared.structure.series if name in prepared.incomplete or not seen[name].all())
    padding = padded(prepared.dates - PRESAMPLE, len(seen) - PRESAMPLE)
    return replace(prepared, values=values, observed=observed, incomplete=holes, padding=padding)
