"""The keys with which an instance gives a trace of jobs, and the loading of that trace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Context
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from queueing.errors import InputError
from queueing.numerics.arrays import Floats, Ints
from queueopt.datafile import DataFile
from queueopt.schema import File, Keys, Number
from queueopt.tables.cells.clock_rounding import SAMPLED_TIMES, rounding_of
from queueopt.tables.options import ColumnChoice, TimeOptions, name_or_position
from queueopt.tables.remarks import counted

WorkColumns: TypeAlias = Literal["none", "one", "stages"]
_ONE_STAGE = 'This model takes one; for stages in a line, set model = "tandem".'


@dataclass(frozen=True)
class LoadedTrace:
    """Jobs in order of arrival."""

    arrivals: Floats  # from the first arrival, so the first is 0
    work: Floats  # one for each job; of shape (jobs, stages) if stages were asked for
    rows: Ints  # each job's row in the input, from 1
    origin: float  # the first arrival on the input's own clock; 0 for dates and times of day
    rounding: float  # how far `arrivals` may be from the times that were meant
    stages: tuple[str, ...]  # the names of the work columns
    unit: str | None = None  # of the times, such as "s", if the input says
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _one_or_several(value: Any) -> str | int | list[str | int]:
    if isinstance(value, list | tuple):
        return [name_or_position(each) for each in value]
    return name_or_position(value)


def _amounts_of_work(value: Any) -> list[float] | list[list[float]]:
    """One check for both shapes: a union of them would report each fault twice."""
    jobs = np.asarray(value).tolist() if hasattr(value, "__array__") else value
    if not isinstance(jobs, list | tuple | range):
        raise ValueError("give a list with each job's work, such as [1, 0.5, 2]")
    rows = [list(job) if isinstance(job, list | tuple | np.ndarray) else [job] for job in jobs]
    for number, row in enumerate(rows, 1):
        if not row or len(row) != len(rows[0]):
            raise ValueError(f"give job {number} one value for each stage, as many as job 1 has")
    amounts = [[_amount(job, each) for each in row] for job, row in enumerate(rows, 1)]
    return amounts if rows and len(rows[0]) > 1 else [row[0] for row in amounts]


def _amount(job: int, value: Any) -> float:
    try:
        amount = math.nan if isinstance(value, bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise ValueError(f"job {job} has work {value!s:.40}: give a finite number, not negative")
    return amount


_Choices: TypeAlias = str | int | list[str | int]
_Amounts: TypeAlias = list[float] | list[list[float]]
WorkChoice: TypeAlias = Annotated[
    _Choices, PlainValidator(_one_or_several, json_schema_input_type=_Choices)
]
Work: TypeAlias = Annotated[
    _Amounts, PlainValidator(_amounts_of_work, json_schema_input_type=_Amounts)
]


class TraceColumns(Keys):
    """Which columns of the trace to use, by name or by position from 1, where it is not obvious."""

    arrival: ColumnChoice | None = Field(default=None, description="The column of arrival times.")
    interarrival: ColumnChoice | None = Field(
        default=None,
        description="In place of `arrival`, the column of each job's gap from the one before.",
    )
    work: WorkChoice | None = Field(
        default=None, description="The column of work; for a line, one for each stage, in order."
    )

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.arrival is not None and self.interarrival is not None:
            raise ValueError("give arrival or interarrival, not both")
        return self


class TraceKeys(Keys):
    """A trace of jobs, in a file or written out."""

    trace: File | None = Field(
        default=None, description='A table with a row for each job, or "-" for standard input.'
    )
    arrivals: list[Number] | None = Field(
        default=None, description="Arrival times, in place of `trace`."
    )
    work: Work | None = Field(
        default=None,
        description="With `arrivals`, each job's work (default 1); for a line, a list for each "
        "job, with a value for each stage.",
    )
    columns: TraceColumns = Field(
        default_factory=TraceColumns, description="Columns of `trace` whose names are not obvious."
    )
    read: TimeOptions = Field(
        default_factory=TimeOptions, description="How to read `trace`, where it leaves a doubt."
    )

    def load_trace(self, work: WorkColumns = "one") -> LoadedTrace:
        """The jobs, sorted by arrival. `work` says how many columns of work the model takes.

        Fails if no trace is given, or two are, or if the trace is malformed or ambiguous.
        """
        if self.trace is None:
            return _in_order(self._from_lists(work))
        if self.arrivals is not None:
            raise InputError("trace and arrivals both give the jobs. Remove one of them.")
        if self.work is not None:
            raise InputError("work goes with arrivals. With a trace, name it with columns.work.")
        return _in_order(self._from_file(self.trace, work))

    def _from_file(self, file: DataFile, work: WorkColumns) -> LoadedTrace:
        from queueopt.tables.traces.columns import Choices
        from queueopt.tables.traces.reading import read_jobs

        chosen = self.columns.work
        names = chosen if chosen is None or isinstance(chosen, list) else [chosen]
        if work == "one" and names and len(names) > 1:
            raise InputError(f"columns.work names {len(names)} columns. {_ONE_STAGE}")
        choices = Choices(
            self.columns.arrival, self.columns.interarrival, [] if work == "none" else names, work
        )
        jobs = read_jobs(file, self.read, choices)
        if work == "stages" and not jobs.work:
            raise InputError(
                f"{file.name}: no column holds the work of a stage. List them with columns.work."
            )
        return LoadedTrace(
            arrivals=jobs.arrivals.values,
            work=_shaped(jobs.work, len(jobs.rows), work),
            rows=jobs.rows,
            origin=jobs.arrivals.origin,
            rounding=jobs.arrivals.rounding,
            stages=tuple(jobs.stages),
            unit=jobs.arrivals.unit,
            notes=tuple(jobs.remarks.notes),
            warnings=tuple(jobs.remarks.warnings),
        )

    def _from_lists(self, work: WorkColumns) -> LoadedTrace:
        if not self.arrivals:
            raise InputError(
                "there are no jobs. Name a file with trace, or list their times with arrivals."
            )
        for key in ("columns", "read"):
            if getattr(self, key).model_dump(exclude_defaults=True):
                raise InputError(f"{key} is about a file. Name one with trace, or remove {key}.")
        count = len(self.arrivals)
        if self.work is not None and len(self.work) != count:
            raise InputError(
                f"arrivals has {counted(count, 'job')} and work has {len(self.work):,}. "
                "Give work an item for each job: a number, or for a line a list of its stages."
            )
        if self.work is None and work == "stages":
            raise InputError("work is missing. Give each job a list, with a value for each stage.")
        stages = [] if self.work is None else list(np.array(self.work).reshape(count, -1).T)
        if work == "one" and len(stages) > 1:
            raise InputError(f"work has {len(stages)} values for each job. {_ONE_STAGE}")
        arrivals, rounding = _from_earliest(self.arrivals)
        return LoadedTrace(
            arrivals=arrivals,
            work=_shaped([] if work == "none" else stages, count, work),
            rows=np.arange(1, count + 1),
            origin=min(self.arrivals),
            rounding=rounding,
            stages=tuple(f"stage {stage}" for stage in range(1, len(stages) + 1)),
        )


def _from_earliest(times: Sequence[float]) -> tuple[Floats, float]:
    """The times less the earliest, and their rounding."""
    earliest, latest = min(times), max(times)
    if math.isinf(latest - earliest):
        raise InputError("arrivals are too far apart to compute with. Use a larger unit.")
    if abs(earliest) <= 16 * (latest - earliest):
        return np.array(times) - earliest, math.ulp(max(-earliest, latest))
    # 1700000000.1 has no double, but the shortest decimal of the nearest one is what was typed.
    exact = Context(prec=40)
    start = exact.create_decimal(repr(earliest))
    later = [float(exact.subtract(exact.create_decimal(repr(time)), start)) for time in times]
    return np.array(later), rounding_of(map(repr, times[:: len(times) // SAMPLED_TIMES + 1]))


def _shaped(stages: Sequence[Floats], jobs: int, work: WorkColumns) -> Floats:
    if work == "stages":
        return np.column_stack(stages)
    return np.array(stages[0]) if stages else np.ones(jobs)


def _in_order(jobs: LoadedTrace) -> LoadedTrace:
    arrivals, work, rows = jobs.arrivals, jobs.work, jobs.rows
    early = np.flatnonzero(arrivals[1:] < arrivals[:-1]) + 1
    if early.size:
        warning = (
            f"The jobs were not in order of arrival, and have been sorted: "
            f"{counted(early.size, 'row')} came earlier than the row above, the first being row "
            f"{rows[early[0]]}. Jobs that arrive together keep their order."
        )
        order = np.argsort(arrivals, kind="stable")
        arrivals = arrivals[order]
        jobs = replace(jobs, work=work[order], rows=rows[order], warnings=(*jobs.warnings, warning))
    rounding = max(jobs.rounding, math.ulp(arrivals[-1]))
    return replace(jobs, arrivals=np.require(arrivals, requirements=["C", "W"]), rounding=rounding)
