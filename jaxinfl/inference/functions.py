"""A `Density` on its data, compiled for methods that run on the host and hand it many points at once."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from jaxinfl._runtime import on_all_cores, usable_cores
from jaxinfl.errors import InputError
from jaxinfl.inference.chains.blocks import pack, unpack
from jaxinfl.inference.chains.inefficiency import LagSums, inefficiency_factors
from jaxinfl.inference.chains.plan import Chains
from jaxinfl.inference.density import Density
from jaxinfl.inference.diagnostics import r_hat_and_ess
from jaxinfl.inference.programs import Of, mapper, program


class Functions:
    """Positions have any leading axes."""

    def __init__(self, target: Density, prepared: Any, records: bool = True) -> None:
        self.target, self.size, self.starts = target, target.size(prepared), target.starts(prepared)
        with ThreadPoolExecutor(2) as pool:
            gradient = pool.submit(_gradient.compiled, target, np.zeros(self.size), prepared)
            densities = pool.submit(Densities, target, prepared)
            if records:
                self.recorder = Recorder(target, prepared)
            self._gradient, self.densities = gradient.result().given(prepared), densities.result()

    def value_and_gradient(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(self._gradient(position))
        return float(both[0]), both[1:]


class Densities:
    """A target's `log_density`, likewise. It is minus infinity where it is not finite."""

    def __init__(self, target: Density, prepared: Any) -> None:
        self._mapped = mapper(Of(_density, target), (np.zeros(target.size(prepared)),), prepared)

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        values = self._mapped(positions.reshape(-1, positions.shape[-1]))
        return np.where(np.isfinite(values), values, -np.inf).reshape(positions.shape[:-1])


class Recorder:
    """A target's `record`, likewise."""

    def __init__(self, target: Density, prepared: Any) -> None:
        self.size = target.size(prepared)
        draw = _record.shapes(target, origin := np.zeros(self.size), np.uint64(0), prepared)
        self.shapes = {name: draw[name].shape for name in sorted(draw)}
        self.width = sum(int(np.prod(shape)) for shape in self.shapes.values())
        self._mapped = mapper(Of(_row, target), (origin, np.uint64(0)), prepared)

    def chains(self, positions: np.ndarray, rng: np.random.Generator) -> Chains:
        """The records at (chain, draw, coordinate) positions, judged. The rest is the caller's to fill in."""
        flat, lead = positions.reshape(-1, self.size), positions.shape[:2]
        seeds = rng.integers(2**63, size=len(flat), dtype=np.uint64)
        rows = self._mapped(flat, seeds)
        if not np.isfinite(rows).all():
            raise InputError("The states broke down numerically. Check the data's units and the priors.")
        rows = rows.reshape(*lead, -1)
        factors = inefficiency_factors(on_all_cores(LagSums.empty(self.width).add, rows))
        draws, r_hat, ess, inefficiency = (unpack(x, self.shapes) for x in (rows, *r_hat_and_ess(rows), factors))
        return Chains(draws, {}, r_hat, ess, inefficiency, 0, lead[1], 1, 0, {}, usable_cores(), {})


@program(static=1)
def _gradient(target: Density, position: Array, prepared: Any) -> Array:
    return jax.numpy.hstack(jax.value_and_grad(target.log_density)(position, prepared))


def _density(target: Density, position: Array, prepared: Any) -> Array:
    return target.log_density(position, prepared)


@program(static=1)
def _record(target: Density, position: Array, seed: Array, prepared: Any) -> dict[str, Array]:
    return target.record(jax.random.key(seed), position, prepared)


def _row(target: Density, position: Array, seed: Array, prepared: Any) -> Array:
    return pack(_record(target, position, seed, prepared))
