"""The shocks' sizes and correlations, and the blocks that say which parameters are estimated."""

import math
import re
from dataclasses import replace
from typing import Any

from jaxinfl.models.dynare.language.commands import options_of
from jaxinfl.models.dynare.language.estimated import SHAPES, estimated_row
from jaxinfl.models.dynare.language.expressions import Node
from jaxinfl.models.dynare.language.file import ModFile
from jaxinfl.models.dynare.language.statements import Statement
from jaxinfl.models.dynare.language.symbols import GRAMMAR, PARAMETER, SHOCK, VARIABLE, Symbols
from jaxinfl.models.dynare.language.text import Piece


def size_name(file: ModFile, symbols: Symbols, *names: str) -> str:
    """Of one shock's size, or of two shocks' correlation. It gains a _ if the file has a parameter of that name."""
    known: dict = file.sizes if len(names) == 1 else file.correlations
    if (key := names[0] if len(names) == 1 else frozenset(names)) not in known:
        name = "_".join(["stderr" if len(names) == 1 else "corr", *names])
        while name in symbols.kinds or name in file.values:
            name += "_"
        known[key], file.values[name] = name, 0.0
    return str(known[key])


def _sources(names: list[Any], symbols: Symbols, piece: Piece) -> list[str]:
    """One or two shocks, or observed variables that have errors."""
    found = [symbols.checked(name, [SHOCK, VARIABLE], piece) for name in names if name]
    if len(found) > 1 and (found[0] == found[1] or symbols.kinds[found[0]] != symbols.kinds[found[1]]):
        raise piece.error("a correlation is of two shocks, or of two observed variables' errors.")
    return found


def read_shocks(statement: Statement, file: ModFile, symbols: Symbols) -> None:
    options, waiting = options_of(statement.head)[0], None
    for option in options.keys() - {"overwrite"}:
        raise statement.head.error(f"shocks({option}) is not supported.")
    if options:
        file.values |= dict.fromkeys([*file.sizes.values(), *file.correlations.values()], 0.0)
        file.covariances.clear()
    for piece in statement.body:
        word = re.split(r"\W", piece.text, maxsplit=1)[0].lower()
        if word in ("var", "corr"):
            *given, raw = GRAMMAR.parse(piece.after(word), "shock").children
            names = _sources(given, symbols, piece)
            if (waiting := names[0] if (word, len(names), raw) == ("var", 1, None) else None) is not None:
                continue
            if raw is None or (word, len(names)) == ("corr", 1):
                raise piece.error("write 'var a, b = covariance;' or 'corr a, b = correlation;'.")
        elif word == "stderr" and waiting:
            names, raw = [waiting], GRAMMAR.parse(piece.after(word), "expression")
        elif word in ("periods", "values") and waiting:
            file.notes += [f"{piece.place}: a shock's path under perfect foresight is passed over."] * (
                word == "values"
            )
            continue
        else:
            raise piece.error("syntax error. Write 'var e; stderr 0.1;', 'var e = 0.01;' or 'corr a, b = 0.5;'.")
        if word == "var" and len(names) == 2:
            file.covariances[frozenset(names)] = x = symbols.number(raw, piece)
        else:
            x = symbols.number(raw, piece, name := size_name(file, symbols, *names))
            file.values[name] = x if word == "corr" else abs(x) if word == "stderr" else math.sqrt(abs(x))
            file.covariances.pop(frozenset(names), None)
        if math.isinf(x) or (word == "corr" and abs(x) > 1) or ((word, len(names)) == ("var", 1) and x < 0):
            raise piece.error(f"{x:g} cannot be a {'correlation' if word == 'corr' else 'variance'}.")


def read_estimated(statement: Statement, file: ModFile, symbols: Symbols) -> None:
    """Any of the three blocks."""
    options, kind = options_of(statement.head)[0], statement.word.removeprefix("estimated_params")
    if "overwrite" in options:
        file.estimated.clear()
    for name, row in file.estimated.items() if "use_calibration" in options else ():
        value = symbols.values.get(name, file.values.get(name) or math.nan)
        file.estimated[name] = row if math.isfinite(row.initial) else replace(row, initial=value)
    for piece in statement.body:
        if piece.text.lower().startswith("dsge_prior_weight"):
            file.unfit.append(f"{piece.place}: a DSGE-VAR is not supported.")
            continue
        name, fields = _row(piece, file, symbols)
        if not kind and name not in file.estimated:
            file.estimated[name] = estimated_row(piece.place, fields)
        elif not kind:
            raise piece.error(f"{name} is estimated twice. Remove one row.")
        elif len(fields) != len(keys := ("initial",) if kind == "_init" else ("lower", "upper")) or any(
            isinstance(x, str) for x in fields
        ):
            raise piece.error(f"a row of {statement.word} is NAME, {', '.join(keys)}.")
        elif name in file.estimated:
            given: dict[str, Any] = dict(zip(keys, fields, strict=True))
            file.estimated[name] = replace(file.estimated[name], **given)
        else:
            file.notes.append(f"{piece.place}: {name} is not estimated, so this row is passed over.")


def _row(piece: Piece, file: ModFile, symbols: Symbols) -> tuple[str, list[float | str]]:
    first, second, *rest = GRAMMAR.parse(piece, "estimate").children
    fields = [field.children[0] for field in rest]
    if second is None:
        name = symbols.checked(first, [PARAMETER], piece)
    elif first.lower() == "stderr":
        name = size_name(file, symbols, *_sources([second], symbols, piece))
    elif first.lower() == "corr" and fields and fields[0] and fields[0].kind == "name":
        name = size_name(file, symbols, *_sources([second, fields.pop(0).value], symbols, piece))
    else:
        raise piece.error(f"syntax error at '{second}'. Is a comma missing?", second.line)

    def value(raw: Node | None) -> float | str:
        is_shape = raw and raw.kind == "name" and (raw.value.lower() in SHAPES or raw.value.lower().endswith("_pdf"))
        return math.nan if raw is None else raw.value if is_shape else symbols.number(raw, piece)

    return name, list(map(value, fields))
