"""Numbers and missing values as they appear in cells."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from jaxinfl.errors import InputError

_MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "#na", "#nv", "<na>", "nan", "null", "none")
) | frozenset((".", "..", "...", "\u2026", ":", "-", "--"))
_WITHHELD = re.compile(  # further marks of a missing value, in an office's own table
    r"(?:\.{1,5}|:|-{2,})(?: ?[a-z@]{1,3})?|[x/*f#_?c]|\*+|n\.? ?[ad]\.?|n/[de]|nat|nc|\((?:na|d|s|x|\.|nd)\)|\[[a-z]\]"
    r"|#[a-z/0]+[!?]|\u00b7|\u2022"
)
_FLAGGED = re.compile(
    r"(?:[pre] ?|\([a-z]\) ?)?(.*?\d%?)"
    r"(?: (?!bn)[a-finprsuvxz]{1,3}| ?[pre]| ?[(\[][a-z]{1,3}[)\]]| ?\(\d\)| \d\)| ?[*\u2020]+)*"
)
_WIDE = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}  # digits and signs of full width
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?", re.ASCII)


def _plain(cell: str) -> str:
    text = cell.strip().lower()
    return text if text.isascii() else re.sub("[\u2010-\u2015\u2212]", "-", text)


def _digits(cell: str) -> str | None:
    text = _plain(cell).removeprefix("'").removesuffix("%").rstrip()
    return text if _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=4096)  # a survey archive holds the same few probabilities 100,000 times
def _read_text(cell: str) -> float | None:
    if _plain(cell) in _MISSING:
        return math.nan
    digits = _digits(cell)
    return None if digits is None else read_number(float(digits.replace(",", ".")))


def read_number(cell: object) -> float | None:
    """A cell's finite value, NaN if it is marked missing, and None if it is anything else.

    A point or a comma is the decimal mark; digits are never grouped.
    """
    if isinstance(cell, str):
        return _read_text(cell)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and not math.isinf(cell):
        return float(cell)
    return None


def read_shares(where: str, cells: Iterable[object], remedy: str) -> list[float]:
    """A histogram's probabilities in percent. An empty cell is 0, so a reply without a histogram is all 0."""
    shares = []
    for cell in cells:
        share = read_number(cell)
        if share is None or share < 0:
            raise InputError(f"{where}: '{cell}' is not a probability. {remedy}")
        shares.append(0.0 if math.isnan(share) else share)
    if (total := sum(shares)) and abs(total - 100) > 10:
        raise InputError(f"{where}: the probabilities sum to {total:g}. {remedy}")
    return shares


class Figure(NamedTuple):
    """`mark` is the decimal mark that a cell proves. With a ? before it, the cell is `grouped` under the other."""

    value: float
    mark: str = ""
    grouped: float = math.nan


def figure_of(cell: object) -> Figure | None:
    """Without its flags. None unless it is a number, or marked missing."""
    if isinstance(cell, str):
        return _figure(cell) if len(cell) < 60 else None
    return None if (value := read_number(cell)) is None else Figure(value)


def is_figure(cell: object) -> bool:
    return (figure := figure_of(cell)) is not None and not math.isnan(figure.value)


def is_dash(cell: object) -> bool:
    return isinstance(cell, str) and _plain(cell) == "-"


@lru_cache(maxsize=2**14)
def _figure(cell: str) -> Figure | None:
    if (digits := _digits(cell)) is None:
        text = re.sub("[\u25b2\u25b3] ?", "-", " ".join(_plain(cell).split())).replace("\u2019", "'")
        if text in _MISSING or _WITHHELD.fullmatch(text):
            return Figure(math.nan)
        match = _FLAGGED.fullmatch(re.sub("[\u00b9\u00b2\u00b3\u2070-\u2079\u207d\u207e\u1d49\u1d56\u02b3]", "", text))
        digits = re.sub(r"^([+-]) ", r"\1", match[1].translate(_WIDE)).removesuffix("%") if match else ""
    grouping = _GROUPED.fullmatch(digits)
    if _NUMBER.fullmatch(digits):
        value, mark = float(digits.replace(",", ".")), "." if "." in digits else "," * ("," in digits)
        if grouping:
            return Figure(value, f"?{mark}", float(digits.replace(mark, "")))
        return None if math.isinf(value) else Figure(value, mark)
    if not grouping:
        return None
    mark = grouping[2] or {".": ",", ",": "."}.get(grouping[1], "")
    return Figure(float(digits.replace(grouping[1], "").replace(",", ".")), mark)
