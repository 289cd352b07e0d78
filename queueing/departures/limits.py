"""What is known of the variance of departures from one server with general laws."""

import math
from dataclasses import dataclass
from typing import Literal

from queueing.errors import InputError
from queueing.single_server import SingleServer

_BALANCED = 1e-12


@dataclass(frozen=True)
class Limit:
    """A station's departures as its room grows without bound, and whether the limit is proved."""

    throughput: float
    dispersion: float
    regime: Literal["underloaded", "balanced", "overloaded"]
    status: Literal["proved", "conjectured"]

    @property
    def variance_rate(self) -> float:
        """How fast the variance of the number of departures grows in the long run."""
        return self.throughput * self.dispersion


def general_limit(queue: SingleServer, *, finite_room: bool = False) -> Limit:
    """The long-run variance of departures with unlimited room, or its limit as finite room grows.

    At a load of 1 the two differ. Al Hanbali, Mandjes, Nazarathy and Whitt (2011) prove the first
    under technical conditions, and Nazarathy (2011) conjectures the second for light tails.
    Fails if a variance that the limit needs is infinite.
    """
    gaps, service = queue.interarrival, queue.service
    if queue.load < 1 - _BALANCED:
        limit = Limit(1 / gaps.mean, gaps.scv, "underloaded", "proved")
    elif queue.load > 1 + _BALANCED:
        limit = Limit(1 / service.mean, service.scv, "overloaded", "proved")
    elif finite_room:
        limit = Limit(1 / gaps.mean, (gaps.scv + service.scv) / 3, "balanced", "conjectured")
    else:
        dispersion = (1 - 2 / math.pi) * (gaps.scv + service.scv)
        limit = Limit(1 / gaps.mean, dispersion, "balanced", "proved")
    if math.isinf(limit.dispersion):
        raise InputError(
            "interarrival or service has an infinite variance, so that of departures grows faster "
            "than time. Give a lighter tail, such as a Pareto shape above 2."
        )
    return limit
