"""The second route to a pool's trajectory, which shares nothing with the event replay.

The recursion deals the jobs out afresh, given only how long each service took. Who finds room, and
any length that depends on the queue, are first worked out again from the queue's history.
"""

import numpy as np

from mpr.pool.history import Curve, found_on_arrival
from mpr.pool.recursion import waits
from mpr.pool.replaying import within_room
from mpr.pool.steps import Steps
from mpr.pool.trajectory import PoolTrajectory
from mpr.sdq.event_replay import CHECK_SHARE, checked_gap
from queueing import SolverError
from queueing.numerics.arrays import Bools, Floats


def checked(run: PoolTrajectory) -> tuple[float, float]:
    """The largest gap between this run's finishes and the second route's, and what is allowed."""
    scene, served = run._scene, run.served
    service, tolerance = _service_times(run), _tolerance(run)
    offered, wait = _let_in(run, tolerance), np.full(len(served), np.nan)
    wait[offered] = waits(
        scene.times[offered],
        service[offered],
        within_room(_steps(run), scene),
        patience=np.broadcast_to(scene.patience, len(served))[offered],
        tie=scene.tie,
    )
    differ = (np.isnan(wait) != run.lost) | (np.isinf(wait) != run.abandoned)
    if differ.any():
        raise SolverError(
            f"two replays differ on whether job {differ.argmax() + 1:,} in order of arrival is "
            "served. Neither is reported."
        )
    found, expected = (np.where(served, time, 0.0) for time in (run.sojourn, wait + service))
    return checked_gap(found, expected, tolerance), tolerance


def _tolerance(run: PoolTrajectory) -> float:
    """Each job in a run of those that wait can add one rounding of the clock."""
    at_once = np.flatnonzero(np.concatenate([[True], ~run.delayed, [True]]))
    roundings = 4 + int(np.diff(at_once).max())
    if run._scene.coupled:
        roundings *= 1 + run.peak_backlog[0]
    service = run.mean_sojourn - run.mean_wait
    return CHECK_SHARE * service + roundings * float(np.spacing(run.makespan)) + 2 * run._scene.tie


def _steps(run: PoolTrajectory) -> Steps:
    """An autoscaler's record as a schedule. It looks after all else that happens at an instant."""
    if not (scaling := run._scaling):
        return run._scene.steps
    ends = scaling.times[1:] + 2 * run._scene.tie * (np.diff(scaling.ready) < 0)
    return Steps(np.append(np.maximum.accumulate(ends), np.inf), scaling.ready.copy(), 0.0)


def _service_times(run: PoolTrajectory) -> Floats:
    """How long each job's work takes from its start, at the speeds that this run's queue sets."""
    scene, work = run._scene, run._scene.trace.work
    if len(scene.speeds) == 1:
        return work / scene.speeds[0]
    times, waiting, busy, _ = run._history
    starts = scene.times + np.where(run.served, run.wait, 0.0)
    if not scene.coupled:
        speeds_set = Curve(times, scene.speed_with(waiting)).at(starts + scene.tie)
        own = np.clip(run.service, work / scene.speeds.max(), work / scene.speeds.min())
        return np.where(_at_a_brief_job(run), own, work / speeds_set.clip(scene.speeds.min()))
    # One step of Newton's method from the run's own finish: the work left, at the last speed.
    speeds = Curve(times, scene.speed_with(waiting) * (busy > 0))
    service = np.where(run.served, run.service, 0.0)
    left = work - (speeds.area_until(starts + service) - speeds.area_until(starts))
    return np.maximum(service + left / run.top_speed, 0.0)


def _at_a_brief_job(run: PoolTrajectory) -> Bools:
    """Whether each job starts as a service ends that is itself shorter than a tie.

    That end is within the instant, yet after its speeds were set, so the run's word is taken.
    """
    scene, starts = run._scene, run._scene.times + run.wait
    brief = run.served & (scene.trace.work > 0) & (run.service <= scene.tie)
    ends = np.sort((starts + run.service)[brief])
    near = np.searchsorted(ends, starts + scene.tie, "right") > np.searchsorted(ends, starts)
    return np.asarray(near & run.served)


def _let_in(run: PoolTrajectory, tolerance: float) -> Bools:
    """Whether each job finds room. Where it is too near to tell, the run's word is taken."""
    scene, pool, admitted = run._scene, run.pool, ~run.lost
    if pool.room is None and pool.work_room is None:
        return np.ones(len(admitted), dtype=bool)
    room, work_room = pool.room or np.inf, pool.work_room or np.inf
    doubt = CHECK_SHARE * (pool.work_room or 0) + 4 * tolerance * float(run._history.pace.max())

    def fits(ahead: float, excess: float) -> Bools:
        jobs, work = found_on_arrival(scene, run.wait, run.stay, run._history, ahead)
        return (jobs < room) & (work + scene.trace.work <= work_room + excess)

    return np.where(admitted, fits(tolerance, doubt), fits(-tolerance, -doubt))
