"""Integrate out, or draw, the unknown series in a list of Gaussian equations.

The unknowns' joint precision is banded. It is factorised date by date: each step adds one date's equations to
a small front, then eliminates the unknowns that no later equation mentions. The sparsity pattern is worked
out in Python, so the loop that XLA sees holds only the scalar operations that are not zero.

The constant is carried as one more variable that is never eliminated. One symmetric matrix A then holds the
precision, the linear term and the sum of squares, and the exponent of the joint density is -x'Ax / 2.
"""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.statespace.affine import ONE, Affine, Shock, Term

Pair = tuple[Term, Term]  # an entry of a symmetric matrix, in sorted order
Entries = dict[Pair, Array]


class _Plan(NamedTuple):
    pivots: tuple[tuple[Term, tuple[Term, ...]], ...]  # each term eliminated, and its neighbours then
    carried: tuple[Pair, ...]  # what is left of the front afterwards


def log_marginal(shocks: Sequence[Shock]) -> Float[Array, ""]:
    """The log of the product of the shocks' densities, integrated over every unknown at every date."""
    plan, entries = _assemble(shocks)
    unknowns = len(plan.pivots) * shocks[0].active.shape[0]
    constants = sum(shock.log_constant() for shock in shocks)
    return jnp.sum(constants) + unknowns * jnp.log(2 * jnp.pi) / 2 + _log_integral(plan, entries)


def draw_unknowns(key: PRNGKeyArray, shocks: Sequence[Shock]) -> dict[str, Float[Array, "time"]]:
    """One draw of the unknowns from the density that the shocks define."""
    names = sorted({name for shock in shocks for name, _ in _coefficients(shock)} - {ONE[0]})
    noise = jax.random.normal(key, (len(names), shocks[0].active.shape[0]))
    return unknowns_from_noise(dict(zip(names, noise, strict=True)), shocks)


def unknowns_from_noise(
    noise: dict[str, Float[Array, "time"]], shocks: Sequence[Shock]
) -> dict[str, Float[Array, "time"]]:
    """The draw as an affine function of standard normal `noise`; zeros give the mean."""
    plan, entries = _assemble(shocks)
    factor = _factorise(plan, entries)[1]
    periods, overhang = shocks[0].active.shape[0], max(lags for (_, lags), _ in plan.pivots)
    innovations = {
        (name, lags): jnp.pad(noise[name], (lags, overhang - lags)) * jnp.sqrt(factor[(name, lags), (name, lags)])
        for (name, lags), _ in plan.pivots
    }
    kept = sorted({term for pair in plan.carried for term in pair})

    def step(values: dict[Term, Array], inputs: tuple[Entries, dict[Term, Array]]) -> tuple[dict, dict]:
        factor, innovations = inputs
        values = dict(values)
        for pivot, neighbours in reversed(plan.pivots):
            explained = sum(factor[pivot, other] * values[other] for other in neighbours)
            values[pivot] = (innovations[pivot] - explained) / factor[pivot, pivot]
        return {term: values[_older(term)] for term in kept}, {term: values[term] for term in innovations}

    last = {term: jnp.asarray(float(term == ONE)) for term in kept}
    _, paths = jax.lax.scan(step, last, (factor, innovations), reverse=True)
    return {name: path[lags : lags + periods] for (name, lags), path in paths.items()}


def _coefficients(shock: Shock) -> dict:
    return shock.value.coefficients if isinstance(shock.value, Affine) else {ONE: shock.value}


def _pair(a: Term, b: Term) -> Pair:
    return (a, b) if a <= b else (b, a)


def _pairs(terms: Iterable[Term]) -> Iterable[Pair]:
    return combinations_with_replacement(sorted(terms), 2)


def _older(term: Term) -> Term:
    return term if term == ONE else (term[0], term[1] + 1)


def _assemble(shocks: Sequence[Shock]) -> tuple[_Plan, Entries]:
    """Each date's contribution to A, followed by the empty dates that flush the front."""
    periods = shocks[0].active.shape[0]
    entries: Entries = {(ONE, ONE): jnp.zeros(periods)}
    for shock in shocks:
        weight, coefficients = shock.precision(), dict(_coefficients(shock))
        for name, lags in coefficients:
            if lags:
                coefficients[name, lags] = jnp.where(jnp.arange(periods) < lags, 0.0, coefficients[name, lags])
        for a, b in _pairs(coefficients):
            entries[a, b] = entries.get((a, b), 0.0) + weight * coefficients[a] * coefficients[b]
    plan = _plan(frozenset(entries))
    overhang = max(lags for (_, lags), _ in plan.pivots)
    entries = {pair: jnp.pad(value, (0, overhang)) for pair, value in entries.items()}
    steps = jnp.arange(periods + overhang)
    for pivot, _ in plan.pivots:  # a date outside the sample gets a unit pivot, which changes nothing
        entries[pivot, pivot] += (steps < pivot[1]) | (steps >= periods + pivot[1])
    return plan, entries


@cache
def _plan(pattern: frozenset[Pair]) -> _Plan:
    """Symbolic elimination, repeated until the fill-in is the same at every date."""
    oldest: dict[str, int] = {}
    for name, lags in sorted({term for pair in pattern for term in pair} - {ONE}):
        oldest[name] = lags
    order = sorted(oldest.items(), key=lambda term: (sum(term in pair for pair in pattern), term))
    carried: set[Pair] = set()
    while True:
        front = set(pattern) | {(_older(a), _older(b)) for a, b in carried}
        pivots = []
        for pivot in order:
            touching = {pair for pair in front if pivot in pair}
            neighbours = sorted({term for pair in touching for term in pair} - {pivot})
            front = (front - touching) | set(_pairs(neighbours))
            pivots.append((pivot, tuple(neighbours)))
        if front == carried:
            return _Plan(tuple(pivots), tuple(sorted(carried)))
        carried = front


def _factorise(plan: _Plan, entries: Entries) -> tuple[Array, Entries]:
    """Returns the least sum of squares, and each pivot's row of A as it stood when eliminated."""

    def step(carried: Entries, added: Entries) -> tuple[Entries, Entries]:
        front = dict(added)
        for (a, b), value in carried.items():
            pair = _older(a), _older(b)
            front[pair] = front[pair] + value if pair in front else value
        factor: Entries = {}
        for pivot, neighbours in plan.pivots:
            factor |= {(pivot, other): front.pop(_pair(pivot, other)) for other in (pivot, *neighbours)}
            ratios = {other: factor[pivot, other] / factor[pivot, pivot] for other in neighbours}
            for a, b in _pairs(neighbours):
                front[a, b] = front.get((a, b), 0.0) - ratios[a] * factor[pivot, b]
        return front, factor

    last, factor = jax.lax.scan(step, dict.fromkeys(plan.carried, jnp.zeros(())), entries)
    return last[ONE, ONE], factor


def _log_integral_forward(plan: _Plan, entries: Entries) -> tuple[Array, tuple]:
    squares, factor = _factorise(plan, entries)
    determinant = jnp.ones(())
    for pivot, _ in plan.pivots:
        determinant = determinant * factor[pivot, pivot]
    return -(jnp.log(determinant).sum() + squares) / 2, (factor, dict.fromkeys(entries))


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _log_integral(plan: _Plan, entries: Entries) -> Array:
    """The log integral of exp(-x'Ax / 2), less its powers of 2 pi."""
    return _log_integral_forward(plan, entries)[0]


def _log_integral_backward(plan: _Plan, saved: tuple, cotangent: Array) -> tuple[Entries]:
    """The derivative in A is -E[xx'] / 2.

    A pivot's row times x is noise that is independent of the pivot's neighbours. Run backwards, that gives
    the second moments on the sparsity pattern alone (Takahashi's recursion). Each ends in a division on purpose:
    XLA stores a quotient, but recomputes a product wherever it is used.
    """
    factor, pattern = saved

    def step(carried: Entries, factor: Entries) -> tuple[Entries, Entries]:
        moments = dict(carried)
        for pivot, neighbours in reversed(plan.pivots):
            for term in (*neighbours, pivot):
                explained = sum(factor[pivot, other] * moments[_pair(other, term)] for other in neighbours)
                moments[_pair(pivot, term)] = (float(term == pivot) - explained) / factor[pivot, pivot]
        earlier = {(a, b): moments[_older(a), _older(b)] for a, b in plan.carried}
        return earlier, {pair: moments[pair] for pair in pattern}

    last = {pair: jnp.asarray(float(pair == (ONE, ONE))) for pair in plan.carried}
    _, moments = jax.lax.scan(step, last, factor, reverse=True)
    return ({(a, b): cotangent * (-0.5 if a == b else -1.0) * value for (a, b), value in moments.items()},)


_log_integral.defvjp(_log_integral_forward, _log_integral_backward)
