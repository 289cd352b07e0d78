"""How large a table may be. Each reader checks before it builds the table."""

import numpy as np

from queueing.errors import LimitError
from queueing.require import within_limit
from queueopt.datafile import MAX_FILE_BYTES

MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_UNPACKED_BYTES = MAX_FILE_BYTES
# JSON and .dat files pass through Python objects, which take many times the room of their text.
MAX_PARSED_BYTES = 2**27

_BLOCK_BYTES = 2**18
_REMEDY = "Split the file, or drop what is not needed."


def count_byte(content: bytes, character: str) -> int:
    """As `bytes.count`, several times as fast."""
    codes = np.frombuffer(content, np.uint8)
    return sum(
        int(np.count_nonzero(codes[start : start + _BLOCK_BYTES] == ord(character)))
        for start in range(0, len(codes), _BLOCK_BYTES)
    )


def count_lines(content: bytes) -> int:
    """Line ends of any kind, in text that is not yet decoded."""
    return max(count_byte(content, end) if end.encode() in content else 0 for end in "\n\r")


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:  # a reader may stop counting here
        raise LimitError(f"the rows are past the limit of {MAX_ROWS:,}. {_REMEDY}")
    within_limit("columns", columns, MAX_COLUMNS, "Give each record a row of its own.")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    within_limit("cells", cells, MAX_CELLS, _REMEDY)


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise too_large_unpacked()


def too_large_unpacked() -> LimitError:
    limit = f"{MAX_UNPACKED_BYTES // 2**20:,} MiB"
    return LimitError(f"unpacked, the file is past the limit of {limit}. {_REMEDY}")


def check_parsed(size: int, kind: str) -> None:
    if size > MAX_PARSED_BYTES:
        raise LimitError(
            f"the file is past the limit of {MAX_PARSED_BYTES // 2**20:,} MiB for {kind}. "
            "Save it as CSV or Parquet."
        )
