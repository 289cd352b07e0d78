"""The waits that a stream of jobs meets at one server, over a range of loads."""

from dataclasses import dataclass

import numpy as np

from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

LOADS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)


@dataclass(frozen=True, eq=False)
class Judge:
    """Serves any stream at the speeds at which the trace has each of `LOADS`."""

    full_speed: float  # at which the trace's load is 1

    def waits(self, gaps: Floats, work: Floats, load: float) -> Floats:
        return _lindley(gaps, work, load / self.full_speed)

    def means(self, gaps: Floats, work: Floats) -> Floats:
        return np.array([self.waits(gaps, work, load).mean() for load in LOADS])

    def by_batch(self, gaps: Floats, work: Floats, batches: int) -> tuple[Floats, Floats]:
        """By load: the mean wait of each batch, and the 99th percentile of all."""
        means, tails = [], []
        for load in LOADS:
            waits = self.waits(gaps, work, load)
            means.append([part.mean() for part in np.array_split(waits, batches)])
            tails.append(np.quantile(waits, 0.99))
        return np.array(means), np.array(tails)


@kernel
def _lindley(gaps: Floats, work: Floats, slowness: float) -> Floats:
    """Gap i comes before job i, and an endless one empties the queue."""
    waits = np.zeros(len(gaps))
    for job in range(1, len(gaps)):
        waits[job] = max(waits[job - 1] + work[job - 1] * slowness - gaps[job], 0.0)
    return waits
