"""Solves a fork under Poisson arrivals, by the method that its policy and layout call for."""

import math
import sys
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from queueing import require
from queueing.errors import InputError, SolverError, UnstableError
from queueing.fork import separate, shared
from queueing.fork.laws import LinkLaws, conservation_gap
from queueing.fork.model import Fork
from queueing.markov import qbd
from queueing.markov.occupancy import Occupancy, require_overflow
from queueing.numerics.arrays import Bools
from queueing.numerics.magnitudes import upper_limit
from queueing.station import exponential

Solver: TypeAlias = Literal["exact", "lower", "upper"]

MAX_RATE_RATIO = 1e12
# Below this load nobody meets another packet, and the mean numbers are proportional to the load.
_LEAST_LOAD = 1e-50
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ForkSolution:
    """A fork in the steady state. Pairs are for link 1 and link 2."""

    fork: Fork
    mean_delay: float  # in the node, and behind link 1
    mean_numbers: tuple[float, float]
    shares: tuple[float, float]
    error: float  # relative, in the solved model's means and shares: a check's gap and rounding
    buffers: tuple[int, int] | None = None  # the least B with P(number > B) <= overflow
    _laws: tuple[Occupancy, ...] = field(default=(), repr=False, compare=False)  # by link

    @property
    def mean_in_system(self) -> float:
        """The mean number in the node, without those behind link 1."""
        return sum(self.mean_numbers)

    @property
    def long_share(self) -> float:
        """The share of packets that take link 1."""
        return self.shares[0]


def solve(
    arrival_rate: float,
    fork: Fork,
    *,
    delay: float = 0.0,
    solver: Solver = "exact",
    band: int | None = None,
    overflow: float | None = None,
) -> ForkSolution:
    """The steady state of `fork`, where a packet on link 1 meets a further `delay`.

    For `jsq`, the solvers "lower" and "upper" are the bounding models of Elhafsi, Molle and
    Manjunath (2007): two queues within `band` of each other, or for a shared queue one chain on
    the number in system. The other policies are always solved exactly.

    Fails if the fork is overloaded, or if its policy is `least-work`, which must be simulated.
    """
    arrival_rate = require.non_negative("arrival_rate", arrival_rate)
    delay = require.non_negative("delay", delay)
    require.choice("solver", solver, Solver)
    overflow = None if overflow is None else require_overflow(overflow)
    require_solvable(fork)
    require_stable(arrival_rate, fork)

    unit, offered, rates = _scaled(arrival_rate, fork)
    laws = _laws(offered, rates, fork, solver, band, overflow)
    rounding = 4 * sys.float_info.epsilon / (1 - arrival_rate / fork.capacity)
    if not laws.error <= _TOLERANCE + 1e3 * rounding:
        raise SolverError(
            f"the fork's links serve {laws.error:.1e} more or less than they are sent, so its "
            "solution is not to be trusted. Use simulate."
        )
    first, second = (number.mean / offered / unit for number in laws.numbers)
    mean_delay = first + second + laws.shares[0] * delay
    if not math.isfinite(mean_delay):
        raise InputError("the mean delay is past 1e308. Give the rates in a longer unit of time.")
    buffers = None
    if overflow is not None:
        buffers = laws.numbers[0].buffer(overflow), laws.numbers[1].buffer(overflow)
    numbers = first * arrival_rate, second * arrival_rate
    error = laws.error + rounding
    return ForkSolution(fork, mean_delay, numbers, laws.shares, error, buffers, laws.numbers)


def is_costly(arrival_rate: float, fork: Fork) -> bool:
    """Whether this is a fork of very unequal links, nearly full, that is slow to solve exactly."""
    is_banded = (fork.policy, fork.queues) == ("jsq", "separate")
    return is_banded and separate.is_costly(*_scaled(arrival_rate, fork)[1:])


def rough_delay(arrival_rate: float, fork: Fork, extra: float, depth: float = 12.0) -> float:
    """A costly fork's mean delay, if link 1 costs `extra` more; for guesses and plots only."""
    unit, offered, rates = _scaled(arrival_rate, fork)
    is_mirrored = fork.bias < -0.5
    links, bias = (rates[::-1], -1 - fork.bias) if is_mirrored else (rates, fork.bias)
    laws = separate.rough(offered, links, bias, depth)
    in_node = sum(number.mean for number in laws.numbers) / offered / unit
    return in_node + laws.shares[is_mirrored] * extra


def require_solvable(fork: Fork) -> None:
    if fork.policy == "least-work":
        raise InputError('the policy "least-work" has no analytic solution. Use simulate.')
    if max(fork.service_rates) > MAX_RATE_RATIO * min(fork.service_rates):
        raise InputError(
            f"service_rates differ by a factor past {MAX_RATE_RATIO:.0e}. "
            "Leave the slow link out, and model the fast one as a station."
        )


def require_stable(arrival_rate: float, fork: Fork) -> None:
    if arrival_rate > exponential.MAX_LOAD * fork.capacity:
        raise UnstableError(
            f"the fork is overloaded: {overload(arrival_rate, fork)} "
            f"Lower arrival_rate below {upper_limit(fork.capacity)}, or raise service_rates."
        )


def overload(arrival_rate: float, fork: Fork) -> str:
    """A sentence that says what an overloaded fork, or its worse link, receives and serves."""
    who, received, served = "it", arrival_rate, sum(fork.service_rates)
    if (share := fork.fixed_share) is not None:
        flows = arrival_rate * share, arrival_rate * (1 - share)
        link = int(flows[1] / fork.service_rates[1] > flows[0] / fork.service_rates[0])
        who, received, served = f"link {link + 1}", flows[link], fork.service_rates[link]
    return (
        f"{who} receives {received:.6g} and serves {served:.6g}, a load of {received / served:.4g}."
    )


def _scaled(arrival_rate: float, fork: Fork) -> tuple[float, float, tuple[float, float]]:
    """The faster link's rate; and in that unit the arrival rate and the links' rates."""
    unit = max(fork.service_rates)
    rates = fork.service_rates[0] / unit, fork.service_rates[1] / unit
    return unit, max(arrival_rate / unit, _LEAST_LOAD * min(rates)), rates


def _laws(
    arrival_rate: float,
    rates: tuple[float, float],
    fork: Fork,
    solver: Solver,
    band: int | None,
    overflow: float | None,
) -> LinkLaws:
    if fork.policy == "random":
        return _random_split(arrival_rate, rates, fork.share)
    if fork.policy == "round-robin":
        return _round_robin(arrival_rate, rates, fork.turns)
    is_shared = fork.queues == "shared"
    is_mirrored = fork.bias <= -1 if is_shared else fork.bias < -0.5
    links, bias = (rates[::-1], -1 - fork.bias) if is_mirrored else (rates, fork.bias)
    chain = arrival_rate, links, bias
    if solver == "exact":
        laws = shared.exact(*chain) if is_shared else separate.exact(*chain, overflow)
    elif is_shared:
        laws = shared.bound(*chain, upper=solver == "upper")
    else:
        laws = separate.bound(*chain, band, upper=solver == "upper")
    return LinkLaws(laws.numbers[::-1], laws.shares[::-1], laws.error) if is_mirrored else laws


def _random_split(arrival_rate: float, rates: tuple[float, float], share: float) -> LinkLaws:
    """Each link is an M/M/1 queue."""
    first = exponential.occupancy(arrival_rate * share, rates[0])
    second = exponential.occupancy(arrival_rate * (1 - share), rates[1])
    return LinkLaws((first, second), (share, 1 - share))


def _round_robin(
    arrival_rate: float, rates: tuple[float, float], turns: tuple[int, int]
) -> LinkLaws:
    """Each link is a QBD whose phase is the place in the cycle."""
    taken, cycle = (count // math.gcd(*turns) for count in turns)
    to_first = np.diff(np.arange(cycle + 1) * taken // cycle) > 0
    first = _link_in_turn(arrival_rate / rates[0], to_first)
    second = _link_in_turn(arrival_rate / rates[1], ~to_first)
    laws = LinkLaws((first, second), (taken / cycle, (cycle - taken) / cycle))
    return replace(laws, error=conservation_gap(arrival_rate, rates, laws))


def _link_in_turn(arrival_rate: float, its_turn: Bools) -> Occupancy:
    """A link of rate 1 that receives the arrivals at which it is its turn."""
    if its_turn.all() or not its_turn.any():
        return exponential.occupancy(arrival_rate * its_turn.mean(), 1.0)
    same = np.eye(len(its_turn))
    advance = arrival_rate * np.roll(same, 1, axis=1)
    up = advance * its_turn[:, None]
    return qbd.level_law(up, advance - up - (arrival_rate + 1) * same, same)
