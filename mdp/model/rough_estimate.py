"""Bellman's equation at a fraction of the work, for as long as plain sums round well enough.

Values are single floats, and the rounding is bounded by the greatest of them. A choice is passed
over if the change in the values cannot have made it the best (Hastings 1976).
"""

import numpy as np

from mdp.model.bellman import EPSILON, Equations, Estimate
from mdp.model.rows import Indices, Rows, prefetch, run_sum
from mdp.model.threads import in_parts
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

_BLOCK_STATES = 256
_AHEAD = np.uint64(12)  # rows


class RoughEstimate(Estimate):
    """Its bounds are true, but the `worth` of a choice far from the best is only a floor."""

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self.equations, self._tolerance = equations, tolerance
        self.values, self._change = np.zeros(equations.size), np.empty(equations.size)
        self.worth, self.rounding = equations.costs.copy(), np.zeros(len(equations.costs))
        self.greedy = equations.model.first_choice[:-1].copy()
        self.low, self.high, self._noise = 0.0, 0.0, 0.0
        self._widest = int(np.diff(equations.first_choice).max())
        self.move(np.zeros(equations.size))

    def move(self, change: Floats) -> None:
        equations, model = self.equations, self.equations.model
        greatest, least_change, greatest_change = _shift(change, self.values, self._change)
        parts = in_parts(
            _appraise,
            equations.size,
            model.transitions.nnz if greatest else len(model.costs),
            equations.first_choice,
            model._rows,
            equations.costs,
            equations.outflow,
            (equations.rate_scale, equations.discount_rate, greatest),
            self.values,
            self._change,
            least_change,
            32 * EPSILON * greatest_change,
            # So that every choice which ties with the best, to the tolerance, is worked out.
            4 * self._tolerance * max(abs(self.low), abs(self.high)),
            min(_BLOCK_STATES * self._widest, len(model.costs)),
            self.worth,
            self.rounding,
            self.greedy,
        )
        lows, highs, blurs = zip(*parts, strict=True)
        self.low, self.high, self.blur = min(lows), max(highs), max(blurs)


@kernel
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


@kernel
def _appraise(
    first_state: int,
    end_state: int,
    first_choice: Indices,
    rows: Rows,
    costs: Floats,
    outflow: Floats,
    sizes: tuple[float, float, float],
    values: Floats,
    change: Floats,
    least_change: float,
    slack: float,
    margin: float,
    room: int,
    worth: Floats,
    rounding: Floats,
    greedy: Ints,
) -> tuple[float, float, float]:
    """Returns the two bounds, widened by rounding, and the greatest rounding that counts.

    Choices are listed before they are worked out, so that no branch holds up the reading of rows.
    """
    states, choices = np.empty(room + 1, np.uint32), np.empty(room + 1, np.uint32)
    low, high, blur = np.inf, -np.inf, 0.0
    for block in range(first_state, end_state, _BLOCK_STATES):
        begin, end = np.uint32(block), np.uint32(min(block + _BLOCK_STATES, end_state))
        # The choices that were best go first, to set the mark for the others.
        for state in range(begin, end):
            states[state - begin], choices[state - begin] = state, greedy[state]
        count = np.uint64(end - begin)
        least = _work_out(states, choices, count, rows, costs, sizes, values, worth, rounding)
        count = np.uint64(0)
        for state in range(begin, end):
            best = np.uint32(greedy[state])
            kept, drift = worth[best], least_change - change[state]
            mark, fall = kept + rounding[best] + margin, sizes[1] * change[state] + slack
            for choice in range(first_choice[state], first_choice[state + 1]):
                floor = worth[choice] - rounding[choice] - 8 * EPSILON * abs(worth[choice])
                floor += outflow[choice] * drift - fall
                worth[choice], states[count], choices[count] = floor, state, choice
                count += np.uint64((floor - rounding[choice] <= mark) & (choice != best))
            worth[best] = kept
        others = _work_out(states, choices, count, rows, costs, sizes, values, worth, rounding)
        low = min(low, least, others)
        for turn in range(count):
            choice, best = choices[turn], np.uint32(greedy[states[turn]])
            is_better = worth[choice] + rounding[choice] < worth[best] + rounding[best]
            greedy[states[turn]] = choice if is_better else best
        for state in range(begin, end):
            best = np.uint32(greedy[state])
            high, blur = max(high, worth[best] + rounding[best]), max(blur, rounding[best])
    return low, high, blur


@kernel
def _work_out(
    states: Indices,
    choices: Indices,
    count: np.uint64,
    rows: Rows,
    costs: Floats,
    sizes: tuple[float, float, float],
    values: Floats,
    worth: Floats,
    rounding: Floats,
) -> float:
    """The worth of each listed choice, and its rounding. Returns the least that any can be."""
    first_move, targets, weights, totals, _, is_run = rows
    scale, discount_rate, greatest = sizes
    low = np.inf
    for turn in range(count):
        if turn + _AHEAD < count:
            ahead = first_move[choices[turn + _AHEAD]]
            prefetch(targets, ahead)
            prefetch(weights, ahead)
            prefetch(weights, ahead + 8)
        choice, value, total = choices[turn], values[states[turn]], 0.0
        begin, end = first_move[choice], first_move[choice + 1]
        if greatest and is_run[choice]:
            total = run_sum(weights, begin, end, values, targets[begin])
        elif greatest:
            for move in range(begin, end):
                total += weights[move] * values[targets[move]]
        total = costs[choice] + scale * (total - totals[choice] * value) - discount_rate * value
        magnitude = abs(costs[choice]) + (2 * scale * totals[choice] + discount_rate) * greatest
        error = (np.float64(end - begin) + 10) * (EPSILON / 2) * magnitude
        worth[choice], rounding[choice] = total, error
        low = min(low, total - error)
    return low
