"""A pool's state over time, rebuilt from each job's times. Times count from the first arrival."""

from typing import NamedTuple

import numpy as np

from mpr.model.pool import Autoscaler
from mpr.pool.scaling import Scaling
from mpr.pool.scene import Scene
from queueing import require
from queueing.numerics.arrays import Floats, Ints
from queueing.schedules import MAX_PERIODS, Schedule


class Curve(NamedTuple):
    """`values[k]` from `times[k]` on, and 0 before the first."""

    times: Floats
    values: Floats | Ints

    def at(self, times: Floats) -> Floats:
        return np.append(0.0, self.values)[np.searchsorted(self.times, times, side="right")]

    def area_until(self, times: Floats) -> Floats:
        areas = np.append(0.0, np.cumsum(self.values[:-1] * np.diff(self.times)))
        last = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        return areas[last] + self.values[last] * np.maximum(times - self.times[last], 0.0)


class History(NamedTuple):
    """The state after each event. Events at one instant come in no order that means anything."""

    times: Floats
    waiting: Ints
    busy: Ints
    pace: Floats  # the work done in a unit of time, by all servers together

    @classmethod
    def of(cls, scene: Scene, wait: Floats, service: Floats) -> "History":
        served, gone = np.isfinite(wait), np.isinf(wait)
        starts = (scene.times + wait)[served]
        quits = (scene.times + scene.patience)[gone]
        parts = [scene.times[served | gone], starts, quits, starts + service[served]]
        times, sizes = np.concatenate(parts), [len(part) for part in parts]
        order = np.argsort(times, kind="stable")
        waiting = np.cumsum(np.repeat([1, -1, -1, 0], sizes)[order])
        busy = np.cumsum(np.repeat([0, 1, 0, -1], sizes)[order])
        if scene.coupled or len(scene.speeds) == 1:
            return cls(times[order], waiting, busy, busy * scene.speed_with(waiting))
        own = speeds_of(scene.trace.work, service)[served]
        changes = np.concatenate([np.zeros(sizes[0]), own, np.zeros(sizes[2]), -own])
        return cls(times[order], waiting, busy, np.cumsum(changes[order]) * (busy > 0))


def speeds_of(work: Floats, service: Floats) -> Floats:
    """Each job's mean speed; 0 if it took no time, or was not served."""
    return np.divide(work, service, out=np.zeros(len(work)), where=service > 0)


def found_on_arrival(
    scene: Scene, wait: Floats, stay: Floats, history: History, ahead: float
) -> tuple[Ints, Floats]:
    """The jobs and unfinished work that each arrival finds, less those that leave by `ahead`."""
    times, work, count = scene.times, scene.trace.work, len(wait)
    admitted, gone = ~np.isnan(wait), np.isinf(wait)
    jobs = np.arange(count)
    missed_by = np.maximum(np.searchsorted(times, times + stay - ahead), jobs + 1)
    left = np.cumsum(np.bincount(missed_by[admitted], minlength=count + 1))[:count]
    present = np.cumsum(admitted) - admitted - left

    taken_away = np.bincount(missed_by[gone], work[gone], minlength=count + 1)[:count]
    brought = np.append(0.0, (work * admitted)[:-1])
    done = Curve(history.times, history.pace).area_until(times)
    unfinished = np.cumsum(brought - taken_away) - done
    # Counting afresh from each time that the pool is empty drops the rounding before it.
    unfinished -= unfinished[np.maximum.accumulate(np.where(present == 0, jobs, 0))]
    return present, np.maximum(unfinished, 0.0)


def on_duty(scene: Scene, scaling: Scaling | None, until: float) -> Curve:
    """The servers that may take a job, from the first arrival `until` a later time."""
    if scaling:
        return Curve(scaling.times, scaling.ready)
    servers, steps = scene.pool.servers, scene.steps
    if not isinstance(servers, Schedule):
        return Curve(np.zeros(1), steps.levels)
    first, last = np.floor(np.maximum(np.array([0, until]) - steps.origin, 0) / servers.period)
    last = last if servers.repeat else max(min(last, len(servers.values)), first)
    require.within_limit("periods of the schedule", last - first, MAX_PERIODS, "Use longer ones.")
    periods = np.arange(first, last + 1)
    times = np.append(0.0, np.maximum(steps.origin + servers.period * periods[1:], 0.0))
    return Curve(times, servers.at((periods + 0.5) * servers.period))


def paid_for(scene: Scene, scaling: Scaling | None, history: History, until: float) -> Curve:
    """The servers on duty, starting, or finishing a job after their time; 0 after the end.

    An autoscaler acts only when it looks, so it pays for whole periods between looks.
    """
    rule, busy = scene.pool.servers, Curve(history.times, history.busy)
    if scaling and isinstance(rule, Autoscaler):
        hired = Curve(scaling.times, scaling.hired)
        looks = rule.every * np.ceil((np.append(history.times, until) - scene.tie) / rule.every)
        end = looks[-1]
        times = np.unique(np.maximum(looks, 0.0))
        times = np.union1d(times, hired.times[1:][np.diff(hired.values) != 0])
        paid = np.maximum(hired.at(times + scene.tie), busy.at(times + scene.tie))
    else:
        duty, end = on_duty(scene, None, until), until
        times = np.union1d(duty.times, history.times) if len(duty.times) > 1 else duty.times
        paid = np.maximum(duty.at(times), busy.at(times))
    return Curve(np.append(times[times < end], end), np.append(paid[times < end], 0.0))
