"""A smoothing server that never idles: its closed forms, and the rule that meets a wish by them.

Such a server's departure gaps are its services.
"""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

from queueing import require
from queueing.errors import InputError
from queueing.numerics import magnitudes
from queueing.numerics.magnitudes import lower_limit, upper_limit
from queueing.single_server import SingleServer
from queueing.wait_dependent.policies import Rule, Smoothing, step_of, variances_of
from queueing.wait_dependent.recursion import Approximation

DEFAULT_MARGIN = 4.0  # standard deviations from 0 to the mean wait


@dataclass(frozen=True)
class NeverIdle:
    """All but the wait's mean and variance are the same under either rule."""

    mean_wait: float
    wait_variance: float
    departure_gap_variance: float
    service_step_variance: float  # of the change from one service time to the next
    _gain: float = field(repr=False)
    _first_covariance: float = field(repr=False)

    @property
    def holds(self) -> bool:
        """Whether the mean wait is at least 3 standard deviations, so that idling is rare."""
        return Approximation(self.mean_wait, self.wait_variance).holds

    def gap_covariance(self, lag: int = 1) -> float:
        """The covariance of two departure gaps that are `lag` customers apart."""
        return self._first_covariance * self.wait_correlation(require.whole("lag", lag, 1) - 1)

    def wait_correlation(self, lag: int = 1) -> float:
        """The correlation between the waits of customers who are `lag` apart."""
        return (1 - self._gain) ** require.whole("lag", lag)


def never_idle(queue: SingleServer, policy: Smoothing) -> NeverIdle:
    """The formulas. They hold for any laws with these means and variances, if `holds` is true."""
    step, gain = step_of(queue, policy), policy.gain
    service, gaps = variances_of(queue)
    return NeverIdle(
        mean_wait=step.drift / gain,
        wait_variance=step.noise / (gain * (2 - gain)),
        departure_gap_variance=(2 * service + gain * gaps) / (2 - gain),
        service_step_variance=2 * ((2 + gain) * service + gain**2 * gaps) / (2 - gain),
        _gain=gain,
        _first_covariance=gain * ((1 - gain) * gaps - service) / (2 - gain),
    )


def for_band(
    queue: SingleServer, band: tuple[float, float], tail: float, *, rule: Rule = "look-ahead"
) -> Smoothing:
    """The rule that leaves about the share `tail` of waits on each side of the band.

    The wait is taken as normal. Fails if the band is narrower than a gain of 1 can hold.
    """
    low, high = (require.non_negative("each end of band", end) for end in band)
    if low >= high:
        raise InputError(f"band runs from {low:g} to {high:g}: put the lower end first.")
    magnitudes.moderate("the upper end of band", high)
    if not 0 < require.finite("tail", tail) < 0.5:
        raise InputError(f"tail is {tail:g}: give a share above 0 and below 0.5.")
    deviations = -2 * NormalDist().inv_cdf(tail)
    least = _least_wait_variance(queue, rule)
    variance = ((high - low) / deviations) ** 2
    if variance < least:
        raise InputError(
            f"band is {high - low:g} wide, and the {rule} rule can hold none narrower than "
            f"{lower_limit(deviations * math.sqrt(least))} at this tail. Widen band, or raise tail."
        )
    return for_wait_variance(queue, variance, mean_wait=(low + high) / 2, rule=rule)


def for_wait_variance(
    queue: SingleServer,
    wait_variance: float,
    *,
    mean_wait: float | None = None,
    rule: Rule = "look-ahead",
) -> Smoothing:
    """The rule under which the wait has this variance.

    Without `mean_wait`, the mean is put 4 standard deviations above 0, so that idling is rare.
    """
    service, gaps = variances_of(queue)
    least = _least_wait_variance(queue, rule)
    if require.positive("wait_variance", wait_variance) < least:
        raise InputError(
            f"wait_variance is {wait_variance:g}, and the {rule} rule cannot bring it below "
            f"{lower_limit(least)}. Ask for that or more."
        )
    share = min((service + gaps) / (wait_variance + (gaps if rule == "look-ahead" else 0)), 1.0)
    # This is 1 - sqrt(1 - share), which would cancel for a small share.
    return _centred(queue, share / (1 + math.sqrt(1 - share)), mean_wait, rule)


def for_gap_variance(
    queue: SingleServer,
    departure_gap_variance: float,
    *,
    mean_wait: float | None = None,
    rule: Rule = "look-ahead",
) -> Smoothing:
    """The rule under which the gaps between departures have this variance.

    Without `mean_wait`, the mean is put 4 standard deviations above 0, so that idling is rare.
    """
    service, gaps = variances_of(queue)
    _least_wait_variance(queue, rule)
    target = require.positive("departure_gap_variance", departure_gap_variance)
    if not service < target <= 2 * service + gaps:
        raise InputError(
            f"departure_gap_variance is {target:g}: give one above {lower_limit(service)}, the "
            f"variance of service, and up to {upper_limit(2 * service + gaps)}, which a gain of 1 "
            "gives."
        )
    gain = min(2 * (target - service) / (target + gaps), 1.0)
    return _centred(queue, gain, mean_wait, rule)


def _least_wait_variance(queue: SingleServer, rule: Rule) -> float:
    """What a gain of 1 gives."""
    require.choice("rule", rule, Rule)
    service, gaps = variances_of(queue)
    if not service + gaps:
        raise InputError(
            "neither interarrival nor service varies, so every gain holds the wait constant. "
            "Give gain and offset."
        )
    return service if rule == "look-ahead" else service + gaps


def _centred(queue: SingleServer, gain: float, mean_wait: float | None, rule: Rule) -> Smoothing:
    plain = Smoothing(gain, 0.0, rule)
    if mean_wait is None:
        mean_wait = DEFAULT_MARGIN * math.sqrt(never_idle(queue, plain).wait_variance)
    stretch = plain.gap_weight * queue.interarrival.mean - queue.service.mean
    return Smoothing(gain, gain * require.non_negative("mean_wait", mean_wait) + stretch, rule)
