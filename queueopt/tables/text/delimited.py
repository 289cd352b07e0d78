"""CSV, TSV and text in columns. Polars reads a regular file; the csv module reads the rest."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Ints
from queueopt.tables import limits
from queueopt.tables.cells.column import first
from queueopt.tables.options import ReadOptions
from queueopt.tables.remarks import Remarks, counted, quoted
from queueopt.tables.shape.grid import Grid, text_column, trimmed
from queueopt.tables.text.comments import blank_comments
from queueopt.tables.text.dialect import ONE_COLUMN, SPACED_CELL, SPACES, Dialect, detect

_BATCH_CELLS = 20_000


def read_delimited(
    content: bytes, options: ReadOptions, expected: Collection[str], remarks: Remarks
) -> Grid:
    """The table in `content`, which is UTF-8 with plain line ends."""
    content = content if content.endswith(b"\n") else content + b"\n"
    line_count = limits.count_byte(content, "\n")
    limits.check_shape(line_count - 1)
    dialect = detect(content, options, expected)
    dialect.start.report(remarks)
    height = line_count - dialect.start.line
    if not dialect.width or height <= 0:
        return Grid(dialect.start.headings, [])
    limits.check_shape(height, dialect.width)
    if options.delimiter is None:
        _doubt_commas(dialect, remarks)
    body = sum(map(len, islice(io.BytesIO(content), dialect.start.line)))
    comment_lines: list[int] = []
    if dialect.comments:
        content, comment_lines = blank_comments(content, body, dialect.is_row, remarks)
    lines = np.arange(dialect.start.line + 1, line_count + 1)
    columns = _read_regular(content, body, height, dialect)
    if columns is None and dialect.delimiter == SPACES:
        columns = _read_aligned(content, dialect)
    if columns is None:
        columns, lines = _read_by_csv_module(content, dialect, remarks)
    grid = Grid(dialect.start.headings, columns, lines, delimiter=dialect.delimiter)
    return grid.without(pl.Series(np.isin(lines, comment_lines))) if comment_lines else grid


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


def _read_regular(
    content: bytes, body: int, height: int, dialect: Dialect
) -> list[pl.Series] | None:
    """The columns, if each line from the offset `body` on is plainly one row."""

    def holds(text: bytes) -> bool:
        return content.find(text[-1:], body) >= 0 and content.find(text, body) >= 0

    spaced = dialect.delimiter == SPACES
    if any(map(holds, (b"\t", b":", b'"') if spaced else (b' "',))):
        return None
    try:
        frame = _read_csv(content, dialect.start.line, dialect.delimiter, dialect.width, '"')
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    columns = frame.get_columns()
    if frame.height != height:
        return None
    if spaced and any(cells.has_nulls() for cells in columns):
        return None
    padding = {b" ", b"\t", b'"', b"\x0c", b"\xc2", b"\xe2", b"\xe3"} - {dialect.delimiter.encode()}
    return [trimmed(cells) for cells in columns] if any(map(holds, padding)) else columns


def _read_csv(
    content: bytes, skipped: int, separator: str, width: int, quote: str | None
) -> pl.DataFrame:
    if content.startswith(b"x"):  # Polars would take some such text for zlib, and unpack it
        content, skipped = b"\n" + content, skipped + 1
    return pl.read_csv(
        content,
        has_header=False,
        separator=separator,
        quote_char=quote,
        skip_lines=skipped,
        schema={str(index): pl.String for index in range(width)},
        raise_if_empty=False,
    )


def read_lines(content: bytes, skipped: int, *, trim: bool = True) -> pl.Series:
    lines = _read_csv(content, skipped, ONE_COLUMN, 1, None).to_series().fill_null("")
    return lines.str.strip_chars() if trim else lines


def _read_aligned(content: bytes, dialect: Dialect) -> list[pl.Series]:
    """Columns that runs of spaces and tabs part."""
    lines = read_lines(content, dialect.start.line)
    is_plain = not lines.str.contains(r'[:"(\[]|(?i:date)').any()
    pattern = r"[^ \t]+" if is_plain else SPACED_CELL
    if len(content) > limits.MAX_CELLS:
        limits.check_cells(int(lines.str.count_matches(pattern).sum()))
    cells = lines.str.extract_all(pattern)
    widths = cells.list.len()
    misfits = (widths != dialect.width) & (widths > 0)
    if misfits.any():
        row = first(misfits)
        raise _misfit(dialect.start.line + row + 1, widths[row], dialect)
    columns = (cells.list.get(index, null_on_oob=True) for index in range(dialect.width))
    return [each if is_plain else trimmed(each.str.strip_chars('"')) for each in columns]


def _misfit(line: int, cells: int, dialect: Dialect) -> InputError:
    found = f"line {line} has {counted(cells, 'cell')}, but the table has "
    found += counted(dialect.width, "column")
    if dialect.start.headings is None and line == dialect.start.line + 1:
        return InputError(f"{found}. If the table starts lower down, set read.skip_rows.")
    if cells < dialect.width:
        return InputError(
            f"{found}, and spaces do not show which cell is empty. Fill it in, or remove the line."
        )
    return InputError(
        f"{found}. Put quotes around a cell that holds the delimiter, as a number with a decimal "
        "comma may; or set read.delimiter."
    )


def _read_by_csv_module(
    content: bytes, dialect: Dialect, remarks: Remarks
) -> tuple[list[pl.Series], Ints]:
    limits.check_cells(limits.count_byte(content, dialect.delimiter))
    rows = _rows(content, dialect, remarks)
    columns = [text_column([]) for _ in range(dialect.width)]
    lines = [np.empty(0, np.int64)]
    usual_limit = csv.field_size_limit(limits.MAX_UNPACKED_BYTES)
    try:
        while batch := list(islice(rows, _BATCH_CELLS // dialect.width + 1)):
            numbers, cells = zip(*batch, strict=True)
            lines.append(np.array(numbers))
            for column, part in zip(columns, zip(*cells, strict=True), strict=True):
                column.append(text_column(part))
    finally:
        csv.field_size_limit(usual_limit)
    return columns, np.concatenate(lines)


def _rows(content: bytes, dialect: Dialect, remarks: Remarks) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line, and as many cells as the table is wide."""
    top, width = dialect.start.line, dialect.width
    padded_quote = re.compile(rf'" +(?={re.escape(dialect.delimiter)}|$)')
    texts = islice(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n"), top, None)
    reader = csv.reader(
        (padded_quote.sub('"', text) if '" ' in text else text for text in texts),
        delimiter=dialect.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    line, has_warned = top + 1, False
    try:
        for cells in reader:
            last = top + reader.line_num
            spans = last > line and any("\n" in cell and dialect.is_row(cell) for cell in cells)
            if spans and not has_warned:
                has_warned = True
                remarks.warn(
                    f"Lines {line} to {last} were read as one row, since a quoted cell spans them. "
                    "If they are several rows, remove the stray quotation marks."
                )
            if len(cells) != width:
                if any(cell.strip() for cell in cells[width:]):
                    raise _misfit(line, len(cells), dialect)
                cells = cells[:width] + [""] * (width - len(cells))
            yield line, cells
            line = last + 1
    except csv.Error:
        raise InputError(
            f"line {line}: a quotation mark is not closed at the end of its cell. "
            'Close it, and write a mark inside a quoted cell twice, as "".'
        ) from None
