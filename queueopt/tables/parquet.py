"""Parquet files. A few kilobytes can unpack to gigabytes, so their sizes are read first."""

import io
from collections.abc import Iterator
from typing import Any

import polars as pl

from queueing.errors import InputError
from queueopt.tables import limits
from queueopt.tables.grid import Grid, trimmed
from queueopt.tables.remarks import Remarks, listed, quoted
from queueopt.tables.thrift import ThriftReader

_MAGIC = b"PAR1"
_DAMAGED = "the Parquet file is cut short or damaged. Copy or write it again."

# Field numbers in parquet.thrift, by the structure that they belong to.
_FILE_ROWS, _FILE_GROUPS = 3, 4
_GROUP_CHUNKS, _GROUP_ROWS = 1, 3
_CHUNK_METADATA = 3
_CHUNK_PACKED_SIZE, _CHUNK_DATA_OFFSET, _CHUNK_DICTIONARY_OFFSET = 7, 9, 11
_PAGE_SIZE, _PAGE_PACKED_SIZE, _PAGE_KINDS = 2, 3, (5, 7, 8)
_PAGE_VALUES = 1


def is_parquet(content: bytes) -> bool:
    return content.startswith(_MAGIC) and b"\0" in content


def read_parquet(content: bytes, remarks: Remarks) -> Grid:
    try:
        _check_sizes(content)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(_DAMAGED) from None
    try:
        schema = pl.read_parquet_schema(io.BytesIO(content))
        names = [name for name, kind in schema.items() if not kind.is_nested()]
        if nested := [quoted(name) for name in schema if name not in names]:
            remarks.note(f"Did not read the nested columns {listed(nested)}.")
        if not names:
            return Grid((), [])
        positions = [index for index, name in enumerate(schema) if name in names]
        frame = pl.read_parquet(io.BytesIO(content), columns=positions)
        limits.check_unpacked(sum(map(_text_bytes, frame.get_columns())))
        return Grid(tuple(names), [trimmed(_as_text(cells)) for cells in frame.get_columns()])
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, UnicodeError):
        raise InputError(_DAMAGED) from None


def _check_sizes(content: bytes) -> None:
    if not content.endswith(_MAGIC):
        raise ValueError("no footer")
    footer_size = int.from_bytes(content[-8:-4], "little")
    footer = ThriftReader(content, len(content) - 8 - footer_size).struct()
    groups = footer[_FILE_GROUPS]
    width = max((len(group[_GROUP_CHUNKS]) for group in groups), default=1)
    limits.check_shape(footer[_FILE_ROWS], width)
    if footer[_FILE_ROWS] != sum(abs(group[_GROUP_ROWS]) for group in groups):
        raise ValueError("the counts of rows disagree")
    size = values = 0
    for group in groups:
        for chunk in group[_GROUP_CHUNKS]:
            for page in _pages(content, chunk[_CHUNK_METADATA]):
                size += abs(page[_PAGE_SIZE])
                values += sum(abs(page[kind][_PAGE_VALUES]) for kind in _PAGE_KINDS if kind in page)
                limits.check_unpacked(size)
                limits.check_cells(values // 2)  # a value may be in a dictionary and in a row


def _pages(content: bytes, chunk: dict[int, Any]) -> Iterator[dict[int, Any]]:
    """The headers of a chunk's pages, which say how much room each takes when unpacked."""
    position = chunk.get(_CHUNK_DICTIONARY_OFFSET) or chunk[_CHUNK_DATA_OFFSET]
    end = position + chunk[_CHUNK_PACKED_SIZE]
    if not position <= end <= len(content):
        raise ValueError("a chunk outside the file")
    while position < end:
        reader = ThriftReader(content, position)
        page = reader.struct()
        yield page
        position = reader.position + abs(page[_PAGE_PACKED_SIZE])


def _text_bytes(cells: pl.Series) -> int:
    """The room that a column's texts take once copied. As loaded, repeats share their bytes."""
    if isinstance(cells.dtype, pl.Categorical | pl.Enum):
        sizes = cells.cat.len_bytes()
    elif isinstance(cells.dtype, pl.String | pl.Binary):
        sizes = cells.cast(pl.Binary).bin.size()
    else:
        return 0
    return int(sizes.cast(pl.Int64).sum())


def _as_text(cells: pl.Series) -> pl.Series:
    kind = cells.dtype
    if isinstance(kind, pl.Duration):
        return cells.to_physical().cast(pl.String) + f" {kind.time_unit}"
    if isinstance(kind, pl.Datetime):
        instants = cells.to_physical().cast(pl.Datetime(kind.time_unit))
        return instants.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("Z" if kind.time_zone else ""))
    if isinstance(kind, pl.Time):
        return cells.dt.to_string("%H:%M:%S%.f")
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:  # bytes that are not text
        return pl.repeat("(binary)", len(cells), eager=True)
