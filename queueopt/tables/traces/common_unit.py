"""Arrivals and work in one unit of time."""

import re
from collections.abc import Sequence
from dataclasses import replace

from queueopt.tables.cells.column import Column
from queueopt.tables.cells.times import Times
from queueopt.tables.clock import EPOCH_SECONDS, Clock
from queueopt.tables.remarks import listed
from queueopt.tables.shape.headings import NANOSECONDS, UNIT_NAMES, bytes_in_unit

_EPOCH_SCALES = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_NAMED_AS_TIME = re.compile(r"time|duration|service|arriv|gap|elapsed")


def _doubt_odd_units(columns: Sequence[Column], times: Sequence[Times]) -> None:
    pairs = list(zip(columns, times, strict=True))
    units = {each.unit or column.heading.unit for column, each in pairs} - {None}
    for index, (column, each) in enumerate(pairs if len(units) > 1 else ()):
        if each.unit is None and _has_odd_unit(column):
            column.remarks.warn(
                f"The unit of {column.title} is not one that can be converted, so its numbers were "
                f"used as they are. Rescale them, or set read.{'work' if index else 'time'}_unit."
            )


def _has_odd_unit(column: Column) -> bool:
    """One that seems to be of time; or any word that is not known, beside the name of a time."""
    heading = column.heading
    if heading.has_odd_time_unit or heading.unit is None:
        return heading.has_odd_time_unit
    is_word = heading.unit.rstrip(".").isalpha() and bytes_in_unit(f"({heading.unit})") is None
    return is_word and (not heading.unit.isascii() or bool(_NAMED_AS_TIME.search(heading.name)))


def in_one_unit(
    timing: Column,
    arrivals: Times,
    stages: Sequence[Column],
    work: Sequence[Times],
    *,
    is_interval: bool,
) -> tuple[Times, list[Times]]:
    """Columns that share a unit of time keep it; if they differ, all become seconds."""
    remarks = timing.remarks
    _doubt_odd_units([timing, *stages], [arrivals, *work])
    if is_interval:  # a start and a finish with no unit are on the arrivals' clock
        work = [replace(times, unit=times.unit or arrivals.unit) for times in work]
    work_units = [times.unit for times in work if times.unit]
    if arrivals.unit is None:
        arrivals = replace(arrivals, unit=_assumed_unit(timing, arrivals, work_units))
    if arrivals.unit is None:
        return arrivals, list(work)
    unit = arrivals.unit if set(work_units) <= {arrivals.unit} else "s"
    if set(work_units) - {arrivals.unit}:
        remarks.note("The columns differ in unit, so all times were turned into seconds.")
    if bare := [column.title for column, times in zip(stages, work, strict=True) if not times.unit]:
        (remarks.warn if work_units else remarks.note)(
            f"Times are in {UNIT_NAMES[unit]}, and a speed is work in {listed(bare)} per "
            f"{UNIT_NAMES[unit][:-1]}. If that work is a time in another unit, set read.work_unit."
        )
    return _with_clock(arrivals.in_unit(unit)), [times.in_unit(unit) for times in work]


def _assumed_unit(timing: Column, arrivals: Times, work_units: Sequence[str]) -> str | None:
    """The unit of arrivals that are plain numbers, if the work has one; and any doubt of it."""
    low, high = EPOCH_SECONDS
    scales = _EPOCH_SCALES.items()
    epoch = next((unit for unit, scale in scales if low < arrivals.origin / scale < high), None)
    warn = timing.remarks.warn
    if not work_units:
        if epoch not in (None, "s"):
            warn(
                f"{timing.title} looks like {UNIT_NAMES[epoch or 's']} since 1970, so the work and "
                f'the results are taken to be in that unit too. Set read.time_unit = "{epoch}" to '
                "confirm it; if the work is a time, set read.work_unit to its own unit."
            )
        return None
    unit = epoch or (work_units[0] if len(set(work_units)) == 1 else "s")
    (timing.remarks.note if {unit, *work_units} == {"s"} else warn)(
        f"{timing.title} has no unit of time, and was taken to be in {UNIT_NAMES[unit]}"
        f"{' since 1970' if epoch else ''}. If it is not, set read.time_unit."
    )
    return unit


def _with_clock(arrivals: Times) -> Times:
    """Numbers that count from 1970 have a clock too, which shows UTC."""
    if arrivals.clock is not None or arrivals.unit is None:
        return arrivals
    tick = NANOSECONDS[arrivals.unit] / 1e9
    return replace(arrivals, clock=Clock.since_1970(arrivals.origin, tick))
