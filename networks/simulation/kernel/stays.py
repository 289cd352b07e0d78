"""The accounts that every queue keeps: of its time, and of each stay."""

from networks.simulation.kernel import state as at
from networks.simulation.kernel.calendar import (
    bits,
    draw,
)
from networks.simulation.kernel.parts import inlined, part
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.state import (
    NONE,
    Customer,
    Queue,
    Visit,
)


@inlined
def integrate(state: State, queue: Queue, now: float) -> None:
    """Credit the time since the queue's last change to its state. Do so before any change."""
    span, clock = now - queue.changed_at, state.clock
    queue.changed_at = now
    state.sums[queue.row + at.AREA] += queue.present * span
    state.sums[queue.row + at.BUSY] += queue.busy * span
    state.lengths[min(queue.present, clock.longest) * clock.length_rows + queue.length_row] += span
    if queue.special:
        state.sums[queue.row + at.HELD] += queue.held * span
        state.sums[queue.row + at.CAPACITY] += max(queue.servers, queue.busy + queue.held) * span
        queue.progress += queue.pace * span
        queue.lag += queue.slowing * span


@inlined
def count_class(state: State, visit: Visit, change: int, now: float) -> None:
    state.sums[visit.row + at.PRESENT] += visit.present * (now - visit.changed_at)
    visit.changed_at = now
    visit.present += change


@inlined
def work_of(state: State, visit: Visit, customer: Customer) -> float:
    size = customer.own_work if customer.has_work else draw(state, visit.stream)
    return visit.mean_work * size


@inlined
def tally_stay(state: State, visit: Visit, customer: Customer, now: float) -> None:
    clock, waited = state.clock, customer.waited
    state.sums[visit.row + at.SOJOURN] += now - customer.queued_at
    state.sums[visit.row + at.WAITED] += waited
    state.sums[visit.row + at.DELAYED] += waited > 0
    if visit.bins != NONE:
        place = max((bits(waited) >> clock.wait_shift) - clock.wait_offset, int(waited > 0))
        state.sums[visit.bins + min(place, clock.wait_bins - 1)] += 1


@part
def log(state: State, customer: Customer, outcome: int, now: float) -> None:
    clock = state.clock
    entry = state.log[clock.log_size]
    entry.queued_at, entry.time = clock.origin + customer.queued_at, clock.origin + now
    entry.waited, entry.visit, entry.outcome = customer.waited, customer.visit, outcome
    entry.number, entry.replay = customer.number, clock.replay
    clock.log_size += 1
    if clock.log_size >= clock.log_room:
        clock.effort = 0
