"""A table as a trace: arrivals and work, on one clock and in one unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from queueing.errors import InputError
from queueing.numerics.arrays import Bools, Floats, Ints
from queueopt.datafile import DataFile
from queueopt.tables.cells.column import Column
from queueopt.tables.cells.times import Times, read_amounts, read_moments
from queueopt.tables.clock import Clock
from queueopt.tables.options import TimeOptions, Wanted
from queueopt.tables.remarks import Remarks, counted, listed
from queueopt.tables.row_filter import rows_where
from queueopt.tables.selection import Selection
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.shape.headings import NANOSECONDS, UNIT_NAMES, bytes_in_unit
from queueopt.tables.table import Table
from queueopt.tables.traces import services
from queueopt.tables.traces.columns import Choices, ColumnRoles, find_roles

_EPOCH_SECONDS = (1e9, 2.2e9)  # the years 2001 to 2039
_EPOCH_SCALES = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SERIAL_DAYS = (36_526, 51_500)  # the years 2000 to 2040, as a spreadsheet counts days
_SERIAL_SPAN = 400
_LAST_HHMM = 2400
_TELLING_MINUTES = 15  # so many plain numbers all end below 60 about once in 10,000 times
_RUN_TOGETHER = ((1.99e7, 2.1e7), (1.99e11, 2.1e11), (1.99e13, 2.1e13))  # 20240131, and with times


@dataclass(frozen=True)
class Jobs:
    """Jobs in the order of the file."""

    arrivals: Times
    work: Sequence[Floats]  # of each stage
    stages: Sequence[str]  # their names
    rows: Ints
    remarks: Remarks
    work_is_time: bool
    bytes_per_work: float | None
    waits: Floats | None
    spans: Mapping[str, Floats]
    labels: Mapping[str, NDArray[np.str_]]


def read_jobs(file: DataFile, options: TimeOptions, choices: Choices) -> Jobs:
    grid, remarks = Table(file, options).grid(*choices.wanted())
    kept = rows_where(file.name, grid, choices.where, remarks)
    roles = find_roles(file.name, grid, choices, remarks)
    never = services.never_started(roles)
    timing, sources = _job_rows(file.name, roles, choices, kept, never, options, remarks)
    arrivals = _arrivals(timing, roles, options)
    if roles.work or not sources:
        stages = sources
        work = [read_amounts(column, options, options.work_unit, "work") for column in stages]
    else:
        stages, work = sources[1:], [services.work_between(sources[0], sources[1], options)]
    remarks.notes.insert(0, _what_was_read(timing, roles, arrivals, stages, work, choices.weights))
    _doubt_odd_units([timing, *stages], [arrivals, *work])
    arrivals, work = _in_one_unit(timing, arrivals, stages, work, is_interval=not roles.work)
    for column, times in zip([timing, *stages], [arrivals, *work], strict=True):
        with np.errstate(over="ignore", invalid="ignore"):
            overflows = ~np.isfinite(times.values + times.origin)
        column.refuse(overflows, "which is too large to compute with. Use a larger unit.")
    headings = [grid.headings[column.index] if grid.headings else "" for column in stages]
    names = [heading or f"stage {stage}" for stage, heading in enumerate(headings, 1)]
    sizes = set(map(bytes_in_unit, headings))
    if choices.weights is not None:
        work, names = [_weighted(stages[0], work, choices.weights)], ["work"]
        sizes = sizes if set(choices.weights) == {1} else set()
    if stages:
        work = [_for_all(timing.rows, stages[0].rows, each, options.unserved) for each in work]
    _doubt_last_row(timing, arrivals, work)
    started = ~never[timing.rows - 1]
    waits = services.logged_waits(timing, roles, started, next(iter(work), None), options)
    work_is_time = bool(work) and all(times.unit for times in work)
    return Jobs(
        arrivals=_with_clock(arrivals),
        work=[times.values for times in work],
        stages=names if roles.work or not work else ["work"],
        rows=timing.rows,
        remarks=remarks,
        work_is_time=work_is_time,
        bytes_per_work=sizes.pop() if len(sizes) == 1 and not work_is_time else None,
        waits=waits and waits.in_unit(arrivals.unit).values,
        spans={
            key: _spans(timing.beside(roles.further[key]), options, arrivals.unit)
            for key in choices.spans
        },
        labels={
            key: timing.beside(roles.further[key]).cells.fill_null("").to_numpy().astype(str)
            for key in choices.labels
        },
    )


def _select(
    file: str,
    roles: ColumnRoles,
    indices: Sequence[int],
    options: TimeOptions,
    remarks: Remarks,
    among: Bools | None = None,
) -> list[Column]:
    wanted = [Wanted(str(role), (), index + 1) for role, index in enumerate(indices)]
    selection = Selection(file, roles.grid, remarks, options, wanted, among)
    return [selection[column.role] for column in wanted]


def _job_rows(
    file: str,
    roles: ColumnRoles,
    choices: Choices,
    kept: Bools,
    never: Bools,
    options: TimeOptions,
    remarks: Remarks,
) -> tuple[Column, list[Column]]:
    """The column that times the jobs, and those that give the work of the ones that were served."""
    clock = roles.gap if roles.arrival is None else roles.arrival
    assert clock is not None
    sources = list(roles.work)
    if not sources and roles.start is not None and roles.finish is not None:
        sources = [roles.start, roles.finish]
    always = [clock, *(roles.further[key] for key in choices.labels)]
    unserved = kept & services.without_work(roles, never)
    if not (kept & ~unserved).any():
        raise InputError(f"{file}: no job has a start, so none has work. Check columns.start.")
    columns = _select(file, roles, [*always, *sources], options, remarks, kept & ~unserved)
    timing = columns[0]
    if unserved.any():
        services.report_unserved(roles, unserved, options.unserved, remarks)
        if options.unserved != "skip":
            unserved[timing.rows - 1] = True
            timing = _select(file, roles, always, options, remarks, unserved)[0]
    return timing, columns[len(always) :]


def _arrivals(timing: Column, roles: ColumnRoles, options: TimeOptions) -> Times:
    if roles.arrival is None:
        # A row that is left out still holds back the arrivals after it.
        (gaps,) = _select(timing.file, roles, [timing.index], options, timing.remarks)
        return _from_gaps(gaps, timing.rows, options)
    arrivals = read_moments(timing, options)
    if roles.gap is not None and len(timing.rows) > timing.rows[-1] - timing.rows[0]:
        _check_gaps_agree(timing, roles, arrivals, options)
    return arrivals


def _weighted(column: Column, parts: Sequence[Times], weights: Sequence[float]) -> Times:
    with np.errstate(over="ignore"):
        total = np.sum([each.values * by for each, by in zip(parts, weights, strict=True)], axis=0)
    column.refuse(~np.isfinite(total), "whose weighted sum is too large. Use smaller weights.")
    return Times(total, next((each.unit for each in parts if each.unit), None))


def _for_all(rows: Ints, served: Ints, work: Times, unserved: str | None) -> Times:
    """The work of all `rows`, from that of the `served` ones."""
    if len(served) == len(rows):
        return work
    values = np.full(len(rows), 0.0 if unserved == "zero" else work.values.mean())
    values[np.searchsorted(rows, served)] = work.values
    return replace(work, values=values)


def _spans(column: Column, options: TimeOptions, unit: str | None) -> Floats:
    filled = ~column.cells.str.contains(NO_VALUE).fill_null(True).to_numpy()
    values = np.full(len(filled), np.nan)
    if filled.any():
        spans = read_amounts(column.only(filled), options, None, "a span of time")
        values[filled] = spans.in_unit(unit).values
    return values


def _with_clock(arrivals: Times) -> Times:
    """Numbers that count from 1970 have a clock too, which shows UTC."""
    if arrivals.clock is not None or arrivals.unit is None:
        return arrivals
    tick = NANOSECONDS[arrivals.unit] / 1e9
    if not _EPOCH_SECONDS[0] < arrivals.origin * tick < _EPOCH_SECONDS[1]:
        return arrivals
    return replace(arrivals, clock=Clock(round(arrivals.origin * tick * 1e6), tick=tick))


def _from_gaps(column: Column, rows: Ints, options: TimeOptions) -> Times:
    """The arrivals of `rows`. Each gap comes before its own job, the first counted from 0."""
    gaps = read_amounts(column, options, options.time_unit, "a gap between arrivals")
    kept = np.searchsorted(column.rows, rows)
    later = gaps.values[kept[0] :].astype(np.longdouble)  # a million roundings would add up
    later[0] = 0
    with np.errstate(over="ignore"):
        origin = float(gaps.values[: kept[0] + 1].sum())
        return Times(later.cumsum().astype(np.float64)[kept - kept[0]], gaps.unit, origin)


def _check_gaps_agree(
    timing: Column, roles: ColumnRoles, arrivals: Times, options: TimeOptions
) -> None:
    """A table may give both arrivals and gaps, as long as they say the same."""
    assert roles.gap is not None
    lenient = options.model_copy(update={"empty": "zero"})
    (column,) = _select(timing.file, roles, [roles.gap], lenient, Remarks())
    gaps = read_amounts(column, options, options.time_unit, "a gap").in_unit(arrivals.unit)
    written = gaps.values[timing.rows - 1]
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(arrivals.values)
        slack = 0.02 * np.abs(steps).sum() / max(len(steps), 1)  # both may have been rounded
        agree = any((np.abs(steps - each) <= slack).all() for each in (written[1:], written[:-1]))
    if not agree:
        raise InputError(
            f"{timing.file}: {timing.title} and {column.title} could each give the arrivals, and "
            "they disagree. Choose one, with columns.arrival or columns.interarrival."
        )
    timing.remarks.note(f"The gaps in {column.title} agree with the arrivals.")


def _what_was_read(
    timing: Column,
    roles: ColumnRoles,
    arrivals: Times,
    stages: Sequence[Column],
    work: Sequence[Times],
    weights: Sequence[float] | None,
) -> str:
    def source(column: Column, times: Times) -> str:
        if times.clock:
            return f"{column.title}, as seconds from the first arrival"
        return column.title + (f" in {UNIT_NAMES[times.unit]}" if times.unit else "")

    kind = "gaps between arrivals" if roles.arrival is None else "arrivals"
    sentence = f"Read {counted(len(timing.rows), 'job')} from {timing.file}: "
    sentence += f"{kind} from {source(timing, arrivals)}"
    if weights is not None:
        terms = zip(weights, map(source, stages, work), strict=True)
        sentence += "; work as " + " + ".join(f"{weight:g} x {title}" for weight, title in terms)
    elif roles.work:
        sentence += f"; work from {listed([*map(source, stages, work)])}"
    elif stages and roles.start is not None:
        sentence += f"; work from {roles.grid.title(roles.start)} until {stages[0].title}"
    if not any(times.unit for times in (arrivals, *work)):
        sentence += "; times are in the file's own unit"
    return sentence + "."


def _doubt_odd_units(columns: Sequence[Column], times: Sequence[Times]) -> None:
    pairs = list(zip(columns, times, strict=True))
    units = {each.unit or column.heading.unit for column, each in pairs} - {None}
    for index, (column, each) in enumerate(pairs if len(units) > 1 else ()):
        if each.unit is None and column.heading.has_odd_time_unit:
            column.remarks.warn(
                f"The unit of {column.title} is not one that can be converted, so its numbers were "
                f"used as they are. Rescale them, or set read.{'work' if index else 'time'}_unit."
            )


def _in_one_unit(
    timing: Column,
    arrivals: Times,
    stages: Sequence[Column],
    work: Sequence[Times],
    *,
    is_interval: bool,
) -> tuple[Times, list[Times]]:
    """Columns that share a unit of time keep it; if they differ, all become seconds."""
    remarks = timing.remarks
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
    return arrivals.in_unit(unit), [times.in_unit(unit) for times in work]


def _assumed_unit(timing: Column, arrivals: Times, work_units: Sequence[str]) -> str | None:
    """The unit of arrivals that are plain numbers, if the work has one; and any doubt of it."""
    low, high = _EPOCH_SECONDS
    scales = _EPOCH_SCALES.items()
    epoch = next((unit for unit, scale in scales if low < arrivals.origin / scale < high), None)
    warn = timing.remarks.warn
    if (looks := _looks_like_dates(timing, arrivals)) is not None:
        warn(f"In {timing.cell(0)}, which was read as a plain number but looks like {looks}.")
    if not work_units:
        if epoch not in (None, "s"):
            warn(
                f"{timing.title} looks like {UNIT_NAMES[epoch or 's']} since 1970, so results and "
                f'speeds are in that unit. For seconds, set read.time_unit = "{epoch}" and '
                'read.work_unit = "s".'
            )
        return None
    unit = epoch or (work_units[0] if len(set(work_units)) == 1 else "s")
    (timing.remarks.note if {unit, *work_units} == {"s"} else warn)(
        f"{timing.title} has no unit of time, and was taken to be in {UNIT_NAMES[unit]}"
        f"{' since 1970' if epoch else ''}. If it is not, set read.time_unit."
    )
    return unit


def _looks_like_dates(timing: Column, arrivals: Times) -> str | None:
    start, span = arrivals.origin, float(arrivals.values.max())
    is_named = "date" in timing.heading.name or "stamp" in timing.heading.name
    if _SERIAL_DAYS[0] < start < _SERIAL_DAYS[1] and (is_named or span < _SERIAL_SPAN):
        return (
            "a spreadsheet's count of days. If it is one, set "
            'read.time_unit = "d" and read.work_unit = "s"'
        )
    digits = timing.cells[0]
    if any(low < start < high for low, high in _RUN_TOGETHER) and digits.isdecimal():
        is_date = "01" <= digits[4:6] <= "12" and "01" <= digits[6:8] <= "31"
        return "a date. If it is one, write it as 2024-01-31 09:30:00" if is_date else None
    if _are_hours_and_minutes(timing, arrivals):
        return "a time of day. If it is one, write it as 09:30"
    return None


def _are_hours_and_minutes(timing: Column, arrivals: Times) -> bool:
    """Such as 0859 and 0900: they pass an hour, and no last two digits reach 60."""
    if not 0 <= arrivals.origin <= arrivals.origin + float(arrivals.values.max()) < _LAST_HHMM:
        return False
    if not timing.cells.str.contains(r"^[0-9]{1,4}$").all():
        return False
    hours, minutes = np.divmod(arrivals.values + arrivals.origin, 100)
    is_padded = timing.cells.str.contains(r"^0[0-9]{3}$").any()
    is_no_chance = is_padded or len(np.unique(minutes)) >= _TELLING_MINUTES
    return bool(is_no_chance and minutes.max() < 60 and hours.min() < hours.max())


def _doubt_last_row(timing: Column, arrivals: Times, work: Sequence[Times]) -> None:
    """A row of totals with no label would pass for a late, long job."""
    if len(timing.rows) < 5 or not work:
        return
    with np.errstate(over="ignore", invalid="ignore"):
        columns = [times.values for times in work]
        if not all(
            each[-1] > 0 and np.isclose(each[:-1].sum(), each[-1], atol=0) for each in columns
        ):
            return
        times = arrivals.values + arrivals.origin
        sums = (times[:-1].sum(), 2 * times[-2])  # of arrivals, or of gaps
        if np.isclose(sums, times[-1], atol=0).any():
            timing.remarks.warn(
                f"The last row, {timing.grid.place(int(timing.rows[-1]) - 1)}, is the sum of the "
                "others, and was read as a job. If it is a total, remove it."
            )
