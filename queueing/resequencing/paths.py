"""The system, and the splits under which it is stable."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.errors import InputError, UnstableError
from queueing.numerics import magnitudes
from queueing.numerics.arrays import Floats

MAX_CLASSES = 10_000
_LEAST_SPARE = 1e-13  # of the total flow; any less, and rounding a share could overload a queue


@dataclass(frozen=True)
class TwoPaths:
    """Poisson classes share two exponential queues. Each class must leave in its arrival order.

    Fails if the classes together bring as much as the two queues can serve.
    """

    arrival_rates: tuple[float, ...]
    service_rates: tuple[float, float]

    def __post_init__(self) -> None:
        given = np.atleast_1d(np.asarray(self.arrival_rates, dtype=object))
        require.within_limit("classes", len(given), MAX_CLASSES, "Merge the smallest classes.")
        arrival_rates = tuple(
            magnitudes.moderate_or_zero(f"arrival_rates[{place}]", rate)
            for place, rate in enumerate(given)
        )
        service_rates = magnitudes.two_rates("service_rates", self.service_rates)
        object.__setattr__(self, "arrival_rates", arrival_rates)
        object.__setattr__(self, "service_rates", service_rates)
        if not self.total_rate:
            raise InputError("arrival_rates holds no traffic: give at least one rate above 0.")
        if self.spare_capacity <= _LEAST_SPARE * self.total_rate:
            raise UnstableError(
                f"arrival_rates add up to {self.total_rate:g} and service_rates to only "
                f"{sum(service_rates):g}, so no split is stable. Raise service_rates, or lower "
                "arrival_rates."
            )

    @property
    def total_rate(self) -> float:
        """The arrival rate of all classes together."""
        return math.fsum(self.arrival_rates)

    @property
    def spare_capacity(self) -> float:
        """What the two queues together could serve beyond what arrives."""
        return math.fsum([*self.service_rates, *(-rate for rate in self.arrival_rates)])


def stable_split(paths: TwoPaths, split: ArrayLike) -> tuple[Floats, Floats]:
    """Each class's share to queue 1, and each queue's spare capacity. Fails if one has none."""
    given = np.atleast_1d(np.asarray(split, dtype=object))
    if len(given) != len(paths.arrival_rates):
        raise InputError(
            f"split has {len(given)} entries and arrival_rates has {len(paths.arrival_rates)}: "
            "give one share for each class."
        )
    shares = [require.probability(f"split[{place}]", share) for place, share in enumerate(given)]
    # In fractions, so that a nearly full queue's spare capacity keeps all its digits.
    rates = [Fraction(rate) for rate in paths.arrival_rates]
    first = sum(rate * Fraction(share) for rate, share in zip(rates, shares, strict=True))
    spare = []
    for queue, flow in enumerate((first, sum(rates) - first)):
        spare.append(float(Fraction(paths.service_rates[queue]) - flow))
        # Decimals that fill a queue exactly, such as 0.7 + 0.3, may leave a crumb in binary.
        if spare[queue] <= 1e-15 * float(flow):
            raise UnstableError(
                f"split overloads queue {queue + 1}: it receives {float(flow):g} and serves "
                f"{paths.service_rates[queue]:g}. {('Lower', 'Raise')[queue]} the shares, or "
                "leave split out to get the best one."
            )
    return np.array(shares), np.array(spare)
