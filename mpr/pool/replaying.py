"""A pool's trajectory with no LP, by the fastest replay that fits."""

import numpy as np

from mpr.model.pool import Autoscaler, Pool
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.pool.events import Events, run_events
from mpr.pool.recursion import waits
from mpr.pool.scene import Scene
from mpr.pool.steps import Steps
from mpr.pool.trajectory import PoolTrajectory
from mpr.sdq.regimes import by_recursion
from queueing import InputError


def replay_pool(trace: Trace, pool: Pool) -> PoolTrajectory:
    """The trajectory by replay alone, with no LP.

    Raises InputError if no job is served, or if a schedule ends at 0 with jobs still waiting.
    """
    run = replayed(Scene.of(trace, pool))
    if fault := fault_of(run):
        raise InputError(fault)
    return run


def replayed(scene: Scene) -> PoolTrajectory:
    """As `replay_pool`, for a search, which must ask for the result's `fault_of`."""
    pool = scene.pool
    if pool.is_one_server:
        regimes, wait = by_recursion(System.of(scene.trace, pool.server))
        return PoolTrajectory(wait, regimes.service, scene, None)
    if len(scene.speeds) > 1 or pool.work_room or isinstance(pool.servers, Autoscaler):
        return trajectory_of(scene, run_events(scene))
    service, steps = scene.trace.work / scene.speeds[0], within_room(scene.steps, scene)
    wait = waits(
        scene.times, service, steps, patience=scene.patience, room=pool.room, tie=scene.tie
    )
    return PoolTrajectory(wait, service, scene, None)


def trajectory_of(scene: Scene, events: Events) -> PoolTrajectory:
    return PoolTrajectory(events.wait, events.service, scene, events.scaling)


def within_room(steps: Steps, scene: Scene) -> Steps:
    """No more servers than places: who takes a place as it falls free takes its server too."""
    places = min(scene.pool.room or len(scene.times), len(scene.times))
    return steps._replace(levels=np.minimum(steps.levels, places))


def fault_of(run: PoolTrajectory) -> str | None:
    """Why this run has no measures, if it has none."""
    if run.served.all():
        return None
    stranded = np.flatnonzero(run.abandoned & np.isinf(run._scene.patience))
    if stranded.size:
        return (
            f"the schedule of servers ends at 0, and {stranded.size:,} of the jobs would wait for "
            f"ever, the first being job {stranded[0] + 1:,} in order of arrival. End "
            "servers.values with 1 or more, or set servers.repeat = true, or give a patience."
        )
    if not run.served.any():
        return (
            f"no job is served: {run.lost.sum():,} find no room, and {run.abandoned.sum():,} give "
            "up. Raise room or patience, or have servers on duty when the jobs arrive."
        )
    return None
