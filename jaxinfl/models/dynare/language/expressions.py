"""Expressions as graphs. Nothing here recurses, so a sum may have any length."""

from collections.abc import Callable, Iterable
from typing import Any

MOST_NODES = 200_000
Leaf = tuple[str, int | None]  # a variable's or a shock's name, and its lead; None stands for its steady state


class Node:
    """A `kind` is an operator or a function of the `parts`, or else a "number", a "parameter" or a "variable"."""

    __slots__ = ("kind", "line", "moves", "parts", "value")

    def __init__(self, kind: str, parts: Iterable["Node"] = (), value: Any = None, line: int = 1) -> None:
        self.kind, self.parts, self.value, self.line = kind, tuple(parts), value, line
        self.moves: bool = kind == "variable" or any(part.moves for part in self.parts)


def in_order(roots: Iterable[Node], only: Callable[[Node], bool] = lambda _: True) -> list[Node]:
    """Each node once, after its parts."""
    order, seen = [], set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            order.append(node)
        elif node not in seen and only(node):
            seen.add(node)
            pending += [(node, True), *((part, False) for part in reversed(node.parts))]
    return order


def fold(roots: Iterable[Node], visit: Callable[[Node, list], Any]) -> dict[Node, Any]:
    """What `visit` makes of each node, given what it made of the parts."""
    made: dict[Node, Any] = {}
    for node in in_order(roots):
        made[node] = visit(node, [made[part] for part in node.parts])
    return made


def leaves(roots: Iterable[Node], kind: str) -> list:
    return list(dict.fromkeys(node.value for node in in_order(roots) if node.kind == kind))


def is_linear(roots: list[Node]) -> bool:
    def degree(node: Node, parts: list[int]) -> int:
        if node.kind in ("+", "-", "negative") or (node.kind == "/" and not parts[1]):
            return max(parts)
        return min(sum(parts), 2) if node.kind == "*" else 1 if node.kind == "variable" else 2 * node.moves

    return max(fold(roots, degree).values(), default=0) < 2


class TooLarge(Exception):
    pass


class Algebra:
    """It makes one node of equal expressions, so that each is computed once."""

    def __init__(self) -> None:
        self._made: dict[tuple, Node] = {}
        self._work = 0

    def leaf(self, kind: str, value: Any) -> Node:
        return self._node(kind, (), value)

    def number(self, value: float) -> Node:
        return self.leaf("number", float(value))

    def apply(self, kind: str, *parts: Node) -> Node:
        """As in Dynare, a term that is multiplied by a written zero is not there."""
        zero = self.number(0)
        if (kind == "*" and zero in parts) or (kind in ("/", "negative") and parts[0] is zero):
            return zero
        if kind == "negative" and parts[0].kind == "number":
            return self.number(-parts[0].value)
        return parts[0] if kind in "+-" and parts[1] is zero else self._node(kind, parts, None)

    def substituted(self, roots: list[Node], change: Callable[[Leaf], Node]) -> list[Node]:
        """With each variable changed."""
        made: dict[Node, Node] = {}
        for node in in_order(roots, lambda node: node.moves):
            parts = (made.get(part, part) for part in node.parts)
            made[node] = change(node.value) if node.kind == "variable" else self.apply(node.kind, *parts)
        return [made.get(root, root) for root in roots]

    def shifted(self, node: Node, lead: int | None) -> Node:
        """So many periods later, or in the steady state."""

        def moved(leaf: Leaf) -> Node:
            return self.leaf("variable", (leaf[0], None if lead is None or leaf[1] is None else leaf[1] + lead))

        return self.substituted([node], moved)[0]

    def _node(self, kind: str, parts: tuple[Node, ...], value: Any) -> Node:
        self._work += 1
        if len(self._made) > MOST_NODES or self._work > 20 * MOST_NODES:
            raise TooLarge
        if (key := (kind, parts, value)) not in self._made:
            self._made[key] = Node(*key)
        return self._made[key]
