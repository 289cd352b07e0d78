"""Parquet files. A few kilobytes can unpack to gigabytes, so their sizes are read first.

A cap on the loader's memory would not do: it must leave gigabytes for a file within the limits.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import polars as pl

from queueing.errors import InputError
from queueopt.tables import limits
from queueopt.tables.formats import parquet_loader
from queueopt.tables.formats.thrift import ThriftReader
from queueopt.tables.shape.grid import Grid, trimmed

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


def read_parquet(content: bytes) -> Grid:
    """The columns that are not nested."""
    try:
        _check_sizes(content)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(_DAMAGED) from None
    # -P keeps the script's folder off the path: its modules would hide those of Python.
    command = [sys.executable, "-P", parquet_loader.__file__, str(limits.MAX_UNPACKED_BYTES)]
    # Polars knows only named zones. The loader applies an offset such as +05:30 by itself.
    settings = os.environ | {"POLARS_IGNORE_TIMEZONE_PARSE_ERROR": "1"}
    loader = subprocess.run(command, input=content, capture_output=True, check=False, env=settings)
    if loader.returncode == parquet_loader.UNKNOWN_TYPE:
        raise InputError(
            "the Parquet file has a type of column that cannot be loaded, such as a list view. "
            "Write it again with only the columns that are needed."
        )
    if loader.returncode == parquet_loader.TOO_LARGE:
        raise limits.too_large_unpacked()
    if loader.returncode == parquet_loader.DAMAGED:
        raise InputError(_DAMAGED)
    if loader.returncode:
        raise InputError(
            "the Parquet file could not be loaded: it is damaged, or memory ran out. "
            "Write it again, or save it as CSV."
        )
    return read_text_columns(loader.stdout)


def read_text_columns(stream: bytes) -> Grid:
    """Arrow that this package wrote, from a Parquet file or a data frame."""
    frame = pl.read_ipc_stream(stream)
    return Grid(tuple(frame.columns), [trimmed(cells) for cells in frame.get_columns()])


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
