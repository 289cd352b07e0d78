"""An instance in the library's terms: its jobs as a trace, and its set-up as a pool."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import mpr
from queueing import InputError
from queueopt import digits, units
from queueopt.models.common.schedule_keys import ServerScheduleKeys
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.common.trace_units import in_units_of, in_work
from queueopt.models.sample_path import Instance
from queueopt.models.sample_path.keys import SetUpKeys, SpeedKeys, WorkRoomKeys


@dataclass(frozen=True, eq=False)
class Setting:
    """`jobs` is None for a long run, which draws its own."""

    instance: Instance
    jobs: LoadedTrace | None

    def pool(self) -> mpr.Pool:
        """What is sought has a stand-in."""
        instance = self.instance
        pool = self._changed(mpr.Pool(), instance, set(SetUpKeys.model_fields), "patience")
        if (instance.formulation, instance.regimes) != ("compact", "recursion") and (
            not pool.is_one_server or instance.sought.keys() - {"table"}
        ):
            key = "formulation" if instance.formulation == "published" else "regimes"
            raise InputError(
                f'{key} = "{getattr(instance, key)}" is for one server, with unlimited room and '
                f"patience: remove {key}."
            )
        return pool

    def rival(self, pool: mpr.Pool) -> mpr.Pool | None:
        """The pool of `compare_with`, which is otherwise like this one."""
        keys = self.instance.compare_with
        if isinstance(keys, SetUpKeys):
            return self._changed(pool, keys, keys.model_fields_set, "compare_with.patience")
        return None if keys is None else replace(pool, server=mpr.Server(in_work(keys, self.jobs)))

    def into(self, period: float) -> float:
        """How far the first arrival is into its period."""
        on_clock = self.jobs and self.instance.origin == "clock"
        return self.jobs.into(period) if self.jobs and on_clock else 0.0

    def _changed(self, pool: mpr.Pool, keys: SetUpKeys, given: set[str], column: str) -> mpr.Pool:
        changes: dict[str, Any] = {}
        if keys.autoscale:
            changes["servers"] = keys.autoscale.build()
        elif isinstance(keys.servers, ServerScheduleKeys):
            changes |= {"servers": keys.servers.build(), "origin": self._origin(keys.servers)}
        elif "servers" in given:
            changes["servers"] = 1 if keys.servers == "least" else keys.servers
        if "room" in given:
            work = keys.room.work if isinstance(keys.room, WorkRoomKeys) else "least"
            changes["room"] = keys.room if isinstance(keys.room, int) else None
            changes["work_room"] = None if isinstance(work, str) else in_work(work, self.jobs)
        if "patience" in given:
            changes["patience"] = None if keys.patience == "unlimited" else keys.patience
            if self.jobs and column in self.jobs.spans:
                changes["patience"] = np.nan_to_num(self.jobs.spans[column], nan=np.inf)
        speeds, step = list(pool.server.speeds), pool.server.step
        if "speed" in given and isinstance(speed := keys.speed, SpeedKeys):
            speeds = [in_work(each, self.jobs) for each in speed.table or [speed.base]]
            step = speed.step
        when = keys.speed_changes if "speed_changes" in given else pool.server.changes
        server = mpr.Server(speeds, step=in_work(step, self.jobs), changes=when)
        self._require_work(getattr(keys.room, "work", None), server)
        return replace(pool, server=server, **changes)

    def _require_work(self, room: object, server: mpr.Server) -> None:
        """A time is an amount of work only if the work is a time, or the speed is 1."""
        if not isinstance(room, units.Measured) or room.dimension != "s":
            return
        drawn = self.instance.generate
        is_time = units.has_units(drawn.work) if drawn else self.jobs and self.jobs.work_is_time
        if (speed := server.speeds[0]) != 1 and not is_time:
            raise InputError(
                f'room.work is "{room.text}", but the work is no time. For what one server does in '
                f"that time, set room.work = {room * speed:.10g}."
            )

    def _origin(self, schedule: ServerScheduleKeys) -> float:
        """When its first period begins, counted from the first arrival."""
        jobs, cycle = self.jobs, schedule.period * len(schedule.values)
        if not jobs or self.instance.origin == "first-arrival":
            return 0.0
        if not jobs.clock:
            return -jobs.origin
        return -jobs.into(cycle if schedule.repeat else schedule.period)


def load(instance: Instance) -> tuple[LoadedTrace, mpr.Trace, Setting]:
    """The jobs as they were read, and as the library takes them."""
    columns = patience_columns(instance)
    if instance.generate:
        jobs = instance.generate.drawn()
    else:
        jobs = instance.load_trace("one", spans=columns)
    jobs = in_units_of(instance, jobs)
    digits.set_time_unit(jobs.unit)
    trace = mpr.Trace(jobs.arrivals, jobs.work.ravel(), rounding=jobs.rounding)
    return jobs, trace, Setting(instance, jobs)


def patience_columns(instance: Instance) -> dict[str, str]:
    """By the key that names each."""
    named = {
        "patience": instance.patience,
        "compare_with.patience": getattr(instance.compare_with, "patience", "unlimited"),
    }
    columns = {
        key: name for key, name in named.items() if isinstance(name, str) and name != "unlimited"
    }
    for key in columns if instance.generate else ():
        raise InputError(f'{key} is "{columns[key]}", but drawn jobs have no columns: give a span.')
    return columns
