"""Adaptive learning: agents re-estimate small forecasting rules with a Kalman filter of their own.

This is appendix A of Slobodyan and Wouters (2017). All the rules' coefficients are one vector of beliefs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxinfl.models.dsge.economy import Economy, consistent, layout
from jaxinfl.models.dsge.form import Form
from jaxinfl.statespace.joint import Moments, Update, condition, step
from jaxinfl.statespace.linalg import matmul, matvec
from jaxinfl.statespace.rational import solve_stein
from jaxinfl.statespace.stability import is_stable

INITIAL_SPREAD, DRIFT = 0.030969052313799, 0.003  # sigma_0 and sigma_v, in units of the GLS estimator's covariance
LARGEST_ROOT = 0.995  # beyond which the projection facility refuses an update
LEAST_VARIANCE = 1e-8  # of a combination of the rules' errors


class Agents(NamedTuple):
    """What agents take as given: the population regressions under rational expectations."""

    mean: Float[Array, "belief"]
    errors: Float[Array, "forward forward"]  # Sigma
    spread: Float[Array, "belief belief"]  # (X' Sigma^-1 X)^-1


class Mind(NamedTuple):
    """What one quarter hands the next. Expectations are loadings on z."""

    state: Moments
    beliefs: Moments
    regressors: Float[Array, "belief"]
    in_force: Float[Array, "forward column"]  # the expectations that the next quarter's law has
    latest: Float[Array, "forward column"]  # those of `beliefs`


class Learned(NamedTuple):
    """One quarter."""

    update: Update
    expectations: Float[Array, "forward column"]  # in force
    beliefs: Float[Array, "belief"]  # at its end
    refused: Bool[Array, ""]


def initial_agents(economy: Economy, rational: Float[Array, "forward column"], form: Form) -> Agents:
    states, forward, regressors = (
        rows.under(rational) for rows in (economy.states, economy.forward, economy.regressors)
    )
    size, member = len(states), _membership(form)
    lags, transition, impact = slice(1, 1 + size), states[:, 1 : 1 + size], states[:, 1 + size :]
    z = jnp.eye(states.shape[1]).at[lags, lags].set(solve_stein(transition, transition.T, impact @ impact.T))
    xx, ff = regressors @ z @ regressors.T, forward @ z @ forward.T
    fx = forward[:, lags] @ states @ z @ regressors.T  # with last quarter's regressors

    mean = jnp.linalg.solve(xx * (member.T @ member), (member * fx).sum(0))
    slopes = member * mean
    errors = _floored(ff - slopes @ fx.T - fx @ slopes.T + slopes @ xx @ slopes.T)
    spread = jnp.linalg.inv(member.T @ jnp.linalg.inv(errors) @ member * xx)
    return Agents(mean, errors, (spread + spread.T) / 2)


class Learning(NamedTuple):
    """The recursion at one parameter vector."""

    economy: Economy
    agents: Agents
    params: Mapping[str, Array]
    form: Form

    def first(self, state: Moments) -> Mind:
        """After the first row, which tells nothing of the state and so moves only the beliefs' covariance."""
        constants = np.array([float(label == "constant") for _, label in layout(self.form).beliefs])
        start = Moments(self.agents.mean, INITIAL_SPREAD * self.agents.spread)
        beliefs = self._revised(start, constants, jnp.zeros(len(self.agents.errors)))
        expectations = self._expectations(self.agents.mean)
        return Mind(state, beliefs, jnp.asarray(constants), expectations, expectations)

    def advance(self, mind: Mind, y: Float[Array, "obs"]) -> tuple[Mind, Learned]:
        economy, names = self.economy, layout(self.form)
        state, update, z = step(mind.state, economy.filtered.under(mind.in_force), y)
        rows = economy.regressors
        regressors = matvec(rows.given, z) + matvec(rows.expected, matvec(mind.in_force, z))
        outcomes = jnp.stack([regressors[names.beliefs.index((name, "lag_1"))] for name in names.forward])

        beliefs = self._revised(mind.beliefs, mind.regressors, outcomes)
        proposed = self._expectations(beliefs.mean)
        refused = ~self._acceptable(proposed)
        beliefs = beliefs._replace(mean=jnp.where(refused, mind.beliefs.mean, beliefs.mean))
        latest = jnp.where(refused, mind.latest, proposed)
        in_force = mind.latest if self.form.update == "after" else latest
        return Mind(state, beliefs, regressors, in_force, latest), Learned(update, mind.in_force, beliefs.mean, refused)

    def _revised(self, beliefs: Moments, regressors: Array | np.ndarray, outcomes: Array) -> Moments:
        """Equations (10a) and (10b)."""
        agents, rho, design = self.agents, self.params["rho_belief"], _membership(self.form) * regressors
        cross = matmul(design, beliefs.cov)
        error = outcomes - matvec(design, beliefs.mean)
        (mean, cov), _ = condition(beliefs, error, matmul(cross, design.T) + agents.errors, cross)
        return Moments(agents.mean + rho * (mean - agents.mean), rho**2 * cov + DRIFT * agents.spread)

    def _expectations(self, beliefs: Array) -> Array:
        return consistent(_membership(self.form) * beliefs, self.economy.regressors)

    def _acceptable(self, expectations: Array) -> Array:
        """The projection facility. In the program of 2012 it sees the shocks' own roots too."""
        size, rows = layout(self.form).endogenous, self.economy.states
        rows = rows._replace(given=rows.given[:size, 1 : 1 + size], expected=rows.expected[:size])
        stable = is_stable(rows.under(expectations[:, 1 : 1 + size]), LARGEST_ROOT)
        if self.form.vintage == 2012:
            return stable & (jnp.stack([self.params[name] for name in self.form.roots]).max() <= LARGEST_ROOT)
        return stable


def _membership(form: Form) -> np.ndarray:
    """(forward, belief): 1 where the coefficient belongs to the variable's rule."""
    names = layout(form)
    return np.array([[float(owner == name) for owner, _ in names.beliefs] for name in names.forward])


def _floored(cov: Array) -> Array:
    """Eigenvalues under `LEAST_VARIANCE` are raised to the smallest of the others, as in the authors' program."""
    values, vectors = jnp.linalg.eigh(cov)
    tiny = values < LEAST_VARIANCE
    return cov + vectors * jnp.where(tiny, jnp.where(tiny, jnp.inf, values).min() - values, 0.0) @ vectors.T
