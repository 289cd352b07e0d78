"""Each link as a birth-death chain, whose arrival rate depends on its own length.

The last length that a chain tells apart stands for all from there on, as a geometric tail.
"""

from dataclasses import dataclass

import numpy as np

from queueing.numerics.arrays import Floats, Ints

LENGTHS = 64  # the most that a chain tells apart
LEAST_IDLE = 1e-4  # an overloaded link is taken to be this near to its limit
FEWEST_LENGTHS = 4
_TAIL = 1e-4  # the chance beyond the lengths that are told apart


@dataclass(frozen=True, eq=False)
class Links:
    """Arrays of links by lengths."""

    sizes: Ints  # how many lengths each tells apart
    law: Floats
    found: Floats  # the mean number that each length stands for
    numbers: Floats
    costs: Floats  # what a packet that finds each length adds to the link's number, over all time

    @classmethod
    def of(cls, rates: Floats, arrivals: Floats, sizes: Ints) -> "Links":
        lengths, tops = np.arange(LENGTHS), sizes[:, None] - 1
        loads, idle, law = _law(rates, arrivals, sizes)
        found = np.where(lengths < tops, lengths, lengths + 1 / idle - 1)
        numbers = (law * found).sum(axis=1)
        costs = (found + 1 - numbers[:, None]) / idle + (1 - idle) / idle**2
        for length in range(sizes.max() - 2, -1, -1):
            before = length + 1 - numbers + loads[:, length + 1] * costs[:, length + 1]
            costs[:, length] = np.where(length + 2 < sizes, before, costs[:, length])
        return cls(sizes, law, found, numbers, costs / rates[:, None])

    @property
    def variances(self) -> Floats:
        beyond = self.found - np.arange(LENGTHS)  # a geometric tail's variance is m (m + 1)
        squares = (self.found - self.numbers[:, None]) ** 2 + beyond * (beyond + 1)
        return (self.law * squares).sum(axis=1)


def needed_sizes(rates: Floats, arrivals: Floats, at_least: Ints | int) -> Ints:
    law = _law(rates, arrivals, np.full(len(rates), LENGTHS))[2]
    return np.clip((law[:, ::-1].cumsum(axis=1) > _TAIL).sum(axis=1) + 1, at_least, LENGTHS)


def _law(rates: Floats, arrivals: Floats, sizes: Ints) -> tuple[Floats, Floats, Floats]:
    """The load at each length, what the last one leaves idle, and each length's chance."""
    lengths, tops = np.arange(LENGTHS), sizes[:, None] - 1
    loads = np.clip(arrivals / rates[:, None], 1e-9, 100)
    idle = np.maximum(1 - np.take_along_axis(loads, tops, axis=1), LEAST_IDLE)
    law = np.cumprod(np.hstack([np.ones_like(idle), loads[:, :-1]]), axis=1)
    law = np.where(lengths < tops, law, np.where(lengths == tops, law / idle, 0))
    return loads, idle, law / law.sum(axis=1, keepdims=True)
