"""The fast replay: job by job, with a heap of finish times (Kiefer and Wolfowitz, 1955).

It takes each job's service time as given, so it serves a constant speed.
"""

import numpy as np

from mpr.pool.steps import Steps, step_at
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel, kernel_with

_FOR_EVER = np.full(1, np.inf)


def waits(
    arrivals: Floats,
    service: Floats,
    steps: Steps,
    *,
    patience: float | Floats | None = None,
    room: int | None = None,
    tie: float = 0.0,
) -> Floats:
    """Each job's wait: NaN if it finds no room, and infinite if it gives up or is never served.

    So `(waits(...) <= within).mean()` is the service level. Nothing is checked: the arrivals are in
    order, on the clock of `steps`. Events within `tie` of each other count as simultaneous.
    """
    limits = _FOR_EVER if patience is None else np.atleast_1d(np.asarray(patience, dtype=float))
    places = 0 if room is None or room >= len(arrivals) else int(room)
    arrivals, service, limits = map(read_only, (arrivals, service, limits))
    return _recur(arrivals, service, limits, *steps, places, float(tie))


def read_only(array: Floats) -> Floats:
    """Numba compiles anew for each layout of an array, and for one that is writable."""
    view = np.ascontiguousarray(array, dtype=float).view()
    view.flags.writeable = False
    return view


@kernel_with(inline="always")
def _replace_least(heap: Floats, size: int, value: float) -> None:
    """The heap counts from 1, and holds infinity past its `size`."""
    place, child = np.uint64(1), np.uint64(2)
    while child <= np.uint64(size):
        child += np.uint64(heap[child + np.uint64(1)] < heap[child])
        if heap[child] >= value:
            break
        heap[place] = heap[child]
        place, child = child, child + child
    heap[place] = value


@kernel
def _recur(
    arrivals: Floats,
    service: Floats,
    patience: Floats,
    ends: Floats,
    levels: Ints,
    origin: float,
    room: int,
    tie: float,
) -> Floats:
    count, most = len(arrivals), 0
    for level in levels:
        most = max(most, level)
    wait = np.empty(count)
    finishes, held = np.full(min(most, count) + 2, np.inf), 0  # some may be in the past
    vacated = np.full(room + 2, -np.inf)  # when each place is next free
    vacated[-1] = np.inf
    now, servers, change = -np.inf, 0, -np.inf
    for job in range(count):
        arrival = arrivals[job]
        if room and vacated[1] > arrival + tie:
            wait[job] = np.nan
            continue

        now = max(now, arrival)
        while now < np.inf:
            if now + tie >= change:
                step, change = step_at(ends, origin, now + tie)
                servers = levels[step]
            if held < servers or (held == servers and finishes[1] <= now):
                break
            if held < most and finishes[1] >= change:
                now = change
            elif finishes[1] > now:
                now = finishes[1]
            else:
                last, finishes[held] = finishes[held], np.inf
                held -= 1
                if held:
                    _replace_least(finishes, held, last)

        limit = patience[min(job, len(patience) - 1)]
        if now == np.inf or now - arrival > limit + tie:
            wait[job], leaves = np.inf, arrival + limit
        else:
            wait[job], leaves = now - arrival, now + service[job]
            if held == servers:
                _replace_least(finishes, held, leaves)
            else:
                held += 1
                place = held
                while place > 1 and finishes[place // 2] > leaves:
                    finishes[place] = finishes[place // 2]
                    place //= 2
                finishes[place] = leaves
        if room:
            _replace_least(vacated, room, leaves)
    return wait
