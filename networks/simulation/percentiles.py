"""Percentiles of the end-to-end delay, from a histogram whose size does not grow with the run."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from queueing.estimates import Batches, Estimate
from queueing.numerics.arrays import Floats

_MANTISSA_BITS = 52
_FINEST_BITS = 7  # 128 bins for each doubling of the delay
_MOST_BINS = 6144
_OCTAVES_BELOW, _OCTAVES_ABOVE = 10, 22
_FEWEST_BEYOND = 50  # customers past a percentile, for its interval to be trusted


@dataclass(frozen=True)
class DelayBins:
    """A delay's bin is the leading bits of its float, less an offset: a logarithm at no cost.

    The first bin takes everything below it too, and the last everything above.
    """

    shift: int
    offset: int
    count: int

    @classmethod
    def around(cls, shortest: float, longest: float) -> Self:
        """Bins for a network whose mean services and transits lie between these."""
        ends = np.array([shortest / 2**_OCTAVES_BELOW, longest * 2**_OCTAVES_ABOVE])
        low, high = ends.view(np.int64).tolist()
        shift = _MANTISSA_BITS - _FINEST_BITS
        while (high - low) >> shift > _MOST_BINS:
            shift += 1
        return cls(shift, low >> shift, (high - low) >> shift)

    @property
    def edges(self) -> Floats:
        edges = ((self.offset + np.arange(self.count + 1)) << self.shift).view(np.float64)
        edges[0], edges[-1] = 0.0, np.inf
        return edges


def percentile(counts: Batches, edges: Floats, percent: float) -> Estimate:
    """The delay that `percent` of customers do not exceed, from batches of a histogram's counts.

    The interval is that of the share of customers below the estimate, mapped back through the
    distribution (Woodruff, 1952), then widened to whole bins so that it holds for an atom too.
    """
    total = counts.totals.sum()
    if not total:
        return Estimate(math.nan, math.nan, reliable=False)
    below, level = np.cumsum(counts.totals) / total, percent / 100

    def bin_of(share: float) -> int:
        return int(np.searchsorted(below, min(max(share, 0.5 / total), below[-1])))

    place = bin_of(level)
    part = 1 - (below[place] - level) * total / counts.totals[place]
    value = edges[place] + part * (edges[place + 1] - edges[place])

    # The shares below each edge of that bin: either alone could be 0 or 1, and so never vary.
    ends = (place, place + 1, len(below))
    counted = counts.of(lambda cells: np.transpose([cells[:, :end].sum(axis=1) for end in ends]))
    shares = counted.estimates(lambda sums: sums[:2] / sums[2])
    low = edges[bin_of(level - shares[0].half_width)]
    high = edges[bin_of(level + shares[1].half_width) + 1]
    if math.isinf(high):
        return Estimate(math.nan, math.nan, reliable=False)
    nearer = shares[1] if part > 0.5 else shares[0]
    reliable = nearer.reliable and total * min(level, 1 - level) >= _FEWEST_BEYOND
    return Estimate(float(value), float(max(high - value, value - low)), bool(reliable))


def survival(counts: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Times, and the share of delays that reach each, over the range in which delays were seen."""
    seen = np.flatnonzero(counts)
    if not seen.size:
        return np.empty(0), np.empty(0)
    span = slice(seen[0], seen[-1] + 1)
    return edges[span], np.cumsum(counts[span][::-1])[::-1] / counts.sum()
