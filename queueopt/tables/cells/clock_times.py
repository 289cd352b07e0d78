"""Dates with times, and times of day, as seconds from the earliest.

Times are subtracted as whole seconds and nanoseconds: a double would keep only a quarter of a
microsecond of a time that is counted from 1970.
"""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Floats, Ints
from queueopt.tables.cells.column import Column, first
from queueopt.tables.cells.dates import is_date, read_days
from queueopt.tables.cells.durations import short_times
from queueopt.tables.clock import Clock
from queueopt.tables.options import TimeOptions
from queueopt.tables.remarks import counted, quoted
from queueopt.tables.shape.header import DOTTED_TIME, MONTH, NUMERIC_DATE

DAY = 86_400
_HOUR = 3_600
_BILLION = 10**9
_NIGHT = 6 * _HOUR  # the longest gap across midnight that is taken for one unasked

_TIME = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9]|60)(?:[.,](?P<fraction>[0-9]+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{1,5})??\s*"
    r"(?P<offset>[-+][0-9]{1,2}(?::?[0-5][0-9])?)?(?: [a-z]{3,5}|\[[a-z_/]+\])??"
)
_MOMENT = rf"^(?:(?P<date>.*?[0-9.日])(?:t|_|:|,? +|,| at | - | @ ))??{_TIME}$"
_RESPELLINGS = (
    (r"^\[(.*)\]$", "${1}"),
    (rf"^({NUMERIC_DATE}\.?,?[ t]+){DOTTED_TIME}( ?[ap]m)?$", "${1}${2}:${3}:${4}${5}"),
    (r"(:[0-9]{2}):( ?[ap]m)?$", "${1}${2}"),  # what the line above leaves, with no seconds
    (r"^([0-9]{8})t([0-9]{2})([0-9]{2})([0-9]{2})", "${1}t${2}:${3}:${4}"),
    (r"^(.*) ([0-9]{1,2}:[0-9:.]+(?: [a-z]{3,5})?) ([0-9]{4})$", "${1} ${3} ${2}"),  # C's ctime
    (r"^([^:]*)$", "${1} 0:00"),
)
# Hours ahead of UTC. Names that several zones share, such as CST and IST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(?:\.\d+)?(Z|[-+]\d\d:\d\d)?")
_TIME_OF_DAY = re.compile(_TIME)
_DATE_START = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{1,4}}(?!\.?\d)"
    rf"|\d{{8}}[t ]\d\d:?\d\d|{MONTH} +\d\d? \d",
    re.IGNORECASE,
)
_LONGEST = 100


@dataclass(frozen=True)
class Instants:
    """Each is the sum of its `seconds` and `nanoseconds` since 1970 or midnight, in UTC."""

    seconds: Ints
    nanoseconds: Ints
    offsets: Ints  # the seconds by which the written time is ahead of UTC

    def __getitem__(self, rows: slice) -> "Instants":
        return Instants(self.seconds[rows], self.nanoseconds[rows], self.offsets[rows])

    def since(self, other: "Instants") -> Floats:
        whole = (self.seconds - other.seconds) * float(_BILLION)
        return (whole + (self.nanoseconds - other.nanoseconds)) / _BILLION

    def of_day(self) -> "Instants":
        """The times of day that were written."""
        whole, nanoseconds = np.divmod(self.nanoseconds, _BILLION)
        return Instants((self.seconds + whole + self.offsets) % DAY, nanoseconds, 0 * self.offsets)

    def from_earliest(self, *, has_dates: bool) -> tuple[Floats, Clock]:
        soonest = np.where(self.seconds == self.seconds.min(), self.nanoseconds, 2**63 - 1)
        row = int(soonest.argmin())
        elapsed = self.since(self[row : row + 1])
        shown = int(self.seconds[row] + self.offsets[row]) * _BILLION + int(self.nanoseconds[row])
        changes: list[tuple[float, int]] = []
        if (self.offsets != self.offsets[row]).any():
            order = np.argsort(elapsed, kind="stable")
            rows = order[1:][np.diff(self.offsets[order]) != 0]
            ahead = self.offsets[rows] - self.offsets[row]
            changes = list(zip(elapsed[rows].tolist(), ahead.tolist(), strict=True))
        return elapsed, Clock(shown // 1000, has_dates, changes=tuple(changes))


def has_date(cell: str) -> bool:
    """Whether `cell` is meant as a date, with or without a time. A bare number is not."""
    if _DATE_START.match(cell.removeprefix("[")):
        return True
    if len(cell) > _LONGEST or not re.search(r"\d", cell) or not re.search(r"[^\W\d]", cell):
        return False
    date = _split(pl.Series([cell]))["date"][0]
    return date is not None and is_date(date)


def is_time_of_day(cell: str) -> bool:
    match = _TIME_OF_DAY.fullmatch(cell[:_LONGEST].lower())
    return match is not None and int(match["hour"]) <= 24


def read_dates(column: Column, options: TimeOptions) -> Instants:
    if options.time_zone is None and (instants := _read_iso(column)) is not None:
        return instants
    parts = _split(column.cells)
    undated = parts["date"].is_null()
    if undated.any():
        raise column.unreadable(first(undated), "a date and time such as 2024-01-31 09:30:00")
    seconds = read_days(column, parts["date"], options.day_first).to_numpy() * DAY
    seconds = seconds + _seconds_of_day(column, parts)
    offsets = _ahead_of_utc(column, seconds, parts, options.time_zone)
    return Instants(seconds - offsets, _nanoseconds(parts), offsets)


def read_times_of_day(column: Column, options: TimeOptions) -> Instants:
    parts = column.cells.str.to_lowercase().str.extract_groups(f"^{_TIME}$").struct.unnest()
    if parts["hour"].has_nulls():
        raise column.unreadable(first(parts["hour"].is_null()), "a time of day such as 09:30:00")
    is_short = parts["second"].is_null() & parts["half"].is_null()
    if is_short.any() and short_times(column, options) is None:
        # A clock that starts within the hour after 0:00 may well be a stopwatch.
        is_early = (parts["hour"].cast(pl.Int64) == 0).any()
        (column.remarks.warn if is_early else column.remarks.note)(
            f"Times such as {quoted(column.cells[first(is_short)])} were read as hours and "
            'minutes. For minutes and seconds, set read.short_times = "m:ss".'
        )
    seconds = _seconds_of_day(column, parts)
    offsets = _ahead_of_utc(column, seconds, parts, None)
    days = _midnights(column, seconds - offsets, options.past_midnight)
    return Instants(seconds - offsets + DAY * days, _nanoseconds(parts), offsets)


def _read_iso(column: Column) -> Instants | None:
    """A quick route, if every cell is written in the ISO form of the first."""
    cells = column.cells
    form = _ISO.fullmatch(cells[0])
    # Outside these years nanoseconds overflow, alone or in a difference.
    if form is None or not "1960" <= str(cells.min()) <= str(cells.max()) < "2200":
        return None
    zone = {None: "", "Z": "Z"}.get(form[2], "%:z")
    layout = f"%Y-%m-%d{form[1]}%H:%M:%S%.f{zone}"
    instants = cells.str.to_datetime(layout, time_unit="ns", strict=False, cache=False)
    if instants.has_nulls() or not cells.str.contains(r"^[0-9]{4}-").all():
        return None
    offsets = zeros = np.broadcast_to(np.int64(0), len(cells))
    if zone == "%:z":
        written = cells.str.tail(6)
        distinct = written.unique()
        if not distinct.str.contains(r"^[-+][0-9]{2}:[0-9]{2}$").all():
            return None
        sizes = [int(text[:3]) * _HOUR + int(text[0] + text[4:]) * 60 for text in distinct]
        offsets = written.replace_strict(distinct, sizes, return_dtype=pl.Int64).to_numpy()
    return Instants(zeros, instants.to_physical().to_numpy(), offsets)


def _split(cells: pl.Series) -> pl.DataFrame:
    text = cells.str.to_lowercase()
    parts = text.str.extract_groups(_MOMENT).struct.unnest()
    if parts["date"].has_nulls():
        for pattern, replacement in _RESPELLINGS:
            text = text.str.replace(pattern, replacement)
        parts = text.str.extract_groups(_MOMENT).struct.unnest()
    return parts


def _whole(part: pl.Series) -> Ints:
    return part.cast(pl.Int64).fill_null(0).to_numpy()


def _seconds_of_day(column: Column, parts: pl.DataFrame) -> Ints:
    hours = _whole(parts["hour"])
    has_half = parts["half"].is_not_null().to_numpy()
    is_afternoon = parts["half"].eq_missing("p").to_numpy()
    seconds = np.where(has_half, hours % 12 + 12 * is_afternoon, hours) * _HOUR
    seconds += _whole(parts["minute"]) * 60 + _whole(parts["second"])
    column.refuse(
        (has_half & (hours > 12)) | (seconds > DAY), "whose hour is not on the clock. Correct it."
    )
    return seconds


def _ahead_of_utc(column: Column, seconds: Ints, parts: pl.DataFrame, zone: str | None) -> Ints:
    offsets = _offsets(column, parts)
    is_local = offsets.is_null()
    if zone is not None:
        offsets = offsets.fill_null(_zone_offsets(column, seconds, is_local, zone))
    elif not is_local.all():
        column.refuse(
            is_local,
            "which has no zone offset, though other rows have one. "
            "Add it, or name the zone of such dates with read.time_zone.",
        )
    return offsets.fill_null(0).to_numpy()


def _offsets(column: Column, parts: pl.DataFrame) -> pl.Series:
    """Seconds ahead of UTC as each cell gives them, or null."""
    pattern = r"^([-+])([0-9]{1,2}?):?([0-9]{2})?$"
    sign, hours, minutes = parts["offset"].str.extract_groups(pattern).struct.unnest().get_columns()
    size = hours.cast(pl.Int64) * _HOUR + minutes.cast(pl.Int64).fill_null(0) * 60
    column.refuse(size > 18 * _HOUR, "whose zone offset is over 18 hours. Correct it.")
    written = size.zip_with(sign.eq_missing("+"), -size)
    named = parts["zone"].replace_strict(_ZONES, default=None, return_dtype=pl.Int64) * _HOUR
    if parts["zone"].n_unique() > 1:
        column.refuse(
            parts["zone"].is_not_null() & named.is_null() & written.is_null(),
            "whose zone is not known by that name. Write an offset, such as +01:00.",
        )
    return written.fill_null(named)


def _zone_offsets(column: Column, seconds: Ints, is_local: pl.Series, zone: str) -> pl.Series:
    local = pl.Series(seconds * 1000).cast(pl.Datetime("ms"))
    try:
        zoned = local.dt.replace_time_zone(zone or "?", ambiguous="null", non_existent="null")
    except (pl.exceptions.PolarsError, UnicodeError):
        raise InputError(
            f"read.time_zone is {quoted(zone)}, which is not a zone. "
            'Give one such as "Europe/Paris" or "UTC".'
        ) from None
    column.refuse(
        zoned.is_null() & is_local,
        f"which the clocks of {zone} skip or show twice as they change. Add its offset.",
    )
    return pl.Series(seconds) - zoned.to_physical() // 1000


def _midnights(column: Column, seconds: Ints, past_midnight: bool | None) -> Ints:
    """How many midnights have passed at each row."""
    steps = np.diff(seconds, prepend=seconds[0])
    falls = steps < -_HOUR
    if past_midnight is False or not falls.any():
        return np.zeros_like(seconds)
    # Rows slightly out of order around midnight cross it, cross back, and cross it again.
    crossings = falls.astype(np.int64) - (steps > DAY - _HOUR)
    if past_midnight is None:
        example = column.cell(first(falls))
        if (steps[falls] > _NIGHT - DAY).any() or crossings.cumsum().min() < 0:
            column.remarks.warn(
                f"In {example}, hours before the row above. All times were taken to be on one "
                "day. If a new day starts there, set read.past_midnight = true."
            )
            return np.zeros_like(seconds)
        column.remarks.warn(
            f"In {example}, which was taken to be on the next day; the trace passes "
            f"{counted(int(crossings.cumsum().max()), 'midnight')}. If all times are on one day, "
            "set read.past_midnight = false."
        )
    return crossings.cumsum()


def _nanoseconds(parts: pl.DataFrame) -> Ints:
    return _whole(parts["fraction"].str.slice(0, 9).str.pad_end(9, "0"))
