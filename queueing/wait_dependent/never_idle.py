"""Closed forms for a smoothing server that never idles, whose departure gaps are its services."""

from dataclasses import dataclass, field

from queueing import require
from queueing.single_server import SingleServer
from queueing.wait_dependent.policies import Smoothing, step_of, variances_of
from queueing.wait_dependent.recursion import Approximation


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
