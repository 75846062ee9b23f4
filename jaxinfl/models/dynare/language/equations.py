"""The model block, and its equations once they are stationary and dated as Dynare dates them."""

from functools import reduce

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language.expressions import Leaf, Node, leaves
from jaxinfl.models.dynare.language.file import Formula, ModFile
from jaxinfl.models.dynare.language.symbols import GRAMMAR, LONGEST_LEAD, Symbols
from jaxinfl.models.dynare.language.text import Piece

MOST_VARIABLES = 1000  # with one for each further period of a lead or a lag


class Equations:
    def __init__(self, symbols: Symbols) -> None:
        self._symbols, self._algebra = symbols, symbols.algebra
        self._read: list[tuple[Formula, dict[str, str]]] = []
        self.predetermined: set[str] = set()
        self.deflators: dict[str, tuple[Node, bool]] = {}  # by variable; and whether it is in logs
        self.growth: dict[str, tuple[Node, bool]] = {}  # by trend, likewise
        self.place = ""

    def read(self, piece: Piece) -> None:
        *given, found = GRAMMAR.parse(piece, "equation").children
        tags, (left, right) = {key: text for own in given for key, text in own.items()}, found.children
        if tags.keys() & {"bind", "relax"}:
            raise piece.error("OccBin's occasionally binding constraints are not supported.")
        if found.data == "local":
            if left in self._symbols.kinds or left in self._symbols.locals:
                raise piece.error(f"'{left}' is declared already, so it cannot be model-local. Rename one.")
            self._symbols.locals[str(left)] = self._symbols.resolved(right, piece)
            return
        node = self._symbols.resolved(Node("-", [left, right]) if right else left, piece)
        self._read.append((Formula(node, piece.place, tags.get("name", tags.get("tag", ""))), tags))

    def complete(self, file: ModFile) -> None:
        """Give the file its equations, and refuse a model that they cannot determine."""
        if not self._read:
            raise InputError(f"{file.name}.mod has no model block{' before its ' * bool(file.command.word)}"
                f"{file.command.word}. Write the equations between 'model;' and 'end;'.")  # fmt: skip
        further = [Formula(node, self.place, name) for name, node in self._symbols.expectations.items()]
        nodes = self._stationary([item.node for item in (*(item for item, _ in self._read), *further)])
        file.auxiliaries = [x._replace(node=node) for x, node in zip(further, nodes[len(self._read) :], strict=True)]
        defined = [
            x._replace(node=self._algebra.apply("-", self._variable(x.name, 0), x.node)) for x in file.auxiliaries
        ]
        tagged = [(item._replace(node=node), tags) for (item, tags), node in zip(self._read, nodes, strict=False)]
        file.equations, file.statics = (
            [item for item, tags in tagged if other not in tags] + defined for other in ("static", "dynamic")
        )
        for count in {len(file.equations) - len(defined), len(file.statics) - len(defined)} - {len(file.variables)}:
            raise InputError(
                f"{self.place}: the model has {count} equation{'s' * (count != 1)} for {len(file.variables)} "
                f"variable{'s' * (len(file.variables) != 1)}. Give as many of each.{self._absent(file)}"
            )
        if absent := self._absent(file):
            raise InputError(f"{self.place}: the equations cannot determine every variable.{absent}")
        leads: dict[tuple[str, bool], int] = {}
        for name, lead in leaves(nodes, "variable"):
            key = name, (lead or 0) > 0
            leads[key] = max(leads.get(key, 1), abs(lead or 0))
        if max(leads.values()) > LONGEST_LEAD or len(file.unknowns) + sum(leads.values()) - len(leads) > MOST_VARIABLES:
            raise InputError(
                f"{self.place}: the model is past the limit of {MOST_VARIABLES:,} variables, with one for each further "
                f"period of a lead or a lag, or of {LONGEST_LEAD} such periods."
            )

    def _absent(self, file: ModFile) -> str:
        used = {name for name, lead in leaves((x.node for x in file.equations), "variable") if lead is not None}
        absent = [name for name in file.variables if name not in used]
        return f" No equation has {', '.join(absent[:10])}." * bool(absent)

    def _variable(self, name: str, lead: int | None) -> Node:
        return self._algebra.leaf("variable", (name, lead))

    def _stationary(self, nodes: list[Node]) -> list[Node]:
        """A variable with a deflator is its stationary part times that. A trend is then 1 today, or in logs 0."""
        algebra = self._algebra

        def dated(leaf: Leaf) -> Node:
            name, lead = leaf
            return self._variable(name, lead if lead is None else lead - (name in self.predetermined))

        def deflated(name: str, leaf: Leaf) -> Node:
            (deflator, in_logs), own = self.deflators[name], self._variable(*leaf)
            if leaf[0] != name or leaf[1] is None:
                return own
            return algebra.apply("+" if in_logs else "*", own, algebra.shifted(deflator, leaf[1]))

        def grown(leaf: Leaf) -> Node:
            if leaf[0] not in self.growth:
                return self._variable(*leaf)
            (factor, in_logs), lead = self.growth[leaf[0]], leaf[1] or 0
            sign = ("+-" if in_logs else "*/")[lead < 0]
            factors = (algebra.shifted(factor, i) for i in (range(1, lead + 1) if lead > 0 else range(0, lead, -1)))
            return reduce(lambda a, b: algebra.apply(sign, a, b), factors, algebra.number(not in_logs))

        nodes = algebra.substituted(nodes, dated) if self.predetermined else nodes
        for name in reversed(self.deflators):  # a later one may be deflated by an earlier
            nodes = algebra.substituted(nodes, lambda leaf, name=name: deflated(name, leaf))  # type: ignore[misc]
        nodes = algebra.substituted(nodes, grown) if self.growth else nodes
        for name in (name for name, _ in leaves(nodes, "variable") if name in self.growth):
            raise InputError(f"{self.place}: a growth factor has the trend '{name}'. It must be stationary.")
        return nodes
