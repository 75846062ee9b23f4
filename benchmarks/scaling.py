"""How the work of a draw, and memory, grow when the sample is ten times the paper's.

A draw's work is its gradients of the log density, and one draw of the states.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from timeit import repeat

import numpy as np
import pandas as pd

import jaxinfl as ji
from benchmarks.measure import Row, measure
from benchmarks.samples import SAMPLES, sample
from jaxinfl.models.model import implementation_of

MODELS = ("trend", "persistence", "al-2mu", "anchoring")
HEADINGS = (
    *("Gradient, ms", "States, ms", "Draw of a fit, ms", "Gradients a draw"),
    *("Gradient's memory, MB", "Peak memory, GB"),
)
FITTED = {"trend": (300, 100), "persistence": (500, 500)}  # warm-up and draws; the others' search takes far longer


def lengthened(model: str, table: pd.DataFrame, times: int) -> pd.DataFrame:
    """Turning round leaves no jump. `dsge` and `anchoring` have columns that are tied to dates, and just repeat."""
    if model == "anchoring":
        table = table.iloc[: len(table) // 12 * 12]
    turn = -1 if model in FITTED else 1
    long = pd.concat([table.iloc[:: turn**i] for i in range(times)])
    long.attrs = {}
    return long.set_axis(pd.period_range("1701-01", periods=len(long), freq=table.index.freq))


def pieces(model: str, file: str) -> dict[str, float]:
    """Milliseconds of a gradient and of a draw of the states, and the megabytes that the gradient works in."""
    import jax

    from jaxinfl.inference.programs import compile_sampler
    from jaxinfl.models.trend import likelihood as density
    from jaxinfl.models.trend.sampling import coordinates

    built = ji.model(*SAMPLES[model][:2])
    prepared, key = built.prepare(file), jax.random.key(0)
    if model == "trend":
        start = coordinates.dispersed(key, prepared)

        def log_density(x: jax.Array, prepared: object) -> jax.Array:
            params, log_jacobian = coordinates.constrain(x, prepared)
            return density.log_density(params, prepared) + log_jacobian

        def record(key: jax.Array, x: jax.Array, prepared: object) -> object:
            return density.draw_components(key, coordinates.constrain(x, prepared)[0], prepared)
    else:
        target = implementation_of(built).sampler("nuts").target
        start = target.guess(prepared) if model == "anchoring" else np.zeros(target.size(prepared))
        log_density, record = target.log_density, target.record

    found = {}
    for name, function, *lead in (("states", record, key), ("gradient", jax.value_and_grad(log_density))):
        arguments = jax.device_put((*lead, start, prepared))
        compiled = compile_sampler(jax.jit(function), *arguments)
        assert all(np.isfinite(x).all() for x in jax.tree.leaves(compiled(*arguments)))
        found[name] = 1000 * min(repeat(lambda: jax.block_until_ready(compiled(*arguments)), number=1, repeat=30))  # noqa: B023
    return found | {"working": compiled.memory_analysis().temp_size_in_bytes / 1e6}


def measured(model: str, table: pd.DataFrame, folder: Path) -> list[float]:
    folder.mkdir()
    table.to_csv(file := folder / "table.csv")
    peak = measure("benchmarks.scaling", [model, file, folder / "found.json"], folder / "cache")[1]
    found, whole, steps = json.loads((folder / "found.json").read_text()), np.nan, np.nan
    if model in FITTED:
        warmup, draws = FITTED[model]
        command = ["fit", model, "--data", file, "--warmup", warmup, "--draws", draws, "--out", folder / "run"]
        peak = measure("jaxinfl", command, folder / "cache")[1]
        fit = ji.load(folder / "run")
        whole = 1000 * fit.diagnostics["seconds"]["sampling"] / 4 / draws
        steps = float(fit.posterior["sample_stats"].get("n_steps", np.array(np.nan)).mean())
    return [len(table), found["gradient"], found["states"], whole, steps, found["working"], peak]


def rows(data: Path, folder: Path) -> Iterator[Row]:
    for model in MODELS:
        table = sample(model, data)
        (short, *usual), (long, *tenfold) = (
            measured(model, lengthened(model, table, times), folder / f"{model}-{times}") for times in (1, 10)
        )
        yield {"Model": f"`{model}`", "Rows": f"{short} to {long:,}"} | {
            heading: "" if np.isnan(a) else f"{a:.3g} to {b:.3g} ({b / a:.1f}x)"
            for heading, a, b in zip(HEADINGS, usual, tenfold, strict=True)
        }


if __name__ == "__main__":
    Path(sys.argv[3]).write_text(json.dumps(pieces(*sys.argv[1:3])))
