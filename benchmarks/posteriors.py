"""Seconds to a converged posterior, ours and the peers'. Every run is a process of its own."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxinfl as ji
from benchmarks.measure import ROOT, Row, figure, measure, say, with_spread
from jaxinfl.inference.diagnostics import r_hat_and_ess
from tests.dynare.octave import EXAMPLES

MODELS, FS2000 = ROOT / "models", EXAMPLES / "fs2000.mod"


class Result(NamedTuple):
    wall: float
    gigabytes: float
    compile: float
    seconds: float  # of the search for modes, warm-up and sampling
    r_hat: float
    ess: float
    means: dict[str, tuple[np.ndarray, np.ndarray]]  # and their Monte Carlo errors
    maximum: bool | None = None  # of a search for one, whether it converged

    @property
    def rate(self) -> float:
        return self.ess / self.seconds


class Peer(NamedTuple):
    """A module of `benchmarks.peers`. It is given our run's folder, its `arguments`, and a file for its draws."""

    module: str
    arguments: Sequence[object]
    needs: str | None = None  # a program


@dataclass(frozen=True)
class Contest:
    """Our first run has no compiled code. The `cached` ones have other seeds, and come before and after the rivals."""

    label: str
    options: Sequence[object]  # of `jaxinfl fit`
    rivals: Mapping[str, Peer | list[object]] = field(default_factory=dict)  # a list holds further options
    cached: int = 2
    one_core: bool = False

    def rows(self, data: Path, folder: Path) -> Iterator[Row]:
        options, cache = [*self.options, "--data-dir", data], folder / "cache"

        def ours(name: str, *more: object, one_core: bool = False) -> Result:
            usage = measure("jaxinfl", ["fit", *options, *more, "--out", folder / name], cache, one_core)
            return _saved(folder / name, usage)

        runs, theirs = [ours("first")], {}
        yield self._row("Ours, first run", runs[0])
        runs += [ours("second", "--seed", 1)] if self.cached else []
        if self.one_core:
            one, two = ours("one-core", "--seed", 1, one_core=True).seconds, runs[1].seconds
            yield {"Job": self.label, "One core, s": figure(one), "All, s": figure(two), "Ratio": f"{one / two:.2f}"}
        for i, (label, rival) in enumerate(self.rivals.items()):
            if not isinstance(rival, Peer):
                theirs[label] = ours(f"rival-{i}", *rival)
            elif rival.needs and not shutil.which(rival.needs):
                say(f"Left out: {label}, which needs {rival.needs}.")
            else:
                theirs[label] = _peer(rival, folder / "first", folder / f"rival-{i}.npz", cache)
        runs += [ours(f"seed-{seed}", "--seed", seed) for seed in range(2, self.cached + 1)]
        if self.cached:
            yield self._row("Ours, cached", max(runs[1:], key=lambda run: run.wall))
        for label, result in theirs.items():
            yield self._row(label, result, runs)

    def alone(self, data: Path, folder: Path) -> Iterator[Row]:
        """The user's wait: a first run, and another seed's with the code compiled."""
        options, found = [*self.options, "--data-dir", data], []
        for seed in range(1 + bool(self.cached)):
            usage = measure("jaxinfl", ["fit", *options, "--seed", seed, "--out", folder / str(seed)], folder / "cache")
            found.append(_saved(folder / str(seed), usage))
        last, cached = found[-1], len(found) > 1
        yield {
            "Job": self.label,
            "First run, s": f"{found[0].wall:.0f}",
            "Code cached, s": f"{last.wall:.0f}" * cached,
            "Sampling, s": f"{last.seconds:.0f}",
            "ESS a second": figure(last.rate) * (last.maximum is None),
            "Peak memory, GB": f"{max(run.gigabytes for run in found):.1f}",
            "`posterior.nc`, MB": f"{(folder / '0' / 'posterior.nc').stat().st_size / 1e6:.0f}",
        }

    def _row(self, label: str, result: Result, ours: Sequence[Result] = ()) -> Row:
        drawn = result.maximum is None
        return {
            "Job": self.label,
            "Sampler": label if drawn else f"{label}, {'converged' if result.maximum else 'NOT CONVERGED'}",
            "Whole command, s": f"{result.wall:,.0f}",
            "Compiling, s": f"{result.compile:.0f}",
            "Sampling, s": figure(result.seconds),
            "Memory, GB": f"{result.gigabytes:.2f}",
            "R-hat": f"{result.r_hat:.3f}" * drawn,
            "ESS": f"{result.ess:,.0f}" * drawn,
            "ESS a second": figure(result.rate) * drawn,
            "Our lead": with_spread([run.rate / result.rate for run in ours]) if ours else "",
            "Gap, MCSE": f"{_gap(result, ours[0]):.1f}" if ours else "",
        }


def _judged(draws: Mapping[str, np.ndarray]) -> tuple[float, float, dict]:
    draws = {name: x.reshape(*x.shape[:2], -1) for name, x in draws.items()}
    r_hat, ess = zip(*map(r_hat_and_ess, draws.values()), strict=True)
    means = {
        name: (x.mean((0, 1)), x.std((0, 1)) / np.sqrt(n)) for (name, x), n in zip(draws.items(), ess, strict=True)
    }
    return np.concatenate(r_hat).max(), np.concatenate(ess).min(), means


def _saved(run: Path, usage: tuple[float, float]) -> Result:
    found = json.loads((run / "diagnostics.json").read_text())
    seconds, maximum = found["seconds"], found["converged"] if found["sampler"] == "qml" else None
    draws = {name: x.to_numpy() for name, x in ji.load(run).posterior["posterior"].data_vars.items()}
    return Result(*usage, seconds["compile"], seconds["warmup"] + seconds["sampling"], *_judged(draws), maximum)


def _peer(peer: Peer, run: Path, out: Path, cache: Path) -> Result:
    usage = measure(f"benchmarks.peers.{peer.module}", [run, *peer.arguments, out], cache)
    with np.load(out) as file:
        draws = dict(file)
    return Result(*usage, float(draws.pop("compile")), float(draws.pop("seconds")), *_judged(draws))


def _gap(theirs: Result, ours: Result) -> float:
    pairs = [(x, ours.means[name]) for name, x in theirs.means.items()]
    return max(np.max(np.abs(a[0] - b[0]) / np.hypot(a[1], b[1])) for a, b in pairs)


_CONTESTS = {
    "trend": Contest(
        "`trend`",
        [MODELS / "trend-baseline.toml"],
        {
            "The paper's sampler": ["--sampler", "paper", "--draws", 150_000],
            "NumPyro's NUTS, centred": Peer("numpyro_trend", ["centred", 500]),
            "NumPyro's NUTS, non-centred": Peer("numpyro_trend", ["non-centred", 500]),
        },
        one_core=True,
    ),
    "persistence": Contest(
        "`persistence`",
        [MODELS / "persistence-ea-multivariate.toml"],
        {"Metropolis on statsmodels": Peer("statsmodels_persistence", [25_000])},
        one_core=True,
    ),
    "sw07": Contest(
        "`sw07`",
        ["dsge", "--variant", "sw07", "--data", "sw07"],
        {
            "Dynare's Metropolis": Peer("dynare", ["sw07", 20_000], needs="octave"),
            "nutpie's NUTS": Peer("nutpie_sw07", [500]),
        },
        one_core=True,
    ),
    "fs2000": Contest("`fs2000`", [FS2000], {"Dynare's Metropolis": Peer("dynare", [FS2000, 10_000], needs="octave")}),
    "al-2mu": Contest("`al-2mu`", [MODELS / "dsge-al-2mu.toml"], cached=0),
    "qml": Contest("`anchoring`, `qml`", [MODELS / "anchoring-joint.toml", "--sampler", "qml"], cached=1),
    "nuts": Contest("`anchoring`, `nuts`", [MODELS / "anchoring-joint.toml", "--sampler", "nuts"], cached=0),
}
PARTS = {name: contest.rows for name, contest in _CONTESTS.items()}


def jobs(data: Path, folder: Path) -> Iterator[Row]:
    for name, contest in _CONTESTS.items():
        (folder / name).mkdir()
        yield from contest.alone(data, folder / name)
