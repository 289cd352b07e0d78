"""Doubts about arrivals and work that can be read, but are unlikely to be meant so."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from queueing.numerics.arrays import Floats
from queueopt.tables.cells.clock_times import DAY, is_time_of_day
from queueopt.tables.cells.column import Column
from queueopt.tables.cells.times import Times
from queueopt.tables.remarks import counted
from queueopt.tables.traces.clock_columns import SERIAL_DAYS

_SERIAL_SPAN = 400
_TELLING_MINUTES = 15  # so many plain numbers all end below 60 about once in 10,000 times
_EARLIEST_HOUR = 5  # at which a day's log is likely to start
_RUN_TOGETHER = ((1.99e7, 2.1e7), (1.99e11, 2.1e11), (1.99e13, 2.1e13))  # 20240131, and with times
_FEWEST_JOBS = 5  # in which a pattern is no chance
_FEWEST_STAMPS = 20
_SAMPLE = 1000


def doubt_plain_numbers(timing: Column, arrivals: Times) -> None:
    """Arrivals with no unit may be dates or times of day in disguise."""
    start, span = arrivals.origin, float(arrivals.values.max())
    is_named = "date" in timing.heading.name or "stamp" in timing.heading.name
    digits = timing.cells[0]
    is_date = digits.isdecimal() and "01" <= digits[4:6] <= "12" and "01" <= digits[6:8] <= "31"
    if SERIAL_DAYS[0] < start < SERIAL_DAYS[1] and (is_named or span < _SERIAL_SPAN):
        looks = (
            'a spreadsheet\'s count of days. If it is one, set read.time_unit = "d", and '
            "read.work_unit to the unit of the work"
        )
    elif is_date and any(low < start < high for low, high in _RUN_TOGETHER):
        looks = "a date. If it is one, set read.clock_digits = true"
    elif _are_times_of_day(timing, arrivals):
        looks = "a time of day. If it is one, set read.clock_digits = true; if not, to false"
    else:
        return
    timing.remarks.warn(
        f"In {timing.cell(0)}, which was read as a plain number but looks like {looks}."
    )


def _are_times_of_day(timing: Column, arrivals: Times) -> bool:
    """Such as 859 and 900, or 8.59 and 9.00: they pass an hour, and no minutes reach 60."""
    latest = arrivals.origin + float(arrivals.values.max())
    if not 0 <= arrivals.origin <= latest < 240_000:
        return False
    if latest < 24 and timing.cells.head(_SAMPLE).str.contains(r"^[0-9]{1,2}[.,][0-9]{2}$").all():
        scale = 10_000
    elif timing.cells.head(_SAMPLE).str.contains(r"^[0-9]{1,6}$").all():
        scale = 100 if latest < 2400 else 1
    else:
        return False
    hours, rest = np.divmod(np.round((arrivals.values + arrivals.origin) * scale), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    if max(minutes.max(), seconds.max()) >= 60 or hours.min() == hours.max():
        return False
    is_padded = timing.cells.str.contains(r"^0[0-9]{3}(?:[0-9]{2})?$").any()
    is_by_day = hours.min() >= _EARLIEST_HOUR and minutes.any()
    return bool(is_padded or is_by_day or len(np.unique(minutes)) >= _TELLING_MINUTES)


def doubt_row_numbers(timing: Column, arrivals: Times) -> None:
    """With no header, a first column of 1, 2, 3 before one that rises is an index."""
    counts = np.arange(len(timing.rows))
    if arrivals.origin not in (0, 1) or len(counts) < 3 or len(timing.grid.columns) < 2:
        return
    if timing.index == 0 and np.array_equal(arrivals.values, counts):
        second = timing.beside(1).cells
        numbers = second.cast(pl.Float64, strict=False)
        second = second if numbers.has_nulls() else numbers
        if second.is_sorted() and second.n_unique() > 2:
            timing.remarks.warn(
                "Column 1 was taken as the arrivals, but it looks like the rows' numbers. If so, "
                "set columns.arrival = 2, and columns.work to the work's position or to []. "
                "If not, columns.arrival = 1 confirms it."
            )


def doubt_moments_as_work(timing: Column, arrivals: Times, column: Column, work: Times) -> None:
    """Work that is never less than its own job's arrival time is more likely a start or an end."""
    if arrivals.clock and work.unit and is_time_of_day(column.cells[0]):
        of_day = (arrivals.values * arrivals.clock.tick + arrivals.clock.into(DAY)) % DAY
        after = work.in_unit("s").values - of_day
        is_moment = of_day.min() >= 3600 and ((after + 1) % DAY < DAY / 4).all()
    elif (
        not arrivals.clock
        and len(work.values) >= _FEWEST_JOBS
        and work.values[-1] >= arrivals.values[-1]
    ):
        after = work.values - (arrivals.values + arrivals.origin)
        is_moment = 0 <= after.min() <= after.max() < arrivals.values.max()
        is_moment = is_moment and np.ptp(after) < np.ptp(work.values) / 2
    else:
        return
    if is_moment:
        column.remarks.warn(
            f"In {column.cell(0)}, which was read as work but looks like a moment: it always comes "
            f"soon after {timing.title}. If it is when a service starts or ends, name it with "
            "columns.start or columns.finish, and name the other end too."
        )


def doubt_coarse_stamps(timing: Column, arrivals: Times, work: Sequence[Times]) -> None:
    """Stamps that were rounded put jobs at one instant, and so make them wait for each other."""
    head = timing.cells.head(_SAMPLE)
    is_cut = head.str.contains(r"^[0-9][.,]?[0-9]{0,5}[eE]\+?(?:0?9|1[0-9])$").all()
    if not is_cut and (arrivals.clock is None or len(timing.rows) < _FEWEST_STAMPS):
        return
    steps = np.diff(arrivals.values)
    steps = steps if (steps >= 0).all() else np.diff(np.sort(arrivals.values))
    ties = int((steps == 0).sum())
    if is_cut and ties:
        timing.remarks.warn(
            f"In {timing.cell(0)}, which has lost its last digits, as a spreadsheet saves a long "
            f"number. So {counted(ties, 'job')} came at the same instant as another, and the waits "
            "are too long. Use the original log, or save the column with all its digits."
        )
    elif 4 * ties > len(steps) and ties < len(steps):
        step = float(steps[steps > 0].min())
        if not work or work[0].unit is None or float(np.median(work[0].values)) < step:
            timing.remarks.warn(
                f"The stamps in {timing.title} are never closer than {step:g} {arrivals.unit}, and "
                f"{ties / len(steps):.0%} of the jobs share theirs with the job before. If they "
                "were rounded, waits shorter than that are not real. Use finer stamps if you can."
            )


def doubt_last_row(timing: Column, arrivals: Times, work: Sequence[Floats]) -> None:
    """A row of totals with no label would pass for a late, long job."""
    if len(timing.rows) < _FEWEST_JOBS or not work:
        return
    if not all(each[-1] > 0 and np.isclose(each[:-1].sum(), each[-1], atol=0) for each in work):
        return
    times = arrivals.values + arrivals.origin
    sums = (times[:-1].sum(), 2 * times[-2])  # of arrivals, or of gaps
    if np.isclose(sums, times[-1], atol=0).any():
        timing.remarks.warn(
            f"The last row, {timing.grid.place(int(timing.rows[-1]) - 1)}, is the sum of the "
            "others, and was read as a job. If it is a total, remove it."
        )
