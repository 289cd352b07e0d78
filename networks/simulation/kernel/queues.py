"""Joining a queue, and the end of a service.

A queue that is not `special` serves in order, at a constant speed, and has room for all. The rest
is kept out of its path.
"""

import numpy as np

from networks.simulation.kernel import state as at
from networks.simulation.kernel.calendar import (
    set_timer,
)
from networks.simulation.kernel.parts import inlined
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.special_queues import finish_special, join_special
from networks.simulation.kernel.state import (
    LEAVES,
    NONE,
    REST,
    Customer,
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
    if queue.idle != NONE:
        server = state.servers[queue.idle]
        set_timer(state, queue.idle, now + work)
        queue.idle, server.customer, customer.waited = server.next_idle, customer.index, 0.0
        queue.busy += 1
    else:
        if queue.head == NONE:
            queue.head = customer.index
        else:
            state.customers[queue.tail].behind = customer.index
        queue.tail, customer.behind = customer.index, NONE
    return REST


@inlined
def finish(state: State, timer: int, now: float) -> Customer:
    """A service ends. Returns the customer."""
    server = state.servers[timer]
    queue = state.queues[server.queue]
    integrate(state, queue, now)
    if queue.special:
        return finish_special(state, queue, now)
    customer = state.customers[server.customer]
    visit = state.visits[customer.visit]
    queue.present -= 1
    state.sums[visit.row + at.SERVED] += 1
    tally_stay(state, visit, customer, now)
    if queue.logged:
        log(state, customer, LEAVES, now)
    due = np.inf
    if queue.head == NONE:
        queue.busy -= 1
        server.next_idle, queue.idle = queue.idle, timer
    else:
        first = state.customers[queue.head]
        queue.head, server.customer = first.behind, first.index
        first.waited, due = now - first.queued_at, now + first.work
    set_timer(state, timer, due)
    return customer
