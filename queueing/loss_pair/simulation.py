"""The loss pair, simulated arrival by arrival."""

from dataclasses import dataclass

import numpy as np

from queueing import require
from queueing.estimates import Estimate, RunLength, generator_from, run_batches
from queueing.loss_pair.measures import LossPair
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

__all__ = ["Simulated", "simulate"]

_EMPTY, _ONLY_FIRST, _ONLY_SECOND, _BOTH, _SERVICE, _ARRIVALS, _ADMITTED, _TIME = range(8)


@dataclass(frozen=True)
class Simulated:
    """Estimates of the measures of two servers with no waiting room."""

    empty: Estimate  # this and the next three are the shares of arrivals that find each state
    only_first: Estimate
    only_second: Estimate
    blocking: Estimate
    throughput: Estimate
    mean_sojourn: Estimate
    mean_in_system: Estimate
    length: RunLength


def simulate(
    pair: LossPair, *, seed: int = 0, customers: int | None = None, precision: float | None = None
) -> Simulated:
    """Run for `customers` arrivals, or until blocking is known to the relative `precision`."""
    mean_gap = 1 / require.positive("arrival_rate", pair.arrival_rate)
    generator = generator_from(seed)
    rates, remaining = np.array(pair.service_rates), np.zeros(2)

    def advance(count: int) -> Floats:
        gaps = generator.exponential(mean_gap, count)
        sums = np.zeros(_TIME + 1)
        _offer(gaps, generator.standard_exponential(count), rates, remaining, sums)
        sums[_ARRIVALS:] = count, count - sums[_BOTH], gaps.sum()
        return sums

    batches = run_batches(
        advance,
        lambda run: [run.once_seen("blocking", run.ratio(_BOTH, _ARRIVALS))],
        customers=customers,
        precision=precision,
    )
    return Simulated(
        empty=batches.ratio(_EMPTY, _ARRIVALS),
        only_first=batches.ratio(_ONLY_FIRST, _ARRIVALS),
        only_second=batches.ratio(_ONLY_SECOND, _ARRIVALS),
        blocking=batches.ratio(_BOTH, _ARRIVALS),
        throughput=batches.ratio(_ADMITTED, _TIME),
        mean_sojourn=batches.ratio(_SERVICE, _ADMITTED),
        mean_in_system=batches.ratio(_SERVICE, _TIME),
        length=batches.length,
    )


@kernel
def _offer(gaps: Floats, work: Floats, rates: Floats, remaining: Floats, sums: Floats) -> None:
    for job in range(len(gaps)):
        remaining[0] -= gaps[job]
        remaining[1] -= gaps[job]
        found = (remaining[0] > 0) + 2 * (remaining[1] > 0)
        sums[found] += 1
        if found != _BOTH:
            server = 1 if found == _ONLY_FIRST else 0
            remaining[server] = work[job] / rates[server]
            sums[_SERVICE] += remaining[server]
