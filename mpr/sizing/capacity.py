"""The search, by replays, for the fewest servers or the least room that meets a target."""

import math
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context

import numpy as np

from mpr.model.pool import Autoscaler
from mpr.pool.events import run_events
from mpr.pool.recursion import read_only
from mpr.pool.replaying import replayed, trajectory_of
from mpr.sizing.trials import Trials, more_is_no_worse
from queueing import progress
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

# Where more can be worse, the values below the answer are tried one by one, for about this many
# jobs in all, and within these numbers of replays.
_WALKED_JOBS, _WALKS = 20_000_000, (20, 1000)
_ZOOM_POINTS = 24
_ROUNDING = 1 + 1e-12  # a measure that equals its limit meets it
_APART = 1e-8  # rooms of work that are closer than this count as one


@dataclass(eq=False)
class CapacitySearch:
    """`sized` is "servers", "room" or "work_room"; only the last is not a whole number."""

    trials: Trials
    sized: str
    _ample: set[float] = field(default_factory=set)  # values above which nothing changes
    _fullest: dict[float, float] = field(default_factory=dict)  # the least room with the same run
    _slack: float = 0.0  # the work that ties can let in beyond the room

    def least(self) -> tuple[float, float]:
        """The least value found to meet the target, and the one from which up none less does.

        The second is 0 if that is proved of all.
        """
        monotone = self.sized == "servers" and more_is_no_worse(self.trials.pool_at(1))
        self._gallop()
        if not monotone and self._best() is None:
            self._zoom()
        if (best := self._best()) is None:
            name = "servers" if self.sized == "servers" else "room"
            raise self.trials.unmet(name, f"Raise {self._other_means()}, or ease the target.")
        best = self._bisect(best)
        best, floor = (best, 0.0) if monotone else self._walk(best)
        progress.report(self._step, 1, 1)
        return (best if self._whole else self._rounded_up(best)), floor

    @property
    def _whole(self) -> bool:
        return self.sized != "work_room"

    @property
    def _step(self) -> str:
        return f"Searching for the {'fewest servers' if self.sized == 'servers' else 'least room'}"

    def _other_means(self) -> str:
        if self.sized != "servers":
            return "servers or speed"
        pool = self.trials.pool_at(1)
        return "speed or room" if pool.room or pool.work_room else "speed"

    def _meets(self, value: float) -> bool:
        if value not in self._fullest:
            progress.report(self._step, len(self._fullest), len(self._fullest) + 5)
            scene, self._fullest[value] = self.trials.scene(value), value
            if self._whole:
                run = replayed(scene)
            else:
                events = run_events(scene)
                run, self._fullest[value] = trajectory_of(scene, events), min(events.fullest, value)
                pace = (events.server.max() + 1) * scene.speeds.max()
                self._slack = max(self._slack, 2 * scene.tie * float(pace))
            self.trials.record(value, run)
            if not (run.delayed & ~run.lost if self.sized == "servers" else run.lost).any():
                self._ample.add(value)
        return self.trials.strain(value) <= _ROUNDING

    def _best(self) -> float | None:
        return min((self._fullest[at] for at in self._fullest if self._meets(at)), default=None)

    def _gallop(self) -> None:
        """Rise from a guess in growing steps, until the target is met or more changes nothing."""
        scene = self.trials.scene(1)
        work, value = scene.trace.work, 1.0
        if self.sized == "work_room":
            value = float(work.mean()) or 1.0
        elif self.sized == "room":
            value = min(int(scene.steps.levels.max()), len(work)) or 1
        elif scene.times[-1]:
            load = float(work.sum() / scene.speeds[0] / scene.times[-1])
            value = math.floor(min(load, len(work))) + 1
        step = math.ceil(math.sqrt(value)) if self._whole else value
        while not self._meets(value) and value not in self._ample:
            value, step = value + step, 2 * step

    def _zoom(self) -> None:
        """Look between the values tried, ever closer around the best, for a narrow window."""
        low, high = (1 if self._whole else min(self._fullest) / 100), max(self._fullest)
        if self._whole and high <= self._budget():
            for value in range(1, int(high)):
                if self._meets(value):
                    break
            return
        while high - low > (2 if self._whole else _APART * high):
            grid = np.geomspace(low, high, _ZOOM_POINTS)
            values = np.unique(grid.round() if self._whole else grid).tolist()
            if any(self._meets(value) for value in values):
                return
            place = int(np.argmin([self.trials.strain(value) for value in values]))
            low, high = values[max(place - 1, 0)], values[min(place + 1, len(values) - 1)]

    def _bisect(self, high: float) -> float:
        low = max((value for value in self._fullest if value < high), default=0.0)
        while high - low > (1 if self._whole else self._slack + 1e-4 * high):
            middle = (low + high) // 2 if self._whole else (low + high) / 2
            low, high = (low, self._fullest[middle]) if self._meets(middle) else (middle, high)
        return high

    def _walk(self, best: float) -> tuple[float, float]:
        """Go down through every run that differs from the one above it."""
        floor, left = best, self._budget()
        while (value := floor - (1 if self._whole else self._slack + _APART * floor)) > 0:
            if self._must_lose_too_many(value):
                break
            if left <= 0 and floor < best:
                return best, floor
            met = self._meets(value)
            floor, left = self._fullest[value], left - 1
            best = floor if met else best
        return best, 0.0

    def _must_lose_too_many(self, room: float) -> bool:
        """Whether this room of work, and so any smaller one, is proved to miss the target.

        No pool loses less work than one server of its whole speed that takes what fits of each job.
        """
        target, scene = self.trials.target, self.trials.scene(room)
        if (
            self._whole
            or scene.pool.patience is not None
            or isinstance(scene.pool.servers, Autoscaler)
        ):
            return False
        work, pace = scene.trace.work, float(scene.steps.levels.max() * scene.speeds.max())
        spilt = _overflow(read_only(scene.times), work, pace, room * (1 + _APART) + self._slack)
        allowed = min(target.limits.get("lost_share", 1.0), 1 - (target.service_level or 0.0))
        return bool(spilt > math.floor(allowed * len(work) + 1e-6) * work.max())

    def _budget(self) -> int:
        return int(np.clip(_WALKED_JOBS // len(self.trials.trace), *_WALKS))

    def _rounded_up(self, room: float) -> float:
        """With few digits, so that the room as it is printed meets the target too."""
        room = room or min(self._fullest)
        for digits in (7, 10):
            short = float(Context(digits, ROUND_CEILING).create_decimal(room * (1 - 1e-11)))
            if self._meets(short):
                return short
        return room


@kernel
def _overflow(arrivals: Floats, work: Floats, speed: float, room: float) -> float:
    backlog, spilt, last = 0.0, 0.0, 0.0
    for job in range(len(work)):
        offered = max(backlog - speed * (arrivals[job] - last), 0.0) + work[job]
        backlog, last = min(offered, room), arrivals[job]
        spilt += offered - backlog
    return spilt
