"""How an instance gives a schedule, such as `{ period = "30 min", values = [3, 5, 8] }`."""

from collections.abc import Sequence

from pydantic import Field

from queueing.schedules import Schedule
from queueopt.schema import Keys, Whole
from queueopt.units import RateOrZero, Span


class ScheduleKeys(Keys):
    period: Span = Field(description="How long each value holds.")
    values: Sequence[float]
    repeat: bool = Field(
        False, description="Whether the values start again at their end. If not, the last holds on."
    )

    def build(self) -> Schedule:
        return Schedule(self.period, self.values, repeat=self.repeat)


class ServerScheduleKeys(ScheduleKeys):
    """Servers, period by period. A service is never cut short."""

    values: list[Whole] = Field(min_length=1, description="The servers in each period.")


class RateScheduleKeys(ScheduleKeys):
    """The rate of Poisson arrivals, period by period."""

    values: list[RateOrZero] = Field(min_length=1, description="The rate in each period.")
