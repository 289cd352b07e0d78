"""What a log says of its own services: when each began and ended, and who was never served."""

from dataclasses import replace

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Bools
from queueopt.tables.cells.column import Column, first
from queueopt.tables.cells.intervals import time_between
from queueopt.tables.cells.times import Times, read_amounts
from queueopt.tables.options import TimeOptions
from queueopt.tables.remarks import Remarks, counted, quoted
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.traces.columns import ColumnRoles

_BLANK = rf"{NO_VALUE}|^unknown$"
_NOUGHT = r"^(?:0[0:.,]*|-1)$"


def never_started(roles: ColumnRoles) -> Bools:
    """The rows whose start is empty, or has 0 or -1 in its place and in that of the finish.

    In a log of waits, they are also those that waited and then had no work.
    """
    columns = roles.grid.columns
    began = next((at for at in (roles.start, roles.wait, roles.finish) if at is not None), None)
    if began is None:
        return np.zeros(roles.grid.height, dtype=bool)
    never = _matches(columns[began], _BLANK)
    if began == roles.wait:
        if roles.work and not roles.start_is_guessed:
            never |= _workless(roles) & ~_matches(columns[began], _NOUGHT)
        return never | _matches(columns[began], "^-1$")
    noughts = _matches(columns[began], _NOUGHT)
    if roles.arrival is not None and noughts.any():
        noughts &= ~_matches(columns[roles.arrival], "^-|" + _NOUGHT)
        if roles.finish is not None:
            noughts &= _matches(columns[roles.finish], f"{_BLANK}|{_NOUGHT}")
        never |= noughts
    return never


def without_work(roles: ColumnRoles, never: Bools) -> Bools:
    """Of the rows that `never` started, those whose work is unknown for that reason."""
    if roles.start_is_guessed and roles.work:
        return np.zeros_like(never)
    unknown = never & (roles.finish is not None or bool(roles.work))
    return unknown & _workless(roles) if unknown.any() else unknown


def _workless(roles: ColumnRoles) -> Bools:
    rows = np.ones(roles.grid.height, dtype=bool)
    for index in roles.work:
        rows &= _matches(roles.grid.columns[index], f"{_BLANK}|{_NOUGHT}")
    return rows


def report_unserved(roles: ColumnRoles, rows: Bools, policy: str | None, remarks: Remarks) -> None:
    done = {"skip": "were left out", "zero": "arrive with no work"}.get(
        policy or "", "arrive with the mean work of the others"
    )
    sentence = (
        f"The log shows no service in {counted(int(rows.sum()), 'row')}, the first being "
        f"{roles.grid.place(first(rows))}. Such jobs {done}."
    )
    if policy is None:
        remarks.warn(f'{sentence} Set read.unserved to "mean", "zero" or "skip" to choose.')
    else:
        remarks.note(sentence)


def doubt_work_without_start(work: Column, never: Bools) -> None:
    if (odd := never[work.rows - 1]).any():
        work.remarks.warn(
            f"The log has work but no start or wait in {counted(int(odd.sum()), 'row')}, the first "
            f"being row {work.rows[first(odd)]}. Its own service level counts such jobs as late. "
            "If they were served, fill in those cells."
        )


def work_between(start: Column, finish: Column, options: TimeOptions) -> Times:
    work = time_between(start, finish, options)
    if (early := work.values < 0).any():
        row = first(early)
        raise finish.error(
            row,
            f"which is before its start, {quoted(start.cells[row])} in {start.title}. Correct the "
            "row or remove it; or, if the columns are the other way round, exchange columns.start "
            "and columns.finish.",
        )
    return work


def logged_waits(
    timing: Column, roles: ColumnRoles, started: Bools, work: Times | None, options: TimeOptions
) -> Times | None:
    """The wait of each job of `timing`, or NaN. A start that nobody asked for may be unreadable."""
    if roles.start_is_guessed and roles.work:
        try:
            return _waits(replace(timing, remarks=Remarks()), roles, started, work, options)
        except InputError:
            return None
    return _waits(timing, roles, started, work, options)


def _waits(
    timing: Column, roles: ColumnRoles, started: Bools, work: Times | None, options: TimeOptions
) -> Times | None:
    if not started.any():
        return None
    arrival = timing.only(started)
    if roles.wait is not None:
        column = arrival.beside(roles.wait)
        waits = read_amounts(column, options, options.time_unit, "a wait")
    elif roles.arrival is None or roles.start == roles.arrival:
        return None
    elif roles.start is not None:
        column = arrival.beside(roles.start)
        waits = time_between(arrival, column, options)
    elif roles.finish is not None and work is not None:
        column = arrival.beside(roles.finish)
        stays = time_between(arrival, column, options)
        spans = stays.values - work.in_unit(stays.unit).values[started]
        waits = Times(np.where(np.abs(spans) <= 1e-9 * stays.values, 0, spans), stays.unit)
    else:
        return None
    if (early := waits.values < 0).any():
        if roles.start_is_guessed and roles.work:
            return None
        timing.remarks.warn(
            f"In {column.cell(first(early))}, so the job starts before it arrives. The logged "
            f"wait was taken as 0 in {counted(int(early.sum()), 'such row')}."
        )
    values = np.full(len(started), np.nan)
    values[started] = np.maximum(waits.values, 0)
    return Times(values, waits.unit)


def _matches(cells: pl.Series, pattern: str) -> Bools:
    """An empty cell matches anything."""
    return cells.str.contains(pattern).fill_null(True).to_numpy(writable=True)
