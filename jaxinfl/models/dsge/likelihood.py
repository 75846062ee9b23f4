"""From parameters and data to the filter's record, under either kind of expectations."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxinfl.models.dsge.economy import Economy, economy, layout, rational_expectations
from jaxinfl.models.dsge.form import PRESAMPLE, REFUSAL_PENALTY, Form
from jaxinfl.models.dsge.learning import Learned, Learning, Mind, initial_agents
from jaxinfl.statespace.joint import Moments, Update, joint_filter
from jaxinfl.statespace.rational import Status

START_VARIANCE = 10.0
# The authors' programs start from a predicted state in which the first row's observations are independent of all
# else. So that row tells nothing: the filter begins with the second, and its first `UNSCORED` dates are presample.
UNSCORED = PRESAMPLE - 1


class Filtered(NamedTuple):
    """Over the table's rows from the second."""

    economy: Economy
    status: Int[Array, ""]
    updates: Update
    expectations: Float[Array, "*time forward column"]  # under learning, by date
    last: Moments
    learning: Learning | None = None
    learned: Learned | None = None
    mind: Mind | None = None
    penalty: Float[Array, ""] | float = 0.0

    @property
    def log_likelihood(self) -> Float[Array, ""]:
        value = self.updates.log_density[UNSCORED:].sum() - self.penalty
        return jnp.where((self.status == Status.UNIQUE) & jnp.isfinite(value), value, -jnp.inf)

    @property
    def laws(self) -> Float[Array, "*time row column"]:
        """Of the observations, the states and the reported variables."""
        return self.economy.whole.under(self.expectations)


def start(form: Form) -> Moments:
    size = len(layout(form).states)
    return Moments(jnp.zeros(size), START_VARIANCE * jnp.eye(size))


def solution_status(params: Mapping[str, Array], form: Form) -> Int[Array, ""]:
    return rational_expectations(economy(params, form))[1]


def run_filter(
    params: Mapping[str, Array], y: Float[Array, "date obs"], form: Form, rows: Array | None = None
) -> Filtered:
    """If `y` is padded, it has so many true `rows`, and agents stop learning after them."""
    model = economy(params, form)
    rational, status = rational_expectations(model)
    if not form.learning:
        last, updates = joint_filter(start(form), model.filtered.under(rational), y[1:])
        return Filtered(model, status, updates, rational, last)
    learning = Learning(model, initial_agents(model, rational, form), params, form)

    def advance(mind: Mind, date: tuple[Array, Array]) -> tuple[Mind, Learned]:
        later, learned = learning.advance(mind, date[0])
        if rows is None:
            return later, learned
        live = date[1] < rows
        kept = jax.tree.map(lambda new, old: jnp.where(live, new, old), later, mind)
        return kept, learned._replace(refused=learned.refused & live)

    mind, learned = jax.lax.scan(advance, learning.first(start(form)), (y[1:], jnp.arange(1, len(y))))
    excess = 0 if form.free_refusals is None else jnp.maximum(learned.refused.sum() - form.free_refusals, 0)
    record = learned.update, learned.expectations, mind.state
    return Filtered(model, status, *record, learning, learned, mind, REFUSAL_PENALTY * excess)
