"""Queues with more to them: room, patience, priorities, sharing, blocking, places or a schedule."""

import numpy as np

from networks.simulation.kernel import state as at
from networks.simulation.kernel.calendar import (
    append,
    bits,
    draw,
    happens,
    meld,
    new_record,
    remove,
    send_later,
    set_timer,
    without,
)
from networks.simulation.kernel.parts import inlined, part
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.state import (
    GIVES_UP,
    IS_LOST,
    LEAVES,
    NONE,
    REST,
    Customer,
    Queue,
    Visit,
)
from networks.simulation.kernel.stays import count_class, integrate, log, tally_stay, work_of

_MOST_SPILLS = 1_000_000


@part
def join_special(state: State, customer: Customer, visit: Visit, now: float) -> int:
    queue = state.queues[visit.queue]
    if customer.is_blocked:
        is_back = state.visits[customer.visit].queue == queue.index
        if queue.blocks and queue.present >= queue.room and not is_back:
            customer.target = visit.index
            append(state, state.lines[queue.blocked_line], customer)
            return REST
        vacate(state, customer, now)
        return visit.index
    if customer.is_placing and queue.present >= queue.room:
        state.clock.spills += 1
        if state.clock.spills > _MOST_SPILLS:
            state.clock.fault, state.clock.effort = at.NO_ROOM, 0
        return visit.onward
    state.sums[visit.row + at.OFFERED] += 1
    customer.visit, customer.queued_at, customer.waited = visit.index, now, 0.0
    if queue.present >= queue.room:
        state.sums[visit.row + at.LOST] += 1
        if queue.logged:
            log(state, customer, IS_LOST, now)
        if visit.overflow == REST:
            return _after_failing(customer, visit, IS_LOST)
        customer.tries = 0
        return visit.overflow
    customer.is_placing = customer.is_placing and queue.is_way
    if queue.is_way:
        customer.work = visit.mean_work * draw(state, visit.stream)
    elif not queue.is_pool:
        customer.work = work_of(state, visit, customer)
        queue.clear_at = max(queue.clear_at, now) + customer.work
    _line_up(state, customer, visit, now)
    if queue.preempts and queue.busy + queue.held >= queue.servers:
        _preempt(state, queue, visit.line, now)
    serve(state, queue, now)
    if visit.patience_stream != NONE and state.lines[visit.line].tail == customer.index:
        customer.due = now + visit.mean_patience * draw(state, visit.patience_stream)
        customer.is_alarmed = True
        _set_alarm(state, meld(state, state.clock.alarm, customer.index))
    return REST


@inlined
def _line_up(state: State, customer: Customer, visit: Visit, now: float) -> None:
    queue = state.queues[visit.queue]
    integrate(state, queue, now)
    queue.present += 1
    queue.waiting += 1
    if queue.by_class:
        count_class(state, visit, 1, now)
    customer.visit, customer.since = visit.index, now
    append(state, state.lines[visit.line], customer)


@inlined
def _after_failing(customer: Customer, visit: Visit, end: int) -> int:
    customer.tries = customer.tries + 1 if customer.tries < visit.retries else 0
    return visit.retry if customer.tries else end


@part
def _set_alarm(state: State, root: int) -> None:
    clock = state.clock
    if root != clock.alarm:
        clock.alarm = root
        set_timer(state, clock.alarm_timer, np.inf if root == NONE else state.customers[root].due)


@part
def _preempt(state: State, queue: Queue, for_line: int, now: float) -> None:
    """The last to start, of the lowest priority below this line's, goes to the head of its own."""
    for place in range(queue.first_line + queue.lines - 1, for_line, -1):
        served, line = state.lines[place + queue.lines], state.lines[place]
        if served.tail != NONE:
            customer = state.customers[served.tail]
            remove(state, served, customer)
            queue.serving = without(state, queue.serving, customer)
            customer.work = max(customer.due - (queue.progress if queue.paced else now), 0.0)
            customer.since, customer.ahead, customer.behind = now, NONE, line.head
            if line.head == NONE:
                line.tail = customer.index
            else:
                state.customers[line.head].ahead = customer.index
            line.head = customer.index
            queue.waiting += 1
            queue.busy -= 1
            _start_next(state, queue, now)
            return


@part
def serve(state: State, queue: Queue, now: float) -> None:
    """Start all the services that can start, and set the queue's timer for the next to end."""
    if queue.serving == NONE:
        queue.progress = queue.lag = 0.0
    while queue.waiting and (queue.sharing or queue.busy + queue.held < queue.servers):
        _start_next(state, queue, now)
    if queue.paced:
        share, active = 1.0, queue.present - queue.held
        if queue.sharing:
            queue.busy = max(min(active, queue.servers - queue.held), 0)
            share = queue.busy / active if active else 1.0
        speed = state.values[min(queue.first_speed + max(queue.present, 1) - 1, queue.last_speed)]
        queue.pace, queue.slowing = speed * share, 1 - share
    due = np.inf if queue.serving == NONE else state.customers[queue.serving].due
    if queue.paced:
        due = now + max(due - queue.progress, 0.0) / queue.pace if queue.pace else np.inf
    if bits(due) != state.due[state.clock.leaves + queue.timer]:
        set_timer(state, queue.timer, due)


@inlined
def _start_next(state: State, queue: Queue, now: float) -> None:
    place = int(queue.first_line)
    while state.lines[place].head == NONE:
        place += 1
    customer = state.customers[state.lines[place].head]
    _leave_line(state, queue, customer, now)
    queue.busy += 1
    if not queue.is_way:
        customer.tries = 0
    if queue.is_pool:
        token = new_record(state, at.TOKEN)
        token.visit, token.queued_at, token.waited = (
            customer.visit,
            customer.queued_at,
            customer.waited,
        )
        token.number, token.parent, token.token = customer.number, customer.index, customer.token
        customer.token = token.index
        send_later(state, customer, state.visits[customer.visit].onward)
        return
    if not queue.is_way:
        customer.has_work = False
    customer.due = (queue.progress if queue.paced else now) + customer.work
    customer.since = queue.lag
    queue.serving = meld(state, queue.serving, customer.index)
    if queue.preempts:
        append(state, state.lines[place + queue.lines], customer)


@inlined
def _leave_line(state: State, queue: Queue, customer: Customer, now: float) -> None:
    remove(state, state.lines[state.visits[customer.visit].line], customer)
    queue.waiting -= 1
    customer.waited += now - customer.since
    if customer.is_alarmed:
        customer.is_alarmed = False
        _set_alarm(state, without(state, state.clock.alarm, customer))


@part
def finish_special(state: State, queue: Queue, now: float) -> Customer:
    customer = state.customers[queue.serving]
    queue.serving = NONE if customer.child == NONE else without(state, queue.serving, customer)
    visit = state.visits[customer.visit]
    if queue.sharing:
        customer.waited = queue.lag - customer.since
    if queue.preempts:
        remove(state, state.lines[visit.line + queue.lines], customer)
    state.sums[visit.row + at.WORKED] += now - customer.queued_at - customer.waited
    queue.busy -= 1
    if queue.may_be_blocked:
        # It holds its server until it is known to have somewhere to go.
        queue.held += 1
        customer.is_blocked = True
        serve(state, queue, now)
    else:
        depart(state, customer, LEAVES, now)
    return customer


@part
def vacate(state: State, customer: Customer, now: float) -> None:
    """One who has finished lets go of its server."""
    queue = state.queues[state.visits[customer.visit].queue]
    integrate(state, queue, now)
    queue.held -= 1
    customer.is_blocked = False
    depart(state, customer, LEAVES, now)


@part
def depart(state: State, customer: Customer, outcome: int, now: float) -> None:
    """The end of a stay at a special queue, which has been integrated up to now."""
    visit, clock = state.visits[customer.visit], state.clock
    queue = state.queues[visit.queue]
    queue.present -= 1
    if queue.by_class:
        count_class(state, visit, -1, now)
    state.sums[visit.row + (at.SERVED if outcome == LEAVES else at.GAVE_UP)] += 1
    state.sums[visit.row + at.WITHIN] += (outcome == LEAVES) & (customer.waited <= visit.within)
    tally_stay(state, visit, customer, now)
    if queue.logged:
        log(state, customer, outcome, now)
    if queue.holder != NONE:
        holder = state.queues[queue.holder]
        if holder.waiting and happens(state, holder.present - 1 - holder.bias):
            hand_over(state, holder, now)
    serve(state, queue, now)
    if queue.blocks and not queue.is_freed and state.lines[queue.blocked_line].head != NONE:
        queue.is_freed, queue.next_freed, clock.freed = True, clock.freed, queue.index


@part
def hand_over(state: State, holder: Queue, now: float) -> None:
    """The head of a shared line goes to the other link."""
    customer = state.customers[state.lines[holder.first_line].head]
    visit = state.visits[customer.visit]
    integrate(state, holder, now)
    _leave_line(state, holder, customer, now)
    holder.present -= 1
    if holder.by_class:
        count_class(state, visit, -1, now)
    partner = state.visits[visit.partner]
    customer.work = work_of(state, partner, customer)
    _line_up(state, customer, partner, now)
    serve(state, state.queues[partner.queue], now)


@part
def give_up(state: State, customer: Customer, now: float) -> int:
    """Its patience is at an end. Returns where it goes."""
    visit = state.visits[customer.visit]
    queue = state.queues[visit.queue]
    integrate(state, queue, now)
    _leave_line(state, queue, customer, now)
    depart(state, customer, GIVES_UP, now)
    return _after_failing(customer, visit, GIVES_UP)


@part
def unblock(state: State) -> None:
    """Let the first who is blocked into the queue that was last freed, if there is room."""
    queue = state.queues[state.clock.freed]
    line = state.lines[queue.blocked_line]
    if line.head == NONE or queue.present >= queue.room:
        queue.is_freed, state.clock.freed = False, queue.next_freed
    else:
        customer = state.customers[line.head]
        remove(state, line, customer)
        send_later(state, customer, customer.target)
