"""The policies that do not look at the queues: a random split, and round robin."""

import math
from dataclasses import replace

import numpy as np

from queueing.fork.laws import LinkLaws, conservation_gap
from queueing.markov import qbd
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Bools
from queueing.station import exponential


def random_split(arrival_rate: float, rates: tuple[float, float], share: float) -> LinkLaws:
    """Each link is an M/M/1 queue."""
    first = exponential.occupancy(arrival_rate * share, rates[0])
    second = exponential.occupancy(arrival_rate * (1 - share), rates[1])
    return LinkLaws((first, second), (share, 1 - share))


def round_robin(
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
