"""Separate servers, whose number is set period by period."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from queueopt.key_use import warn
from queueopt.models.common.period_keys import PeriodKeys, Timeline
from queueopt.models.common.trace_units import in_work
from queueopt.schema import Count, Keys, Positive, Probability, Whole
from queueopt.units import Span, SpanOrZero, Speed

if TYPE_CHECKING:
    import mpr


class ServiceLevelKeys(Keys):
    """The shares of jobs that must start after a wait of at most `within`."""

    service_level: Probability = Field(description="Of all the jobs.")
    period_service_level: Probability | None = Field(
        None, description="Of those that arrive in each period. Left out, half of `service_level`."
    )


class ShiftKeys(Keys):
    """One server for several periods in a row."""

    periods: Count = Field(description="Its length, in periods.")
    cost: Positive = Field(description="What one such shift costs.")
    starts: Annotated[list[Whole], Field(min_length=1)] | None = Field(
        None, description="The periods in which it may begin, from 0. Left out, any."
    )


class Instance(PeriodKeys):
    """The fewest servers, period by period, or the cheapest shifts, for a log's service level."""

    for_some_commands = ("time_limit",)

    reports_waits = True

    within: SpanOrZero = Field(description="The longest wait that counts as on time.")
    target: ServiceLevelKeys = Field(description="What the plan must achieve, in a replay.")
    speed: Speed = Field(1.0, description="The work that one server does in a unit of time.")
    cycle: Span | None = Field(
        None, description='One pattern for all the days of the log, as with "1 day" or "1 week".'
    )
    shifts: Annotated[list[ShiftKeys], Field(min_length=1)] | None = Field(
        None, description="The shifts that servers work. Left out, each period is staffed alone."
    )
    min_servers: Whole | None = Field(
        None, description="The fewest in every period. Left out, 1 wherever anyone arrives."
    )
    time_limit: Positive = Field(
        60.0, description="With `shifts`, the seconds that each search may spend on its MILPs."
    )

    def built_shifts(self) -> list[mpr.Shift]:
        import mpr

        return [mpr.Shift(shift.periods, shift.cost, shift.starts) for shift in self.shifts or []]

    def staffed(self, timeline: Timeline, *, hold_out: bool = True) -> mpr.Staffing:
        import mpr

        if self.shifts is None and "time_limit" in self.model_fields_set:
            warn("time_limit has no effect without shifts: that search limits its own effort.")
        return mpr.staff(
            timeline.trace,
            period=self.period,
            within=self.within,
            service_level=self.target.service_level,
            period_service_level=self.target.period_service_level,
            speed=in_work(self.speed, timeline.jobs),
            cycle=self.cycle,
            shifts=self.built_shifts(),
            min_servers=self.min_servers,
            hold_out=hold_out,
            time_limit=self.time_limit,
        )
