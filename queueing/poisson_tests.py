"""Is a stream of departures Poisson? The "M => M" tests, and sharper ones beside them.

Elhafsi, Molle and Manjunath (2007) fit a line to the logarithm of the gaps' CCDF, and pass a
correlation if at most 5% of 200 lags fall outside its 95% band. That share is also what chance
gives, so their rule fails a true Poisson stream about four times in ten. Here each count of lags
gets a p-value too, as do the gaps' variability, their distribution and the dispersion of counts.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queueing.errors import InputError
from queueing.numerics.arrays import Floats

__all__ = ["Correlations", "PairTests", "StreamTests", "examine", "examine_pair"]

LAGS = 200
MIN_EVENTS = 1_000
LEVEL = 0.01  # the chance that a verdict rejects what is true, over all its tests together
_BAND_SHARE = 0.05
_NORMAL_POINT = 1.959963984540054
_CCDF_POINTS = 100
_TAIL_GAPS = 25  # the CCDF ends where this few gaps are left
_WINDOW_EVENTS, _SHORT_WINDOW_EVENTS = 100, 3
_FEWEST_WINDOWS = 50
_CONSTANT_SCV = 1e-9  # below this, gaps differ by rounding alone


@dataclass(frozen=True)
class Correlations:
    """Correlations at 200 lags, and the band that holds 95% of them for independent gaps."""

    values: Floats = field(repr=False)
    band: float

    @property
    def outside(self) -> float:
        """The share of the lags outside the band."""
        return float(np.mean(np.abs(self.values) > self.band))

    @property
    def passes_published_rule(self) -> bool:
        """Whether the share of lags `outside` the band is as small as the published rule asks."""
        return self.outside <= _BAND_SHARE

    @property
    def p_value(self) -> float:
        """The chance of so many lags outside, or more, if the gaps were independent."""
        return float(special.bdtrc(round(self.outside * LAGS) - 1, LAGS, _BAND_SHARE))


@dataclass(frozen=True)
class StreamTests:
    """One stream. For a Poisson stream `fitted_rate` is `rate`, and `fit`, `gap_scv` and
    `dispersion` are all 1."""

    gaps: int
    rate: float
    ccdf: tuple[Floats, Floats] = field(repr=False)  # times, and the share of gaps above each
    fitted_rate: float  # minus the slope of the line through the log of the CCDF
    fit: float  # that line's R squared
    autocorrelations: Correlations  # at lags 1 to 200
    gap_scv: float
    gap_scv_p_value: float
    ks_distance: float  # from the exponential law of the same mean
    ks_p_value: float
    dispersion: float  # variance over mean of the counts in windows of about 100 events
    dispersion_p_value: float

    @property
    def looks_poisson(self) -> bool:
        """Whether all four tests pass, as they do for 99 Poisson streams in 100."""
        p_values = (
            self.autocorrelations.p_value,
            self.gap_scv_p_value,
            self.ks_p_value,
            self.dispersion_p_value,
        )
        return min(p_values) > LEVEL / len(p_values)


@dataclass(frozen=True)
class PairTests:
    """Two streams, such as the links of one fork."""

    cross_correlations: Correlations  # of the first's gap i with the second's i + 0 to i + 199
    # Of the counts in common windows of about 3 events, or of 100: whichever is more significant.
    count_correlation: float
    count_p_value: float

    @property
    def looks_independent(self) -> bool:
        """Whether neither test rejects the independence of the two streams."""
        return min(self.cross_correlations.p_value, self.count_p_value) > LEVEL / 2


def examine(times: ArrayLike) -> StreamTests:
    """Test a stream from its event times. Fails unless there are 1,000 or more, in order."""
    events = _checked(times)
    mean_gap = float(events[-1] - events[0]) / (len(events) - 1)
    gaps = np.diff(events) / mean_gap
    ordered, count = np.sort(gaps), len(gaps)

    points = np.linspace(0, ordered[-_TAIL_GAPS], _CCDF_POINTS, endpoint=False)
    shares = 1 - np.searchsorted(ordered, points, side="left") / count
    slope, fit = _line(points, np.log(shares))
    scv = float(gaps.var(ddof=1))
    counts = _counts(events, events[0], events[-1], _windows(count))
    dispersion = float(counts.var(ddof=1) / counts.mean())
    below = float(special.chdtr(len(counts) - 1, (len(counts) - 1) * dispersion))
    return StreamTests(
        gaps=count,
        rate=1 / mean_gap,
        ccdf=(points * mean_gap, shares),
        fitted_rate=-slope / mean_gap,
        fit=fit,
        autocorrelations=_correlations(gaps, gaps, first_lag=1),
        gap_scv=scv,
        # The scv of n exponential gaps has the variance 4 / n, and its logarithm is less skewed.
        gap_scv_p_value=_two_sided(math.log(max(scv, _CONSTANT_SCV)) * math.sqrt(count) / 2),
        ks_distance=_distance_from_uniform(-np.expm1(-ordered)),
        ks_p_value=_ks_p_value(ordered),
        dispersion=dispersion,
        dispersion_p_value=2 * min(below, 1 - below),
    )


def examine_pair(first: ArrayLike, second: ArrayLike) -> PairTests:
    """Test two streams for independence. Their times must be on one clock, and overlap."""
    streams = _checked(first), _checked(second)
    start, end = max(times[0] for times in streams), min(times[-1] for times in streams)
    if start >= end:
        raise InputError("the two streams do not overlap in time: record them together.")
    events = min(int(((start <= times) & (times <= end)).sum()) for times in streams)
    # Links may move together over short times and apart over long ones, so both are tried.
    p_value, correlation = min(
        _count_correlation(*(_counts(times, start, end, windows) for times in streams))
        for windows in (_windows(events), _windows(events, _SHORT_WINDOW_EVENTS))
    )
    count = min(len(times) for times in streams)
    gaps = [np.diff(times[:count]) / (times[-1] - times[0]) for times in streams]
    return PairTests(
        cross_correlations=_correlations(gaps[0], gaps[1], first_lag=0),
        count_correlation=correlation,
        count_p_value=min(2 * p_value, 1.0),
    )


def _checked(times: ArrayLike) -> Floats:
    try:
        events = np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the event times are not numbers: give a list of times.") from None
    if events.ndim != 1 or len(events) < MIN_EVENTS:
        raise InputError(f"the tests need a list of {MIN_EVENTS:,} event times or more.")
    span = float(events[-1]) - float(events[0])
    if not 0 < span < math.inf or not (events[1:] >= events[:-1]).all():
        raise InputError("the event times are not finite and rising: give times, sorted, not gaps.")
    return events


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope and R squared of the least-squares line; both 0 if there is nothing to fit."""
    x, y = x - x.mean(), y - y.mean()
    if not (x.any() and y.any()):
        return 0.0, 0.0
    return float(x @ y / (x @ x)), float((x @ y) ** 2 / (x @ x) / (y @ y))


def _standard(values: Floats) -> Floats:
    """At mean 0 and variance 1; or all 0, if they are constant."""
    if values.var() <= _CONSTANT_SCV * values.mean() ** 2:
        return np.zeros(len(values))
    return (values - values.mean()) / values.std()


def _correlations(first: Floats, second: Floats, first_lag: int) -> Correlations:
    left, right, count = _standard(first), _standard(second), len(first)
    # Each sum is scaled so that, for independent gaps, all lags have the same variance.
    values = [
        left[: count - lag] @ right[lag:] / math.sqrt(count * (count - lag))
        for lag in range(first_lag, first_lag + LAGS)
    ]
    return Correlations(np.array(values), _NORMAL_POINT / math.sqrt(count))


def _count_correlation(first: Floats, second: Floats) -> tuple[float, float]:
    """Its p-value, allowing by Bartlett's formula for each stream's own memory; and itself."""
    left, right, count = _standard(first), _standard(second), len(first)
    memory = sum(
        (left[lag:] @ left[:-lag]) * (right[lag:] @ right[:-lag]) / count**2
        for lag in range(1, math.isqrt(count))
    )
    correlation = float(left @ right) / count
    return _two_sided(correlation * math.sqrt(count / max(1 + 2 * memory, 1.0))), correlation


def _windows(events: int, each: int = _WINDOW_EVENTS) -> int:
    return max(events // each, _FEWEST_WINDOWS)


def _counts(events: Floats, start: float, end: float, windows: int) -> Floats:
    return np.diff(np.searchsorted(events, np.linspace(start, end, windows + 1))).astype(float)


def _two_sided(standard_errors: float) -> float:
    return math.erfc(abs(standard_errors) / math.sqrt(2))


def _distance_from_uniform(ordered: Floats) -> float:
    excess = ordered - np.arange(len(ordered)) / len(ordered)
    return float(max(excess.max(), 1 / len(ordered) - excess.min()))


def _ks_p_value(ordered_gaps: Floats) -> float:
    """Kolmogorov and Smirnov's test, in a form that holds although the rate is estimated.

    The spacings of sorted exponentials, each times the number still to come, are exponential and
    independent again. Their running sums over the total are uniform, whatever the rate.
    """
    count = len(ordered_gaps)
    sums = np.cumsum(np.diff(ordered_gaps, prepend=0.0) * np.arange(count, 0, -1))
    distance = _distance_from_uniform(sums[:-1] / sums[-1])
    return float(special.kolmogorov(distance * math.sqrt(count - 1)))
