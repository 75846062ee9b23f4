"""Workbooks: their sheets' cells, and what the reader of values does not tell of them."""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from jaxinfl.data.files.grid import MAX_CELLS, Grid, check_total, label, make_rows, too_large
from jaxinfl.data.files.text import in_one_column
from jaxinfl.errors import InputError

_LITERAL = re.compile(r'"[^"]*"|\\.')
_ADDRESS = re.compile(rb' r=["\']([A-Z]+)(\d{1,9})["\'][^<>/]*>')  # of a cell that is not empty
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"


def sheet_grids(name: str, content: bytes, sheets: Collection[str] | None, shown: bool) -> list[Grid]:
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    members, parts, percents = archive.namelist() if archive else [], dict[str, str](), set[int]()
    epoch: int | None = 1904 if not archive and _XLS_1904 in content[:20_000] else 1900
    if archive and "xl/workbook.xml" in members:
        parts, epoch = _parts(archive)
        percents = _percent_styles(archive) if shown and "xl/styles.xml" in members else percents
    elif archive and "content.xml" in members:
        _check_ods(name, archive.read("content.xml"))
    workbook, grids = CalamineWorkbook.from_filelike(io.BytesIO(content)), list[Grid]()
    for title in (x for x in workbook.sheet_names if sheets is None or label(x) in map(label, sheets)):
        where, text = f"{name}, sheet '{title}'", archive.read(parts[title]) if archive and title in parts else b""
        _check_extent(where, text)
        sheet = workbook.get_sheet_by_name(title)
        if sheet.total_height * sheet.total_width > MAX_CELLS:
            raise too_large(where)
        cells = sheet.to_python(skip_empty_area=False) if sheet.height else []
        if percents:
            _as_shown(cells, text, percents)
        rows = list(enumerate(cells, 1))
        grids.append(replace(in_one_column(where, rows) or Grid(where, make_rows(rows), epoch=epoch), sheet=title))
        check_total(name, grids)
    return grids


def _tree(archive: zipfile.ZipFile, member: str) -> ElementTree.Element:
    if archive.getinfo(member).file_size > 20_000_000:
        raise InputError(f"The workbook's {member} is past the limit of 20 MB. Save its table as CSV.")
    return ElementTree.fromstring(archive.read(member))


def _parts(archive: zipfile.ZipFile) -> tuple[dict[str, str], int]:
    """The member that holds each sheet, and the year from which days are numbered."""
    book, links = _tree(archive, "xl/workbook.xml"), _tree(archive, "xl/_rels/workbook.xml.rels")
    members = {x.lower(): x for x in archive.namelist()}
    paths = {x.get("Id"): posixpath.join("/xl", x.get("Target", "")).lower()[1:] for x in links}
    parts = {
        sheet.attrib["name"]: members.get(paths[link]) or members[paths[link].removeprefix("xl/")]
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in paths
    }
    return parts, 1904 if any(x.get("date1904") in ("1", "true") for x in book.iterfind("{*}workbookPr")) else 1900


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters[:8])))


def _check_extent(where: str, sheet: bytes) -> None:
    """The library fills the whole rectangle, so one far cell would take all the memory."""
    if sheet.count(b"</c>") + sheet.count(b":c>") > MAX_CELLS:
        raise too_large(where)
    if re.search(rb' r=["\'](?:[A-Z]{3}|[A-Z]+\d{5})[^<>/]*>', sheet):
        columns, rows = zip(*_ADDRESS.findall(sheet) or [(b"A", b"1")], strict=True)
        if max(map(_column, set(columns))) * max(map(int, set(rows))) > MAX_CELLS:
            raise too_large(where)


def _check_ods(name: str, content: bytes) -> None:
    """Its rows and cells may each stand for a million alike."""
    if content.count(b"<table:") > 2 * MAX_CELLS:
        raise too_large(name)
    row = column = width = height = earlier = 0
    for match in _ODS_TAG.finditer(content):
        repeats = int(found[1]) if (found := re.search(rb'-repeated=["\'](\d{1,18})', match[2])) else 1
        if match[1] == b"table":
            earlier, row, width, height = earlier + width * height, 0, 0, 0
        elif match[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in match[2]:
                width, height = max(width, column), row
        if earlier + width * height > MAX_CELLS:
            raise too_large(name)


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    styles = _tree(archive, "xl/styles.xml")
    codes = {"9": "%", "10": "%"} | {
        x.get("numFmtId"): x.get("formatCode", "") for x in styles.iterfind(".//{*}numFmt")
    }
    formats = (codes.get(x.get("numFmtId"), "") for x in styles.iterfind("{*}cellXfs/{*}xf"))
    return {i for i, code in enumerate(formats) if "%" in _LITERAL.sub("", code)}


def _as_shown(cells: list[list[Any]], sheet: bytes, percents: set[int]) -> None:
    """A workbook stores 4% as 0.04."""
    for tag in re.findall(rb"<(?:\w+:)?c ([^<>/]*>)", sheet):
        style, address = re.search(rb'\bs=["\'](\d{1,9})', tag), _ADDRESS.search(b" " + tag)
        if address and int(style[1] if style else 0) in percents:
            i, j = int(address[2]) - 1, _column(address[1]) - 1
            if i < len(cells) and j < len(cells[i]) and type(cells[i][j]) in (int, float):
                cells[i][j] = float(f"{100 * cells[i][j]:.15g}")
