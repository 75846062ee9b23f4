"""Functions that are traced once for each shape of their arguments, and compiled once, across processes."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from threading import Lock
from typing import Any

import jax
import numpy as np
from threadpoolctl import ThreadpoolController

from jaxinfl._runtime import FOR_SAMPLER, on_all_cores, use_compilation_cache
from jaxinfl.inference import traces

BATCH = 16  # draws in one call
_BATCHED, _TURN = re.compile(r'@lapack_.*num_batch_dims = "[1-9]'), Lock()
# With 512-bit vectors, LLVM never finishes some products that have two tiles of rows and 12 to 15 columns.
_STALLING = re.compile(r"dot_general .*-> tensor<(?:\d+x)*(?:1[6-9]|2[0-2])x1[2-5]xf64>")

# Leave nothing to libraries, whose calls would split a loop's kernel, and compile sooner.
_OPTIONS = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_use_fusion_emitters": False,  # the older emitter compiles in two thirds of the time and memory
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_multi_thread_eigen": False,  # a small matrix product is then emitted inline, in tiles
}


class Program:
    """Like `jax.jit`, for a function whose first `static` arguments are. Its results are pytrees of plain arrays."""

    def __init__(self, function: Callable, static: int = 0) -> None:
        self.function, self.static, self.jitted = function, static, jax.jit(function, static_argnums=range(static))
        self.compilations = 0  # in this process, whether afresh or from the cache

    def __call__(self, *arguments: Any) -> Any:
        if any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(arguments[self.static :])):
            return self.jitted(*arguments)
        return self.compiled(*arguments)(*arguments[self.static :])

    def compiled(self, *arguments: Any) -> "Executable":
        """It takes the arguments that are not static, of these shapes."""
        return _compiled(self, *self._kinds(arguments))

    def shapes(self, *arguments: Any) -> Any:
        """Of its results."""
        static, structure, shapes = self._kinds(arguments)
        return traces.shapes(self._flat(static, structure), shapes, (self.function, static, structure))

    def _kinds(self, arguments: tuple) -> tuple[tuple, Any, tuple]:
        leaves, structure = jax.tree.flatten(arguments[self.static :])
        shapes = (jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in map(jax.typeof, leaves))
        return arguments[: self.static], structure, tuple(shapes)

    def _flat(self, static: tuple, structure: Any) -> Callable:
        return lambda *leaves: self.jitted(*static, *structure.unflatten(leaves))

    def built(self, static: tuple, structure: Any, shapes: tuple) -> "Executable":
        use_compilation_cache()
        self.compilations += 1
        with _for_sampler():
            flat, results = traces.traced(self._flat(static, structure), shapes, (self.function, static, structure))

            def named(*leaves: Any) -> Any:
                return flat(*leaves)

            named.__name__ = self.function.__name__  # for JAX's logs and profiles
            lowered = jax.jit(named).lower(*shapes)
        compiled = _tuned(lowered)
        return Executable(partial(_alone, compiled) if _BATCHED.search(lowered.as_text()) else compiled, results)


def program(static: int = 0) -> Callable[[Callable], Program]:
    return partial(Program, static=static)


_compiled = lru_cache(maxsize=48)(Program.built)


class Executable:
    def __init__(self, compiled: Any, results: Any, last: tuple = ()) -> None:
        self._compiled, self._results, self._last = compiled, results, last

    def __call__(self, *arguments: Any) -> Any:
        return self._results.unflatten(self._compiled(*jax.tree.leaves(arguments), *self._last))

    @property
    def takes_turns(self) -> bool:
        return isinstance(self._compiled, partial)

    def given(self, *last: Any) -> "Executable":
        """With its last arguments, which each call would otherwise flatten and copy again."""
        return Executable(self._compiled, self._results, tuple(jax.device_put(jax.tree.leaves(last))))


def compile_sampler(jitted: Any, *arguments: Any) -> Any:
    """Compile for these arguments, with the options above that this XLA knows. They affect speed alone."""
    with _for_sampler():
        return _tuned(jitted.lower(*arguments))


def _tuned(lowered: Any) -> Any:
    if jax.default_backend() == "cpu":
        flags = os.environ.get("XLA_FLAGS", "")
        options = {name: value for name, value in _OPTIONS.items() if name not in flags}
        if _STALLING.search(lowered.as_text()):
            options.pop("xla_cpu_prefer_vector_width", None)
        while options:
            try:
                return lowered.compile(options)
            except jax.errors.JaxRuntimeError as error:
                others = {name: value for name, value in options.items() if name not in str(error)}
                options = others if len(others) < len(options) else {}
    return lowered.compile()


def _alone(compiled: Any, *arguments: Any) -> Any:
    """LAPACK on a batch waits for XLA's other threads. With a call on each of those, all would wait for ever."""
    with _TURN:
        return jax.block_until_ready(compiled(*arguments))


@contextmanager
def _for_sampler() -> Iterator[None]:
    token = FOR_SAMPLER.set(True)
    try:
        yield
    finally:
        FOR_SAMPLER.reset(token)


@dataclass(frozen=True)
class Of:
    """A function with its first argument. Unlike a `partial`, it equals its like, and so is compiled once."""

    function: Callable
    first: Any

    def __call__(self, *others: Any) -> Any:
        return self.function(self.first, *others)


def one_blas_thread() -> Any:
    """A context. Idle ones spin on the chains' cores."""
    return _libraries().limit(limits=1)


@lru_cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (whose BLAS is JAX's too)

    return ThreadpoolController()


def over_draws(function: Callable, each: tuple, *shared: Any) -> Any:
    """`function(*each, *shared)` along the first axis of all that is in `each`, on all cores, as NumPy's arrays."""
    with one_blas_thread():
        return mapper(function, jax.tree.map(lambda x: x[0], each := jax.device_get(each)), *shared)(*each)


def mapper(function: Callable, one: tuple, *shared: Any) -> Callable:
    """`over_draws` as a function of `each`, compiled now for draws like `one`."""
    batch = jax.tree.map(lambda x: np.broadcast_to(x, (BATCH, *np.shape(x))), one)
    compiled = _mapped.compiled(function, 0, batch, shared).given(shared)

    def mapped(*each: Any) -> Any:
        count = len(jax.tree.leaves(each)[0])

        def part(start: int) -> Any:
            rows, size = np.minimum(start + np.arange(BATCH), count - 1), min(BATCH, count - start)
            return jax.tree.map(lambda x: np.asarray(x)[:size], compiled(size, jax.tree.map(lambda x: x[rows], each)))

        return jax.tree.map(lambda *parts: np.concatenate(parts), *on_all_cores(part, range(0, count, BATCH)))

    return mapped


@program(static=1)
def _mapped(function: Callable, count: int, each: tuple, shared: tuple) -> Any:
    """Of the first `count` draws."""
    one = jax.jit(lambda own, shared: function(*own, *shared))  # so that it is traced once

    def at(i: Any) -> Any:
        return one(jax.tree.map(lambda x: x[i], each), shared)

    def store(i: Any, found: Any) -> Any:
        return jax.tree.map(lambda x, new: jax.lax.dynamic_update_index_in_dim(x, new, i, 0), found, at(i))

    empty = jax.tree.map(lambda x: jax.numpy.zeros((BATCH, *x.shape), x.dtype), jax.eval_shape(at, 0))
    return jax.lax.fori_loop(0, count, store, empty)
