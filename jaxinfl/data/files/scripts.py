"""A plain MATLAB script of data: vectors and matrices of numbers, and columns taken from those. Nothing is run."""

import re
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.data.files.dates import read_date
from jaxinfl.data.files.frames import frame_grid
from jaxinfl.data.files.grid import MAX_CELLS, Grid, too_large
from jaxinfl.data.files.text import decode
from jaxinfl.errors import InputError

_GAP = re.compile(r"[\s;,]*+")
_STATEMENT = re.compile(
    r"(?P<name>[A-Za-z]\w*+)[ \t]*+=[ \t]*+(?:\[(?P<numbers>[^\[\]]*+)\][ \t]*+(?P<turned>\.?')?"
    r"|(?P<of>[A-Za-z]\w*+)(?:\( *: *, *(?P<column>[0-9]{1,6}) *\))?"
    r"|'(?P<text>[^'\n]*+)'|\{[^{}]*+\}|[-+.0-9eE]++)[ \t]*+(?:[;,\n]|\Z)"
    r"|(?:clear|clc|close)\b[^\n;]*+"
)


def script_grids(name: str, content: bytes) -> list[Grid]:
    """The vectors of one length make a table, which Dynare's INIT__ dates. A matrix's columns are NAME_1 and so on."""
    text = re.sub(r"[%#].*", "", re.sub(r"\r\n?", "\n", decode(content)))
    text, arrays, first, at = re.sub(r"\.\.\..*\n", "\v", text), dict[str, np.ndarray](), None, 0
    while (at := _GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        found = _STATEMENT.match(text, at)
        try:
            if not found or (found["of"] and found["of"] not in arrays and found["of"].lower() != "nan"):
                raise ValueError
            if found["numbers"] is not None:
                arrays[found["name"]] = _matrix(name, found["numbers"]).transpose(
                    *((1, 0) if found["turned"] else (0, 1))
                )
            elif found["of"] in arrays:
                column = int(found["column"] or 0)
                arrays[found["name"]] = arrays[found["of"]][:, [column - 1]] if column else arrays[found["of"]]
            else:
                arrays.pop(found["name"], None)
            first = read_date(found["text"]) if found["name"] == "INIT__" and found["text"] else first
        except (ValueError, IndexError) as error:
            line = text.count("\n", 0, at) + text.count("\v", 0, at) + 1
            raise (
                error
                if isinstance(error, InputError)
                else InputError(
                    f"{name}, line {line}: {text[at : at + 40].splitlines()[0]!r} is not a plain list of numbers, and "
                    "nothing is run. Save the data from MATLAB as .mat or CSV."
                )
            ) from None
        at = found.end()
    if sum(x.size for x in arrays.values()) > MAX_CELLS:
        raise too_large(name)
    tables: dict[int, dict[str, Any]] = {}
    for key, array in ((key, np.squeeze(x)) for key, x in arrays.items() if x.size > 1):
        own = {key: array} if array.ndim == 1 else {f"{key}_{j}": x for j, x in enumerate(array.T, 1)}
        tables.setdefault(len(array), {}).update(own)
    if not tables:
        raise InputError(f"{name} has no vector of numbers. Write each series as NAME = [1.5; 1.7; ...];")
    indexes = {size: first and pd.period_range(first, periods=size, name="date") for size in tables}
    return [frame_grid(name, pd.DataFrame(table, indexes[size])) for size, table in tables.items()]


def _matrix(name: str, text: str) -> np.ndarray:
    rows = [cells for row in re.split(r"[;\n]", text) if (cells := row.replace(",", " ").split())]
    if sum(map(len, rows)) > MAX_CELLS:
        raise too_large(name)
    if "_" in text:  # which Python alone reads in a number
        raise ValueError
    return np.array([[float("nan" if x == "NA" else x) for x in row] for row in rows] or [[]], ndmin=2)
