"""What the duals say: how total sojourn answers to each job's work and arrival, and each speed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpr.lp.duals import along_chain
from mpr.model.server import Server
from mpr.model.system import System
from mpr.model.trajectory import waits_of
from mpr.sdq.blocks import Solved
from mpr.sdq.regimes import Regimes, by_recursion
from queueing.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Derivatives of the total sojourn of all jobs. Divide by their number for the mean.

    Where events tie there is a kink, and these are the slopes for more work and for less speed.
    """

    work: Floats  # by each job's work
    arrival: Floats  # by each job's arrival time
    speed: Floats  # by each entry of a table; with a step, by the speed at each number waiting
    cost_to_others: Floats  # the others' sojourn that each job's work causes, to first order


def sensitivities_of(system: System, solved: Solved) -> Sensitivities:
    regimes, work = solved.regimes, system.trace.work
    slope, end_speed = regimes.slope(system), regimes.end_speed(system)
    weight = along_chain(np.ones(len(work)), solved.inherited * slope)
    by_work = weight / end_speed

    # Each arrival during a service changes the speed: job `served` has `level` waiting after it.
    changes = regimes.last - regimes.first + 1
    served = np.repeat(regimes.jobs, changes)
    within = np.arange(len(served)) - np.repeat(np.cumsum(changes) - changes, changes)
    arriving = regimes.first[served] + within
    level = arriving - served

    by_arrival = weight * (1 - solved.inherited) * slope - 1
    speed_up = system.speeds[level] - system.speeds[level - 1]
    np.add.at(by_arrival, arriving, by_work[served] * speed_up)

    # A level's worth is the time spent at it, each instant priced at its job's dual.
    arrivals, sojourn = system.trace.arrivals, solved.sojourn
    until = np.where(arriving < regimes.last[served], arriving + 1, served)
    ends = (arrivals[until] - arrivals[served]) + np.where(until == served, sojourn[served], 0.0)
    later_spells = ends - (arrivals[arriving] - arrivals[served])
    first_spells = sojourn - waits_of(arrivals, sojourn)
    np.subtract.at(first_spells, served, later_spells)
    levels = np.concatenate([regimes.first - regimes.jobs - 1, level])
    worth = np.concatenate([by_work * first_spells, by_work[served] * later_spells])
    by_speed = by_table_entry(system.server, levels, np.maximum(worth, 0.0))
    return Sensitivities(by_work, by_arrival, by_speed, work * (weight - 1) / end_speed)


def by_table_entry(server: Server, levels: Ints, worth: Floats) -> Floats:
    """The derivative by each speed, from the `worth` of spells with `levels` jobs waiting."""
    entries = len(server.speeds)
    places = levels if server.step else np.minimum(levels, entries - 1)
    return np.bincount(places, -worth, entries).astype(float)


@dataclass(frozen=True, eq=False)
class OneServerDuals:
    """The compact program's duals under other costs. Its regimes say which rows bind."""

    system: System

    @cached_property
    def _regimes(self) -> Regimes:
        return by_recursion(self.system)[0]

    def end_speeds(self) -> Floats:
        return self._regimes.end_speed(self.system)

    def by_work(self, cost: Floats) -> Floats:
        passed = self._regimes.follows * self._regimes.slope(self.system)
        return along_chain(cost, passed) / self.end_speeds()
