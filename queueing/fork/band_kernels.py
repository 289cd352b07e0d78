"""Kernels for two queues under biased JSQ whose difference is kept within a band.

Let x = q1 + offset and y = q2, so that arrivals join the smaller. The level is max(x, y). A level
has a centre, x = y, and two arms: on arm 0 x lags behind y, and on arm 1 y lags behind x, by
1, 2, ... places. On an arm an arrival moves one place inward, a departure from the lagging queue
one place outward, and a departure from the other queue one place inward on the level below.

Only an arrival at the centre leads up, as in the jockeying model of Adan, Wessels and Zijm (1994).
So the top levels are geometric with a scalar ratio, and each lower level follows from the one above
it by a sweep along each arm. No step subtracts, so tiny probabilities keep their digits.

`rates[arm]` is the lagging queue's rate, and `entry[arm]` the chance that an arrival at the centre
lands on that arm of the level above. With `jockey`, a departure past the end of an arm is taken
from the other queue; without, it is forbidden.
"""

import math

import numpy as np

from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel, kernel_with

_RESCALE_PAST = 1e100


@kernel
def top_level(
    arrival_rate: float,
    rates: Floats,
    entry: Floats,
    widths: Ints,
    jockey: bool,
    ratio: float,
    arms: Floats,
) -> float:
    """Fill `arms` for a level of a tail that falls by `ratio`, relative to the level's centre.

    Returns the flow down from the level over the flow up into it, which is 1 at the true ratio.
    """
    down = 0.0
    for arm in range(2):
        outward, falling, width = rates[arm], rates[1 - arm], widths[arm]
        last_falling = falling + outward if jockey else falling
        lost = 0.0
        for place in range(width, 0, -1):
            fall = last_falling if place == width else falling
            leak = (1 - ratio) * fall + outward * lost
            arms[arm, place] = 1 / (arrival_rate + ratio * fall + leak)
            lost = leak * arms[arm, place]
        inflow = outward + arrival_rate * entry[arm] / ratio
        for place in range(1, width + 1):
            arms[arm, place] *= inflow
            inflow = outward * arms[arm, place]
            down += arms[arm, place] * (last_falling if place == width else falling)
    return ratio * down / arrival_rate


@kernel
def start_from_tail(
    arrival_rate: float,
    rates: Floats,
    entry: Floats,
    widths: Ints,
    jockey: bool,
    falls: Floats,
    numbers: Floats,
    masses: Floats,
    lengths: Ints,
) -> float:
    """Add all levels of the geometric tail. Returns its ratio, which is 1 if it is unstable.

    `numbers[link, :lengths[link]]` gathers the weights of each queue's lengths, the last of which
    stands for a geometric series. `masses` gathers the weights of the states that send an arrival
    to link 1 and to link 2, and its last entry is the weight of the next level's centre. `falls`
    is the flow onto each place of that level's arms, over that weight.
    """
    arms = np.zeros_like(falls)
    ratio = (arrival_rate / (rates[0] + rates[1])) ** 2
    if not jockey:
        high = 1.0
        if top_level(arrival_rate, rates, entry, widths, jockey, high, arms) <= 1:
            return high
        while high > ratio * (1 + 5e-16):
            middle = math.sqrt(ratio * high)
            if top_level(arrival_rate, rates, entry, widths, jockey, middle, arms) < 1:
                ratio = middle
            else:
                high = middle
    top_level(arrival_rate, rates, entry, widths, jockey, ratio, arms)

    for arm in range(2):
        last = lengths[arm] - 1
        for place in range(1, widths[arm] + 1):
            weight = ratio * arms[arm, place]
            numbers[arm, last - place] += weight
            numbers[1 - arm, lengths[1 - arm] - 1] += weight
            masses[arm] += weight / (1 - ratio)
            falls[arm, place - 1] = weight * rates[1 - arm]
        if jockey:
            falls[arm, widths[arm] - 1] += ratio * arms[arm, widths[arm]] * rates[arm]
        numbers[arm, last] += ratio
        masses[arm] += ratio * entry[1 - arm] / (1 - ratio)
    for link in range(2):
        for length in range(1, lengths[link]):
            numbers[link, length] += ratio * numbers[link, length - 1]
    masses[2] = 1.0
    return ratio


# Each sweep waits on one multiply-add for each place, so let the two be fused.
@kernel_with(fastmath={"contract"})
def descend(
    arrival_rate: float,
    rates: Floats,
    entry: Floats,
    widths: Ints,
    jockey: bool,
    falls: Floats,
    numbers: Floats,
    masses: Floats,
    offset: int,
    highest: int,
    lowest: int,
) -> None:
    """Add the levels from `highest` down to `lowest`, which is above `offset`."""
    # By distance from an arm's end: the time at a place until it is left inward or for the level
    # below, and the chance of the latter. They change only once the arm reaches an empty queue.
    stay, lost = np.empty_like(falls), np.empty_like(falls)
    tabulated = np.zeros(2)
    for level in range(highest, lowest - 1, -1):
        longest = (level - offset, level)
        spans = (min(widths[0], longest[0]), min(widths[1], longest[1]))
        down, back = 0.0, 0.0
        for arm in range(2):
            outward, falling, span = rates[arm], rates[1 - arm], spans[arm]
            leak = falling + outward if jockey and span < longest[arm] else falling
            if tabulated[arm] != leak:
                tabulated[arm] = leak
                for distance in range(span):
                    stay[arm, distance] = 1 / (arrival_rate + leak)
                    lost[arm, distance] = leak * stay[arm, distance]
                    leak = falling + outward * lost[arm, distance]
            from_end = falls[arm, span:0:-1]
            flow, inward = 0.0, 0.0
            for distance in range(span):
                flow = from_end[distance] + flow * inward
                from_end[distance] = flow
                down += flow * lost[arm, distance]
                inward = arrival_rate * stay[arm, distance]
            down += outward * lost[arm, span - 1]
            back += entry[arm] * arrival_rate * stay[arm, span - 1]
        # What comes up into the level equals what goes down, some of which has just come up.
        up = down / back
        centre, shrink = masses[2], arrival_rate / up
        for arm in range(2):
            outward, falling, span = rates[arm], rates[1 - arm], spans[arm]
            falls[arm, 1] += outward + up * entry[arm]
            stays, lengths = stay[arm, span - 1 :: -1], numbers[arm, longest[arm] - 1 :: -1]
            total, weight = 0.0, 0.0
            for step in range(span):
                weight = weight * (outward * stays[step]) + falls[arm, step + 1] * stays[step]
                total += weight
                lengths[step] += centre * weight
                falls[arm, step] = weight * (falling * shrink)
            falls[arm, span - 1] = weight * tabulated[arm] * shrink
            falls[arm, span] = 0.0
            numbers[1 - arm, longest[1 - arm]] += centre * total
            numbers[arm, longest[arm]] += centre
            masses[arm] += centre * (total + entry[1 - arm])
        masses[2] = centre / shrink
        if masses[2] > _RESCALE_PAST:
            rescale(numbers, masses, 1 / masses[2])


@kernel
def finish_at_bottom(
    arrival_rate: float,
    rates: Floats,
    entry: Floats,
    falls: Floats,
    numbers: Floats,
    masses: Floats,
    offset: int,
) -> None:
    """Add the level `offset`, where queue 1 is empty, by the balance across each length of q2."""
    beyond = np.zeros(offset + 2)
    for place in range(min(offset, falls.shape[1] - 1), 0, -1):
        beyond[place] = beyond[place + 1] + falls[1, place]
    weight = masses[2]
    numbers[0, 0] += weight
    numbers[1, offset] += weight
    masses[0] += weight * entry[1]
    masses[1] += weight * entry[0]
    for place in range(1, offset + 1):
        weight = (weight * rates[1] + masses[2] * beyond[place]) / arrival_rate
        numbers[0, 0] += weight
        numbers[1, offset - place] += weight
        masses[1] += weight
        if weight > _RESCALE_PAST:
            rescale(numbers, masses, 1 / weight)
            weight = 1.0


@kernel
def rescale(numbers: Floats, masses: Floats, factor: float) -> None:
    for link in range(2):
        for length in range(numbers.shape[1]):
            numbers[link, length] *= factor
    for place in range(len(masses)):
        masses[place] *= factor
