"""Doubts about the columns that a trace does not use, where one could change the answer."""

import re

import numpy as np
import polars as pl

from queueing.numerics.arrays import Floats, Ints
from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.cells.column import Column, first
from queueopt.tables.remarks import Remarks, listed, quoted
from queueopt.tables.row_filter import commonest
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.headings import TIME_UNITS, squashed
from queueopt.tables.traces.clock_columns import is_bare_date
from queueopt.tables.traces.columns import STAGE, ColumnRoles
from queueopt.tables.traces.names import DATE_NAMES, counts_in, holds, name_of

_STREAMS = re.compile(
    r"(?:run|rep|replication|replicate|trial|seed|scenario|experiment|simulation"
    r"|queue|skill|partition|station|resource|site|branch|cluster|instance|interface|direction"
    r"|metric|event|activity|lifecycletransition)(?:id|no|nr|number|name|type)?"
)
_DAYS = {*map(squashed, DATE_NAMES), "weekday", "dayofweek", "week", "month"}
_MOST_RESTARTS = 1000


def report_spare(roles: ColumnRoles, has_work: bool, remarks: Remarks) -> None:
    """Say what else might have been the work, of a model that takes one column and was not told."""
    grid, spare = roles.grid, roles.spare
    titles = listed([*map(grid.title, spare)])
    dated = [grid.title(index) for index in roles.unused if holds(grid, index, has_date)]
    if not has_work and (spare or dated):
        is_line = sum(bool(STAGE.search(name_of(grid, index))) for index in spare) > 1
        found = [f"numbers in {titles}"] * bool(spare) + [f"dates in {listed(dated)}"] * bool(dated)
        remarks.warn(
            f"No column was taken as the work, so every job has work 1, though there are "
            f"{', and '.join(found)}. Choose the work with columns.work, or the two ends of a "
            "service with columns.start and columns.finish; columns.work = [] says there is none."
            + (' For stages in a line, set model = "tandem".' if is_line else "")
        )
    elif not has_work:
        remarks.note("The trace gives no work, so every job has work 1.")
    elif spare and grid.headings is None:
        remarks.warn(
            f"The numbers in {titles} were not used. With no header, the first column is the "
            "arrival and the second the work; columns.arrival and columns.work choose others."
        )
    elif spare:
        remarks.note(f"The numbers in {titles} were not used.")


def doubt_units_column(grid: Grid, remarks: Remarks) -> None:
    for index, heading in enumerate(grid.headings or ()):
        is_named_so = squashed(heading).endswith(("unit", "units"))
        if is_named_so and holds(grid, index, lambda cell: cell.lower() in TIME_UNITS):
            remarks.warn(
                f"The units in {grid.title(index)} were not applied. Write each beside its number, "
                'as in "150 ms", or set read.time_unit and read.work_unit.'
            )


def doubt_times_apart(timing: Column, roles: ColumnRoles) -> None:
    """Arrivals that are only dates may have their times of day in another column."""
    grid = roles.grid
    times = [grid.title(index) for index in roles.unused if holds(grid, index, is_time_of_day)]
    if times and all(map(is_bare_date, timing.cells.head(3))):
        timing.remarks.warn(
            f"{timing.title} has only dates, so each day's jobs arrive together at midnight. If "
            f"{listed(times, 'or')} has their times, name that with columns.arrival, and the dates "
            "with columns.date."
        )


def doubt_counts(timing: Column, roles: ColumnRoles, arrivals: Floats) -> None:
    """Rows at even steps with a count beside them are intervals, not jobs."""
    grid = roles.grid
    counts = [at for at in counts_in(grid, roles.spare) if _are_counts(timing.beside(at).cells)]
    if counts:
        steps = np.diff(np.unique(arrivals))
        with np.errstate(all="ignore"):
            is_even = 2 * np.isclose(steps, steps.min(initial=np.inf)).sum() > len(steps)
        counts = counts if is_even or not roles.work else []
    elif counts_in(grid, [timing.index]) and roles.spare and _are_counts(timing.cells):
        counts = [timing.index] if (np.diff(arrivals) < 0).any() else []
    if counts:
        timing.remarks.warn(
            f"{grid.title(counts[0])} looks like a count of the arrivals in an interval, but each "
            "row was read as one job. To draw arrivals at those rates, give the file as a schedule "
            f"in place of trace: arrival_rate = {{ counts = {quoted(timing.file)} }}, in the table "
            "generate or at a network's node."
        )


def _are_counts(cells: pl.Series) -> bool:
    numbers = cells.drop_nulls().cast(pl.Float64, strict=False)
    is_serial = len(numbers) > 2 and (numbers.diff() == 1).all()
    return not numbers.has_nulls() and (numbers > 1).any() and not is_serial


def doubt_streams(timing: Column, roles: ColumnRoles, arrivals: Floats, *, dated: bool) -> None:
    """A column that parts the rows into runs or queues: by its name, or as the clock restarts."""
    with np.errstate(invalid="ignore"):
        restarts = np.flatnonzero(np.diff(arrivals) < -0.5 * arrivals.max()) + 1
    for index in roles.unused:
        name = name_of(roles.grid, index)
        by_name = _STREAMS.fullmatch(name) or (name in _DAYS and not dated and _overlap(arrivals))
        if not by_name and not 0 < len(restarts) <= _MOST_RESTARTS:
            continue
        cells = timing.beside(index).cells
        is_label = 1 < cells.drop_nulls().n_unique() <= max(len(cells) // 2, 2 * bool(by_name))
        if is_label and (by_name or _changes_just_at(cells, restarts)):
            key = roles.grid.headings[index] if roles.grid.headings else str(index + 1)
            example = f"{{ {quoted(key)} = {quoted(cells[first(cells.is_not_null())])} }}"
            timing.remarks.warn(
                f"{roles.grid.title(index)} holds {commonest(cells.drop_nulls())}, and the rows of "
                f"all were read as one stream of jobs. To keep one, set where = {example}; to "
                "confirm that they share the servers, list them all there."
            )


def _overlap(arrivals: Floats) -> bool:
    return bool((arrivals[1:] <= arrivals[:-1]).any())


def _changes_just_at(cells: pl.Series, restarts: Ints) -> bool:
    changes = np.flatnonzero(cells.ne_missing(cells.shift()).to_numpy()[1:]) + 1
    return bool(np.isin(restarts, changes).all()) and len(changes) <= 2 * len(restarts)
