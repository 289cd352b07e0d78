"""Any law of a time, as two phases that have its mean, its variance and much of its shape."""

import math
from dataclasses import dataclass

import numpy as np

from queueing.distributions import Distribution
from queueing.markov.arrival_processes import ArrivalProcess, Coordinates
from queueing.numerics.arrays import Floats

# In mean times, about how fast the tail of a wait falls at the loads where the shape matters.
_MATCHED_AT = 0.3
_NEARLY_EXPONENTIAL = 1e-3
_LONGEST_TAIL = 4.0  # the slow phase's mean, over the mean residual time


@dataclass(frozen=True)
class TwoPhases:
    """A time of mean 1 that starts in the first phase. Each pair is by phase."""

    switching: tuple[float, float]  # the rate of going to the other phase
    ending: tuple[float, float]

    @classmethod
    def like(cls, law: Distribution) -> "TwoPhases | None":
        """None for an exponential law, or one with its variance.

        The third figure matched is one value of the Laplace transform, which says more of a queue
        than the third moment of a lognormal law does. Below a squared coefficient of variation of
        one half no two true phases will do, and the rate of switching back is negative: the algebra
        still holds, and one server under Poisson arrivals still has its exact mean wait.
        """
        residual = (1 + law.scv) / 2
        if abs(law.scv - 1) < _NEARLY_EXPONENTIAL:
            return None
        # The transform is (1 + (total - 1) s) / (1 + total s + (total - residual) s^2).
        s, value = _MATCHED_AT, _transform(law, _MATCHED_AT / law.mean)
        total = (1 - s - value + value * residual * s * s) / (value * s * (1 + s) - s)
        if law.scv > 1:
            total = min(max(total, 1.02 * residual), _LONGEST_TAIL * residual + 1)
        product = total - residual
        if law.scv < 1 and not (total >= 1 and 0 < 4 * product <= total**2):
            onward = 1 / (1 - law.scv)
            return cls((onward, onward - 2), (0.0, 2.0))
        slow = (total + math.sqrt(total**2 - 4 * product)) / 2
        fast, at_once = slow / product, (total - 1) / product
        return cls((fast - at_once, 0.0), (at_once, 1 / slow))

    def renewals(self, rate: float) -> ArrivalProcess:
        """Arrivals at this rate whose gaps have this law."""
        (onward, back), (first, second) = self.switching, self.ending
        arriving = rate * np.array([[first, 0.0], [second, 0.0]])
        quiet = rate * np.array([[-onward - first, onward], [back, -back - second]])
        columns, rows = np.array([[1.0, 0.0], [1.0, 1.0]]), np.array([[1.0, 0.0], [-1.0, 1.0]])
        coordinates = Coordinates.of(rows @ (quiet + arriving) @ columns)
        return coordinates.process(rows @ arriving @ columns)


def _transform(law: Distribution, rate: float) -> float:
    """E exp(-rate X), which is the chance that X is less than an exponential time."""
    edges: Floats = np.linspace(0.0, 1.0, 4_001) ** 2
    return float(law.cdf(-np.log1p(-(edges[1:] + edges[:-1]) / 2) / rate) @ np.diff(edges))
