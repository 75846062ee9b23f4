"""One model's roots, by SciPy's QZ on the host: for people to read, and as a guess for the solver."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from jaxinfl.errors import InputError
from jaxinfl.models.dsge.filtering.economy import Layout
from jaxinfl.models.dsge.filtering.form import UNIT_ROOTS

_NOTHING = 1e-10  # beside coefficients whose largest is 1


class Roots(NamedTuple):
    moduli: np.ndarray  # in rising order, one for each state and each forward-looking variable
    unstable: int
    forward: int
    slopes: np.ndarray  # of the expectations, on the states

    @property
    def counted(self) -> str:
        are, variables = "s are" if self.unstable != 1 else " is", "variable" + "s" * (self.forward != 1)
        return f"{self.unstable} root{are} above 1 in modulus, for {self.forward} forward-looking {variables}"

    @property
    def on_circle(self) -> int:
        return int((np.abs(self.moduli - 1) <= UNIT_ROOTS).sum())


def roots_of(matrix: np.ndarray, names: Layout, boundary: float) -> Roots:
    """From the `coefficients`. Refused unless there is one stable solution."""
    size, states, forward = len(names.variables), len(names.states), len(names.forward)
    rows = matrix[:size] / np.maximum(np.abs(np.delete(matrix[:size], size, 1)).max(1), 1e-300)[:, None]
    lagged, led = (np.eye(size)[[*map(names.variables.index, own)]] for own in (names.states, names.forward))
    # For w = (last states, today's variables): ahead E w(+1) = now w.
    ahead = linalg.block_diag(np.eye(states), rows[:, rows.shape[1] - forward :] @ led)
    now = np.block([[np.zeros((states, states)), lagged], [-rows[:, size + 1 : size + 1 + states], -rows[:, :size]]])
    try:
        *_, alpha, beta, _, z = linalg.ordqz(now, ahead, lambda a, b: np.abs(a) < boundary * np.abs(b))
    except ValueError:  # it cannot order roots that are 0/0
        alpha = beta = np.zeros(1)
    if (np.maximum(np.abs(alpha), np.abs(beta)) < _NOTHING).any():
        raise InputError(
            "The equations do not determine every variable: a root is 0/0. Does one equation follow from the others, "
            "as by Walras's law?"
        )
    with np.errstate(divide="ignore"):
        moduli = np.sort(np.abs(alpha) / np.where(np.abs(beta) < 1e-14, 0, np.abs(beta)))[: states + forward]
    found = Roots(moduli, int((moduli >= boundary).sum()), forward, np.zeros((forward, states)))
    if found.unstable != forward:
        nearest = ", ".join(f"{x:.5g}" for x in np.sort(moduli[np.argsort(np.abs(moduli - 1))[:6]]))
        what = "is indeterminate, with many stable solutions" if found.unstable < forward else "has no stable solution"
        raise InputError(
            f"The Blanchard-Kahn conditions fail: {found.counted}. So the model {what}. The roots nearest 1 are "
            f"{nearest}. Check the variables' timing, and the parameters' values."
        )
    if states and np.linalg.svd(z[:states, :states], compute_uv=False)[-1] < _NOTHING:
        raise InputError(
            f"The Blanchard-Kahn rank condition fails: {found.counted}, but an unstable root belongs to the "
            "predetermined variables. Check the variables' timing."
        )
    return found._replace(slopes=led @ np.linalg.solve(z[:states, :states].T, z[states:, :states].T).T)


def lasting(transition: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the directions that do not die out, and their roots."""
    if not len(transition):
        return transition, np.zeros(0)
    upper, vectors, count = linalg.schur(transition, sort=lambda x, y=0.0: np.hypot(x, y) >= 1 - UNIT_ROOTS)
    return vectors[:, :count], np.linalg.eigvals(upper[:count, :count])


def variance_parts(law: np.ndarray, cells: int, states: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's (row, shock) parts of its variance, and its first autocovariance. NaN if it is not stationary."""
    loading, impact, own = law[:, 1 : 1 + states], law[:, 1 + states :], slice(cells, cells + states)
    basis, _ = lasting(loading[own])
    rest = np.eye(states) - basis @ basis.T
    pushes = rest @ impact[own]
    each = [linalg.solve_discrete_lyapunov(rest @ loading[own] @ rest, np.outer(x, x)) for x in pushes.T if states]
    covs = np.reshape(each, (impact.shape[1], states, states))
    parts = np.maximum((loading @ covs * loading).sum(2).T, 0) + impact**2
    lagged = (loading @ (rest @ loading[own] @ covs.sum(0) @ loading.T + pushes @ impact.T)).diagonal()
    drifts = np.abs(loading @ basis).max(1, initial=0) > 1e-8 * np.maximum(np.abs(loading).max(1, initial=0), 1e-4)
    return np.where(drifts[:, None], np.nan, parts), np.where(drifts, np.nan, lagged)
