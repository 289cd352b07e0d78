"""Cuts on a line's buffers, from the duals of its makespan.

With the last departure as its objective, the tandem LP is a longest path, and its duals are 1 on
that path's rows. The path is still there in any line whose buffers on it are no larger. So if it
is too long, one of those buffers must grow (Weiss and Stolletz, 2015).
"""

from bisect import bisect_left

import numpy as np

from mpr.tandem.line import Line
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel


class Makespans:
    """The makespan of one line, for any buffers. A size of `unlimited` never blocks."""

    def __init__(self, line: Line) -> None:
        self._arrivals, self._service = line.arrivals - line.arrivals[0], line.service
        self._departures = np.empty(line.service.shape)
        self.unlimited = len(line.arrivals) - 1
        self.on_path = np.zeros(line.service.shape[1] - 1, np.bool_)  # in the latest call

    def __call__(self, buffers: Ints) -> float:
        return _longest_path(self._arrivals, self._service, buffers, self._departures, self.on_path)

    def least(self, buffers: Ints, at: int, limit: float) -> int:
        """The least size of one buffer that meets `limit`, from its present one, if any does."""
        trial, start, reach = buffers.copy(), int(buffers[at]), 1

        def enough(size: int) -> bool:
            trial[at] = size
            return size >= self.unlimited or self(trial) <= limit

        while not enough(start + reach):
            reach *= 2
        return bisect_left(range(start + reach), True, start + reach // 2, key=enough)

    def cut(self, buffers: Ints, limit: float, order: Ints) -> Ints:
        """Sizes of which any line that meets `limit` reaches one, and these buffers reach none.

        In the given order, each buffer on the path is raised as far as the limit is still missed.
        """
        self(buffers)
        failing = np.where(self.on_path, buffers, self.unlimited)
        for at in order[self.on_path[order]]:
            size, failing[at] = failing[at], self.unlimited
            if self(failing) <= limit:
                failing[at] = size
        for at in order[failing[order] < self.unlimited]:
            failing[at] = self.least(failing, at, limit) - 1
        return failing + 1


@kernel
def _longest_path(
    arrivals: Floats, service: Floats, buffers: Ints, departures: Floats, on_path: Bools
) -> float:
    jobs, stages = service.shape
    for job in range(jobs):
        time = arrivals[job]
        for stage in range(stages):
            time = (max(time, departures[job - 1, stage]) if job else time) + service[job, stage]
            if stage < stages - 1 and job > buffers[stage]:
                time = max(time, departures[job - buffers[stage] - 1, stage + 1])
            departures[job, stage] = time
    for stage in range(stages - 1):
        on_path[stage] = False
    job, stage = jobs - 1, stages - 1
    while stage >= 0:
        upstream = departures[job, stage - 1] if stage else arrivals[job]
        previous = departures[job - 1, stage] if job else -np.inf
        if departures[job, stage] > max(upstream, previous) + service[job, stage]:
            on_path[stage] = True
            job, stage = job - buffers[stage] - 1, stage + 1
        elif previous > upstream:
            job -= 1
        else:
            stage -= 1
    return departures[jobs - 1, stages - 1]
