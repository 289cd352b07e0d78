"""A trace that is planned for period by period, and the clock on which those periods fall."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from queueing import InputError
from queueopt import digits
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.models.common.trace_units import in_units_of
from queueopt.units import Span

if TYPE_CHECKING:
    import mpr

_DAY = 86_400


@dataclass(frozen=True)
class Timeline:
    """The jobs, on a clock whose 0 is the start of the first period."""

    jobs: LoadedTrace
    trace: mpr.Trace
    period: float
    cycle: float | None
    lead: float  # from the start of the first period to the first arrival

    def labels(self, times: ArrayLike) -> list[Any]:
        """These times as the log would write them. In a cycle of days, they have no date."""
        since, clock = np.asarray(times) - self.lead, self.jobs.clock
        if self.cycle is None:
            return self.jobs.moments(since)
        if clock is None:
            return list(np.asarray(times).tolist())
        stamps = replace(clock, has_dates=False).stamps(since)
        if all(stamp.endswith(":00") for stamp in stamps):
            stamps = [stamp[:-3] for stamp in stamps]
        if self.cycle * clock.tick != 7 * _DAY or not clock.has_dates:
            return stamps
        days = clock.datetimes(since).astype("datetime64[s]").tolist()
        return [f"{day:%a} {stamp}" for day, stamp in zip(days, stamps, strict=True)]

    def axis(self, axes: Axes, times: ArrayLike) -> Any:
        """Label the axis of time, and give these times as places on it."""
        from matplotlib import dates

        since, clock = np.asarray(times) - self.lead, self.jobs.clock
        if clock is None:
            axes.set_xlabel(
                digits.labelled("time in the cycle" if self.cycle else "time", digits.TIME)
            )
            return np.asarray(self.labels(times))
        locator = dates.AutoDateLocator()
        formatter = dates.ConciseDateFormatter(
            locator, show_offset=clock.has_dates and not self.cycle
        )
        if self.cycle or not clock.has_dates:
            day = "%a" if self.cycle == 7 * _DAY / clock.tick else "%H:%M"
            formatter.formats[:3] = [day] * 3
            formatter.zero_formats[:4] = [day] * 4
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
        return dates.date2num(clock.datetimes(since))


class PeriodKeys(TraceKeys):
    period: Span = Field(description="How long each step of the plan holds.")
    origin: Literal["clock", "first-arrival"] = Field(
        "clock",
        description="Whether periods fall on the log's clock (9:00, 9:30; from 0 for plain "
        "numbers), or count from the first arrival.",
    )

    def timeline(self, cycle: float | None = None) -> Timeline:
        import mpr

        jobs = in_units_of(self, self.load_trace("one"))
        digits.set_time_unit(jobs.unit or digits.time_unit())
        if self.origin == "first-arrival":
            lead = 0.0
        elif jobs.clock or cycle:
            lead = jobs.into(cycle or self.period)
        elif (lead := jobs.origin) < 0 or lead > max(1000 * self.period, jobs.arrivals[-1]):
            raise InputError(
                f"periods count from 0, and the first arrival is at {lead:g}. "
                'Set origin = "first-arrival".'
            )
        jobs = _by_the_wall_clock(jobs) if cycle else jobs
        trace = mpr.Trace(jobs.arrivals + lead, jobs.work, rounding=jobs.rounding)
        return Timeline(jobs, trace, self.period, cycle, lead)


def _by_the_wall_clock(jobs: LoadedTrace) -> LoadedTrace:
    """A daily pattern follows the clock through a change to or from summer time."""
    if jobs.clock is None or not jobs.clock.changes:
        return jobs
    starts, ahead = np.array([(-np.inf, 0), *jobs.clock.changes]).T / jobs.clock.tick
    shown = jobs.arrivals + ahead[np.searchsorted(starts, jobs.arrivals, side="right") - 1]
    order = np.argsort(shown, kind="stable")
    return replace(
        jobs,
        arrivals=shown[order],
        work=jobs.work[order],
        logged_waits=None if jobs.logged_waits is None else jobs.logged_waits[order],
        rows=jobs.rows[order],
        clock=replace(jobs.clock, changes=()),
        notes=(*jobs.notes, "The clock changes within the log, and the cycle follows the clock."),
    )
