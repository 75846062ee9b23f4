"""A file to its grids, told by its content: text, a workbook, a data file, or an archive of those."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from python_calamine import CalamineError

from jaxinfl.data.files import frames, grid
from jaxinfl.data.files.grid import Grid, label, too_large
from jaxinfl.data.files.scripts import script_grids
from jaxinfl.data.files.text import text_grid
from jaxinfl.data.files.workbooks import sheet_grids
from jaxinfl.errors import InputError

ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)  # the last for a password or a method
_GZIP_MARK, _ZIP_MARK, _XLS_MARK = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".dta", ".parquet", ".mat")
MOST_TABLES = 200


def read_bytes(path: Path) -> bytes:
    """A file's content, within the limit on size."""
    try:
        with path.open("rb") as file:
            content = file.read(grid.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Give a file that you can read.") from error
    if len(content) > grid.MAX_BYTES:
        raise too_large(path.name, f"{grid.MAX_BYTES // 10**6} MB")
    return content


def open_archive(name: str, content: bytes) -> zipfile.ZipFile:
    """A zip archive that is within the limit on size once unpacked."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > grid.MAX_UNPACKED_BYTES:
        raise too_large(name, f"{grid.MAX_UNPACKED_BYTES // 10**6} MB unpacked")
    return archive


def _gunzip(name: str, content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            unpacked = file.read(grid.MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Download or compress it again.") from error
    if len(unpacked) > grid.MAX_UNPACKED_BYTES:
        raise too_large(name, f"{grid.MAX_UNPACKED_BYTES // 10**6} MB unpacked")
    return unpacked


def read_grids(
    path: Path, sheets: Collection[str] | None = None, names: Collection[str] = (), shown: bool = False
) -> list[Grid]:
    """One for each sheet, or each table of an archive; only `sheets`, if given.

    The `names` that are sought help to tell an encoding. If `shown`, a cell that a workbook shows as 4% is 4.
    """

    def opened(name: str, content: bytes, sheets: Collection[str] | None, packed: bool) -> list[Grid]:
        content = _gunzip(name, content) if content.startswith(_GZIP_MARK) and not packed else content
        if content.startswith(_ZIP_MARK):
            with open_archive(name, content) as archive:
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()) and not packed:
                    tables, found = _tables(name, archive), list[Grid]()
                    if len(tables) == 1:
                        return opened(name, archive.read(tables[0]), sheets, True)
                    for table in (x for x in tables if sheets is None or label(x) in map(label, sheets)):
                        own = opened(f"{name}, {table}", archive.read(table), None, True)
                        found += [replace(x, sheet=table) for x in own]
                        grid.check_total(name, found)
                    return found
        if content.startswith((_ZIP_MARK, _XLS_MARK)):
            return sheet_grids(name, content, sheets, shown)
        if name.lower().endswith(".m"):
            return script_grids(name, content)
        return frames.file_grids(name, content) or [text_grid(name, content, names)]

    try:
        return opened(path.name, read_bytes(path), sheets, False)
    except InputError:
        raise
    except (CalamineError, ValueError, KeyError, SyntaxError, OverflowError, OSError, *ARCHIVE_ERRORS) as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}). Save it again as xlsx or CSV, without a password."
        ) from error


def _tables(name: str, archive: zipfile.ZipFile) -> list[str]:
    members = [x.lower() for x in archive.namelist()]
    suffixes = _TABLES if any(x.endswith(_TABLES) for x in members) else (".txt", ".dat")
    tables = [x for x in archive.namelist() if x.lower().endswith(suffixes) and not x.startswith("__MACOSX")]
    if not tables:
        raise InputError(f"{name} cannot be read as a workbook, and holds no table. Give a CSV file or a workbook.")
    if len(tables) > MOST_TABLES:
        raise too_large(name, f"{MOST_TABLES} tables")
    return tables


def read_grid(path: Path, *sheets: str) -> Grid:
    """A publisher's text file, or the first of `sheets` that its workbook has."""
    if not (grids := read_grids(path, sheets or None)):
        raise InputError(f"{path.name} has no sheet '{''.join(sheets[:1])}'. Replace it by the publisher's file.")
    return grids[0]
