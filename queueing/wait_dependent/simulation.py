"""The wait-dependent server, simulated customer by customer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queueing import require
from queueing.errors import InputError, LimitError
from queueing.estimates import Estimate, RunLength, generator_from, run_batches
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel
from queueing.single_server import SingleServer
from queueing.wait_dependent.policies import Policy, settled_step

__all__ = ["Simulated", "simulate"]

_FINEST_SPREAD = 1e-13

_CUSTOMERS, _WAIT, _WAIT_SQUARED, _GAP, _GAP_SQUARED, _GAP_PRODUCT = range(6)
_STEP_SQUARED, _NO_WAIT, _NEGATIVE, _TAILS = range(6, 10)


@dataclass(frozen=True)
class Simulated:
    """Estimates of the waits and departures under a rule that sets service by the wait."""

    mean_wait: Estimate
    wait_variance: Estimate
    departure_gap_variance: Estimate
    departure_gap_covariance: Estimate  # between one gap and the next
    service_step_variance: Estimate
    no_wait_share: Estimate
    negative_service_share: Estimate  # as the rule asked for them, before any clipping
    wait_tail: tuple[Estimate, ...]  # the share of customers that wait longer than each of `times`
    length: RunLength


def simulate(
    queue: SingleServer,
    policy: Policy,
    *,
    clip: bool = False,
    times: Sequence[float] = (),
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
) -> Simulated:
    """Run for `customers`, or until the mean wait is known to the relative `precision`.

    A negative service time is used as it is, as in the formulas, unless `clip` raises it to 0.
    """
    step = settled_step(queue, policy)
    if clip and min(step.gains) < 0:
        raise InputError(
            "clipping service at 0 can make a factor above 1 unstable, and no test covers that. "
            "Allow negative service, or keep the factors at 1 or less."
        )
    limits = [require.finite("each of times", time) for time in times]
    generator, can_wait = generator_from(seed), step.reach[1] > 0
    # The run starts at, and its sums are centred on, the mean of a server that never idles.
    centre = max(step.drift, 0.0) / step.forgetting(1)
    if 0 < step.noise < (_FINEST_SPREAD * (centre + queue.interarrival.mean)) ** 2:
        raise LimitError(
            "the waits or gaps are so long beside their spread that rounding would hide it. "
            "Lower offset, or solve the model instead."
        )
    mean_gap, least_service = queue.interarrival.mean, 0.0 if clip else -np.inf
    state = np.array([centre, 0.0])  # the next customer's wait, and the idle time before it
    last_gap, last_service = 0.0, mean_gap

    def advance(count: int) -> Floats:
        nonlocal last_gap, last_service
        gaps = queue.interarrival.sample(generator, count)
        asked = queue.service.sample(generator, count) + step.offset + (1 - step.gap_weight) * gaps
        gains = np.full(count, step.gains[0])
        if len(step.gains) > 1:
            gains = generator.choice(step.gains, count, p=step.probabilities)
        waits, idles = np.empty(count), np.empty(count)
        _serve(gaps, gains, least_service, asked, state, waits, idles)
        services = np.append(last_service, np.maximum(asked, least_service))
        apart = np.append(last_gap, idles + services[1:] - mean_gap)
        last_gap, last_service = apart[-1], services[-1]
        centred = waits - centre
        parts = [centred, centred**2, apart[1:], apart[1:] ** 2, apart[1:] * apart[:-1]]
        parts += [np.diff(services) ** 2, waits == 0, asked < 0]
        late = [np.count_nonzero(waits > limit) for limit in limits]
        return np.array([count, *(part.sum() for part in parts), *late])

    def mean_wait(sums: Floats) -> Floats:
        return centre + sums[_WAIT] / sums[_CUSTOMERS]

    def gap_covariance(sums: Floats) -> Floats:
        return sums[_GAP_PRODUCT] / sums[_CUSTOMERS] - (sums[_GAP] / sums[_CUSTOMERS]) ** 2

    batches = run_batches(
        advance,
        lambda run: [run.once_seen("wait", run.estimate(mean_wait))] if can_wait else [],
        customers=customers,
        precision=precision,
    )
    return Simulated(
        mean_wait=batches.estimate(mean_wait),
        wait_variance=batches.variance(_CUSTOMERS, _WAIT, _WAIT_SQUARED),
        departure_gap_variance=batches.variance(_CUSTOMERS, _GAP, _GAP_SQUARED),
        departure_gap_covariance=batches.estimate(gap_covariance),
        service_step_variance=batches.ratio(_STEP_SQUARED, _CUSTOMERS),
        no_wait_share=batches.ratio(_NO_WAIT, _CUSTOMERS),
        negative_service_share=batches.ratio(_NEGATIVE, _CUSTOMERS),
        wait_tail=tuple(batches.ratio(_TAILS + place, _CUSTOMERS) for place in range(len(limits))),
        length=batches.length,
    )


@kernel
def _serve(
    gaps: Floats,
    gains: Floats,
    least_service: float,
    asked: Floats,
    state: Floats,
    waits: Floats,
    idles: Floats,
) -> None:
    """Fill `waits` and `idles`, and take each wait's part off the service that is `asked` for."""
    wait, idle = state[0], state[1]
    for customer in range(len(gaps)):
        waits[customer], idles[customer] = wait, idle
        asked[customer] -= gains[customer] * wait
        left = wait + max(asked[customer], least_service) - gaps[customer]
        wait, idle = max(left, 0.0), max(-left, 0.0)
    state[0], state[1] = wait, idle
