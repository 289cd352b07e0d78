"""One step of the recursion W' = max(0, (1 - G) W + R), where R = service + offset - weight * gap.

G is a gain, which may be random but is independent of R. Lindley's queue has G = 0.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from queueing.distributions import Distribution
from queueing.single_server.atoms import atoms_of, is_discrete, support

_MOST_LATTICE_POINTS = 1000


@dataclass(frozen=True)
class Step:
    """The law of one step of the recursion. Service has a finite variance."""

    interarrival: Distribution
    service: Distribution
    offset: float = 0.0
    gap_weight: float = 1.0
    gains: tuple[float, ...] = (0.0,)
    probabilities: tuple[float, ...] = (1.0,)

    @property
    def drift(self) -> float:
        """The mean of R."""
        return math.fsum(
            [self.service.mean, self.offset, -self.gap_weight * self.interarrival.mean]
        )

    @property
    def noise(self) -> float:
        """The variance of R."""
        gaps = self.gap_weight**2 * self.interarrival.variance if self.gap_weight else 0.0
        return self.service.variance + gaps

    def forgetting(self, order: int) -> float:
        """1 - E[max(0, 1 - G)^order]. That moment of the wait is finite if this is above 0."""
        gains = np.minimum(self.gains, 1.0)
        return float(np.dot(self.probabilities, gains if order == 1 else gains * (2 - gains)))

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest value of R."""
        (least, most), gaps = support(self.service), support(self.interarrival)
        shortest, longest = (self.gap_weight * gap if self.gap_weight else 0.0 for gap in gaps)
        return least + self.offset - longest, most + self.offset - shortest

    def fine_scale(self) -> float:
        """The distance from 0 over which the law of the wait can change much."""
        if not self.noise:
            return abs(self.drift)
        typical = min(self.interarrival.variance, self.interarrival.mean**2) * self.gap_weight**2
        typical += min(self.service.variance, self.service.mean**2)
        scale = min(math.sqrt(typical), self.service.mean + max(self.offset, 0.0))
        # Random gains spread a long wait in proportion to its length.
        return max(scale, 1e-3 * self.drift * (max(self.gains) - min(self.gains)))

    def lattice(self) -> float | None:
        """For Lindley's queue, the span of which every service and gap is a multiple, if any."""
        laws = (self.service, self.interarrival)
        if any(self.gains) or not all(map(is_discrete, laws)):
            return None
        points = np.concatenate([atoms_of(law, 0).points for law in laws])
        parts = 1
        for share in (points / points.max()).tolist():
            fraction = Fraction(share).limit_denominator(_MOST_LATTICE_POINTS)
            parts = math.lcm(parts, fraction.denominator)
            if parts > _MOST_LATTICE_POINTS or abs(fraction - share) > 1e-13:
                return None
        return float(points.max() / parts)

    def unreached_floor(self) -> tuple[float, float]:
        """A wait that is all but never undercut, and the mean of R for waits measured from it."""
        if len(self.gains) > 1 or not 0 < self.gains[0] <= 1:
            return 0.0, self.drift
        gaps, service = atoms_of(self.interarrival, 100), atoms_of(self.service, 100)
        longest_fall = self.gap_weight * (gaps.points.max() - self.interarrival.mean)
        longest_fall += self.service.mean - service.points.min()
        deviation = math.sqrt(self.noise / self.forgetting(2))
        mean, margin = self.drift / self.gains[0], float(12 * deviation + 2 * longest_fall)
        return (mean - margin, margin * self.gains[0]) if mean > margin else (0.0, self.drift)
