"""Two links that share a fork, as one Markov chain of both their lengths.

What a link gets from its other rules enters at a rate that depends on its own length alone.
"""

from typing import NamedTuple

import numpy as np

from networks.backbones.forks.choices import Feeding, Outlook
from networks.backbones.forks.links import LEAST_IDLE, LENGTHS
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel, lean_kernel

_TRICKLE = 1e-9  # of a link's rate, so that every state can be reached
_TINY = 1e-280
_SENSELESS = 1e16  # in overload, relative values lose all their digits and grow without end
# Of the change that a pair finds in a link's arrivals. All the pairs of a fork find the same one.
_RENEWED = 0.6


class _End(NamedTuple):
    """One link of a pair. A state of the chain is own length * `step` + other length * `across`."""

    side: int
    link: int
    other: int
    size: int
    ends: int  # the other link's size
    step: int
    across: int


@kernel
def solve_pair(
    outlook: Outlook, feeding: Feeding, pair: Ints, rates: Floats, added: Floats, moments: Floats
) -> None:
    """Solve the chain of a `pair` of sides, and fill in their odds in the `outlook`.

    This renews their links' arrivals, and what the pair has `added` to their worth. A side's
    `moments` are three covariances: of the two lengths, and of the rate that the pair's forks feed
    it with its own length and with the other's.
    """
    first, second = outlook.sides.others[pair[1]], outlook.sides.others[pair[0]]
    rows, width = outlook.sides.sizes[first], outlook.sides.sizes[second]
    # The band is as wide as the link that is counted fastest, so let that be the shorter.
    down, across = (width, 1) if width <= rows else (1, rows)
    band, is_active = max(down, across), False
    ends = (
        _End(pair[0], first, second, rows, width, down, across),
        _End(pair[1], second, first, width, rows, across, down),
    )
    for end in ends:
        for length in range(LENGTHS):
            outlook.worth[end.link, length] -= added[end.side, length]
            is_active |= feeding.forked[end.side, length] > 0
    law, values = np.zeros(rows * width), np.zeros(rows * width)
    if is_active:
        moves = np.zeros((rows * width, 2 * band + 1))
        for end in ends:
            _fill_moves(feeding, end, rates[end.link], moves, values)
        _eliminate(moves, band, law)
        for end in ends:
            _renew(outlook, feeding, end, law, values, moments)
        _accumulate(moves, band, law, values)
        for state in range(len(values)):
            if not abs(values[state]) * min(rates[first], rates[second]) < _SENSELESS:
                values[state] = 0.0
    else:
        for i in range(rows):
            for j in range(width):
                law[i * down + j * across] = outlook.law[first, i] * outlook.law[second, j]
    for end in ends:
        _tabulate(outlook, end, law, values, added)


@lean_kernel
def _fill_moves(feeding: Feeding, end: _End, rate: float, moves: Floats, costs: Floats) -> None:
    """One link's arrivals and services, and the onward cost of what the forks send it."""
    fed, band, top = feeding.fed, moves.shape[1] // 2, end.size - 1
    from_top = max(rate - feeding.arrivals[end.link, top], LEAST_IDLE * rate)
    for own in range(end.size):
        row, flow, cost = feeding.sides.starts[end.side] + own * (end.ends + 1), 0.0, 0.0
        elsewhere = feeding.arrivals[end.link, own] - feeding.forked[end.side, own]
        for other in range(end.ends):
            state = own * end.step + other * end.across
            flow, cost = flow + fed[row + other, 0], cost + fed[row + other, 1]
            fed[row + other, 0] = flow  # from here on, the flow itself and not its rise
            costs[state] += cost
            if own < top:
                moves[state, band + end.step] = max(elsewhere + flow, _TRICKLE * rate)
            if own:
                moves[state, band - end.step] = rate if own < top else from_top


@lean_kernel
def _renew(
    outlook: Outlook, feeding: Feeding, end: _End, law: Floats, costs: Floats, moments: Floats
) -> None:
    """One link's arrivals and `moments`; and the `costs` of its flow beyond that mean."""
    mean = 0.0
    for own in range(LENGTHS):
        row, chance, sent = feeding.sides.starts[end.side] + own * (end.ends + 1), 0.0, 0.0
        ends = end.ends if own < end.size else 0
        for other in range(ends):
            chance += law[own * end.step + other * end.across]
            sent += law[own * end.step + other * end.across] * feeding.fed[row + other, 0]
        mean = sent / chance if chance > _TINY else mean
        feeding.arrivals[end.link, own] += _RENEWED * (mean - feeding.forked[end.side, own])
        here = outlook.found[end.link, own] - outlook.numbers[end.link]
        for other in range(ends):
            state, flow = own * end.step + other * end.across, feeding.fed[row + other, 0]
            there = outlook.found[end.other, other] - outlook.numbers[end.other]
            costs[state] += (flow - mean) * outlook.worth[end.link, own]
            moments[end.side, 0] += law[state] * here * there
            moments[end.side, 1] += law[state] * flow * here
            moments[end.side, 2] += law[state] * flow * there


@lean_kernel
def _tabulate(outlook: Outlook, end: _End, law: Floats, values: Floats, added: Floats) -> None:
    """One link's odds, and what the pair's relative `values` add to the mean cost of a packet."""
    odds, mean = outlook.odds, 0.0
    for own in range(LENGTHS):
        row, chance, rise = outlook.sides.starts[end.side] + own * (end.ends + 1), 0.0, 0.0
        ends = end.ends if own < end.size else 0
        for other in range(ends - 1, -1, -1):
            here = law[own * end.step + other * end.across]
            below = min(own, end.size - 2) * end.step + other * end.across
            chance, rise = chance + here, rise + here * (values[below + end.step] - values[below])
            odds[row + other, 0], odds[row + other, 1] = chance, rise
        mean = rise / chance if chance > _TINY else mean
        for other in range(ends):
            tail = odds[row + other, 0]
            odds[row + other, 1] = odds[row + other, 1] / tail - mean if tail > _TINY else 0.0
            odds[row + other, 0] = tail / chance if chance > _TINY else other == 0
        added[end.side, own] = mean
        outlook.worth[end.link, own] += mean


@lean_kernel
def _eliminate(moves: Floats, band: int, chances: Floats) -> None:
    """Fill in the stationary `chances` of a banded chain, whose `moves` become its factors.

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
    chances[0] = mass = 1.0
    for state in range(1, count):
        for gap in range(1, min(band, state) + 1):
            chances[state] += chances[state - gap] * moves[state - gap, band + gap]
        mass += chances[state]
    for state in range(count):
        chances[state] /= mass


@lean_kernel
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
