"""Bellman's equation at a fraction of the work, for as long as plain sums round well enough.

Values are single floats, and the rounding is bounded by the greatest of them. A choice is passed
over if the change in the values cannot have made it the best (Hastings 1976).
"""

from typing import NamedTuple

import numpy as np

from mdp.model.bellman import EPSILON, Equations, Estimate
from mdp.model.rows import Rows
from mdp.model.sums import (
    ONE,
    Index,
    Indices,
    fetch_onward,
    fetch_row,
    inner_kernel,
    prefetch,
    row_kernel,
    row_sum,
    run_sum,
)
from mdp.model.threads import in_parts
from queueing.numerics.arrays import Bools, Floats, Ints

_BLOCK_STATES = 128
_AHEAD = np.uint64(20)  # rows
_LATER = 256  # choices
_REST = 15  # blocks to work out whole, after one in which too few choices were passed over
_LISTING = 3  # what it costs to pass over a choice, in moves


class _Terms(NamedTuple):
    scale: float  # turns weights into rates
    discount_rate: float
    outflow: float  # the greatest
    least_change: float
    slack: float  # for the rounding in the last worth, and in its floor
    margin: float  # by which a choice that is passed over must miss the best


class RoughEstimate(Estimate):
    """Its bounds are true, but the `worth` of a choice far from the best is only a floor."""

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self.equations, self._tolerance = equations, tolerance
        self.values, self._change = np.zeros(equations.size), np.empty(equations.size)
        self.worth, self.greedy = equations.costs.copy(), equations.model.first_choice[:-1].copy()
        self.blur, self._noise, self._moves = 0.0, 0.0, equations.model.transitions.nnz
        self._room = min(
            _BLOCK_STATES * int(np.diff(equations.first_choice).max()), len(self.worth)
        )
        # Half an epsilon for each addition, and ten halves for forming and scaling a term.
        rates = 2 * equations.rate_scale * equations.model._greatest_total + equations.discount_rate
        self._error = (int(equations.longest_rows.max()) + 10) * (EPSILON / 2) * rates
        self._pick()

    def move(self, change: Floats) -> None:
        equations = self.equations
        greatest, least_change, greatest_change = _shift(change, self.values, self._change)
        last_blur, self.blur = self.blur, self._error * greatest
        terms = _Terms(
            equations.rate_scale,
            equations.discount_rate,
            equations.greatest_outflow,
            least_change,
            last_blur + (self._error + 32 * EPSILON) * greatest_change,
            # So that every choice which ties with the best, to the tolerance, is worked out.
            4 * self._tolerance * max(abs(self.low), abs(self.high)) + 4 * self.blur,
        )
        arrays = equations.costs, self.values, self._change, self.worth, self.greedy

        def appraise(begin: int, end: int) -> int:
            lists = np.empty((2, self._room + 1), np.uint32)
            rows = equations.model._rows
            return _appraise(begin, end, equations.first_choice, rows, terms, *arrays, *lists)

        self._moves = sum(in_parts(appraise, equations.size, self._moves))
        self._pick()

    def _pick(self) -> None:
        low, high = _pick(self.equations.first_choice, self.worth, self.greedy)
        self.blur += 2 * EPSILON * max(abs(low), abs(high))
        self.low, self.high = low - self.blur, high + self.blur

    def within(self, ceiling: float) -> Bools:
        return self.worth <= ceiling + self.blur


@row_kernel
def _shift(change: Floats, values: Floats, made: Floats) -> tuple[float, float, float]:
    """Returns the greatest size of a value, the least change `made`, and its greatest size."""
    greatest = least_change = greatest_change = 0.0
    for state in range(len(values)):
        value = values[state] + (change[state] - change[0])
        step = value - values[state]
        values[state], made[state] = value, step
        greatest, greatest_change = max(greatest, abs(value)), max(greatest_change, abs(step))
        least_change = min(least_change, step)
    return greatest, least_change, greatest_change


@row_kernel
def _pick(first_choice: Indices, worth: Floats, greedy: Ints) -> tuple[float, float]:
    """Give each state a choice of least worth. Returns the least and the greatest of these."""
    low, high = np.inf, -np.inf
    for state in range(np.uint32(len(greedy))):
        least = kept = worth[np.uint32(greedy[state])]
        for choice in range(first_choice[state], first_choice[state + 1]):
            least = min(least, worth[choice])
        if least < kept:
            best, is_before = np.uint64(first_choice[state]), True
            for choice in range(first_choice[state], first_choice[state + 1]):
                is_before &= worth[choice] != least  # counted, as a branch would be mispredicted
                best += np.uint64(is_before)
            greedy[state] = best
        low, high = min(low, least), max(high, least)
    return low, high


@row_kernel
def _appraise(
    first_state: int,
    end_state: int,
    first_choice: Indices,
    rows: Rows,
    terms: _Terms,
    costs: Floats,
    values: Floats,
    change: Floats,
    worth: Floats,
    greedy: Ints,
    states: Indices,
    choices: Indices,
) -> int:
    """Renew the worth of these states' choices. Returns about how many moves were read.

    Choices are listed before they are worked out, so that no branch holds up the reading of rows.
    """
    first_move, targets, weights = rows.first_move, rows.targets, rows.weights
    scale, rate, rest, read = terms.scale, terms.discount_rate, 0, 0.0
    for block in range(first_state, end_state, _BLOCK_STATES):
        begin, end = np.uint32(block), np.uint32(min(block + _BLOCK_STATES, end_state))
        offered = np.float64(first_choice[end] - first_choice[begin])
        moves = np.float64(first_move[first_choice[end]] - first_move[first_choice[begin]])
        if rest:
            rest, read = rest - 1, read + moves
            for state in range(begin, end):
                for choice in range(first_choice[state], first_choice[state + 1]):
                    fetch_onward(weights, targets, first_move[choice])
                    worth[choice] = costs[choice] + onward(
                        rows, scale, rate, np.uint32(choice), np.uint32(state), values
                    )
            continue
        # The choices that were best go first, to set the mark for the others.
        for state in range(begin, end):
            best = np.uint32(greedy[state])
            if state + _AHEAD < end_state:
                fetch_row(weights, targets, first_move, np.uint32(greedy[state + _AHEAD]))
            prefetch(first_move, best + 2 * _LATER)
            prefetch(costs, best + _LATER)
            prefetch(rows.totals, best + _LATER)
            prefetch(worth, best + _LATER)
            worth[best] = costs[best] + onward(rows, scale, rate, best, np.uint32(state), values)
        count = np.uint64(0)
        for state in range(begin, end):
            best, step = np.uint32(greedy[state]), change[state]
            kept = worth[best]
            fall = terms.outflow * (step - terms.least_change) + rate * step
            fall, mark = fall + terms.slack, kept + terms.margin
            for choice in range(first_choice[state], first_choice[state + 1]):
                floor = worth[choice] - (8 * EPSILON * abs(worth[choice]) + fall)
                worth[choice], states[count], choices[count] = floor, state, choice
                count += ONE & np.uint64((floor <= mark) & (choice != best))
            worth[best] = kept
        for turn in range(min(count, _AHEAD)):
            fetch_row(weights, targets, first_move, choices[turn])
        for turn in range(count):
            if turn + _AHEAD < count:
                fetch_row(weights, targets, first_move, choices[turn + _AHEAD])
            choice = choices[turn]
            worth[choice] = costs[choice] + onward(
                rows, scale, rate, np.uint32(choice), states[turn], values
            )
        listed = moves * (count + np.uint64(end - begin)) / offered
        rest, read = (
            _REST if 1.3 * listed + _LISTING * offered > moves + offered else 0,
            read + listed,
        )
    return int(read)


@inner_kernel
def onward(
    rows: Rows, scale: float, discount_rate: float, choice: Index, state: Index, values: Floats
) -> float:
    """A choice's worth, less its cost. Give it 32-bit numbers, so that it is compiled once."""
    begin, end, value = (
        rows.first_move[choice],
        rows.first_move[np.uint32(choice + 1)],
        values[state],
    )
    total = -rows.totals[choice] * value
    if rows.is_run[choice]:
        total = run_sum(total, rows.weights, begin, end, values, rows.targets[begin])
    else:
        total = row_sum(total, rows.weights, rows.targets, begin, end, values)
    return scale * total - discount_rate * value
