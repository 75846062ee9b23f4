"""Adaptive learning: agents re-estimate small forecasting rules with a Kalman filter of their own.

This is appendix A of Slobodyan and Wouters (2017). All the rules' coefficients are one vector of beliefs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxinfl.models.dsge.filtering.economy import Economy, Rows, consistent, layout
from jaxinfl.models.dsge.filtering.form import LARGEST_ROOT, OUTCOME, Form
from jaxinfl.statespace import lapack
from jaxinfl.statespace.joint import Moments, Update, condition, step
from jaxinfl.statespace.linalg import matvec
from jaxinfl.statespace.product import product
from jaxinfl.statespace.rational import solve_stein
from jaxinfl.statespace.stability import radius_beyond

INITIAL_SPREAD, DRIFT = 0.030969052313799, 0.003  # sigma_0 and sigma_v, in units of the GLS estimator's covariance
LEAST_VARIANCE = 1e-8  # of a combination of the rules' errors


class Agents(NamedTuple):
    """What agents take as given: the population regressions under rational expectations."""

    mean: Float[Array, "belief"]
    errors: Float[Array, "forward forward"]  # Sigma
    spread: Float[Array, "belief belief"]  # (X' Sigma^-1 X)^-1


class FilterState(NamedTuple):
    """What one quarter hands the next. Expectations are loadings on z."""

    state: Moments
    beliefs: Moments
    regressors: Float[Array, "belief"]
    in_force: Float[Array, "forward column"]  # the expectations that the next quarter's law has
    latest: Float[Array, "forward column"]  # those of `beliefs`


class Learned(NamedTuple):
    """One quarter."""

    update: Update
    z: Float[Array, "column"]  # its mean, given the quarter's data
    lesson: Update  # of the beliefs
    proposed: Float[Array, "belief"]
    refused: Float[Array, ""]  # the share of the step to those that the projection facility holds back
    beliefs: Float[Array, "belief"]  # at its end
    resolvent: Float[Array, "forward forward"]  # of those, as `consistent` gives it


def initial_agents(economy: Economy, rational: Float[Array, "forward column"], structure: Form) -> Agents:
    states, forward, regressors = (
        rows.under(rational) for rows in (economy.states, economy.forward, economy.regressors)
    )
    size, member = len(states), membership(structure)
    lags, transition, impact = slice(1, 1 + size), states[:, 1 : 1 + size], states[:, 1 + size :]
    z = jnp.eye(states.shape[1]).at[lags, lags].set(solve_stein(transition, transition.T, impact @ impact.T))
    xx, ff = regressors @ z @ regressors.T, forward @ z @ forward.T
    fx = forward[:, lags] @ states @ z @ regressors.T  # with last quarter's regressors

    idle = np.diag(1 - member.sum(0))  # an `OUTCOME` has a coefficient that nothing uses
    mean = lapack.solve(xx * (member.T @ member) + idle, (member * fx).sum(0))
    slopes = member * mean
    errors = _floored(ff - slopes @ fx.T - fx @ slopes.T + slopes @ xx @ slopes.T)
    spread = lapack.inverse(member.T @ lapack.inverse(errors) @ member * xx + idle)
    return Agents(mean, errors, (spread + spread.T) / 2)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Facility:
    """The projection facility, which keeps beliefs from making the economy explode."""

    endogenous: Rows  # those states, and their loadings on their own lags
    regressors: Rows  # likewise
    other_root: Float[Array, ""]  # the largest of any that it sees besides
    structure: Form = field(metadata={"static": True})

    def root(self, beliefs: Float[Array, "belief"]) -> Float[Array, ""]:
        """The economy's largest under those beliefs, or `LARGEST_ROOT` if that is more."""
        expectations, _ = consistent(membership(self.structure) * beliefs, self.regressors)
        return jnp.maximum(radius_beyond(self.endogenous.under(expectations), LARGEST_ROOT), self.other_root)

    def refused(self, proposed: Float[Array, "belief"]) -> Float[Array, ""]:
        """The share of an update that it holds back. As the gate narrows, the smooth rule becomes the other."""
        excess = self.root(proposed) - LARGEST_ROOT
        if self.structure.jumps:
            return jnp.where(excess <= 0, 0.0, 1.0)
        u = excess / self.structure.gate_width
        return jnp.where(u < 1, u**2 * (3 - 2 * u), 1.0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Learning:
    """The recursion at one parameter vector."""

    filtered: Rows
    regressors: Rows
    agents: Agents
    rho: Float[Array, ""]
    facility: Facility
    structure: Form = field(metadata={"static": True})

    def expectations(self, beliefs: Float[Array, "belief"]) -> Float[Array, "forward column"]:
        return consistent(membership(self.structure) * beliefs, self.regressors)[0]

    def first(self, state: Moments) -> FilterState:
        """After the first row, which tells nothing of the state and so moves only the beliefs' covariance."""
        constants = np.array([float(label == "constant") for _, label in layout(self.structure).beliefs])
        start = Moments(self.agents.mean, INITIAL_SPREAD * self.agents.spread)
        beliefs, _ = self._revised(start, constants, jnp.zeros(len(self.agents.errors)))
        expectations = self.expectations(self.agents.mean)
        return FilterState(state, beliefs, jnp.asarray(constants), expectations, expectations)

    def advance(self, carry: FilterState, y: Float[Array, "obs"], strict: bool = False) -> tuple[FilterState, Learned]:
        """If `strict`, an update that would take the largest root further past its bound is refused whole."""
        state, update, z = step(carry.state, self.filtered.under(carry.in_force), y)
        regressors = matvec(self.regressors.given, z) + matvec(self.regressors.expected, matvec(carry.in_force, z))
        (proposed, cov), lesson = self._revised(
            carry.beliefs, carry.regressors, matvec(outcomes(self.structure), regressors)
        )
        refused = self.facility.refused(proposed)
        if strict and not self.structure.jumps:
            refused = jnp.where(self.facility.root(proposed) > self.facility.root(carry.beliefs.mean), 1.0, refused)
        beliefs = (1 - refused) * proposed + refused * carry.beliefs.mean
        latest, resolvent = consistent(membership(self.structure) * beliefs, self.regressors)
        in_force = carry.latest if self.structure.update == "after" else latest
        learned = Learned(update, z, lesson, proposed, refused, beliefs, resolvent)
        return FilterState(state, Moments(beliefs, cov), regressors, in_force, latest), learned

    def through(
        self, first: FilterState, y: Float[Array, "time obs"], dates: Array | None
    ) -> tuple[FilterState, FilterState, Learned]:
        """The last state, and by date the one before it and what was learned. Past `dates`, `y` is only padding."""

        def date(carry: FilterState, inputs: tuple[Array, Array]) -> tuple[FilterState, tuple[FilterState, Learned]]:
            advance = partial(self.advance, carry, inputs[0])
            if dates is None:
                after, learned = advance()
            else:
                nothing = jax.tree.map(jnp.zeros_like, jax.eval_shape(advance)[1])
                idle = carry, nothing._replace(beliefs=carry.beliefs.mean)
                after, learned = jax.lax.cond(inputs[1] < dates, advance, lambda: idle)
            return after, (carry, learned)

        last, by_date = jax.lax.scan(date, first, (y, jnp.arange(len(y))))
        return last, *by_date

    def _revised(self, beliefs: Moments, regressors: Array | np.ndarray, outcomes: Array) -> tuple[Moments, Update]:
        """Equations (10a) and (10b)."""
        agents, rho, design = self.agents, self.rho, membership(self.structure) * regressors
        cross = product(design, beliefs.cov)
        error = outcomes - matvec(design, beliefs.mean)
        (mean, cov), lesson = condition(beliefs, error, product(cross, design.T) + agents.errors, cross)
        return Moments(agents.mean + rho * (mean - agents.mean), rho**2 * cov + DRIFT * agents.spread), lesson


def learning_at(params: Mapping[str, Array], economy: Economy, rational: Array, structure: Form) -> Learning:
    size = layout(structure).endogenous
    parts = economy.states.part(slice(size)), economy.regressors
    endogenous, regressors = (rows._replace(given=rows.given[:, 1 : 1 + size]) for rows in parts)
    other = jnp.stack(structure.other_roots(params) or [jnp.zeros(())]).max()
    agents, facility = initial_agents(economy, rational, structure), Facility(endogenous, regressors, other, structure)
    return Learning(economy.filtered, economy.regressors, agents, params["rho_belief"], facility, structure)


def outcomes(structure: Form) -> Array:
    """(forward, belief): picks from the regressors the variables that are forecast."""
    names = layout(structure)
    own = [(name, OUTCOME if (name, OUTCOME) in names.beliefs else "lag_1") for name in names.forward]
    return jnp.array([[float(x == wanted) for x in names.beliefs] for wanted in own])


def membership(structure: Form) -> np.ndarray:
    """(forward, belief): 1 where the coefficient belongs to the variable's rule."""
    names = layout(structure)
    return np.array([[float(x == name and label != OUTCOME) for x, label in names.beliefs] for name in names.forward])


def _floored(cov: Array) -> Array:
    """Eigenvalues under `LEAST_VARIANCE` are raised to the smallest of the others, as in the authors' program."""
    values, vectors = lapack.eigh(cov)
    tiny = values < LEAST_VARIANCE
    return cov + vectors * jnp.where(tiny, jnp.where(tiny, jnp.inf, values).min() - values, 0.0) @ vectors.T
