"""The keys with which an instance gives a trace of jobs, and the loading of that trace."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from decimal import Context
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import (
    Field,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    create_model,
    model_validator,
)

from queueing.errors import InputError
from queueing.numerics.arrays import Floats
from queueopt import digits, key_use
from queueopt.datafile import DataFile
from queueopt.models.common.loaded_trace import LoadedTrace, in_order
from queueopt.schema import File, Keys, Number
from queueopt.tables.cells.clock_rounding import SAMPLED_TIMES, rounding_of
from queueopt.tables.options import ColumnChoice, RowFilter, TimeOptions, name_or_position
from queueopt.tables.remarks import counted

__all__ = ["ClassColumns", "LoadedTrace", "Times", "TraceColumns", "TraceKeys"]

WorkColumns: TypeAlias = Literal["none", "one", "stages"]
_ONE_STAGE = 'This model takes one; for stages in a line, set model = "tandem".'
_TIME_TEXT = re.compile(r"\d[-/.]\d\d?[-/.]\d|^\d{4}-\d\d|\d:\d\d|\d ?[a-z]+$")


def _has_times(items: Any) -> bool:
    """Whether a list, or a list of lists, has dates or spans such as "2024-01-31" or "5 min"."""
    if not isinstance(items, list):
        return isinstance(items, str) and _TIME_TEXT.search(items[:100]) is not None
    return any(map(_has_times, items[:5]))


def _numbers_or_times(value: Any, as_numbers: ValidatorFunctionWrapHandler) -> Any:
    return value if isinstance(value, list) and _has_times(value) else as_numbers(value)


def _work_columns(value: Any) -> "_Choices":
    if isinstance(value, Mapping):
        weights = {str(name): _as_amount(weight) for name, weight in value.items()}
        if not weights or any(map(math.isnan, weights.values())):
            raise ValueError("give each column a weight of 0 or more, as in { prompt = 0.02 }")
        return weights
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
    if _has_times(rows):
        return rows
    amounts = [[_amount(job, each) for each in row] for job, row in enumerate(rows, 1)]
    return amounts if rows and len(rows[0]) > 1 else [row[0] for row in amounts]


def _amount(job: int, value: Any) -> float:
    if math.isnan(amount := _as_amount(value)):
        raise ValueError(f"job {job} has work {value!s:.40}: give a finite number, not negative")
    return amount


def _as_amount(value: Any) -> float:
    """NaN for anything but a finite number that is not negative."""
    try:
        amount = math.nan if isinstance(value, bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return amount if 0 <= amount < math.inf else math.nan


Times: TypeAlias = Annotated[list[Number], WrapValidator(_numbers_or_times)]
_Choices: TypeAlias = str | int | list[str | int] | dict[str, float]
_Amounts: TypeAlias = list[float] | list[list[float]]
WorkChoice: TypeAlias = Annotated[
    _Choices, PlainValidator(_work_columns, json_schema_input_type=_Choices)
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
        default=None,
        description="The column of work, or a weight for each column of a sum; for a line, a "
        "column for each stage, in order.",
    )
    date: ColumnChoice | None = Field(
        default=None, description="The column of dates, if `arrival` holds only times of day."
    )
    start: ColumnChoice | None = Field(
        default=None, description="When each service began in the log, which gives its own waits."
    )
    finish: ColumnChoice | None = Field(
        default=None, description="When each service ended. Without `work`, that is finish - start."
    )
    wait: ColumnChoice | None = Field(
        default=None, description="The log's own waits, if it gives them in place of a start."
    )

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.arrival is not None and self.interarrival is not None:
            raise ValueError("give arrival or interarrival, not both")
        return self


if TYPE_CHECKING:
    ClassColumns = TraceColumns
else:  # a field named "class" cannot be written in a class's body
    ClassColumns = create_model(
        "ClassColumns",
        __base__=TraceColumns,
        __doc__="Which columns of the trace to use, for a model whose customers have classes.",
        __module__=__name__,
        **{"class": (ColumnChoice | None, Field(None, description="The column of classes."))},
    )


class TraceKeys(Keys):
    """A trace of jobs, in a file or written out."""

    reports_waits: ClassVar[bool] = False  # whether the model shows the log's own beside its own

    trace: File | None = Field(
        default=None,
        description='A table or data frame with a row for each job, or "-" for standard input.',
    )
    arrivals: Times | None = Field(
        default=None, description="Arrival times, in place of `trace`: numbers, or dates."
    )
    work: Work | None = Field(
        default=None,
        description="With `arrivals`, each job's work (default 1); for a line, a list for each "
        "job, with a value for each stage.",
    )
    columns: TraceColumns = Field(
        default_factory=TraceColumns, description="Columns of `trace` whose names are not obvious."
    )
    where: RowFilter = Field(
        default_factory=dict,
        description="Keep only the rows that have these values; a list means any of them.",
    )
    read: TimeOptions = Field(
        default_factory=TimeOptions, description="How to read `trace`, where it leaves a doubt."
    )

    def load_trace(
        self,
        work: WorkColumns = "one",
        *,
        spans: Mapping[str, str | int] | None = None,
        labels: Mapping[str, str | int] | None = None,
    ) -> LoadedTrace:
        """The jobs, sorted by arrival. `work` says how many columns of work the model takes.

        `spans` and `labels` ask for further columns. Each maps the instance's key to the user's
        choice, as in `spans={"patience": "gave_up_after"}`, and comes back under that key. If
        `columns` is a `ClassColumns` that names a class, that is the label "columns.class".

        Fails if no trace is given, or two are, or if the trace is malformed or ambiguous.
        """
        spans, labels = dict(spans or {}), dict(labels or {})
        if (classes := getattr(self.columns, "class", None)) is not None:
            labels["columns.class"] = classes
        if self.trace is None:
            for key in (*spans, *labels):
                raise InputError(
                    f"{key} names a column, but there is no file. Name one with trace."
                )
            return in_order(self._from_lists(work))
        if self.arrivals is not None:
            raise InputError("trace and arrivals both give the jobs. Remove one of them.")
        if self.work is not None:
            raise InputError("work goes with arrivals. With a trace, name it with columns.work.")
        return in_order(self._from_file(self.trace, work, spans, labels))

    def _from_file(
        self,
        file: DataFile,
        work: WorkColumns,
        spans: Mapping[str, str | int],
        labels: Mapping[str, str | int],
    ) -> LoadedTrace:
        from queueopt.tables.traces.columns import Choices
        from queueopt.tables.traces.reading import read_jobs

        chosen = self.columns.work
        names = None if chosen is None else [chosen] if isinstance(chosen, str | int) else [*chosen]
        if work == "one" and isinstance(chosen, list) and len(chosen) > 1:
            raise InputError(f"columns.work names {len(chosen)} columns. {_ONE_STAGE}")
        choices = Choices(
            arrival=self.columns.arrival,
            interarrival=self.columns.interarrival,
            work=[] if work == "none" else names,
            work_columns=work,
            weights=[*chosen.values()] if isinstance(chosen, dict) and work != "none" else None,
            start=self.columns.start,
            finish=self.columns.finish,
            wait=self.columns.wait,
            start_is_guessed=not (self.columns.start or self.columns.finish or self.columns.wait),
            date=self.columns.date,
            where=self.where,
            spans=spans,
            labels=labels,
        )
        jobs = read_jobs(file, self.read, choices)
        idle = ["start", "finish", "wait"] * (work != "one") + ["work"] * (work == "none")
        idle += ["start", "wait"] * (work == "one" and not (self.reports_waits or choices.finish))
        for key in (key for key in idle if getattr(self.columns, key)):
            jobs.remarks.warn(f"columns.{key} has no effect, as this model does not use it.")
        key_use.warn(*jobs.remarks.warnings)
        digits.set_time_unit(digits.time_unit() or jobs.arrivals.unit)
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
            has_work=bool(jobs.work),
            work_is_time=jobs.work_is_time,
            bytes_per_work=jobs.bytes_per_work,
            clock=jobs.arrivals.clock,
            logged_waits=jobs.waits,
            spans=jobs.spans,
            labels=jobs.labels,
        )

    def _from_lists(self, work: WorkColumns) -> LoadedTrace:
        if not self.arrivals:
            raise InputError(
                "there are no jobs. Name a file with trace, or list their times with arrivals."
            )
        has_times = _has_times(self.arrivals) or _has_times(self.work)
        for key, unset in (
            ("columns", type(self.columns)()),
            ("where", {}),
            ("read", TimeOptions()),
        ):
            if dict(getattr(self, key)) != dict(unset) and not (key == "read" and has_times):
                raise InputError(f"{key} is about a file. Name one with trace, or remove {key}.")
        count = len(self.arrivals)
        if self.work is not None and len(self.work) != count:
            raise InputError(
                f"arrivals has {counted(count, 'job')} and work has {len(self.work):,}. "
                "Give work an item for each job: a number, or for a line a list of its stages."
            )
        if self.work is None and work == "stages":
            raise InputError("work is missing. Give each job a list, with a value for each stage.")
        amounts = np.array(self.work or [], dtype=object if has_times else float)
        stages = list(amounts.reshape(count, -1).T)
        if work == "one" and len(stages) > 1:
            raise InputError(f"work has {len(stages)} values for each job. {_ONE_STAGE}")
        if has_times:  # the reader of tables knows every way to write them
            names = [f"stage {n}" if len(stages) > 1 else "work" for n in range(1, len(stages) + 1)]
            table = {"arrival": self.arrivals, **dict(zip(names, map(list, stages), strict=True))}
            file = DataFile("the lists of jobs", content=json.dumps(table, default=str).encode())
            return self._from_file(file, work, {}, {})
        arrivals, rounding = _from_earliest(self.arrivals)
        return LoadedTrace(
            arrivals=arrivals,
            work=_shaped([] if work == "none" else stages, count, work),
            rows=np.arange(1, count + 1),
            origin=min(self.arrivals),
            rounding=rounding,
            stages=tuple(f"stage {stage}" for stage in range(1, len(stages) + 1)),
            has_work=bool(stages) and work != "none",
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
