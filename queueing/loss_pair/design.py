"""Splitting a fixed capacity.

Throughout, `load` is the arrival rate over the total capacity, and `ratio` is server 2's rate over
server 1's. The mean sojourn and every moment of the number in the system rise with blocking, so a
ratio that is best for one is best for all.
"""

import math
from fractions import Fraction

from queueing import require
from queueing.errors import LimitError
from queueing.loss_pair.measures import chain_law, state_law
from queueing.numerics.second_route import checked_gap

LEAST_LOAD, MOST_LOAD = 1e-101, 1e101


def blocking_at(load: float, ratio: float) -> float:
    """The share of arrivals lost. A ratio of 0 is the limit of one server with all the capacity."""
    rates = _rates(load, ratio)
    return state_law(*rates)[-1] if load and ratio else load / (1 + load)


def blocking_slope(load: float, ratio: float) -> float:
    """The derivative of blocking with respect to the ratio."""
    rho, beta = Fraction(_load(load)), Fraction(require.non_negative("ratio", ratio))
    if not rho:
        return 0.0
    denominator = (
        rho * (1 + rho) ** 2 * beta**2
        + (1 + 2 * rho) * (1 + rho + rho**2) * beta
        + rho**2 * (1 + rho)
    )
    return float(rho**2 * (1 + 2 * rho) * ((1 + rho) * beta**2 - rho) / denominator**2)


def best_ratio(load: float) -> float:
    """The ratio that loses the fewest arrivals. It falls to 0 with the load."""
    return math.sqrt(_load(load) / (1 + load))


def ratios_beating_equal(load: float) -> tuple[float, float]:
    """The open interval of ratios that lose fewer arrivals than two equal servers do."""
    return _load(load) / (1 + load), 1.0


def ratios_meeting(load: float, target_blocking: float) -> tuple[float, float] | None:
    """The ends of the ratios in (0, 1] that keep blocking below the target; None if none does.

    An end other than 0 or 1 just reaches the target, which is checked on the Markov chain.
    """
    target = require.probability("target_blocking", target_blocking)
    if target <= blocking_at(load, best_ratio(load)):
        return None
    if target >= blocking_at(load, 0):
        return 0.0, 1.0
    ends = _roots(Fraction(load), Fraction(target))
    for end in ends or ():
        if 0 < end < 1:
            reached = chain_law(*_rates(load, end))[-1]
            checked_gap("The target and the blocking at an end", target, reached, 1e-10)
    return ends


def _roots(rho: Fraction, target: Fraction) -> tuple[float, float] | None:
    """Where blocking equals the target: a quadratic, in fractions since its terms nearly cancel."""
    shortfall = rho - target * (1 + rho)
    if shortfall <= 0:
        return 0.0, 1.0
    linear = (1 + 2 * rho) * (target * (1 + rho + rho**2) - rho**2)
    discriminant = linear**2 - 4 * rho**3 * (1 + rho) * shortfall**2
    if linear <= 0 or discriminant <= 0:
        return None
    larger = linear * Fraction(1 + math.sqrt(discriminant / linear**2))
    low = 2 * rho**2 * shortfall / larger
    high = larger / (2 * rho * (1 + rho) * shortfall)
    return float(low), float(min(high, Fraction(1)))


def _load(load: float) -> float:
    if require.non_negative("load", load) and not LEAST_LOAD <= load <= MOST_LOAD:
        raise LimitError(f"load is {load:g}: give 0, or one from {LEAST_LOAD:g} to {MOST_LOAD:g}.")
    return float(load)


def _rates(load: float, ratio: float) -> tuple[float, float, float]:
    """The arrival rate and the two service rates, at a total capacity of 1."""
    ratio = require.non_negative("ratio", ratio)
    return _load(load), 1 / (1 + ratio), ratio / (1 + ratio)
