"""The offline optima without an LP, in a few passes over the trace.

Gaps can be held between `low` and `high` exactly when low <= U, high >= L and low <= high, where

    U = the least of (a[j + B] - a[i]) / (j - i),  L = the greatest of (a[j] - a[i + B]) / (j - i)

over i < j. So the least rate jitter is max(0, L - U).
"""

from dataclasses import dataclass

import numpy as np

from mpr.jitter.packets import Packets
from queueing.numerics.arrays import Floats

_BLOCK_PACKETS = 2**14  # few enough for a pass's working arrays to stay in the processor's cache


@dataclass(frozen=True)
class Forced:
    """What a trace forces on a schedule's gaps, or on its offsets s[k] - k * period."""

    least_at_most: float  # for gaps U, or else the buffer overflows; infinite if it cannot
    greatest_at_least: float  # for gaps L, or else the buffer runs empty
    critical: tuple[int, ...]  # the packets that force these

    @property
    def jitter(self) -> float:
        return max(self.greatest_at_least - self.least_at_most, 0.0)


def gap_range(packets: Packets, slots: int) -> Forced:
    deadlines = packets.deadlines(slots)
    shortest, overflowing = _least_slope(packets.times, deadlines)
    negated, emptying = _least_slope(-deadlines, -packets.times)
    return Forced(shortest, max(0.0, -negated), (*overflowing, *emptying))


def offsets(packets: Packets, slots: int, period: float) -> Forced:
    ticks = period * np.arange(len(packets))
    earliest, latest = packets.times - ticks, packets.deadlines(slots) - ticks
    critical = int(earliest.argmax()), int(latest.argmin())
    return Forced(float(latest.min()), float(earliest.max()), critical)


def earliest_schedule(packets: Packets, low: float, high: float) -> Floats:
    """The earliest releases whose gaps all lie between `low` and `high`."""
    count = np.arange(len(packets))
    spaced = np.maximum.accumulate(packets.times - low * count) + low * count
    pulled = np.maximum.accumulate((spaced - high * count)[::-1])[::-1] + high * count
    return np.maximum(pulled, packets.times)


def clocked_schedule(packets: Packets, slots: int, first: float, period: float) -> Floats:
    """A release each period from `first` on, but none before its arrival or past its deadline."""
    ticks = first + period * np.arange(len(packets))
    return np.clip(ticks, packets.times, packets.deadlines(slots))


def _least_slope(opening: Floats, closing: Floats) -> tuple[float, tuple[int, ...]]:
    """The least (closing[j] - opening[i]) / (j - i) over i < j, and that pair.

    By Dinkelbach's (1967) iteration: take the pair that lies furthest below a line of the present
    slope, and make its slope the next. Slope's error times the pair's span falls fourfold or more
    each pass, so there are a few dozen at most.
    """
    best, slope = np.inf, 0.0
    pair: tuple[int, ...] = ()
    while True:
        first, last = _deepest_pair(opening, closing, slope)
        slope = float(closing[last] - opening[first]) / (last - first)
        if not slope < best:
            return float(best), pair
        best, pair = slope, (first, last)


def _deepest_pair(opening: Floats, closing: Floats, slope: float) -> tuple[int, int]:
    """The i < j with the least closing[j] - opening[i] - slope (j - i)."""
    deepest, pair = np.inf, (0, 1)
    peak, peak_at = -np.inf, 0  # of the tilted openings in earlier blocks
    for start in range(0, len(opening) - 1, _BLOCK_PACKETS):
        stop = min(start + _BLOCK_PACKETS, len(opening) - 1)
        line = slope * np.arange(start, stop + 1, dtype=float)
        tilted = opening[start:stop] - line[:-1]
        highest = np.maximum(np.maximum.accumulate(tilted), peak)
        depth = (closing[start + 1 : stop + 1] - line[1:]) - highest
        if depth[place := int(depth.argmin())] < deepest:
            first = start + int(tilted[: place + 1].argmax()) if highest[place] > peak else peak_at
            deepest, pair = depth[place], (first, start + place + 1)
        if highest[-1] > peak:
            peak, peak_at = highest[-1], start + int(tilted.argmax())
    return pair
