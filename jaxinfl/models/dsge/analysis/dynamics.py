"""What one parameter vector implies: responses, decompositions and futures."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxinfl.models.dsge.filtering.economy import layout
from jaxinfl.models.dsge.filtering.form import Form
from jaxinfl.models.dsge.filtering.likelihood import Filtered
from jaxinfl.statespace.joint import Moments, propagate, smooth, step
from jaxinfl.statespace.linalg import inverse_and_log_det, matvec
from jaxinfl.statespace.product import product


def responses(motion: Float[Array, "row column"], structure: Form, quarters: int) -> Float[Array, "quarter shock row"]:
    """To one standard deviation of each shock in quarter 0, with beliefs held where `motion` has them."""
    cells, size = len(structure.observables), len(layout(structure).states)

    def quarter(rows: Array, _: None) -> tuple[Array, Array]:
        return product(rows[:, cells : cells + size], motion[:, 1 : 1 + size].T), rows

    return jax.lax.scan(quarter, motion[:, 1 + size :].T, length=quarters)[1]


def variances(paths: Float[Array, "quarter shock row"]) -> Float[Array, "horizon shock row"]:
    """Each shock's part of the variance of the error in forecasting 1, 2, ... quarters ahead."""
    return jnp.cumsum(paths**2, 0)


def contributions(
    filtered: Filtered, structure: Form
) -> tuple[Float[Array, "time shock"], Float[Array, "part time row"]]:
    """The smoothed shocks, and the parts that add up to each smoothed row.

    The parts are those of each shock, of all shocks in quarters that lack their own series, of the first state, and of
    the law's constants. Beliefs follow their estimated path, so the shocks get no credit for having moved them.
    """
    motions, cells = filtered.motions, len(structure.observables)
    first, shocks = smooth(filtered.start, motions, filtered.updates, filtered.updates.error)
    own = [[x.startswith(structure.own_series(shock)) for shock in structure.shocks] for x in structure.observables]
    seen, count = ~jnp.isnan(filtered.y) @ jnp.array(own), shocks.shape[1]

    def part(on: Array) -> Array:
        return propagate(motions, cells, on[-1] * first, jnp.where(seen, on[:count], on[count]) * shocks)

    paths = jax.lax.map(part, jnp.eye(count + 3, count + 2))
    return shocks, paths.at[:-1].add(-paths[-1])


def one_step(filtered: Filtered) -> tuple[Float[Array, "time row"], ...]:
    """At each date, given the data up to it: every row, and its forecast for the next date by the actual law."""

    def date(last: Moments, inputs: tuple[Array, ...]) -> tuple[Moments, tuple[Array, Array]]:
        motion, after, cells = inputs
        now, _, z = step(last, motion, cells)
        return now, (matvec(motion, z), after[:, 0] + matvec(after[:, 1 : 1 + len(now.mean)], now.mean))

    return jax.lax.scan(date, filtered.start, (*laws(filtered), filtered.y))[1]


def laws(filtered: Filtered) -> tuple[Float[Array, "time row column"], ...]:
    """Each date's own, and the next one's."""
    motions = jnp.broadcast_to(filtered.motions, (len(filtered.y), *filtered.motions.shape[-2:]))
    return motions, jnp.concatenate([motions[1:], next_motion(filtered)[None]])


def next_motion(filtered: Filtered) -> Float[Array, "row column"]:
    return filtered.economy.whole.under(filtered.carry.in_force if filtered.carry else filtered.expectations)


def future(
    key: PRNGKeyArray,
    first: Float[Array, "state"],
    filtered: Filtered,
    seen: Bool[Array, "time obs"],
    structure: Form,
    strict: bool,
) -> tuple[Float[Array, "time row"], Float[Array, "time belief"] | None]:
    """The quarters after the data, from the state `first`. Any agents go on learning, from the cells that are `seen`.

    A forecast is `strict`: with no data to correct them, explosive beliefs would confirm themselves.
    """
    shocks = jax.random.normal(key, (len(seen), len(structure.shocks)))
    return driven(shocks, first, filtered, seen, strict)


def driven(
    shocks: Float[Array, "time shock"], first: Array, filtered: Filtered, seen: Bool[Array, "time obs"], strict: bool
) -> tuple[Float[Array, "time row"], Float[Array, "time belief"] | None]:
    """Likewise, by these shocks."""
    cells, size = seen.shape[1], len(first)
    if not (learning := filtered.learning):
        return propagate(filtered.motions, cells, first, shocks), None
    whole = filtered.economy.whole

    def date(last: tuple, inputs: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (state, carry), (shock, visible) = last, inputs
        rows = matvec(whole.under(carry.in_force), jnp.concatenate([jnp.ones(1), state, shock]))
        carry, _ = learning.advance(carry, jnp.where(visible, rows[:cells], jnp.nan), strict)
        return (rows[cells : cells + size], carry), (rows, carry.beliefs.mean)

    return jax.lax.scan(date, (first, filtered.carry), (shocks, seen))[1]


def survey_log_density(filtered: Filtered, count: int = 1) -> Float[Array, "time"]:
    """Of the last so many observables, given the others of their date and the past. Missing ones count for nothing."""

    def date(precision: Array, error: Array) -> Array:
        block, pulled = precision[-count:, -count:], matvec(precision[-count:], error)
        inverse, log_det = inverse_and_log_det(block + jnp.diag(2 * jnp.pi * (jnp.diag(block) <= 0)))
        return (log_det - count * jnp.log(2 * jnp.pi) - pulled @ matvec(inverse, pulled)) / 2

    return jax.vmap(date)(filtered.updates.precision, filtered.updates.error)
