"""The macro processor: from a file's lines to those that its directives give."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language.macro_values import MacroError, Macros, shown, truth
from jaxinfl.models.dynare.language.text import MOST_LETTERS, Grammar, Line, Piece, read_lines

MOST_BLOCKS = 40  # within one another, includes counted
_GRAMMAR = Grammar("macros.lark", ("expression", "definition", "loop"))
_DIRECTIVE, _INSERT = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)"), re.compile(r"@\{([^{}]*)\}")
_OPENING = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}


@dataclass
class _Directive:
    word: str
    line: Line  # of what follows the word
    body: list["_Directive | Line"] = field(default_factory=list)
    others: list["_Directive"] = field(default_factory=list)  # the further branches of a condition


def expanded(path: Path) -> tuple[list[Line], InputError | None]:
    """The lines, as far as the first fault. That matters only if the model reaches so far."""
    processor = _Processor(path.parent.resolve())
    try:
        processor.run(_nested(read_lines(path, path.name)), 0)
    except InputError as error:
        return processor.lines, error
    return processor.lines, None


def _nested(lines: list[Line]) -> list[_Directive | Line]:
    opened, rest = [_Directive("", Line("", ""))], iter(lines)
    for line in rest:
        top = opened[-1]
        body = (top.others[-1] if top.others else top).body
        if not (found := _DIRECTIVE.match(line.text)):
            body.append(line)
            continue
        word, parts = found[1].lower(), [found[2].rstrip()]
        while parts[-1].endswith("\\\\"):
            parts[-1:] = parts[-1][:-2], next(rest, Line("", "")).text.rstrip()
        directive = _Directive(word, Line(" ".join(parts), line.place))
        if word in ("else", "elseif", "endif", "endfor"):
            if _OPENING.get(top.word) != ("endfor" if word == "endfor" else "endif"):
                raise InputError(f"{line.place}: this @#{word} has no @#{'for' if word == 'endfor' else 'if'}.")
            if word.startswith("end"):
                opened.pop()
            else:
                top.others.append(directive)
        else:
            body.append(directive)
            opened += [directive] * (word in _OPENING)
        if len(opened) > MOST_BLOCKS:
            raise InputError(f"{line.place}: macro blocks are nested past the limit of {MOST_BLOCKS} levels.")
    if len(opened) > 1:
        raise InputError(f"{opened[-1].line.place}: this @#{opened[-1].word} has no @#{_OPENING[opened[-1].word]}.")
    return opened[0].body


@contextmanager
def _at(line: Line) -> Iterator[None]:
    try:
        yield
    except MacroError as error:
        raise InputError(f"{line.place}: {error}.") from error


class _Processor:
    def __init__(self, folder: Path) -> None:
        self.folder, self.paths, self.macros = folder, [folder], Macros()
        self.lines: list[Line] = []
        self._trees: dict[tuple[str, str], Any] = {}
        self._letters = 0

    def run(self, body: list[_Directive | Line], depth: int) -> None:
        for item in body:
            with _at(line := item if isinstance(item, Line) else item.line):
                self.macros.spend(1)
                if depth > MOST_BLOCKS:
                    raise MacroError(f"includes and blocks are nested past the limit of {MOST_BLOCKS} levels")
                if isinstance(item, Line):
                    self._write(line)
                else:
                    self._obey(item, depth + 1)

    def _write(self, line: Line) -> None:
        """What follows a comment's mark stays as it is."""
        end = re.match(r"""(?:[^'"%/@]+|@\{[^{}]*\}|@|'[^']*'|"[^"]*"|['"]|/(?!/))*+""", line.text)
        code, comment = line.text[: end.end() if end else 0], line.text[end.end() if end else 0 :]
        code = _INSERT.sub(lambda found: shown(self._value(line._replace(text=found[1]))), code)
        self._count(len(code) + len(comment))
        self.lines.append(line._replace(text=code + comment))

    def _count(self, letters: int) -> None:
        self._letters += letters
        if self._letters > MOST_LETTERS:
            raise MacroError(f"with its macros expanded, the file is past the limit of {MOST_LETTERS // 10**6} MB")

    def _parsed(self, line: Line, start: str) -> Any:
        if (line.text, start) not in self._trees:
            self.macros.spend(len(line.text))
            self._trees[line.text, start] = _GRAMMAR.parse(Piece(line.text, (line.place,)), start)
        return self._trees[line.text, start]

    def _value(self, line: Line) -> Any:
        return self.macros.value(self._parsed(line, "expression"))

    def _obey(self, directive: _Directive, depth: int) -> None:
        word, line = directive.word, directive.line
        if word == "define":
            name, names, tree = self._parsed(line, "definition").children
            if names is None or tree is None:
                self.macros.variables[str(name)] = 1.0 if tree is None else self.macros.value(tree)
            else:
                self.macros.functions[str(name)] = [str(x.children[0]) for x in names.children], tree
        elif word == "for":
            for _ in self.macros.turns(*self._parsed(line, "loop").children):
                self.run(directive.body, depth)
        elif word in _OPENING:
            self.run(next((x.body for x in (directive, *directive.others) if self._holds(x)), []), depth)
        elif word == "include":
            self.run(self._included(shown(self._value(line))), depth)
        elif word == "includepath":
            self.paths.append(self._inside(self.folder, shown(self._value(line))))
        elif word == "error":
            raise MacroError(f"the file stops itself with @#error: {shown(self._value(line))[:200]}")
        elif word not in ("echo", "echomacrovars", "line"):
            raise MacroError(f"@#{word} is no macro directive")

    def _holds(self, branch: _Directive) -> bool:
        with _at(branch.line):
            self.macros.spend(1)
            if branch.word.endswith("def"):
                name = self._parsed(branch.line, "definition").children[0]
                return self.macros.is_defined(name) == (branch.word == "ifdef")
            return branch.word == "else" or truth(self._value(branch.line))

    def _inside(self, folder: Path, name: str) -> Path:
        self.macros.spend(100)
        try:
            path = (folder / name.replace("\\", "/")).resolve()
            path.exists()  # which fails on a name that is too long
        except (OSError, ValueError, RuntimeError) as error:
            raise MacroError(f"{name[:60]!r} cannot be a file's name") from error
        if not path.is_relative_to(self.folder):
            raise MacroError(f"{name[:60]!r} lies outside the model's folder, which an include may not. Copy it there")
        return path

    def _included(self, name: str) -> list[_Directive | Line]:
        for path in (path for folder in self.paths if (path := self._inside(folder, name)).is_file()):
            self.macros.spend(path.stat().st_size // 20)
            return _nested(read_lines(path, path.relative_to(self.folder).as_posix()))
        raise MacroError(f"there is no file {name[:60]!r} to include")
