"""A long table in which nothing is unusual, read by Polars in one pass, with numbers as numbers.

Its two ends go through the general reader, which so decides how it is laid out. If there is
anything to remark on, there or in between, the general reader gets the whole file.
"""

import io
from collections.abc import Collection
from dataclasses import replace
from typing import BinaryIO

import polars as pl

from queueopt.datafile import MAX_FILE_BYTES, DataFile
from queueopt.tables import limits
from queueopt.tables.shape.grid import Grid

_LEAST_BYTES = 2**20
_END_BYTES = 2**14
_DELIMITERS = (",", ";", "\t", "|")
_PROVES_POINT = r"^-?0\.[0-9]|\.(?:[0-9]{1,2}|[0-9]{4,})(?:[eE]|$)"  # which 1.234 does not
_ODD = r'^[\s/%`+]|\s$|[#"\p{Cc}]|^$'  # padding, or a sign of a comment or a stray quotation mark


def ends_of(file: DataFile) -> DataFile | None:
    """The first and last lines of a long file."""
    if file.is_frame or not _LEAST_BYTES <= (size := _size(file)) <= MAX_FILE_BYTES:
        return None
    try:
        with _opened(file) as stream:
            head = stream.read(_END_BYTES).rpartition(b"\n")[0]
            stream.seek(-_END_BYTES // 8, io.SEEK_END)
            tail = stream.read().partition(b"\n")[2]
    except OSError:
        return None
    if not head or b"\0" in head or size * head.count(b"\n") > limits.MAX_ROWS * len(head):
        return None
    return replace(file, content=head + b"\n" + tail)


def whole_of(file: DataFile, ends: Grid, numbers: Collection[int]) -> Grid | None:
    """The table whose `ends` are given, with finite numbers in the columns of these indices."""
    if ends.delimiter not in _DELIMITERS or ends.lines is None:
        return None
    delimiter, skipped = ends.delimiter, int(ends.lines[0]) - 1
    has_point = any(ends.columns[index].str.contains(_PROVES_POINT).any() for index in numbers)
    number = pl.Float64 if has_point else pl.Int64
    schema = {str(k): number if k in numbers else pl.String for k in range(len(ends.columns))}
    try:
        with _opened(file) as stream:
            columns = pl.read_csv(
                stream, has_header=False, separator=delimiter, skip_lines=skipped, schema=schema
            ).get_columns()
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    limits.check_shape(len(columns[0]), len(columns))
    if not all(columns[index].is_finite().all() for index in numbers):
        return None
    return Grid(ends.headings, columns)


def is_plain(cells: pl.Series) -> bool:
    """Whether the general reader too would take this text as it stands."""
    return not cells.str.contains(_ODD).any()


def _size(file: DataFile) -> int:
    if file.content is not None or file.path is None:
        return len(file.content or b"")
    try:
        return file.path.stat().st_size  # 0 for a pipe, which can be read only once
    except OSError:
        return 0


def _opened(file: DataFile) -> BinaryIO:
    if file.content is None and file.path is not None:
        return file.path.open("rb")
    return io.BytesIO(file.content or b"")
