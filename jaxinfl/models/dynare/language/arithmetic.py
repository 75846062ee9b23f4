"""The values of expressions, and their first derivatives by reverse accumulation.

Plain numbers are computed at once, and only what depends on an array of JAX's is left to JAX.
"""

import operator
from collections.abc import Callable, Mapping
from math import log, pi, sqrt
from typing import Any

import numpy as np

from jaxinfl.models.dynare.language.expressions import Leaf, Node, fold, in_order

_COMPARISONS = {"<": "less", ">": "greater", "<=": "less_equal", ">=": "greater_equal", "==": "equal"}
_COMPARISONS["!="] = "not_equal"
_NUMPY = {name: name for name in "exp log log10 sqrt cbrt sign abs sin cos tan sinh cosh tanh".split()}  # noqa: SIM905
_NUMPY |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_NUMPY |= {"max": "maximum", "min": "minimum"}
_SPECIAL = {"erf": "erf", "erfc": "erfc", "normcdf": "ndtr"}
ARGUMENTS = {name: 2 if name in ("max", "min") else 1 for name in (*_NUMPY, *_SPECIAL, "normpdf")}


def is_plain(*values: Any) -> bool:
    return all(isinstance(x, float) for x in values)


def _is(x: Any, number: float) -> bool:
    return isinstance(x, float) and x == number


def times(a: Any, b: Any) -> Any:
    return b if _is(a, 1) else a if _is(b, 1) else 0.0 if _is(a, 0) or _is(b, 0) else a * b


def plus(a: Any, b: Any) -> Any:
    return b if _is(a, 0) else a if _is(b, 0) else a + b


def _over(a: Any, b: Any) -> Any:
    return np.divide(a, b) if is_plain(a, b) else 0.0 if _is(a, 0) else a / b


def _power(a: Any, b: Any) -> Any:
    if is_plain(a, b):
        return np.power(a, b)
    return (a ** int(b) if b else 1.0) if is_plain(b) and b.is_integer() and abs(b) < 10 else a**b


_OPERATORS: dict[str, Callable] = {"+": plus, "-": lambda a, b: a if _is(b, 0) else a - b, "/": _over, "^": _power}
_OPERATORS |= {"*": lambda a, b: a * b if is_plain(a, b) else times(a, b), "negative": operator.neg}
_OPERATORS["normpdf"] = lambda x: applied("exp", -x * x / 2) / sqrt(2 * pi)


def applied(kind: str, *values: Any) -> Any:
    if kind in _OPERATORS:
        return _OPERATORS[kind](*values)
    from importlib import import_module

    plain, name = is_plain(*values), (_NUMPY | _SPECIAL | _COMPARISONS)[kind]
    module = "jax." * (not plain) + ("scipy.special" if kind in _SPECIAL else "numpy")
    found = getattr(import_module(module), name)(*values)
    return float(found) if plain else found.astype(float)


def _root(x: Any) -> Any:
    return _over(1.0, applied("sqrt", x))


# Of a function f of x.
_SLOPES: dict[str, Callable] = {
    "negative": lambda x, f: -1.0,
    "exp": lambda x, f: f,
    "log": lambda x, f: _over(1.0, x),
    "log10": lambda x, f: _over(1 / log(10), x),
    "sqrt": lambda x, f: _over(0.5, f),
    "cbrt": lambda x, f: _over(1 / 3, f * f),
    "abs": lambda x, f: applied("sign", x),
    "sign": lambda x, f: 0.0,
    "sin": lambda x, f: applied("cos", x),
    "cos": lambda x, f: -applied("sin", x),
    "tan": lambda x, f: 1 + f * f,
    "sinh": lambda x, f: applied("cosh", x),
    "cosh": lambda x, f: applied("sinh", x),
    "tanh": lambda x, f: 1 - f * f,
    "asin": lambda x, f: _root(1 - x * x),
    "acos": lambda x, f: -_root(1 - x * x),
    "atan": lambda x, f: 1 / (1 + x * x),
    "asinh": lambda x, f: _root(x * x + 1),
    "acosh": lambda x, f: _root(x * x - 1),
    "atanh": lambda x, f: _over(1.0, 1 - x * x),
    "erf": lambda x, f: 2 / sqrt(pi) * applied("exp", -x * x),
    "erfc": lambda x, f: -2 / sqrt(pi) * applied("exp", -x * x),
    "normcdf": lambda x, f: applied("normpdf", x),
    "normpdf": lambda x, f: -x * f,
}


def _slope(kind: str, which: int, values: list, f: Any) -> Any:
    """In one of the arguments. At a kink of max or min it is the second argument's, as in Dynare."""
    if kind in _SLOPES:
        return _SLOPES[kind](values[0], f)
    a, b = values
    if kind in ("+", "-", "*"):
        return values[1 - which] if kind == "*" else -1.0 if which and kind == "-" else 1.0
    if kind == "/":
        return -_over(f, b) if which else _over(1.0, b)
    if kind == "^":
        return times(f, applied("log", a)) if which else times(b, _power(a, b - 1))
    if kind in _COMPARISONS:
        return 0.0
    first = applied(">" if kind == "max" else "<", a, b)
    return 1 - first if which else first


def evaluated(roots: list[Node], point: Mapping[str, Any]) -> dict[Node, Any]:
    """Every node's value. A variable has its value in `point` at all leads."""

    def visit(node: Node, values: list) -> Any:
        if node.kind in ("parameter", "variable"):
            return point[node.value if node.kind == "parameter" else node.value[0]]
        return node.value if node.kind == "number" else applied(node.kind, *values)

    with np.errstate(all="ignore"):
        return fold(roots, visit)


def value_of(node: Node, point: Mapping[str, Any]) -> Any:
    return evaluated([node], point)[node]


def differentiated(roots: list[Node], point: Mapping[str, Any]) -> list[tuple[Any, dict[Leaf, Any]]]:
    """Each root's value, and its derivative in each variable that it has."""
    values, found = evaluated(roots, point), []
    with np.errstate(all="ignore"):
        for root in roots:
            weights: dict[Node, Any] = {root: 1.0}
            for node in reversed(in_order([root], lambda node: node.moves)):
                given = [values[part] for part in node.parts]
                for which, part in ((i, part) for i, part in enumerate(node.parts) if part.moves):
                    slope = times(weights[node], _slope(node.kind, which, given, values[node]))
                    weights[part] = plus(weights.get(part, 0.0), slope)
            found.append((values[root], {node.value: x for node, x in weights.items() if node.kind == "variable"}))
    return found
