"""Convergence: rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021),
and for many short chains nested R-hat (Margossian et al. 2024).

A run judges thousands of quantities several times. ArviZ takes them one by one, and blackjax's batched versions are ten
times as slow on a CPU, so these repeat ArviZ's definitions for many at once.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import fft, special

MAX_R_HAT = 1.01
MIN_ESS = 400.0
MAX_PARETO_K = 0.7  # of importance weights (Vehtari et al. 2024)
_BATCH = 32
_MANY, _SHORT = 32, 12  # chains, and draws in half of one


def is_converged(max_r_hat: float, min_ess: float) -> bool:
    return bool(max_r_hat <= MAX_R_HAT and min_ess >= MIN_ESS)


def r_hat_and_ess(draws: np.ndarray, superchains: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """For (chain, draw, quantity) draws. A quantity that never varies has nothing to converge to, and passes.

    With `superchains`, R-hat is nested: chains whose numbers differ by a multiple of it started from one point.
    """
    batches = [draws[..., start : start + _BATCH] for start in range(0, draws.shape[2], _BATCH)]
    with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
        r_hat, ess = zip(*pool.map(partial(_judge, superchains=superchains), batches), strict=True)
    return np.concatenate(r_hat), np.concatenate(ess)


def tail_ess(draws: np.ndarray) -> np.ndarray:
    """Of (chain, draw, quantity) draws: the lesser ESS of their 5% and 95% points."""
    below = _split(np.concatenate([draws <= np.quantile(draws, share, (0, 1)) for share in (0.05, 0.95)], 2) * 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.ptp(below, axis=(1, 2)), _ess(below), below[0].size).reshape(2, -1).min(0)


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.ascontiguousarray(np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1))


def _judge(draws: np.ndarray, superchains: int | None) -> tuple[np.ndarray, np.ndarray]:
    split = _split(draws)
    scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        measure = partial(_nested_r_hat, superchains=superchains) if superchains else _r_hat
        r_hat, ess = np.fmax(measure(scores), measure(folded)), _ess(scores)
    fixed, broken = np.ptp(split, axis=(1, 2)) == 0, ~np.isfinite(split).all(axis=(1, 2))
    r_hat, ess = np.where(fixed, 1.0, r_hat), np.where(fixed, split[0].size, ess)
    return np.where(broken, np.inf, r_hat), np.where(broken, 0.0, ess)


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Blom's scores of each quantity's ranks; ties share their mean rank."""
    flat = x.reshape(len(x), -1)
    size = flat.shape[1]
    order = flat.argsort(axis=1)
    ordered = np.take_along_axis(flat, order, 1)
    new = np.pad(ordered[:, 1:] != ordered[:, :-1], ((0, 0), (1, 1)), constant_values=True)
    place = np.arange(size)
    first = np.maximum.accumulate(np.where(new[:, :-1], place, 0), axis=1)
    last = np.minimum.accumulate(np.where(new[:, 1:], place, size)[:, ::-1], axis=1)[:, ::-1]
    table = special.ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, table[first + last], 1)
    return scores.reshape(x.shape)


def _r_hat(x: np.ndarray) -> np.ndarray:
    length = x.shape[2]
    return np.sqrt(x.mean(2).var(1, ddof=1) / x.var(2, ddof=1).mean(1) + (length - 1) / length)


def _nested_r_hat(split: np.ndarray, superchains: int) -> np.ndarray:
    """Split like the usual one, so that superchains which drift together do not pass."""
    count, halves, length = split.shape
    x = split.reshape(count, 2, halves // 2 // superchains, superchains, length)
    means = x.mean(4)
    within = (means.var(2, ddof=1) + x.var(4, ddof=1).mean(2)).mean((1, 2))
    return np.sqrt(1 + means.mean(2).var((1, 2), ddof=1) / within)


def _ess(x: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence. Of many chains too short for that, by the spread of their means."""
    count, chains, length = x.shape
    if chains >= 2 * _MANY and length < _SHORT:
        means = x.reshape(count, 2, -1, length).mean((1, 3))  # of each chain's two halves together
        return np.minimum(means.shape[1] * x.var((1, 2)) / means.var(1, ddof=1), chains * length)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(x - x.mean(2, keepdims=True), padded)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(1), padded)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + x.mean(2).var(1, ddof=1)[:, None])
    rho[:, 0] = 1
    pairs = rho[:, : 2 * max(1, (length - 1) // 2)].reshape(count, -1, 2)
    sums = pairs.sum(2)
    stop = np.where((sums <= 0).any(1), (sums <= 0).argmax(1), sums.shape[1] - 1)
    body = np.where(np.arange(sums.shape[1]) < stop[:, None], np.minimum.accumulate(sums, axis=1), 0).sum(1)
    end = pairs[np.arange(count), stop]
    tau = 2 * body - 1 + np.where((end[:, 0] > 0) | (end.sum(1) >= 0), end[:, 0], 0)
    return chains * length / np.maximum(tau, 1 / np.log10(chains * length))
