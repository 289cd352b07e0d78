"""The queue, and the formulas of Lindley, Pollaczek and Khinchine, and Kingman for its waits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.distributions import Distribution, Exponential, Gamma, Hyperexponential, Weibull
from queueing.errors import InputError, UnstableError
from queueing.numerics import magnitudes
from queueing.numerics.arrays import Floats


@dataclass(frozen=True)
class SingleServer:
    """The laws of the gap between arrivals and of the service time. Any load is allowed here."""

    interarrival: Distribution
    service: Distribution

    def __post_init__(self) -> None:
        for name, law in vars(self).items():
            if not isinstance(law, Distribution):
                raise InputError(f"{name} is {law!r}: give a law from queueing.distributions.")
            magnitudes.moderate(f"{name}.mean", law.mean)

    @property
    def load(self) -> float:
        """The mean service time over the mean gap between arrivals."""
        return self.service.mean / self.interarrival.mean

    @property
    def slack(self) -> float:
        """By how much the mean gap exceeds the mean service time."""
        return self.interarrival.mean - self.service.mean


def require_finite_wait(queue: SingleServer) -> None:
    if queue.slack <= 1e-15 * queue.service.mean:
        raise UnstableError(
            f"the load is {queue.load:g}: service takes {queue.service.mean:g} on average and "
            f"customers come every {queue.interarrival.mean:g}. Bring the mean of service below "
            "that of interarrival."
        )
    if math.isinf(queue.service.variance):
        raise UnstableError(
            "service has an infinite variance, so the mean wait is infinite at any load. "
            "Give it a lighter tail, such as a Pareto shape above 2."
        )


def is_exponential(law: Distribution) -> bool:
    if isinstance(law, Gamma | Weibull):
        return law.shape == 1
    if isinstance(law, Hyperexponential):
        return len(set(law.values)) == 1
    return isinstance(law, Exponential)


def pollaczek_khinchine(queue: SingleServer) -> float:
    """The exact mean wait before service. Fails unless arrivals are Poisson."""
    require_finite_wait(queue)
    if not is_exponential(queue.interarrival):
        raise InputError("The Pollaczek-Khinchine formula needs an exponential interarrival.")
    return (queue.service.variance + queue.service.mean**2) / (2 * queue.slack)


def kingman_approximation(queue: SingleServer) -> float:
    """The heavy-traffic mean wait. It is exact for Poisson arrivals, and poor at moderate load."""
    require_finite_wait(queue)
    return (queue.interarrival.scv + queue.service.scv) * queue.service.mean**2 / (2 * queue.slack)


def kingman_bound(queue: SingleServer) -> float:
    """An upper bound on the mean wait; infinite if the gaps' variance is."""
    require_finite_wait(queue)
    return (queue.interarrival.variance + queue.service.variance) / (2 * queue.slack)


def lindley_waits(gaps: ArrayLike, services: ArrayLike, *, first_wait: float = 0.0) -> Floats:
    """The waits of customers 0 to n, given n services and the gap that follows each arrival.

    This is Lindley's recursion, W[i + 1] = max(0, W[i] + services[i] - gaps[i]), at any load.
    """
    gap_times, service_times = np.asarray(gaps, dtype=float), np.asarray(services, dtype=float)
    if gap_times.ndim != 1 or gap_times.shape != service_times.shape:
        raise InputError("gaps and services must be two lists of equal length.")
    for name, times in (("gaps", gap_times), ("services", service_times)):
        for place in np.flatnonzero(~(np.isfinite(times) & (times >= 0)))[:1]:
            require.non_negative(f"{name}[{place}]", times[place])
    first = require.non_negative("first_wait", first_wait)
    with np.errstate(over="ignore", invalid="ignore"):
        walk = np.cumsum(np.append(first, service_times - gap_times))
        waits = walk - np.minimum.accumulate(np.minimum(walk, 0.0))
    if not np.isfinite(waits).all():
        raise InputError("gaps or services add up to more than a double holds. Use a longer unit.")
    return waits
