"""CSV, TSV and text in columns. Polars reads a regular file; the csv module reads the rest."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import numpy as np
import polars as pl

from queueing.arrays import Ints
from queueing.errors import InputError
from queueopt.tables import limits
from queueopt.tables.dialect import COMMENT, ONE_COLUMN, SPACED_CELL, SPACES, Dialect, detect
from queueopt.tables.grid import Grid, text_column, trimmed
from queueopt.tables.options import ReadOptions
from queueopt.tables.remarks import Remarks, counted, quoted

_BLOCK_BYTES = 2**18
_BATCH_CELLS = 200_000
_COMMENT_MARKS = (b"\n#", b" #", b"\t#", b"\n//", b" //", b"\n```")
_SPACED_CELL = re.compile(SPACED_CELL)


def read_delimited(
    content: bytes, options: ReadOptions, expected: Collection[str], remarks: Remarks
) -> Grid:
    """The table in `content`, which is UTF-8 with plain line ends."""
    line_count = count_byte(content, "\n") + (not content.endswith(b"\n"))
    limits.check_shape(line_count - 1)
    dialect = detect(content, options, expected)
    dialect.start.report(remarks)
    height = line_count - dialect.start.line
    if not dialect.width or height <= 0:
        return Grid(dialect.start.headings, [])
    limits.check_shape(height, dialect.width)
    if options.delimiter is None:
        _doubt_commas(dialect, remarks)
    columns = _read_regular(content, dialect, height)
    if columns is None:
        columns, lines = _read_line_by_line(content, dialect, remarks)
    else:
        lines = np.arange(dialect.start.line + 1, line_count + 1)
    return Grid(dialect.start.headings, columns, lines, delimiter=dialect.delimiter)


def count_byte(content: bytes, character: str) -> int:
    """As `bytes.count`, several times as fast."""
    codes = np.frombuffer(content, np.uint8)
    return sum(
        int(np.count_nonzero(codes[start : start + _BLOCK_BYTES] == ord(character)))
        for start in range(0, len(codes), _BLOCK_BYTES)
    )


def _doubt_commas(dialect: Dialect, remarks: Remarks) -> None:
    """One column with decimal commas looks like two columns of whole numbers."""
    texts = [",".join(row.cells) for row in dialect.rows]
    if not texts or not all(re.fullmatch(r"\d+(,\d+)?", text) for text in texts):
        return
    if dialect.delimiter == ONE_COLUMN and all("," in text for text in texts):
        remarks.warn(
            f"{quoted(texts[0])} was read as one number, since the header names one column. "
            'If it is two, set read.delimiter = ",".'
        )
    elif dialect.delimiter == "," and dialect.start.headings is None:
        titles = dialect.start.titles
        may_be_header = bool(titles) and titles[-1].last_line == dialect.start.line
        odd = next((text for text in texts if may_be_header or re.search(r",0\d", text)), None)
        if odd is not None:
            remarks.warn(
                f"{quoted(odd)} was read as two cells. If it is one number with a decimal comma, "
                'set read.delimiter = ";".'
            )


def _read_regular(content: bytes, dialect: Dialect, height: int) -> list[pl.Series] | None:
    """The columns, if each line below the header is plainly one row."""
    body = sum(map(len, islice(io.BytesIO(content), dialect.start.line)))

    def holds(text: bytes) -> bool:
        after = max(body - 1, 0)  # the search for a single byte is much the faster
        return content.find(text[-1:], after) >= 0 and content.find(text, after) >= 0

    spaced = dialect.delimiter == SPACES
    if (
        (dialect.comments and any(map(holds, _COMMENT_MARKS)))
        or (holds(b' "') and not spaced)
        or (spaced and (holds(b"\t") or holds(b":")))
        or content.startswith((b"x^", b"x\x01", b"x\xda"))  # Polars would unpack it, as zlib
    ):
        return None
    try:
        frame = pl.read_csv(
            content,
            has_header=False,
            separator=dialect.delimiter,
            skip_lines=dialect.start.line,
            schema={str(index): pl.String for index in range(dialect.width)},
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    columns = frame.get_columns()
    if frame.height != height or (spaced and any(cells.has_nulls() for cells in columns)):
        return None
    padding = {b" ", b"\t", b'"', b"\x0c", b"\xc2", b"\xe2", b"\xe3"} - {dialect.delimiter.encode()}
    return [trimmed(cells) for cells in columns] if any(map(holds, padding)) else columns


def _read_line_by_line(
    content: bytes, dialect: Dialect, remarks: Remarks
) -> tuple[list[pl.Series], Ints]:
    if dialect.delimiter != SPACES:
        limits.check_cells(count_byte(content, dialect.delimiter))
    reader = _RowReader(content, dialect, remarks)
    rows = iter(reader)
    columns = [text_column([]) for _ in range(dialect.width)]
    lines = [np.empty(0, np.int64)]
    with _cells_of_any_length():
        while batch := list(islice(rows, _BATCH_CELLS // dialect.width)):
            numbers, cells = zip(*batch, strict=True)
            lines.append(np.array(numbers))
            for column, part in zip(columns, zip(*cells, strict=True), strict=True):
                column.append(text_column(part))
    if reader.comments:
        remarks.note(f"Skipped {counted(reader.comments, 'comment')} among the rows.")
    return columns, np.concatenate(lines)


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    usual = csv.field_size_limit(limits.MAX_UNPACKED_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


class _RowReader:
    """Yields each row's line and its cells, as many as the table is wide."""

    def __init__(self, content: bytes, dialect: Dialect, remarks: Remarks) -> None:
        self._text = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n")
        self._dialect = dialect
        self._remarks = remarks
        self._row_line: int | None = None  # where the row being read began
        self._line = 0
        self._doubted_comment = self._doubted_quote = False
        self.comments = 0

    def __iter__(self) -> Iterator[tuple[int, Sequence[str]]]:
        width = self._dialect.width
        try:
            for cells in self._split(self._lines()):
                line, self._row_line = self._row_line or 0, None
                if line != self._line:
                    self._doubt_quote(line, cells)
                yield line, cells if len(cells) == width else self._fitted(line, cells)
        except csv.Error:
            raise InputError(
                f"line {self._row_line}: a quotation mark is not closed at the end of its cell. "
                'Close it, and write a mark inside a quoted cell twice, as "".'
            ) from None

    def _lines(self) -> Iterator[str]:
        first, has_comments = self._dialect.start.line, self._dialect.comments
        padded_quote = re.compile(rf'" +(?={re.escape(self._dialect.delimiter)}|$)')
        pads = self._dialect.delimiter != SPACES
        self._line = first
        for text in islice(self._text, first, None):
            self._line += 1
            if self._row_line is None:
                if has_comments and ("#" in text or "//" in text or "`" in text):
                    text = self._without_comment(text)
                    if not text:
                        continue
                self._row_line = self._line
            yield padded_quote.sub('"', text) if pads and '" ' in text else text

    def _split(self, lines: Iterator[str]) -> Iterator[list[str]]:
        delimiter = self._dialect.delimiter
        if delimiter == SPACES:
            return map(self._split_at_spaces, lines)
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)

    def _split_at_spaces(self, text: str) -> list[str]:
        if text.isascii() and ":" not in text and '"' not in text:
            return text.split(maxsplit=limits.MAX_COLUMNS)
        cells = islice(_SPACED_CELL.finditer(text.strip()), limits.MAX_COLUMNS + 1)
        return [cell[0].strip('"') for cell in cells]

    def _is_row(self, text: str) -> bool:
        if self._dialect.delimiter == SPACES:
            return len(self._split_at_spaces(text)) >= self._dialect.width
        return text.count(self._dialect.delimiter) >= self._dialect.width - 1

    def _without_comment(self, text: str) -> str:
        if COMMENT.match(text):
            self.comments += 1
            if not self._doubted_comment and re.match(r"#\d", text) and self._is_row(text):
                self._doubted_comment = True
                self._remarks.warn(
                    f"Line {self._line} looks like a row, but starts with # and was skipped as a "
                    "comment. To read such lines, set read.comments = false."
                )
            return ""
        row, mark, _ = text.replace("\t# ", " # ").partition(" # ")
        if mark and row.count('"') % 2 == 0 and self._is_row(row):
            self.comments += 1
            return row + "\n"
        return text

    def _doubt_quote(self, line: int, cells: Sequence[str]) -> None:
        if not self._doubted_quote and any("\n" in cell and self._is_row(cell) for cell in cells):
            self._doubted_quote = True
            self._remarks.warn(
                f"Lines {line} to {self._line} were read as one row, since a quoted cell spans "
                "them. If they are several rows, remove the stray quotation marks."
            )

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width, spaced = self._dialect.width, self._dialect.delimiter == SPACES
        found = f"line {line} has {counted(len(cells), 'cell')}, but the table has "
        found += counted(width, "column")
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{found}. Put quotes around a cell that holds the delimiter, as a number with "
                "a decimal comma may; or set read.delimiter."
            )
        if spaced and cells:
            raise InputError(
                f"{found}, and spaces do not show which cell is empty. Fill it in, or remove "
                "the line."
            )
        return cells[:width] + [""] * (width - len(cells))
