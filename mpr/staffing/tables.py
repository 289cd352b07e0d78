"""The least lateness in each slot, by its own servers and by those of the slot before.

Each figure is replayed with unlimited servers in all other slots, so no plan does better. A job is
counted in the slot where it turns late, so that the figures of different slots can be added.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mpr.staffing.stretches import LiveReplay
from queueing import progress
from queueing.numerics.arrays import Floats, Ints

_MOST_GRADES = 40
_MOST_CELLS = 10_000_000
_EFFORT = 50_000_000  # in jobs replayed
_LEAST_ROWS = 5
_HARDLY_ANY = 0.05  # of a slot's share of the late jobs that are allowed


@dataclass(frozen=True, eq=False)
class Tables:
    """By place in `order`. A grade is a range of numbers of servers, most often of just one.

    It costs as its fewest and serves as its most, and the last grade has no upper end.
    """

    order: Ints  # the slots; in a cycle, from the quietest, whose predecessor is left out
    fewest: Ints  # by place and grade; a place with few grades repeats its last
    late: Floats  # by place, grade of the place before, and grade; infinite if the target is lost

    def grade_of(self, place: int, servers: int) -> int:
        return int(np.searchsorted(self.fewest[place], servers, side="right")) - 1


def tabulate(replay: LiveReplay, step: str) -> Tables:
    log = replay.log
    replay.set_all(replay.unlimited)
    order = np.roll(np.arange(log.slots), -int(log.counts.argmin()) if log.cyclic else 0)
    most = min(_MOST_GRADES, math.isqrt(_MOST_CELLS // log.slots))
    grades = [_grades(replay, slot, most) for slot in order.tolist()]
    width = max(map(len, grades))
    late = np.full((log.slots, width, width), np.inf)
    served = [[*(fewest - 1 for fewest in each[1:]), replay.unlimited] for each in grades]
    for place, slot in enumerate(order.tolist()):
        before = int(order[place - 1])
        earlier = served[place - 1] if place else [replay.unlimited]
        replayed = max(_EFFORT // (len(log.arrivals) * len(served[place])), _LEAST_ROWS)
        # A row that is skipped takes the figures of the next, which are no greater.
        for below, row in pairwise([-1, *_spread(0, len(earlier) - 1, replayed, 2)]):
            replay.set(slot, replay.unlimited)
            replay.set(before, earlier[row])
            for grade in reversed(range(len(served[place]))):
                replay.set(slot, served[place][grade])
                if replay.fault:
                    break
                late[place, below + 1 : row + 1, grade] = replay.late_when_due[slot]
        replay.set(before, replay.unlimited)
        replay.set(slot, replay.unlimited)
        progress.report(step, place + 1, log.slots)
    columns = np.minimum(np.arange(width), np.array([[len(each) - 1] for each in grades]))
    rows = np.roll(columns, 1, axis=0)
    rows[0] = 0
    return Tables(
        order,
        np.array([np.take(each, at) for each, at in zip(grades, columns, strict=True)]),
        late[np.arange(log.slots)[:, None, None], rows[:, :, None], columns[:, None, :]],
    )


def _grades(replay: LiveReplay, slot: int, most: int) -> list[int]:
    """From the fewest servers that could meet the target, until hardly any job is late."""

    def late_with(servers: int) -> int:
        replay.set(slot, servers)
        return replay.late

    def enough(servers: int) -> bool:
        replay.set(slot, servers)
        return not replay.fault

    log = replay.log
    least, few = int(log.least[slot]), _HARDLY_ANY * (1 - log.level) * log.counts[slot]
    ample = max(least, 1)
    while late_with(ample):
        ample *= 2
    low = bisect_left(range(ample), True, least, key=enough)
    high = bisect_left(range(ample), True, low, key=lambda servers: late_with(servers) <= few) + 1
    replay.set(slot, replay.unlimited)
    return _spread(low, high, most, 4)


def _spread(low: int, high: int, most: int, power: int) -> list[int]:
    """At most so many whole numbers, from end to end. They are closest where it matters: low."""
    if high - low < most:
        return list(range(low, high + 1))
    extra = (high - low - most + 1) * np.linspace(0, 1, most) ** power
    return (low + np.arange(most) + np.round(extra).astype(int)).tolist()
