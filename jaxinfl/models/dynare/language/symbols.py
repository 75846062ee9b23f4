"""The names that a file has declared, and what an expression of them means."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from lark import Token, Transformer, v_args

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language.arithmetic import ARGUMENTS, value_of
from jaxinfl.models.dynare.language.expressions import Algebra, Node, fold, in_order
from jaxinfl.models.dynare.language.text import Grammar, Piece

LONGEST_LEAD, MOST_NAMES = 200, 5000
VARIABLE, SHOCK, PARAMETER, TREND = "variable", "shock", "parameter", "trend"
_CONSTANTS = {"inf": math.inf, "nan": math.nan}


@v_args(inline=True)
class _Builder(Transformer):
    """Expressions become nodes, whose names are not yet looked up."""

    def number(self, text: Token) -> Node:
        return Node("number", (), float(text.lower().replace("d", "e")))

    def name(self, name: Token) -> Node:
        return Node("name", (), str(name), name.line or 1)

    def call(self, name: Token, *parts: Node) -> Node:
        return Node("call", parts, str(name), name.line or 1)

    def expectation(self, name: Token, *parts: Node) -> Node:
        return Node("expectation", parts, str(name), name.line or 1)

    def signed(self, sign: Token, part: Node) -> Node:
        return Node("negative", [part]) if sign == "-" else part

    def binary(self, left: Node, sign: Token, right: Node) -> Node:
        return Node(str(sign), [left, right])

    def tag(self, name: Token, text: Token | None) -> tuple[str, str]:
        return name.lower(), " ".join(text[1:-1].split()) if text else ""

    def tags(self, *pairs: tuple[str, str]) -> dict[str, str]:
        return dict(pairs)

    def value(self, *words: str) -> str:
        return "".join(words)

    group = value


_STARTS = ("declaration", "command", "equation", "assignment", "shock", "estimate", "expression")
GRAMMAR = Grammar("model.lark", _STARTS, _Builder)


class Symbols:
    """`values` has the parameters', and the starting values of the variables and the shocks."""

    def __init__(self) -> None:
        self.algebra = Algebra()
        self.kinds: dict[str, str] = {}
        self.values: dict[str, float] = {}
        self.workspace: dict[str, float | str] = {"pi": math.pi}  # MATLAB's variables; or the line that set one
        self.sources: dict[str, set[str]] = {}  # the parameters from whose values another's was computed
        self.locals: dict[str, Node] = {}
        self.expectations: dict[str, Node] = {}  # further variables, each with its definition

    def declare(self, name: Token, kind: str, piece: Piece) -> None:
        if self.kinds.setdefault(str(name), kind) != kind:
            raise piece.error(f"'{name}' is declared as a {self.kinds[name]} already. Rename one.", name.line or 1)
        if len(self.kinds) > MOST_NAMES:
            raise piece.error(f"the file declares more than the limit of {MOST_NAMES:,} names.")
        self.values.setdefault(str(name), math.nan if kind == PARAMETER else 0.0)

    def named(self, kind: str) -> list[str]:
        return [name for name in self.kinds if self.kinds[name] == kind]

    def checked(self, name: Any, kinds: Collection[str], piece: Piece, line: int = 1) -> str:
        line = getattr(name, "line", line)
        if name not in self.kinds:
            raise self._undeclared(name, piece, line)
        if self.kinds[name] not in kinds:
            raise piece.error(f"'{name}' is a {self.kinds[name]}, where a {' or a '.join(kinds)} belongs.", line)
        return str(name)

    def _undeclared(self, name: str, piece: Piece, line: int) -> InputError:
        nearest = get_close_matches(name[:50], self.kinds, n=1)
        hint = f"Did you mean '{nearest[0]}'?" if nearest else "Add it to var, varexo or parameters."
        return piece.error(f"'{name[:50]}' is not declared. {hint}", line)

    def number(self, raw: Node, piece: Piece, name: str | None = None) -> float:
        """Outside the model, with the values as they stand. If it is for a `name`, its sources are kept."""
        known = {node.value: self.workspace.get(node.value) for node in in_order([raw]) if node.kind == "name"}
        for key, x in ((key, x) for key, x in known.items() if isinstance(x, str) and key not in self.kinds):
            raise piece.error(f"'{key}' is computed by MATLAB ({x}), and nothing is run. Write its value there.")
        own = {key: x for key, x in known.items() if x is not None and key not in self.kinds}
        if name:
            used = [key for key in known if key in own or self.kinds.get(key) == PARAMETER]
            self.sources[name] = {x for key in used for x in (key, *self.sources.get(key, ()))} - {name}
        point = own | {key: self.values[key] for key in known if key in self.kinds}
        return float(value_of(self.resolved(raw, piece, own), point))

    def resolved(self, raw: Node, piece: Piece, own: Collection[str] | None = None) -> Node:
        """An expression of the model block; or, with some further names of its `own`, one that has no leads."""

        def visit(node: Node, parts: list[Node]) -> Node:
            if node.kind == "number":
                return self.algebra.number(node.value)
            if node.kind == "name":
                return self._name(node, piece, own)
            if node.kind in ("call", "expectation"):
                return self._call(node, parts, piece, own is None)
            return self.algebra.apply(node.kind, *parts)

        found: Node = fold([raw], visit)[raw]
        return found

    def _name(self, node: Node, piece: Piece, own: Collection[str] | None) -> Node:
        name = node.value
        if own is None and name in self.locals:
            return self.locals[name]
        if self.kinds.get(name) == PARAMETER or name in (own or ()):
            return self.algebra.leaf("parameter", name)
        if name in self.kinds:
            return self.algebra.leaf("variable", (name, 0))
        if name.lower() not in _CONSTANTS:
            raise self._undeclared(name, piece, node.line)
        return self.algebra.number(_CONSTANTS[name.lower()])

    def _call(self, node: Node, parts: list[Node], piece: Piece, in_model: bool) -> Node:
        algebra, name, word = self.algebra, node.value, node.value.lower().replace("ln", "log")
        if in_model and (node.kind, word, len(parts)) == ("expectation", "expectation", 2):
            if (lead := _lead(parts[0], piece, node)) > 0:
                raise piece.error("EXPECTATION takes 0 or a lag.", node.line)
            if lead:
                self.expectations[key := f"expectation {len(self.expectations) + 1}"] = algebra.shifted(parts[1], -lead)
                return algebra.leaf("variable", (key, lead))
            return parts[1]
        if node.kind == "expectation" or (name in self.kinds and len(parts) > 1):
            raise piece.error(f"syntax error after '{name}'. Is a * missing?", node.line)
        if name in self.kinds and not in_model:
            raise piece.error(f"'{name}' has a lead or a lag outside the model block. Is a * missing?", node.line)
        if name in self.kinds:
            return algebra.shifted(self._name(node, piece, None), _lead(parts[0], piece, node))
        if in_model and len(parts) == 1 and word in ("steady_state", "diff"):
            other = algebra.shifted(parts[0], None if word == "steady_state" else -1)
            return other if word == "steady_state" else algebra.apply("-", parts[0], other)
        if word in ("normcdf", "normpdf") and len(parts) == 3:
            found = algebra.apply(word, algebra.apply("/", algebra.apply("-", *parts[:2]), parts[2]))
            return found if word == "normcdf" else algebra.apply("/", found, parts[2])
        if ARGUMENTS.get(word) == len(parts):
            return algebra.apply(word, *parts)
        if word in ARGUMENTS:
            raise piece.error(f"{name} takes {ARGUMENTS[word]} argument{'s' * (ARGUMENTS[word] > 1)}.", node.line)
        if name in self.locals:
            raise piece.error(f"the model-local variable '{name}' can have no lead or lag.", node.line)
        if in_model and len(parts) == 1 and parts[0].kind == "number":
            raise self._undeclared(name, piece, node.line)
        raise piece.error(
            f"'{name[:50]}' is no function of Dynare's language, and MATLAB's are not run. Write out its formula.",
            node.line,
        )


def _lead(argument: Node, piece: Piece, call: Node) -> int:
    if argument.kind != "number" or not argument.value.is_integer():
        raise piece.error(f"a lead or a lag of '{call.value}' is a whole number. Is a * missing?", call.line)
    if abs(argument.value) > LONGEST_LEAD:
        raise piece.error(f"a lead or a lag is past the limit of {LONGEST_LEAD} periods.", call.line)
    return int(argument.value)
