"""The linear piece, or regime, of each job's finish time as a function of its start.

Let job i start at S at speed u, let jobs `first` to `last` arrive during its service, and let v be
its speed at the end. If `rest` is the time that its work would take at speed v, less the part done
between those two arrivals, then it finishes at

    F = A[last] + rest + (u / v) (S - A[first]),      or at F = S + rest if nobody arrives.

At a tie the piece is that of a slightly later start, so slopes are derivatives from the right.
"""

from dataclasses import dataclass

import numpy as np

from mpr.model.system import System
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel


@dataclass(frozen=True, eq=False)
class Regimes:
    """The regimes of a run of consecutive jobs."""

    jobs: Ints
    first: Ints  # the first job to arrive after the start
    last: Ints  # the last one to change the speed; first - 1 if none does
    follows: Bools  # whether the job starts as the one before it finishes
    rest: Floats
    service: Floats  # its length, at the start for which the regime was read

    def __getitem__(self, part: Ints) -> "Regimes":
        return Regimes(**{name: array[part] for name, array in vars(self).items()})

    def end_speed(self, system: System) -> Floats:
        return system.speeds[self.last - self.jobs]

    def slope(self, system: System) -> Floats:
        return system.speeds[self.first - self.jobs - 1] / self.end_speed(system)

    def finish_from(self, system: System, origin: Floats) -> Floats:
        """By each job's piece, the time from its `origin` to its finish if it started there."""
        arrivals = system.trace.arrivals
        interrupted = self.last >= self.first
        opening = arrivals[np.where(interrupted, self.first, self.jobs)]
        closing = arrivals[np.where(interrupted, self.last, self.jobs)]
        return ((closing - origin) + self.slope(system) * (origin - opening)) + self.rest

    def matches(self, other: "Regimes") -> bool:
        same = (self.first == other.first) & (self.last == other.last)
        return bool((same & (self.follows == other.follows)).all())


def joined(parts: list[Regimes]) -> Regimes:
    arrays = {name: [vars(part)[name] for part in parts] for name in vars(parts[0])}
    return Regimes(**{name: np.concatenate(pieces) for name, pieces in arrays.items()})


def by_recursion(system: System) -> tuple[Regimes, Floats]:
    """Every job's regime and wait, in one pass that starts each job where the last one ended."""
    first, last, rest, service, backlog = _recur(*system.arrays)
    regimes = Regimes(np.arange(len(first)), first, last, backlog >= -system.tie, rest, service)
    return regimes, np.maximum(backlog, 0.0)


def at_backlogs(system: System, jobs: Ints, backlog: Floats) -> Regimes:
    """The regimes of `jobs`, if the job before each finishes `backlog` after its arrival."""
    first, last, rest, service = _read(*system.arrays, jobs[0], np.maximum(backlog, 0.0))
    return Regimes(jobs, first, last, backlog >= -system.tie, rest, service)


def undisturbed(system: System, jobs: Ints) -> Regimes:
    """The guess that nobody ever waits, which makes the program that of a constant server."""
    service = system.trace.work[jobs] / system.speeds[0]
    return Regimes(jobs, jobs + 1, jobs, np.zeros(len(jobs), dtype=bool), service, service)


@kernel
def _piece(
    arrivals: Floats, speeds: Floats, job: int, work: float, first: int, lead: float, tie: float
) -> tuple[int, float, float]:
    """`last`, `rest` and the service time of a job that starts `lead` before `first` arrives."""
    start_speed = speeds[first - job - 1]
    if work / start_speed + tie < lead:
        return first - 1, work / start_speed, work / start_speed
    last, between = first, 0.0
    while last + 1 < len(arrivals):
        speed, gap = speeds[last - job], arrivals[last + 1] - arrivals[last]
        if (work - between - start_speed * lead) / speed + tie < gap:
            break
        between += speed * gap
        last += 1
    end_speed = speeds[last - job]
    ending = (work - between - start_speed * lead) / end_speed
    return last, (work - between) / end_speed, lead + (arrivals[last] - arrivals[first]) + ending


@kernel
def _recur(
    arrivals: Floats, work: Floats, speeds: Floats, continuous: bool, tie: float, reach: float
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    count = len(arrivals)
    first, last = np.empty(count, np.int64), np.empty(count, np.int64)
    rest, service, backlog = np.empty(count), np.empty(count), np.empty(count)
    # The time is clock + spill, so that a million additions lose nothing to rounding.
    clock, spill, coming = -np.inf, 0.0, 0
    for job in range(count):
        backlog[job] = (clock - arrivals[job]) + spill
        if backlog[job] < 0:
            clock, spill = arrivals[job], 0.0
        coming = max(coming, job + 1)
        while coming < count and (arrivals[coming] - clock) - spill <= reach:
            coming += 1
        lead = (arrivals[coming] - clock) - spill if continuous and coming < count else np.inf
        first[job] = coming
        last[job], rest[job], service[job] = _piece(
            arrivals, speeds, job, work[job], coming, lead, tie
        )
        step = spill + service[job]
        spill = step - ((clock + step) - clock)
        clock += step
    return first, last, rest, service, backlog


@kernel
def _read(
    arrivals: Floats,
    work: Floats,
    speeds: Floats,
    continuous: bool,
    tie: float,
    reach: float,
    first_job: int,
    waits: Floats,
) -> tuple[Ints, Ints, Floats, Floats]:
    count = len(waits)
    first, last = np.empty(count, np.int64), np.empty(count, np.int64)
    rest, service = np.empty(count), np.empty(count)
    for place in range(count):
        job = first_job + place
        present, coming = job, len(arrivals)
        while coming - present > 1:
            middle = (present + coming) // 2
            if (arrivals[middle] - arrivals[job]) - waits[place] <= reach:
                present = middle
            else:
                coming = middle
        lead = np.inf
        if continuous and coming < len(arrivals):
            lead = (arrivals[coming] - arrivals[job]) - waits[place]
        first[place] = coming
        last[place], rest[place], service[place] = _piece(
            arrivals, speeds, job, work[job], coming, lead, tie
        )
    return first, last, rest, service
