"""A table of counts by interval, as a schedule of rates."""

from dataclasses import dataclass

import numpy as np

from queueing.errors import InputError
from queueing.numerics.arrays import Floats
from queueing.require import within_limit
from queueing.schedules import MAX_PERIODS, Schedule
from queueopt.datafile import DataFile
from queueopt.tables.cells.column import Column, first
from queueopt.tables.cells.numbers import read_numbers
from queueopt.tables.cells.times import Times, read_moments
from queueopt.tables.clock import Clock
from queueopt.tables.options import RowFilter, TimeOptions, Wanted
from queueopt.tables.remarks import Remarks, counted
from queueopt.tables.row_filter import rows_where
from queueopt.tables.selection import Selection, find_columns, missing_column
from queueopt.tables.shape.grid import Grid
from queueopt.tables.table import Table
from queueopt.tables.traces.clock_columns import (
    is_bare_date,
    with_date_in_front,
    with_digits_as_clock,
)
from queueopt.tables.traces.implausible import doubt_plain_numbers
from queueopt.tables.traces.names import counts_in, holds, holds_moments

_TIME_NAMES = (
    *("time", "timestamp", "datetime", "start", "start_time", "interval", "interval_start"),
    *("period", "period_start", "hour", "minute", "slot", "from"),
)
_COUNT_NAMES = ("count", "counts", "arrivals", "calls", "requests", "volume", "offered")
_SLACK = 1e-6  # of a period


@dataclass(frozen=True)
class Rates:
    schedule: Schedule  # from the start of the first interval
    in_seconds: bool
    clock: Clock | None
    remarks: Remarks


def read_counts(
    file: DataFile,
    options: TimeOptions,
    *,
    time: str | int | None,
    count: str | int | None,
    where: RowFilter,
    period: float | None,
    repeat: bool,
) -> Rates:
    """Each row counts the arrivals in the interval that starts at its time."""
    wanted = [Wanted("time", _TIME_NAMES, time, False), Wanted("count", _COUNT_NAMES, count, False)]
    named = [Wanted("where", (), name) for name in where]
    grid, remarks = Table(file, options).grid(*wanted, *named)
    kept = rows_where(file.name, grid, where, remarks)
    found = _columns(file.name, grid, wanted)
    if "time" in found:
        grid = with_digits_as_clock(grid, [found["time"]] if options.clock_digits else [])
        grid, _ = with_date_in_front(file.name, grid, found["time"], None, options, remarks)
    elif period is None:
        raise missing_column(file.name, grid, "time", "columns.time, or give the period")
    chosen = [Wanted(role, (), index + 1) for role, index in found.items()]
    cells = Selection(file.name, grid, remarks, options, chosen, kept)
    counts = read_numbers(cells["count"], options.decimal).values
    cells["count"].refuse(counts < 0, "but a count cannot be negative. Give 0 or more.")
    if "time" in found:
        times = read_moments(cells["time"], options).in_unit("s")
        if times.unit is None and options.clock_digits is None:
            doubt_plain_numbers(cells["time"], times)
        period, rates = _rates(cells["time"], times, counts, period)
    else:
        assert period is not None
        times, rates = Times(counts, None), counts / period
    unit = " s" if times.unit else ""
    remarks.notes.insert(
        0,
        f"Read {counted(len(rates), 'period')} of {period:,.10g}{unit} from {file.name}, with "
        f"{counts.sum():,.10g} arrivals in {cells['count'].title}"
        + (". Rates are per second, so all times are in seconds." if times.unit else "."),
    )
    schedule = Schedule(period, rates.tolist(), repeat=repeat)
    return Rates(schedule, times.unit is not None, times.clock, remarks)


def _columns(file: str, grid: Grid, wanted: list[Wanted]) -> dict[str, int]:
    """By their names; or else the only column of dates or times, and the only one of numbers."""
    found = find_columns(file, grid, wanted)
    others = [index for index in range(len(grid.columns)) if index not in found.values()]
    moments = [index for index in others if holds_moments(grid, index)]
    numbers = [index for index in others if index not in moments and grid.holds_values(index)]
    if grid.headings is None and not moments and not found and len(numbers) == 2:
        moments, numbers = numbers[:1], numbers[1:]
    moments = [index for index in moments if not holds(grid, index, is_bare_date)] or moments
    if "time" not in found and len(moments) == 1:
        found["time"] = moments[0]
    if "count" not in found:
        counts = counts_in(grid, numbers) or numbers
        if len(counts) != 1:
            raise missing_column(file, grid, "count", "columns.count")
        found["count"] = counts[0]
    return found


def _rates(
    column: Column, times: Times, counts: Floats, period: float | None
) -> tuple[float, Floats]:
    starts, firsts = np.unique(times.values, return_index=True)
    if len(starts) < len(counts):
        repeated = np.ones(len(counts), dtype=bool)
        repeated[firsts] = False
        column.remarks.warn(
            f"In {column.cell(first(repeated))}, as in a row above. The counts of such rows were "
            "added up. To keep only some of them, set where."
        )
    if len(starts) == 1 and period is None:
        raise InputError(f"{column.file}: one interval does not show its length. Give the period.")
    with np.errstate(all="ignore"):
        interval = float(f"{min(np.diff(starts).min(initial=np.inf), period or np.inf):.12g}")
        slots = times.values / interval
    within_limit("periods", int(min(slots.max(), 2**62)), MAX_PERIODS, "Count in longer ones.")
    column.refuse(
        np.abs(slots - np.round(slots)) > _SLACK + times.rounding / interval,
        f"which is not a whole number of intervals of {interval:g} after the first. Give each row "
        "the start of its interval, and make the intervals equally long.",
    )
    merged = (period or interval) / interval
    if abs(merged - round(merged)) > _SLACK:
        raise InputError(
            f"{column.file}: period is {period:g}, which is not a whole number of the table's "
            f"intervals of {interval:g}. Remove period, or give such a number."
        )
    totals = np.bincount(np.round(slots).astype(np.intp), counts)
    if missing := len(totals) - len(starts):
        column.remarks.warn(
            f"The table has no row for {counted(missing, 'interval')} between its first and its "
            "last. Nobody arrives in those."
        )
    periods = np.arange(len(totals)) // min(round(merged), len(totals))
    return period or interval, np.bincount(periods, totals) / (np.bincount(periods) * interval)
