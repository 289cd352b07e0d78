"""Two links that share a fork, as one Markov chain of both their lengths.

What a link gets from its other rules enters at a rate that depends on its own length alone. The
last length that the chain tells apart stands for all from there on, as a geometric tail.
"""

import numpy as np

from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

# Of a link's lengths. A bias b, or a lead b of the second queue, is at the place b + LENGTHS.
LENGTHS = 64
LEAST_IDLE = 1e-4  # an overloaded link is taken to be this near to its limit
_TRICKLE = 1e-9  # of a link's rate, so that every state can be reached
_TINY = 1e-280


@kernel
def forked_rates(law: Floats, shape: Ints, offered: Floats, rates: Floats) -> None:
    """Fill in the rate at which a pair's forks feed each of its links, at each of its lengths."""
    first, total = _below(offered), offered.sum()
    for side in range(2):
        for own in range(LENGTHS):
            chance = rate = 0.0
            for other in range(shape[1 - side] if own < shape[side] else 0):
                i, j = (other, own) if side else (own, other)
                chance += law[i, j]
                rate += law[i, j] * first[LENGTHS + j - i]
            if chance > _TINY:
                rates[side, own] = max(total - rate / chance, 0.0) if side else rate / chance
            else:
                rates[side, own] = rates[side, own - 1] if own else 0.0


@kernel
def solve_pair(
    service: Floats,
    shape: Ints,
    arrivals: Floats,
    offered: Floats,
    onward: Floats,
    worth: Floats,
    forked: Floats,
    law: Floats,
    values: Floats,
) -> None:
    """Fill in the pair's `law`, its `forked` rates, and its relative `values`.

    `arrivals` are each link's rates from elsewhere, and `worth` is what a packet costs there apart
    from this pair, both by length. The forks are `offered` a flow at each bias, which costs
    `onward` more behind the first link.
    """
    rows, width = shape[0], shape[1]
    # The band is as wide as the link that is counted fastest, so let that be the shorter.
    down, across = (width, 1) if width <= rows else (1, rows)
    band, total = max(down, across), offered.sum()
    first, behind = _below(offered), _below(onward)
    moves = np.zeros((rows * width, 2 * band + 1))
    for side in range(2):
        step, top, rate = across if side else down, shape[side] - 1, service[side]
        from_top = max(rate - arrivals[side, top] - forked[side, top], LEAST_IDLE * rate)
        for i in range(rows):
            for j in range(width):
                fed, state = first[LENGTHS + j - i], i * down + j * across
                own, fed = (j, total - fed) if side else (i, fed)
                if own < top:
                    moves[state, band + step] = max(arrivals[side, own] + fed, _TRICKLE * rate)
                if own:
                    moves[state, band - step] = rate if own < top else from_top
    chances = _eliminate(moves, band)
    for i in range(rows):
        for j in range(width):
            law[i, j] = chances[i * down + j * across]
    forked_rates(law, shape, offered, forked)
    costs = np.zeros(rows * width)
    for i in range(rows):
        for j in range(width):
            fed = first[LENGTHS + j - i]
            cost = worth[0, i] * (fed - forked[0, i]) + worth[1, j] * (total - fed - forked[1, j])
            costs[i * down + j * across] = cost + behind[LENGTHS + j - i]
    _accumulate(moves, band, chances, costs)
    for i in range(rows):
        for j in range(width):
            values[i, j] = costs[i * down + j * across]


@kernel
def _below(amounts: Floats) -> Floats:
    """For each lead, the sum over the biases below it: those at which the first link is taken."""
    sums = np.zeros(len(amounts))
    for place in range(1, len(amounts)):
        sums[place] = sums[place - 1] + amounts[place - 1]
    return sums


@kernel
def _eliminate(moves: Floats, band: int) -> Floats:
    """The stationary law of a banded chain, whose `moves` become its factors.

    States go from the last, with no subtraction (Grassmann, Taksar and Heyman, 1985), so that the
    rare ones keep their digits.
    """
    count = len(moves)
    for state in range(count - 1, 0, -1):
        reach, out = min(band, state), 0.0
        lower = moves[state, band - reach : band]
        for rate in lower:
            out += rate
        moves[state, band] = out
        for gap in range(1, reach + 1):
            share = moves[state - gap, band + gap] / out
            moves[state - gap, band + gap] = share
            passed = moves[state - gap, band + gap - reach : band + gap]
            for place in range(reach):
                passed[place] += share * lower[place]
    chances = np.zeros(count)
    chances[0] = mass = 1.0
    for state in range(1, count):
        for gap in range(1, min(band, state) + 1):
            chances[state] += chances[state - gap] * moves[state - gap, band + gap]
        mass += chances[state]
    for state in range(count):
        chances[state] /= mass
    return chances


@kernel
def _accumulate(factors: Floats, band: int, chances: Floats, costs: Floats) -> None:
    """Turn the states' rates of cost into their relative values, by Poisson's equation."""
    count, mean = len(costs), 0.0
    for state in range(count):
        mean += chances[state] * costs[state]
    for state in range(count - 1, 0, -1):
        costs[state] -= mean
        for gap in range(1, min(band, state) + 1):
            costs[state - gap] += factors[state - gap, band + gap] * costs[state]
    costs[0] = 0.0
    for state in range(1, count):
        for gap in range(1, min(band, state) + 1):
            costs[state] += factors[state, band - gap] * costs[state - gap]
        costs[state] /= factors[state, band]


@kernel
def by_lead(
    law: Floats, shape: Ints, values: Floats, worth: Floats, stays: Floats, added: Floats
) -> Floats:
    """For each lead of the second queue: its chance; with that, each link's cost and its stay.

    Fills in what the pair's `values` have `added` to the mean cost of a packet, by link and length.
    """
    sums, chances = np.zeros((5, 2 * LENGTHS)), np.zeros((2, LENGTHS))
    added[:] = 0.0
    for i in range(shape[0]):
        for j in range(shape[1]):
            lead, chance = LENGTHS + j - i, law[i, j]
            row, column = min(i, shape[0] - 2), min(j, shape[1] - 2)
            sums[0, lead] += chance
            for side in range(2):
                own = j if side else i
                rise = values[i, column + 1] - values[i, column]
                if not side:
                    rise = values[row + 1, j] - values[row, j]
                sums[1 + side, lead] += chance * (worth[side, own] + rise)
                sums[3 + side, lead] += chance * stays[side, own]
                added[side, own] += chance * rise
                chances[side, own] += chance
    for side in range(2):
        for own in range(LENGTHS):
            if chances[side, own] > _TINY:
                added[side, own] /= chances[side, own]
            else:
                added[side, own] = added[side, own - 1] if own else 0.0
    return sums
