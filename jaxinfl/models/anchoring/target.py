"""The quasi-posterior as the methods of estimation see it."""

from dataclasses import dataclass
from functools import partial

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxinfl.inference.chains.sampler import Draw
from jaxinfl.inference.modes.quasi_density import QuasiDensity
from jaxinfl.inference.programs import program
from jaxinfl.inference.standard_errors import Estimate
from jaxinfl.models.anchoring import states
from jaxinfl.models.anchoring.equations import affine
from jaxinfl.models.anchoring.likelihood import Prepared, log_terms
from jaxinfl.models.anchoring.sampling import coordinates, orders
from jaxinfl.models.anchoring.structure import HEADLINES, limits
from jaxinfl.priors.bounded import BoundedPrior


@dataclass(frozen=True)
class Marginal(QuasiDensity):
    def prior(self, prepared: Prepared) -> BoundedPrior:
        return prepared.prior

    def log_terms(self, params: Draw, prepared: Prepared) -> Float[Array, "date"]:
        return log_terms(params, prepared)

    def record(self, key: PRNGKeyArray, position: Float[Array, "size"], prepared: Prepared) -> Draw:
        params, structure = self.parameters(position, prepared), prepared.structure
        paths = states.measures(affine(params, structure), states.drawn(key, params, prepared), structure)
        return params | dict(zip(structure.states, paths.T, strict=True))

    def states(self, params: Draw, prepared: Prepared) -> dict[str, Estimate]:
        values, errors = (np.asarray(x).T for x in _smoothed_measures(params, prepared))
        named = zip(prepared.structure.states, values, errors, strict=True)
        return {name: Estimate(value, error, *limits(name)) for name, value, error in named}

    def guess(self, prepared: Prepared) -> np.ndarray:
        """Small shocks and ample volatility factors.

        At the prior's centre the variances far exceed the surveys', and a climb cuts them by shrinking nu. That pins z
        to its floor, on a peak far below the best.
        """
        structure, values = prepared.structure, self._values(np.zeros(self.size(prepared)), prepared)
        for name in values:
            kind, *numbers = name.removeprefix("gamma_").split("_")
            if name.startswith("gamma_"):
                values[name] *= 0.02 if structure.is_slow(int(numbers[0])) else 0.2
            elif kind == "nu":
                values[name] = 1.0
        return _position(values, prepared.prior)

    def relabelled(self, position: np.ndarray, prepared: Prepared) -> list[np.ndarray]:
        values, structure = self._values(position, prepared), prepared.structure
        return [
            _position(orders.exchanged(values, structure, j), prepared.prior) for j in range(1, structure.volatilities)
        ]

    def rotated(self, position: np.ndarray, prepared: Prepared) -> list[np.ndarray]:
        values, structure = self._values(position, prepared), prepared.structure
        return [_position(orders.rotated(values, structure, j), prepared.prior) for j in range(1, structure.levels)]

    def ranked(self, position: np.ndarray, prepared: Prepared) -> list[list[str]]:
        """Level factors by persistence. Volatility factors by their effects on the variance that they move most."""
        n, q = range(1, prepared.structure.levels + 1), range(1, prepared.structure.volatilities + 1)
        values, effects = self._values(position, prepared), [[f"gamma_1_{i}_{j}" for j in q] for i in n]
        return [[f"phi_y_{i}_{i}" for i in n], max(effects, key=lambda row: sum(values[name] for name in row))]

    def headlines(self, prepared: Prepared) -> list[str]:
        return [f"{measure}_{area}" for measure in HEADLINES for area in prepared.structure.areas]

    def point(self, position: Array, prepared: Prepared) -> Array:
        return coordinates.straightened(position, prepared)

    def position(self, point: Array, prepared: Prepared) -> tuple[Array, Array]:
        return coordinates.unstraightened(point, prepared)

    def _values(self, position: np.ndarray, prepared: Prepared) -> dict[str, float]:
        return {name: float(value) for name, value in self.parameters(jnp.asarray(position), prepared).items()}


def _position(values: dict[str, float], prior: BoundedPrior) -> np.ndarray:
    """A value that a user's bounds rule out starts at the prior's centre."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(prior.position(values), posinf=0.0, neginf=0.0)


@program()
def _smoothed_measures(params: Draw, prepared: Prepared) -> tuple[Array, Array]:
    function = partial(states.measures, affine(params, prepared.structure), structure=prepared.structure)
    return states.delta_method(function, states.smoothed(params, prepared))
