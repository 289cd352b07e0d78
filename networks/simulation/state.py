"""The tables that the event kernel works on.

The kernel knows only *queues*: a station, one link of a fork, or the line that holds customers in
transit on a route with a delay. A route leads to a node's first queue, whose `policy` says whether
the customer stays there. Each server and each source owns one *timer* in the calendar.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from queueing.numerics.arrays import Floats, Ints

Records: TypeAlias = NDArray[Any]

NONE = -1

# Policies. With a shared queue, one link holds the waiting line and its partner takes from it.
STAY, SHORTER, RANDOM, IN_TURN, LEAST_WORK, SHARED = range(6)

# Places in `State.totals`, and columns of `State.tallies`.
ARRIVED, LEFT, ELAPSED, DELAY, TOTALS = range(5)
AREA, BUSY, SERVED, TALLIES = range(4)


def _record(*fields: tuple[str, type]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


# An index that is never NONE is unsigned, which spares the kernel a test for counting from the end.
_Real, _Long, _Whole, _Index = np.float64, np.int64, np.int32, np.uint32

QUEUE = _record(
    ("mean_work", _Real),  # multiplies each draw from the stream
    ("transit", _Real),  # above 0 for a line of customers in transit
    ("clear_at", _Real),  # when a single server will have done all the work present
    ("changed_at", _Real),
    ("setting", _Real),  # the fork's bias, or its share
    ("policy", _Whole),
    ("present", _Whole),
    ("servers", _Whole),
    ("stream", _Index),
    ("row", _Index),  # in `State.tallies` and `State.lengths`
    ("head", _Whole),  # of the waiting line, which is linked through `behind`
    ("tail", _Index),
    ("first_timer", _Whole),
    ("idle_timer", _Whole),  # idle servers are linked through `next_idle`
    ("first_route", _Whole),
    ("last_route", _Whole),
    ("first_speed", _Whole),  # the servers' speeds with 1, 2, ... present, if they vary
    ("last_speed", _Whole),
    ("holder", _Whole),  # for both links of a shared queue, the one that holds the line
    ("taker", _Whole),  # and the other one
    ("turn", _Whole),  # round robin gives link 1 `turns` in each `cycle`
    ("turns", _Whole),
    ("cycle", _Whole),
    ("logged", _Whole),
)
ROUTE = _record(("cumulative", _Real), ("target", _Long))
TIMER = _record(("owner", _Index), ("customer", _Index), ("next_idle", _Whole))
SOURCE = _record(("mean_gap", _Real), ("stream", _Index), ("target", _Whole), ("traced", _Whole))
CUSTOMER = _record(("entered_at", _Real), ("work", _Real), ("behind", _Long))
STREAM = _record(("place", _Index), ("low", _Index))  # from `low` on, it must be topped up
DEPARTURE = _record(("time", _Real), ("queue", _Long))
CLOCK = _record(
    ("now", _Real),
    ("origin", _Real),  # the true time at which `now` was last 0
    ("settled_at", _Real),
    ("horizon", _Real),  # `now` starts again from 0 here, before short times are lost in rounding
    ("trace_length", _Real),
    ("closes_at", _Real),  # other sources stop when the longest trace does
    ("arrivals_due", _Long),  # the kernel stops when this or `replays_due` falls to 0
    ("replays_due", _Long),
    ("replaying", _Long),
    ("effort", _Long),  # what is left of this slice; anything that needs a pause sets it to 0
    ("spare", _Long),  # unused customer records, linked through `behind`
    ("first_source", _Long),  # the timers from here on are the sources'
    ("log_size", _Long),
    ("bin_shift", _Long),  # as in `DelayBins`
    ("bin_offset", _Long),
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
