"""The least buffers, by Benders's decomposition: ever longer parts of the line bound the whole."""

import math
import time
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpr.tandem.buffers.cuts import Makespans
from mpr.tandem.buffers.master import master_model
from mpr.tandem.event_replay import replay_stays, trajectory_of
from mpr.tandem.line import Line
from queueing import InputError, SolverError, highs, progress, require
from queueing.numerics.arrays import Ints

_ROUNDING = 1e-12  # of the makespan
_CUTS_PER_ROUND = 300


@dataclass(frozen=True, eq=False)
class BufferSizing:
    """Waiting places before each stage after the first, with which the line meets the target."""

    buffers: tuple[int, ...]
    total_bounds: tuple[int, int]  # the least total lies between these
    optimal: bool  # false if the time limit came first
    makespan: float  # by an event replay
    unlimited_makespan: float  # the least that any buffers give
    model: Any = field(
        repr=False
    )  # the Pyomo MILP of the cuts; if optimal, its optimum is the total


def size_buffers(
    arrivals: ArrayLike,
    work: ArrayLike,
    *,
    makespan: float | None = None,
    throughput: float | None = None,
    speeds: ArrayLike = 1.0,
    time_limit: float = 60.0,
) -> BufferSizing:
    """The buffers of least total for the line of `solve_tandem` that meet the targets given.

    The makespan runs from the first arrival to the last departure, and the throughput is the number
    of jobs over it. After `time_limit` seconds the best buffers so far are returned, with bounds.
    Raises InputError if unlimited buffers miss the target.
    """
    line = Line.of(arrivals, work, math.inf, speeds)
    jobs, stages = line.service.shape
    if stages < 2:
        raise InputError("one stage has no buffer to size: give work for two stages or more.")
    if makespan is None and throughput is None:
        raise InputError("there is no target: give a makespan or a throughput.")
    wanted = min(
        math.inf if makespan is None else require.positive("makespan", makespan),
        math.inf if throughput is None else jobs / require.positive("throughput", throughput),
    )
    makespans, limit = Makespans(line), wanted * (1 + _ROUNDING)
    fastest = makespans(np.full(stages - 1, makespans.unlimited))
    if fastest > limit:
        raise InputError(
            "even unlimited buffers miss the target. Ask for a makespan of at least "
            f"{fastest * (1 + 1e-9):.10g} or a throughput of at most "
            f"{jobs / fastest * (1 - 1e-9):.10g}, or make a stage faster."
        )
    search = _Search(makespans, limit, require.positive("time_limit", time_limit))
    bound, buffers = search.run(), search.best.tolist()
    line = Line.of(arrivals, work, buffers, speeds)
    replayed = trajectory_of(line, replay_stays(line)).makespan
    if replayed > wanted * (1 + 1e-9) + 4 * np.spacing(np.abs(line.arrivals).max()):
        raise SolverError(f"an event replay of the buffers takes {replayed:.9g}, past the target.")
    total, model = sum(buffers), search.model(range(stages - 1))
    return BufferSizing(tuple(buffers), (bound, total), bound == total, replayed, fastest, model)


class _Search:
    def __init__(self, makespans: Makespans, limit: float, seconds: float) -> None:
        self._makespans, self._limit, self._end = makespans, limit, time.monotonic() + seconds
        self._count = len(makespans.on_path)
        self._cuts = np.empty((0, self._count), np.int64)
        self._totals: dict[range, int] = {}
        self.best = self._thinned(self._greedy())

    def run(self) -> int:
        """Improve `best`, and return a lower bound on the total."""
        count = self._count
        parts = [range(at, at + n) for n in range(1, count + 1) for at in range(count - n + 1)]
        for done, part in enumerate(parts):
            if self._bound() >= self.best.sum() or time.monotonic() > self._end:
                break
            progress.report("Sizing the buffers", done, len(parts))
            self._solve(part)
        return self._bound()

    def model(self, part: range) -> Any:
        ceiling = int(self.best.sum())
        return master_model(part, self._cuts, self._totals, self._makespans.unlimited, ceiling)

    def _bound(self) -> int:
        """The greatest sum of the totals of parts that do not overlap."""
        until = [0] * (self._count + 1)
        for part in sorted(self._totals, key=lambda part: part.stop):
            reached = max(until[: part.start + 1]) + self._totals[part]
            until[part.stop] = max(until[part.stop], reached)
        return max(until)

    def _solve(self, part: range) -> None:
        while (left := self._end - time.monotonic()) > 0:
            model = self.model(part)
            found = highs.search(highs.compile_model(model), options={"time_limit": left})
            self._totals[part] = max(
                math.ceil(max(found.bound, 0) - 1e-6), self._totals.get(part, 0)
            )
            if found.best is None or not found.finished or self._bound() >= self.best.sum():
                return
            buffers = np.full(self._count, self._makespans.unlimited)
            buffers[part] = np.round(found.best.values(model.buffer))
            if (enough := self._explore(buffers, part)) is not None:
                if len(part) == self._count:
                    self.best = enough
                return

    def _explore(self, buffers: Ints, part: range) -> Ints | None:
        """Cut these buffers off, and others of the same total near them, until some are enough.

        A cut costs far less than a solve of the MILP.
        """
        moves, waiting, made = self._moves(part), [buffers], 0
        while waiting and made < _CUTS_PER_ROUND and time.monotonic() < self._end:
            buffers = waiting.pop()
            if made and not self._allowed(buffers):
                continue
            if self._makespans(buffers) <= self._limit:
                return buffers
            cut = self._makespans.cut(buffers, self._limit, np.roll(np.arange(self._count), made))
            self._cuts, made = np.vstack([self._cuts, cut]), made + 1
            waiting += [buffers + move for move in moves]
        return None

    def _moves(self, part: range) -> list[Ints]:
        """Each way to move one place between two buffers."""
        steps = np.eye(self._count, dtype=np.int64)
        return [steps[to] - steps[source] for source, to in permutations(part, 2)]

    def _allowed(self, buffers: Ints) -> bool:
        sizes = buffers.tolist()
        return (
            min(sizes) >= 0
            and all(sum(sizes[p.start : p.stop]) >= total for p, total in self._totals.items())
            and bool((buffers >= self._cuts).any(axis=1).all())
        )

    def _greedy(self) -> Ints:
        """Add places where they save the most, then take back what can be spared."""
        makespans, buffers = self._makespans, np.zeros(self._count, np.int64)
        while (now := makespans(buffers)) > self._limit:
            on_path, step = (
                np.flatnonzero(makespans.on_path),
                1 + buffers.sum() // (8 * self._count),
            )
            trials = buffers + step * np.eye(self._count, dtype=np.int64)[on_path]
            times = (
                [makespans(trial) for trial in trials] if time.monotonic() < self._end else [now]
            )
            buffers = trials[np.argmin(times)] if min(times) < now else trials.max(axis=0)
        for at in np.argsort(-buffers):
            buffers[at] = 0
            buffers[at] = makespans.least(buffers, at, self._limit)
        return buffers

    def _thinned(self, best: Ints) -> Ints:
        """Take a place away, and move others until the limit is met again, while that works."""
        buffers, makespan = best, self._makespans(best)
        moves, removals = self._moves(range(self._count)), -np.eye(self._count, dtype=np.int64)
        while time.monotonic() < self._end:
            if makespan <= self._limit:
                best, makespan, steps = buffers, math.inf, list(removals)
            else:
                steps = moves
            trials = [buffers + step for step in steps if (buffers + step).min() >= 0]
            times = [self._makespans(trial) for trial in trials]
            if min(times, default=math.inf) >= makespan:
                break
            buffers, makespan = trials[np.argmin(times)], min(times)
        return best
