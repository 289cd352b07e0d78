"""The textbook plan, by Erlang C in each period, and what it does on the log itself."""

from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from mpr.staffing.log import Log
from mpr.staffing.shifts import Duties, cover
from queueing.numerics.arrays import Floats, Ints
from queueing.station import erlang


@dataclass(frozen=True, eq=False)
class TextbookPlan:
    """Erlang C's servers, from each period's rate of arrivals and the log's mean service time."""

    server_periods: int
    cost: float  # of the cheapest shifts that cover it; without shifts, the server-periods
    service_level: float  # by replay
    scaled_server_periods: int  # times the least factor that meets the service level, rounded up
    servers: Ints = field(repr=False)
    period_service_levels: Floats = field(repr=False)


def textbook_plan(log: Log, duties: Duties | None, seconds: float) -> TextbookPlan:
    servers = erlang_servers(log)
    on_time = log.on_time(servers)
    return TextbookPlan(
        server_periods=int(servers.sum()),
        cost=float(duties.cost @ cover(duties, servers, seconds) if duties else servers.sum()),
        service_level=float(on_time.mean()),
        scaled_server_periods=int(scaled(log, servers).sum()),
        servers=servers,
        period_service_levels=log.levels_by_slot(on_time),
    )


def erlang_servers(log: Log) -> Ints:
    mean = float(log.service.mean())
    loads = log.counts / exposures(log) * mean / log.period
    within = log.within / mean if mean else 0.0
    needs = [erlang.least_servers(load, within, log.level) for load in loads.tolist()]
    return np.maximum(needs, np.minimum(log.counts, 1))


def exposures(log: Log) -> Ints:
    """How often the log saw each slot, and at least 1. A cycle with no job at all was closed."""
    first, last = log.periods[0], log.periods[-1]
    seen = np.full(log.slots, len(np.unique(log.periods // log.slots)))
    seen[: first % log.slots] -= 1
    seen[last % log.slots + 1 :] -= 1
    return np.maximum(seen, 1)


def scaled(log: Log, servers: Ints) -> Ints:
    """These servers times the least factor that meets the service level, rounded up."""
    steps = int(servers.max()) ** 2  # finer than any two factors at which a slot gains a server

    def times(factor: int) -> Ints:
        return -(-servers * factor // steps)

    def enough(factor: int) -> bool:
        return bool(np.count_nonzero(~log.on_time(times(factor))) <= log.budget)

    ample = steps
    while not enough(ample):
        ample *= 2
    return times(bisect_left(range(ample), True, 1, key=enough))
