"""A matrix product that is fast inside a compiled loop on the CPU, and whose derivatives are too.

By default XLA there calls a library, which costs more than a small product does. Written as multiply-and-sum the
product is fast, but its automatic transpose is up to a hundred times slower. As a primitive, its derivatives are the
same product again. Other devices get an ordinary `dot`, and so does a sampler, whose options make that faster still.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, Float

from jaxinfl._runtime import FOR_SAMPLER

_product = Primitive("small_product")
_LANES = 8  # of a vector. A row that ends in an odd part of one costs more than a row padded to a whole one


def product(a: Float[Array, "... i j"], b: Float[Array, "... j k"]) -> Float[Array, "... i k"]:
    """`a @ b`, in float64."""
    lead = jnp.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    if not a.size or not b.size:
        return jnp.zeros((*lead, a.shape[-2], b.shape[-1]))
    return _product.bind(*(jnp.broadcast_to(jnp.asarray(x, jnp.float64), lead + x.shape[-2:]) for x in (a, b)))


def multiply_and_sum(a: Float[Array, "... i j"], b: Float[Array, "... j k"]) -> Float[Array, "... i k"]:
    return sum((a[..., :, j, None] * b[..., None, j, :] for j in range(a.shape[-1])), _zeros(a, b))


def _zeros(a: Array, b: Array) -> Array:
    """What a sum starts from. An empty one needs the product's shape."""
    return jnp.zeros(() if a.shape[-1] else (*a.shape[:-1], b.shape[-1]), jnp.result_type(a, b, float))


def _on_cpu(a: Array, b: Array) -> Array:
    if a.ndim > 2:
        return jax.lax.map(lambda pair: _on_cpu(*pair), (a, b))
    if FOR_SAMPLER.get():
        width = b.shape[1]
        odd = width > _LANES / 2 and (2 * width % _LANES or width < 2 * _LANES)
        b = jnp.pad(b, ((0, 0), (0, -width % _LANES if odd else 0)))
        operands = jax.lax.optimization_barrier((a, b))  # a transpose folded into the product would call the library
        # In float64 every precision gives the same numbers. But under a process's "highest", JAX 0.12 has no tiles.
        return jnp.matmul(*operands, precision="default")[:, :width]
    return _by_rows(a, b)


def _by_rows(a: Array, b: Array) -> Array:
    """A loop over blocks of rows. It also keeps XLA from fusing a transpose into the innermost loop."""
    rows, inner = a.shape
    block = next((size for size in (4, 5, 3, 2) if rows % size == 0 and rows > size), 1)
    blocks = jax.lax.map(lambda part: multiply_and_sum(part, b), a.reshape(rows // block, block, inner))
    return blocks.reshape(rows, b.shape[1])


def _batched(operands: tuple[Array, Array], axes: tuple[Any, Any]) -> tuple[Array, int]:
    a, b = (x if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in zip(operands, axes, strict=True))
    return product(a, b), 0


_product.def_impl(jnp.matmul)
_product.def_abstract_eval(lambda a, b: a.update(shape=(*a.shape[:-1], b.shape[-1])))
mlir.register_lowering(_product, mlir.lower_fun(jnp.matmul, multiple_results=False))
mlir.register_lowering(_product, mlir.lower_fun(_on_cpu, multiple_results=False), platform="cpu")
ad.defbilinear(_product, lambda bar, _, b: product(bar, b.mT), lambda bar, a, _: product(a.mT, bar))
batching.primitive_batchers[_product] = _batched
