"""Percentiles of delays and waits, from a histogram whose size does not grow with the run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from queueing.estimates import Batches, Estimate
from queueing.numerics.arrays import Floats

_MANTISSA_BITS = 52
_FINEST_BITS = 7  # 128 bins for each doubling of the delay
_OCTAVES_BELOW, _OCTAVES_ABOVE = 10, 22
_FEWEST_SPELLS = 10
_FEWEST_BEYOND = 50  # customers past a percentile, for its interval to be trusted


@dataclass(frozen=True)
class DelayBins:
    """A delay's bin is the leading bits of its float, less an offset: a logarithm at no cost.

    The first bin takes everything below it too, and the last everything above.
    """

    shift: int
    offset: int
    count: int
    zero: bool  # whether the first bin takes only times of exactly 0, and the second all below it

    @classmethod
    def around(cls, shortest: float, longest: float, most: int, zero: bool = False) -> Self:
        """Bins for a network whose mean services and transits lie between these."""
        ends = np.array([shortest / 2**_OCTAVES_BELOW, longest * 2**_OCTAVES_ABOVE])
        low, high = ends.view(np.int64).tolist()
        shift = _MANTISSA_BITS - _FINEST_BITS
        while (high - low) >> shift > most:
            shift += 1
        return cls(shift, low >> shift, (high - low) >> shift, zero)

    @property
    def edges(self) -> Floats:
        edges = ((self.offset + np.arange(self.count + 1)) << self.shift).view(np.float64)
        edges[0], edges[-1] = 0.0, np.inf
        edges[1] = 0.0 if self.zero else edges[1]
        return edges


def percentiles(counts: Batches, edges: Floats, percents: Sequence[float]) -> list[Estimate]:
    """The times that these percents of customers do not exceed, from batches of a histogram.

    The interval is that of the share of customers below the estimate, mapped back through the
    distribution (Woodruff, 1952), then widened to whole bins so that it holds for an atom too.
    """
    totals, unknown = counts.cells.sum(axis=0), Estimate(math.nan, math.nan, reliable=False)
    if not (total := totals.sum()) or not percents:
        return [unknown] * len(percents)
    below, levels = np.cumsum(totals) / total, np.array(percents) / 100

    def bin_of(share: float) -> int:
        return int(np.searchsorted(below, min(max(share, 0.5 / total), below[-1])))

    # The shares below both edges of each bin: either alone could be 0 or 1, and so never vary.
    places = [bin_of(level) for level in levels]
    ends = np.array([*(place + side for place in places for side in (0, 1)), len(below)])
    counted = counts.of(lambda cells: cells @ (np.arange(len(below))[:, None] < ends).astype(float))
    shares = counted.estimates(lambda sums: sums[:-1] / sums[-1])

    def estimate(level: float, place: int, lower: Estimate, upper: Estimate) -> Estimate:
        if math.isnan(lower.half_width + upper.half_width):  # all of them came in one batch
            return unknown
        low, high = (
            edges[bin_of(level - lower.half_width)],
            edges[bin_of(level + upper.half_width) + 1],
        )
        if math.isinf(high):
            return unknown
        part = 1 - (below[place] - level) * total / totals[place]
        value = edges[place] + part * (edges[place + 1] - edges[place])
        nearer = upper if part > 0.5 else lower
        reliable = (nearer.reliable or not high) and total * min(level, 1 - level) >= _FEWEST_BEYOND
        reach = float(max(high - value, value - low))
        return Estimate(float(value), reach, bool(reliable and not 0 < value <= reach))

    return list(map(estimate, levels, places, shares[::2], shares[1::2]))


def buffer_for(lengths: Floats, overflow: float, visits: float) -> int | None:
    """The least length that was exceeded for at most this share of the time.

    None if so many `visits` are too few to tell. Long queues come in spells of about their own
    length, and it takes many spells.
    """
    beyond = np.cumsum(lengths[::-1])[::-1] - lengths
    least = int(np.argmax(beyond <= overflow))
    is_cut_off = least == len(lengths) - 1 >= 63  # the last entry may hold all longer ones
    return None if is_cut_off or overflow * visits < _FEWEST_SPELLS * (least + 1) else least


def survival(counts: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Times, and the share of delays that reach each, over the range in which delays were seen."""
    seen = np.flatnonzero(counts)
    if not seen.size:
        return np.empty(0), np.empty(0)
    span = slice(seen[0], seen[-1] + 1)
    return edges[span], np.cumsum(counts[span][::-1])[::-1] / counts.sum()
