"""A delay whose tail is a sum of exponential terms, as every delay in this model is."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.errors import InputError, LimitError
from queueing.numerics.arrays import Floats
from queueing.numerics.bisection import crossing

MAX_MOMENT = 170


@dataclass(frozen=True, eq=False, repr=False)
class Delay:
    """The law of a delay D, with P(D > t) = sum of weight * exp(-rate * t)."""

    _weights: Floats
    _rates: Floats

    def __repr__(self) -> str:
        return f"Delay(mean={self.mean:.7g}, variance={self.variance:.7g})"

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def variance(self) -> float:
        return self.moment(2) - self.mean**2

    def moment(self, order: int) -> float:
        """E[D^order]. Fails if it is too large for a double."""
        order = require.whole("order", order, least=1)
        require.within_limit("moments", order, MAX_MOMENT, "Ask for a lower order.")
        used = self._weights != 0
        with np.errstate(over="ignore", invalid="ignore"):
            terms = self._weights[used] @ (1 / self._rates[used]) ** order
        moment = math.factorial(order) * float(terms)
        if not math.isfinite(moment):
            raise LimitError(f"Moment {order} overflows. Use a longer unit of time.")
        return moment

    def tail(self, times: ArrayLike) -> Floats:
        """P(D > t) for each t."""
        points = np.asarray(times, dtype=float)
        if np.isnan(points).any():
            raise InputError("times holds nan: give numbers.")
        with np.errstate(over="ignore"):
            terms = np.exp(-np.maximum(points, 0.0)[..., None] * self._rates)
        return np.where(points < 0, 1.0, np.clip(terms @ self._weights, 0.0, 1.0))[()]

    def quantile(self, level: float) -> float:
        """The least t with P(D <= t) >= level, for a level below 1."""
        beyond = 1 - require.probability("level", level)
        if not beyond:
            raise InputError("level is 1, and no delay is the longest: give a level below 1.")
        if self.tail(0.0) <= beyond:
            return 0.0
        return float(crossing(lambda times: beyond - self.tail(times), 0.0, math.inf))
