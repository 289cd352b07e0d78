"""The compiled event loop. `state.py` describes its tables.

The loop may pause between any two events, to have a stream topped up or to let Ctrl-C through,
and a pause changes nothing that follows. Of two events at one instant the lower timer goes first,
so a service ends before an arrival looks at the queue.
"""

from typing import Any

import numpy as np

from networks.model.parts import EXIT
from networks.simulation.state import (
    AREA,
    ARRIVED,
    BUSY,
    DELAY,
    ELAPSED,
    IN_TURN,
    LEAST_WORK,
    LEFT,
    NONE,
    RANDOM,
    SERVED,
    SHORTER,
    STAY,
    State,
)
from queueing.numerics.compiled import kernel_with

# Nothing here allocates, and counting references to the tables would take most of the time.
_step = kernel_with(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@kernel_with(_nrt=False)
def run_events(*tables: Any) -> bool:
    """Run until the clock's arrivals or replays are done (True), or until a pause (False)."""
    state = State(*tables)
    clock = state.clock[0]
    while clock.arrivals_due > 0 and clock.replays_due > 0:
        if clock.effort <= 0:
            return False
        clock.effort -= 1
        now = _time(state.due[1])
        if now > clock.horizon:
            if now == np.inf:
                _replay(state)
            else:
                _restart_clock(state, now)
            continue
        clock.now = now
        timer = state.winner[1]
        if timer >= clock.first_source:
            customer, target = _arrive(state, timer, now)
        else:
            customer, target = _finish(state, timer, now)
        if target == EXIT:
            _leave(state, customer, now)
        else:
            _enter(state, customer, target, now)
    _settle(state)
    return True


@_step
def _bits(time: float) -> Any:
    return np.float64(time).view(np.int64)


@_step
def _time(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


@_step
def _set_timer(state: State, timer: int, time: float) -> None:
    """Play the timer's matches again up the tree, without a branch that could be mispredicted.

    `beaten` has all bits set if the rival is earlier, or as early and on the left.
    """
    due, winner = _bits(time), np.int64(timer)
    place = np.uint64(len(state.due) // 2 + timer)
    one = np.uint64(1)
    state.due[place] = due
    while place > one:
        rival_due, rival = state.due[place ^ one], state.winner[place ^ one]
        beaten = (rival_due - np.int64(place & one) - due) >> 63
        due ^= (due ^ rival_due) & beaten
        winner ^= (winner ^ rival) & beaten
        place >>= one
        state.due[place], state.winner[place] = due, winner


@_step
def _draw(state: State, index: int) -> float:
    stream = state.streams[index]
    stream.place += 1
    if stream.place >= stream.low:
        state.clock[0].effort = 0
    return state.numbers[stream.place - 1]


@_step
def _happens(state: State, chance: float) -> bool:
    if (chance > 0) & (chance < 1):
        return _draw(state, 0) < chance
    return chance >= 1


@_step
def _count(state: State, queue: Any, change: int, now: float) -> None:
    """Credit the time since the queue's last change to its old length, then change that."""
    span = now - queue.changed_at
    state.tallies[queue.row, AREA] += queue.present * span
    state.tallies[queue.row, BUSY] += min(queue.present, queue.servers) * span
    state.lengths[min(queue.present, len(state.lengths) - 1), queue.row] += span
    queue.changed_at = now
    queue.present += change


@_step
def _speed(state: State, queue: Any, present: int) -> float:
    return state.speeds[min(queue.first_speed + max(present, 1) - 1, queue.last_speed)]


@_step
def _change_pace(state: State, queue: Any, before: int, now: float) -> None:
    """Stretch what is left of each service, for a station whose speed follows its length."""
    stretch = _speed(state, queue, before) / _speed(state, queue, queue.present)
    if stretch != 1:
        for timer in range(queue.first_timer, queue.first_timer + queue.servers):
            due = _time(state.due[len(state.due) // 2 + timer])
            if due < np.inf:
                _set_timer(state, timer, now + (due - now) * stretch)
        state.clock[0].effort -= queue.servers


@_step
def _serve(state: State, queue: Any, timer: int, customer: int, now: float) -> None:
    work = state.customers[customer].work
    if queue.first_speed != NONE:
        work /= _speed(state, queue, queue.present)
    state.timers[timer].customer = customer
    _set_timer(state, timer, now + work)


@_step
def _line_up(state: State, queue: Any, customer: int) -> None:
    state.customers[customer].behind = NONE
    if queue.head == NONE:
        queue.head = customer
    else:
        state.customers[queue.tail].behind = customer
    queue.tail = customer


@_step
def _next_in_line(state: State, queue: Any) -> int:
    customer = queue.head
    queue.head = state.customers[customer].behind
    return customer


@_step
def _await_arrival(state: State, timer: int, now: float) -> None:
    source = state.sources[state.timers[timer].owner]
    time = now + source.mean_gap * _draw(state, source.stream)
    if time > state.clock[0].closes_at and not source.traced:
        time = np.inf
    _set_timer(state, timer, time)


@_step
def _arrive(state: State, timer: int, now: float) -> tuple[int, int]:
    """A customer comes from outside. Returns it, and where it goes."""
    clock = state.clock[0]
    customer = clock.spare
    clock.spare = state.customers[customer].behind
    if clock.spare == NONE:
        clock.effort = 0
    state.customers[customer].entered_at = now
    state.totals[ARRIVED] += 1
    clock.arrivals_due -= 1
    _await_arrival(state, timer, now)
    return customer, state.sources[state.timers[timer].owner].target


@_step
def _finish(state: State, timer: int, now: float) -> tuple[int, int]:
    """A server finishes and takes its next customer. Returns the last, and where it goes."""
    server = state.timers[timer]
    queue, customer = state.queues[server.owner], server.customer
    _count(state, queue, -1, now)
    state.tallies[queue.row, SERVED] += 1
    if queue.logged:
        _log(state, server.owner, now)
    if queue.first_speed != NONE:
        _change_pace(state, queue, queue.present + 1, now)
    if queue.taker == server.owner:
        _take_after_finishing(state, queue, state.queues[queue.holder], now)
    if queue.head != NONE:
        _serve(state, queue, timer, _next_in_line(state, queue), now)
    else:
        _set_timer(state, timer, np.inf)
        server.next_idle, queue.idle_timer = queue.idle_timer, timer
    return customer, _route(state, queue)


@_step
def _take_after_finishing(state: State, taker: Any, holder: Any, now: float) -> None:
    if holder.head != NONE and _happens(state, holder.present - 1 - holder.setting):
        customer = _next_in_line(state, holder)
        _count(state, holder, -1, now)
        _count(state, taker, 1, now)
        state.customers[customer].work = taker.mean_work * _draw(state, taker.stream)
        _line_up(state, taker, customer)


@_step
def _log(state: State, index: int, now: float) -> None:
    clock = state.clock[0]
    entry = state.log[clock.log_size]
    entry.time, entry.queue = clock.origin + now, index
    clock.log_size += 1
    if clock.log_size == len(state.log):
        clock.effort = 0


@_step
def _route(state: State, queue: Any) -> int:
    low, high = queue.first_route, queue.last_route
    if low < high:
        coin = _draw(state, 0)
        while low < high:
            middle = (low + high) >> 1
            if coin < state.routes[middle].cumulative:
                high = middle
            else:
                low = middle + 1
    return state.routes[low].target


@_step
def _takes_first_link(state: State, first: Any, second: Any, now: float) -> bool:
    if first.policy == SHORTER:
        return _happens(state, second.present - first.present - first.setting)
    if first.policy == RANDOM:
        return _happens(state, first.setting)
    if first.policy == IN_TURN:
        reached = first.turn + first.turns
        first.turn = reached % first.cycle
        return reached >= first.cycle
    return max(second.clear_at, now) - max(first.clear_at, now) > first.setting


@_step
def _enter(state: State, customer: int, index: int, now: float) -> None:
    """A customer reaches the node whose first queue is `index`."""
    node = state.queues[index]
    if node.policy == STAY:
        pass
    elif node.policy <= LEAST_WORK:
        index += 1 - _takes_first_link(state, node, state.queues[index + 1], now)
    else:
        index, holder = node.holder, state.queues[node.holder]
        free = state.queues[node.taker].present == 0
        if free and _happens(state, holder.present - holder.setting):
            index = node.taker
            if holder.head != NONE:
                # First come, first served: the head of the line goes, and the newcomer waits.
                state.customers[customer].work = holder.mean_work * _draw(state, holder.stream)
                _line_up(state, holder, customer)
                customer = _next_in_line(state, holder)
    _join(state, state.queues[index], customer, now)


@_step
def _join(state: State, queue: Any, customer: int, now: float) -> None:
    start = max(queue.clear_at, now)
    if queue.transit > 0:
        # Constant delays keep customers in order, so one timer does for all on the route.
        work = max(now + queue.transit - start, 0.0)
    else:
        work = queue.mean_work * _draw(state, queue.stream)
    queue.clear_at = start + work
    state.customers[customer].work = work
    _count(state, queue, 1, now)
    if queue.first_speed != NONE:
        _change_pace(state, queue, queue.present - 1, now)
    timer = queue.idle_timer
    if timer == NONE:
        _line_up(state, queue, customer)
    else:
        queue.idle_timer = state.timers[timer].next_idle
        _serve(state, queue, timer, customer, now)


@_step
def _leave(state: State, customer: int, now: float) -> None:
    clock = state.clock[0]
    delay = now - state.customers[customer].entered_at
    state.totals[LEFT] += 1
    state.totals[DELAY] += delay
    place = (_bits(delay) >> clock.bin_shift) - clock.bin_offset
    state.delays[min(max(place, 0), len(state.delays) - 1)] += 1
    state.customers[customer].behind, clock.spare = clock.spare, customer


@_step
def _settle(state: State) -> None:
    """Bring every sum up to the present."""
    clock = state.clock[0]
    for index in range(len(state.queues)):
        _count(state, state.queues[index], 0, clock.now)
    state.totals[ELAPSED] += clock.now - clock.settled_at
    clock.settled_at = clock.now


@_step
def _restart_clock(state: State, now: float) -> None:
    """Measure all times from `now`."""
    clock = state.clock[0]
    for place in range(1, len(state.due)):
        state.due[place] = _bits(_time(state.due[place]) - now)
    for index in range(len(state.queues)):
        state.queues[index].changed_at -= now
        state.queues[index].clear_at -= now
    for index in range(len(state.customers)):
        state.customers[index].entered_at -= now
    clock.origin += now
    clock.now -= now
    clock.settled_at -= now
    clock.closes_at -= now
    clock.effort -= (len(state.due) + len(state.customers)) // 16


@_step
def _replay(state: State) -> None:
    """The calendar is empty: a replay of the traces has ended, or the sources are to be opened."""
    clock = state.clock[0]
    clock.replaying = 1 - clock.replaying
    if not clock.replaying:
        clock.replays_due -= 1
        return
    _restart_clock(state, clock.now)
    clock.closes_at = clock.trace_length
    for index in range(len(state.queues)):
        state.queues[index].turn = 0
    for source in range(len(state.sources)):
        _await_arrival(state, clock.first_source + source, 0.0)
