"""How the filter starts, for each of Dynare's `lik_init`. A `motion` is of the observations and the states."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxinfl.errors import InputError
from jaxinfl.models.dsge.analysis.roots import lasting
from jaxinfl.models.dsge.filtering.form import START_VARIANCE
from jaxinfl.statespace import lapack
from jaxinfl.statespace.joint import Moments, condition, in_blocks
from jaxinfl.statespace.product import product
from jaxinfl.statespace.rational import solve_stein

_NOTHING = 1e-8


def stationary(motion: Array, cells: int, rest: Array | None = None) -> Moments:
    """Of the state before the first date, or of its part that `rest` projects on."""
    size = len(motion) - cells
    own = motion[cells:, 1:] if rest is None else rest @ motion[cells:, 1:]
    transition, impact = own[:, :size], own[:, size:]
    cov = solve_stein(transition, transition.T, product(impact, impact.T))
    return Moments(jnp.zeros(size), (cov + cov.T) / 2)


def wide(motion: Array, y: Float[Array, "obs"], same: np.ndarray, errors: int) -> tuple[Moments, Array]:
    """At the first date each variable has `START_VARIANCE`. `same` marks the series that are states themselves."""
    cells, size = same.shape
    noise = motion[:cells, motion.shape[1] - errors :]
    prior, cov = Moments(jnp.zeros(size), START_VARIANCE * jnp.eye(size)), START_VARIANCE * jnp.eye(cells)
    after, update = condition(prior, y - motion[:cells, 0], cov + noise @ noise.T, START_VARIANCE * jnp.asarray(same))
    return after, update.log_density


class UnitRoots(NamedTuple):
    """As they are at typical values. Their directions may move with the parameters, but not their number."""

    basis: np.ndarray  # (state, root)
    left: np.ndarray  # likewise, from the left
    polynomial: np.ndarray  # which vanishes on them
    resolving: list[int]  # the first cells that tell of them, counted through the dates
    dates: int  # that those take
    open: np.ndarray  # by row of the law, whether the data leave its level open


def unit_roots(law: np.ndarray, cells: int, size: int) -> UnitRoots | None:
    loading = law[:, 1 : 1 + size]
    basis, roots = lasting(transition := loading[cells : cells + size])
    if not (count := len(roots)):
        return None
    distinct = np.unique([roots[np.abs(roots - x) < 1e-4].mean() for x in roots])
    factor = polynomial = np.poly(distinct).real
    while len(polynomial) <= count and np.abs(_of(polynomial, transition) @ basis).max() > _NOTHING:
        polynomial = np.polymul(polynomial, factor)
    seen = np.vstack([loading[:cells] @ np.linalg.matrix_power(transition, t) @ basis for t in range(count)])
    resolving: list[int] = []
    for i in range(len(seen)):
        resolving += [i] * bool(np.linalg.matrix_rank(seen[[*resolving, i]], _NOTHING) > len(resolving))
    unseen = np.eye(count) - np.linalg.pinv(seen[resolving]) @ seen[resolving] if resolving else np.eye(count)
    left, dates = lasting(transition.T)[0], max(resolving, default=-1) // cells + 1
    return UnitRoots(basis, left, polynomial, resolving, dates, np.abs(loading @ basis @ unseen).max(1) > _NOTHING)


def _of(polynomial: np.ndarray, matrix: Any) -> Any:
    total = polynomial[0] * matrix + polynomial[1] * np.eye(len(matrix))
    for x in polynomial[2:]:
        total = total @ matrix + x * np.eye(len(matrix))
    return total


def diffuse(motion: Array, y: Float[Array, "date obs"], roots: UnitRoots) -> tuple[Moments, Array]:
    """The exact diffuse start of Durbin and Koopman (2012), with their likelihood, for all these dates at once.

    Along the unit roots the first state has a flat prior. So the resolving cells only place it, and the others are
    taken less what those imply.
    """
    (dates, cells), (size, count) = y.shape, roots.basis.shape
    vanishing = _of(roots.polynomial, motion[cells:, 1 : 1 + size])
    bordered = jnp.vstack([jnp.hstack([vanishing, roots.left]), np.pad(roots.basis.T, ((0, 0), (0, count)))])
    basis = lapack.solve(bordered, jnp.eye(size + count)[:, size:])[:size]
    flat = basis @ lapack.solve(basis.T @ basis, basis.T)
    first, picked = stationary(motion, cells, jnp.eye(size) - flat), [i for i in roots.resolving if i < y.size]
    if not dates:
        return first, jnp.zeros(())
    law, (values,) = in_blocks(motion, y, dates)
    mean, loading, impact, at = law[:, 0], law[:, 1 : 1 + size], law[:, 1 + size :], np.array(picked, int)
    back = basis @ lapack.solve(basis.T @ motion[cells:, 1 : 1 + size] @ basis, basis.T)  # a date, along those roots
    cross = loading @ back @ back.T @ loading[at].T
    weights, log_det = lapack.solve(cross[at], cross.T).T, jnp.log(lapack.eigh(cross[at])[0]).sum()
    less = jnp.eye(len(law)) - weights @ np.eye(len(law))[at]
    mean, cov = mean + weights @ (values[at] - mean[at]), less @ (loading @ first.cov @ loading.T + impact @ impact.T)
    cov, n = cov @ less.T, y.size
    error = (values - mean[:n]).at[at].set(jnp.nan)
    after, update = condition(Moments(mean[n:], cov[n:, n:]), error, cov[:n, :n], cov[:n, n:])
    return after, update.log_density - (log_det + len(picked) * np.log(2 * np.pi)) / 2


def check_resolved(roots: UnitRoots, y: np.ndarray, names: list[str], dates: list[str]) -> None:
    for date, series in (divmod(i, len(names)) for i in roots.resolving if np.isnan(y.flat[i])):
        raise InputError(
            f"The diffuse filter starts from {names[series]} in {dates[date]}, which is missing. Start the sample "
            "where it has values (--start)."
        )
