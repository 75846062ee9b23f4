"""Delimited text: its encoding, its separator and its quotes."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from jaxinfl.data.files.grid import MAX_CELLS, Grid, make_rows, too_large
from jaxinfl.errors import InputError

_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_TAB_BETWEEN_CELLS = re.compile(r"[^,\s][^\S\t]*\t\s*[^,\s]")
_LEGACY = ("cp1252", "cp1250", "cp1254", "cp1257", "cp932", "euc_jp", "gb18030", "cp949", "cp950", "cp1251",
    "cp1253", "koi8_r", "cp1255", "cp1256", "cp874")  # fmt: skip
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f].){2}")  # whose accents stand among plain letters
_SAMPLE = 500_000
Lines = list[tuple[int, list[Any]]]  # numbered, and not yet trimmed


def decode(content: bytes, names: Collection[str] = ()) -> str:
    """Dates and numbers are ASCII, so a legacy code page bears only on names. Any that are sought settle it."""
    for marks, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return content.decode(encoding, errors="replace").lstrip("\ufeff")
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        little = head[1::2].count(0) > head[::2].count(0)
        return content.decode("utf-16-le" if little else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode(_code_page(content[:_SAMPLE], names), errors="replace")


def _code_page(head: bytes, names: Collection[str]) -> str:
    for name in (name for name in names if not name.isascii()):
        for page in _LEGACY:
            with suppress(UnicodeError):
                if name.encode(page) in head:
                    return page
    if not _NOT_WESTERN.search(head):
        return "cp1250" if re.search(rb"[a-z][\x9f\xb3\xb9\xf8][a-z]+e[\xf1n]\b|e\xf1\b|\xe8erven", head) else "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb'[^\r\n,;\t"]*[\x80-\xff][^\r\n,;\t"]*', head[:20_000])))
    fitting = from_bytes(words[: words.rfind(b" ", 0, 4000) if len(words) > 4000 else None], cp_isolation=list(_LEGACY))
    if len(re.findall(rb"[\x81-\x9f]", words)) > len(re.findall(rb"[\x80-\xff]", words)) / 3:  # Shift-JIS's first bytes
        with suppress(UnicodeError):
            return "cp932" if words.decode("cp932") else ""
    page = best.encoding if (best := fitting.best()) else "cp1252"
    hanja = (
        page == "cp949"
        and len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", words.decode(page, "replace"))) > len(words) / 16
    )
    return "gb18030" if hanja else page


def _separator(text: str) -> str:
    lines = [line for line in re.sub(r'"[^"\r\n]*"', "x", text[:_SAMPLE]).splitlines() if line.strip()]
    # The comma comes last because it may be a decimal mark; a tab beside a comma is padding.
    counts = {
        ";": sum(";" in line for line in lines),
        "|": sum("|" in line for line in lines),
        "\t": sum("\t" in line and bool(_TAB_BETWEEN_CELLS.search(line)) for line in lines),
        ",": sum("," in line for line in lines),
    }
    most = max(counts.values())
    if most == 0 or most < len(lines) / 10:
        return " "
    return next(mark for mark, count in counts.items() if count > most / 2)


def text_grid(name: str, content: bytes, names: Collection[str] = ()) -> Grid:
    text = decode(content, names).rstrip("\0\x1a")
    if "\0" in text or re.match(r"\s*<(!doctype|html|\?xml|table)", text[:_SAMPLE], re.IGNORECASE):
        raise InputError(f"{name} is not a table but a web page or a binary file. Save it as CSV or xlsx.")
    raw, separator = _rows(name, text)
    if wrapped := in_one_column(name, raw):
        return wrapped
    rows = make_rows(raw)
    swallowed = re.compile(rf"\n[^\n{separator}]{{0,12}}\d{{4}}[^\n{separator}]{{0,12}}[{separator}]-?[\d.]")
    for row in rows if '"' in text and separator != " " else ():
        if any("\n" in str(cell) and swallowed.search(str(cell)) for cell in row.cells):
            raise InputError(
                f"{name}, row {row.number}: one cell has the rows above it too. Look for an unclosed quote."
            )
    return Grid(name, rows, separator=separator)


def in_one_column(name: str, rows: Lines) -> Grid | None:
    """The table, if a spreadsheet that opened it with another separator has saved each line as one cell."""
    if len(rows) < 2 or any(cells.count("") < len(cells) - (cells[:1] != [""]) for _, cells in rows if cells):
        return None
    lines = {number: str(cells[0]).replace("\n", " ") for number, cells in rows if cells}
    own, separator = _rows(name, "\n".join(lines.get(i, "") for i in range(1, rows[-1][0] + 1)))
    return Grid(name, make_rows(own), separator=separator) if separator != " " else None


def _rows(name: str, text: str) -> tuple[Lines, str]:
    separator = _separator(text)
    if text.count(separator) + max(text.count("\n"), text.count("\r")) > MAX_CELLS:
        raise too_large(name)
    if len(text) > 2000 * (text.count("\n") + text.count("\r") + 10_000):
        raise InputError(f"{name} is not a table: its lines are too long. Save it as CSV or xlsx.")
    if separator == " ":
        text = "\n".join(line.strip() for line in re.split("\r\n?|\n", text))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader], separator
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}. Look for an unclosed quote.") from error
