"""An autoscaler's cost, beside the least that any rule could pay for as good a worst sojourn."""

from dataclasses import dataclass

import numpy as np

from mpr.model.pool import Autoscaler
from mpr.model.trace import Trace
from mpr.plans.solving import plan
from mpr.pool.trajectory import PoolTrajectory
from mpr.sdq.event_replay import CHECK_SHARE
from queueing import InputError, SolverError, require

MAX_LOOKS = 200_000  # periods of the plan, whose LP then takes about a minute


@dataclass(frozen=True)
class AutoscalerBound:
    """What an autoscaler paid for, beside the least that any rule could: both in server time."""

    server_time: float  # what the autoscaler paid for
    plan_bound: float
    worst_sojourn: float  # the autoscaler's, which is the plan's deadline


def autoscaler_bound(run: PoolTrajectory) -> AutoscalerBound:
    """The server time of the cheapest plan that serves the same jobs within the same worst sojourn.

    The plan sets one pooled server's speed at each of the autoscaler's looks. It could copy what
    the autoscaler pays for, and first come, first served is the best order for equal deadlines. So
    no rule that acts only at those looks pays less. That fails if the speed follows the queue,
    since a server's time then buys no fixed amount of work, and InputError is raised.
    """
    scene, rule = run._scene, run.pool.servers
    if not isinstance(rule, Autoscaler):
        raise InputError("this pool has no autoscaler: give it Pool(Autoscaler(...)).")
    if not run.pool.server.is_constant:
        raise InputError("a plan bounds an autoscaler only at a constant speed.")
    worst = float(np.nanmax(run.sojourn))
    jobs = Trace(scene.times[run.served], scene.trace.work[run.served] / scene.speeds[0])
    if not jobs.work.any():
        return AutoscalerBound(run.server_time, 0.0, worst)
    looks = (scene.times[-1] + worst) / rule.every
    require.within_limit("looks of the autoscaler", looks, MAX_LOOKS, "Let it look less often.")
    bound = plan(jobs, period=rule.every, deadline=worst + scene.tie).cost_bounds[0]
    if bound > run.server_time * (1 + CHECK_SHARE):
        raise SolverError(
            f"the plan's bound of {bound:.9g} lies above the autoscaler's cost of "
            f"{run.server_time:.9g}, so one of them is wrong."
        )
    return AutoscalerBound(run.server_time, min(bound, run.server_time), worst)
