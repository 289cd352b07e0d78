"""Sample paths of a Markov chain in discrete time."""

import numpy as np

from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel


@kernel
def walk(cumulative: Floats, state: int, coins: Floats) -> Ints:
    """The state after each coin. A row of `cumulative` adds up the chances from one state."""
    states = np.empty(len(coins), np.int64)
    for step in range(len(coins)):
        following = 0
        while following < len(cumulative) - 1 and coins[step] >= cumulative[state, following]:
            following += 1
        state = states[step] = following
    return states
