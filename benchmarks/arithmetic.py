"""Count the floating-point operations that a JAX function performs at one point, loops included.

A product counts its multiplications and additions, zeros and all, and `exp` or `log` counts as one. Comparisons, copies
and dead code count as none. XLA's own count takes a loop's body once, so it cannot serve.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import ClosedJaxpr, Literal
from jax.interpreters.partial_eval import dce_jaxpr

EACH_OUTPUT = {
    *("add", "add_any", "sub", "mul", "div", "integer_pow", "square", "pow", "sqrt", "rsqrt"),
    *("exp", "expm1", "log", "log1p", "logistic", "tanh", "erf", "erfc", "lgamma", "digamma"),
}
EACH_INPUT = {"reduce_sum", "reduce_prod", "cumsum", "cumprod"}
CUBES = {"lu": 2 / 3, "cholesky": 1 / 3, "eigh": 9.0}  # of the side (Golub and Van Loan 2013)


def operations(function: Callable, *arguments: Any) -> float:
    closed = jax.make_jaxpr(function)(*arguments)
    needed = ClosedJaxpr(dce_jaxpr(closed.jaxpr, [True] * len(closed.out_avals), instantiate=True)[0], closed.consts)
    return float(jax.jit(lambda *values: _run(needed, values)[1])(*jax.tree.leaves(arguments)))


def _run(closed: Any, arguments: Sequence[Any]) -> tuple[list, Any]:
    """The outputs, and their count."""
    jaxpr, total = getattr(closed, "jaxpr", closed), jnp.zeros(())
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*getattr(closed, "consts", ()), *arguments], strict=True))

    def read(variable: Any) -> Any:
        return variable.val if isinstance(variable, Literal) else known[variable]

    for step in jaxpr.eqns:
        outputs, count = _step(step, list(map(read, step.invars)))
        known.update(zip(step.outvars, outputs, strict=True))
        total = total + count if isinstance(count, jax.Array) or count else total
    return list(map(read, jaxpr.outvars)), total


def _step(step: Any, inputs: list) -> tuple[Sequence, Any]:
    name, p = step.primitive.name, step.params
    if name == "scan":
        # Later versions of JAX describe the three groups of inputs as a tree.
        first, carried = map(len, p["ft_in"].unpack()[:2]) if "ft_in" in p else (p["num_consts"], p["num_carry"])
        last = first + carried

        def date(carry: list, xs: list) -> tuple[list, tuple]:
            outputs, count = _run(p["jaxpr"], [*inputs[:first], *carry, *xs])
            return outputs[: len(carry)], (outputs[len(carry) :], count)

        carry, (ys, counts) = jax.lax.scan(date, inputs[first:last], inputs[last:], p["length"], p["reverse"])
        return [*carry, *ys], counts.sum()
    if name == "while":
        first, last = p["cond_nconsts"], p["cond_nconsts"] + p["body_nconsts"]

        def body(carry: tuple) -> tuple:
            outputs, count = _run(p["body_jaxpr"], [*inputs[first:last], *carry[0]])
            return outputs, carry[1] + count

        start = inputs[last:], jnp.zeros(())
        return jax.lax.while_loop(lambda carry: _run(p["cond_jaxpr"], [*inputs[:first], *carry[0]])[0][0], body, start)
    if name == "cond":
        return jax.lax.switch(
            inputs[0], [lambda x, branch=branch: _run(branch, x) for branch in p["branches"]], inputs[1:]
        )
    if name == "custom_linear_solve":
        lengths = p["const_lengths"]
        return _run(p["jaxprs"].solve, inputs[sum(lengths[:2]) : sum(lengths[:3])] + inputs[sum(lengths) :])
    if inner := p.get("jaxpr", p.get("call_jaxpr")):
        return _run(inner, inputs)
    outputs = step.primitive.bind(*inputs, **p)
    return outputs if step.primitive.multiple_results else [outputs], _count(step)


def _count(step: Any) -> float:
    name, output = step.primitive.name, step.outvars[0].aval
    if not step.invars or not jnp.issubdtype((first := step.invars[0].aval).dtype, jnp.floating):
        return 0
    if name == "dot_general":
        return 2 * output.size * prod(first.shape[axis] for axis in step.params["dimension_numbers"][0][0])
    if name in ("small_product", "triangular_solve"):
        return (2 if name == "small_product" else 1) * output.size * first.shape[-1]
    if name in CUBES:
        return CUBES[name] * first.size * first.shape[-1]
    return output.size * (name in EACH_OUTPUT) + first.size * (name in EACH_INPUT)
