"""Where a condition turns: over whole numbers, or for many doubles at once and to the last bit.

SciPy's root finders take longer to import than these models take to solve.
"""

import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from queueing.numerics.arrays import Floats, Ints


def crossing(rising: Callable[[Floats], Floats], low: ArrayLike, high: ArrayLike) -> Floats:
    """The least x in (low, high] at which `rising(x)` is 0 or more, or else `high`.

    The bounds are 0 or more. Their values are not used, so either may be a pole.
    """
    # Doubles of one sign are ordered as their bits are, so 63 halvings suffice at any scale.
    below, above = np.broadcast_arrays(_bits(low), _bits(high))
    while np.any(apart := above - below > 1):
        middle = np.asarray(below + (above - below) // 2)
        with np.errstate(all="ignore"):
            reached = rising(middle.view(np.float64)) >= 0
        below = np.where(apart & ~reached, middle, below)
        above = np.where(apart & reached, middle, above)
    return np.array(above).view(np.float64)


def first_false(holds: Callable[[int], bool], limit: int = sys.maxsize, guess: int = 0) -> int:
    """The first of 0, 1, ... at which `holds` turns false for good, or `limit` if none before."""
    # Doubling first makes the number of trials follow the guess's error, and not the limit.
    true, false = guess - 1, guess
    while false < limit and holds(false):
        true, false = false, min(2 * false - guess + 1, limit)
    while false <= guess and true >= 0 and not holds(true):
        true, false = max(2 * true - guess, -1), true
    while false - true > 1:
        middle = (true + false) // 2
        true, false = (middle, false) if holds(middle) else (true, middle)
    return false


def _bits(bounds: ArrayLike) -> Ints:
    return np.asarray(np.abs(bounds), dtype=np.float64).view(np.int64)
