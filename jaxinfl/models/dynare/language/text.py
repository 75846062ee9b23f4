"""Lines that remember where they were written, and the grammars that read them."""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Transformer, UnexpectedInput, UnexpectedToken

from jaxinfl.errors import InputError

MOST_LETTERS, MOST_NESTING = 2_000_000, 100  # of a file, and of it expanded; and of brackets


class Line(NamedTuple):
    text: str
    place: str  # such as "model.mod, line 12"


class Piece(NamedTuple):
    """A statement, or a part of one, with the place of each of its lines."""

    text: str
    places: tuple[str, ...]

    @property
    def place(self) -> str:
        return self.places[0]

    def error(self, text: str, line: int = 1) -> InputError:
        return InputError(f"{self.places[min(max(line, 1), len(self.places)) - 1]}: {text}")

    def after(self, word: str) -> "Piece":
        return self._replace(text=self.text[len(word) :])


def read_lines(path: Path, name: str) -> list[Line]:
    """UTF-8, or else Latin-1, with any ends of lines."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name the model's file.")
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_LETTERS + 1)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Give a file that you can read.") from error
    if len(raw) > MOST_LETTERS:
        raise InputError(f"{name} is past the limit of {MOST_LETTERS // 10**6} MB. Is it the right file?")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return numbered(re.split(r"\r\n|\r|\n", text.replace("\xa0", " ").rstrip("\x1a")), name)


def numbered(texts: list[str], name: str) -> list[Line]:
    return [Line(text, f"{name}, line {number}") for number, text in enumerate(texts, 1)]


@cache
def _parser(grammar: str, starts: tuple[str, ...], builder: type[Transformer] | None) -> Lark:
    text = Path(__file__).with_name(grammar).read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=list(starts), transformer=builder and builder())


class Grammar(NamedTuple):
    file: str
    starts: tuple[str, ...]
    builder: type[Transformer] | None = None

    def parse(self, piece: Piece, start: str) -> Any:
        depth = 0
        for bracket in re.finditer(r"[(\[)\]]", piece.text):
            if (depth := depth + (1 if bracket[0] in "([" else -1)) > MOST_NESTING:
                raise piece.error(f"brackets are nested past the limit of {MOST_NESTING} levels.")
        try:
            return _parser(*self).parse(piece.text, start=start)
        except UnexpectedInput as error:
            if isinstance(error, UnexpectedToken) and error.token.type == "$END":
                said = "syntax error: the statement ends too soon. Is a bracket left open?"
                raise piece.error(said, piece.text.rstrip().count("\n") + 1) from None
            found = piece.text[error.pos_in_stream or 0 :].split("\n")[0].strip()[:30]
            opens = error.line > 1 and not piece.text.split("\n")[error.line - 1][: error.column - 1].strip()
            hint = " Does the line before lack its semicolon?" * opens
            raise piece.error(f"syntax error at {found!r}.{hint}", error.line) from None
