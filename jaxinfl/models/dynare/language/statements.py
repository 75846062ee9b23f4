"""From lines to statements. As in Dynare, one that begins with no word of the language is MATLAB's."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import NamedTuple

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language.keywords import BLOCKS, COMMANDS
from jaxinfl.models.dynare.language.text import Line, Piece

MATLAB, ASSIGNMENT = "matlab", "="
_GAP = re.compile(r"(?:[\s;]+|(?://|%).*|/\*(?s:.*?)\*/)*+")
_WORD = re.compile(r"([A-Za-z_]\w*)[ \t]*(=(?!=)|\.(?!\.))?", re.ASCII)
_OF_DYNARE = re.compile(r"""(?P<comment>(?://|%).*|/\*(?s:.*?)(?:\*/|\Z))|'[^']*'|"[^"]*"|\$[^$]*\$|(?P<end>;)""")
_OF_MATLAB = re.compile(
    r"""(?P<comment>(?://|%).*|\.\.\..*\n|/\*(?s:.*?)(?:\*/|\Z))|(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*"|"""
    r"(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<end>[;,\n])"
)


class Statement(NamedTuple):
    word: str  # the command in lower case, `ASSIGNMENT` or `MATLAB`
    head: Piece  # what follows a command's word, up to the semicolon
    body: list[Piece]  # of a block


class Script:
    """`plain` has what was read so far, without its comments."""

    def __init__(self, lines: list[Line]) -> None:
        self._text, self._places = "\n".join(line.text for line in lines) + "\n", [line.place for line in lines]
        self._starts = list(accumulate((len(line.text) + 1 for line in lines[:-1]), initial=0))
        self._at = 0
        self.plain: list[str] = []

    def next_place(self) -> str | None:
        """Of the next statement, if there is one."""
        gap = _GAP.match(self._text, self._at)
        self._at = gap.end() if gap else self._at
        return self._places[bisect_right(self._starts, self._at) - 1] if self._at < len(self._text) else None

    def statements(self, is_declared: Callable[[str], bool]) -> Iterator[Statement]:
        while place := self.next_place():
            if self._text.startswith("/*", self._at):
                raise InputError(f"{place}: this comment is never closed. End it with */.")
            name, mark = found.groups() if (found := _WORD.match(self._text, self._at)) else ("", None)
            word = name.lower()
            if (mark == "=" and is_declared(name)) or (word == "sigma_e" and name != "Sigma_e" and is_declared(name)):
                yield Statement(ASSIGNMENT, self._piece(), [])
            elif word == "verbatim" and not mark:
                yield from self._verbatim(self._piece())
            elif (word in COMMANDS and word != "sigma_e" and not mark) or (name, mark) == ("Sigma_e", "="):
                head = self._piece()
                yield Statement(word, head.after(word), self._body(head, word) if word in BLOCKS else [])
            else:
                yield from self._matlab()

    def _cut(self, end: int, text: str) -> Piece:
        first, self._at = bisect_right(self._starts, self._at) - 1, end
        return Piece(text, tuple(self._places[first : first + text.count("\n") + 1]))

    def _piece(self) -> Piece:
        """Up to the next semicolon."""
        parts, at = [], self._at
        for token in _OF_DYNARE.finditer(self._text, at):
            if token.lastgroup:
                parts += [self._text[at : token.start()], " " + "\n" * token[0].count("\n")]
                at = token.end()
            if token.lastgroup == "end":
                piece = self._cut(at, "".join(parts).rstrip())
                self.plain.append(f"{piece.text};")
                return piece
        raise InputError(f"{self.next_place()}: this statement never ends. End it with a semicolon.")

    def _body(self, head: Piece, word: str) -> list[Piece]:
        body: list[Piece] = []
        while self.next_place():
            if (piece := self._piece()).text.lower() == "end":
                return body
            if re.search(r"\send$", piece.text, re.IGNORECASE):
                raise piece.error("the statement before 'end' lacks its semicolon.", piece.text.count("\n"))
            body.append(piece)
        raise head.error(f"the block {word} is never closed. End it with 'end;'.")

    def _verbatim(self, head: Piece) -> Iterator[Statement]:
        while self.next_place():
            if re.compile(r"end\s*;").match(self._text, self._at):
                self._piece()
                return
            yield from self._matlab()
        raise head.error("the block verbatim is never closed. End it with 'end;'.")

    def _matlab(self) -> Iterator[Statement]:
        """The statements up to the end of the line, or of the brackets that it opens."""
        parts, at, depth, found = list[str](), self._at, 0, []
        for token in _OF_MATLAB.finditer(self._text, at):
            depth += {"open": 1, "close": -1}.get(token.lastgroup or "", 0)
            if token.lastgroup == "comment" or (token.lastgroup == "end" and depth <= 0):
                parts, at = [*parts, self._text[at : token.start()], " "], token.end()
            if token.lastgroup == "end" and depth <= 0:
                found.append(self._cut(at, " ".join("".join(parts).split())))
                parts = []
                if token[0] == "\n":
                    self.plain.append("".join(f"{piece.text}; " for piece in found if piece.text).rstrip())
                    yield from (Statement(MATLAB, piece, []) for piece in found if piece.text)
                    return
        raise InputError(f"{self.next_place()}: this is no statement of Dynare's, and it leaves a bracket open.")
