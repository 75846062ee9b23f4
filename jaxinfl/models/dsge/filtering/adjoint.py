"""The log likelihood under learning, with its derivative written out: `Learning.advance`, run backwards.

A name that ends in `_` is the derivative of the log likelihood with respect to that quantity.
"""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.models.dsge.filtering.economy import Rows
from jaxinfl.models.dsge.filtering.form import REFUSAL_PENALTY, Form
from jaxinfl.models.dsge.filtering.learning import (
    DRIFT,
    Agents,
    Facility,
    FilterState,
    Learned,
    Learning,
    membership,
    outcomes,
)
from jaxinfl.statespace.adjoint import condition_back, inner, step_back
from jaxinfl.statespace.joint import Moments
from jaxinfl.statespace.linalg import matvec, outer, vecmat
from jaxinfl.statespace.product import product


@partial(jax.custom_jvp, nondiff_argnums=(4,))
def log_likelihood(
    learning: Learning, first: FilterState, y: Float[Array, "time obs"], dates: Array | None, unscored: int
) -> Float[Array, ""]:
    """Of the dates after the first `unscored`, given those."""
    return _scored(learning.through(first, y, dates)[2], unscored, learning.structure)


def _scored(learned: Learned, unscored: int, structure: Form) -> Array:
    excess = 0 if structure.free_refusals is None else jnp.maximum(learned.refused.sum() - structure.free_refusals, 0)
    return learned.update.log_density[unscored:].sum() - REFUSAL_PENALTY * excess


@log_likelihood.defjvp
def _jvp(unscored: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    learning, first, y, dates = primals
    last, before, learned = learning.through(first, y, dates)

    def date(following: tuple, inputs: tuple[Array, FilterState, Learned]) -> tuple[tuple, Array]:
        (after, after_, total_), (weight, carry, learned) = following, inputs
        carry_, learning_, cells_ = _advance_back(learning, carry, learned, after, after_, weight)
        return (carry, carry_, jax.tree.map(jnp.add, total_, learning_)), cells_

    weights = (jnp.arange(len(y)) >= unscored).astype(float)
    start = last, *jax.tree.map(jnp.zeros_like, (first, learning))
    (_, first_, learning_), y_ = jax.lax.scan(date, start, (weights, before, learned), reverse=True)
    return _scored(learned, unscored, learning.structure), inner((learning_, first_, y_), tangents[:3])


def _advance_back(
    learning: Learning, carry: FilterState, learned: Learned, after: FilterState, after_: FilterState, weight: Array
) -> tuple[FilterState, Learning, Array]:
    """With respect to the filter state before the date, the parameters, and the date's cells."""
    rows = learning.regressors
    owner = jnp.asarray(membership(learning.structure).T)
    late = learning.structure.update == "after"

    # The new expectations, and the facility.
    given_ = product(learned.resolvent.T, after_.latest if late else after_.latest + after_.in_force)
    expected_ = product(given_, after.latest.T)
    given_, expected_ = product(owner, given_), product(owner, expected_)  # by belief
    beliefs_ = after_.beliefs.mean + (given_ * rows.given).sum(1) + (expected_ * rows.expected).sum(1)
    facility_, proposed_ = _gate_back(learning.facility, learned, beliefs_ @ (carry.beliefs.mean - learned.proposed))
    revised_ = Moments(proposed_ + (1 - learned.refused) * beliefs_, after_.beliefs.cov)

    # The agents' filter.
    (mean_, cov_), earlier_, outcomes_, agents_, rho_ = _revised_back(learning, carry, learned, revised_)

    # The regressors, and the econometrician's filter.
    regressors_ = after_.regressors + vecmat(outcomes_, outcomes(learning.structure))
    forecasts_, motion = vecmat(regressors_, rows.expected), learning.filtered.under(carry.in_force)
    z_ = vecmat(regressors_, rows.given) + vecmat(forecasts_, carry.in_force)
    state_, motion_, cells_ = step_back(carry.state, motion, learned.update, weight, after_.state, z_)
    in_force_ = product(learning.filtered.expected.T, motion_) + outer(forecasts_, learned.z)
    rows_ = Rows(
        learned.beliefs[:, None] * given_ + outer(regressors_, learned.z),
        learned.beliefs[:, None] * expected_ + outer(regressors_, matvec(carry.in_force, learned.z)),
    )
    latest_ = after_.in_force if late else jnp.zeros_like(in_force_)
    carry_ = FilterState(state_, Moments(mean_ + learned.refused * beliefs_, cov_), earlier_, in_force_, latest_)
    filtered_ = Rows(motion_, product(motion_, carry.in_force.T))
    return (
        carry_,
        replace(learning, filtered=filtered_, regressors=rows_, agents=agents_, rho=rho_, facility=facility_),
        cells_,
    )


def _gate_back(facility: Facility, learned: Learned, refused_: Array) -> tuple[Facility, Array]:
    """With respect to the facility and the proposed beliefs. Only a gate that is ajar has a slope."""
    inputs = facility, learned.proposed
    nothing = jax.tree.map(jnp.zeros_like, inputs)
    if facility.structure.jumps:
        return nothing
    ajar = (learned.refused > 0) & (learned.refused < 1)
    return jax.lax.cond(ajar, lambda: jax.vjp(Facility.refused, *inputs)[1](refused_), lambda: nothing)


def _revised_back(
    learning: Learning, carry: FilterState, learned: Learned, revised_: Moments
) -> tuple[Moments, Array, Array, Agents, Array]:
    """With respect to the beliefs, their regressors, the outcomes, what agents take as given, and rho."""
    rho, (mean, cov), lesson, member = learning.rho, carry.beliefs, learned.lesson, membership(learning.structure)
    design, now_ = member * carry.regressors, Moments(rho * revised_.mean, rho**2 * revised_.cov)
    forecast_, corner, side = condition_back(lesson, now_, 0.0)
    pulled = product(corner, design) + side
    half = product(design.T, pulled + side)
    beliefs_ = Moments(now_.mean + vecmat(forecast_, design), now_.cov + (half + half.T) / 2)
    regressors_ = (member * (outer(forecast_, mean) + 2 * product(pulled, cov))).sum(0)
    left = cov - product(product(design, cov).T, lesson.gain)
    rho_ = revised_.mean @ (mean + vecmat(lesson.error, lesson.gain) - learning.agents.mean)
    rho_ += 2 * rho * (revised_.cov * left).sum(0).sum()
    agents_ = Agents((1 - rho) * revised_.mean, corner, DRIFT * revised_.cov)
    return beliefs_, regressors_, -forecast_, agents_, rho_
