"""Each fork as a truncated chain written straight from its rule: the tests' independent route."""

import numpy as np
from scipy import sparse

from queueing.chains import stationary_law


def steady_state(start, moves):
    """The states that `moves(state)` reaches from `start`, as rows, and their probabilities."""
    places, states, entries = {start: 0}, [start], []
    for state in states:
        for following, rate in moves(state):
            if rate > 0:
                if following not in places:
                    places[following] = len(states)
                    states.append(following)
                entries.append((rate, places[state], places[following]))
    rates, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_array((rates, (rows, columns)), shape=(len(states), len(states)))
    return np.array(states), stationary_law(matrix)


def clip(chance):
    return min(max(chance, 0), 1)


def separate(arrival_rate, rates, bias, most=45, band=np.inf, jockey=False):
    def inside(first, second):
        return -band <= second - first - bias <= band + 1

    def moves(state):
        first, second = state
        chance = clip(second - first - bias)
        if first + second < 2 * most + abs(bias):
            yield (first + 1, second), arrival_rate * chance
            yield (first, second + 1), arrival_rate * (1 - chance)
        after = (first - 1, second), (first, second - 1)
        for link in (0, 1):
            if state[link] and inside(*after[link]):
                yield after[link], rates[link]
            elif state[link] and jockey:
                yield after[1 - link], rates[link]

    return steady_state((0, 0), moves)


def shared(arrival_rate, rates, bias, most=200):
    """States are (on link 1, waiting and on link 2)."""

    def offered_to_link_one(others, rate):
        chance = clip(others - 1 - bias) if others > 1 else 0
        yield (1, others - 1), rate * chance
        yield (0, others), rate * (1 - chance)

    def moves(state):
        busy, others = state
        if state == (0, 0):
            yield (1, 0), arrival_rate * clip(-bias)
            yield (0, 1), arrival_rate * (1 - clip(-bias))
        elif not busy:
            yield from offered_to_link_one(others + 1, arrival_rate)
        elif others < most:
            yield (1, others + 1), arrival_rate
        if busy:
            yield from offered_to_link_one(others, rates[0])
        if others:
            yield (busy, others - 1), rates[1]

    return steady_state((0, 0), moves)


def one_link_in_turn(arrival_rate, rate, pattern, most=150):
    """States are (number, place in the pattern of 0s and 1s)."""

    def moves(state):
        number, place = state
        yield (min(number + pattern[place], most), (place + 1) % len(pattern)), arrival_rate
        if number:
            yield (number - 1, place), rate

    return steady_state((0, 0), moves)


def buffer(numbers, law, overflow):
    return next(size for size in range(numbers.max() + 1) if law[numbers > size].sum() <= overflow)
