"""The values of macro expressions: booleans, reals, strings, tuples and arrays."""

import math
import operator
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from lark import Tree

MOST_STEPS, MOST_DEPTH = 500_000, 150  # for a whole file: an operation, an item made or a line is a step


class MacroError(Exception):
    """Its place is added by whoever knows it."""


def _normal(x: float, mean: float = 0.0, sd: float = 1.0) -> float:
    return math.erfc((mean - x) / sd / math.sqrt(2)) / 2


_OF_MATH = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
_OF_REALS: dict[str, Callable] = {name: getattr(math, name) for name in _OF_MATH.split()} | {
    "ln": math.log,
    "max": max,
    "min": min,
    "mod": math.fmod,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normcdf": _normal,
    "normpdf": lambda x, mean=0.0, sd=1.0: math.exp(-(((x - mean) / sd) ** 2) / 2) / sd / math.sqrt(2 * math.pi),
}
_KINDS = {"isboolean": bool, "isreal": float, "isstring": str, "istuple": tuple, "isarray": list}
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}


def shown(x: Any) -> str:
    if isinstance(x, bool):
        return str(x).lower()
    if isinstance(x, list | tuple):
        return ("[{}]" if isinstance(x, list) else "({})").format(", ".join(map(shown, x)))
    return f"{x:z.15g}" if isinstance(x, float) else str(x)


def truth(x: Any) -> bool:
    if not isinstance(x, bool | float):
        raise MacroError(f"{shown(x)[:30]!r} is neither true nor false")
    return bool(x)


class Macros:
    """The variables and the functions that are defined."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {"true": True, "false": False, "inf": math.inf, "nan": math.nan}
        self.functions: dict[str, tuple[list[str], Tree]] = {}
        self._steps = self._depth = 0

    def spend(self, steps: float) -> None:
        if not steps <= MOST_STEPS - self._steps:
            raise MacroError(f"the macros take more than the limit of {MOST_STEPS:,} steps")
        self._steps += int(steps)

    def is_defined(self, name: str) -> bool:
        return name in self.variables or name in self.functions

    def value(self, tree: Tree) -> Any:
        self._depth += 1
        try:
            if self._depth > MOST_DEPTH:
                raise MacroError(f"the expression is nested past the limit of {MOST_DEPTH} levels")
            return self._counted(getattr(self, f"_{tree.data}")(*tree.children))
        except (TypeError, ValueError, ArithmeticError, IndexError) as error:
            raise MacroError("the expression has a value of the wrong kind, or out of range") from error
        finally:
            self._depth -= 1

    def _counted(self, x: Any, depth: int = 0) -> Any:
        """A value costs its whole size, so that an array of arrays cannot grow for free."""
        self.spend(1 + (len(x) // 20 if isinstance(x, str) else 0))
        if depth > 20:
            raise MacroError("arrays are nested past the limit of 20 levels")
        if isinstance(x, list | tuple):
            self.spend(len(x) // 20)
            for item in (item for item in x if not isinstance(item, float)):
                self._counted(item, depth + 1)
        return x

    def turns(self, member: Any, condition: Tree | None) -> Iterator[Any]:
        """Of `names in array`: each item that meets the condition, with the names bound to it."""
        if member.data != "member":
            raise MacroError("a loop is written as NAME in ARRAY")
        (left, right), items = member.children, self.value(member.children[1])
        names = [left] if left.data != "tuple" else [left.children[0], *left.children[1].children]
        if not isinstance(items, list) or any(name.data != "name" for name in names):
            raise MacroError(f"a loop takes names and an array, and {right.data} gives none")
        for item in items:
            parts = (item,) if left.data != "tuple" else item
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise MacroError(f"the loop's items are not tuples of {len(names)}")
            self.spend(1)
            self.variables |= {str(name.children[0]): x for name, x in zip(names, parts, strict=True)}
            if condition is None or truth(self.value(condition)):
                yield item

    def _number(self, text: str) -> float:
        return float(text.lower().replace("d", "e"))

    def _string(self, text: str) -> str:
        return text[1:-1]

    def _name(self, name: str) -> Any:
        if name not in self.variables:
            raise MacroError(f"the macro variable '{name}' is not defined")
        return self.variables[name]

    def _array(self, items: Tree) -> list:
        return [self.value(item) for item in items.children]

    def _tuple(self, first: Tree, others: Tree) -> tuple:
        return self.value(first), *self._array(others)

    def _filtered(self, member: Tree, condition: Tree) -> list:
        return list(self.turns(member, condition))

    def _mapped(self, each: Tree, member: Tree, condition: Tree | None) -> list:
        return [self.value(each) for _ in self.turns(member, condition)]

    def _either(self, *sides: Tree) -> bool:
        return any(truth(self.value(side)) for side in sides)

    def _both(self, *sides: Tree) -> bool:
        return all(truth(self.value(side)) for side in sides)

    def _member(self, item: Tree, items: Tree) -> bool:
        return self.value(item) in self.value(items)

    def _range(self, *trees: Tree) -> list[float]:
        first, *step, last = map(self.value, trees)
        self.spend(count := max((last - first) / (by := step[0] if step else 1.0) + 1 + 1e-10, 0))
        return [first + i * by for i in range(int(count))]

    def _index(self, whole: Tree, items: Tree) -> Any:
        x, asked = self.value(whole), self._array(items)
        places = [i for part in asked for i in (part if isinstance(part, list) else [part])]
        if not all(isinstance(i, float) and i.is_integer() and 1 <= i <= len(x) for i in places):
            raise MacroError(f"an index lies outside 1 to {len(x)}")
        found = [x[int(i) - 1] for i in places]
        return "".join(found) if isinstance(x, str) else found[0] if len(found) == 1 else found

    def _call(self, name: str, items: Any) -> Any:
        if name == "defined":
            return self.is_defined(items.children[0].children[0])
        given = self._array(items)
        if name in self.functions:
            (names, body), outer = self.functions[name], self.variables
            self.spend(len(outer) // 20)
            self.variables = outer | dict(zip(names, given, strict=True))
            found, self.variables = self.value(body), outer
            return found
        if name in _KINDS:
            return type(given[0]) is _KINDS[name]
        if name in ("empty", "isempty"):
            return not len(given[0])
        if name not in (*_OF_REALS, "length", "sum"):
            raise MacroError(f"the macro function '{name}' is not defined")
        return float(len(*given) if name == "length" else sum(*given) if name == "sum" else _OF_REALS[name](*given))

    def _unary(self, sign: str, tree: Tree) -> Any:
        x, kind = self.value(tree), sign.strip("( )")
        if kind in ("array", "tuple"):
            return (list if kind == "array" else tuple)(x if isinstance(x, list | tuple) else [x])
        if kind == "string":
            return shown(x)
        if kind in ("real", "bool"):
            (x,) = x if isinstance(x, list | tuple) else [x]
            return (float if kind == "real" else bool)(float(x == "true" if x in ("true", "false") else x))
        return not truth(x) if kind == "!" else float(-x if kind == "-" else +x)

    def _binary(self, left: Tree, sign: str, right: Tree) -> Any:
        a, b = self.value(left), self.value(right)
        if sign in ("==", "!="):
            return (a == b) == (sign == "==")
        if sign in _ORDER:
            return _ORDER[sign](a, b)
        if not isinstance(a, list):
            if sign not in _ARITHMETIC or (sign != "+" and not isinstance(a + b, int | float)):
                raise TypeError
            return found if isinstance(found := _ARITHMETIC[sign](a, b), str | tuple) else float(found)
        if sign == "^":
            self.spend(b * max(float(len(a)) ** b, 1))
            return list(product(a, repeat=int(b)))
        if sign == "/" or not isinstance(b, list):
            raise TypeError
        self.spend(len(a) * len(b) / (1 if sign == "*" else 20) * (sign != "+"))
        if sign == "*":
            return [(*_as_tuple(x), *_as_tuple(y)) for x, y in product(a, b)]
        if sign in ("+", "|"):
            return a + [x for x in b if sign == "+" or x not in a]
        return [x for x in a if (x in b) == (sign == "&")]


def _as_tuple(x: Any) -> tuple:
    return x if isinstance(x, tuple) else (x,)
