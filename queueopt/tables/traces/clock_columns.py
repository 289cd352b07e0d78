"""Clock times that a table spreads over two columns, or writes as bare digits."""

from collections.abc import Iterable
from datetime import date, timedelta

import polars as pl

from queueing.errors import InputError
from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.options import TimeOptions
from queueopt.tables.remarks import Remarks, listed, quoted
from queueopt.tables.shape.grid import Grid
from queueopt.tables.traces.names import DATE_NAMES, holds, named

SERIAL_DAYS = (36_526, 51_500)  # the years 2000 to 2040, as a spreadsheet counts days

_SERIAL_START = date(1899, 12, 30)
_MIDNIGHT = r"[ T]00:00:00(?:Z|[-+]\d\d:\d\d)?$"  # a spreadsheet or a frame gives it to every date
_MOST_DAYS = 50_000
_ORDERS = {"ymd": "year, month, day", "dmy": "day, month, year", "mdy": "month, day, year"}


def with_digits_as_clock(grid: Grid, indices: Iterable[int | None]) -> Grid:
    """Such as 930, 9.30, 93000, 9.30.00, 20240131 and 20240131093000, respelt."""
    for index in {index for index in indices if index is not None}:
        cells = grid.columns[index]
        has_seconds = cells.str.contains(r"^[0-9]{5,6}$").any()
        digits = pl.select(
            pl.when(cells.str.contains(r"^[0-9]{1,6}$"))
            .then(cells.str.zfill(6 if has_seconds else 4))
            .otherwise(cells)
        ).to_series()
        for pattern, replacement in (
            (r"^(\d{4})(\d\d)(\d\d)(?:$|[T _]?(\d{4}|\d{6})$)", "${1}-${2}-${3} ${4}"),
            (r"(^| )(\d\d?)[.,](\d)$", "${1}${2}.${3}0"),  # a number loses its last nought
            (r"(^| )(\d\d?)[.,]?(\d\d)$", "${1}${2}:${3}:00"),
            (r"(^| )(\d\d?)\.?(\d\d)\.?(\d\d)$", "${1}${2}:${3}:${4}"),
        ):
            digits = digits.str.replace(pattern, replacement)
        if cells.str.contains(r"^[0-9]{1,2}[.,][0-9]").any():  # beside 8.30, 9 is an hour
            digits = (cells + ":00:00").zip_with(cells.str.contains(r"^[0-9]{1,2}$"), digits)
        grid = grid.with_column(index, digits.str.strip_chars_end())
    return grid


def is_bare_date(cell: str) -> bool:
    day = pl.Series([cell]).str.replace(_MIDNIGHT, "")[0]
    return ":" not in day and has_date(day)


def with_date_in_front(
    file: str, grid: Grid, time: int, chosen: int | None, options: TimeOptions, remarks: Remarks
) -> tuple[Grid, int | None]:
    """`grid` with dates joined to its times of day, and the column of those dates, if any."""
    if not holds(grid, time, is_time_of_day):
        if chosen is not None:
            remarks.warn(f"columns.date has no effect, as {grid.title(time)} is no time of day.")
        return grid, None
    others = [index for index in range(len(grid.columns)) if index != time]
    dates = [index for index in others if holds(grid, index, is_bare_date)]
    own = [time - 1] if grid.headings is None else named(grid, DATE_NAMES)
    own = [index for index in own if index in dates] or [
        index
        for index in own
        if grid.headings and _from_digits(grid, index, options, Remarks()) is not None
    ]
    own = [index for index in own if index in named(grid, ["date"])] or own
    if chosen is None and len(own) != 1:
        if dates:
            remarks.warn(
                f"The dates in {listed([*map(grid.title, dates)])} were not joined to the times in "
                f"{grid.title(time)}. To join them, name the column with columns.date."
            )
        return grid, None
    index = own[0] if chosen is None else chosen
    days = _from_digits(grid, index, options, remarks)
    if days is None and index not in dates:
        raise InputError(
            f"{file}: columns.date is {grid.title(index)}, which does not hold dates such as "
            "2024-01-31 or 20240131. Choose another column; or keep one day at a time, with where."
        )
    days = grid.columns[index].str.replace(_MIDNIGHT, "") if days is None else days
    remarks.note(f"The date in {grid.title(index)} was joined to the time in {grid.title(time)}.")
    return grid.with_column(time, days + " " + grid.columns[time]), index


def _from_digits(
    grid: Grid, index: int, options: TimeOptions, remarks: Remarks
) -> pl.Series | None:
    """Dates such as 990201 or 20240131, or a spreadsheet's count of days, in ISO form."""
    cells = grid.columns[index]
    distinct = cells.drop_nulls().unique(maintain_order=True)
    if not 0 < len(distinct) <= _MOST_DAYS or not distinct.str.contains(r"^[0-9]{5,8}$").all():
        return None
    texts = distinct.to_list()
    orders = {None: _ORDERS, True: ["dmy"], False: ["ymd", "mdy"]}[options.day_first]
    readings: dict[str, list[date]] = {}
    if all(SERIAL_DAYS[0] < int(text) < SERIAL_DAYS[1] for text in texts):
        readings["a spreadsheet's days"] = [_SERIAL_START + timedelta(int(text)) for text in texts]
    for order in orders:
        if all(days := [_in_order(text, order) for text in texts]):
            readings[_ORDERS[order]] = [day for day in days if day]
    if not readings:
        return None
    # A log's days lie close together, so the right reading is the one that spans the least.
    taken = min(readings, key=lambda each: max(readings[each]) - min(readings[each]))
    spacings = {tuple(day - days[0] for day in days) for days in readings.values()}
    sentence = f"Dates such as {quoted(texts[0])} were read as {taken}."
    if len(spacings) > 1 and options.day_first is None:
        remarks.warn(f"{sentence} Set read.day_first to true or false to say which comes first.")
    else:
        remarks.note(sentence)
    return cells.replace_strict(texts, [*map(str, readings[taken])], return_dtype=pl.String)


def _in_order(text: str, order: str) -> date | None:
    text = text.zfill(len(text) + len(text) % 2)
    digits = len(text) - 4  # of the year
    year, rest = (text[:digits], text[digits:]) if order == "ymd" else (text[4:], text[:4])
    month, day = (rest[2:], rest[:2]) if order == "dmy" else (rest[:2], rest[2:])
    century = 0 if digits == 4 else 1900 if int(year) >= 69 else 2000
    try:
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if 1900 <= found.year < 2200 else None
