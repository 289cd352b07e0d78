"""A trace and a server together, in the form that the kernels take."""

from dataclasses import dataclass

import numpy as np

from mpr.model.server import Server
from mpr.model.trace import Trace, require_workable
from queueing import InputError
from queueing.numerics.arrays import Floats

_TIE_SHARE = 1e-10  # of a service time: far below the check's tolerance, far above rounding
_COMMON_LEVELS = 100


@dataclass(frozen=True, eq=False)
class System:
    trace: Trace
    server: Server
    speeds: Floats  # for each number of waiting jobs that the trace could reach
    continuous: bool
    least_service: float  # a lower bound on the mean service time; 1 if there is no work
    tie: float  # events this close count as simultaneous
    reach: float  # a job that arrives this soon after a start counts as waiting at it

    @classmethod
    def of(cls, trace: Trace, server: Server | None) -> "System":
        server = Server() if server is None else server
        if not isinstance(trace, Trace) or not isinstance(server, Server):
            raise InputError("give a Trace(arrivals, work), and then a Server(speed).")
        speeds = server.levels(len(trace))
        least_service, tie = tie_of(trace, speeds)
        continuous = server.changes == "continuously"
        # A speed fixed at the start jumps at a tie, so there the clock's rounding must not decide.
        blur = trace.rounding + 8 * float(np.spacing(trace.arrivals[-1] - trace.arrivals[0]))
        reach = tie if continuous else tie + blur
        return cls(trace, server, speeds, continuous, least_service, tie, reach)

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats, bool, float, float]:
        """What the kernels that read regimes take first."""
        trace = self.trace
        return trace.arrivals, trace.work, self.speeds, self.continuous, self.tie, self.reach


def tie_of(trace: Trace, speeds: Floats) -> tuple[float, float]:
    """A lower bound on the mean service time, and how close events may be to count as one."""
    work = float(trace.work.mean())
    if not work and not trace.work.any():
        return 1.0, 0.0
    least_service = work / float(speeds.max())
    require_workable(least_service, work / float(speeds.min()))
    return least_service, _TIE_SHARE * work / float(speeds[:_COMMON_LEVELS].max())
