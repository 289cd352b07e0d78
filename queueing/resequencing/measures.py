"""The delays under a given split.

A job that joins one queue stays there for T, exponential at that queue's spare capacity. The last
earlier job of its class in the other queue is done V later. V is 0 or, with the chance
flow / (flow + spare), exponential at the other queue's spare capacity, where flow is the class's
rate into that queue. T and V are independent, and the job leaves after max(T, V).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.errors import InputError, LimitError
from queueing.numerics.arrays import Floats
from queueing.numerics.bisection import crossing
from queueing.numerics.second_route import checked_gap
from queueing.resequencing.paths import TwoPaths, stable_split

MAX_MOMENT = 170


@dataclass(frozen=True, eq=False, repr=False)
class Delay:
    """The law of a delay D. For every delay here, P(D > t) = sum of weight * exp(-rate * t)."""

    _weights: Floats
    _rates: Floats

    def __repr__(self) -> str:
        return f"Delay(mean={self.mean:.7g}, variance={self.variance:.7g})"

    @property
    def mean(self) -> float:
        """The first moment."""
        return self.moment(1)

    @property
    def variance(self) -> float:
        """The second moment about the mean."""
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


@dataclass(frozen=True)
class Measures:
    """Delays per job, over all classes or, within `classes`, for one."""

    queue_delay: Delay  # in a queue and in service
    resequencing_delay: Delay  # after service, waiting for earlier jobs of the class
    sojourn: Delay  # the two together, which are not independent
    held_share: float  # of jobs whose resequencing delay is not 0
    mean_held: float  # the mean number of jobs in the resequencing buffer


@dataclass(frozen=True)
class Evaluation(Measures):
    """The delays of all packets, and of each class, under one `split` between the paths."""

    split: tuple[float, ...]
    utilisations: tuple[float, float]
    classes: tuple[Measures, ...]
    check_gap: float  # relative, between the closed forms and numerical integration


def evaluate(paths: TwoPaths, split: ArrayLike) -> Evaluation:
    """The delays when class k sends the share `split[k]` to queue 1. Fails if that is unstable."""
    shares, spare = stable_split(paths, split)
    rates = np.array(paths.arrival_rates)
    # A row for each class, and a column for the queue that the job joins.
    joining = np.column_stack([shares, 1 - shares])
    flows = rates[:, None] * joining
    overtaking = joining * (flows / (flows + spare))[:, ::-1]
    all_joining, all_overtaking = (
        rates @ part / paths.total_rate for part in (joining, overtaking)
    )
    overall = _measures(paths.total_rate, all_joining, all_overtaking, spare)
    moments = [
        delay.moment(order)
        for delay in (overall.sojourn, overall.resequencing_delay)
        for order in (1, 2)
    ]
    integrated = _integrated_moments(flows, np.array(paths.service_rates), spare)
    first, second = flows.sum(axis=0) / paths.service_rates
    return Evaluation(
        **vars(overall),
        split=tuple(shares.tolist()),
        utilisations=(float(first), float(second)),
        classes=tuple(
            _measures(*row, spare) for row in zip(rates, joining, overtaking, strict=True)
        ),
        check_gap=checked_gap("The closed form and its integral", moments, integrated, 1e-9),
    )


def _measures(rate: float, joining: Floats, overtaking: Floats, spare: Floats) -> Measures:
    """For each queue, `joining` is the chance to take it, and `overtaking` to do so with V > 0."""
    held = overtaking * spare / spare.sum()
    resequencing = Delay(held, spare[::-1])
    return Measures(
        queue_delay=Delay(joining, spare),
        resequencing_delay=resequencing,
        sojourn=Delay(
            np.append(joining + overtaking[::-1], -overtaking.sum()), np.append(spare, spare.sum())
        ),
        held_share=float(held.sum()),
        mean_held=float(rate * resequencing.mean),
    )


def _integrated_moments(flows: Floats, service_rates: Floats, spare: Floats) -> Floats:
    """Two moments of max(T, V) and two of max(0, V - T), by quadrature over the laws of T and V.

    V is positive when the other queue, whose length is geometric, holds a job of the class.
    """
    step = 0.2  # the trapezoid rule in log time, whose error is about exp(-pi^2 / step)
    times = np.exp(np.arange(np.log(1e-17 / spare.max()), np.log(50 / spare.min()), step))
    widths = step * times
    moments = np.zeros(4)
    for own, other in ((0, 1), (1, 0)):
        weights = flows[:, own] / flows.sum()
        empty = spare[other] / service_rates[other]
        mean_of_class = flows[:, other] / service_rates[other] / empty
        found = weights @ (mean_of_class / (1 + mean_of_class))
        staying, ahead = np.exp(-spare[own] * times), found * np.exp(-spare[other] * times)
        served = -np.expm1(-spare[own] * times)
        sojourn_tail = weights.sum() * staying + served * ahead
        # V has no memory, so what is left of it after T is distributed as V is.
        still_ahead = (widths * spare[own] * staying) @ np.exp(-spare[other] * times)
        for place, tail in ((0, sojourn_tail), (2, still_ahead * ahead)):
            moments[place : place + 2] += widths @ tail, widths @ (2 * times * tail)
    return moments
