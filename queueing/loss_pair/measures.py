"""The pair's stationary law, and the measures that follow from it."""

from dataclasses import dataclass

from queueing import require
from queueing.chains import stationary_law
from queueing.numerics import magnitudes
from queueing.numerics.second_route import checked_gap

MAX_MOMENT = 1000


@dataclass(frozen=True)
class LossPair:
    """Poisson arrivals take server 1 if it is free, else server 2, else they are lost.

    Service is exponential. The order of `service_rates` is the order of trying, fast or slow.
    """

    arrival_rate: float
    service_rates: tuple[float, float]

    def __post_init__(self) -> None:
        arrival_rate = magnitudes.moderate_or_zero("arrival_rate", self.arrival_rate)
        service_rates = magnitudes.two_rates("service_rates", self.service_rates)
        object.__setattr__(self, "arrival_rate", arrival_rate)
        object.__setattr__(self, "service_rates", service_rates)

    @property
    def capacity(self) -> float:
        """The sum of the two service rates."""
        return sum(self.service_rates)

    @property
    def load(self) -> float:
        """The arrival rate over the total capacity. It may exceed 1."""
        return self.arrival_rate / self.capacity

    @property
    def ratio(self) -> float:
        """Server 2's rate over server 1's."""
        return self.service_rates[1] / self.service_rates[0]


@dataclass(frozen=True)
class Measures:
    """The exact steady state of two servers with no waiting room."""

    empty: float  # this and the next three are the shares of time in the four states
    only_first: float
    only_second: float
    blocking: float  # both are busy; also the share of arrivals that is lost
    throughput: float
    mean_sojourn: float  # of a job that is admitted
    check_gap: float  # relative, between the closed form and the four-state chain

    @property
    def mean_in_system(self) -> float:
        """The mean number of busy servers."""
        return self.moment(1)

    @property
    def variance_in_system(self) -> float:
        """Summed over pairs of levels, since E[N^2] - E[N]^2 cancels in overload."""
        one = self.only_first + self.only_second
        return one * (self.empty + self.blocking) + 4 * self.empty * self.blocking

    @property
    def utilisations(self) -> tuple[float, float]:
        """The share of time that each server is busy."""
        return self.only_first + self.blocking, self.only_second + self.blocking

    def moment(self, order: int) -> float:
        """E[N^order] for the number N of jobs in the system."""
        order = require.whole("order", order, least=1)
        require.within_limit("moments", order, MAX_MOMENT, "Ask for a lower order.")
        return self.only_first + self.only_second + 2**order * self.blocking


def solve(pair: LossPair) -> Measures:
    """The pair's long-run measures, by the closed form, checked against its Markov chain."""
    arrivals, (first, second) = pair.arrival_rate, pair.service_rates
    law = state_law(arrivals, first, second)
    gap = checked_gap(
        "The closed form and the Markov chain", law, chain_law(arrivals, first, second), 1e-12
    )
    empty, only_first, only_second, blocking = law
    # Not 1 - blocking, which cancels in overload; nor Little's law, which is 0/0 with no arrivals.
    admitted = empty + only_first + only_second
    sojourn = ((empty + only_second) / first + only_first / second) / admitted
    return Measures(empty, only_first, only_second, blocking, arrivals * admitted, sojourn, gap)


def state_law(arrivals: float, first: float, second: float) -> list[float]:
    """The shares of time empty, with only server 1 busy, only server 2, and both."""
    weights = [
        first * second * (2 * arrivals + first + second),
        arrivals * second * (arrivals + first + second),
        arrivals * arrivals * first,
        arrivals * arrivals * (arrivals + second),
    ]
    return [weight / sum(weights) for weight in weights]


def chain_law(arrivals: float, first: float, second: float) -> list[float]:
    """The same shares, from the rates between the four states."""
    moves = [
        [0, arrivals, 0, 0],
        [first, 0, 0, arrivals],
        [second, 0, 0, arrivals],
        [0, second, first, 0],
    ]
    return stationary_law(moves).tolist()
