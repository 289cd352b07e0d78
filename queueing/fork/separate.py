"""Biased JSQ with separate queues: the two-queue bounds, and the exact solution between them.

Rates here are in units of the faster link's, and the bias is -1/2 or more.
"""

import math
import sys
from dataclasses import replace
from functools import lru_cache

import numpy as np

from queueing import progress, require
from queueing.errors import InputError, SolverError, UnstableError
from queueing.fork import band_kernels
from queueing.fork.laws import LinkLaws, conservation_gap, relative_gap
from queueing.markov.occupancy import Occupancy

TOLERANCE = 1e-11
MAX_BAND_STATES = 2_000_000_000
_STATES_A_SLICE = 20_000_000
_COSTLY_STATES = 5_000_000
_MAX_WIDENINGS = 8


def exact(
    arrival_rate: float, rates: tuple[float, float], bias: float, overflow: float | None
) -> LinkLaws:
    """The laws to a relative TOLERANCE."""
    solve = _remembered if is_costly(arrival_rate, rates) else _between_bounds
    return solve(arrival_rate, rates, bias, overflow)


def _between_bounds(
    arrival_rate: float, rates: tuple[float, float], bias: float, overflow: float | None
) -> LinkLaws:
    """Widen the band until the lower and the upper model agree, on the buffers too if asked."""
    idle = 1 - arrival_rate / sum(rates)
    tolerance = max(TOLERANCE, 64 * sys.float_info.epsilon / idle)
    depth = _depth(arrival_rate, rates, min(TOLERANCE, 1e-4 * (overflow or 1)))
    widths = _likely_widths(arrival_rate, rates, bias, depth)
    for _ in range(_MAX_WIDENINGS):
        lower = _in_band(arrival_rate, rates, bias, widths, jockey=True)
        upper = _in_band(arrival_rate, rates, bias, widths, jockey=False)
        if lower and upper:
            gap = max(_gap(lower, upper), conservation_gap(arrival_rate, rates, lower))
            if gap <= tolerance and _same_buffers(lower, upper, overflow):
                return replace(lower, error=gap)
        widths = widths[0] * 3 // 2 + 2, widths[1] * 3 // 2 + 2
    raise SolverError(
        "the fork's lower and upper models did not meet as their band was widened. Use simulate."
    )


# The search, the answer and the break-even delays share their biases.
_remembered = lru_cache(maxsize=16)(_between_bounds)


def is_costly(arrival_rate: float, rates: tuple[float, float]) -> bool:
    """Whether a search should spare exact solutions. Fails if even one is past the limit."""
    widths = _likely_widths(arrival_rate, rates, 0.0, _depth(arrival_rate, rates, TOLERANCE))
    return _checked_states(max(widths) + 1, widths) > _COSTLY_STATES


def rough(arrival_rate: float, rates: tuple[float, float], bias: float, depth: float) -> LinkLaws:
    """The lower model alone, in a band that leaves out about exp(-depth) of the law."""
    first, second = _likely_widths(arrival_rate, rates, bias, depth)
    laws = _in_band(arrival_rate, rates, bias, (max(first, 8), max(second, 8)), jockey=True)
    assert laws is not None  # the lower model is stable whenever the fork is
    return laws


def bound(
    arrival_rate: float, rates: tuple[float, float], bias: float, band: int | None, *, upper: bool
) -> LinkLaws:
    """The model that keeps q2 - q1 - bias from -band to band + 1."""
    least = max(math.floor(bias) + 1, 1)
    band = least if band is None else require.whole("band", band, least=1)
    if band < least:
        raise InputError(f"band is {band}, but must exceed the bias: give {least} or more.")
    widths = band + bias.is_integer(), band
    laws = _in_band(arrival_rate, rates, bias, widths, jockey=not upper)
    if laws is None:
        raise UnstableError(
            f"the upper model is unstable in a band of {band}, although the fork is stable: it "
            "forbids too many departures. Raise band."
        )
    return laws


def _in_band(
    arrival_rate: float,
    rates: tuple[float, float],
    bias: float,
    widths: tuple[int, int],
    *,
    jockey: bool,
) -> LinkLaws | None:
    """The laws with each queue lagging by at most its width; None if that is unstable."""
    offset = math.ceil(bias)
    top = max(offset + widths[0], widths[1]) + 1
    _checked_states(top - offset, widths)
    tie = offset - bias
    entry = np.array([1 - tie, tie])
    lengths = np.array([top - offset + 1, top + 1])
    falls, numbers, masses = np.zeros((2, max(widths) + 1)), np.zeros((2, top + 1)), np.zeros(3)
    chain = arrival_rate, np.array(rates), entry
    band, gathered = (np.array(widths), jockey), (falls, numbers, masses)

    ratio = band_kernels.start_from_tail(*chain, *band, *gathered, lengths)
    if ratio >= 1:
        return None
    stride = max(_STATES_A_SLICE // sum(widths), 1)
    for highest in range(top - 1, offset, -stride):
        if top - offset > stride:
            progress.report("Solving the fork", top - highest, top - offset)
        lowest = max(highest - stride + 1, offset + 1)
        band_kernels.descend(*chain, *band, *gathered, offset, highest, lowest)
    band_kernels.finish_at_bottom(*chain, *gathered, offset)

    first, second = (Occupancy.geometric_from(numbers[n, : lengths[n]], ratio) for n in range(2))
    to_first, to_second = masses[:2].tolist()
    total = to_first + to_second
    return LinkLaws((first, second), (to_first / total, to_second / total))


def _checked_states(levels: int, widths: tuple[int, int]) -> int:
    remedy = "For links this unequal at this load, or so wide a band, give a bias and simulate."
    require.within_limit("states of the fork", levels * sum(widths), MAX_BAND_STATES, remedy)
    return levels * sum(widths)


def _depth(arrival_rate: float, rates: tuple[float, float], error: float) -> float:
    """A band must hold all but exp(-depth) of the law, for this error at the slower link."""
    total = sum(rates)
    return -math.log(error * (1 - arrival_rate / total) * min(rates) / total)


def _likely_widths(
    arrival_rate: float, rates: tuple[float, float], bias: float, depth: float
) -> tuple[int, int]:
    """How far each queue may lag before the states beyond hold only exp(-depth) of the law."""
    total = sum(rates)
    load = arrival_rate / total
    widths = []
    for lagging, other, head_start in ((*rates, 0), (*rates[::-1], math.ceil(bias))):
        # Along an arm of the tail the law falls by the lesser root of a quadratic.
        inward, outflow = arrival_rate + load**2 * other, arrival_rate + total
        root = math.sqrt(max(outflow**2 - 4 * inward * lagging, 0.0))
        decay = min(2 * lagging / (outflow + root), 1 - sys.float_info.epsilon)
        # To lag by more than its head start takes a higher level, and levels fall by load^2.
        along, upward = -math.log(decay), -2 * math.log(load)
        widths.append(
            math.ceil(min(depth / along, (depth + head_start * upward) / (along + upward))) + 2
        )
    return widths[0], widths[1]


def _gap(lower: LinkLaws, upper: LinkLaws) -> float:
    means = ([number.mean for number in laws.numbers] for laws in (lower, upper))
    return max(*map(relative_gap, *means), *map(relative_gap, lower.shares, upper.shares))


def _same_buffers(lower: LinkLaws, upper: LinkLaws, overflow: float | None) -> bool:
    if overflow is None:
        return True
    sizes = (number.buffer(overflow) for number in lower.numbers)
    return all(
        relative_gap(low.exceeds(size), high.exceeds(size)) < 1e-2 or size == high.buffer(overflow)
        for size, low, high in zip(sizes, lower.numbers, upper.numbers, strict=True)
    )
