"""One pooled server, whose speed is set period by period."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from queueopt.models.common.period_keys import PeriodKeys, Timeline
from queueopt.models.common.trace_units import in_work
from queueopt.schema import Keys, NonNegative, Positive
from queueopt.units import Span, Speed, SpeedOrZero

if TYPE_CHECKING:
    import mpr


class DeadlineKeys(Keys):
    """What the plan must achieve."""

    deadline: Span = Field(description="The longest sojourn allowed.")


class Instance(PeriodKeys):
    """The cheapest speeds, period by period, at which one server meets a deadline on a trace."""

    for_some_commands = ("time_limit",)

    target: DeadlineKeys = Field(description="What the plan must achieve.")
    unit: Speed | None = Field(None, description="Speed comes in whole units of this size.")
    ramp: SpeedOrZero | None = Field(
        None, description="The largest change of speed from one period to the next."
    )
    prices: Annotated[list[NonNegative], Field(min_length=1)] | None = Field(
        None,
        description="What a unit of speed costs for a unit of time, by period. The last holds on. "
        "Left out, it is 1.",
    )
    min_speed: SpeedOrZero = Field(0.0, description="The least speed in any period.")
    max_speed: Speed | None = Field(None, description="The greatest speed in any period.")
    time_limit: Positive = Field(
        60.0, description="With `unit`, the seconds after which the best plan so far is given."
    )

    def program(self, timeline: Timeline) -> mpr.PlanProgram:
        import mpr

        return mpr.PlanProgram(
            timeline.trace,
            period=self.period,
            deadline=self.target.deadline,
            unit=self.unit and in_work(self.unit, timeline.jobs),
            ramp=self.ramp and in_work(self.ramp, timeline.jobs),
            prices=self.prices or 1.0,
            min_speed=in_work(self.min_speed, timeline.jobs),
            max_speed=self.max_speed and in_work(self.max_speed, timeline.jobs),
        )
