"""The keys with which an instance gives a trace of jobs, and the loading of that trace."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from queueing.arrays import Floats, Ints
from queueing.errors import InputError
from queueopt.schema import File, Keys, NonNegative, Number
from queueopt.tables import ReadOptions, Wanted, read_table


@dataclass(frozen=True)
class LoadedTrace:
    """Jobs in order of arrival."""

    arrivals: Floats  # from the first arrival, so the first is 0
    work: Floats  # one for each job; of shape (jobs, stages) if stages were asked for
    rows: Ints  # each job's row in the input, from 1
    origin: float  # the first arrival on the input's own clock; 0 for dates and times of day
    rounding: float  # how finely double precision tells times apart on that clock
    stages: tuple[str, ...]  # the names of the work columns
    unit: str | None  # of the times, such as "s", if the input says
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class TraceColumns(Keys):
    """Which columns of the trace to use, where their names are not obvious."""

    arrival: str | None = Field(None, description="The column of arrival times.")
    work: str | list[str] | None = Field(None, description="The column of work.")


class TraceKeys(Keys):
    """A trace of jobs, in a file or written out."""

    trace: File | None = Field(None, description="A table with a row for each job.")
    arrivals: list[Number] | None = Field(None, description="Arrival times, in place of `trace`.")
    work: list[NonNegative] | list[list[NonNegative]] | None = Field(
        None, description="Each job's work, with `arrivals`."
    )
    columns: TraceColumns = Field(default_factory=TraceColumns, description="Columns to use.")
    read: ReadOptions = Field(default_factory=ReadOptions, description="How to read `trace`.")

    @property
    def has_trace(self) -> bool:
        return self.trace is not None or self.arrivals is not None

    def load_trace(self, work: Literal["none", "one", "stages"] = "one") -> LoadedTrace:
        if self.trace is not None:
            chosen = self.columns.work
            names = chosen if isinstance(chosen, list) else [chosen]
            cells = read_table(self.trace, self.read).select(
                Wanted("arrival", ("arrival", "time"), self.columns.arrival),
                *(Wanted(str(name), ("work",), name, required=False) for name in names),
            )
            times = cells.numbers("arrival")
            found = [cells.numbers(str(name)) for name in names if str(name) in cells]
            sizes = np.column_stack(found or [np.ones(len(times))])
        elif self.arrivals:
            times = np.array(self.arrivals)
            sizes = np.array(self.work or np.ones(len(times))).reshape(len(times), -1)
        else:
            raise InputError("no trace is given: name a file with trace, or list arrivals.")
        order = np.argsort(times, kind="stable")
        return LoadedTrace(
            arrivals=times[order] - times.min(),
            work=sizes[order] if work == "stages" else sizes[order, 0],
            rows=order + 1,
            origin=float(times.min()),
            rounding=float(np.spacing(np.abs(times).max())),
            stages=tuple(f"stage {stage + 1}" for stage in range(sizes.shape[1])),
            unit=None,
            notes=(),
            warnings=(),
        )
