"""The long-run variance of departures from a birth-death queue, in time linear in its capacity.

Let u[i] be how many more departures ever follow from state i than from state i + 1. Then
the variance rate is a sum of squares over the chain's transitions, and u obeys a recursion that
is stable towards the median state from either end. Nazarathy and Weiss's own form is equal to
this, but in doubles it divides rounding noise by tiny probabilities.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.chains import birth_death_log_law
from queueing.departures.matrix_method import MAX_STATES, CountedChain
from queueing.errors import InputError, LimitError, SolverError
from queueing.numerics import magnitudes
from queueing.numerics.arrays import Floats

MAX_CAPACITY = 10_000_000


@dataclass(frozen=True, init=False, eq=False)
class BirthDeath:
    """A queue on 0..K: `births[i]` is the rate from i to i + 1, and `deaths[i]` the rate back.

    `counted[i]` is the part of `deaths[i]` that counts as departures, by default all of it. The
    rest might be customers who give up.
    """

    births: Floats
    deaths: Floats
    counted: Floats

    def __init__(
        self, births: ArrayLike, deaths: ArrayLike, *, counted: ArrayLike | None = None
    ) -> None:
        up, down = _rates("births", births), _rates("deaths", deaths)
        seen = down if counted is None else _rates("counted", counted, zero_allowed=True)
        for name, rates in (("deaths", down), ("counted", seen)):
            if len(rates) != len(up):
                raise InputError(
                    f"births has {len(up)} rates and {name} has {len(rates)}: give as many of "
                    "each as the queue has places."
                )
        if np.any(seen > down) or not seen.any():
            raise InputError("counted must be at most deaths in each state, and not all 0.")
        for name, rates in (("births", up), ("deaths", down), ("counted", seen)):
            object.__setattr__(self, name, rates)

    @property
    def capacity(self) -> int:
        """The most customers that can be present."""
        return len(self.births)

    def as_chain(self) -> CountedChain:
        """The same queue for the matrix method, which gives finite horizons and gaps as well."""
        remedy = "The matrix method cannot hold them: leave horizon out, or lower capacity."
        require.within_limit("states", self.capacity + 1, MAX_STATES, remedy)
        rates = np.diag(self.births, 1) + np.diag(self.deaths, -1)
        return CountedChain(rates, np.diag(self.counted, -1))


@dataclass(frozen=True)
class Output:
    """Over a long time t, departures are about normal: mean throughput * t, variance rate * t."""

    throughput: float
    variance_rate: float
    check_gap: float  # relative, between the recursions from the two ends where they meet

    @property
    def dispersion(self) -> float:
        """The variance of the count over its mean. It is 1 for a Poisson stream."""
        return self.variance_rate / self.throughput


def solve(queue: BirthDeath) -> Output:
    """The long-run mean and variance of departures per unit of time."""
    log_law = birth_death_log_law(queue.births, queue.deaths)
    law = np.exp(log_law)
    throughput = float(np.sum(law[1:] * queue.counted))
    extra, gap = _extra_departures(queue, throughput, law)
    share = queue.counted / queue.deaths
    with np.errstate(all="ignore"):
        # Squaring last lets a huge u meet its tiny probability without overflow.
        root_flow = np.exp((log_law[:-1] + np.log(queue.births)) / 2)
        unseen, seen = root_flow * extra, root_flow * (1 + extra)
        variance_rate = float(np.sum((2 - share) * unseen**2 + share * seen**2))
        # What rounding in the throughput alone could add, across a state that is seldom visited.
        beyond = np.minimum(np.cumsum(law[:-1]), np.cumsum(law[:0:-1])[::-1])
        noise = float(np.sum((1e-15 * throughput * beyond / root_flow)[beyond > 0] ** 2))
    if not noise <= 1e-14 * variance_rate < math.inf or throughput < 1e-280:
        raise LimitError(
            "births and deaths make parts of the queue that almost never reach each other, so "
            "doubles cannot hold the answer. Model each part alone."
        )
    if not gap <= 1e-9:
        raise SolverError(
            f"The recursions from the two ends of the queue differ by {gap:.1e}, so no answer is "
            "given. Try rates that lie less far apart."
        )
    return Output(throughput, variance_rate, gap)


def _extra_departures(queue: BirthDeath, throughput: float, law: Floats) -> tuple[Floats, float]:
    """All of u, and the relative error in throughput that the one unused equation implies.

    State i says births[i] * u[i] = deaths[i - 1] * u[i - 1] + counted[i - 1] - throughput.
    """
    births, deaths = np.append(queue.births, 0.0), np.append(0.0, queue.deaths)
    surplus = np.append(0.0, queue.counted) - throughput
    median = int(np.searchsorted(np.cumsum(law), 0.5))
    below, above = slice(median), slice(None, median, -1)
    upwards = _recur(deaths[below] / births[below], surplus[below] / births[below])
    downwards = _recur(births[above] / deaths[above], -surplus[above] / deaths[above])
    flows = (
        float(deaths[median]) * float(upwards[-1]),
        -float(births[median]) * float(downwards[-1]),
    )
    share = float(law[median])
    size = throughput + share * (abs(flows[0]) + abs(flows[1]))
    gap = share * abs(sum(flows) + float(surplus[median])) / size if size else math.inf
    return np.append(upwards[1:], downwards[:0:-1]), gap


def _recur(factors: Floats, terms: Floats) -> Floats:
    """0, and then each value times its factor plus its term."""

    def values() -> Iterator[float]:
        yield (value := 0.0)
        for factor, term in zip(factors.data, terms.data, strict=True):
            yield (value := factor * value + term)

    return np.fromiter(values(), float, len(factors) + 1)


def _rates(name: str, values: ArrayLike, *, zero_allowed: bool = False) -> Floats:
    rates = np.asarray(values, dtype=float)
    if rates.ndim != 1 or not rates.size:
        raise InputError(f"{name} is empty or not a flat list: give one rate or more.")
    require.within_limit("places", len(rates), MAX_CAPACITY, "Cut the queue off sooner.")
    check = magnitudes.moderate_or_zero if zero_allowed else magnitudes.moderate
    fine = (rates >= magnitudes.SMALLEST) & (rates <= magnitudes.LARGEST)
    for place in np.flatnonzero(~(fine | (zero_allowed & (rates == 0))))[:1]:
        check(f"{name}[{place}]", rates[place])
    rates = rates.copy()
    rates.flags.writeable = False
    return rates
