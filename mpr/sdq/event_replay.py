"""The second route to a trajectory: an event simulation, and the check of an LP against it.

The replay knows nothing of regimes or linear pieces. It moves from event to event, counting the
jobs present and wearing down the work of the one in service.
"""

import numpy as np

from mpr.model.server import Server
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.model.trajectory import Trajectory, waits_of
from queueing import SolverError
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

CHECK_SHARE = 1e-7  # of the mean service time


def replay(trace: Trace, server: Server | None = None) -> Trajectory:
    """The trajectory by event simulation alone, with no LP. The default server has speed 1."""
    sojourn = replay_sojourns(System.of(trace, server), np.zeros(len(trace)))
    return Trajectory(trace.arrivals, waits_of(trace.arrivals, sojourn), sojourn)


def replay_sojourns(system: System, holds: Floats) -> Floats:
    """Each job's sojourn, if it may not start until `holds` after its arrival."""
    trace = system.trace
    return _simulate(
        trace.arrivals, trace.work, holds, system.speeds, system.continuous, system.reach
    )


def tolerance_of(replayed: Trajectory) -> float:
    """The largest gap that still counts as agreement with this replay."""
    mean_service = float((replayed.sojourn - replayed.wait).mean())
    return CHECK_SHARE * mean_service + 4 * float(np.spacing(replayed.makespan))


def checked_gap(found: Floats, expected: Floats, tolerance: float, cause: str = "") -> float:
    """The largest gap between an LP's times and the replay's. One past `tolerance` is a failure."""
    gaps = np.abs(found - expected).reshape(len(found), -1).max(axis=1)
    if not gaps.max() <= tolerance:
        job = int(np.argmin(gaps <= tolerance))
        raise SolverError(
            f"the linear program and the event replay differ by up to {gaps.max():.3g}, where "
            f"{tolerance:.3g} is allowed, first at job {job + 1:,} in order of arrival. "
            + (cause or "Neither is reported.")
        )
    return float(gaps.max())


@kernel
def _simulate(
    arrivals: Floats, work: Floats, holds: Floats, speeds: Floats, continuous: bool, reach: float
) -> Floats:
    count = len(arrivals)
    sojourn = np.empty(count)
    arrived, departed = 1, 0
    elapsed, excess = 0.0, 0.0  # the time since the latest arrival is elapsed - excess (Kahan)
    serving, left, speed = False, 0.0, 0.0
    while departed < count:
        latest = arrivals[arrived - 1]
        to_arrival = np.inf
        if arrived < count:
            to_arrival = (arrivals[arrived] - latest) - elapsed + excess

        # The server's next event is a departure, a start, or none if the system is empty.
        to_server = np.inf
        if serving:
            if continuous:
                speed = speeds[arrived - departed - 1]
            to_server = left / speed
        elif departed < arrived:
            to_server = max(holds[departed] - (latest - arrivals[departed]) - elapsed, 0.0)

        if to_arrival <= to_server:
            left = max(left - speed * to_arrival, 0.0)
            arrived += 1
            elapsed, excess = 0.0, 0.0
            continue
        step = to_server - excess
        excess = ((elapsed + step) - elapsed) - step
        elapsed += step
        if serving:
            sojourn[departed] = (latest - arrivals[departed]) + elapsed
            departed += 1
        else:
            seen = arrived
            while seen < count and (arrivals[seen] - latest) - elapsed <= reach:
                seen += 1
            left, speed = work[departed], speeds[seen - departed - 1]
        serving = not serving
    return sojourn
