"""Filter and smoother for a model in which one set of shocks moves the observations and the states together,

    (y_t, s_t, ...) = L_t z_t,        z_t = (1, s_{t-1}, e_t),        e_t ~ N(0, I)

This is the form in which a DSGE model is solved. The state needs no copy of the observations, and every step is a few
dense products. Rows of a law L after those of y and s are other variables of interest. The observed cells of a date
must have a positive definite covariance given the past.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxinfl.statespace.linalg import inverse_and_log_det, matvec, root_of, vecmat
from jaxinfl.statespace.product import product


class Moments(NamedTuple):
    mean: Float[Array, "state"]
    cov: Float[Array, "state state"]


class Update(NamedTuple):
    """What one date's observations did. A missing cell has zeros in all but `variance`."""

    log_density: Float[Array, ""]
    error: Float[Array, "obs"]
    variance: Float[Array, "obs"]  # of each error
    precision: Float[Array, "obs obs"]
    gain: Float[Array, "obs state"]


def condition(
    prior: Moments, error: Float[Array, "obs"], cov: Float[Array, "obs obs"], cross: Float[Array, "obs state"]
) -> tuple[Moments, Update]:
    """`prior` given forecast errors, NaN where missing, that have these covariances with themselves and the state."""
    seen: Bool[Array, "obs"] = ~jnp.isnan(error)
    both, error = seen[:, None] & seen, jnp.where(seen, error, 0.0)
    inverse, log_det = inverse_and_log_det(jnp.where(both, cov, jnp.eye(len(seen))))
    precision = jnp.where(both, inverse, 0.0)
    gain = product(precision, cross)
    left = prior.cov - product(cross.T, gain)
    log_density = -(seen.sum() * jnp.log(2 * jnp.pi) + log_det + (error * vecmat(error, precision)).sum()) / 2
    variance = (cov * jnp.eye(len(seen))).sum(0)
    posterior = Moments(prior.mean + vecmat(error, gain), (left + left.T) / 2)
    return posterior, Update(log_density, error, variance, precision, gain)


def step(
    last: Moments, motion: Float[Array, "row column"], y: Float[Array, "obs"], noise: Array | None = None
) -> tuple[Moments, Update, Float[Array, "column"]]:
    """The moments of s_t, the update, and the mean of z_t, all given y_t. `noise` spares the shocks' product."""
    cells, size = len(y), len(last.mean)
    constant, loading, impact = jnp.split(motion[: cells + size], [1, 1 + size], axis=1)
    spread = product(loading, last.cov)
    joint = product(spread, loading.T) + (product(impact, impact.T) if noise is None else noise)
    ahead = constant[:, 0] + matvec(loading, last.mean)
    prior = Moments(ahead[cells:], joint[cells:, cells:])
    now, update = condition(prior, y - ahead[:cells], joint[:cells, :cells], joint[:cells, cells:])
    weights = vecmat(update.error, update.precision)
    z = [jnp.ones(1), last.mean + vecmat(weights, spread[:cells]), vecmat(weights, impact[:cells])]
    return now, update, jnp.concatenate(z)


def joint_filter(
    start: Moments, motion: Float[Array, "row column"], y: Float[Array, "time obs"]
) -> tuple[Moments, Update]:
    """The last moments and every date's update, under a constant law of motion. NaN marks a missing cell."""
    impact = motion[: y.shape[1] + len(start.mean), 1 + len(start.mean) :]
    noise = product(impact, impact.T)
    return jax.lax.scan(lambda last, cells: step(last, motion, cells, noise)[:2], start, y)


def filtered_rows(start: Moments, motions: Float[Array, "*time row column"], y: Float[Array, "time obs"]) -> Moments:
    """At each date, those of the rows after y and s, given the observations up to it."""
    cells, size = y.shape[1], len(start.mean)

    def date(last: Moments, t: Array) -> tuple[Moments, Moments]:
        constant, loading, impact = jnp.split(_at(motions, t), [1, 1 + size], axis=1)
        mean = constant[:, 0] + matvec(loading, last.mean)
        cov = product(product(loading, last.cov), loading.T) + product(impact, impact.T)
        prior = Moments(mean[cells:], cov[cells:, cells:])
        (mean, cov), _ = condition(prior, y[t] - mean[:cells], cov[:cells, :cells], cov[:cells, cells:])
        return Moments(mean[:size], cov[:size, :size]), Moments(mean[size:], cov[size:, size:])

    return jax.lax.scan(date, start, jnp.arange(len(y)))[1]


def in_blocks(
    motion: Float[Array, "row column"], y: Float[Array, "time obs"], dates: int
) -> tuple[Float[Array, "block_row block_column"], Float[Array, "block cell"]]:
    """The same model with so many `dates` to a step, and the same likelihood. `motion` has the rows of y and s alone.

    With few observations that is faster: the state's covariance moves less often, and the products are larger.
    """
    cells, size = y.shape[1], len(motion) - y.shape[1]
    one, state, shocks = jnp.split(jnp.eye(1 + size + dates * (motion.shape[1] - 1 - size)), [1, 1 + size])
    rows = []
    for shock in jnp.split(shocks, dates):
        observed, state = jnp.split(product(motion, jnp.vstack([one, state, shock])), [cells])
        rows.append(observed)
    padded = jnp.pad(y, ((0, -len(y) % dates), (0, 0)), constant_values=jnp.nan)
    return jnp.vstack([*rows, state]), padded.reshape(-1, dates * cells)


def propagate(
    motions: Float[Array, "*time row column"],
    cells: int,
    first: Float[Array, "state"],
    shocks: Float[Array, "time shock"],
) -> Float[Array, "time row"]:
    """Every row at every date, from the state before the first date and the shocks. There are `cells` observations."""

    def date(state: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        t, shock = inputs
        rows = matvec(_at(motions, t), jnp.concatenate([jnp.ones(1), state, shock]))
        return rows[cells : cells + len(first)], rows

    return jax.lax.scan(date, first, (jnp.arange(len(shocks)), shocks))[1]


def smooth(
    start: Moments, motions: Float[Array, "*time row column"], updates: Update, errors: Float[Array, "time obs"]
) -> tuple[Float[Array, "state"], Float[Array, "time shock"]]:
    """The means of the first state and of the shocks given all the `errors` (de Jong 1989; Koopman 1993)."""
    cells, size = errors.shape[1], len(start.mean)

    def date(r: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        t, error, precision, gain = inputs
        pulled = vecmat(
            jnp.concatenate([vecmat(error, precision) - matvec(gain, r), r]), _at(motions, t)[: cells + size]
        )
        return pulled[1 : 1 + size], pulled[1 + size :]

    inputs = jnp.arange(len(errors)), errors, updates.precision, updates.gain
    r, shocks = jax.lax.scan(date, jnp.zeros(size), inputs, reverse=True)
    return start.mean + matvec(start.cov, r), shocks


def draw_shocks(
    key: PRNGKeyArray, start: Moments, motions: Float[Array, "*time row column"], updates: Update
) -> tuple[Float[Array, "state"], Float[Array, "time shock"]]:
    """One draw of what `smooth` averages, by the mean correction of Durbin and Koopman (2002)."""
    (periods, cells), size = updates.error.shape, len(start.mean)
    first_key, key = jax.random.split(key)
    first = vecmat(jax.random.normal(first_key, (size,)), root_of(start.cov))
    shocks = jax.random.normal(key, (periods, motions.shape[-1] - 1 - size))

    # The errors that the filter would make on data from these draws; `miss` is the state less its estimate.
    def date(miss: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        t, shock, gain = inputs
        rows = matvec(_at(motions, t)[: cells + size], jnp.concatenate([jnp.zeros(1), miss, shock]))
        return rows[cells:] - vecmat(rows[:cells], gain), rows[:cells]

    _, errors = jax.lax.scan(date, first, (jnp.arange(periods), shocks, updates.gain))
    first_mean, means = smooth(start, motions, updates, updates.error - errors)
    return first + first_mean, shocks + means


def _at(motions: Array, t: Array) -> Array:
    return motions[t] if motions.ndim == 3 else motions
