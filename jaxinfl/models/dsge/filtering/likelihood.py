"""From parameters and data to the filter's record, under either kind of expectations."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxinfl.models.dsge.filtering import adjoint
from jaxinfl.models.dsge.filtering.economy import Economy, economy, layout, rational_expectations
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.filtering.learning import FilterState, Learned, Learning, learning_at
from jaxinfl.statespace.adjoint import log_likelihood
from jaxinfl.statespace.joint import Moments, Update, joint_filter
from jaxinfl.statespace.rational import Status


class Offsets(NamedTuple):
    """What the data have and the law has not: any means that are taken out, and linear trends."""

    first: Float[Array, "row"]  # at the table's first date
    slope: Float[Array, "row"]

    def at(self, first: Array | int, dates: int) -> Float[Array, "time row"]:
        return self.first + (first + jnp.arange(dates))[:, None] * self.slope


class Filtered(NamedTuple):
    """Over the table's rows after those that are skipped."""

    economy: Economy
    start: Moments
    y: Float[Array, "time obs"]  # less the offsets
    offsets: Offsets | None
    status: Int[Array, ""]
    scored: Float[Array, ""]  # the log likelihood, if there is a solution
    updates: Update
    expectations: Float[Array, "*time forward column"]  # under learning, by date
    last: Moments
    learning: Learning | None = None
    learned: Learned | None = None
    carry: FilterState | None = None
    before: FilterState | None = None  # by date

    @property
    def log_likelihood(self) -> Float[Array, ""]:
        return jnp.where((self.status == Status.UNIQUE) & jnp.isfinite(self.scored), self.scored, -jnp.inf)

    @property
    def motions(self) -> Float[Array, "*time row column"]:
        """Of the observations, the states and the reported variables."""
        return self.economy.whole.under(self.expectations)

    def restored(self, rows: Float[Array, "... time row"], first: Array | int) -> Float[Array, "... time row"]:
        """With the offsets, from the table's row `first` on."""
        return rows if self.offsets is None else rows + self.offsets.at(first, rows.shape[-2])


def solution_status(params: Mapping[str, Array], structure: Form) -> Int[Array, ""]:
    return rational_expectations(economy(params, structure), structure.boundary)[1]


def run_filter(
    params: Mapping[str, Array],
    y: Float[Array, "date obs"],
    structure: Form,
    rows: Array | None = None,
    origins: tuple[Array, Array] | None = None,
) -> Filtered:
    """If `y` is padded, it has so many true `rows`, and agents stop learning after them.

    `origins` are the means to take out of the series, and the first row's time in their trends.
    """
    model, skipped = economy(params, structure), structure.skipped
    rational, status = rational_expectations(model, structure.boundary)
    offsets = None if origins is None else _offsets(model, *origins, structure)
    y = y if offsets is None else y - offsets.at(0, len(y))[:, : y.shape[1]]
    start, opened = structure.opening(motion := model.filtered.under(rational), y[:skipped])
    common = model, start, y[skipped:], offsets, status
    if not structure.learning:
        system = start, motion, y[skipped:]
        last, updates = joint_filter(*system)  # compiled code drops whichever of the two passes it does not use
        return Filtered(*common, opened + log_likelihood(*system, structure.unscored), updates, rational, last)
    learning, dates = learning_at(params, model, rational, structure), None if rows is None else rows - skipped
    recursion = learning.first(start), y[skipped:], dates
    carry, before, learned = learning.through(*recursion)
    scored = opened + adjoint.log_likelihood(learning, *recursion, structure.unscored)
    return Filtered(*common, scored, learned.update, before.in_force, carry.state, learning, learned, carry, before)


def _offsets(model: Economy, means: Array, time: Array, structure: Form) -> Offsets:
    """A reported variable that is observed has its series'."""
    names, slopes = layout(structure), jnp.zeros_like(means) if model.trends is None else model.trends
    rows = (*structure.observables, *[""] * len(names.states), *names.reported)
    own = jnp.array([[float(name == series) for name in rows] for series in structure.observables])
    return Offsets((means + time * slopes) @ own, slopes @ own)
