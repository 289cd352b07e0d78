"""The cheapest plan that was found, with its bound, its replay, and its trial on unseen days."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mpr.model.trace import Trace
from mpr.staffing.chain import Chain
from mpr.staffing.log import Log
from mpr.staffing.moves import improved
from mpr.staffing.rostering import ROUNDING, cheapest_roster
from mpr.staffing.shifts import Duties, Shift, cover
from mpr.staffing.stretches import LiveReplay
from mpr.staffing.tables import tabulate
from mpr.staffing.textbook import TextbookPlan, erlang_servers, exposures, scaled, textbook_plan
from queueing import InputError, SolverError, require
from queueing.numerics.arrays import Floats, Ints

_FOLDS = 3
_NEARLY = 1.05


@dataclass(frozen=True)
class RosterLine:
    """So many `staff` work the `shift` of this index from the period `start`. Both count from 0."""

    shift: int
    start: int
    staff: int


@dataclass(frozen=True)
class HeldOutCycles:
    """Each cycle of the log, replayed under a plan that was found without it."""

    service_level: float
    worst_cycle: float  # the least service level of one cycle
    cycles: int
    folds: int  # the searches, each of which left out every third cycle, or one of two


@dataclass(frozen=True, eq=False)
class Staffing:
    """The servers in each period from time 0, or in each period of the cycle."""

    server_periods: int
    cost: float  # of the shifts; without them, the server-periods
    cost_bounds: tuple[float, float]  # the least cost that meets the target lies between these
    optimal: bool  # the bounds meet
    service_level: float  # by replay
    erlang_c: TextbookPlan
    held_out: HeldOutCycles | None  # None unless the log has two cycles or more
    roster: tuple[RosterLine, ...] = field(repr=False)  # empty without shifts
    servers: Ints = field(repr=False)
    period_arrivals: Floats = field(repr=False)  # in a cycle, the mean of those that the log saw
    period_loads: Floats = field(repr=False)  # the servers that their work would keep busy
    period_service_levels: Floats = field(repr=False)  # NaN where nobody arrives
    wait: Floats = field(repr=False)  # of each job


def staff(
    trace: Trace,
    *,
    period: float,
    within: float,
    service_level: float,
    period_service_level: float | None = None,
    speed: float = 1.0,
    cycle: float | None = None,
    shifts: Sequence[Shift] = (),
    min_servers: int | None = None,
    hold_out: bool = True,
    time_limit: float = 60.0,
) -> Staffing:
    """The cheapest servers found, by period, that start `service_level` of the jobs `within` time.

    Jobs start in order, once fewer servers are busy than the plan has; no service is cut short.
    The arrivals of each period must reach `period_service_level` too, which is half of
    `service_level` unless given. Every period has `min_servers`; by default, one if anyone arrives
    in it. With `cycle` one pattern serves every day, and unless `hold_out` is false, three
    more searches try it on days that they did not see. `time_limit` is for the MILPs of one search
    with `shifts`, in seconds.

    Raises SolverError if an independent replay finds that the plan misses the target.
    """
    log = Log.of(
        trace,
        speed=speed,
        period=period,
        cycle=cycle,
        within=within,
        level=service_level,
        period_level=period_service_level,
        min_servers=min_servers,
    )
    seconds, duties = (
        require.positive("time_limit", time_limit),
        Duties.of(shifts, log.slots, log.cyclic),
    )
    for slot in np.flatnonzero(log.least + log.counts):
        if not duties.covering[slot]:
            raise InputError(f"no shift covers period {slot}, which needs a server: add a start.")
    erlang_c = textbook_plan(log, duties if shifts else None, seconds)
    roster, bound = _search(log, shifts, seconds, "Staffing")
    servers, cost = duties.servers(roster), float(duties.cost @ roster)
    wait = log.waits(servers)
    on_time = wait <= log.within + log.tie
    late = np.bincount(log.slot[~on_time], minlength=log.slots)
    if late.sum() > log.budget or (late > log.slot_budgets).any():
        raise SolverError(
            f"the plan misses its target in an independent replay, with {late.sum():,} jobs late. "
            "Events are probably closer than the clock can tell: change within a little."
        )
    optimal = cost <= bound * (1 + ROUNDING)
    lines = zip(duties.shift.tolist(), duties.first.tolist(), roster.tolist(), strict=True)
    return Staffing(
        server_periods=int(servers.sum()),
        cost=cost,
        cost_bounds=(cost if optimal else bound, cost),
        optimal=optimal,
        service_level=float(on_time.mean()),
        erlang_c=erlang_c,
        held_out=_held_out(log, shifts, seconds) if hold_out else None,
        roster=tuple(RosterLine(*line) for line in lines if shifts and line[-1]),
        servers=servers,
        period_arrivals=log.counts / exposures(log),
        period_loads=np.bincount(log.slot, log.service, log.slots) / exposures(log) / log.period,
        period_service_levels=log.levels_by_slot(on_time),
        wait=wait,
    )


def _search(log: Log, shifts: Sequence[Shift], seconds: float, step: str) -> tuple[Ints, float]:
    """A count for each of the `Duties` that meets the target, and a lower bound on the cost."""
    replay = LiveReplay(log)
    tables = tabulate(replay, f"{step}: replaying each period")
    chain = Chain(tables, replay)
    singly = Duties.of((), log.slots, log.cyclic)
    servers = improved(chain.first_plan(), singly, replay, chain.bound)
    # Where backlogs last for many periods the tables mislead, and the textbook may start better.
    textbook = np.maximum(scaled(log, erlang_servers(log)), log.least)
    if chain.bound < servers.sum() and textbook.sum() < _NEARLY * servers.sum():
        servers = min(servers, improved(textbook, singly, replay, chain.bound), key=np.sum)
    if not shifts:
        return chain.branch(servers), float(chain.bound)
    duties = Duties.of(shifts, log.slots, log.cyclic)
    cheapest = min(cost / len(slots) for cost, slots in zip(duties.cost, duties.slots, strict=True))
    bound = float(cheapest * chain.bound)
    roster = improved(cover(duties, servers, seconds), duties, replay, bound)
    roster, proved = cheapest_roster(roster, duties, tables, replay, seconds, f"{step}: rostering")
    again = cover(duties, duties.servers(roster), seconds)
    return min(roster, again, key=lambda each: duties.cost @ each), max(bound, proved)


def _held_out(log: Log, shifts: Sequence[Shift], seconds: float) -> HeldOutCycles | None:
    cycles, cycle = np.unique(log.periods // log.slots, return_inverse=True)
    if len(cycles) < 2:
        return None
    folds, on_time = min(_FOLDS, len(cycles)), np.zeros(len(cycle), dtype=bool)
    duties = Duties.of(shifts, log.slots, log.cyclic)
    for fold in range(folds):
        unseen = cycle % folds == fold
        roster, _ = _search(log.only(~unseen), shifts, seconds, f"Trial {fold + 1} of {folds}")
        on_time[unseen] = log.on_time(duties.servers(roster))[unseen]
    by_cycle = np.bincount(cycle, on_time) / np.bincount(cycle)
    return HeldOutCycles(float(on_time.mean()), float(by_cycle.min()), len(cycles), folds)
