"""The time from the moments in one column to those in another, such as from start to finish."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Floats
from queueopt.tables.cells.clock_times import DAY, read_dates, read_times_of_day
from queueopt.tables.cells.column import Column, first
from queueopt.tables.cells.times import Times, clock_kind, read_moments
from queueopt.tables.options import TimeOptions


@dataclass(frozen=True)
class _Stacked(Column):
    """Two columns as one, so that they share an order of day and month, and an origin."""

    parts: tuple[Column, Column]

    def cell(self, index: int) -> str:
        part, row = divmod(int(index), len(self.parts[0].cells))
        return self.parts[part].cell(row)


def time_between(earlier: Column, later: Column, options: TimeOptions) -> Times:
    """Row by row, which may be negative. The two columns have the same rows."""
    kinds = clock_kind(earlier, options), clock_kind(later, options)
    if kinds.count(None) == 1:
        raise InputError(
            f"{later.file}: {later.cell(0)}, but {earlier.title} is {earlier.cells[0]!r:.60}, so "
            "the time between them is not known. Choose columns that are on one clock."
        )
    if "times of day" in kinds:
        return _within_a_day(earlier, later, options)
    count = len(earlier.cells)
    cells, rows = pl.concat([earlier.cells, later.cells]), np.tile(earlier.rows, 2)
    both = _Stacked(
        earlier.file, earlier.grid, earlier.index, cells, rows, earlier.remarks, (earlier, later)
    )
    if "dates" in kinds:
        instants = read_dates(both, options)
        return Times(instants[count:].since(instants[:count]), "s")
    units = {column.heading.time_unit for column in (earlier, later)} - {None}
    if len(units) > 1 and options.time_unit is None:
        start, end = (read_moments(each, options).in_unit("s") for each in (earlier, later))
        return _without_noise(end.values + (end.origin - start.origin), start.values, end)
    unit: str | None = options.time_unit or earlier.heading.time_unit or later.heading.time_unit
    times = read_moments(both, options.model_copy(update={"time_unit": unit}))
    return _without_noise(times.values[count:], times.values[:count], times)


def _without_noise(ends: Floats, starts: Floats, times: Times) -> Times:
    with np.errstate(over="ignore", invalid="ignore"):
        spans = ends - starts
    return Times(np.where(np.abs(spans) <= 4 * times.rounding, 0, spans), times.unit)


def _within_a_day(earlier: Column, later: Column, options: TimeOptions) -> Times:
    """A time of day that is over twelve hours before the one that it follows is on the next day."""
    one_day = options.model_copy(update={"past_midnight": False})
    start, end = (
        (read_dates if clock_kind(each, options) == "dates" else read_times_of_day)(each, one_day)
        for each in (earlier, later)
    )
    spans = end.of_day().since(start.of_day())
    overnight = spans < -DAY / 2
    if overnight.any():
        later.remarks.note(
            f"In {later.cell(first(overnight))}, which was taken to be on the day after "
            f"{earlier.title}; so were any others that are over twelve hours before it."
        )
    return Times(spans + DAY * overnight, "s")
