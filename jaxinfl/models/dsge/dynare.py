"""A rational-expectations variant, its priors and its data, as files for Dynare. Imports no JAX."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.errors import InputError
from jaxinfl.models.dsge import equations as model
from jaxinfl.models.dsge.formulas import Formula, symbol, written
from jaxinfl.models.dsge.observations import observations
from jaxinfl.models.dsge.structure import PRESAMPLE, Structure
from jaxinfl.priors.families import PriorSettings, is_fixed, quantile, scipy_distribution

RENAMED = {"i": "inve", "if": "invef", "pi": "pinf", "growth": "ygrowth"}  # which MATLAB or Dynare has taken
SHAPES = {name: f"{name}_pdf" for name in ("normal", "beta", "gamma", "uniform")}
SHAPES["inverse-gamma-sd"] = "inv_gamma_pdf"


class _Names:
    def __init__(self, make: Callable[[str], Formula]) -> None:
        self._make = make

    def __getattr__(self, name: str) -> Formula:
        return self._make(name)


def files(table: pd.DataFrame, structure: Structure, priors: PriorSettings) -> dict[str, str]:
    """The text of each, by name. Dynare's likelihood of them is ours."""
    if structure.learning:
        raise InputError("Dynare has no adaptive learning. Choose a variant such as 'sw07' or 're-2mu' (--variant).")
    cells = observations(table, structure)[0].dropna(axis=1, how="all")
    variables, block = model_block(structure, list(cells))
    shocks = [f"e_{name}" for name in structure.shocks]
    options = f"datafile=observations, presample={PRESAMPLE}, lik_init=2, mode_compute=4, mh_replic=20000"
    parts = [
        f"// Written by jaxinfl. The data run from {cells.index[0]} to {cells.index[-1]}, presample included.",
        _statement("var", variables),
        _statement("varexo", shocks),
        _statement("parameters", priors),
        "\n".join(f"{name} = {_start(prior):.{15 if is_fixed(prior) else 4}g};" for name, prior in priors.items()),
        _block("model(linear)", block),
        "// Innovations are standard normal. Their sizes are the parameters sigma_*.\n"
        + _block("shocks", (f"var {name} = 1" for name in shocks)),
        _block("estimated_params", (_prior(name, prior) for name, prior in priors.items() if not is_fixed(prior))),
        _statement("varobs", cells),
        f"estimation({options}, mh_jscale=0.3);",
    ]
    columns = (f"{name} = [\n{' '.join(map(repr, x.tolist()))}\n]';\n" for name, x in cells.items())
    return {"jaxinfl.mod": "\n\n".join(parts) + "\n", "observations.m": "".join(columns)}


def model_block(structure: Structure, observed: list[str]) -> tuple[list[str], list[str]]:
    """The variables, and the lines of the model block."""
    variables: dict[str, None] = {}

    def variable(name: str) -> Formula:
        variables[name := RENAMED.get(name, name)] = None
        return symbol(name)

    ratios: dict[str, Formula] = {}
    lines = []
    for name, formula in vars(model.with_steady_state({name: symbol(name) for name in structure.parameters})).items():
        if name not in (*structure.parameters, *model.CALIBRATED):
            lines.append(f"#{name} = {written(formula, ratios)}")
            ratios[name] = formula
    p = SimpleNamespace(**model.CALIBRATED, **{name: symbol(name) for name in (*structure.parameters, *ratios)})
    x, flexible = _Names(variable), _Names(lambda name: variable(f"{name}f"))
    e = _Names(lambda name: symbol(f"sigma_{name}") * symbol(f"e_{name}"))
    sides, series = model.equations(p, x, flexible, e, structure), model.measurement(p, x, e, structure)
    sides |= {name: (variable(name), series[name]) for name in observed}
    lines += [f"[name = '{name}'] {written(left)} = {written(right)}" for name, (left, right) in sides.items()]
    return list(variables), lines


def _prior(name: str, prior: Mapping[str, Any]) -> str:
    motion = scipy_distribution(prior)
    if prior["distribution"] not in SHAPES or not np.isfinite(motion.mean()):
        families = ", ".join(SHAPES)
        raise InputError(f"Dynare cannot take the prior of {name}. Give one that has a mean, from {families}.")
    moments = (f"{prior.get(key, x):.15g}" for key, x in (("mean", motion.mean()), ("sd", motion.std())))
    start = f"{name}, {_start(prior):.4g}, {prior['lower']}, {prior['upper']}"
    return ", ".join([start, SHAPES[prior["distribution"]], *moments])


def _start(prior: Mapping[str, Any]) -> float:
    return float(quantile(prior, 0.5))


def _statement(keyword: str, names: Iterable[Any]) -> str:
    return textwrap.fill(f"{keyword} {' '.join(names)};", 100, subsequent_indent="    ")


def _block(keyword: str, lines: Iterable[str]) -> str:
    return f"{keyword};\n" + "".join(f"    {line};\n" for line in lines) + "end;"
