"""`jaxinfl data show`: the series in any file."""

import json
import logging
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from jaxinfl._files import emit
from jaxinfl.data.files.names import Names, inline
from jaxinfl.data.files.series import Found
from jaxinfl.data.files.user import found_in, grids_of
from jaxinfl.data.mapping import hints_of
from jaxinfl.data.schema import Note
from jaxinfl.errors import InputError, unknown

log = logging.getLogger("jaxinfl")
_OF_FILE, _OF_SERIES = ("date", "date_format", "first_date", "decimal"), ("dash", "zeros")


def show(arguments: Namespace) -> None:
    hints = hints_of(*(getattr(arguments, key) for key in _OF_FILE))
    names = found_in(*grids_of(Path(arguments.file).expanduser(), [arguments.series or ""]), hints)
    if not names.listed:
        raise InputError(
            names.found[0].block.problem or f"{names.file} has dates, and no column of numbers beside them."
        )
    if arguments.series is None:
        _list(names, arguments)
        return
    item = _asked(names, arguments.series)
    values, notes = _read(item, arguments)
    _say(notes)
    emit(
        "".join(
            ["date,value\n", *(f"{date},{x!r}\n" for date, x in zip(values.index.astype(str), values, strict=True))]
        ),
        None,
    )


def _asked(names: Names, name: str) -> Found:
    if (
        name.isascii()
        and name.isdigit()
        and not name.startswith("0")
        and len(name) < 9
        and int(name) <= len(names.listed)
    ):
        return names.listed[int(name) - 1]
    if not (found := names.matching(name)):
        raise InputError(
            f"{names.file}: {unknown('series', name, names.known)} Or give a number, 1 to {len(names.listed)}."
        )
    try:
        item = names.chosen(name, found, {}, None, "monthly")
    except InputError as error:
        numbers = " or ".join(str(x.number) for x in found[:2])
        raise InputError(f"{error} Here, give its number, such as --series {numbers}.") from error
    if len(found) > 1:
        log.info("These are its %s values. Each frequency has a number of its own in the list.", item.frequency)
    return item


def _read(item: Found, arguments: Namespace) -> tuple[pd.Series, list[Note]]:
    values, notes = item.read(item.name, False, arguments.dash, arguments.zeros)
    return (values.set_axis(values.index.asfreq("Y")) if _is_annual(item, values) else values).dropna(), notes


def _is_annual(item: Found, values: pd.Series) -> bool:
    return item.frequency == "annual" and values.index.year.is_unique


def _say(notes: Iterable[Note]) -> None:
    for text, is_warning in dict.fromkeys((note.text, note.is_warning) for note in notes):
        log.log(logging.WARNING if is_warning else logging.INFO, "%s", "Warning: " * is_warning + text)


def _list(names: Names, arguments: Namespace) -> None:
    rows, notes, faults = [], list[Note](), list[InputError]()
    for item in names.listed:
        try:
            values, own = _read(item, arguments)
        except InputError as error:
            values, own = pd.Series(), [Note(str(error), is_warning=True)]
            faults.append(error)
        notes += own
        span = [f"{values.index[0]} to {values.index[-1]}", f"{values.iloc[-1]:.10g}"] if len(values) else ["", ""]
        rows.append([str(item.number), item.frequency, *span, _title(names, item)])
    if len(faults) == len(rows):
        raise faults[0]
    _say(notes)
    rows.insert(0, ["#", "Frequency", "Span", "Last value", "Names"])
    widths = [max(len(row[j]) for row in rows) for j in range(4)]
    lines = ["  ".join([*map(str.ljust, row, widths), row[-1]]) for row in rows]
    example = next((x for x in names.listed if x.frequency != "annual"), names.listed[0])
    emit("\n".join([*lines, "", *_run_file(names, example, arguments), ""]), None)


def _title(names: Names, item: Found) -> str:
    """The name that means it, and then its others."""
    own = names.selection(item)
    first = " / ".join([own["name"], *own.get("where", {}).values()])
    others = [
        text[:60] for text in dict.fromkeys([*item.context, *(text for _, text in item.headers)]) if text not in first
    ]
    others += sorted((x[:90] for x in item.keys.values() if len(x) > 12), key=len)[:2] * (len(item.headers) < 2)
    sheet = [f"sheet {item.grid.sheet}"] * (len({x.grid.sheet for x in (names.listed[0], names.listed[-1])}) > 1)
    said = "; ".join([*others[:4], *sheet])
    return "".join(filter(str.isprintable, first + f"  ({said})" * bool(said)))


def _run_file(names: Names, item: Found, arguments: Namespace) -> list[str]:
    own, given = names.selection(item), {key: value for key, value in vars(arguments).items() if value}
    rule = {"level": own.pop("name"), **own, **{key: given[key] for key in _OF_SERIES if key in given}}
    return [
        f"# In a run file, to make inflation from series {item.number}. For a rate, write from in place of level.",
        "[data]",
        f"source = {json.dumps(arguments.file, ensure_ascii=False)}",
        "",
        "[data.columns]",
        *(f"{key} = {json.dumps(given[key], ensure_ascii=False)}" for key in _OF_FILE if key in given),
        f"inflation = {inline(rule)}",
    ]
