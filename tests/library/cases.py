"""A small case of each model, for the tests of what all models offer."""

from functools import cache
from pathlib import Path

import numpy as np
import numpyro.distributions as dist
import pytest

import jaxinfl as ji
from tests.anchoring import oracle as anchoring
from tests.anchoring.synthetic import MONTHLY, QUARTERLY, panel, with_errors
from tests.dsge import oracle as dsge
from tests.trend import synthetic

PHILLIPS = Path(__file__).parents[2] / "models" / "phillips.py"
SAMPLE = {"start": "1995Q1", "end": "2003Q4", "exclude": ["1999Q2"]}


def _dsge(variant, priors=None):
    model = ji.model("dsge", variant, priors=priors)
    table = dsge.table_of(dsge.simulate(dsge.TYPICAL, model._own.structure, 48, 0), model._own.structure)
    table.iloc[20, 2] = np.nan
    return model, table, dsge.TYPICAL


def _anchoring():
    truth = {
        "pi_bar_uk": 2.3,
        "gamma_0_1": 0.002,
        "gamma_0_2": 0.03,
        "nu_1": 1.0,
        "phi_z_1_1": 0.97,
        "offset_far": -0.2,
    }
    for name, matrix in {
        "phi_y": [[0.98], [-0.05, 0.95]],
        "theta": [[3e-4], [-1e-3]],
        "gamma_1": [[1e-4], [2e-3]],
    }.items():
        truth |= anchoring.by_name(name, matrix)
    surveys = {
        "near": {"area": "uk", "horizon": 12},
        "far": {"area": "uk", "horizon": 120, "tenor": 60, "offset": True},
    }
    schedule = {"near": (MONTHLY, 0.05), "far": (QUARTERLY, 0.02), "near_variance": (MONTHLY, 0.02)}
    options = with_errors({"surveys": surveys, "level_factors": 2}, schedule)
    return ji.model("anchoring", **options), panel(truth, ("uk",), options, 72, schedule)[0], truth


def _demo(name, variant=None, priors=None):
    return ji.model(name, variant, priors=priors), ji.dataset(name, **SAMPLE), None


_MAKERS = {
    "univariate": lambda: _demo("persistence", "univariate", {"phi_1": {"fixed": 0.3}}),
    "multivariate": lambda: _demo("persistence", priors={"delta": dist.Beta(2, 8)}),
    "trend": lambda: (ji.model("trend", fat_tails=5), synthetic.table(), None),
    "constant": lambda: (
        ji.model("trend", "constant", priors={"rho_u1": {"fixed": 1.2}, "rho_m2": dist.Delta(0.1), "xi": {"fixed": 0}}),
        synthetic.table(holes=False),
        None,
    ),
    "ucsv": lambda: _demo("ucsv"),
    "random-walk": lambda: _demo("random-walk"),
    "own": lambda: _demo(PHILLIPS),
    "sw12-re": lambda: _dsge("sw12-re", {"iota_p": {"fixed": 0}}),
    "al-me": lambda: _dsge("al-me"),
    "anchoring": _anchoring,
}
QUICK = ("univariate", "random-walk", "own")


def cases(*names):
    """Each case stays with one worker, which compiles it once."""
    marks = {name: [pytest.mark.xdist_group(name), *[pytest.mark.slow] * (name not in QUICK)] for name in _MAKERS}
    return pytest.mark.parametrize("name", [pytest.param(name, marks=marks[name]) for name in names or _MAKERS])


@cache
def case(name):
    """The model, its table, its target, and a position."""
    model, table, typical = _MAKERS[name]()
    target = model.target(table)
    if not typical:
        return model, table, target, target.init(0) + np.random.default_rng(0).normal(0, 0.1, target.size)
    return model, table, target, target.unconstrain(typical)


def close_to(value, **tolerances):
    return pytest.approx(float(value), **tolerances)
