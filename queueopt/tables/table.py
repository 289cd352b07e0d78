"""A table in a file: its format is told from its content, since standard input has no suffix."""

import codecs
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from queueing.errors import InputError, LimitError
from queueopt.datafile import DataFile
from queueopt.tables import limits
from queueopt.tables.formats.ampl import is_ampl, read_ampl
from queueopt.tables.formats.json_tables import is_json, read_json
from queueopt.tables.formats.line_logs import read_line_log
from queueopt.tables.formats.parquet import is_parquet, read_parquet, read_text_columns
from queueopt.tables.formats.unpacking import is_workbook, unpack
from queueopt.tables.options import ReadOptions, Wanted
from queueopt.tables.remarks import Remarks
from queueopt.tables.selection import Selection
from queueopt.tables.shape.grid import Grid, data_rows
from queueopt.tables.shape.headings import expected_names
from queueopt.tables.text.delimited import read_delimited
from queueopt.tables.text.ruled import read_ruled
from queueopt.text_decoding import decode

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one that is locked with a password",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb"\x1f\x8b|PK\x03\x04": "an archive inside an archive",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code",
    rb"\x93NUMPY": "a NumPy array",
    rb"ARROW1\0": "an Arrow file",
    rb"%PDF-": "a PDF document",
    rb"SQLite format 3\0": "an SQLite database",
    rb"(?i)\s*<(?:!doctype|html|\?xml|table)": "a web page or XML",
    rb"version https://git-lfs": "a Git LFS pointer in place of the data",
}


class Table:
    def __init__(self, file: DataFile, options: ReadOptions) -> None:
        self._file = file
        self._options = options

    def select(self, *wanted: Wanted) -> Selection:
        """Read the file, and find the `wanted` columns. Their names also show where its header is.

        Fails if a required column is missing, or if two could be the same one.
        """
        return Selection(self._file.name, *self.grid(*wanted), self._options, wanted)

    def grid(self, *wanted: Wanted) -> tuple[Grid, Remarks]:
        """The rows of data, for a caller that looks at them before it selects columns."""
        remarks = Remarks()
        with self._naming_the_file():
            grid = data_rows(self._read(expected_names(wanted), remarks), remarks)
            if not grid.height:
                remedy = " ".join(remarks.warnings) or "Check that it was saved whole."
                raise InputError(f"the table has no rows of data. {remedy}")
        return grid, remarks

    def _read(self, expected: Collection[str], remarks: Remarks) -> Grid:
        if self._file.is_frame:
            return read_text_columns(self._file.read())
        content = unpack(self._file.read())
        if is_workbook(content):
            from queueopt.tables.formats.sheets import read_workbook

            return read_workbook(content, self._options, expected, remarks)
        if is_parquet(content):
            return read_parquet(content)
        for start, kind in _OTHER_FORMATS.items():
            if re.match(start, content):
                raise InputError(f"the file is {kind}. Save the table as CSV, .xlsx or Parquet.")
        content = self._as_utf8(content, remarks)
        if self._options.delimiter is None and is_json(content):
            return read_json(content, expected, remarks)
        if self._options.delimiter is None and is_ampl(content):
            return read_ampl(content, expected, remarks)
        layout = (self._options.delimiter, self._options.header, self._options.skip_rows)
        if layout == (None, None, 0) and (
            grid := read_line_log(content, remarks) or read_ruled(content, expected, remarks)
        ):
            return grid
        return read_delimited(content, self._options, expected, remarks)

    def _as_utf8(self, content: bytes, remarks: Remarks) -> bytes:
        encoding = self._options.encoding
        plain = content.removeprefix(codecs.BOM_UTF8)
        if not encoding and plain.isascii() and b"\0" not in plain and b"\x1a" not in plain:
            plain = plain.replace(b"\r\n", b"\n") if b"\r" in plain else plain
            if b"\r" not in plain:
                return plain
        limits.check_shape(limits.count_lines(content) - 1)
        text, note = decode(content, self._file.name, encoding)
        if note is not None:
            guessed = "not UTF-8" in note
            remarks.note(f"{note} If it is another, set read.encoding." if guessed else note)
        return text.encode(errors="replace")

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        name = self._file.name
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{name}: "):
                raise
            raise type(error)(f"{name}: {error}") from None
        except MemoryError:
            raise LimitError(
                f"{name}: the table does not fit in memory. Split it, or drop what is not needed."
            ) from None
