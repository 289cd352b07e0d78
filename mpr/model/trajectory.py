"""What happened to every job of a trace, and the measures that follow from it."""

from dataclasses import dataclass, field

import numpy as np

from queueing import InputError, require
from queueing.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Jobs in order of arrival, which is also their order of departure.

    Waits and sojourns are held apart from the clock, so a large clock does not round them.
    """

    arrivals: Floats = field(repr=False)
    wait: Floats = field(repr=False)  # time in the system, but not in service
    sojourn: Floats = field(repr=False)  # from arrival to departure

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(jobs={len(self.arrivals)}, mean_wait={self.mean_wait:.7g}, "
            f"mean_sojourn={self.mean_sojourn:.7g}, makespan={self.makespan:.7g})"
        )

    @property
    def start(self) -> Floats:
        """When each job's service starts."""
        return np.maximum(self.arrivals, np.append(-np.inf, self.finish[:-1]))

    @property
    def finish(self) -> Floats:
        """When each job leaves."""
        # Rounding must not let a job of no work overtake the one before it.
        return np.maximum.accumulate(self.arrivals + self.sojourn)

    @property
    def mean_wait(self) -> float:
        """The mean of `wait` over the jobs."""
        return float(self.wait.mean())

    @property
    def mean_sojourn(self) -> float:
        """The mean time from arrival to departure."""
        return float(self.sojourn.mean())

    @property
    def makespan(self) -> float:
        """The time from the first arrival to the last departure."""
        return float((self.arrivals[-1] - self.arrivals[0]) + self.sojourn[-1])

    @property
    def mean_in_system(self) -> float:
        """The time average over the makespan; 0 if that is no time at all."""
        return float(self.sojourn.sum()) / self.makespan if self.makespan else 0.0

    @property
    def variance_in_system(self) -> float:
        """The variance of the number of jobs present, over the makespan."""
        times, counts = self.number_in_system()
        squares = float(np.diff(times) @ (counts[:-1] - self.mean_in_system) ** 2)
        return squares / self.makespan if self.makespan else 0.0

    @property
    def departure_gaps(self) -> Floats:
        """The times between one departure and the next."""
        return np.maximum(np.diff(self.arrivals) + np.diff(self.sojourn), 0.0)

    def number_in_system(self) -> tuple[Floats, Ints]:
        """Each event's time from the first arrival, and the number of jobs present after it."""
        since_first = self.arrivals - self.arrivals[0]
        times = np.concatenate([since_first, since_first + self.sojourn])
        order = np.argsort(times, kind="stable")
        return times[order], np.cumsum(np.where(order < len(since_first), 1, -1))

    def cvar_sojourn(self, level: float) -> float:
        """The mean of the longest sojourns, those beyond the quantile `level`."""
        return tail_mean(self.sojourn, checked_level(level))


def waits_of(arrivals: Floats, sojourn: Floats) -> Floats:
    """At one server, a job waits for as long as the one before it stays."""
    return np.append(0.0, np.clip(sojourn[:-1] - np.diff(arrivals), 0.0, sojourn[1:]))


def checked_level(level: float) -> float:
    if require.probability("level", level) == 1:
        raise InputError("level is 1, which leaves no tail: give a number below 1, such as 0.95.")
    return float(level)


def quantile_rank(count: int, level: float) -> int:
    """The place, in rising order, of the value at which the tail beyond `level` begins."""
    return min(int(level * count), count - 1)


def tail_mean(values: Floats, level: float) -> float:
    """The conditional value at risk, by the formula of Rockafellar and Uryasev (2000)."""
    rank = quantile_rank(len(values), level)
    threshold = float(np.partition(values, rank)[rank])
    return threshold + float(np.maximum(values - threshold, 0.0).mean()) / (1 - level)
