"""The classical queue, simulated by Lindley's recursion."""

from dataclasses import dataclass

import numpy as np

from queueing.estimates import Estimate, RunLength, generator_from, run_batches
from queueing.numerics.arrays import Floats
from queueing.single_server.formulas import SingleServer, lindley_waits, require_finite_wait
from queueing.single_server.step import Step

__all__ = ["Simulated", "simulate"]

_CUSTOMERS, _TIME, _WAITED, _WAIT, _SOJOURN = range(5)


@dataclass(frozen=True)
class Simulated:
    """Estimates of the steady state of one server."""

    mean_wait: Estimate
    wait_probability: Estimate
    mean_sojourn: Estimate
    mean_waiting: Estimate
    mean_in_system: Estimate
    length: RunLength


def simulate(
    queue: SingleServer,
    *,
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
) -> Simulated:
    """Run for `customers`, or until the mean wait is known to the relative `precision`."""
    require_finite_wait(queue)
    generator = generator_from(seed)
    can_wait = Step(queue.interarrival, queue.service).reach[1] > 0
    next_wait = 0.0

    def advance(count: int) -> Floats:
        nonlocal next_wait
        gaps = queue.interarrival.sample(generator, count)
        services = queue.service.sample(generator, count)
        path = lindley_waits(gaps, services, first_wait=next_wait)
        waits, next_wait = path[:-1], path[-1]
        # With decimal times, a service that ends just as a customer comes leaves rounding behind.
        waited = np.count_nonzero(waits > 1e-9 * queue.service.mean)
        return np.array([count, gaps.sum(), waited, waits.sum(), waits.sum() + services.sum()])

    batches = run_batches(
        advance,
        lambda run: [run.once_seen("wait", run.ratio(_WAIT, _CUSTOMERS))] if can_wait else [],
        customers=customers,
        precision=precision,
    )
    return Simulated(
        mean_wait=batches.ratio(_WAIT, _CUSTOMERS),
        wait_probability=batches.ratio(_WAITED, _CUSTOMERS),
        mean_sojourn=batches.ratio(_SOJOURN, _CUSTOMERS),
        mean_waiting=batches.ratio(_WAIT, _TIME),
        mean_in_system=batches.ratio(_SOJOURN, _TIME),
        length=batches.length,
    )
