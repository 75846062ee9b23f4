"""Data and prior settings as one pytree: the argument of every compiled function of the model."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxinfl.models.persistence.form import Form

Params = dict[str, Array]
_SPARE = 6  # complete quarters after which whatever is still diffuse is never observed; two normally suffice


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """NaN marks a missing cell."""

    presample: Float[Array, "lag series"]
    y: Float[Array, "date series"]
    laws: dict[str, Any]
    form: Form = field(metadata={"static": True})
    diffuse_periods: int = field(metadata={"static": True})


def make_problem(table: pd.DataFrame, form: Form, laws: dict[str, Any]) -> Problem:
    periods = len(form.scored_dates(table))
    values = table[list(form.series)].to_numpy(float)[: form.presample + periods]
    run = form.presample + _SPARE
    ends = np.flatnonzero(np.convolve(~np.isnan(values).any(1), np.ones(run))[: len(values)] == run)
    opening = int(ends[0]) + 1 - form.presample if len(ends) else periods
    return Problem(jnp.asarray(values[: form.presample]), jnp.asarray(values[form.presample :]), laws, form, opening)
