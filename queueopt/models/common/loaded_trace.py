"""A trace of jobs as a model gets it, whether it was read, written out or drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queueing.numerics.arrays import Bools, Floats, Ints
from queueopt.digits import Moment
from queueopt.tables.clock import Clock
from queueopt.tables.remarks import counted
from queueopt.tables.shape.headings import NANOSECONDS

_LULL = 30  # usual gaps, which a Poisson stream all but never exceeds
_SHORTEST_LULL = 3600 * 10**9  # nanoseconds
_TELLING_SHARE, _FEWEST_GAPS = 0.1, 20


@dataclass(frozen=True)
class Lulls:
    """The long stretches of a trace in which nobody arrives."""

    count: int
    share: float  # of the time from the first arrival to the last

    def __str__(self) -> str:
        return (
            f"{counted(self.count, 'long lull')} with no arrivals, such as a night: "
            f"{self.share:.0%} of the trace's time"
        )


@dataclass(frozen=True)
class LoadedTrace:
    """Jobs in order of arrival. Each array has an item for each job, and times are in `unit`."""

    arrivals: Floats  # from the first arrival, so the first is 0
    work: Floats  # one for each job; of shape (jobs, stages) if stages were asked for
    rows: Ints  # each job's row in the input, from 1; rows that `where` drops keep their numbers
    origin: float  # the first arrival on the input's own clock; 0 for dates and times of day
    rounding: float  # how far `arrivals` may be from the times that were meant
    stages: tuple[str, ...]  # the names of the work columns
    unit: str | None = None  # of the times, such as "s" or "ms", if the input says
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    has_work: bool = True  # if not, the input gave none, and every job has work 1
    work_is_time: bool = False  # the input says so: it is the service time at speed 1, in `unit`
    bytes_per_work: float | None = None  # if the heading says: 1 for bytes, 1/8 for bits, ...
    clock: Clock | None = None  # if the times are dates, times of day, or counted from 1970
    logged_waits: Floats | None = None  # the log's own; NaN for a job that it never started
    # The further columns that the model asked for, by their keys. An empty span is NaN.
    spans: Mapping[str, Floats] = field(default_factory=dict)
    labels: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)

    def into(self, period: float) -> float:
        """How far the first arrival is into its period.

        Periods fall on the clock (9:00, 9:30) if there is one, and otherwise count from the
        input's 0. So period k starts at the time `k * period - into(period)` of `arrivals`.
        """
        return self.clock.into(period) if self.clock else self.origin % period

    def moments(self, times: Floats) -> list[Any]:
        """On the log's own clock: stamps if it has dates or times of day, and else numbers."""
        if self.clock:
            return self.clock.stamps(times)
        return [Moment(time) for time in (self.origin + times).tolist()]

    def lulls(self) -> Lulls | None:
        """None, unless they take enough of the time to change what a load means."""
        gaps, span = np.diff(self.arrivals), float(self.arrivals[-1])
        if len(gaps) < _FEWEST_GAPS or not span:
            return None
        shortest = _SHORTEST_LULL / NANOSECONDS[self.unit] if self.unit else span / 100
        # The longest tenth are left out, since nights may be most of the mean gap.
        usual = float(gaps[gaps <= np.quantile(gaps, 0.9)].mean())
        long = gaps[gaps > max(_LULL * usual, shortest)]
        share = float(long.sum()) / span
        return Lulls(len(long), share) if usual and _TELLING_SHARE <= share < 1 else None

    def logged_in_time(self, within: float) -> Bools:
        """Whether the log started each job after a wait of at most `within`, rounding aside."""
        return np.asarray(self.logged_waits, dtype=float) <= within + 4 * self.rounding

    def in_seconds(self) -> "LoadedTrace":
        """For an instance that types spans or rates with units. Work changes if it is a time."""
        if self.unit in (None, "s"):
            return self
        nanoseconds = NANOSECONDS[self.unit or "s"]
        times, over = max(nanoseconds // 10**9, 1), max(10**9 // nanoseconds, 1)
        return replace(
            self,
            unit="s",
            arrivals=self.arrivals * times / over,
            work=self.work * times / over if self.work_is_time else self.work,
            origin=self.origin * times / over,
            rounding=(self.rounding + math.ulp(self.arrivals[-1])) * times / over,
            clock=self.clock and replace(self.clock, tick=1.0),
            logged_waits=None if self.logged_waits is None else self.logged_waits * times / over,
            spans={key: spans * times / over for key, spans in self.spans.items()},
        )


def in_order(jobs: LoadedTrace) -> LoadedTrace:
    """`jobs` sorted by arrival, with a warning if they were not."""
    early = np.flatnonzero(jobs.arrivals[1:] < jobs.arrivals[:-1]) + 1
    if early.size:
        warning = (
            f"The jobs were not in order of arrival, and have been sorted: "
            f"{counted(early.size, 'row')} came earlier than the row above, the first being row "
            f"{jobs.rows[early[0]]}. Jobs that arrive together keep their order."
        )
        order = np.argsort(jobs.arrivals, kind="stable")
        jobs = replace(
            jobs,
            arrivals=jobs.arrivals[order],
            work=jobs.work[order],
            rows=jobs.rows[order],
            logged_waits=None if jobs.logged_waits is None else jobs.logged_waits[order],
            spans={key: spans[order] for key, spans in jobs.spans.items()},
            labels={key: labels[order] for key, labels in jobs.labels.items()},
            warnings=(*jobs.warnings, warning),
        )
    rounding = max(jobs.rounding, math.ulp(jobs.arrivals[-1]))
    arrivals = np.require(jobs.arrivals, requirements=["C", "W"])
    return replace(jobs, arrivals=arrivals, rounding=rounding)
