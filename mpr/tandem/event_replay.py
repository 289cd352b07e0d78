"""An event simulation of a line, in which servers really block. It uses none of the LP's rows."""

import numpy as np

from mpr.model.trajectory import Trajectory
from mpr.tandem.line import Line
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel


def replay_stays(line: Line) -> Floats:
    """The time from each job's arrival until it leaves each stage."""
    return _simulate(line.arrivals, line.service, line.places)


def trajectory_of(line: Line, stays: Floats) -> Trajectory:
    sojourn = np.maximum(stays[:, -1], 0.0)
    return Trajectory(line.arrivals, np.maximum(sojourn - line.service.sum(axis=1), 0.0), sojourn)


@kernel
def _simulate(arrivals: Floats, service: Floats, places: Ints) -> Floats:
    jobs, stages = service.shape
    stays = np.empty((jobs, stages))
    passed = np.zeros(stages + 1, np.int64)  # jobs that have entered each stage, or left the last
    blocked = np.zeros(stages, np.bool_)
    # A time is a pair, clock + spill, so that a long busy period loses nothing to rounding.
    due, due_spill = np.full(stages, np.inf), np.zeros(stages)
    while passed[stages] < jobs:
        clock, spill, ending = arrivals[passed[0]] if passed[0] < jobs else np.inf, 0.0, -1
        for stage in range(stages):
            if (due[stage] - clock) + (due_spill[stage] - spill) < 0:
                clock, spill, ending = due[stage], due_spill[stage], stage
        if ending < 0:
            passed[0] += 1
        else:
            due[ending], blocked[ending] = np.inf, True

        # From the far end, so that one departure frees a whole chain of blocked servers.
        for stage in range(stages - 1, -1, -1):
            job = passed[stage + 1]
            if blocked[stage] and (
                stage == stages - 1 or job - passed[stage + 2] < places[stage + 1]
            ):
                stays[job, stage] = (clock - arrivals[job]) + spill
                passed[stage + 1] += 1
                blocked[stage] = False
        for stage in range(stages):
            job = passed[stage + 1]
            if job < passed[stage] and due[stage] == np.inf and not blocked[stage]:
                step = spill + service[job, stage]
                due[stage] = clock + step
                due_spill[stage] = step - (due[stage] - clock)
    return stays
