"""One queue, a fast and a slow server, and a threshold: the closed forms (Şiş 2005).

Under threshold K a free fast server always takes a job, and a free slow one only when more than K
are waiting. Some threshold is optimal over all policies (Lin and Kumar 1984).

The formulas take the fast server's rate as 1: s is the arrival rate, m the slow rate, and
C = 1 + m - s the spare rate. They are recursions in K, because the closed forms of the paper
overflow for a large K and cancel near s = 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from queueing import require
from queueing.errors import InputError, LimitError, SolverError, UnstableError

MAX_THRESHOLD = 100_000
MAX_RATE_RATIO = 1e100
TIE = 1e-12  # relative: thresholds whose costs are this close cost the same, to rounding
_LEAST_SPARE = 1e-11  # nearer to saturation, rounding hides the difference between thresholds
_ROUNDING = 1e-13  # relative: two sides that agree as closely as this are equal


@dataclass(frozen=True)
class ThresholdPerformance:
    """The steady state when the slow server starts once more than `threshold` jobs wait."""

    threshold: int
    mean_in_system: float
    mean_waiting: float
    mean_delay: float  # from arrival to departure
    fast_busy: float  # share of time
    slow_busy: float


class _Terms(NamedTuple):
    """Threshold K's stationary law, in weights that are scaled by 1 / max(1, s^(K+1))."""

    threshold: int
    e: float  # e[K+1], where e[0] = m / s and e[n] = (m + e[n-1] / (1 + e[n-1])) / s
    top: float  # s^(K+1)
    total: float  # G: the sum of s^n up to K + 1, plus top * u
    busy: float  # the same without its first term, which is the fast server's idle weight
    u: float
    v: float
    mean: float  # L


class _Rise(NamedTuple):
    sign: int  # kept apart, because the size can underflow
    size: float


@dataclass(frozen=True)
class SlowServer:
    """Poisson arrivals to one unbounded queue before two exponential servers."""

    arrival_rate: float
    fast_rate: float
    slow_rate: float

    def __post_init__(self) -> None:
        for name in ("arrival_rate", "fast_rate", "slow_rate"):
            object.__setattr__(self, name, require.positive(name, getattr(self, name)))
        if self.slow_rate > self.fast_rate:
            raise InputError(
                f"slow_rate {self.slow_rate:g} is above fast_rate {self.fast_rate:g}. Swap them."
            )
        # 2.3 is just short of 2 + 0.3 in binary, and is no more stable for that.
        if self._spare <= _LEAST_SPARE:
            served = self.fast_rate + self.slow_rate
            raise UnstableError(
                f"The queue is overloaded: {self.arrival_rate:g} jobs arrive in a unit of time and "
                f"the servers finish {served:g}, a load of {self.arrival_rate / served:.4g}. "
                f"Lower arrival_rate below {served:g}, or raise the service rates."
            )
        if min(self._arrival, self._slow) * MAX_RATE_RATIO < 1:
            raise InputError(
                f"The rates are over {MAX_RATE_RATIO:g} times apart. Give them in the same unit."
            )

    @property
    def _arrival(self) -> float:
        return self.arrival_rate / self.fast_rate

    @property
    def _slow(self) -> float:
        return self.slow_rate / self.fast_rate

    @property
    def _spare(self) -> float:
        return (self.fast_rate - self.arrival_rate) / self.fast_rate + self._slow

    @property
    def load(self) -> float:
        """The arrival rate over the sum of the two service rates."""
        return self._arrival / (1 + self._slow)

    def performance(self, threshold: int) -> ThresholdPerformance:
        """The exact steady state under this threshold."""
        terms = self._terms_at(threshold)
        s, m = self._arrival, self._slow
        slow_weight = terms.top * (s * terms.e / m + s / self._spare) / (1 + terms.e)
        fast_busy, slow_busy = terms.busy / terms.total, slow_weight / terms.total
        mean_delay = _finite_time(terms.mean / self.arrival_rate)
        return ThresholdPerformance(
            terms.threshold, terms.mean, self._waiting(terms), mean_delay, fast_busy, slow_busy
        )

    def _waiting(self, terms: _Terms) -> float:
        """Summed by itself: at light load, L less those in service would leave only rounding."""
        s, threshold = self._arrival, terms.threshold
        ratio = s / self._spare
        scale = threshold + 1 if s > 1 else 0
        below = math.fsum((n - 1) * s ** (n - scale) for n in range(2, threshold + 2))
        beyond = terms.top * ratio * (threshold + 1 + ratio) / (1 + terms.e)
        return (below + beyond) / terms.total

    def optimal_threshold(self) -> int:
        """The least threshold that minimises the mean delay."""
        return self._optimum

    @cached_property
    def _optimum(self) -> int:
        self._require_searchable()
        return next(threshold for threshold, rise in enumerate(self._rises()) if rise.sign >= 0)

    def tied_thresholds(self) -> tuple[int, int | None]:
        """The first and last threshold that cost the same as the optimum, to twelve digits.

        The last is None if all higher ones do: the slow server is then as good as never used.
        """
        mean = self._terms_at(self._optimum).mean
        rises = self._rises()
        falls = [-rise.size for rise in islice(rises, self._optimum)]
        first = self._optimum - sum(fall <= TIE * mean for fall in accumulate(reversed(falls)))
        slack = self.fast_rate - self.arrival_rate
        if slack > 0 and self.arrival_rate / slack <= mean * (1 + 1.01 * TIE):
            return first, None
        excesses = enumerate(accumulate(rise.size for rise in rises), self._optimum)
        return first, next(threshold for threshold, excess in excesses if excess > TIE * mean)

    def loss(self, threshold: int) -> float:
        """The relative excess of this threshold's mean delay over the optimum's.

        It is summed from the steps between neighbours, so it is right even when it is far below
        the rounding of the delay itself.
        """
        optimum = self.optimal_threshold()
        first, last = sorted((self._checked(threshold), optimum))
        excess = math.fsum(abs(rise.size) for rise in islice(self._rises(), first, last))
        return excess / self._terms_at(optimum).mean

    def minimax_threshold(self) -> int:
        """The least K at which Y(K + 1) exceeds Z(K): the paper's Theorem 1."""
        self._require_searchable()
        return next(
            threshold
            for threshold, ((_, slow), (fast, _)) in enumerate(pairwise(self._times_to_idle()))
            if fast > slow * (1 + _ROUNDING)
        )

    def times_to_idle(self, threshold: int) -> tuple[float, float]:
        """Y and Z: the mean times until a server is left idle, from when K jobs are waiting.

        Y is the fast server's, with the slow one free. Z is the slow server's, with both busy.
        """
        fast, slow = next(islice(self._times_to_idle(), self._checked(threshold), None))
        return _finite_time(fast / self.fast_rate), _finite_time(slow / self.fast_rate)

    def approximate_thresholds(self) -> dict[str, int | None]:
        """The paper's three rules. "far" is None unless the fast server could cope alone."""
        s, m = self._arrival, self._slow
        slack = (self.fast_rate - self.arrival_rate) / self.fast_rate
        rules = {
            "flow": slack / m - 1,
            "far": slack / m - 1 + s + s / slack if slack > 0 else None,
            "near": slack / m + s * slack / self._spare**2,
        }
        # A rule that lands on a whole number must not be rounded to just below it.
        return {
            name: None if level is None else max(0, math.floor(level + 1e-9))
            for name, level in rules.items()
        }

    def _terms(self) -> Iterator[_Terms]:
        s, m = self._arrival, self._slow
        ratio = s / self._spare
        shrink = 1 / max(s, 1.0)
        e, idle, top, weights, moments = m / s, 1.0, 1.0, 0.0, 0.0
        for threshold in range(MAX_THRESHOLD + 1):
            e = (m + e / (1 + e)) / s
            idle, top = idle * shrink, top * min(s, 1.0)
            weights, moments = weights * shrink + top, moments * shrink + (threshold + 1) * top
            u = ratio / (1 + e)
            v = (s * e / m + ratio * (threshold + 3 + ratio)) / (1 + e)
            busy = weights + top * u
            yield _Terms(
                threshold, e, top, idle + busy, busy, u, v, (moments + top * v) / (idle + busy)
            )
        raise _past_the_limit()

    def _terms_at(self, threshold: int) -> _Terms:
        return next(islice(self._terms(), self._checked(threshold), None))

    def _rises(self) -> Iterator[_Rise]:
        """L(K + 1) - L(K), found without subtracting the two, which agree to about s^K."""
        s = self._arrival
        for this, following in pairwise(self._terms()):
            gained = s * (this.threshold + 2 + following.v) + this.mean * this.u
            lost = this.v + this.mean * s * (1 + following.u)
            if abs(gained - lost) <= _ROUNDING * gained:
                yield _Rise(0, 0.0)
            else:
                size = (gained - lost) * following.top / s / following.total
                yield _Rise(1 if gained > lost else -1, size)

    def _times_to_idle(self) -> Iterator[tuple[float, float]]:
        """Y and Z for each K. Y = S[0] + ... + S[K] + s S[K] r[K] / C; S[j] = 1 + ... + s^j."""
        s, m = self._arrival, self._slow
        r = powers = summed = 0.0
        for terms in self._terms():
            r = s / (s + m + (1 - r))
            powers = 1 + s * powers
            summed += powers
            yield summed + s * powers * r / self._spare, 1 / m + 1 / (self._spare * terms.e)

    def _checked(self, threshold: int) -> int:
        threshold = require.whole("threshold", threshold)
        if threshold > MAX_THRESHOLD:
            raise LimitError(
                f"threshold is {threshold:,}, past the limit of {MAX_THRESHOLD:,}. Lower it."
            )
        return threshold

    def _require_searchable(self) -> None:
        """The flow rule is never above the optimum, and is known at once."""
        if (self.approximate_thresholds()["flow"] or 0) > MAX_THRESHOLD:
            raise _past_the_limit()


def balance_gap(queue: SlowServer, used: ThresholdPerformance) -> float:
    """How far the flows, or the parts of the mean number, are from adding up. Fails past 1e-9."""
    served = queue.fast_rate * used.fast_busy + queue.slow_rate * used.slow_busy
    parts = used.mean_waiting + used.fast_busy + used.slow_busy
    gap = max(abs(served / queue.arrival_rate - 1), abs(parts / used.mean_in_system - 1))
    if not gap <= 1e-9:
        raise SolverError(f"The closed form fails its own balance of flows by {gap:.1e}.")
    return gap


def _past_the_limit() -> LimitError:
    return LimitError(
        f"The slow server is so slow that its threshold is past the limit of {MAX_THRESHOLD:,}. "
        "Check that the rates share a unit, or model the fast server alone."
    )


def _finite_time(time: float) -> float:
    if not math.isfinite(time):
        raise InputError("A mean time is too long for a float. Use a longer time unit.")
    return time
