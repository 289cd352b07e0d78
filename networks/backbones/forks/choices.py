"""What a choice among several links does, from the joint laws of its pairs.

A link takes a packet if it beats each other link of the choice. Given its own length, the chance of
that lies between the product of those chances, as if the others were independent, and the least of
them, as if they moved in step. The one mixture of the two is taken at which the links' shares add
up to 1. For two links both are exact.
"""

from typing import NamedTuple

import numpy as np

from networks.backbones.forks.links import LENGTHS
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel, lean_kernel

_TINY = 1e-200


class Sides(NamedTuple):
    """A *side* is a pair of links as one of them sees it. They are sorted by that link.

    A side has a cell for each length of its own link, and each length t of the other up to and
    including that link's size.
    """

    sizes: Ints  # of each link
    firsts: Ints  # each link's first side
    others: Ints  # each side's other link
    starts: Ints  # each side's first cell


class Outlook(NamedTuple):
    """What a packet meets. Its arrays are as `Links` has them."""

    law: Floats
    found: Floats
    numbers: Floats
    worth: Floats  # its marginal cost, on average over the other links' lengths
    sides: Sides
    # By cells: the chance that the other link holds t or more, and what that adds to the worth.
    odds: Floats


class Feeding(NamedTuple):
    """What the rules send. Its sides may have other sizes than those of the last outlook."""

    arrivals: Floats  # at each link, by its length
    sides: Sides
    forked: Floats  # by sides and lengths: the part that comes from forks with both links in them
    fed: Floats  # by cells: what that part gains when the other link reaches t; and its onward cost

    @property
    def amounts(self) -> tuple[Floats, Floats, Floats]:
        return self.arrivals, self.forked, self.fed


@kernel
def judge(outlook: Outlook, links: Ints, biases: Floats, sums: Floats) -> None:
    """For each rule and each of its links, fill in the `sums` that `contest` gives."""
    work = np.empty((links.shape[1], 3, LENGTHS))
    for rule in range(len(links)):
        contest(outlook, links[rule], biases[rule], work, sums[rule])


@lean_kernel
def contest(outlook: Outlook, links: Ints, biases: Floats, work: Floats, sums: Floats) -> None:
    """One choice, among the `links` whose bias is finite.

    `sums` get each link's share; and over those packets, the marginal cost and the number found.
    `work[link, 0]` gets the chance that a link takes the packet at each of its lengths.
    """
    sides, apart, in_step = outlook.sides, 0.0, 0.0
    for place in range(len(links)):
        link = links[place]
        size = sides.sizes[link] if biases[place] < np.inf else 0
        for length in range(size):
            work[place, 0, length] = work[place, 1, length] = 1.0
            work[place, 2, length] = outlook.worth[link, length]
        for rival in range(len(links) if size else 0):
            if rival != place and biases[rival] < np.inf:
                start = sides.starts[_side_of(sides, link, links[rival])]
                ends = sides.sizes[links[rival]]
                lead = int(np.floor(biases[place] - biases[rival])) + 1
                for length in range(size):
                    cell = start + length * (ends + 1) + min(max(length + lead, 0), ends)
                    chance = outlook.odds[cell, 0]
                    work[place, 0, length] *= chance
                    work[place, 1, length] = min(work[place, 1, length], chance)
                    work[place, 2, length] += outlook.odds[cell, 1]
        for length in range(size):
            apart += outlook.law[link, length] * work[place, 0, length]
            in_step += outlook.law[link, length] * work[place, 1, length]
    mixed = min(max((1 - apart) / max(in_step - apart, 1e-9), 0.0), 1.0)
    total = max(apart + mixed * (in_step - apart), _TINY)
    for place in range(len(links)):
        link, share, cost, found = links[place], 0.0, 0.0, 0.0
        for length in range(sides.sizes[link] if biases[place] < np.inf else 0):
            wins = ((1 - mixed) * work[place, 0, length] + mixed * work[place, 1, length]) / total
            work[place, 0, length] = wins
            wins *= outlook.law[link, length]
            share += wins
            cost += wins * work[place, 2, length]
            found += wins * outlook.found[link, length]
        sums[place, 0], sums[place, 1], sums[place, 2] = share, cost, found


@lean_kernel
def _side_of(sides: Sides, link: int, other: int) -> int:
    side = sides.firsts[link]
    while sides.others[side] != other:
        side += 1
    return int(side)


@kernel
def feed(
    outlook: Outlook, feeding: Feeding, links: Ints, biases: Floats, flows: Floats, onward: Floats
) -> None:
    """Add forks to the `feeding`. `onward` is the cost of a packet behind each of their links."""
    arrivals, sides, forked, fed = feeding
    work, sums = np.empty((links.shape[1], 3, LENGTHS)), np.empty((links.shape[1], 3))
    known = outlook.sides
    for rule in range(len(links)):
        contest(outlook, links[rule], biases[rule], work, sums)
        count = 0
        for bias in biases[rule]:
            count += bias < np.inf
        for place in range(count):
            link, cost = links[rule, place], onward[rule, place]
            top = known.sizes[link] - 1
            for length in range(LENGTHS):
                work[place, 1, length] = flows[rule] * work[place, 0, min(length, top)]
                arrivals[link, length] += work[place, 1, length]
            for rival in range(count):
                if rival == place:
                    continue
                other = links[rule, rival]
                side = _side_of(sides, link, other)
                ends, known_ends = sides.sizes[other], known.sizes[other]
                lead = int(np.floor(biases[rule, place] - biases[rule, rival])) + 1
                for length in range(LENGTHS):
                    forked[side, length] += work[place, 1, length]
                ahead = flows[rule]  # the flow to the link when it beats this rival
                for length in range(sides.sizes[link]):
                    flow, needed = work[place, 1, length], max(length + lead, 0)
                    if length <= top and needed < known_ends:
                        cell = known.starts[side] + length * (known_ends + 1) + needed
                        if outlook.odds[cell, 0] > _TINY:
                            ahead = flow / outlook.odds[cell, 0]
                    row = sides.starts[side] + length * (ends + 1)
                    fed[row + min(needed, ends), 0] += ahead
                    fed[row + min(needed, ends), 1] += ahead * cost
                    # What depends on the link's own length alone counts once over all its pairs.
                    fed[row, 1] -= flow * cost * (count - 2) / (count - 1)
