"""Whether the smooth projection facility makes the answer: a run's draws, reweighted to other widths of its gate."""

from collections.abc import Iterator
from pathlib import Path

import jax
import numpy as np
from scipy.special import logsumexp, softmax

import jaxinfl as ji
from benchmarks.measure import ROOT, Row, measure
from jaxinfl._runtime import compile_sampler
from jaxinfl.inference.functions import on_all_cores
from jaxinfl.models.dsge.form import GATE_WIDTH


def rows(data: Path, folder: Path) -> Iterator[Row]:
    arguments = ["fit", ROOT / "models/dsge-al-2mu.toml", "--data-dir", data, "--out", folder / "run"]
    measure("jaxinfl", arguments, folder / "cache")
    yield from reweighted(ji.load(folder / "run"))


def reweighted(fit: ji.Fit) -> Iterator[Row]:
    summary = fit.summary().drop(["refused_updates", "shrunk_updates"])
    draws = np.column_stack([fit.posterior["posterior"][name].to_numpy().ravel() for name in summary.index])

    def log_likelihoods(width: float) -> np.ndarray:
        model = ji.model("dsge", fit.diagnostics["variant"], gate_width=width)
        function = jax.jit(lambda x, data: model.log_likelihood(dict(zip(summary.index, x, strict=True)), data))
        compiled = compile_sampler(function, draws[0], data := model.prepare(fit.data))
        return np.array(on_all_cores(lambda x: float(compiled(x, data)), draws))

    usual = log_likelihoods(GATE_WIDTH)
    for width in (GATE_WIDTH / 2, 2 * GATE_WIDTH):
        weights = softmax(ratios := log_likelihoods(width) - usual)
        moves = ((weights @ draws - summary["mean"]) / summary["sd"]).abs()
        yield {
            "Width": f"{width:g}",
            "Largest move of a mean, in standard deviations": f"{moves.max():.2f} (`{moves.idxmax()}`)",
            "Change in the log marginal likelihood": f"{logsumexp(ratios) - np.log(len(ratios)):+.2f}",
            "Draws with the same likelihood": f"{np.mean(np.abs(ratios) < 1e-8):.0%}",
            "Weights' effective draws": f"{1 / (weights @ weights):,.0f} of {len(weights):,}",
        }
