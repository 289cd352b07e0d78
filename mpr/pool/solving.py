"""From a trace and a pool to a trajectory that an LP gave and a second route confirmed."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from mpr.lp.modelling import readable_unit, require_model_size, require_one_clock
from mpr.model.pool import Pool
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.pool.chains import Chains
from mpr.pool.checking import checked
from mpr.pool.coupled import Coupled
from mpr.pool.events import run_events
from mpr.pool.replaying import fault_of, trajectory_of
from mpr.pool.scene import Scene
from mpr.pool.trajectory import PoolTrajectory
from mpr.sdq.event_replay import CHECK_SHARE
from mpr.sdq.sensitivities import OneServerDuals, Sensitivities
from mpr.sdq.solving import Solution, solve
from queueing import InputError, SolverError
from queueing.numerics.arrays import Floats, Ints

_COARSE = " The clock is too coarse to order events so close: count time from the first arrival."
_CHAOS = (
    " Under a speed that follows the queue, a small delay can cause a larger one, until the "
    "trajectory is chaotic. Let the speed change less steeply, or use a shorter trace."
)


class Duals(Protocol):
    def end_speeds(self) -> Floats:
        """Each job's speed as it finishes."""

    def by_work(self, cost: Floats) -> Floats:
        """The derivative of the finishes, each at its `cost`, by each job's work."""


@dataclass(frozen=True, eq=False, repr=False)
class PoolSolution(PoolTrajectory):
    """A pool's trajectory whose times are the optimum of an LP, with its evidence and its duals.

    The sensitivities hold while no job's fate changes, nor what an autoscaler does.
    """

    server: Ints  # the one that serves each job, from 0; -1 if none does
    check_gap: float  # the largest difference from the second route's finish times
    check_tolerance: float
    programs: int  # how many LPs HiGHS solved for these times
    sensitivities: Sensitivities
    _freed_by: Ints
    _duals: Duals


def solve_pool(trace: Trace, pool: Pool) -> PoolSolution:
    """The trajectory of a trace at a pool, as the optimum of an LP.

    An event replay says which jobs are served, and by which server. The LP gives the times, and a
    recursion that knows nothing of either must agree with them, or SolverError is raised. Raises
    InputError if no job is served, or if a schedule ends at 0 with jobs still waiting.
    """
    scene = Scene.of(trace, pool)
    if pool.is_one_server:
        return as_pool(trace, pool, solve(trace, pool.server))
    program = _program_of(scene)
    events, sojourn = program.events, np.full(len(trace), np.nan)
    try:
        sojourn[program.jobs], duals, programs = program.solve()
        wait = _waits(scene, events.wait, events.freed_by, sojourn)
        service = np.maximum(sojourn - wait, 0.0)
        gap, tolerance = checked(PoolTrajectory(wait, service, scene, events.scaling))
        with np.errstate(over="ignore", invalid="ignore"):
            sensitivities = duals.sensitivities()
        if not all(np.isfinite(dual).all() for dual in vars(sensitivities).values()):
            raise SolverError("the duals are too large for double precision.")
    except SolverError as error:
        coarse = scene.tie > CHECK_SHARE * float(events.service[program.jobs].mean())
        cause = _COARSE if coarse else _CHAOS if scene.coupled else ""
        raise SolverError(f"{error}{cause}") from None
    evidence = gap, tolerance, programs, sensitivities, events.freed_by, duals
    return PoolSolution(wait, service, scene, events.scaling, events.server, *evidence)


def as_pool(trace: Trace, pool: Pool, solution: Solution) -> PoolSolution:
    """One server's solution, as that of a pool of one."""
    duals = OneServerDuals(System.of(trace, pool.server))
    return PoolSolution(
        solution.wait,
        solution.sojourn - solution.wait,
        Scene.of(trace, pool),
        None,
        np.zeros(len(trace), dtype=np.int64),
        solution.check_gap,
        solution.check_tolerance,
        solution.programs,
        solution.sensitivities,
        np.where(solution.wait > 0, np.arange(len(trace)) - 1, -1),
        duals,
    )


def pool_model(trace: Trace, pool: Pool) -> tuple[Any, float]:
    """The LP as one Pyomo model, with a `finish` for each job served; and its unit of time."""
    scene = Scene.of(trace, pool)
    require_model_size(len(trace) * (2 if scene.coupled else 1))
    program = _program_of(scene)
    unit = readable_unit(float(program.events.service[program.jobs].mean()))
    require_one_clock(scene.times[-1] / unit)
    with PauseGC():
        model = pyo.ConcreteModel("pool")
        model.jobs = pyo.Set(initialize=np.sort(program.jobs).tolist())
        model.finish = pyo.Var(model.jobs)
        program.add_rows(model, unit)
        model.total_finish = pyo.Objective(expr=pyo.quicksum(model.finish.values()))
    return model, unit


def _program_of(scene: Scene) -> Chains | Coupled:
    events = run_events(scene)
    if fault := fault_of(trajectory_of(scene, events)):
        raise InputError(fault)
    return Coupled.of(scene, events) if scene.coupled else Chains.of(scene, events)


def _waits(scene: Scene, replayed: Floats, freed_by: Ints, sojourn: Floats) -> Floats:
    """A job that waited for a finish starts at the LP's time for it, and any other when it may."""
    after = (scene.times[freed_by] - scene.times) + sojourn[freed_by]
    return np.where(freed_by >= 0, np.maximum(after, 0.0), replayed)
