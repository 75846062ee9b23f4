"""A file's statements, taken in order."""

import re
from pathlib import Path

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language import keywords
from jaxinfl.models.dynare.language.commands import options_of, read_command
from jaxinfl.models.dynare.language.equations import Equations
from jaxinfl.models.dynare.language.expressions import MOST_NODES, TooLarge, leaves
from jaxinfl.models.dynare.language.file import Formula, ModFile
from jaxinfl.models.dynare.language.macros import expanded
from jaxinfl.models.dynare.language.matlab import Matlab
from jaxinfl.models.dynare.language.shocks import read_estimated, read_shocks, size_name
from jaxinfl.models.dynare.language.statements import ASSIGNMENT, MATLAB, Script, Statement
from jaxinfl.models.dynare.language.symbols import GRAMMAR, PARAMETER, SHOCK, TREND, VARIABLE, Symbols
from jaxinfl.models.dynare.language.text import Line, Piece

_KINDS = {"var": VARIABLE, "varexo": SHOCK, "varexo_det": SHOCK, "parameters": PARAMETER}
_OF_MODEL = "linear use_dll block bytecode cutoff mfs no_static differentiate_forward_vars parallel_local_files"


def read_file(path: Path) -> ModFile:
    """Dynare would run the MATLAB files that are named for it."""
    lines, fault = expanded(path)
    if (steady := path.with_name(f"{path.stem}_steadystate.m")).exists():
        raise InputError(
            f"{path.name} takes its steady state from {steady.name}, and MATLAB's files are not run. Write that as a "
            "steady_state_model block, or give initval, and remove the file."
        )
    file = read_lines(path.stem, lines, fault)
    if (restrictions := path.with_name(f"{path.stem}_prior_restrictions.m")).exists():
        file.unfit.append(f"{restrictions.name} restricts the prior, and MATLAB's files are not run. Remove it.")
    return file


def read_lines(name: str, lines: list[Line], fault: InputError | None = None) -> ModFile:
    """A `fault` of the macros stands after the lines."""
    reader, script = _Reader(name), Script(lines)
    try:
        for statement in script.statements(reader.symbols.kinds.__contains__):
            reader.read(statement)
            if reader.file.command.word:
                break
        else:
            if fault:
                raise fault
        reader.finish(bool(script.next_place() or fault))
    except TooLarge:
        raise InputError(f"{name}.mod is past the limit of {MOST_NODES:,} operations.") from None
    except InputError as error:
        raise fault if fault and re.search("never (ends|closed)", str(error)) else error from None
    reader.file.plain = [line.rstrip() for text in script.plain for line in text.split("\n") if line.strip()]
    return reader.file


class _Reader:
    def __init__(self, name: str) -> None:
        self.file, self.symbols = ModFile(name), Symbols()
        self.equations, self.matlab = Equations(self.symbols), Matlab(self.symbols)
        self.foresight: Statement | None = None
        self.passed: list[str] = []

    def read(self, statement: Statement) -> None:
        word, head, body = statement
        if word == MATLAB:
            self.matlab.read(head)
        elif word in keywords.REFUSED:
            raise head.error(f"{word} is refused: there is no support for {keywords.REFUSED[word]}.")
        elif word in keywords.UNFIT | keywords.UNFIT_BLOCKS:
            self.file.unfit.append(f"{head.place}: {word} changes the posterior, and is not supported. Remove it.")
        elif word in keywords.PASSED | keywords.PASSED_BLOCKS | keywords.FORESIGHT:
            self.foresight = self.foresight or (statement if word in keywords.FORESIGHT else None)
            self.passed.append(f"{word} ({head.place})")
        elif word in keywords.SILENT:
            self.file.checked &= not (word == "steady" and "nocheck" in options_of(head)[0])
        elif self.matlab.opened:
            loop = self.matlab.opened[-1]
            raise head.error(
                f"this statement stands inside MATLAB's {loop.text[:40]!r} ({loop.place}), and nothing is run. Use "
                "@#if or @#for, or remove the loop."
            )
        elif word == ASSIGNMENT:
            self._assign(head, [PARAMETER])
        elif word in keywords.DECLARATIONS:
            self._declare(word, head)
        elif word in keywords.LAST:
            self.file.command = read_command(word, head, self.symbols)
        elif word == "shocks":
            read_shocks(statement, self.file, self.symbols)
        elif word.startswith("estimated_params"):
            read_estimated(statement, self.file, self.symbols)
        else:
            self._block(word, head, body)

    def _assign(self, piece: Piece, kinds: list[str]) -> None:
        name, raw = GRAMMAR.parse(piece, "assignment").children
        name = self.symbols.checked(name, kinds, piece)
        self.symbols.values[name] = self.symbols.number(raw, piece, name)

    def _declare(self, word: str, piece: Piece) -> None:
        settings, *declared = GRAMMAR.parse(piece, "declaration").children
        symbols, equations = self.symbols, self.equations
        given = {x.children[0].lower(): x.children[1] for x in (settings.children if settings else ())}
        known = {"var": "deflator log_deflator", "trend_var": "growth_factor", "log_trend_var": "log_growth_factor"}
        for key in (key for key, raw in given.items() if key not in known.get(word, "").split() or raw is None):
            raise piece.error(f"{word}({key}) is not supported.")
        if word.endswith("trend_var") and not given:
            raise piece.error(f"{word} needs its {known[word]}.")
        trend = next(((symbols.resolved(raw, piece), key.startswith("log")) for key, raw in given.items()), None)
        for name, symbol, tags in (item.children for item in declared):
            if word == "varobs":
                self.file.observed += [symbols.checked(name, [VARIABLE], piece)] * (name not in self.file.observed)
            elif word == "predetermined_variables":
                equations.predetermined.add(symbols.checked(name, [VARIABLE], piece))
            else:
                symbols.declare(name, _KINDS.get(word, TREND), piece)
                self.file.symbols |= {str(name): symbol[1:-1]} if symbol else {}
                self.file.words |= {str(name): tags["long_name"]} if tags and tags.get("long_name") else {}
                (equations.deflators if word == "var" else equations.growth).update({str(name): trend} if trend else {})

    def _block(self, word: str, head: Piece, body: list[Piece]) -> None:
        allowed = f"{_OF_MODEL} balanced_growth_test_tol" if word == "model" else "all_values_required"
        for option in options_of(head)[0].keys() - allowed.split():
            raise head.error(f"{word}({option}) is not supported.")
        if word == "model":
            self.equations.place = self.equations.place or head.place
        for piece in body:
            if word == "model":
                self.equations.read(piece)
            elif word in ("initval", "endval"):
                self._assign(piece, [VARIABLE, SHOCK])
            elif word == "steady_state_model":
                self._steady(piece)
            else:
                raw = GRAMMAR.parse(piece, "expression")
                if raw.kind != "call" or len(raw.parts) != 1:
                    raise piece.error("a row of observation_trends is NAME (slope).")
                if (slope := self.symbols.resolved(raw.parts[0], piece, ())).moves:
                    raise piece.error("a trend's slope is made of parameters alone.")
                self.file.trends[self.symbols.checked(raw.value, [VARIABLE], piece)] = slope

    def _steady(self, piece: Piece) -> None:
        if piece.text.startswith("["):
            raise piece.error("several values come from a function of MATLAB's, and nothing is run. Write them out.")
        (name, raw), earlier = GRAMMAR.parse(piece, "assignment").children, self.file.steady_model or []
        if self.symbols.kinds.get(name, VARIABLE) not in (VARIABLE, PARAMETER):
            self.symbols.checked(name, [VARIABLE, PARAMETER], piece)
        node = self.symbols.resolved(raw, piece, {item.name for item in earlier} - self.symbols.kinds.keys())
        self.file.steady_model = [*earlier, Formula(node, piece.place, str(name))]

    def finish(self, following: bool) -> None:
        file, symbols, command = self.file, self.symbols, self.file.command
        if self.foresight and not command.word:
            raise self.foresight.head.error(
                f"{self.foresight.word} is refused: there is no support for perfect foresight. For the first-order "
                "solution, give the shocks' sizes and stoch_simul."
            )
        file.variables, file.shocks, file.parameters = map(symbols.named, (VARIABLE, SHOCK, PARAMETER))
        self.equations.complete(file)
        for name in file.shocks:
            size_name(file, symbols, name)
        file.values |= symbols.values | {item.name: 0.0 for item in file.auxiliaries}
        file.sources = {name: own for name, own in symbols.sources.items() if name in file.settable}
        for item in file.steady_model or ():
            for name in (name for name, _ in leaves([item.node], "variable") if name in self.equations.growth):
                raise InputError(f"{item.place}: the trend '{name}' has no steady state.")
        file.checked &= not command.of_estimation("diffuse_filter")
        file.unfit += command.unfit
        passed = list(dict.fromkeys(self.matlab.passed))
        more = f", and {len(passed) - 1} more line{'s' * (len(passed) > 2)}" * (len(passed) > 1)
        file.notes += [f"MATLAB that leaves the model as it is was passed over: {x}{more}." for x in passed[:1]]
        file.notes += [f"These commands were passed over: {', '.join(self.passed[:8])}."] * bool(self.passed)
        file.notes += command.notes
        if following:
            file.notes.append(
                f"The model is taken as it stands at {command.word} ({command.place}). What follows is passed over."
            )
