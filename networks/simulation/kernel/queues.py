"""Joining a queue, and the end of a service.

A queue that is not `special` serves in order, at a constant speed, and has room for all. The rest
is kept out of its path.
"""

import numpy as np

from networks.simulation.kernel import state as at
from networks.simulation.kernel.calendar import (
    meld,
    set_timer,
    without,
)
from networks.simulation.kernel.parts import inlined
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.special_queues import finish_special, join_special
from networks.simulation.kernel.state import (
    LEAVES,
    NONE,
    REST,
    Customer,
    Queue,
    Visit,
)
from networks.simulation.kernel.stays import integrate, log, tally_stay, work_of


@inlined
def join(state: State, customer: Customer, visit: Visit, now: float) -> int:
    """A customer comes to a queue. Returns REST, or where it goes in place of that."""
    queue = state.queues[visit.queue]
    if queue.special | customer.is_blocked:
        return join_special(state, customer, visit, now)
    integrate(state, queue, now)
    queue.present += 1
    start = max(queue.clear_at, now)
    if queue.transit > 0:
        # Constant delays keep customers in order, so one server does for all on the way.
        work = max(now + queue.transit - start, 0.0)
    else:
        work = work_of(state, visit, customer)
        customer.has_work = customer.is_placing = False
    queue.clear_at = start + work
    customer.visit, customer.queued_at, customer.work = visit.index, now, work
    if queue.busy < queue.servers:
        queue.busy += 1
        customer.waited, customer.due = 0.0, now + work
        if queue.serving != NONE:
            queue.serving = meld(state, queue.serving, customer.index)
        else:
            queue.serving = customer.index
        if queue.serving == customer.index:
            set_timer(state, queue.timer, customer.due)
    else:
        if queue.head == NONE:
            queue.head = customer.index
        else:
            state.customers[queue.tail].behind = customer.index
        queue.tail, customer.behind = customer.index, NONE
    return REST


@inlined
def finish(state: State, queue: Queue, now: float) -> Customer:
    """The next service here ends. Returns the customer."""
    customer = state.customers[queue.serving]
    queue.serving = NONE if customer.child == NONE else without(state, queue.serving, customer)
    integrate(state, queue, now)
    if queue.special:
        finish_special(state, queue, customer, now)
        return customer
    visit = state.visits[customer.visit]
    queue.present -= 1
    state.sums[visit.row + at.SERVED] += 1
    tally_stay(state, visit, customer, now)
    if queue.logged:
        log(state, customer, LEAVES, now)
    if queue.head == NONE:
        queue.busy -= 1
    else:
        first = state.customers[queue.head]
        queue.head = first.behind
        first.waited, first.due = now - first.queued_at, now + first.work
        queue.serving = (
            first.index if queue.serving == NONE else meld(state, queue.serving, first.index)
        )
    due = np.inf if queue.serving == NONE else state.customers[queue.serving].due
    set_timer(state, queue.timer, due)
    return customer
