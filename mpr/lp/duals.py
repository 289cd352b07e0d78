"""The duals of a whole program, from those of its blocks.

Every row holds one time after an earlier one. A block's duals say how each time's weight divides
among its rows, and that division does not depend on the weights. What later blocks add to a time's
weight is therefore handed back along the same rows, in the same shares.
"""

import numpy as np

from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel


def along_chain(cost: Floats, passed: Floats) -> Floats:
    """As `chain_back`, where each time passes this share of its weight to the one before it."""
    return chain_back(cost, np.arange(-1, len(cost) - 1).reshape(-1, 1), passed[:, None].copy())


@kernel
def chain_back(cost: Floats, earlier: Ints, factor: Floats) -> Floats:
    """The objective's change for each unit by which a time is pushed later.

    Row r of time t passes `factor[t, r]` of that time's weight to time `earlier[t, r]`, or to
    nothing if that is negative.
    """
    weight = cost.copy()
    for time in range(len(cost) - 1, -1, -1):
        for row in range(earlier.shape[1]):
            if earlier[time, row] >= 0:
                weight[earlier[time, row]] += factor[time, row] * weight[time]
    return weight
