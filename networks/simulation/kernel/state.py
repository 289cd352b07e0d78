"""The tables that the event kernel works on.

The kernel knows no nodes and no classes. It knows *queues*; a *visit*, which is a queue as one
class meets it; and a *step*, which takes no time, such as a choice or a split. A *target* is a
visit, a step or an end. Time in transit and a back-off are queues too, called *ways*.

Each schedule, server and source owns one *timer* in the calendar, in that order; the servers of a
special queue share one. Before the sources' stands one for the next customer to lose patience, and
the last is the timeline's.
"""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Records: TypeAlias = NDArray[Any]

NONE = -1
CACHE_LINE = 64  # bytes

# Targets below 0. REST is for one who has got to where it stays; step i is FIRST_STEP - i.
LEAVES, IS_LOST, GIVES_UP, REST, FIRST_STEP = -1, -2, -3, -4, -5
# Kinds of step. From SPLIT on, the sender's server is free whatever follows.
CHANCE, SHORTER, SHORTEST, IN_TURN, LEAST_WORK, SHARED, RELEASE, ROUND, SPLIT, JOIN = range(10)
# What a customer's record stands for. A token holds a place in a pool.
SPARE, WHOLE, COPY, TOKEN = range(4)
# Why the kernel stopped for good, or wants a look at a replay before it is cleared away.
NO_FAULT, STALLED, NO_ROOM, AT_HORIZON = range(4)

# The sums: totals; then by class; by queue, over time; and by visit. Most networks need only the
# first few columns of the last two.
ELAPSED, LEFT_INSIDE, LEFT_ON_WAYS, TOTALS = range(4)
ENTERED, FINISHED, DELAY, INSIDE, ALL_LOST, ALL_GAVE_UP, TIME_IN_VAIN, OF_CLASS = range(8)
AREA, BUSY, HELD, CAPACITY, OF_QUEUE = range(5)
SERVED, SOJOURN, WAITED, DELAYED, WITHIN, OFFERED, LOST, GAVE_UP, PRESENT, WORKED, OF_VISIT = range(
    11
)
OF_PLAIN_QUEUE, OF_PLAIN_VISIT = HELD, WITHIN


def _record(reals: str, wholes: str, longs: str = "") -> np.dtype[Any]:
    kinds = ((reals, np.float64), (longs, np.int64), (wholes, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def _in_cache_lines(*parts: np.dtype[Any], flags: str = "") -> np.dtype[Any]:
    """The first part holds what every event reads, and the `flags` follow it."""
    hot, *cold = ([(name, each[name]) for name in each.names or ()] for each in parts)
    fields = [
        *hot,
        *((name, np.int8) for name in flags.split()),
        *(f for part in cold for f in part),
    ]
    spare = -np.dtype(fields, align=True).itemsize % CACHE_LINE // 8
    return np.dtype([*fields, *((f"unused{n}", np.int64) for n in range(spare))], align=True)


QUEUE = _in_cache_lines(
    _record(
        "changed_at "
        "clear_at "  # when a single server will have done all the work present
        "transit",  # above 0 for a way of constant length
        "timer row length_row servers present busy "
        "idle head tail",  # unless it is special: its first idle server, and its line
    ),
    _record(
        "pace progress "  # if `paced`: the speed of each service, and its integral
        "slowing lag "  # if `sharing`: the share of time lost to others, and its integral
        "bias",  # of a shared line
        "index room waiting "
        "serving "  # the root of a heap of those in service, by the time or progress that ends it
        "held "  # servers whose customer is done, and blocked
        "first_line lines "  # a line for each priority; if it `preempts`, the same for `serving`
        "paced sharing preempts is_pool is_way blocks may_be_blocked by_class "
        "first_speed last_speed "  # the servers' speeds with 1, 2, ... present, if they vary
        "holder "  # for the link that takes from a shared line, the link that holds that line
        "until "  # the node that frees a pool's place
        "blocked_line "  # of those who wait elsewhere for room here
        "is_freed next_freed",  # it is on the list of queues that may have room for the blocked
    ),
    flags="logged special",  # it is special if any of the second part applies
)
VISIT = _in_cache_lines(
    _record("mean_work", "index queue row stream onward bins"),  # of its waits' histogram, or NONE
    _record(
        "mean_patience within changed_at",
        "line patience_stream present customer_class "
        "partner "  # the same class's visit to the other link of a shared line
        "overflow retry retries",  # targets for one who fails here
    ),
)
STEP = _record("setting", "kind first count onward key counter turn turns cycle")
OPTION = _record("value", "target first_queue last_queue order")  # a cumulative chance, or a bias
SERVER = _record("", "queue customer next_idle")  # by its timer
LINE = _record("", "head tail")
CLASS = _record("changed_at", "inside row bins start")  # `start` is REST unless it is closed
SOURCE = _record("mean_gap", "stream target home unplaced next_traced last_traced")
TRACED = _record("time work", "target home")
SCHEDULE = _record("period", "first count repeats queue source", "step")
CUSTOMER = _in_cache_lines(
    _record(
        "entered_at queued_at waited work",
        "index visit home behind",  # in a line, on the agenda, or among the spare records
        "number",
    ),
    _record(
        "since "  # when its present wait began
        "own_work due",
        "ahead child sibling before "  # in a line, and in a heap
        "target "  # on the agenda, while blocked, or while its copies are out
        "is_alarmed tries "
        "token "  # its latest place in a pool, which links on to the earlier ones
        "parent pending join failure",  # a token's parent is its holder
    ),
    flags="role is_blocked is_placing has_work",
)
STREAM = _record("", "place low")  # from `low` on, it must be topped up
LOGGED = _record("queued_at waited time", "visit outcome", "number replay")
CLOCK = _record(
    "now "
    "origin "  # the true time at which `now` was last 0
    "settled_at "
    "restart_at "  # `now` starts again from 0 here, before short times are lost in rounding
    "closes_at "  # with no horizon, other sources stop when the longest trace does
    "horizon tick_gap",
    "",
    "arrivals_due replays_due "  # the kernel stops when either falls to 0
    "counts_inside "  # if not, the number in the network is that in its queues
    "is_finite is_open replay fault may_deadlock number spills "
    "effort "  # what is left of this slice; anything that needs a pause sets it to 0
    "spare spares least_spares "
    "agenda freed alarm "  # customers on the move; queues with new room; the heap of patience
    "first_queue alarm_timer tick_timer leaves "
    "queues visits classes sources schedules customers fresh_words "
    "tick ticks tallied timeline longest length_rows log_size log_room "
    "delay_shift delay_offset delay_bins wait_shift wait_offset wait_bins",
)


def aligned_zeros(count: int, kind: Any) -> Records:
    """A table that starts on a cache line."""
    size = count * np.dtype(kind).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(kind)


# One record, in the signatures from which the kernel is compiled.
Queue: TypeAlias = Annotated[Any, QUEUE]
Visit: TypeAlias = Annotated[Any, VISIT]
Step: TypeAlias = Annotated[Any, STEP]
Option: TypeAlias = Annotated[Any, OPTION]
Line: TypeAlias = Annotated[Any, LINE]
Class: TypeAlias = Annotated[Any, CLASS]
Customer: TypeAlias = Annotated[Any, CUSTOMER]

TABLES: dict[str, Any] = {
    "clock": CLOCK,  # one record
    "queues": QUEUE,
    "visits": VISIT,
    "servers": SERVER,
    "steps": STEP,
    "options": OPTION,
    "lines": LINE,
    "classes": CLASS,
    "sources": SOURCE,
    "traced": TRACED,
    "schedules": SCHEDULE,
    "values": np.float64,  # of the schedules, and the servers' speeds
    # A tournament tree over the timers: entry i is the earlier of 2 i and 2 i + 1, and the leaves
    # fill the second half. Times are held as their bit patterns, which sort as the times do.
    "due": np.int64,
    "winner": np.int64,
    "customers": CUSTOMER,
    "streams": STREAM,  # stream 0 is uniform on [0, 1), for coins
    "numbers": np.float64,
    "sums": np.float64,
    "at_last_tick": np.float64,  # the first `tallied` of the sums
    "lengths": np.float64,  # the time spent at each length, by each queue
    "log": LOGGED,
    "parts": np.int64,  # as `parts.py` explains
    "words": np.int64,  # the memory of the tables that a replay changes
    "fresh": np.int64,  # and a copy from before the first
}
# Those tables.
CHANGING = (
    "queues",
    "servers",
    "visits",
    "steps",
    "lines",
    "classes",
    "sources",
    "schedules",
    "due",
    "winner",
)
