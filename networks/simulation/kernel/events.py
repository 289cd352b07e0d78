"""The compiled event loop, with its sources and clocks. `state.py` describes its tables.

The loop may pause between any two moves, to have a stream topped up or to let Ctrl-C through, and a
pause changes nothing that follows. Of two events at one instant the lower timer goes first: a new
period begins, services end, patience runs out, and only then does an arrival look at the queue.
"""

import numpy as np

from networks.simulation.kernel import state as at
from networks.simulation.kernel.calendar import (
    bits,
    draw,
    new_record,
    retire,
    send_later,
    set_timer,
    time_of,
)
from networks.simulation.kernel.parts import entered, inlined, part
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.queues import finish, join
from networks.simulation.kernel.special_queues import give_up, serve, unblock
from networks.simulation.kernel.state import FIRST_STEP, NONE, REST, Customer
from networks.simulation.kernel.stays import count_class, integrate
from networks.simulation.kernel.steps import count_inside, end, take_step


@entered
def run_events(state: State) -> bool:
    """Run until the clock's arrivals or replays are done (True), or until a pause (False)."""
    clock = state.clock
    while clock.effort > 0:
        clock.effort -= 1
        now = clock.now
        if clock.agenda != NONE:
            customer = state.customers[clock.agenda]
            clock.agenda, target = customer.behind, int(customer.target)
        elif clock.freed != NONE:
            unblock(state)
            continue
        elif (clock.arrivals_due <= 0) | (clock.replays_due <= 0):
            _settle(state)
            return True
        else:
            now, timer = time_of(state.due[1]), state.winner[1]
            if now > clock.restart_at:
                _restart_clock(state, now) if now < np.inf else _on_empty_calendar(state)
                continue
            clock.now = now
            if clock.first_queue <= timer < clock.alarm_timer:
                customer = finish(state, timer, now)
                target = int(state.visits[customer.visit].onward)
            elif clock.alarm_timer < timer < clock.tick_timer:
                customer = new_record(state, at.WHOLE)
                target = _arrive(state, customer, timer, now)
            else:
                _on_other_timer(state, timer, now)
                continue
        while True:
            if target >= 0:
                target = join(state, customer, state.visits[target], now)
            elif target <= FIRST_STEP:
                target = take_step(state, customer, state.steps[FIRST_STEP - target], now)
            else:
                target = end(state, customer, target, now)
            if target == REST:
                break
            clock.effort -= 1
            if clock.effort <= 0:
                send_later(state, customer, target)
                break
    return False


@inlined
def _arrive(state: State, customer: Customer, timer: int, now: float) -> int:
    """A customer comes from outside, or one of a population is placed. Returns its target."""
    clock = state.clock
    source = state.sources[timer - clock.alarm_timer - 1]
    target, customer.home = source.target, source.home
    customer.has_work = customer.is_placing = False
    clock.arrivals_due -= 1
    if source.stream != NONE:
        time = now + source.mean_gap * draw(state, source.stream)
        set_timer(state, timer, time if time <= clock.closes_at else np.inf)
    else:
        if source.unplaced:
            source.unplaced -= 1
            clock.arrivals_due += 1
            customer.is_placing, clock.spills = True, 0
        else:
            row = state.traced[source.next_traced]
            target, customer.home, customer.own_work = row.target, row.home, row.work
            customer.has_work = row.work >= 0
            source.next_traced += 1
        _await_arrival(state, timer, now)
    clock.number += 1
    customer.number, customer.entered_at = clock.number, now
    home = state.classes[customer.home]
    state.sums[home.row + at.ENTERED] += 1
    if clock.counts_inside:
        count_inside(state, home, 1, now)
    return target


@part
def _await_arrival(state: State, timer: int, now: float) -> None:
    clock = state.clock
    source, time = state.sources[timer - clock.alarm_timer - 1], np.inf
    if source.unplaced:
        time = now
    elif source.next_traced <= source.last_traced:
        time = max(state.traced[source.next_traced].time - clock.origin, now)
    elif source.stream != NONE and source.mean_gap < np.inf:
        time = now + source.mean_gap * draw(state, source.stream)
        time = time if time <= clock.closes_at else np.inf
    set_timer(state, timer, time)


@part
def _on_other_timer(state: State, timer: int, now: float) -> None:
    clock = state.clock
    if timer == clock.alarm_timer:
        customer = state.customers[clock.alarm]
        send_later(state, customer, give_up(state, customer, now))
    elif timer == clock.tick_timer:
        _tick(state, now)
    else:
        schedule = state.schedules[timer]
        value = state.values[schedule.first + schedule.step % schedule.count]
        if schedule.queue != NONE:
            queue = state.queues[schedule.queue]
            integrate(state, queue, now)
            queue.servers = int(value)
            serve(state, queue, now)
        else:
            # The gaps have no memory, so the one under way may be drawn again at the new rate.
            state.sources[schedule.source].mean_gap = value
            _await_arrival(state, clock.alarm_timer + 1 + schedule.source, now)
        schedule.step += 1
        goes_on = schedule.repeats or schedule.step < schedule.count
        time = max(schedule.step * schedule.period - clock.origin, now)
        set_timer(state, timer, time if goes_on else np.inf)


@part
def _tick(state: State, now: float) -> None:
    """Add the sums since the last tick, and the numbers present, to the timeline's next row."""
    clock = state.clock
    if clock.tick == clock.ticks:
        _end_replay(state)
        return
    _settle(state)
    row = clock.timeline + clock.tick * (clock.tallied + clock.length_rows)
    for place in range(clock.tallied):
        state.sums[row + place] += state.sums[place] - state.at_last_tick[place]
        state.at_last_tick[place] = state.sums[place]
    for place in range(clock.length_rows - 1):
        state.sums[row + clock.tallied + place] += state.queues[place].present
    for place in range(clock.classes):
        state.sums[row + clock.tallied + clock.length_rows - 1] += state.classes[place].inside
    clock.tick += 1
    if clock.tick == clock.ticks and clock.may_deadlock:
        clock.fault, clock.effort = at.AT_HORIZON, 0
    time = clock.horizon if clock.tick + 1 >= clock.ticks else (clock.tick + 1) * clock.tick_gap
    set_timer(state, clock.tick_timer, max(time - clock.origin, now))


@part
def _settle(state: State) -> None:
    """Bring every sum up to the present."""
    clock = state.clock
    for index in range(clock.queues):
        integrate(state, state.queues[index], clock.now)
    for index in range(clock.visits):
        if state.queues[state.visits[index].queue].by_class:
            count_class(state, state.visits[index], 0, clock.now)
    for index in range(clock.classes):
        count_inside(state, state.classes[index], 0, clock.now)
    state.sums[at.ELAPSED] += clock.now - clock.settled_at
    clock.settled_at = clock.now


@part
def _restart_clock(state: State, now: float) -> None:
    """Measure all times from `now`."""
    clock = state.clock
    clock.now = now
    _settle(state)
    for place in range(1, 2 * clock.leaves):
        state.due[place] = bits(time_of(state.due[place]) - now)
    for index in range(clock.customers):
        customer = state.customers[index]
        queue = state.queues[state.visits[customer.visit].queue]
        customer.entered_at -= now
        customer.queued_at -= now
        customer.since -= 0.0 if queue.sharing else now
        customer.due -= queue.progress if queue.paced and not customer.is_alarmed else now
    for index in range(clock.queues):
        queue = state.queues[index]
        queue.changed_at, queue.progress, queue.clear_at = 0.0, 0.0, queue.clear_at - now
    for index in range(clock.visits):
        state.visits[index].changed_at = 0.0
    for index in range(clock.classes):
        state.classes[index].changed_at = 0.0
    clock.origin += now
    clock.closes_at -= now
    clock.now = clock.settled_at = 0.0
    clock.effort -= (clock.leaves + clock.customers + clock.visits) // 8


@part
def _on_empty_calendar(state: State) -> None:
    """The sources are to be opened; or the traces have ended; or nothing can move any more."""
    clock = state.clock
    if not clock.is_open:
        clock.is_open = True
        for timer in range(clock.first_queue):
            set_timer(state, timer, 0.0)
        for timer in range(clock.alarm_timer + 1, clock.tick_timer):
            _await_arrival(state, timer, 0.0)
        for place in range(clock.tallied if clock.ticks else 0):
            state.at_last_tick[place] = state.sums[place]
        if clock.ticks:
            set_timer(state, clock.tick_timer, clock.tick_gap if clock.ticks > 1 else clock.horizon)
    elif clock.is_finite and clock.spares == clock.customers:
        _end_replay(state)
    else:
        clock.fault, clock.effort = at.STALLED, 0


@part
def _end_replay(state: State) -> None:
    """Count who is still inside, and put all back as it was before the first replay."""
    clock = state.clock
    _settle(state)
    for index in range(clock.customers if clock.spares < clock.customers else 0):
        customer = state.customers[index]
        if customer.role == at.WHOLE:
            is_on_way = state.queues[state.visits[customer.visit].queue].is_way
            state.sums[
                at.LEFT_ON_WAYS if is_on_way and not customer.pending else at.LEFT_INSIDE
            ] += 1
        if customer.role != at.SPARE:
            customer.child = customer.token = NONE
            customer.is_blocked = customer.is_alarmed = customer.is_placing = False
            customer.tries = customer.pending = customer.failure = 0
            retire(state, customer)
    for place in range(clock.fresh_words):
        state.words[place] = state.fresh[place]
    clock.closes_at += clock.origin
    clock.now = clock.origin = clock.settled_at = 0.0
    clock.is_open, clock.alarm, clock.tick, clock.number = False, NONE, 0, 0
    clock.replay += 1
    clock.replays_due -= 1
    clock.effort -= (clock.fresh_words + clock.customers) // 32
