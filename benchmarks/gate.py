"""Whether the smooth projection facility makes the answer: runs' draws, reweighted to other widths of its gate.

python -m benchmarks.gate RUN...
"""

import sys
import tomllib
from pathlib import Path

import jax
import numpy as np
from scipy.special import logsumexp, softmax

import jaxinfl as ji
from benchmarks.measure import Row, markdown
from jaxinfl._runtime import on_all_cores, use_compilation_cache
from jaxinfl.inference.programs import compile_sampler


def row(run: Path) -> Row:
    fit, settings = ji.load(run), tomllib.loads((run / "run.toml").read_text())
    summary, usual = fit.summary().drop(["refused_updates", "shrunk_updates"]), settings["options"]["gate_width"]
    draws = np.column_stack([fit.posterior["posterior"][name].to_numpy().ravel() for name in summary.index])

    def log_likelihoods(width: float) -> np.ndarray:
        model = ji.model("dsge", settings["variant"], **settings["options"] | {"gate_width": width})
        function = jax.jit(lambda x, data: model.log_likelihood(dict(zip(summary.index, x, strict=True)), data))
        compiled = compile_sampler(function, draws[0], data := model.prepare(fit.data))
        return np.array(on_all_cores(lambda x: float(compiled(x, data)), draws))

    own, shrunk = log_likelihoods(usual), fit.posterior["posterior"]["shrunk_updates"].to_numpy()
    cells = {
        "Run": f"`{run.name}`",
        "Draws in which it acts": f"{np.mean(shrunk > 0):.0%}",
        "Updates a draw": f"{shrunk.mean():.1f}",
    }
    for label, width in (("Half", usual / 2), ("Twice", 2 * usual)):
        weights = softmax(ratios := log_likelihoods(width) - own)
        moves = ((weights @ draws - summary["mean"]) / summary["sd"]).abs()
        cells |= {
            f"{label}: largest move": f"{moves.max():.2f} (`{moves.idxmax()}`)",
            f"{label}: log marginal likelihood": f"{logsumexp(ratios) - np.log(len(ratios)):+.2f}",
            f"{label}: effective share": f"{1 / (weights @ weights) / len(weights):.0%}",
        }
    return cells


if __name__ == "__main__":
    use_compilation_cache()
    print(markdown([row(Path(run)) for run in sys.argv[1:]]))
