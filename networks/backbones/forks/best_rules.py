"""For each router and destination, the rule of least marginal cost: which links, at which biases.

The search starts from the cheapest link alone, and takes in the link that gains most, until none
does. After each, every bias is set afresh against the others.
"""

import numpy as np

from networks.backbones.forks.choices import Outlook, contest
from networks.backbones.forks.links import LENGTHS
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel, lean_kernel

MOST_LINKS = 4  # that a packet compares
_STEP = 1 / MOST_LINKS  # the biases' fractions, which order a tie, are multiples of this
_RAREST = 1e-3  # a fork that uses a link less than this is not worth having
_WORTH_A_LINK = 1e-4  # of the cost; also keeps a rounding error from choosing between equals


@kernel
def best_rules(
    outlook: Outlook, bounds: Ints, allowed: Ints, behind: Floats, links: Ints, biases: Floats
) -> None:
    """Fill in a rule for each stretch of `allowed` links between `bounds`."""
    width = links.shape[1]
    work, sums = np.empty((width, 3, LENGTHS)), np.empty((width, 3))
    onward, trial = np.zeros(width), np.empty(width)
    for rule in range(len(links)):
        own, chosen = links[rule], biases[rule]
        for place in range(width):
            own[place], chosen[place] = allowed[bounds[rule]], np.inf
        least = np.inf
        for count in range(min(width, bounds[rule + 1] - bounds[rule])):
            best, bias, bar = -1, 0.0, least * (1 - _WORTH_A_LINK)
            for candidate in range(bounds[rule], bounds[rule + 1]):
                is_new = True
                for place in range(count):
                    is_new &= own[place] != allowed[candidate]
                if is_new:
                    own[count], onward[count] = allowed[candidate], behind[candidate]
                    cost = _set_bias(outlook, own, chosen, onward, count, work, sums)
                    if cost < bar:
                        best, bias, bar = candidate, chosen[count], cost
            own[count], chosen[count] = own[0], np.inf
            if best < 0:
                break
            own[count], chosen[count], onward[count], least = allowed[best], bias, behind[best], bar
            _tidy(chosen, trial)
            for place in range(count if count > 1 else 0):
                bias = chosen[place]
                cost = _set_bias(outlook, own, chosen, onward, place, work, sums)
                least, chosen[place] = (cost, chosen[place]) if cost < least else (least, bias)
                _tidy(chosen, trial)


@lean_kernel
def _set_bias(
    outlook: Outlook,
    links: Ints,
    biases: Floats,
    onward: Floats,
    place: int,
    work: Floats,
    sums: Floats,
) -> float:
    """Give one link its best bias against the others, and return the rule's cost."""
    biases[place], count, highest = np.inf, 0, np.inf
    for rival in range(len(links)):
        if biases[rival] < np.inf:
            count += 1
            highest = min(highest, biases[rival] + outlook.sides.sizes[links[rival]] - 1)
    # From where the link is hardly ever taken, down by whole steps; then among the orders of a tie.
    best, least = 0.0, np.inf
    bias, step, steps = highest - _STEP / 2 if count else 0.0, 1.0, 2 * LENGTHS if count else 1
    for _ in range(2 if count > 1 else 1):
        for _ in range(steps):
            biases[place] = bias
            contest(outlook, links, biases, work, sums)
            cost, rarest = 0.0, 1.0
            for each in range(len(links)):
                cost += sums[each, 1] + sums[each, 0] * onward[each]
                rarest = min(rarest, sums[each, 0]) if biases[each] < np.inf else rarest
            if rarest >= _RAREST and cost < least:
                best, least = bias, cost
            if step == 1 and (sums[place, 0] > 1 - _RAREST or (least < cost and bias < best - 1)):
                break
            bias -= step
        bias, step, steps = best + 1 - _STEP, _STEP, 2 * MOST_LINKS - 1 if least < np.inf else 0
    biases[place] = best
    return least


@lean_kernel
def _tidy(biases: Floats, before: Floats) -> None:
    """The same rule, with a least bias of 0 and the smallest fractions that order its ties."""
    least = np.inf
    for bias in biases:
        least = min(least, bias)
    for place in range(len(biases)):
        before[place] = biases[place] - least
    for place in range(len(biases)):
        biases[place] = np.floor(before[place])
        for other in before:
            biases[place] += _STEP * (other % 1 < before[place] % 1)
