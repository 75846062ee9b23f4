"""Seconds to a converged `trend` posterior, against the paper's sampler and NumPyro's NUTS.

    python benchmarks/trend.py --data-dir DIR

Every job is a process of its own, with four chains. Run nothing else meanwhile. Needs Linux or macOS.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import numpy as np

import jaxinfl as ji
from jaxinfl.inference.diagnostics import r_hat_and_ess

SETS = {"demo": [], "ea": ["--start", "1990Q1", "--end", "2019Q4"]}
HEADER = (
    "| Data | Sampler | Whole command, s | Compiling, s | Warm-up and sampling, s | Peak memory, GB | Largest R-hat "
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
    usage = measure(["-m", "jaxinfl", "fit", "trend", *options, "--out", out], cache)
    fit = ji.load(out)
    seconds = fit.diagnostics["seconds"]
    draws = {name: x.to_numpy() for name, x in fit.posterior["posterior"].data_vars.items()}
    return Result(*usage, seconds["compile"], seconds["warmup"] + seconds["sampling"], *judge(draws))


def nuts(run: Path, coordinates: str, iterations: int, cache: Path) -> Result:
    out, variant = run.with_suffix(".npz"), json.loads((run / "diagnostics.json").read_text())["variant"]
    script = Path(__file__).with_name("trend_nuts.py")
    usage = measure([script, run / "data.csv", variant, coordinates, iterations, out], cache)
    with np.load(out) as file:
        draws = dict(file)
    return Result(*usage, float(draws.pop("compile")), float(draws.pop("seconds")), *judge(draws))


def show(data: str, label: str, result: Result, default: Result) -> None:
    rate, gap = result.ess / result.seconds, 0.0
    for name, (mean, error) in result.means.items():
        gap = max(gap, np.max(np.abs(mean - default.means[name][0]) / np.hypot(error, default.means[name][1])))
    versus = f"{default.ess / default.seconds / rate:,.0f}x | {gap:.1f}" if label[:5] != "tuned" else " | "
    print(
        f"| `{data}` | {label} | {result.wall:.0f} | {result.compile:.0f} | {result.seconds:.0f} | "
        f"{result.gigabytes:.2f} | {result.r_hat:.3f} | {result.ess:.0f} | {rate:.3g} | {versus} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", default=".", help="the publishers' files, for `ea`")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--paper-sweeps", type=int, default=150_000, help="of each chain, after warm-up")
    parser.add_argument("--nuts-iterations", type=int, default=500, help="of warm-up, and again of sampling")
    arguments = parser.parse_args()
    print(HEADER, "|---" * (HEADER.count("|") - 1) + "|", sep="\n")
    for data in arguments.sets:
        with TemporaryDirectory() as name:
            folder, options = Path(name), ["--data", data, "--data-dir", arguments.data_dir, *SETS[data]]
            default = ours(options, folder / "cold", folder / "cache")
            show(data, "tuned, first run", default, default)
            show(data, "tuned, cached", ours([*options, "--seed", 1], folder / "warm", folder / "cache"), default)
            paper = [*options, "--sampler", "paper", "--draws", arguments.paper_sweeps]
            show(data, "paper", ours(paper, folder / "paper", folder / "cache"), default)
            for coordinates in ("centred", "non-centred"):
                peer = nuts(folder / "cold", coordinates, arguments.nuts_iterations, folder / "cache")
                show(data, f"NumPyro NUTS, {coordinates}", peer, default)


if __name__ == "__main__":
    main()
