"""The least jitter that a buffer allows when the whole trace is known, and the least buffer."""

from dataclasses import dataclass, field

import numpy as np

from mpr.jitter import closed_forms
from mpr.jitter.models import delay_model, rate_model
from mpr.jitter.packets import Packets, delay_jitter_of, rate_jitter_of
from mpr.model.trace import Trace
from queueing import InputError, SolverError, highs, progress, require
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.bisection import first_false
from queueing.numerics.magnitudes import binary_unit

# Every row of these LPs shares two columns, so the simplex method's time is quadratic in the rows.
MODEL_PACKETS = 300


@dataclass(frozen=True, eq=False)
class JitterOptimum:
    """An LP's optimum, and a schedule for the whole trace that attains it within the buffer."""

    jitter: float
    releases: Floats = field(repr=False)
    check_gap: float  # the LP against the closed form and against the schedule's own jitter


def least_rate_jitter(trace: Trace, buffer: int) -> JitterOptimum:
    """The least range of the gaps between releases, with `buffer` slots. Work plays no part.

    On a long trace the LP keeps a few hundred packets, those that force the jitter among them. It
    proves that no schedule does better, and the schedule proves that its value is reached.
    """
    packets = Packets.of(trace)
    slots = packets.slots(buffer)
    gaps = closed_forms.gap_range(packets, slots)
    # Where many constant gaps would do, take the one nearest the stream's own.
    high = max(gaps.greatest_at_least, min(packets.mean_gap, gaps.least_at_most))
    releases = closed_forms.earliest_schedule(packets, min(gaps.least_at_most, high), high)
    unit = binary_unit(packets.mean_gap)
    model = rate_model(packets, slots, _kept(packets, gaps.critical), unit)
    optimum = unit * highs.solve(model).objective
    return _checked(packets, slots, optimum, [gaps.jitter, rate_jitter_of(releases)], releases)


def least_delay_jitter(trace: Trace, buffer: int, *, period: float | None = None) -> JitterOptimum:
    """The least range of release k's offset from k periods. The default period is the mean gap."""
    packets = Packets.of(trace)
    slots, period = packets.slots(buffer), packets.period(period)
    span = closed_forms.offsets(packets, slots, period)
    first = min(span.greatest_at_least, span.least_at_most)
    releases = closed_forms.clocked_schedule(packets, slots, first, period)
    unit = binary_unit(max(packets.mean_gap, period))
    model = delay_model(packets, slots, period, _kept(packets, span.critical), unit)
    optimum = unit * highs.solve(model).objective
    others = [span.jitter, delay_jitter_of(releases, period)]
    return _checked(packets, slots, optimum, others, releases, period)


def least_buffer(
    trace: Trace,
    *,
    rate_jitter: float | None = None,
    delay_jitter: float | None = None,
    period: float | None = None,
) -> int:
    """The fewest slots with which each jitter that is given can be kept that low, offline.

    There always is such a number, since a buffer that holds the whole trace leaves no jitter. With
    both given, each is reached by a schedule of its own.
    """
    if rate_jitter is None and delay_jitter is None:
        raise InputError("no jitter is wanted: give rate_jitter, delay_jitter or both.")
    for name, wanted in [("rate_jitter", rate_jitter), ("delay_jitter", delay_jitter)]:
        if wanted is not None:
            require.non_negative(name, wanted)
    packets = Packets.of(trace)
    period, trials = packets.period(period), 2 * len(packets).bit_length() + 1
    tried: list[int] = []

    def suffices(slots: int) -> bool:
        progress.report("Searching for the least buffer", len(tried), trials)
        tried.append(slots)
        slack = 2 * packets.tie
        return (
            rate_jitter is None
            or closed_forms.gap_range(packets, slots).jitter <= rate_jitter + slack
        ) and (
            delay_jitter is None
            or closed_forms.offsets(packets, slots, period).jitter <= delay_jitter + slack
        )

    least = first_false(lambda slots: not suffices(slots), len(packets))
    progress.report("Searching for the least buffer", trials, trials)
    return least


def confirm_least_buffer(
    trace: Trace, least: int, period: float, rate_jitter: float | None, delay_jitter: float | None
) -> None:
    """`least_buffer` searches by closed forms. The LPs must agree on both sides of its answer."""

    def excess(slots: int) -> float:
        rate = least_rate_jitter(trace, slots).jitter
        delay = least_delay_jitter(trace, slots, period=period).jitter
        pairs = (rate, rate_jitter), (delay, delay_jitter)
        return max(found - limit for found, limit in pairs if limit is not None)

    packets = Packets.of(trace)
    tolerance = packets.tolerance(period * len(trace)) + 2 * packets.tie
    if excess(least) > tolerance or (least and excess(least - 1) < -tolerance):
        unit = "slot" if least == 1 else "slots"
        raise SolverError(f"the LPs do not confirm {least:,} {unit} as the least buffer.")


def _kept(packets: Packets, critical: tuple[int, ...]) -> Ints:
    spread = np.linspace(0, len(packets) - 1, min(len(packets), MODEL_PACKETS))
    return np.unique(np.append(spread.round(), critical).astype(np.int64))


def _checked(
    packets: Packets,
    slots: int,
    optimum: float,
    others: list[float],
    releases: Floats,
    period: float = 0.0,
) -> JitterOptimum:
    gap = max(abs(optimum - other) for other in others)
    breaches = (packets.times - releases, releases - packets.deadlines(slots), -np.diff(releases))
    breach = max(float(excess.max()) for excess in breaches)
    tolerance = packets.tolerance(max(float(releases[-1]), period * (len(packets) - 1)))
    if not (gap <= tolerance and breach <= tolerance):
        raise SolverError(
            f"the jitter LP and its check differ by {gap:.3g}, and the schedule leaves its buffer "
            f"by {max(breach, 0.0):.3g}, where {tolerance:.3g} is allowed. Neither is reported."
        )
    return JitterOptimum(max(0.0, optimum), packets.origin + releases, gap)
