"""The equations as expressions in unknowns, from which the solver takes their coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxinfl.models.dsge import equations as model
from jaxinfl.models.dsge.filtering.economy import layout, names_at
from jaxinfl.models.dsge.filtering.form import Linear, innovation
from jaxinfl.models.dsge.structure import EXOGENOUS, Structure
from jaxinfl.statespace.affine import Affine


class Variable(Affine):
    def __call__(self, shift: int) -> Affine:
        return Affine({(name, -shift): 1.0 for name, _ in self.coefficients})


@dataclass(frozen=True)
class Variables:
    _suffix: str = ""

    def __getattr__(self, name: str) -> Variable:
        if name not in model.ENDOGENOUS + model.FORECASTS + EXOGENOUS:
            raise AttributeError(f"The equations use '{name}', which is not among their variables.")
        return Variable({(name + self._suffix, 0): 1.0})


@dataclass(frozen=True)
class Shocks:
    """Innovations, as multiples of standard normals."""

    _params: Mapping[str, Any]

    def __getattr__(self, name: str) -> Affine:
        return Affine({(innovation(name), 0): self._params[f"sigma_{name}"]})


def expressions(params: Mapping[str, Any], structure: Structure) -> Linear:
    p, x, e = model.with_steady_state(params), Variables(), Shocks(params)
    residuals = [left - right for left, right in model.equations(p, x, Variables("f"), e, structure).values()]
    regressors = {
        (name, label): Affine({}) + value
        for name in (names_at(residuals, -1) if structure.learning else ())
        for label, value in model.regressors(x, e, name, structure).items()
    }
    observed = list(model.measurement(p, x, e, structure).values())
    return Linear(residuals, observed, model.reported(p, x, structure), regressors)


def perceptions(
    beliefs: Float[Array, "... belief"], params: Mapping[str, Array], structure: Structure
) -> dict[str, Array]:
    """Where agents' rule for inflation would settle, annualised, and the sum of its lags' coefficients."""
    constant, first, second = (
        beliefs[..., layout(structure).beliefs.index(("pi", label))] for label in ("constant", "lag_1", "lag_2")
    )
    target = 4 * (params["pi_bar"] + constant / (1 - first - second))
    return {"perceived_target": target, "perceived_persistence": jnp.asarray(first + second)}
