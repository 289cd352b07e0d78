"""The kernel's containers: the calendar of timers, heaps and lines of customers, and streams."""

import numpy as np

from networks.simulation.kernel.parts import inlined, part
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.state import NONE, SPARE, Customer, Line


@inlined
def bits(time: float) -> int:
    return np.float64(time).view(np.int64)  # type: ignore[return-value]


@inlined
def time_of(pattern: int) -> float:
    return np.int64(pattern).view(np.float64)


@inlined
def set_timer(state: State, timer: int, time: float) -> None:
    """Play the timer's matches again up the tree, without a branch that could be mispredicted.

    `beaten` has all bits set if the rival is earlier, or as early and on the left.
    """
    due, winner, place = bits(time), timer, state.clock.leaves + timer
    state.due[place] = due
    while place > 1:
        rival_due, rival = state.due[place ^ 1], state.winner[place ^ 1]
        beaten = (rival_due - (place & 1) - due) >> 63
        due ^= (due ^ rival_due) & beaten
        winner ^= (winner ^ rival) & beaten
        place >>= 1
        state.due[place] = due
        state.winner[place] = winner


@inlined
def draw(state: State, index: int) -> float:
    stream = state.streams[index]
    stream.place += 1
    if stream.place >= stream.low:
        state.clock.effort = 0
    return state.numbers[stream.place - 1]


@inlined
def happens(state: State, chance: float) -> bool:
    if (chance > 0) & (chance < 1):
        return draw(state, 0) < chance
    return chance >= 1


@inlined
def new_record(state: State, role: int) -> Customer:
    """Spare records hold nothing, owe nothing and belong to nobody."""
    clock = state.clock
    customer = state.customers[clock.spare]
    clock.spare, customer.role = customer.behind, role
    clock.spares -= 1
    if clock.spares < clock.least_spares:
        clock.effort = 0
    return customer


@inlined
def retire(state: State, customer: Customer) -> None:
    clock = state.clock
    customer.behind, customer.role, clock.spare = clock.spare, SPARE, customer.index
    clock.spares += 1


@inlined
def send_later(state: State, customer: Customer, target: int) -> None:
    """Put a customer on the agenda, to move on before the next event."""
    customer.target, customer.behind = target, state.clock.agenda
    state.clock.agenda = customer.index


@inlined
def append(state: State, line: Line, customer: Customer) -> None:
    customer.behind, customer.ahead = NONE, line.tail
    if line.tail == NONE:
        line.head = customer.index
    else:
        state.customers[line.tail].behind = customer.index
    line.tail = customer.index


@inlined
def remove(state: State, line: Line, customer: Customer) -> None:
    if customer.ahead == NONE:
        line.head = customer.behind
    else:
        state.customers[customer.ahead].behind = customer.behind
    if customer.behind == NONE:
        line.tail = customer.ahead
    else:
        state.customers[customer.behind].ahead = customer.ahead


@inlined
def meld(state: State, first: int, second: int) -> int:
    """Two pairing heaps (Fredman and others, 1986) as one. Of equal roots, the first wins."""
    if (first == NONE) | (second == NONE):
        return max(first, second)
    top, below = state.customers[first], state.customers[second]
    if below.due < top.due:
        top, below = below, top
    below.sibling, below.before = top.child, top.index
    if top.child != NONE:
        state.customers[top.child].before = below.index
    top.child = below.index
    return top.index


@part
def without(state: State, root: int, customer: Customer) -> int:
    """The root of the heap once this customer is taken out, in O(log n) steps on average."""
    if customer.index == root:
        root = NONE
    else:
        before = state.customers[customer.before]
        if before.child == customer.index:
            before.child = customer.sibling
        else:
            before.sibling = customer.sibling
        if customer.sibling != NONE:
            state.customers[customer.sibling].before = customer.before
    # Its children meld in pairs from the left, and the pairs one by one from the right.
    first, pairs, rest = int(customer.child), NONE, NONE
    while first != NONE:
        second = state.customers[first].sibling
        following = NONE if second == NONE else state.customers[second].sibling
        pair = meld(state, second, first)
        state.customers[pair].sibling = pairs
        first, pairs = following, pair
    while pairs != NONE:
        following = state.customers[pairs].sibling
        rest, pairs = meld(state, rest, pairs), following
    customer.child = NONE
    return meld(state, root, rest)
