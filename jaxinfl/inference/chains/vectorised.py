"""All chains as one program: under `vmap` on each device, and shared out over the devices."""

import re
from concurrent.futures import Executor
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from jaxinfl._runtime import usable_cores
from jaxinfl.inference.chains.blocks import Block, Compiled, iterations
from jaxinfl.inference.chains.sampler import Sampler
from jaxinfl.inference.programs import program

LANES = 8  # chains in one call on a CPU, as many as its vectors have numbers
_SERIAL = re.compile(r"= (?:small_product|cholesky|triangular_solve|lu|eigh)\b")


class Vectorised(Compiled):
    """A chain has the random numbers that it would have on a thread. It starts as chain `chain % groups` does.

    A CPU that is one device takes them in batches, so that every core has one.
    """

    def __init__(self, sampler: Sampler, prepared: Any, seed: int, chains: int, groups: int) -> None:
        self._chains, self._groups, self.devices = chains, groups, _divisor(chains, jax.local_device_count())
        super().__init__(sampler, prepared, seed)

    def _compile(self, state: Any) -> Any:
        self._batch, on_cpu = self._chains, jax.default_backend() == "cpu"
        if self.devices == 1 and on_cpu:
            self._batch = _divisor(self._chains, min(LANES, max(self._chains // usable_cores(), 2)))
        arguments = self._arguments([state] * self._batch, 0, 0, 0, True)
        compiled = all_iterations.compiled(self._sampler, self.devices, on_cpu, *arguments)
        if compiled.takes_turns and self.devices > 1:  # a CPU's devices share its threads, and would stop them all
            self.devices = 1
            return self._compile(state)
        return compiled

    def _arguments(self, states: list[Any], first: int, *span: Any) -> tuple:
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *states)
        return stacked, self.prepared, self._seed, first + np.arange(self._batch), *span

    def starts(self, chains: int) -> list[Any]:
        return super().starts(self._groups) * (chains // self._groups)

    def advance_all(self, states: list[Any], start: int, count: int, adapting: bool, pool: Executor) -> list[tuple]:
        def batch(first: int) -> list[tuple]:
            arguments = self._arguments(states[first : first + self._batch], first, start, count, adapting)
            ends, output = jax.device_get(self._advance(*arguments))
            whole = ends, Block(*jax.tree.map(lambda x: x[:, :count], output))
            return [jax.tree.map(lambda x, chain=chain: np.array(x[chain]), whole) for chain in range(self._batch)]

        return [chain for part in pool.map(batch, range(0, len(states), self._batch)) for chain in part]


def _divisor(number: int, most: int) -> int:
    return max(count for count in range(1, most + 1) if number % count == 0)


@program(static=3)
def all_iterations(sampler: Sampler, devices: int, on_cpu: bool, *arguments: Any) -> Any:
    """`iterations`, with a leading axis on the state and the chain's number. Devices do not wait for each other."""
    axes = (0, None, None, 0, None, None, None)
    batch = partial(_on_cpu, sampler) if on_cpu else jax.vmap(partial(iterations, sampler), axes)
    if devices == 1:
        return batch(*arguments)
    mesh, split = Mesh(np.array(jax.local_devices()[:devices]), ("chain",)), PartitionSpec("chain")
    specs = tuple(split if axis == 0 else PartitionSpec() for axis in axes)
    return jax.shard_map(batch, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False)(*arguments)


def _on_cpu(sampler: Sampler, states: Any, prepared: Any, seed: Any, chains: Any, *span: Any) -> Any:
    """A CPU takes matrix products and factors one at a time. Chains that have them go in a loop, since `vmap` would
    gain nothing, and would take minutes to compile."""
    one = jax.jit(lambda own: iterations(sampler, own[0], prepared, seed, own[1], *span))
    serial = _SERIAL.search(str(jax.make_jaxpr(one)(jax.tree.map(lambda x: x[0], (states, chains)))))
    return jax.lax.map(one, (states, chains)) if serial else jax.vmap(one)((states, chains))
