"""The default priors. The paper has none. Imports no JAX."""

import pandas as pd

from jaxinfl.models.anchoring.structure import Structure
from jaxinfl.models.scaling import rounded
from jaxinfl.priors.families import PriorSettings


def _prior(distribution: str, mean: float, sd: float, lower: float, upper: float) -> dict:
    return {"distribution": distribution, "mean": mean, "sd": sd, "lower": lower, "upper": upper}


def default_priors(structure: Structure) -> PriorSettings:
    """Of every parameter, in order."""
    n, q = range(1, structure.levels + 1), range(1, structure.volatilities + 1)
    loadings = [(area, j) for i, area in enumerate(structure.areas) for j in n if not structure.is_unit(i, j)]
    slow, fast = _prior("beta", 0.97, 0.02, 0.0, 0.999), _prior("beta", 0.85, 0.08, 0.0, 0.999)
    own = {j: slow if structure.is_slow(j) else fast for j in n}  # which tells the factors apart
    cross, cross_z = _prior("normal", 0.0, 0.1, -2.0, 2.0), _prior("normal", 0.0, 0.01, 0.0, 0.5)
    return {
        **{f"pi_bar_{area}": _prior("normal", 2.5, 2.0, -10.0, 40.0) for area in structure.areas},
        **{f"delta_{area}_{j}": _prior("normal", 0.5, 0.75, -20.0, 20.0) for area, j in loadings},
        **{f"phi_y_{i}_{j}": own[j] if i == j else cross for j in n for i in n if i >= j},
        **{f"theta_{i}_{j}": _prior("normal", 0.0, 0.005, -0.5, 0.5) for j in q for i in n},
        **{f"gamma_0_{i}": _prior("normal", 0.0, 0.1, 1e-6, 10.0) for i in n},
        **{f"gamma_1_{i}_{j}": _prior("normal", 0.0, 0.005, 0.0, 1.0) for i in n for j in q},
        **{f"nu_{j}": _prior("gamma", 0.5, 0.4, 0.001, 50.0) for j in q},
        **{f"phi_z_{i}_{j}": slow if i == j else cross_z for j in q for i in q if i >= j},
        **{f"offset_{name}": _prior("normal", 0.0, 0.5, -10.0, 10.0) for name in structure.offsets},
    }


def scaled_priors(structure: Structure, table: pd.DataFrame) -> PriorSettings:
    """Mean inflation is centred on the sample's, if that is over two prior standard deviations away."""
    means = {f"pi_bar_{area}": rounded(table[f"inflation_{area}"].mean()) for area in structure.areas}
    return {
        name: _prior("normal", mean, rounded(mean / 3), -10.0, rounded(max(40, 3 * mean)))
        for name, mean in means.items()
        if mean > 6.5
    }
