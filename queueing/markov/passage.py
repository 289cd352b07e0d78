"""The law of the time until a chain ends, by uniformisation (Jensen, 1953)."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from queueing import require
from queueing.numerics.arrays import Floats

_MOST_WORK = 400_000_000  # entries of the matrix, over all steps: about a second
_STEP_COST = 8_000


class Passage:
    """`rates` lead between states, and the chain ends at the rates `ending`.

    Each row of `spent` is the mean time in each state, from some start. Each column of `ends` is a
    part of `ending`: one way to end.
    """

    def __init__(self, rates: Any, ending: Floats, spent: Floats, ends: Floats) -> None:
        outflow = rates.sum(axis=1) + ending
        self._pace = float(outflow.max(initial=0.0)) or 1.0
        self._step = sparse.csr_array(
            (rates + sparse.diags_array(self._pace - outflow)) / self._pace
        )
        self._spent, self._ends = spent, ends
        self._terms: list[Floats] = []

    def later_than(self, time: float) -> Floats:
        """For each start and each way, the weight that ends that way after `time`.

        Fails if that takes too many steps, as it does when the rates lie very far apart.
        """
        mean = self._pace * time
        reach = 8 * math.sqrt(mean) + 16
        first, last = max(int(mean - reach), 0), int(mean + reach)
        most = _MOST_WORK // (self._step.nnz + self._spent.size + _STEP_COST)
        require.within_limit("steps of the chain", last, most, "Use simulate.")
        while len(self._terms) <= last:
            self._terms.append(self._spent @ self._ends)
            self._ends = self._step @ self._ends
        steps = np.arange(first, last + 1)
        chances = np.exp(xlogy(steps, mean) - mean - gammaln(steps + 1))
        return np.tensordot(chances, self._terms[first : last + 1], 1)
