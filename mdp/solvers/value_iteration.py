"""Relative value iteration (White 1963), which stops on its bounds and on nothing else."""

import numpy as np

from mdp.model.bellman import Estimate
from mdp.model.sums import Indices
from mdp.solvers.multichain import refuse_multichain
from queueing import progress
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

_MOVING = 0.9  # every state keeps a self-loop of a tenth, so that periodic models converge
_SLICE_MOVES = 50_000_000


def iterate_values(estimate: Estimate, tolerance: float, max_sweeps: int) -> int:
    """Sweep until the estimate is within the tolerance, or `max_sweeps`. Returns the sweeps."""
    equations = estimate.equations
    step = _MOVING / (equations.greatest_outflow + equations.discount_rate or 1.0)
    longest_slice = 1 + _SLICE_MOVES // (len(equations.targets) + len(equations.costs))
    sweeps, next_check = 0, 256
    while not estimate.is_within(tolerance) and sweeps < max_sweeps:
        count = min(8 + sweeps // 8, longest_slice, max_sweeps - sweeps)
        # With worth in the place of cost, the sweeps find the change to the values, which is
        # small and so keeps its digits.
        change = _sweep(
            *equations.arrays,
            estimate.worth - estimate.worth[estimate.greedy[0]],
            equations.discount_rate,
            step,
            count,
            np.zeros(equations.size),
            np.empty(equations.size),
        )
        estimate.move(change)
        sweeps += count
        progress.report("Value iteration, digits", *estimate.digits(tolerance))
        if sweeps >= min(next_check, max_sweeps):
            refuse_multichain(estimate, tolerance)
            next_check *= 2
    return sweeps


@kernel
def _sweep(
    first_choice: Indices,
    first_move: Indices,
    targets: Indices,
    rates: Floats,
    costs: Floats,
    discount_rate: float,
    step: float,
    count: int,
    values: Floats,
    updated: Floats,
) -> Floats:
    for _ in range(count):
        level = 0.0
        for state in range(len(values)):
            value, least = values[state], np.inf
            for choice in range(first_choice[state], first_choice[state + 1]):
                worth = costs[choice]
                for move in range(first_move[choice], first_move[choice + 1]):
                    worth += rates[move] * (values[targets[move]] - value)
                least = min(least, worth)
            least -= discount_rate * value
            if state == 0:
                level = least
            updated[state] = value + step * (least - level)
        values, updated = updated, values
    return values
