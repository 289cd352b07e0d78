"""A replay that is kept up to date as the plan changes, at the cost of the stretch it affects."""

import numpy as np

from mpr.staffing.log import Log
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

_LATE, _STARVED = range(2)


class LiveReplay:
    """It begins with `unlimited` servers in every slot, so that nobody waits."""

    def __init__(self, log: Log) -> None:
        self.log, self.unlimited = log, len(log.arrivals) + int(log.least.max())
        self.servers = np.full(log.slots, self.unlimited)
        self.spare = log.slot_budgets.copy()  # how many more may be late in each slot
        self._totals = np.zeros(2, np.int64)
        self.late_when_due = np.zeros(log.slots, np.int64)
        jobs = len(log.arrivals)
        self._arguments = (
            np.column_stack([log.arrivals, log.service, log.arrivals]),
            np.column_stack([log.slot, log.due_slot, np.zeros(jobs, np.int64)]),
            np.empty(jobs + 2),
            self.servers,
            self.spare,
            self.late_when_due,
            self._totals,
            log.cyclic,
            log.period,
            log.within + log.tie,
            log.tie,
        )
        _replay_from(0, log.slots, True, *self._arguments)

    @property
    def late(self) -> int:
        return int(self._totals[_LATE])

    @property
    def starved(self) -> int:
        """The late jobs beyond what their own slots allow."""
        return int(self._totals[_STARVED])

    @property
    def fault(self) -> int:
        """How many late jobs stand between this plan and the target."""
        return max(self.late - self.log.budget, 0) + self.starved

    def set(self, slot: int, servers: int) -> None:
        if self.servers[slot] != servers:
            self.servers[slot] = servers
            self.renew(slot, 1)

    def set_all(self, servers: Ints | int) -> None:
        self.servers[:] = servers
        _replay_from(0, self.log.slots, True, *self._arguments)

    def renew(self, first: int, count: int) -> None:
        """Catch up with a change of `servers` in `count` slots from `first`, round the cycle."""
        _replay_from(first, count, False, *self._arguments)


@kernel
def _replay_from(
    first: int,
    count: int,
    afresh: bool,
    times: Floats,  # of each job: arrival, service, start
    places: Ints,  # of each job: slot, due slot, and the jobs in service once it has started
    heap: Floats,  # of the finish times of those in service, from place 1
    servers: Ints,
    spare: Ints,
    late_when_due: Ints,
    totals: Ints,
    cyclic: bool,
    period: float,
    within: float,
    tie: float,
) -> None:
    """In each cycle, replay from the change until the queue is again as it was before."""
    jobs, slots, job = len(times), len(servers), 0
    opening = first - slots if first + count > slots else first
    while job < jobs:
        begin, end = opening * period, (opening + count) * period
        if afresh or (not cyclic and opening + count >= slots):
            end = np.inf
        job, now, size = _resumed(begin - 2 * tie, job, times, places, heap)
        on_duty, change, disturbed = 0, -np.inf, -np.inf
        while job < jobs:
            arrival, service, before = times[job, 0], times[job, 1], times[job, 2]
            now = max(now, arrival)
            while True:
                while size and heap[1] <= now:
                    size = _popped(heap, size)
                if now + tie >= change:
                    index = int((now + tie) / period)
                    index += (index + 1) * period <= now + tie
                    on_duty = servers[index % slots if cyclic else min(index, slots - 1)]
                    change = (index + 1) * period if cyclic or index < slots - 1 else np.inf
                if size < on_duty:
                    break
                now = min(heap[1], change) if size else change
            if now != before:
                disturbed = max(disturbed, max(now, before) + service)
                turned = int(now - arrival > within) - int(before - arrival > within)
                if turned:
                    slot = places[job, 0]
                    totals[_LATE] += turned
                    totals[_STARVED] += max(turned - spare[slot], 0) - max(-spare[slot], 0)
                    spare[slot] -= turned
                    late_when_due[places[job, 1]] += turned
            elif now >= end and now >= disturbed:
                break
            if now + service > now:
                size = _pushed(heap, size, now + service)
            times[job, 2], places[job, 2] = now, size
            job += 1
        if not cyclic:
            break
        opening += slots


@kernel
def _resumed(
    time: float, job: int, times: Floats, places: Ints, heap: Floats
) -> tuple[int, float, int]:
    """The first job from this one to start at `time` or later; the last start; the heap's size."""
    beyond = len(times)
    while job < beyond:
        middle = (job + beyond) // 2
        if times[middle, 2] < time:
            job = middle + 1
        else:
            beyond = middle
    now, size, earlier = times[job - 1, 2] if job else 0.0, 0, job - 1
    while job and size < places[job - 1, 2]:
        if times[earlier, 2] + times[earlier, 1] > now:
            size = _pushed(heap, size, times[earlier, 2] + times[earlier, 1])
        earlier -= 1
    return job, now, size


@kernel
def _pushed(heap: Floats, size: int, finish: float) -> int:
    place = size + 1
    while place > 1 and heap[place // 2] > finish:
        heap[place] = heap[place // 2]
        place //= 2
    heap[place] = finish
    return size + 1


@kernel
def _popped(heap: Floats, size: int) -> int:
    last, place, child = heap[size], 1, 2
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[place], place, child = heap[child], child, 2 * child
    heap[place] = last
    return size - 1
