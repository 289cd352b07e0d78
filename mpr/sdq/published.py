"""The slack program of Suman (2014, chapter 4), and the theorem that it encodes.

For speeds that never fall, Theorem 1 gives job i's service time as

    min( min_k idle[k],  max( max_j min_k busy[j][k],  drained ) )

where `idle[k]` holds if it finds the server idle and k jobs arrive during its service,
`busy[j][k]` if it starts at the previous finish and k jobs arrive from job j on, and `drained` if
every job has arrived before it starts. The program turns each min and max into rows with slacks,
and weights an earlier job's slacks far above a later one's.

Three things differ from print: a_(j+l) for a_(j+1) in `busy`, A_i for A_(i-1) in the first row,
and a weight of n on the slacks of the `busy` rows, without which the optimum is often wrong.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.model.system import System
from queueing import InputError, LimitError, SolverError, highs
from queueing.numerics.arrays import Floats

MAX_PUBLISHED_JOBS = 8
WEIGHT_RATIO = 100.0  # between the slacks of one job and those of the next
DISTRUST = (
    "The published program's weights do not force the trajectory on this trace: "
    'use formulation = "compact".'
)


@dataclass(frozen=True)
class Candidates:
    """The service times that Theorem 1 chooses from. Finish times may be numbers or variables."""

    arrivals: list[float]
    work: list[float]
    speeds: list[float]

    @classmethod
    def of(cls, system: System, unit: float) -> "Candidates":
        trace = system.trace
        since_first = (trace.arrivals - trace.arrivals[0]) / unit
        return cls(since_first.tolist(), trace.work.tolist(), (system.speeds * unit).tolist())

    def is_inner(self, job: int) -> bool:
        """The first and the last job have only the `idle` candidates."""
        return 0 < job < len(self.arrivals) - 1

    def idle(self, job: int) -> list[float]:
        return self.busy(job, job + 1, self.arrivals[job])

    def busy(self, job: int, first: int, start: Any) -> list[Any]:
        """For each number of arrivals during the service, `first` being the earliest of them."""
        level = first - job - 1
        marks = [start, *self.arrivals[first:]]
        times = []
        for count in range(len(marks)):
            speed = self.speeds[level + count]
            forgone = sum(
                (marks[spell + 1] - marks[spell]) * (speed - self.speeds[level + spell])
                for spell in range(count)
            )
            times.append((self.work[job] + forgone) / speed)
        return times

    def drained(self, job: int) -> float:
        return self.work[job] / self.speeds[len(self.arrivals) - 1 - job]


def theorem_sojourns(system: System) -> Floats:
    """Sojourn times by Theorem 1's recursion, which is slow: it is for checking the program."""
    candidates, finishes = Candidates.of(system, 1.0), [0.0]
    count = len(candidates.arrivals)
    for job, arrival in enumerate(candidates.arrivals):
        service = min(candidates.idle(job))
        if candidates.is_inner(job):
            busy = [min(candidates.busy(job, j, finishes[-1])) for j in range(job + 1, count)]
            service = min(service, max(*busy, candidates.drained(job)))
        finishes.append(max(arrival, finishes[-1]) + service)
    return np.array(finishes[1:]) - candidates.arrivals


def published_model(system: System, unit: float) -> Any:
    """The slack program, with times from the first arrival in this unit."""
    _require_trusted(system)
    candidates, count = Candidates.of(system, unit), len(system.trace)
    model = pyo.ConcreteModel("published_sdq")
    model.jobs = pyo.Set(initialize=range(count))
    model.finish = pyo.Var(model.jobs)
    model.service = pyo.Var(model.jobs)
    model.extreme = pyo.VarList()
    model.slack = pyo.VarList(bounds=(0, None))
    model.rows = pyo.ConstraintList()
    penalties = [_add_job(model, candidates, job) for job in model.jobs]
    # Centring the weights on 1 keeps both ends of their range within HiGHS's tolerances.
    weights = WEIGHT_RATIO ** (count // 2 - np.arange(count))
    model.weighted_slack = pyo.Objective(
        expr=sum(w * penalty for w, penalty in zip(weights.tolist(), penalties, strict=True))
    )
    return model


def published_sojourns(system: System, unit: float) -> Floats:
    model = published_model(system, unit)
    try:
        finish = highs.solve(model).values(model.finish)
    except SolverError as error:
        raise SolverError(f"{error} {DISTRUST}") from None
    return unit * finish - (system.trace.arrivals - system.trace.arrivals[0])


def _add_job(model: Any, candidates: Candidates, job: int) -> Any:
    """Add one job's rows, and return the sum of their slacks."""
    count, slacks = len(model.jobs), []

    def at_most(smaller: Any, larger: Any, weight: float = 1.0) -> None:
        slack = model.slack.add()
        model.rows.add(smaller + slack == larger)
        slacks.append(weight * slack)

    def least(times: list[Any], weight: float = 1.0) -> Any:
        bound = model.extreme.add()
        for time in times:
            at_most(bound, time, weight)
        return bound

    def greatest(times: list[Any]) -> Any:
        bound = model.extreme.add()
        for time in times:
            at_most(time, bound)
        return bound

    finish, service = model.finish[job], model.service[job]
    at_most(candidates.arrivals[job] + service, finish)
    at_most(service, least(candidates.idle(job)))
    if job > 0:
        at_most(model.finish[job - 1] + service, finish)
    if candidates.is_inner(job):
        start = model.finish[job - 1]
        busy = [least(candidates.busy(job, j, start), count) for j in range(job + 1, count)]
        at_most(service, greatest([greatest(busy), candidates.drained(job)]))
    return sum(slacks)


def _require_trusted(system: System) -> None:
    remedy = 'Use formulation = "compact", which has no such limit.'
    if len(system.trace) > MAX_PUBLISHED_JOBS:
        raise LimitError(
            f"the published formulation cannot be trusted past {MAX_PUBLISHED_JOBS} jobs, and this "
            f"trace has {len(system.trace):,}: its weights grow {WEIGHT_RATIO:g}-fold with each "
            f"job, and outrun double precision. {remedy}"
        )
    if (np.diff(system.speeds) < 0).any():
        raise InputError(
            f"the published formulation holds only for speeds that never fall. {remedy}"
        )
    if not system.continuous and not system.server.is_constant:
        raise InputError(
            f"the published formulation holds only for a speed that changes continuously. {remedy}"
        )
