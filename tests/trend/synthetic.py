"""Small tables and parameter values for the `trend` model."""

import numpy as np
import pandas as pd

from jaxinfl.models.trend.structure import BOUNDS


def table(rows=24, seed=0, holes=True):
    rng = np.random.default_rng(seed)
    columns = {"inflation": (2.5, 1.0), "unemployment": (8.0, 0.4), "import_inflation": (0.0, 3.0)}
    columns |= dict.fromkeys(("spf_1y", "spf_2y", "spf_5y"), (2.0, 0.2))
    index = pd.period_range("2000Q1", periods=rows, freq="Q", name="date")
    frame = pd.DataFrame({name: rng.normal(*law, rows) for name, law in columns.items()}, index)
    if holes:
        frame.iloc[5] = np.nan
        frame.iloc[[0, -1], 1] = np.nan
        frame.iloc[[1, -2, -1], 2] = np.nan
        frame.iloc[:4, 4] = np.nan
    return frame


def widened(table):
    """With a regressor, a survey of households, and a last quarter that lacks some months."""
    rng, last = np.random.default_rng(1), table.index[-1]
    table = table.assign(oil=rng.normal(0.5, 1, len(table)), households_3y=rng.normal(2.5, 0.2, len(table)))
    for name, value in {"inflation_partial": 1.5, "inflation_noise": 0.8, "spf_1y_noise": 0.4}.items():
        table.loc[last, name] = value
    table.loc[last, "inflation"] = np.nan
    return table


def parameters(structure, periods, seed=0):
    rng = np.random.default_rng(seed)
    params = {"rho_u1": 1.5, "rho_u2": -0.6, "rho_m1": 0.4, "rho_m2": 0.1, "rho_oil_1": 0.7, "rho_oil_2": -0.2}
    params |= dict.fromkeys(structure.constants, 0.3)
    params |= {name: rng.uniform(0.05, 0.5) for name in structure.variances}
    for name in (*structure.coefficients, *structure.volatilities.values()):
        params[name] = rng.uniform(*BOUNDS.get(name, (-0.5, 0.5)), None if structure.constant else periods)
    params |= {name: rng.uniform(0.5, 3, periods) for name in structure.tail_scales.values()}
    return {name: np.asarray(params[name]) for name in structure.scalars + structure.paths}
