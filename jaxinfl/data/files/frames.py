"""Typed columns as a grid: a DataFrame, and the files of Stata, Parquet and MATLAB."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxinfl.data.files import grid
from jaxinfl.data.files.grid import MAX_CELLS, Grid, make_rows, too_large
from jaxinfl.errors import InputError

_OLD_STATA = re.compile(rb"[\x68-\x73][\x01\x02]\x01\x00")


def frame_grid(name: str, frame: pd.DataFrame, titles: Mapping[str, str] | None = None) -> Grid:
    """An index is a column too, unless it only numbers the rows."""
    if frame.size > MAX_CELLS:
        raise too_large(name)
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    headers = [[re.sub(r"^Unnamed: \d+(_level_\d+)?$", "", str(x)) for x in level] for level in levels]
    headers += [[titles.get(x, "") for x in frame.columns]] if titles else []
    columns = [frame.iloc[:, i].astype(object).tolist() for i in range(frame.shape[1])]
    for level, own in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if own is not None or values.dtype.kind not in "iuf":
            text = "date" * isinstance(values, pd.DatetimeIndex | pd.PeriodIndex) if own is None else str(own)
            headers = [[text * (i == 0), *header] for i, header in enumerate(headers)]
            columns = [values.tolist(), *columns]
    cells = (["" if pd.isna(cell) is True else cell for cell in row] for row in zip(*columns, strict=True))
    return Grid(name, make_rows(enumerate([*headers, *cells], 1 - len(headers))))


def file_grids(name: str, content: bytes) -> list[Grid]:
    """None unless it is such a file."""
    if content.startswith(b"PAR1"):
        kind, read = "Parquet", _parquet
    elif content.startswith(b"<stata_dta>") or _OLD_STATA.match(content):
        kind, read = "Stata", _stata
    elif re.match(rb"MATLAB \d\.\d MAT-file", content):
        kind, read = "MATLAB", _matlab
    else:
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(name, content)
    except InputError:
        raise
    except Exception as error:  # these libraries have no one class for a damaged file
        raise InputError(f"{name} cannot be read as a {kind} file ({str(error)[:200]}). Save it as CSV.") from error


def _check_size(name: str, cells: int, unpacked: int = 0) -> None:
    if cells > MAX_CELLS:
        raise too_large(name)
    if unpacked > grid.MAX_UNPACKED_BYTES:
        raise too_large(name, f"{grid.MAX_UNPACKED_BYTES // 10**6} MB unpacked")


def _parquet(name: str, content: bytes) -> list[Grid]:
    from pyarrow.parquet import ParquetFile

    about = ParquetFile(io.BytesIO(content)).metadata
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    cells = sum(group.column(j).num_values for group in groups for j in range(group.num_columns))
    _check_size(name, cells, sum(group.total_byte_size for group in groups))
    texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]  # each is held once
    return [frame_grid(name, ParquetFile(io.BytesIO(content), read_dictionary=texts).read().to_pandas())]


def _stata(name: str, content: bytes) -> list[Grid]:
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        titles = reader.variable_labels()
        return [frame_grid(name, reader.read(MAX_CELLS // max(len(titles), 1) + 1), titles)]


def _matlab(name: str, content: bytes) -> list[Grid]:
    """The vectors of one length make a table. A matrix's columns are NAME_1, NAME_2 and so on."""
    tables: dict[int, dict[str, Any]] = {}
    for key, value in _hdf5(name, content) if content.startswith(b"MATLAB 7.3") else _variables(name, content):
        if (array := np.squeeze(np.asarray(value))).ndim in (1, 2) and array.dtype.kind in "fiuUO":
            own = {key: array} if array.ndim == 1 else {f"{key}_{j}": x for j, x in enumerate(array.T, 1)}
            tables.setdefault(len(array), {}).update({key: x for key, x in own.items() if np.ndim(x[:1].tolist()) == 1})
    if not (grids := [frame_grid(name, pd.DataFrame(table)) for table in tables.values() if table]):
        raise InputError(f"{name} has no vector of numbers. Save its series as vectors, or as CSV.")
    return grids


def _variables(name: str, content: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    at, unpacked, order = 128, 0, "<" if content[126:128] == b"IM" else ">"
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        packed, at = content[at + 8 : at + 8 + size], at + 8 + size
        unpacked += len(zlib.decompressobj().decompress(packed, 16 * MAX_CELLS)) if kind == 15 else size
        _check_size(name, unpacked // 8)
    for key, value in loadmat(io.BytesIO(content), simplify_cells=True).items():
        fields = value if isinstance(value, dict) else {} if key.startswith("__") else {key: value}
        yield from ((key, x) for key, x in fields.items() if isinstance(x, np.ndarray))


def _hdf5(name: str, content: bytes) -> Iterator[tuple[str, Any]]:
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        own = {key: file[key] for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)}
        arrays = {key: x for key, x in own.items() if isinstance(x, h5py.Dataset) and x.dtype.kind == "f"}
        _check_size(name, sum(x.size for x in arrays.values()))
        yield from ((key, x[()].T) for key, x in arrays.items() if not x.external and not x.is_virtual)
