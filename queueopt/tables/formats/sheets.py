"""Excel workbooks. Only stored values are read: no formula or macro is run."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import fastexcel
import numpy as np
import polars as pl

from queueing.errors import InputError
from queueopt.tables import limits
from queueopt.tables.formats.sheet_sizes import check_workbook
from queueopt.tables.formats.uncalculated import with_uncalculated_marked
from queueopt.tables.options import ReadOptions
from queueopt.tables.remarks import Remarks, counted, listed, quoted
from queueopt.tables.shape.grid import Grid, trimmed
from queueopt.tables.shape.header import SAMPLE_ROWS, Row, Start, find_start, names_in

_DATE_TIME = "%Y-%m-%d %H:%M:%S%.f"
_DAY_MICROSECONDS = 86_400 * 10**6
_LONGEST_DURATION_DAYS = 1000  # a "date" this soon after the calendar's start is a span of time
_STORED_MICROSECONDS = 10  # how far off a date may be when stored with fifteen digits


def read_workbook(
    content: bytes, options: ReadOptions, expected: Collection[str], remarks: Remarks
) -> Grid:
    if errors := check_workbook(content):
        remarks.warn(
            f"The workbook has an error, such as #DIV/0!, in {counted(errors, 'cell')}. "
            "Such a cell is read as empty."
        )
    content = with_uncalculated_marked(content)
    with _refusing_damage():
        workbook = fastexcel.read_excel(content)
        name, texts, start = _choose_sheet(workbook, options, expected, remarks)
        # The loader rounds numbers to nine decimals in text, and dates to milliseconds. With the
        # styles out of its sight, it gives the stored number of every cell.
        unstyled = fastexcel.read_excel(content.replace(b"xl/styles.xml", b"xl/stylez.xml"))
        numbers = unstyled.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
        stored = numbers.to_polars().get_columns()
    start.report(remarks)
    used = [index for index, text in enumerate(texts) if text.null_count() < len(text)]
    limits.check_shape(len(texts[0]) - start.line, len(used))
    columns = [_exact(texts[index], stored[index]).slice(start.line) for index in used]
    headings = start.headings and tuple(start.headings[index] for index in used)
    lines = np.arange(start.line, len(texts[0])) + 1
    return Grid(headings, columns, lines, line_word="sheet row")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Each Rust extension has a panic class of its own, which it does not export.
        panicked = type(error).__name__ == "PanicException"
        if not panicked and not isinstance(error, fastexcel.FastExcelError):
            raise
        raise InputError("the workbook is damaged. Open it and save it again.") from None


def _choose_sheet(
    workbook: fastexcel.ExcelReader,
    options: ReadOptions,
    expected: Collection[str],
    remarks: Remarks,
) -> tuple[str, list[pl.Series], Start]:
    """The user's sheet; or the one with the expected columns; or the one with any values."""
    names = workbook.sheet_names
    best: list[str] = []
    best_rank, chosen = -1, None
    for name in names if options.sheet is None else [_named_sheet(names, options.sheet)]:
        texts = _texts(workbook, name)
        rows = _first_rows(texts, options.skip_rows)
        if not rows:
            continue
        start = find_start(rows, expected, options.header)
        has_values = any(row.values for row in rows if row.first_line > start.line)
        rank = has_values * (1 + bool(names_in(start.headings or (), expected)))
        if rank > best_rank:
            best, best_rank, chosen = [], rank, (name, texts, start)
        if rank == best_rank:
            best.append(name)
    if chosen is None:
        raise InputError("the sheet is empty. Check that it was saved whole, or set read.sheet.")
    if len(best) > 1:
        raise InputError(
            f"the sheets {listed([*map(quoted, best)])} could each be the table. "
            "Choose one with read.sheet."
        )
    if len(names) > 1:
        remarks.note(f"Read the sheet {quoted(chosen[0])}, one of {len(names)}.")
    return chosen


def _named_sheet(names: list[str], choice: str | int) -> str:
    for name in names:
        if name.strip().casefold() == str(choice).strip().casefold():
            return name
    if isinstance(choice, int) and choice <= len(names):
        return names[choice - 1]
    raise InputError(
        f"there is no sheet {quoted(str(choice))}. "
        f"Set read.sheet to one of {listed([*map(quoted, names)])}."
    )


def _texts(workbook: fastexcel.ExcelReader, name: str) -> list[pl.Series]:
    sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    return [trimmed(cells) for cells in sheet.to_polars().get_columns()]


def _first_rows(texts: list[pl.Series], skipped: int) -> list[Row]:
    if not texts:
        return []
    filled = np.flatnonzero(np.logical_or.reduce([text.is_not_null().to_numpy() for text in texts]))
    indices = filled[filled >= skipped][:SAMPLE_ROWS]
    rows = zip(*(text.gather(indices).fill_null("") for text in texts), strict=True)
    return [
        Row(line, line, cells) for line, cells in zip((indices + 1).tolist(), rows, strict=True)
    ]


def _exact(texts: pl.Series, stored: pl.Series) -> pl.Series:
    """The cells as text that keeps every stored digit."""
    text, number = pl.col("text"), pl.col("number")
    date = text.str.to_datetime(_DATE_TIME, time_unit="us", strict=False)
    microseconds = (number * _DAY_MICROSECONDS).round().cast(pl.Int64, strict=False)
    is_time = date.is_not_null() & microseconds.is_not_null()
    is_span = is_time & (number < _LONGEST_DURATION_DAYS)
    lost = (microseconds + 500) % 1000 - 500
    is_finer = lost.filter(is_time & ~is_span).abs().max() > _STORED_MICROSECONDS
    shown = date.dt.epoch("us")
    restored = shown + (microseconds - shown + 10**6 // 2) % 10**6 - 10**6 // 2
    exact = (
        pl.when(is_span)
        .then(_as_clock(microseconds))
        .when(is_time & is_finer)
        .then(restored.cast(pl.Datetime("us")).dt.to_string(_DATE_TIME))
        .when(text.cast(pl.Float64, strict=False) != number)
        .then(number.cast(pl.String))
        .otherwise(text)
    )
    return pl.DataFrame({"text": texts, "number": stored}).select(exact).to_series()


def _as_clock(microseconds: pl.Expr) -> pl.Expr:
    size = microseconds.abs()
    seconds = size // 10**6

    def padded(part: pl.Expr, digits: int) -> pl.Expr:
        return part.cast(pl.String).str.zfill(digits)

    return pl.format(
        "{}{}:{}:{}.{}",
        pl.when(microseconds < 0).then(pl.lit("-")).otherwise(pl.lit("")),
        seconds // 3600,
        padded(seconds // 60 % 60, 2),
        padded(seconds % 60, 2),
        padded(size % 10**6, 6),
    ).str.strip_suffix(".000000")
