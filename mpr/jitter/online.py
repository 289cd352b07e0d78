"""The two online rules of Mansour and Patt-Shamir (2001), each beside its guarantee.

The rate rule follows the account of Suman (2014, chapter 5), corrected in three ways. Its gaps are
defined up to 2B + h packets. Loading ends at a gap of the period or less, not strictly less. And
its bound holds only until the last arrival, with max(L, X) - min(U, X) for the offline optimum.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mpr.jitter import closed_forms
from mpr.jitter.packets import Packets, checked_gap_length, delay_jitter_of, rate_jitter_of
from mpr.model.trace import Trace
from queueing import InputError, require
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

_LEVEL_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class OnlineSchedule:
    """What an online rule did on a trace, and what it was guaranteed to do."""

    releases: Floats = field(repr=False)
    jitter: float  # over all releases
    live_jitter: float  # over those up to the last arrival
    bound: float  # on the rate rule's live jitter, and on the delay rule's jitter
    unmet: tuple[str, ...]  # each precondition of the bound that this trace breaks, in words
    within_bound: bool
    slots: int  # how many the rule is meant to need
    buffer_needed: int
    ran_empty: int  # how often a release was due and no packet was there

    @property
    def precondition_holds(self) -> bool:
        """Whether the trace meets every condition of the rule's guarantee."""
        return not self.unmet


def online_rate_control(
    trace: Trace,
    buffer: int,
    *,
    extra_slots: int,
    min_gap: float,
    max_gap: float,
    period: float | None = None,
) -> OnlineSchedule:
    """Release faster the fuller the buffer is, to rival the offline optimum with `buffer` slots.

    The gap is `max_gap` with up to `buffer` packets held, and falls to `min_gap` over `extra_slots`
    more. It counts from the last release and follows the present content, so an arrival can bring
    a release forward. The first release waits until the gap is down to `period`, which by default
    is the trace's mean gap. Nothing is dropped, even past the 2 * buffer + extra_slots it is due.
    """
    packets = Packets.of(trace)
    buffer = require.whole("buffer", buffer, least=1)
    extra_slots = require.whole("extra_slots", extra_slots, least=1)
    min_gap = checked_gap_length("min_gap", min_gap)
    max_gap = checked_gap_length("max_gap", max_gap)
    period, tie = packets.period(period), packets.tie
    if min_gap > max_gap:
        raise InputError(f"min_gap is {min_gap:g}, above max_gap at {max_gap:g}: swap them.")
    if not min_gap - tie <= period <= max_gap + tie:
        raise InputError(
            f"the period is {period:.7g}, outside min_gap to max_gap ({min_gap:g} to {max_gap:g}). "
            "Widen them, or give another period."
        )

    step = (max_gap - min_gap) / extra_slots
    above = np.clip(np.arange(len(packets) + 1) - packets.slots(buffer), 0, float(extra_slots))
    gap_at = np.maximum(max_gap - step * above, min_gap)
    loading = math.ceil(max(max_gap - period - tie, 0.0) / step - _LEVEL_ROUNDING) if step else 1
    start_level = min(buffer + min(max(loading, 1), extra_slots), len(packets))
    releases, ran_empty = _regulate(packets.times, gap_at, start_level, tie)

    offline = closed_forms.gap_range(packets, packets.slots(buffer))
    shortest, longest = offline.least_at_most, offline.greatest_at_least
    unmet = []
    if min_gap > shortest + tie:
        unmet.append(f"min_gap is above {shortest:.7g}, the gap that a burst forces")
    if max_gap < longest - tie:
        unmet.append(f"max_gap is below {longest:.7g}, the gap that a lull forces")
    excess = max(longest, period) - min(shortest, period) + (2 * buffer + 4) * step
    bound = min(max_gap - min_gap, excess)
    live = rate_jitter_of(releases[releases <= packets.times[-1] + tie])
    return OnlineSchedule(
        releases=packets.origin + releases,
        jitter=rate_jitter_of(releases),
        live_jitter=live,
        bound=bound,
        unmet=tuple(unmet),
        within_bound=live <= bound + 2 * tie + packets.tolerance(float(releases[-1])),
        slots=2 * buffer + extra_slots,
        buffer_needed=packets.buffer_needed(releases),
        ran_empty=ran_empty,
    )


def online_delay_control(
    trace: Trace, buffer: int, *, period: float | None = None
) -> OnlineSchedule:
    """Load `buffer` packets, then release one a period as far as twice that many slots allow.

    Its delay jitter is at most the offline optimum with `buffer` slots, for the same period.
    """
    packets = Packets.of(trace)
    slots, period = packets.slots(buffer), packets.period(period)
    first = float(packets.times[min(slots, len(packets) - 1)])
    releases = closed_forms.clocked_schedule(packets, 2 * slots, first, period)
    jitter = delay_jitter_of(releases, period)
    bound = closed_forms.offsets(packets, slots, period).jitter
    ticks = first + period * np.arange(len(packets))
    live = releases[releases <= packets.times[-1] + packets.tie]
    return OnlineSchedule(
        releases=packets.origin + releases,
        jitter=jitter,
        live_jitter=delay_jitter_of(live, period),
        bound=bound,
        unmet=() if slots < len(packets) else ("the trace ends before the buffer is loaded",),
        within_bound=jitter <= bound + packets.tolerance(float(ticks[-1])),
        slots=2 * int(buffer),
        buffer_needed=packets.buffer_needed(releases),
        ran_empty=int(np.count_nonzero(packets.times > ticks + packets.tie)),
    )


@kernel
def _regulate(times: Floats, gap_at: Floats, start_level: int, tie: float) -> tuple[Floats, int]:
    """The rate rule's releases, and how often it found the buffer empty."""
    count = len(times)
    releases = np.empty(count)
    releases[0] = times[start_level - 1]
    arrived, ran_empty = start_level, 0
    for packet in range(1, count):
        previous = releases[packet - 1]
        if times[packet] > previous + gap_at[0] + tie:
            ran_empty += 1
        arrived = max(arrived, packet + 1)
        due = previous + gap_at[arrived - packet]
        while arrived < count and times[arrived] <= max(due, times[arrived - 1]) + tie:
            arrived += 1
            due = previous + gap_at[arrived - packet]
        # A release that ties with an arrival takes its time, so that rounding cannot build up.
        latest = times[arrived - 1]
        releases[packet] = max(latest, previous) if due <= latest + tie else due
    return releases, ran_empty
