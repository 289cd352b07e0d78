"""What a trace and a deadline ask of each period, reduced to the few jobs that can matter.

Every run of jobs must be served between its first arrival and its last deadline. Within a period
the speed is one number, so among the period's arrivals, and among its deadlines, only the corners
of a convex hull can bind. Their number grows as the logarithm of the jobs in the period.
"""

import math
from dataclasses import dataclass

import numpy as np

from mpr.model.trace import Trace
from queueing import InputError, require
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel

MAX_PERIODS = 50_000
_ROUNDING = 1e-9  # of a period: 0.1 + 0.2 does not reach into a period that begins at 0.3


@dataclass(frozen=True, eq=False)
class Corners:
    """Jobs that give rows, in order. Each row is about `work`, and about a `span` of its period."""

    job: Ints
    period: Ints
    span: Floats  # as a share of the period
    work: Floats


@dataclass(frozen=True, eq=False)
class Demand:
    arriving: Floats  # the work that arrives in each period
    first_job: Ints  # of each period, and of the time after the last
    floor: Floats  # each period's least capacity, for the runs that begin and fall due in it
    floor_jobs: Ints  # the first and the last job of the run that sets each floor
    # The work that arrives from this job to the period's end, and the span left for it.
    openings: Corners
    # The work up to this job, less all that came before the period in which it falls due; and
    # the span from that period's start to its deadline.
    closings: Corners

    @classmethod
    def of(cls, trace: Trace, period: float, deadline: float) -> "Demand":
        if trace.arrivals[0] < 0:
            raise InputError("periods count from time 0, and a job comes earlier: shift the times.")
        arrivals, dues = trace.arrivals / period, (trace.arrivals + deadline) / period
        require.within_limit(
            "periods", dues[-1], MAX_PERIODS, "Use longer ones, or count from the first arrival."
        )
        if deadline < 1e3 * _ROUNDING * period:
            raise InputError("the deadline is under a millionth of a period: use shorter periods.")
        count = math.ceil(dues[-1] - _ROUNDING)
        edges = np.arange(count + 1)
        first_job = np.searchsorted(arrivals, edges)
        first_due = np.searchsorted(dues - _ROUNDING, edges, side="right")
        floor = np.zeros(count)
        total = np.append(0.0, np.cumsum(trace.work))
        floor_jobs = np.zeros((count, 2), np.int64)
        opens, closes = np.zeros(len(trace), np.bool_), np.zeros(len(trace), np.bool_)
        _densest_runs(arrivals, dues, total, first_job, first_due, floor, floor_jobs)
        _mark_corners(arrivals, total[:-1], first_job, floor, -1.0, opens)
        _mark_corners(dues, total[1:], first_due, floor, 1.0, closes)
        arriving = np.diff(total[first_job])

        job = np.flatnonzero(opens)
        at = np.searchsorted(first_job, job, side="right") - 1
        openings = Corners(job, at, at + 1 - arrivals[job], total[first_job[at + 1]] - total[job])
        job = np.flatnonzero(closes)
        at = np.searchsorted(first_due, job, side="right") - 1
        closings = Corners(job, at, dues[job] - at, total[job + 1] - total[first_job[at]])
        return cls(arriving, first_job, floor, floor_jobs, openings, closings)


def least_constant_speed(trace: Trace, deadline: float) -> float:
    """The density of the densest run of jobs, with the whole trace as one period."""
    ends, speed = np.array([0, len(trace)]), np.zeros(1)
    arrivals, total = trace.arrivals - trace.arrivals[0], np.append(0.0, np.cumsum(trace.work))
    _densest_runs(arrivals, arrivals + deadline, total, ends, ends, speed, np.zeros((1, 2), int))
    return float(speed[0])


@kernel
def _densest_runs(
    arrivals: Floats,
    dues: Floats,
    total: Floats,
    first_job: Ints,
    first_due: Ints,
    density: Floats,
    runs: Ints,
) -> None:
    """Dinkelbach's method: take the density of the run that is furthest behind, until none is."""
    for period in range(len(density)):
        while True:
            speed, opening, first, last, most = density[period], first_job[period], -1, -1, 0.0
            for job in range(first_job[period], first_due[period + 1]):
                if total[job] - total[opening] <= speed * (arrivals[job] - arrivals[opening]):
                    opening = job
                behind = total[job + 1] - total[opening] - speed * (dues[job] - arrivals[opening])
                if behind > most:
                    first, last, most = opening, job, behind
            if first < 0:
                break
            denser = (total[last + 1] - total[first]) / (dues[last] - arrivals[first])
            if denser <= speed:
                break
            density[period], runs[period, 0], runs[period, 1] = denser, first, last


@kernel
def _mark_corners(
    times: Floats, total: Floats, first: Ints, floor: Floats, side: float, marked: Bools
) -> None:
    """Mark each job that has its period's greatest `side * (total - speed * time)` at some speed.

    Speeds below the period's floor do not count.
    """
    hull = np.empty(len(times), np.int64)
    for period in range(len(floor)):
        size = 0
        for job in range(first[period], first[period + 1]):
            while size > 1:
                before, corner = hull[size - 2], hull[size - 1]
                turn = (times[corner] - times[before]) * (total[job] - total[before])
                turn -= (total[corner] - total[before]) * (times[job] - times[before])
                if side * turn < 0 or (side < 0 and times[job] == times[corner]):
                    break
                size -= 1
            if side > 0 or size == 0 or times[job] > times[hull[size - 1]]:
                hull[size] = job
                size += 1
        for place in range(size):
            # The neighbour that takes over at a higher speed.
            corner, other = hull[place], place - int(side)
            marked[corner] = not 0 <= other < size or abs(
                total[corner] - total[hull[other]]
            ) > floor[period] * abs(times[corner] - times[hull[other]])
