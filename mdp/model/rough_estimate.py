"""Bellman's equation at a fraction of the work, for as long as plain sums round well enough.

Values are single floats, and the rounding is bounded by the greatest of them. A choice is passed
over if the change in the values cannot have made it the best (Hastings 1976).
"""

import numpy as np

from mdp.model.bellman import EPSILON, Equations, Estimate
from mdp.model.rows import Indices, Rows, run_sum
from mdp.model.threads import in_parts
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel


class RoughEstimate(Estimate):
    """Its bounds are true, but the `worth` of a choice far from the best is only a floor."""

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self.equations, self._tolerance = equations, tolerance
        self.values = np.zeros(equations.size)
        self.worth, self.rounding = equations.costs.copy(), np.zeros(len(equations.costs))
        self.greedy = equations.model.first_choice[:-1].copy()
        self.low, self.high, self._noise = 0.0, 0.0, 0.0
        self.move(self.values)

    def move(self, change: Floats) -> None:
        equations, earlier = self.equations, self.values
        self.values = earlier + (change - change[0])
        change = self.values - earlier
        parts = in_parts(
            _appraise,
            equations.size,
            equations.model.transitions.nnz,
            equations.first_choice,
            equations.model._rows,
            equations.rate_scale,
            equations.costs,
            equations.discount_rate,
            self.values,
            max(self.values.max(), -self.values.min()),
            change,
            change.min(),
            # So that every choice which ties with the best, to the tolerance, is worked out.
            4 * self._tolerance * max(abs(self.low), abs(self.high)) or np.inf,
            self.worth,
            self.rounding,
            self.greedy,
        )
        lows, highs, blurs = zip(*parts, strict=True)
        self.low, self.high, self.blur = min(lows), max(highs), max(blurs)


@kernel
def _appraise(
    first_state: int,
    end_state: int,
    first_choice: Indices,
    rows: Rows,
    scale: float,
    costs: Floats,
    discount_rate: float,
    values: Floats,
    greatest: float,
    change: Floats,
    least_change: float,
    margin: float,
    worth: Floats,
    rounding: Floats,
    greedy: Ints,
) -> tuple[float, float, float]:
    """Returns the two bounds, widened by rounding, and the greatest rounding that counts."""
    first_move, targets, weights, totals, outflow, is_run = rows
    low, high, blur = np.inf, -np.inf, 0.0
    for state in range(np.uint32(first_state), np.uint32(end_state)):
        value, first, last = values[state], first_choice[state], first_choice[state + 1]
        drift, fading = scale * (least_change - change[state]), discount_rate * change[state]
        best = incumbent = np.uint32(greedy[state])
        least = np.inf
        for turn in range(first, last):
            # The choice that was best goes first, to set the mark for the others.
            choice = incumbent if turn == first else first if turn == incumbent else np.uint32(turn)
            begin, end = first_move[choice], first_move[choice + 1]
            magnitude = abs(costs[choice]) + (2 * scale * totals[choice] + discount_rate) * greatest
            error = (np.float64(end - begin) + 10) * (EPSILON / 2) * magnitude
            total = worth[choice] + outflow[choice] * drift - fading - 2 * rounding[choice] - error
            if total - error <= least + margin:
                total = 0.0
                if greatest and is_run[choice]:
                    total = run_sum(weights, begin, end, values, targets[begin])
                elif greatest:
                    for move in range(begin, end):
                        total += weights[move] * values[targets[move]]
                total = scale * (total - totals[choice] * value)
                total += costs[choice] - discount_rate * value
                low = min(low, total - error)
                if total + error < least:
                    best, least = choice, total + error
            worth[choice], rounding[choice] = total, error
        greedy[state] = best
        high, blur = max(high, least), max(blur, rounding[best])
    return low, high, blur
