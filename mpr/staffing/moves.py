"""A local search over rosters, in which every move is judged by replay."""

from itertools import product

import numpy as np

from mpr.staffing.shifts import Duties
from mpr.staffing.stretches import LiveReplay
from queueing.numerics.arrays import Ints

_MOST_SWEEPS = 12
_SHORTLIST = 8  # of the best duties to add, and to drop, anywhere in the plan


def improved(roster: Ints, duties: Duties, replay: LiveReplay, bound: float) -> Ints:
    """A roster near this one that meets the target. It must have the least servers already."""
    search = _Search(roster.copy(), duties, replay)
    while replay.fault:
        search.add_where_it_helps()
    for _ in range(_MOST_SWEEPS):
        if duties.cost @ search.roster <= bound or not search.sweep():
            break
    return search.roster


class _Search:
    def __init__(self, roster: Ints, duties: Duties, replay: LiveReplay) -> None:
        self.roster, self._duties, self._replay = roster, duties, replay
        self._cost, self._first = duties.cost.tolist(), duties.first.tolist()
        self._ending_at: dict[int, list[int]] = {}
        for duty, slots in enumerate(duties.slots):
            for edge in {int(slots[0]), int(slots[-1])}:
                self._ending_at.setdefault(edge, []).append(duty)
        replay.set_all(duties.servers(roster))

    def add_where_it_helps(self) -> None:
        replay, fault = self._replay, self._replay.fault
        gains = {duty: fault - self._after(duty, 1)[0] for duty in range(len(self._cost))}
        useful = [duty for duty, gain in gains.items() if gain > 0]
        for duty in sorted(useful, key=lambda duty: -gains[duty] / self._cost[duty]):
            if replay.fault and self._after(duty, 1)[0] < replay.fault:
                self._move(duty, 1)
        if not useful:
            # Enough servers in a job's own slot always start it at once.
            late = -replay.spare if replay.starved else replay.log.slot_budgets - replay.spare
            self._move(min(self._duties.covering[late.argmax()], key=self._cost.__getitem__), 1)

    def sweep(self) -> bool:
        """Drop what can be spared, then trade duties for cheaper or better ones."""
        replay, cost, before = self._replay, self._cost, self._standing()
        droppable = [duty for duty in np.flatnonzero(self.roster).tolist() if self._may_drop(duty)]
        losses = {duty: (self._after(duty, -1)[1] - replay.late) / cost[duty] for duty in droppable}
        droppable.sort(key=losses.__getitem__)
        for duty in droppable:
            if self._may_drop(duty) and not self._after(duty, -1)[0]:
                self._move(duty, -1)
        addable = sorted(
            range(len(cost)), key=lambda duty: (self._after(duty, 1)[1] - replay.late) / cost[duty]
        )
        trades = list(product(droppable[:_SHORTLIST], addable[:_SHORTLIST]))
        trades += zip(droppable[: len(addable) // 8], addable, strict=False)
        trades += [(duty, other) for duty in droppable for other in self._beside(duty)]
        for dropped, added in trades:
            if dropped != added and self.roster[dropped] and cost[added] <= cost[dropped]:
                self._trade(dropped, added)
        return self._standing() < before

    def _trade(self, dropped: int, added: int) -> None:
        """Only the slots in which the two duties differ are replayed."""
        replay, late = self._replay, self._replay.late
        old, new = (set(self._duties.slots[duty].tolist()) for duty in (dropped, added))
        if any(replay.servers[slot] <= replay.log.least[slot] for slot in old - new):
            return
        changes = [(slot, 1) for slot in new - old] + [(slot, -1) for slot in old - new]
        for slot, change in changes:
            replay.set(slot, replay.servers[slot] + change)
        if not replay.fault and (self._cost[added] < self._cost[dropped] or replay.late < late):
            self.roster[[dropped, added]] += -1, 1
            return
        for slot, change in reversed(changes):
            replay.set(slot, replay.servers[slot] - change)

    def _beside(self, duty: int) -> list[int]:
        slots, count = self._duties.slots[duty], self._replay.log.slots
        edges = {(int(edge) + step) % count for edge in slots[[0, -1]] for step in (-1, 0, 1)}
        return sorted({other for edge in edges for other in self._ending_at.get(edge, [])})

    def _standing(self) -> tuple[float, int]:
        return float(self._duties.cost @ self.roster), self._replay.late

    def _may_drop(self, duty: int) -> bool:
        slots, replay = self._duties.slots[duty], self._replay
        return bool(self.roster[duty] and (replay.servers[slots] > replay.log.least[slots]).all())

    def _after(self, duty: int, change: int) -> tuple[int, int]:
        """The fault and the late jobs that a move would leave."""
        self._move(duty, change)
        outcome = self._replay.fault, self._replay.late
        self._move(duty, -change)
        return outcome

    def _move(self, duty: int, change: int) -> None:
        slots = self._duties.slots[duty]
        self.roster[duty] += change
        self._replay.servers[slots] += change
        self._replay.renew(self._first[duty], len(slots))
