"""A trace and a pool together, in the form that the kernels take."""

from dataclasses import dataclass

import numpy as np

from mpr.model.pool import Autoscaler, Pool
from mpr.model.system import tie_of
from mpr.model.trace import Trace
from mpr.pool.steps import Steps
from queueing import InputError, LimitError
from queueing.numerics.arrays import Floats, Ints
from queueing.schedules import Schedule

_TIES_IN_A_PERIOD = 16


@dataclass(frozen=True, eq=False)
class Scene:
    trace: Trace
    pool: Pool
    times: Floats  # the arrivals, from the first
    speeds: Floats  # by the number waiting; the last repeats
    patience: Floats  # one for all, or one for each
    steps: Steps  # of an autoscaler, only what it begins with
    tie: float  # events this close count as simultaneous

    @classmethod
    def of(cls, trace: Trace, pool: Pool) -> "Scene":
        if not isinstance(trace, Trace) or not isinstance(pool, Pool):
            raise InputError("give a Trace(arrivals, work), and then a Pool(servers).")
        first, server, servers = float(trace.arrivals[0]), pool.server, pool.servers
        times = trace.arrivals - first if first else trace.arrivals
        speeds = server.levels(1 if server.is_constant else len(trace))
        patience = np.atleast_1d(np.inf if pool.patience is None else pool.patience)
        if len(patience) not in (1, len(trace)):
            raise InputError(
                f"there are {len(trace):,} jobs, but patience has {len(patience):,} numbers: "
                "give one for all, or one for each."
            )
        tie = tie_of(trace, speeds)[1] + trace.rounding + 8 * float(np.spacing(times[-1]))
        if isinstance(servers, Autoscaler):
            steps = Steps.of(servers.least)
            _require_told_apart("every", servers.every, tie)
        else:
            steps = Steps.of(servers, pool.origin - first)
        if isinstance(servers, Schedule):
            _require_told_apart("the schedule's period", servers.period, tie)
        return cls(trace, pool, times, speeds, patience, steps, tie)

    @property
    def coupled(self) -> bool:
        """Whether the speed can change during a service."""
        return len(self.speeds) > 1 and self.pool.server.changes == "continuously"

    def speed_with(self, waiting: Ints) -> Floats:
        return np.take(self.speeds, waiting, mode="clip")


def _require_told_apart(name: str, span: float, tie: float) -> None:
    if span < _TIES_IN_A_PERIOD * tie:
        raise LimitError(
            f"{name} is {span:g}, and on this trace times within {tie:.2g} count as one. "
            "Give a longer one."
        )
