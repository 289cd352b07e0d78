"""The LP of a pool whose speed follows the queue during a service.

All busy servers work at one pace, so take a clock of work, W(t). A job finishes when W has gained
its work since its start. A replay gives the order of the events, which is the program's regime.
Arrivals, quits and changes of shift have known times; only finishes are unknown.

Let finish m come `late[m]` after the last known event, and let the pace be u before it and v after
the start that it causes. Then W is a known function plus `shift[m]` until the next finish, and

    shift[m]                    = shift[m - 1] + (u - v) late[m]
    shift[m - 1] + u late[m]    = shift[q] + (v[q] late[q], if q freed its server) + known work

where q is the last finish before the job's start. The rows are equations: were they inequalities,
the program would hold jobs back, to keep the queue long and the others fast.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.lp.duals import chain_back
from mpr.lp.modelling import parameter
from mpr.lp.reusable import ReusableModel
from mpr.pool.events import Events
from mpr.pool.scene import Scene
from mpr.sdq.blocks import BLOCK_JOBS
from mpr.sdq.compact import require_speed_ratio
from mpr.sdq.sensitivities import Sensitivities, by_table_entry
from queueing import LimitError, SolverError, progress
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.magnitudes import binary_unit

_ARRIVAL, _START, _FINISH, _QUIT = range(4)
_TERMS = ("before", "bend", "handed", "rest")


@dataclass(frozen=True, eq=False)
class Coupled:
    """The jobs that are served, in order of finish, and the terms of their two rows."""

    scene: Scene
    events: Events
    jobs: Ints
    known: Floats  # the time of the last known event before each finish
    before: Floats  # u
    after: Floats  # v
    prior: Ints  # q, or -1
    handed: Floats  # v[q] if q freed the job's server, and otherwise 0
    rest: Floats  # the job's work, less the known function's gain
    kinds: Ints  # of every event, in order
    owners: Ints  # the job of every event
    waiting: Ints  # after every event

    @classmethod
    def of(cls, scene: Scene, events: Events) -> "Coupled":
        ranks, follows = events.ranks, events.freed_by >= 0
        kinds, owners = np.empty((2, ranks.max() + 1), dtype=np.int64)
        for kind in (_ARRIVAL, _START, _FINISH):
            who = np.flatnonzero(ranks[:, kind] >= 0)
            kinds[ranks[who, kind]], owners[ranks[who, kind]] = kind, who
        kinds[ranks[np.isinf(events.wait), _FINISH]] = _QUIT
        waiting = np.cumsum(np.array([1, -1, 0, -1])[kinds])
        busy = np.cumsum(np.array([0, 1, -1, 0])[kinds])
        pace = scene.speed_with(waiting) * (busy > 0)

        is_known = (kinds != _FINISH) & ~((kinds == _START) & follows[owners])
        delay = np.where(np.isinf(events.wait), scene.patience, events.wait)
        times = (scene.times[owners] + np.where(kinds == _ARRIVAL, 0.0, delay[owners]))[is_known]
        gains = np.append(0.0, pace[:-1])[is_known] * np.diff(times, prepend=times[0])
        clock, latest = np.cumsum(gains), np.cumsum(is_known) - 1

        finishes = np.flatnonzero(kinds == _FINISH)
        jobs = owners[finishes]
        starts = ranks[jobs, _START]
        after = pace[finishes + np.isin(jobs, events.freed_by)]
        prior = np.searchsorted(finishes, starts) - 1
        handed = np.where(follows[jobs], after[prior], 0.0)
        rest = scene.trace.work[jobs] - (clock[latest[finishes]] - clock[latest[starts]])
        known, before = times[latest[finishes]], pace[finishes - 1]
        require_speed_ratio(before.max() / before.min())
        terms = known, before, after, prior, handed, rest
        return cls(scene, events, jobs, *terms, kinds, owners, waiting)

    def solve(self) -> tuple[Floats, "Coupled", int]:
        """The sojourns of `jobs`, the duals, and how many blocks were solved."""
        count, done, size, programs = len(self.jobs), 0, BLOCK_JOBS, 0
        late, shift = np.zeros(count + 1), np.zeros(count + 1)  # the last stands for no finish
        model_for = cache(_blank_model)
        while done < count:
            size = min(size, count - done)
            part, programs = slice(done, done + size), programs + 1
            try:
                late[part], shift[part] = self._block(part, late, shift, model_for(size))
                done, size = part.stop, min(2 * size, BLOCK_JOBS)
            except (SolverError, LimitError):
                if size == 1:
                    raise
                size //= 2
            progress.report("Solving the linear program", done, count)
        return (self.known - self.scene.times[self.jobs]) + late[:-1], self, programs

    def _block(
        self, part: slice, late: Floats, shift: Floats, model: ReusableModel
    ) -> tuple[Floats, Floats]:
        """Shifts count from the one before the block, and earlier finishes are numbers."""
        unit = binary_unit(max(float(self.events.service[self.jobs[part]].mean()), self.scene.tie))
        pace, base = binary_unit(float(self.before[part].mean())), shift[part.start - 1]
        prior, handed = self.prior[part], self.handed[part]
        places = np.maximum(prior - part.start, -1)
        settled = np.where(places < 0, (shift[prior] - base) + handed * late[prior], 0.0)
        solution = model.solve(
            {"prior_late": ("late", places), "prior_shift": ("shift", places)},
            before=self.before[part] / pace,
            bend=(self.before[part] - self.after[part]) / pace,
            handed=handed / pace,
            rest=(self.rest[part] + settled) / (unit * pace),
        )
        return unit * solution["late"], base + unit * pace * solution["shift"]

    def add_rows(self, model: Any, unit: float) -> None:
        """The rows of the whole program, on a model's `finish`."""
        model.finishes = pyo.Set(initialize=range(len(self.jobs)))
        model.shift, pace = pyo.Var(model.finishes), binary_unit(float(self.before.mean()))
        pairs = zip(self.jobs.tolist(), (self.known / unit).tolist(), strict=True)
        late = [*(model.finish[job] - known for job, known in pairs), 0.0]
        shift, prior = [*model.shift.values(), 0.0], self.prior.tolist()
        terms = self.before, self.before - self.after, self.handed, self.rest / unit
        for name, values in zip(_TERMS, terms, strict=True):
            model.add_component(name, parameter(model.finishes, values / pace))
        _add_rows(model, late, [late[q] for q in prior], [shift[q] for q in prior])

    def end_speeds(self) -> Floats:
        speeds = np.ones(len(self.scene.times))
        speeds[self.jobs] = self.before
        return speeds

    def by_work(self, cost: Floats) -> Floats:
        """The duals of `work_is_done`, if each finish has this `cost`.

        The rows are triangular, so the duals of the whole program follow by substitution.
        """
        count, prior = len(self.jobs), self.prior
        own = 2 * np.arange(count)  # late[m] is time 2m, and shift[m] the next
        earlier, factor = np.full((2 * count, 3), -1), np.zeros((2 * count, 3))
        earlier[0::2] = np.column_stack([own - 1, 2 * prior + 1, 2 * prior])
        apart = 1.0 * (prior != np.arange(count) - 1)
        factor[0::2] = np.column_stack([-apart, apart, self.handed]) / self.before[:, None]
        earlier[1::2, :2] = np.column_stack([own - 1, own])
        factor[1::2, :2] = np.column_stack([np.ones(count), self.before - self.after])
        costs, prices = np.zeros(2 * count), np.zeros(len(cost))
        costs[own] = cost[self.jobs]
        prices[self.jobs] = chain_back(costs, earlier, factor)[own] / self.before
        return prices

    def sensitivities(self) -> Sensitivities:
        """Work done on a job is worth its dual, so an instant is worth the pace times their sum."""
        scene, events, kinds, owners = self.scene, self.events, self.kinds, self.owners
        served = (events.server >= 0).astype(float)
        by_work = self.by_work(served)
        in_service = np.cumsum(np.array([0, 1, -1, 0])[kinds] * by_work[owners])
        jumps = np.diff(in_service * scene.speed_with(self.waiting), prepend=0.0)
        on_arrival = (events.wait == 0) & (events.freed_by < 0)
        moves = (kinds == _ARRIVAL) | (kinds == _QUIT) | ((kinds == _START) & on_arrival[owners])
        by_arrival = np.bincount(owners[moves], jumps[moves], len(served)) - served

        wait, patience = events.wait[owners], np.broadcast_to(scene.patience, len(served))[owners]
        since = np.choose(kinds, [0.0, wait, wait + events.service[owners], patience])
        spells = np.diff(scene.times[owners]) + np.diff(since)
        lasting = spells > 0
        levels, worth = self.waiting[:-1][lasting], (in_service[:-1] * spells)[lasting]
        by_speed = by_table_entry(scene.pool.server, levels, worth)
        to_others = scene.trace.work * (by_work - served / self.end_speeds())
        return Sensitivities(by_work, by_arrival, by_speed, to_others)


def _add_rows(model: Any, late: Any, prior_late: Any, prior_shift: Any) -> None:
    def last_shift(m: int) -> Any:
        return model.shift[m - 1] if m else 0

    def clock_bends(model: Any, m: int) -> Any:
        return model.shift[m] - last_shift(m) - model.bend[m] * late[m] == 0

    def work_is_done(model: Any, m: int) -> Any:
        start = prior_shift[m] + model.handed[m] * prior_late[m]
        return model.before[m] * late[m] + last_shift(m) - start == model.rest[m]

    model.clock_bends = pyo.Constraint(model.finishes, rule=clock_bends)
    model.work_is_done = pyo.Constraint(model.finishes, rule=work_is_done)


def _blank_model(finishes: int) -> ReusableModel:
    model = pyo.ConcreteModel("pool")
    model.finishes = pyo.Set(initialize=range(finishes))
    for name in _TERMS:
        model.add_component(name, parameter(model.finishes, np.ones(finishes), mutable=True))
    for name in ("late", "shift", "prior_late", "prior_shift"):
        model.add_component(name, pyo.Var(model.finishes))
    _add_rows(model, model.late, model.prior_late, model.prior_shift)
    model.total_finish = pyo.Objective(expr=pyo.quicksum(model.late.values()))
    return ReusableModel(model)
