"""How an instance gives a schedule, such as `{ period = "30 min", values = [3, 5, 8] }`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from queueing.schedules import Schedule
from queueopt.schema import File, Keys, Whole
from queueopt.tables.clock import Clock
from queueopt.tables.options import ColumnChoice, RowFilter, TimeOptions
from queueopt.units import RateOrZero, Span

_REPEAT = "Whether the values start again at their end. If not, the last holds on."


class ScheduleKeys(Keys):
    period: Span = Field(description="How long each value holds.")
    values: Sequence[float]
    repeat: bool = Field(False, description=_REPEAT)

    def build(self) -> Schedule:
        return Schedule(self.period, self.values, repeat=self.repeat)


class ServerScheduleKeys(ScheduleKeys):
    """Servers, period by period. A service is never cut short."""

    values: list[Whole] = Field(min_length=1, description="The servers in each period.")


@dataclass(frozen=True)
class LoadedRates:
    """A schedule of rates, and what the user should be told about the file that it came from."""

    schedule: Schedule  # its time 0 is the start of the table's first interval
    in_seconds: bool = False  # the table's times have a unit, so its rates are per second
    clock: Clock | None = None  # if they are dates or times of day
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class CountColumns(Keys):
    """Which columns of a table of counts to use, where it is not obvious."""

    time: ColumnChoice | None = Field(None, description="When each interval starts.")
    count: ColumnChoice | None = Field(None, description="The arrivals in each interval.")


class RateScheduleKeys(Keys):
    """The rate of Poisson arrivals, period by period: written out, or from a table of counts."""

    period: Span | None = Field(
        None, description="How long each value holds. With `counts`, the default is its interval."
    )
    values: list[RateOrZero] | None = Field(
        None, min_length=1, description="The rate in each period."
    )
    repeat: bool = Field(False, description=_REPEAT)
    counts: File | None = Field(
        None, description="In place of `values`, a table of the arrivals in each interval."
    )
    columns: CountColumns | None = Field(None, description="Which columns of `counts` to use.")
    where: RowFilter | None = Field(None, description="Which rows of `counts` to keep.")
    read: TimeOptions | None = Field(None, description="How to read `counts`.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.counts is not None and self.values is not None:
            raise ValueError("give values or counts, not both")
        if self.counts is None and (self.period is None or self.values is None):
            raise ValueError("give a period and its values, or name a table with counts")
        if self.counts is None and (self.columns or self.where or self.read):
            raise ValueError("columns, where and read are about a table: name one with counts")
        return self

    def build(self) -> Schedule:
        return self.loaded.schedule

    @cached_property
    def loaded(self) -> LoadedRates:
        """The schedule, with the notes and warnings that a model passes on. Read only once."""
        if self.counts is None:
            assert self.period is not None
            return LoadedRates(Schedule(self.period, self.values or (), repeat=self.repeat))
        from queueopt.tables.traces.counts import read_counts

        rates = read_counts(
            self.counts,
            self.read or TimeOptions(),
            time=self.columns.time if self.columns else None,
            count=self.columns.count if self.columns else None,
            where=self.where or {},
            period=self.period,
            repeat=self.repeat,
        )
        notes, warnings = tuple(rates.remarks.notes), tuple(rates.remarks.warnings)
        return LoadedRates(rates.schedule, rates.in_seconds, rates.clock, notes, warnings)
