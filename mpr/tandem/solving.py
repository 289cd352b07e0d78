"""A line's trajectory from its LP, and its bottleneck from the duals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpr.lp.duals import chain_back
from mpr.model.trajectory import Trajectory
from mpr.sdq.event_replay import checked_gap, tolerance_of
from mpr.tandem.blocks import solve_in_blocks
from mpr.tandem.event_replay import replay_stays, trajectory_of
from mpr.tandem.line import Line
from mpr.tandem.model import FAMILIES, ROOM, predecessors
from queueing.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class TandemSolution(Trajectory):
    """A trajectory through a line. `wait` is all time out of service, blocked time included.

    The arrays below have a row for each job and a column for each stage.
    """

    service: Floats
    stage_start: Floats
    stage_departure: Floats
    blocked: Floats  # the time for which a finished job holds its server
    sensitivity: Floats  # the derivative of total sojourn by each service time
    check_gap: float  # the largest difference from the replay's departure times
    check_tolerance: float

    @property
    def start(self) -> Floats:
        """When each job starts at the first stage."""
        return self.stage_start[:, 0]

    @property
    def stage_sensitivity(self) -> Floats:
        """The derivative of the mean sojourn as a stage's service times grow in proportion."""
        return (self.sensitivity * self.service).mean(axis=0)

    @property
    def bottleneck(self) -> int:
        """The stage, from 0, at which a percent more speed saves the most sojourn."""
        return int(self.stage_sensitivity.argmax())


def solve_tandem(
    arrivals: ArrayLike,
    work: ArrayLike,
    *,
    buffers: float | Sequence[float] = math.inf,
    speeds: ArrayLike = 1.0,
) -> TandemSolution:
    """Jobs through a line of single servers, as the optimum of an LP.

    `work` has a row for each job and a column for each stage. `buffers` counts the waiting places
    before each stage after the first, the server not included; one number stands for all. A job
    that finds the next stage full keeps its server until there is room.

    Raises SolverError if the LP and an event replay disagree on any departure.
    """
    line = Line.of(arrivals, work, buffers, speeds)
    earlier = predecessors(line.places, len(line.arrivals))
    stays, shares = solve_in_blocks(line, earlier)
    replayed = replay_stays(line)
    tolerance = tolerance_of(trajectory_of(line, replayed))
    gap = checked_gap(stays, replayed, tolerance)

    # The duals of total sojourn, in which only departures from the last stage count.
    cost = np.zeros_like(stays)
    cost[:, -1] = 1.0
    rows = (-1, len(FAMILIES))
    weight = chain_back(cost.ravel(), earlier.reshape(rows), shares.reshape(rows))
    sensitivity = weight.reshape(stays.shape) * (1 - shares[..., ROOM])

    waited = np.zeros_like(stays)  # from a job's arrival until it starts at each stage
    waited[:, 1:] = stays[:, :-1]
    waited[1:] = np.maximum(waited[1:], stays[:-1] - np.diff(line.arrivals)[:, None])
    blocked = np.where(shares[..., ROOM] > 0, np.maximum(stays - waited - line.service, 0.0), 0.0)
    return TandemSolution(
        **vars(trajectory_of(line, stays)),
        service=line.service,
        stage_start=line.arrivals[:, None] + waited,
        stage_departure=line.arrivals[:, None] + stays,
        blocked=blocked,
        sensitivity=sensitivity,
        check_gap=gap,
        check_tolerance=tolerance,
    )
