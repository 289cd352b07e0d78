"""A column of times or of work, whichever way it is written, and the units of such columns."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from queueing.numerics.arrays import Floats
from queueopt.tables.cells.clock_rounding import SAMPLED_TIMES, rounding_of
from queueopt.tables.cells.clock_times import (
    has_date,
    is_time_of_day,
    read_dates,
    read_times_of_day,
)
from queueopt.tables.cells.column import Column
from queueopt.tables.cells.durations import holds_durations, read_durations, short_times
from queueopt.tables.cells.numbers import Numbers, read_numbers
from queueopt.tables.clock import Clock
from queueopt.tables.options import TimeOptions
from queueopt.tables.shape.headings import NANOSECONDS

_DECIMAL_DIGITS = 38
_PROBES = 5


@dataclass(frozen=True)
class Times:
    values: Floats  # from `origin`
    unit: str | None
    origin: float = 0.0
    clock: Clock | None = None  # of dates or times of day
    rounding: float = 0.0  # what the values lost before they were counted from `origin`

    def in_unit(self, unit: str | None) -> "Times":
        if unit is None or self.unit is None or unit == self.unit:
            return self
        old, new = NANOSECONDS[self.unit], NANOSECONDS[unit]
        times, over = max(old // new, 1), max(new // old, 1)  # whole, so rounded only once
        with np.errstate(over="ignore"):
            values = self.values * times / over
        origin, rounding = self.origin * times / over, self.rounding * times / over
        return Times(values, unit, origin, self.clock, rounding)


def clock_kind(column: Column, options: TimeOptions) -> Literal["dates", "times of day"] | None:
    probes = column.cells.head(_PROBES)
    if not probes.cast(pl.Float64, strict=False).has_nulls():
        return None
    if any(map(has_date, probes)):
        return "dates"
    return "times of day" if _holds_times_of_day(column, options) else None


def read_moments(column: Column, options: TimeOptions) -> Times:
    """When things happened, from the earliest of them."""
    if kind := clock_kind(column, options):
        instants = (read_dates if kind == "dates" else read_times_of_day)(column, options)
        values, clock = instants.from_earliest(has_dates=kind == "dates")
        return Times(values, "s", clock=clock)
    unit = options.time_unit or column.heading.time_unit
    if holds_durations(column):
        return _from_least(read_durations(column, options, unit), "s")
    return _from_earliest(read_numbers(column, options.decimal), unit)


def read_amounts(column: Column, options: TimeOptions, unit: str | None, what: str) -> Times:
    """Gaps or work: spans of time, or numbers in `unit` or else in that of the heading."""
    unit = unit or column.heading.time_unit
    if holds_durations(column):
        amounts = Times(read_durations(column, options, unit), "s")
    else:
        amounts = Times(read_numbers(column, options.decimal).values, unit)
    column.refuse(amounts.values < 0, f"but {what} cannot be negative. Give 0 or more.")
    return amounts


def _from_earliest(numbers: Numbers, unit: str | None) -> Times:
    """The numbers less the least. If they share leading digits, the written digits are used."""
    low, high = float(numbers.values.min()), float(numbers.values.max())
    size = max(abs(low), abs(high))
    if size > 16 * (high - low) and 1e-15 < size < 1e30:
        decimals = _DECIMAL_DIGITS - 2 - max(math.ceil(math.log10(size)), 0)
        exact = numbers.text.cast(pl.Decimal(_DECIMAL_DIGITS, decimals), strict=False)
        if not exact.has_nulls():
            values = pl.select(pl.lit(exact) - pl.lit(exact).min()).to_series().cast(float)
            sample = numbers.text.gather_every(len(exact) // SAMPLED_TIMES + 1)
            return Times(values.to_numpy(), unit, low, rounding=rounding_of(sample))
    return _from_least(numbers.values, unit)


def _from_least(values: Floats, unit: str | None) -> Times:
    least, rounding = float(values.min()), math.ulp(np.abs(values).max())
    with np.errstate(over="ignore"):
        return Times(values - least, unit, least, rounding=rounding)


def _holds_times_of_day(column: Column, options: TimeOptions) -> bool:
    """As against the readings of a stopwatch, such as 25:00:00 or 2:46.5."""
    cells = column.cells
    if not any(map(is_time_of_day, cells.head(_PROBES))):
        return False
    is_stopwatch = cells.str.contains(
        r"^([0-9]{3,}|2[5-9]|[3-9][0-9]):|^24:.*[1-9]|^[0-9]+:..[.,]|d|^[0-9]+-"
    )
    if is_stopwatch.any() and not cells.str.contains(r"(?i)[ap]\.?m|[a-z]dt").any():
        return False
    return short_times(column, options) != "m:ss" or cells.str.contains(r":.*:").all()
