"""The LP of a pool in which a job's speed is settled when it starts (Chan and Schruben, 2008).

Once a replay has said which server takes each job, the jobs of one server are a GG1-LP:

    minimise    the sum of finish[i]
    subject to  finish[i] >= release[i] + service[i]
                finish[i] >= finish[previous[i]] + service[i]

A job's release is its arrival, or the time at which the server that it waited for came on duty.
The order of starts needs no row, since each job was given the server that it really took.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.lp.duals import along_chain
from mpr.lp.modelling import FAR_BELOW
from mpr.pool.events import Events
from mpr.pool.history import Curve, History, speeds_of
from mpr.pool.scene import Scene
from mpr.sdq.blocks import BLOCK_JOBS, TIE_BREAK, blank_model
from mpr.sdq.sensitivities import Sensitivities, by_table_entry
from queueing import progress
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.magnitudes import binary_unit


@dataclass(frozen=True, eq=False)
class Chains:
    """The jobs that are served, server by server, and in order of arrival at each."""

    scene: Scene
    events: Events
    jobs: Ints
    leads: Bools  # whether a job is its server's first
    follows: Bools  # whether it starts as the one before it finishes
    release: Floats
    service: Floats

    @classmethod
    def of(cls, scene: Scene, events: Events) -> "Chains":
        served = np.flatnonzero(events.server >= 0)
        servers = events.server[served]
        # Narrow numbers are sorted by their digits, several times as fast.
        jobs = served[np.argsort(servers.astype(np.min_scalar_type(servers.max())), kind="stable")]
        follows = events.freed_by[jobs] >= 0
        release = scene.times[jobs] + np.where(follows, 0.0, events.wait[jobs])
        leads = np.diff(events.server[jobs], prepend=-1) > 0
        return cls(scene, events, jobs, leads, follows, release, events.service[jobs])

    def solve(self) -> tuple[Floats, "ChainDuals", int]:
        """The sojourns of `jobs`, the duals, and how many blocks were solved."""
        count, model_for = len(self.jobs), cache(blank_model)
        origin, offset, inherited = np.empty(count), np.empty(count), np.empty(count)
        for first in range(0, count, BLOCK_JOBS):
            part = slice(first, first + BLOCK_JOBS)
            before = (origin[first - 1], offset[first - 1]) if first else (0.0, 0.0)
            origin[part], offset[part], inherited[part] = self._block(part, before, model_for)
            progress.report("Solving the linear program", min(part.stop, count), count)
        sojourn = (origin - self.scene.times[self.jobs]) + offset
        return sojourn, ChainDuals(self, inherited), -(-count // BLOCK_JOBS)

    def _block(
        self, part: slice, before: tuple[float, float], model_for: Callable[[int], Any]
    ) -> tuple[Floats, Floats, Floats]:
        """Each time counts from the job's release, or from its server's finish before the block."""
        release, service, leads = self.release[part], self.service[part], self.leads[part]
        last_origin, last_offset = before
        carried = np.cumsum(leads) == 0
        origin = np.where(carried, np.maximum(release, last_origin + last_offset), release)
        behind = np.append((last_origin - origin[0]) + last_offset, -np.diff(origin))
        unit = binary_unit(max(float(service.mean()), self.scene.tie))
        alone = ((release - origin) + service) / unit - TIE_BREAK * self.follows[part]
        intercept = np.where(leads, -np.inf, (behind + service) / unit)
        solution = model_for(len(origin)).solve(
            alone=np.maximum(alone, FAR_BELOW),
            slope=np.ones(len(origin)),
            intercept=np.maximum(intercept, FAR_BELOW),
        )
        own, previous = solution["after_arrival"], solution["after_previous"]
        return origin, unit * solution["finish"], previous / np.maximum(own + previous, 1.0)

    def add_rows(self, model: Any, unit: float) -> None:
        """The rows of the whole program, on a model's `finish`."""
        jobs = self.jobs.tolist()
        alone = dict(zip(jobs, ((self.release + self.service) / unit).tolist(), strict=True))
        service = dict(zip(jobs, (self.service / unit).tolist(), strict=True))
        later = np.flatnonzero(~self.leads)
        previous = dict(zip(self.jobs[later].tolist(), self.jobs[later - 1].tolist(), strict=True))

        def after_release(model: Any, job: int) -> Any:
            return model.finish[job] >= alone[job]

        def after_previous(model: Any, job: int) -> Any:
            return model.finish[job] - model.finish[previous[job]] >= service[job]

        model.after_release = pyo.Constraint(model.jobs, rule=after_release)
        model.after_previous = pyo.Constraint(sorted(previous), rule=after_previous)


@dataclass(frozen=True, eq=False)
class ChainDuals:
    chains: Chains
    inherited: Floats  # the share of each job's dual that lies on its row after the previous job

    def end_speeds(self) -> Floats:
        scene, events = self.chains.scene, self.chains.events
        speeds = speeds_of(scene.trace.work, events.service)
        return np.where(speeds > 0, speeds, scene.speed_with(self._levels()))

    def by_work(self, cost: Floats) -> Floats:
        """The derivative of the finishes, each at its `cost`, by each job's work."""
        jobs = self.chains.jobs
        weight = np.zeros(len(cost))
        weight[jobs] = along_chain(cost[jobs], self.inherited)
        return weight / self.end_speeds()

    def sensitivities(self) -> Sensitivities:
        scene, events, jobs = self.chains.scene, self.chains.events, self.chains.jobs
        served, speeds = (events.server >= 0).astype(float), self.end_speeds()
        by_work, by_arrival = self.by_work(served), np.zeros(len(served))
        on_arrival = self.chains.release == scene.times[jobs]
        by_arrival[jobs] = (by_work * speeds)[jobs] * (1 - self.inherited) * on_arrival - 1
        worth = by_work[jobs] * self.chains.service
        by_speed = by_table_entry(scene.pool.server, self._levels()[jobs], worth)
        to_others = scene.trace.work * (by_work - served / speeds)
        return Sensitivities(by_work, by_arrival, by_speed, to_others)

    def _levels(self) -> Ints:
        """How many wait as each job starts, where that matters."""
        scene, events = self.chains.scene, self.chains.events
        if len(scene.pool.server.speeds) == 1 and not scene.pool.server.step:
            return np.zeros(len(scene.times), dtype=np.int64)
        history = History.of(scene, events.wait, events.service)
        starts = np.nan_to_num(scene.times + events.wait, posinf=0) + scene.tie
        return Curve(history.times, history.waiting).at(starts).astype(np.int64)
