"""A table as a trace: arrivals and work, on one clock and in one unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from queueing.errors import InputError
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.sums import running_sum
from queueopt.datafile import DataFile
from queueopt.tables.cells.column import Column
from queueopt.tables.cells.times import Times, read_amounts, read_moments
from queueopt.tables.options import TimeOptions, Wanted
from queueopt.tables.remarks import Remarks, counted, listed
from queueopt.tables.row_filter import filter_columns, rows_where
from queueopt.tables.selection import Selection
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.shape.headings import UNIT_NAMES, bytes_in_unit
from queueopt.tables.table import Table
from queueopt.tables.traces import implausible, known_logs, services, unused
from queueopt.tables.traces.columns import Choices, ColumnRoles, find_roles
from queueopt.tables.traces.common_unit import in_one_unit
from queueopt.tables.traces.summaries import summary_rows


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
    if log := known_logs.recognise(grid):
        grid, known = known_logs.with_meanings(log, grid, choices, remarks)
        filtered = filter_columns(file.name, grid, choices.where)
        are_jobs = known_logs.job_rows(log, grid, filtered, remarks)
    else:
        known, are_jobs = choices, ~summary_rows(grid, remarks)
    kept = rows_where(file.name, grid, choices.where, remarks, are_jobs)
    known = replace(known, guesses_work=file.is_frame and known.work_columns == "one")
    roles = find_roles(file.name, grid, known, options, remarks)
    never = services.never_started(roles)
    timing, sources = _job_rows(file.name, roles, choices, kept, never, options, remarks)
    arrivals = _arrivals(timing, roles, options)
    if roles.work or not sources:
        stages = sources
        work = [read_amounts(column, options, options.work_unit, "work") for column in stages]
    else:
        stages, work = sources[1:], [services.work_between(sources[0], sources[1], options)]
    remarks.notes.insert(0, _what_was_read(timing, roles, arrivals, stages, work, choices.weights))
    if arrivals.unit is None and roles.arrival is not None and options.clock_digits is None:
        implausible.doubt_plain_numbers(timing, arrivals)
    arrivals, work = in_one_unit(timing, arrivals, stages, work, is_interval=not roles.work)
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
    with np.errstate(over="ignore", invalid="ignore"):
        _doubt(timing, roles, known, arrivals, stages, work)
    started = ~never[timing.rows - 1]
    waits = services.logged_waits(timing, roles, started, next(iter(work), None), options)
    if waits is not None and stages and not roles.start_is_guessed:
        services.doubt_work_without_start(stages[0], never)
    work_is_time = bool(work) and all(times.unit for times in work)
    return Jobs(
        arrivals=arrivals,
        work=[times.values for times in work],
        stages=names if roles.work or not work else ["work"],
        rows=timing.rows,
        remarks=remarks,
        work_is_time=work_is_time,
        bytes_per_work=sizes.pop() if len(sizes) == 1 and not work_is_time else None,
        waits=None if waits is None else waits.in_unit(arrivals.unit).values,
        spans={
            key: _spans(timing.beside(roles.further[key]), options, arrivals.unit)
            for key in choices.spans
        },
        labels={
            key: timing.beside(roles.further[key]).cells.fill_null("").to_numpy().astype(str)
            for key in choices.labels
        },
    )


def _doubt(
    timing: Column,
    roles: ColumnRoles,
    choices: Choices,
    arrivals: Times,
    stages: Sequence[Column],
    work: Sequence[Times],
) -> None:
    if choices.work is None and choices.work_columns == "one":
        unused.report_spare(roles, bool(work), timing.remarks)
        if roles.work and roles.arrival is not None:
            implausible.doubt_moments_as_work(timing, arrivals, stages[0], work[0])
    if roles.grid.headings is None and choices.arrival is None and roles.arrival is not None:
        implausible.doubt_row_numbers(timing, arrivals)
    implausible.doubt_coarse_stamps(timing, arrivals, work)
    implausible.doubt_last_row(timing, arrivals, [times.values for times in work])
    unused.doubt_units_column(roles.grid, timing.remarks)
    unused.doubt_times_apart(timing, roles)
    unused.doubt_counts(timing, roles, arrivals.values)
    has_dates = arrivals.clock is not None and arrivals.clock.has_dates
    unused.doubt_streams(timing, roles, arrivals.values, dated=has_dates)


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


def _from_gaps(column: Column, rows: Ints, options: TimeOptions) -> Times:
    """The arrivals of `rows`. Each gap comes before its own job, the first counted from 0."""
    gaps = read_amounts(column, options, options.time_unit, "a gap between arrivals")
    kept = np.searchsorted(column.rows, rows)
    later = np.concatenate([[0], gaps.values[kept[0] + 1 :]])
    with np.errstate(over="ignore", invalid="ignore"):
        origin = float(gaps.values[: kept[0] + 1].sum())
        return Times(np.maximum.accumulate(running_sum(later))[kept - kept[0]], gaps.unit, origin)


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
