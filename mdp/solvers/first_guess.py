"""Values to start from, for a model that mixes slowly.

Policy iteration moves a switching curve by a few states at a time. A Gauss-Seidel sweep carries it
across a whole lattice, so a few sweeps, forwards and back, spare many evaluations.
"""

import numpy as np

from mdp.model.bellman import Equations
from mdp.model.rough_estimate import onward
from mdp.model.rows import Rows
from mdp.model.sums import Indices, row_kernel
from queueing.numerics.arrays import Floats

_SWEEPS = 4
_LEAST_DISCOUNT = 0.01  # as a share of the greatest rate; the sweeps see no further


def first_guess(equations: Equations, least_costs: Floats) -> Floats:
    """`least_costs` is by state."""
    discount_rate = max(equations.discount_rate, _LEAST_DISCOUNT * equations.greatest_outflow)
    values = least_costs / discount_rate
    model = equations.first_choice, equations.model._rows, equations.costs, equations.rate_scale
    for left in range(_SWEEPS, 0, -1):
        _sweep(*model, discount_rate, left % 2 == 1, values)
    return values


@row_kernel
def _sweep(
    first_choice: Indices,
    rows: Rows,
    costs: Floats,
    scale: float,
    discount_rate: float,
    backwards: bool,
    values: Floats,
) -> None:
    for turn in range(len(values)):
        state, least = np.uint32(len(values) - 1 - turn if backwards else turn), np.inf
        for choice in range(first_choice[state], first_choice[state + 1]):
            holding_time = 1 / (scale * rows.outflow[choice] + discount_rate)
            worth = costs[choice] + onward(
                rows, scale, discount_rate, np.uint32(choice), state, values
            )
            least = min(least, worth * holding_time)
        values[state] += least
