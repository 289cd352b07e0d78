"""The unsolved Pyomo model of a trace, open to further rows and other objectives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from mpr.lp.modelling import parameter, readable_unit, require_model_size, require_one_clock
from mpr.model.server import Server
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.model.trajectory import waits_of
from mpr.sdq.compact import compact_model, compact_rows
from mpr.sdq.event_replay import replay, replay_sojourns, tolerance_of
from mpr.sdq.regimes import by_recursion
from queueing import InputError, highs
from queueing.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """The optimum of a `Program`, and what a replay makes of it. Times are on the trace's clock."""

    objective: float
    is_trajectory: bool  # the queue, left to itself, has these finish times
    is_schedule: bool  # it has them if each job is held back until its `start`
    verdict: str
    start: Floats = field(repr=False)  # what each finish time implies under its regime
    finish: Floats = field(repr=False)
    replayed_finish: Floats = field(repr=False)  # if no job starts before its `start`


class Program:
    """The compact LP of a whole trace, as the Pyomo model `model`.

    It has the set `jobs` (from 0), the parameter `arrival`, the variable `finish`, the rows
    `after_arrival` and `after_previous`, and the objective `total_finish`. Its times count from the
    first arrival, in units of `time_unit`. That is 1 unless the mean service time is below 0.01 or
    above 10,000, where HiGHS's tolerances call for a power of ten.
    """

    model: Any
    time_unit: float

    def __init__(self, trace: Trace, server: Server | None = None) -> None:
        self._system = System.of(trace, server)
        require_model_size(len(trace))
        self._regimes, _ = by_recursion(self._system)
        self.time_unit = readable_unit(float(self._regimes.service.mean()))
        self._since_first = trace.arrivals - trace.arrivals[0]
        require_one_clock(self._since_first[-1] / self.time_unit)
        origin = np.full(len(trace), trace.arrivals[0])
        with PauseGC():
            rows = compact_rows(self._system, self._regimes, origin, self.time_unit, -np.inf)
            self.model = compact_model(rows)
            self.model.arrival = parameter(self.model.jobs, self._since_first / self.time_unit)

    def solve(self) -> Outcome:
        """Solve the model as it now stands, load its variables, and replay the result.

        Raises InputError if the model is not linear, or is infeasible or unbounded.
        """
        try:
            with PauseGC():
                solution = highs.solve(self.model)
        except highs.NoOptimumError as error:
            raise InputError(f"{error} {_HINTS[error.status]}") from None
        solution.load()
        system, trace = self._system, self._system.trace
        sojourn = self.time_unit * solution.values(self.model.finish) - self._since_first
        alone = self._regimes.finish_from(system, trace.arrivals)
        waits = (sojourn - alone) / self._regimes.slope(system)

        unheld = replay(trace, system.server)
        tolerance = tolerance_of(unheld) + 4 * float(np.spacing(np.abs(sojourn).max()))
        is_trajectory = bool((np.abs(sojourn - unheld.sojourn) <= tolerance).all())
        # A wait that only rounding sets apart from the previous finish is no hold.
        holds = np.where(waits > waits_of(trace.arrivals, sojourn) + tolerance, waits, 0.0)
        held = unheld.sojourn if is_trajectory else replay_sojourns(system, holds)
        strays = np.flatnonzero(~(np.abs(sojourn - held) <= tolerance))
        if is_trajectory:
            verdict = "The solution is the queue's trajectory."
        elif not strays.size:
            verdict = (
                "The solution is not the queue's own trajectory, but the server can follow it by "
                f"holding back {np.count_nonzero(holds):,} of the jobs."
            )
        else:
            verdict = (
                f"The solution is not a trajectory: job {strays[0]} has left its regime, and a "
                f"replay differs by up to {np.abs(sojourn - held).max():.4g}."
            )
        start, finish, replayed = (trace.arrivals + time for time in (waits, sojourn, held))
        return Outcome(
            solution.objective, is_trajectory, not strays.size, verdict, start, finish, replayed
        )


_HINTS = {
    highs.Status.INFEASIBLE: "No job can finish sooner than in the trajectory: ease an added row.",
    highs.Status.UNBOUNDED: "The model's own rows bound finish times only from below.",
}
