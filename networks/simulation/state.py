"""The tables that the event kernel works on.

The kernel knows only *queues*: a station, one link of a fork, or the line that holds customers in
transit on a route with a delay. A route leads to a node's first queue, whose `policy` says whether
the customer stays there. Each server and each source owns one *timer* in the calendar.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from queueing.arrays import Floats, Ints

Records: TypeAlias = NDArray[Any]

NONE = -1

# Policies. With a shared queue, one link holds the waiting line and its partner takes from it.
STAY, SHORTER, RANDOM, IN_TURN, LEAST_WORK, SHARED = range(6)

# Places in `State.totals`, and columns of `State.tallies`.
ARRIVED, LEFT, ELAPSED, DELAY, TOTALS = range(5)
AREA, BUSY, SERVED, TALLIES = range(4)


def _record(reals: str = "", longs: str = "", wholes: str = "") -> np.dtype[Any]:
    kinds = ((reals, np.float64), (longs, np.int64), (wholes, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


QUEUE = _record(
    reals="mean_work "  # multiplies each draw from the stream
    "transit "  # above 0 for a line of customers in transit
    "clear_at "  # when a single server will have done all the work present
    "changed_at "
    "setting",  # the fork's bias, or its share
    wholes="policy present servers stream "
    "head tail "  # the waiting line, linked through `CUSTOMER.behind`
    "first_timer idle_timer "  # idle servers are linked through `TIMER.next_idle`
    "first_route last_route "
    "first_speed last_speed "  # the servers' speeds with 1, 2, ... present
    "holder "  # for both links of a shared queue, the one that holds the line
    "taker "  # and the other one
    "turn turns cycle "  # round robin
    "row "  # in `State.tallies` and `State.lengths`
    "logged",
)
ROUTE = _record(reals="cumulative", longs="target")
TIMER = _record(wholes="owner customer next_idle")
SOURCE = _record(reals="mean_gap", wholes="stream target traced")
CUSTOMER = _record(reals="entered_at work", longs="behind")
STREAM = _record(longs="place low")
DEPARTURE = _record(reals="time", longs="queue")
CLOCK = _record(
    reals="now "
    "origin "  # the true time at which `now` was last 0
    "settled_at "
    "horizon "  # `now` starts again from 0 here, before short times are lost in rounding
    "trace_length "
    "closes_at",  # with a trace, other sources stop when it does
    longs="arrivals_due "  # the kernel stops when either this or `replays_due` falls to 0
    "replays_due "
    "replaying "
    "effort "  # what is left of this slice
    "spare "  # unused customer records, linked through `behind`
    "first_source "  # timers from here on are the sources'
    "log_size "
    "bin_shift bin_offset",  # see `DelayBins`
)


class State(NamedTuple):
    clock: Records  # one record
    queues: Records
    routes: Records
    speeds: Floats
    sources: Records
    timers: Records
    # A tournament tree over the timers: entry i is the earlier of 2 i and 2 i + 1, and the leaves
    # fill the second half. Times are held as their bit patterns, which sort as the times do.
    due: Ints
    winner: Ints
    customers: Records
    streams: Records  # stream 0 is uniform on [0, 1), for coins
    numbers: Floats
    totals: Floats
    tallies: Floats  # a row for each queue, and a last one for all in transit
    delays: Floats  # a histogram
    lengths: Floats  # the time spent at each length (first axis) by each row
    log: Records
