"""One evaluation of each log posterior beside its peers' likelihoods, and beside the core's own limit.

The jobs take turns on one thread, so a ratio's two sides meet the same noise.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import jaxinfl as ji  # isort: skip  (sets XLA's flags)
import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from threadpoolctl import threadpool_limits

from benchmarks.arithmetic import operations
from benchmarks.measure import Row, figure, with_spread
from benchmarks.peers.filters import CASES
from benchmarks.samples import SAMPLES, sample
from jaxinfl.inference.programs import compile_sampler

ROUNDS, TURN_SECONDS = 50, 0.02
SQUARE = np.random.default_rng(0).standard_normal((600, 600))


def rows(data: Path, folder: Path) -> Iterator[Row]:
    jax.config.update("jax_enable_compilation_cache", False)
    for name in CASES:
        yield from _rows(name, data)


def _rows(name: str, data: Path) -> Iterator[Row]:
    options = {"count_implied": True} if name == "anchoring" else {}  # as its peer does
    model, table = ji.model(*SAMPLES[name][:2], **options), sample(name, data)
    case = CASES[name](table, prepared := model.prepare(table))
    (point, named), exact = ravel_pytree(case.params), float(model.log_likelihood(case.params, prepared))

    def density(point: jax.Array, prepared: Any) -> jax.Array:
        return model.log_density(named(point), prepared)

    position = (target := model.target(table)).unconstrain(case.params)
    kinds = {"Value": (density, case.values), "With gradient": (jax.value_and_grad(density), case.gradients)}
    jobs, compiling = {("Limit", ""): lambda: SQUARE @ SQUARE}, {}
    for kind, (function, peers) in kinds.items():
        started = perf_counter()
        compiled = compile_sampler(jax.jit(function), point, prepared)
        compiling[kind] = perf_counter() - started
        jobs[kind, "Ours"] = lambda compiled=compiled: compiled(point, prepared)
        plain = jax.jit(target.log_density if kind == "Value" else jax.value_and_grad(target.log_density))
        jobs[kind, "Plain"] = lambda plain=plain: plain(position)
        jobs |= {(kind, label): peer for label, peer in peers.items()}
    times = dict(zip(jobs, in_turns(list(jobs.values())), strict=True))
    limit = 2 * len(SQUARE) ** 3 / np.median(times["Limit", ""])

    for kind, (function, peers) in kinds.items():
        ours, count = times[kind, "Ours"], operations(function, point, prepared)
        yield {
            "Log posterior": f"`{name}`",
            "Of": kind,
            "ms": figure(1000 * np.median(ours)),
            "`Target` under plain `jit`, ms": figure(1000 * np.median(times[kind, "Plain"])),
            "Multiple of the value": with_spread(ours / times["Value", "Ours"], 0.1) * (kind != "Value"),
            "Compiling, s": f"{compiling[kind]:.0f}",
            "Million operations": figure(count / 1e6),
            "Gflop/s": figure(count / np.median(ours) / 1e9),
            "Share of the core's": f"{count / np.median(ours) / limit:.1%} of {limit / 1e9:.0f}",
        }
        for label, peer in peers.items():
            yield {
                "Likelihood": f"`{name}`",
                "Of": kind,
                "Peer": label,
                "ms": figure(1000 * np.median(times[kind, label])),
                "Our lead": with_spread(times[kind, label] / ours, 0.1),
                "Lead under plain `jit`": with_spread(times[kind, label] / times[kind, "Plain"], 0.1),
                "Gap in the value": f"{abs(float(peer()) - case.expected.get(label, exact)):.0e}",
            }


def in_turns(jobs: list[Callable[[], Any]]) -> np.ndarray:
    """(job, round): the seconds of one call."""

    def turn(job: Callable[[], Any]) -> float:
        started, calls = perf_counter(), 0
        while (spent := perf_counter() - started) < TURN_SECONDS:
            jax.block_until_ready(job())
            calls += 1
        return spent / calls

    with threadpool_limits(1):
        return np.array([[turn(job) for job in jobs] for _ in range(ROUNDS + 1)])[1:].T
