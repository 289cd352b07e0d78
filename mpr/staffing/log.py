"""A log of jobs, divided into the periods of a plan, with the lateness that its target allows."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpr.model.trace import Trace
from mpr.pool.recursion import waits
from mpr.pool.steps import Steps
from queueing import InputError, require
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.station.exponential import MAX_SERVERS

MAX_PERIODS = 10_000  # in one plan
MAX_SPAN = 1_000_000  # periods that a log covers, or that one service lasts
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Log:
    """A job is late if it waits longer than `within`. A slot is a period of the plan."""

    arrivals: Floats
    service: Floats
    tie: float  # events this close count as simultaneous
    period: float
    slots: int
    cyclic: bool  # the plan repeats; if not, its last period holds on
    within: float
    level: float
    period_level: float
    min_servers: int | None

    @classmethod
    def of(
        cls,
        trace: Trace,
        *,
        speed: float,
        period: float,
        cycle: float | None,
        within: float,
        level: float,
        period_level: float | None,
        min_servers: int | None,
    ) -> "Log":
        period = require.positive("period", period)
        service, tie = trace.work / require.positive("speed", speed), 4 * trace.rounding
        if trace.arrivals[0] < 0:
            raise InputError("periods count from time 0, and a job comes earlier: shift the times.")
        remedy = "Use longer ones, or count from the first arrival."
        span = (trace.arrivals[-1] + tie) / period
        require.within_limit("periods in a log", span, MAX_SPAN, remedy)
        require.within_limit(
            "periods of service", service.sum() / period, 100 * MAX_SPAN, "Check the work's unit."
        )
        slots = math.floor(span) + 1 if cycle is None else _periods_in(cycle, period)
        require.within_limit("periods in a plan", slots, MAX_PERIODS, f"{remedy} Or give a cycle.")
        if not require.probability("service_level", level):
            raise InputError("service_level is 0: give a share above 0, such as 0.8.")
        if period_level is not None:
            require.probability("period_service_level", period_level)
        if min_servers is not None:
            min_servers = require.whole("min_servers", min_servers)
            require.within_limit("servers", min_servers, MAX_SERVERS, "Lower min_servers.")
        return cls(
            arrivals=np.array(trace.arrivals),
            service=service,
            tie=tie,
            period=period,
            slots=slots,
            cyclic=cycle is not None,
            within=require.non_negative("within", within),
            level=level,
            period_level=level / 2 if period_level is None else period_level,
            min_servers=min_servers,
        )

    def only(self, jobs: Bools) -> "Log":
        return replace(self, arrivals=self.arrivals[jobs], service=self.service[jobs])

    @cached_property
    def periods(self) -> Ints:
        """The period in which each job arrives, counted on through the cycles."""
        return np.floor((self.arrivals + self.tie) / self.period).astype(np.int64)

    @cached_property
    def slot(self) -> Ints:
        return self.periods % self.slots

    @cached_property
    def due_slot(self) -> Ints:
        """Where each job turns late. No later slot can change whether it does."""
        periods = np.floor((self.arrivals + self.within + 2 * self.tie) / self.period)
        slots = periods % self.slots if self.cyclic else np.minimum(periods, self.slots - 1)
        return slots.astype(np.int64)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.slot, minlength=self.slots)

    @cached_property
    def budget(self) -> int:
        """How many jobs may be late."""
        return math.floor((1 - self.level) * len(self.arrivals) + _ROUNDING)

    @cached_property
    def slot_budgets(self) -> Ints:
        return np.floor((1 - self.period_level) * self.counts + _ROUNDING).astype(np.int64)

    @cached_property
    def least(self) -> Ints:
        """The fewest servers that each slot may have."""
        if self.min_servers is None:
            return np.minimum(self.counts, 1)
        least = np.full(self.slots, self.min_servers)
        # Every job must be served in the end.
        least[self.counts.argmax() if self.cyclic else -1] = max(self.min_servers, 1)
        return least

    def waits(self, servers: Ints) -> Floats:
        """By the replay of `mpr.pool`, which shares no code with the search."""
        steps = Steps.periodic(self.period, servers, repeat=self.cyclic)
        return waits(self.arrivals, self.service, steps, tie=self.tie)

    def on_time(self, servers: Ints) -> Bools:
        return self.waits(servers) <= self.within + self.tie

    def levels_by_slot(self, on_time: Bools) -> Floats:
        """NaN where nobody arrives."""
        counts = np.where(self.counts, self.counts, np.nan)
        return np.bincount(self.slot, on_time, self.slots) / counts


def _periods_in(cycle: float, period: float) -> int:
    periods = require.positive("cycle", cycle) / period
    if not abs(periods - np.round(periods)) < _ROUNDING * periods:
        raise InputError(f"a cycle is {periods:.6g} periods: give a period that divides it.")
    return round(periods)
