"""The two paths and their resequencing buffer, simulated job by job."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.estimates import Estimate, RunLength, generator_from, run_batches
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel
from queueing.resequencing.paths import TwoPaths, stable_split

__all__ = ["Simulated", "simulate"]

_JOBS, _TIME, _HELD, _QUEUE, _BUFFER, _SOJOURN, _BUFFER_SQUARED, _SOJOURN_SQUARED, _TAILS = range(9)


@dataclass(frozen=True)
class Simulated:
    """Estimates of the delays on two paths, and in the buffer that restores the order."""

    mean_queue_delay: Estimate
    mean_resequencing_delay: Estimate
    mean_sojourn: Estimate
    resequencing_delay_variance: Estimate
    sojourn_variance: Estimate
    held_share: Estimate
    mean_held: Estimate
    sojourn_tail: tuple[Estimate, ...]  # the share of jobs that stay longer than each of `times`
    length: RunLength


def simulate(
    paths: TwoPaths,
    split: ArrayLike,
    *,
    times: Sequence[float] = (),
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
) -> Simulated:
    """Run for `customers`, or until the mean sojourn is known to the relative `precision`."""
    shares, _ = stable_split(paths, split)
    limits = [require.non_negative("each of times", time) for time in times]
    generator = generator_from(seed)
    mix = np.array(paths.arrival_rates) / paths.total_rate
    mean_services = 1 / np.array(paths.service_rates)
    backlog, released = np.zeros(2), np.zeros((len(mix), 2))

    def advance(count: int) -> Floats:
        gaps = generator.exponential(1 / paths.total_rate, count)
        classes = generator.choice(len(mix), count, p=mix)
        queues = (generator.random(count) >= shares[classes]).astype(np.int64)
        services = generator.standard_exponential(count) * mean_services[queues]
        queued, held = np.empty(count), np.empty(count)
        _route(gaps, classes, queues, services, backlog, released, queued, held)
        sojourns = queued + held
        parts = [gaps, held > 0, queued, held, sojourns, held**2, sojourns**2]
        late = [np.count_nonzero(sojourns > limit) for limit in limits]
        return np.array([count, *(part.sum() for part in parts), *late])

    batches = run_batches(
        advance, lambda run: [run.ratio(_SOJOURN, _JOBS)], customers=customers, precision=precision
    )
    return Simulated(
        mean_queue_delay=batches.ratio(_QUEUE, _JOBS),
        mean_resequencing_delay=batches.ratio(_BUFFER, _JOBS),
        mean_sojourn=batches.ratio(_SOJOURN, _JOBS),
        resequencing_delay_variance=batches.variance(_JOBS, _BUFFER, _BUFFER_SQUARED),
        sojourn_variance=batches.variance(_JOBS, _SOJOURN, _SOJOURN_SQUARED),
        held_share=batches.ratio(_HELD, _JOBS),
        mean_held=batches.ratio(_BUFFER, _TIME),
        sojourn_tail=tuple(batches.ratio(_TAILS + place, _JOBS) for place in range(len(limits))),
        length=batches.length,
    )


@kernel
def _route(
    gaps: Floats,
    classes: Ints,
    queues: Ints,
    services: Floats,
    backlog: Floats,
    released: Floats,
    queued: Floats,
    held: Floats,
) -> None:
    """Fill `queued` and `held`. `released` holds each class's last arrival time and sojourn."""
    clock = 0.0
    for job in range(len(gaps)):
        clock += gaps[job]
        for queue in range(2):
            backlog[queue] = max(0.0, backlog[queue] - gaps[job])
        backlog[queues[job]] += services[job]
        queued[job] = backlog[queues[job]]
        kind = classes[job]
        ahead = released[kind, 1] - (clock - released[kind, 0])
        held[job] = max(0.0, ahead - queued[job])
        released[kind, 0], released[kind, 1] = clock, queued[job] + held[job]
    for kind in range(len(released)):
        released[kind, 0] -= clock
