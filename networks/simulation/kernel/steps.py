"""What takes no time: choices, splits and joins, giving back places, and a customer's end."""

import numpy as np

from networks.simulation.kernel import state as at
from networks.simulation.kernel.calendar import bits, draw, happens, new_record, retire, send_later
from networks.simulation.kernel.parts import inlined, part
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.special_queues import depart, hand_over, vacate
from networks.simulation.kernel.state import (
    IS_LOST,
    LEAVES,
    NONE,
    REST,
    Class,
    Customer,
    Option,
    Step,
)
from networks.simulation.kernel.stays import integrate

_EVERY_POOL = -2


@inlined
def take_step(state: State, customer: Customer, step: Step, now: float) -> int:
    """Returns the customer's next target."""
    low = int(step.first)
    if step.kind == at.CHANCE:
        coin, high = draw(state, 0), low + step.count - 1
        while low < high:
            middle = (low + high) >> 1
            is_beyond = coin >= state.options[middle].value
            low, high = (middle + 1 if is_beyond else low), (high if is_beyond else middle)
        return state.options[low].target
    if step.kind == at.SHORTER:
        lead = _length(state, customer, state.options[low + 1]) - _length(
            state, customer, state.options[low]
        )
        return state.options[low + 1 - happens(state, lead - step.setting)].target
    if step.kind <= at.SHARED:
        return state.options[low + _choice(state, customer, step, now)].target
    return _pass(state, customer, step, now)


@inlined
def _length(state: State, customer: Customer, option: Option) -> int:
    """The number at a target, without the one who looks."""
    number = int(state.queues[option.first_queue].present)
    if (option.last_queue > option.first_queue) | customer.is_blocked:
        number += _further_length(state, customer, option)
    return number


@part
def _further_length(state: State, customer: Customer, option: Option) -> int:
    own = state.visits[customer.visit].queue if customer.is_blocked else NONE
    number = -int(option.first_queue <= own <= option.last_queue)
    for index in range(option.first_queue + 1, option.last_queue + 1):
        number += state.queues[index].present
    return number


@part
def _choice(state: State, customer: Customer, step: Step, now: float) -> int:
    """Which of the step's options is taken."""
    if step.kind == at.SHORTEST:
        return _shortest(state, customer, step)
    if step.kind == at.IN_TURN:
        counter = state.steps[step.counter]
        turn = counter.turn
        counter.turn = (turn + step.turns) % step.cycle
        return int(turn + step.turns < step.cycle) if step.count == 2 else turn
    if step.kind == at.LEAST_WORK:
        best, least = 0, np.inf
        for place in range(step.count):
            option = state.options[step.first + place]
            work = max(state.queues[option.first_queue].clear_at - now, 0.0) + option.value
            if work <= least:
                best, least = place, work
        return best
    holder = state.queues[state.options[step.first].first_queue]
    is_free = state.queues[state.options[step.first + 1].first_queue].present == 0
    if is_free and happens(state, holder.present - holder.bias):
        if not holder.waiting:
            return 1
        hand_over(state, holder, now)  # first come, first served: the newcomer waits
    return 0


@part
def _shortest(state: State, customer: Customer, step: Step) -> int:
    """Looks at `turns` of the options. They are drawn in a random order, unless that is all."""
    is_sample = step.turns < step.count
    best, least, ties = 0, np.inf, 0
    for place in range(step.turns):
        here = state.options[step.first + place]
        if is_sample:
            other = state.options[step.first + place + int(draw(state, 0) * (step.count - place))]
            here.order, other.order = other.order, here.order
        option = state.options[step.first + here.order]
        score = _length(state, customer, option) + option.value
        ties = 1 if score < least else ties + (score == least)
        if score < least:
            best, least = here.order, score
    passed = 0 if is_sample or ties == 1 else int(draw(state, 0) * ties)
    while passed:
        best += 1
        option = state.options[step.first + best]
        passed -= _length(state, customer, option) + option.value == least
    return best


@part
def _pass(state: State, customer: Customer, step: Step, now: float) -> int:
    if customer.is_blocked and step.kind >= at.SPLIT:
        vacate(state, customer, now)
    if step.kind == at.RELEASE:
        _release(state, customer, step.key, now)
    elif step.kind == at.ROUND:
        if not customer.is_placing:
            _tally_delay(state, customer, now)
            state.clock.arrivals_due -= 1
            customer.entered_at = now
            count_inside(state, state.classes[customer.home], -1, now)
            count_inside(state, state.classes[step.key], 1, now)
            customer.home = step.key
    elif step.kind == at.SPLIT:
        for place in range(step.first + step.count - 1, step.first - 1, -1):
            copy = new_record(state, at.COPY)
            copy.parent, copy.number, copy.is_placing = customer.index, customer.number, False
            copy.own_work, copy.has_work = customer.own_work, customer.has_work
            send_later(state, copy, state.options[place].target)
        customer.pending, customer.join, customer.target = step.count, step.key, step.onward
        customer.has_work = customer.is_placing = False
        return REST
    elif customer.role == at.COPY and state.customers[customer.parent].join == step.key:
        _end_copy(state, customer, now)
        return REST
    return step.onward


@part
def _release(state: State, customer: Customer, until: int, now: float) -> None:
    """Give back the places that are held until this node."""
    later = customer
    while later.token != NONE:
        token = state.customers[later.token]
        visit = state.visits[token.visit]
        pool = state.queues[visit.queue]
        if until != _EVERY_POOL and until != pool.until:
            later = token
            continue
        later.token, token.token = token.token, NONE
        integrate(state, pool, now)
        pool.busy -= 1
        state.sums[visit.row + at.WORKED] += now - token.queued_at - token.waited
        depart(state, token, LEAVES, now)
        retire(state, token)


@part
def _end_copy(state: State, copy: Customer, now: float) -> None:
    """The last copy sends the customer on: from the join, or to the end that any of them met."""
    parent = state.customers[copy.parent]
    _release(state, copy, _EVERY_POOL, now)
    retire(state, copy)
    parent.pending -= 1
    if not parent.pending:
        send_later(state, parent, parent.failure if parent.failure else parent.target)
        parent.failure = 0


@inlined
def count_inside(state: State, home: Class, change: int, now: float) -> None:
    state.sums[home.row + at.INSIDE] += home.inside * (now - home.changed_at)
    home.changed_at = now
    home.inside += change


@inlined
def _tally_delay(state: State, customer: Customer, now: float) -> None:
    clock, home, delay = state.clock, state.classes[customer.home], now - customer.entered_at
    state.sums[home.row + at.FINISHED] += 1
    state.sums[home.row + at.DELAY] += delay
    place = (bits(delay) >> clock.delay_shift) - clock.delay_offset
    state.sums[home.bins + min(max(place, 0), clock.delay_bins - 1)] += 1


@inlined
def end(state: State, customer: Customer, outcome: int, now: float) -> int:
    """The customer leaves, is lost or gives up. Returns REST, or a closed class's start."""
    if state.clock.counts_inside:
        target = _end_specially(state, customer, outcome, now)
        if target != LEAVES:
            return target
    if outcome == LEAVES:
        _tally_delay(state, customer, now)
    if state.clock.counts_inside:
        count_inside(state, state.classes[customer.home], -1, now)
    retire(state, customer)
    return REST


@part
def _end_specially(state: State, customer: Customer, outcome: int, now: float) -> int:
    """Returns LEAVES if the customer is now to be taken out of the network."""
    if customer.is_blocked:
        vacate(state, customer, now)
    if customer.role == at.COPY:
        state.customers[customer.parent].failure = outcome
        _end_copy(state, customer, now)
        return REST
    _release(state, customer, _EVERY_POOL, now)
    home = state.classes[customer.home]
    if outcome != LEAVES:
        state.sums[home.row + (at.ALL_LOST if outcome == IS_LOST else at.ALL_GAVE_UP)] += 1
        if home.start != REST:
            return home.start
        state.sums[home.row + at.TIME_IN_VAIN] += now - customer.entered_at
    return LEAVES
