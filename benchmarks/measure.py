"""Time a job in a process of its own, and judge its draws."""

import json
import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

import jaxinfl as ji
from jaxinfl.inference.diagnostics import r_hat_and_ess

HEADER = (
    "| Sampler | Whole command, s | Compiling, s | Warm-up and sampling, s | Peak memory, GB | Largest R-hat "
    "| Smallest ESS | ESS a second | Default's lead | Largest gap in means, MCSE |"
)


class Result(NamedTuple):
    wall: float
    gigabytes: float
    compile: float
    seconds: float
    r_hat: float
    ess: float
    means: dict[str, tuple[np.ndarray, np.ndarray]]  # and their Monte Carlo errors


def measure(command: list[object], cache: Path) -> tuple[float, float]:
    """Wall seconds and peak gigabytes."""
    log, started = cache.with_suffix(".log"), perf_counter()
    with log.open("w") as file:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)}
        process = subprocess.Popen([sys.executable, *map(str, command)], env=environment, stdout=file, stderr=file)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(log.read_text()[-3000:])
    return perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def judge(draws: dict[str, np.ndarray]) -> tuple[float, float, dict]:
    draws = {name: x.reshape(*x.shape[:2], -1) for name, x in draws.items()}
    r_hat, ess = zip(*map(r_hat_and_ess, draws.values()), strict=True)
    means = {
        name: (x.mean((0, 1)), x.std((0, 1)) / np.sqrt(n)) for (name, x), n in zip(draws.items(), ess, strict=True)
    }
    return np.concatenate(r_hat).max(), np.concatenate(ess).min(), means


def ours(options: list[object], out: Path, cache: Path) -> Result:
    usage = measure(["-m", "jaxinfl", "fit", *options, "--out", out], cache)
    fit = ji.load(out)
    seconds = fit.diagnostics["seconds"]
    draws = {name: x.to_numpy() for name, x in fit.posterior["posterior"].data_vars.items()}
    return Result(*usage, seconds["compile"], seconds["warmup"] + seconds["sampling"], *judge(draws))


def peer(script: str, run: Path, options: list[object], cache: Path) -> Result:
    """A peer's script, on the table and variant of `run`."""
    out, variant = run.with_suffix(".npz"), json.loads((run / "diagnostics.json").read_text())["variant"]
    usage = measure([Path(__file__).with_name(script), run / "data.csv", variant, *options, out], cache)
    with np.load(out) as file:
        draws = dict(file)
    return Result(*usage, float(draws.pop("compile")), float(draws.pop("seconds")), *judge(draws))


def show_header(subject: str) -> None:
    print(f"| {subject} {HEADER}", "|---" * HEADER.count("|") + "|", sep="\n")


def show(subject: str, label: str, result: Result, default: Result | None = None) -> None:
    rate, versus = result.ess / result.seconds, " | "
    if default:
        pairs = [(theirs, default.means[name]) for name, theirs in result.means.items()]
        gap = max(np.max(np.abs(a[0] - b[0]) / np.hypot(a[1], b[1])) for a, b in pairs)
        versus = f"{default.ess / default.seconds / rate:,.0f}x | {gap:.1f}"
    print(
        f"| `{subject}` | {label} | {result.wall:.0f} | {result.compile:.0f} | {result.seconds:.1f} | "
        f"{result.gigabytes:.2f} | {result.r_hat:.3f} | {result.ess:.0f} | {rate:.{3 + (rate >= 1000)}g} | {versus} |",
        flush=True,
    )
