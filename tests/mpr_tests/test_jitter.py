from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpr
from mpr import Trace
from mpr.jitter import closed_forms, offline
from mpr.jitter.packets import Packets
from queueing import InputError, SolverError

BURSTS = np.array([0, 1, 2, 3, 9, 10, 11, 12, 20, 21, 22, 23.0])
CLOCKS = [(0, 1), (-50, 1), (1.7e9, 0.1), (0, 1e-9), (0, 1e9)]

streams = st.lists(st.sampled_from([0, 1, 1, 2, 3, 9]), min_size=1, max_size=30).map(
    lambda gaps: np.cumsum([0, *gaps])
)


def releases_by_ticks(arrivals, buffer, extra, min_gap, max_gap, period):
    """The online rate rule on a clock whose tick divides every gap."""

    def gap(held):
        return max_gap - Fraction(max_gap - min_gap, extra) * min(max(held - buffer, 0), extra)

    level = next(held for held in range(buffer + 1, buffer + extra + 1) if gap(held) <= period)
    now = Fraction(int(arrivals[min(level, len(arrivals)) - 1]))
    releases = [now]
    while len(releases) < len(arrivals):
        held = sum(int(arrival) <= now for arrival in arrivals) - len(releases)
        if held and now >= releases[-1] + gap(held):
            releases.append(now)
        else:
            now += Fraction(1, extra)
    return np.array(releases, dtype=float)


@pytest.mark.parametrize(("origin", "unit"), CLOCKS)
@pytest.mark.parametrize(
    ("buffer", "shortest", "longest", "rate", "delay", "online_delay"),
    [
        (0, 1, 8, 7, 72 / 11, 72 / 11),
        (1, 3 / 2, 4, 5 / 2, 49 / 11, 26 / 11),
        (2, 12 / 5, 8 / 3, 4 / 15, 26 / 11, 14 / 11),
        (3, 23 / 8, 17 / 8, 0, 3 / 11, 3 / 11),
    ],
)
def test_reference_optima(origin, unit, buffer, shortest, longest, rate, delay, online_delay):
    trace = Trace(origin + unit * BURSTS)
    gaps = closed_forms.gap_range(Packets.of(trace), buffer)
    found = [
        gaps.least_at_most,
        gaps.greatest_at_least,
        mpr.least_rate_jitter(trace, buffer).jitter,
        mpr.least_delay_jitter(trace, buffer).jitter,
        mpr.online_delay_control(trace, buffer).jitter,
    ]
    expected = [shortest, longest, rate, delay, online_delay]
    assert np.array(found) / unit == pytest.approx(expected, abs=1e-5 if origin > 0 else 1e-12)
    assert mpr.least_buffer(trace, rate_jitter=rate * unit) == buffer
    assert mpr.least_buffer(trace, delay_jitter=delay * unit) == buffer


@pytest.mark.parametrize(("origin", "unit"), CLOCKS)
@pytest.mark.parametrize(
    ("rule", "releases", "jitters", "needed", "holds"),
    [
        ((2, 4, 1, 5, 3), [3, 7, 10, 12, 15, 19, 22, 24, 27, 31, 36, 41], (3, 2), 5, True),
        ((3, 2, 1, 3, 2), [3, 6, 9, 11, 13, 16, 19, 22, 24, 27, 30, 33], (1, 1), 4, True),
        ((1, 2, 1, 2, 2), [1, 2.5, 4, 6, 9, 11, 12.5, 14.5, 20, 22, 23.5, 25.5], (4, 4), 2, False),
    ],
)
def test_reference_online_schedules(origin, unit, rule, releases, jitters, needed, holds):
    gaps = dict(zip(["min_gap", "max_gap", "period"], unit * np.array(rule[2:]), strict=True))
    trace = Trace(origin + unit * BURSTS)
    found = mpr.online_rate_control(trace, rule[0], extra_slots=rule[1], **gaps)
    assert (found.releases - origin) / unit == pytest.approx(releases, abs=1e-5)
    assert (found.jitter / unit, found.live_jitter / unit) == pytest.approx(jitters, abs=1e-5)
    assert (found.buffer_needed, found.precondition_holds) == (needed, holds)
    assert found.ran_empty == (0 if holds else 2)


def test_the_published_bound_needs_both_repairs():
    rule = {"extra_slots": 20, "min_gap": 5, "max_gap": 15, "period": 10}
    steady = mpr.online_rate_control(Trace(10 * np.arange(100)), 1, **rule)
    assert (steady.bound, steady.live_jitter, steady.jitter) == pytest.approx((3, 0, 5))

    late = Trace([0, *range(201, 401)])
    found = mpr.online_rate_control(late, 1, extra_slots=20, min_gap=1, max_gap=2)
    assert mpr.least_rate_jitter(late, 1).jitter == pytest.approx(0)  # so the printed bound is 0.3
    assert found.live_jitter == pytest.approx(0.95)
    assert found.precondition_holds and found.within_bound


def test_loading_goes_past_the_buffer_even_when_the_period_is_the_longest_gap():
    rule = {"extra_slots": 1, "min_gap": 1, "max_gap": 2, "period": 2}
    assert mpr.online_rate_control(Trace([0, 10, 11, 12]), 1, **rule).releases[0] == 10


@given(streams, st.integers(0, 6))
def test_the_closed_form_is_the_best_over_all_pairs(arrivals, buffer):
    pairs, last = list(combinations(range(len(arrivals)), 2)), len(arrivals) - 1
    bursts = [
        (arrivals[j + buffer] - arrivals[i]) / (j - i) for i, j in pairs if j + buffer <= last
    ]
    lulls = [(arrivals[j] - arrivals[i + buffer]) / (j - i) for i, j in pairs if i + buffer <= last]
    gaps = closed_forms.gap_range(Packets.of(Trace(arrivals)), buffer)
    assert gaps.least_at_most == pytest.approx(min(bursts, default=np.inf))
    assert gaps.greatest_at_least == pytest.approx(max([0, *lulls]))


@given(streams, st.integers(0, 6), st.sampled_from([None, 0.5, 4]))
def test_an_lp_of_a_few_packets_has_the_whole_lps_optimum(arrivals, buffer, period):
    def optima():
        trace = Trace(arrivals)
        return mpr.least_rate_jitter(trace, buffer), mpr.least_delay_jitter(
            trace, buffer, period=period
        )

    whole = optima()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(offline, "MODEL_PACKETS", 2)
        assert [few.jitter for few in optima()] == pytest.approx([best.jitter for best in whole])
    for best in whole:
        assert Packets.of(Trace(arrivals)).buffer_needed(best.releases) <= buffer
    online = mpr.online_delay_control(Trace(arrivals), buffer, period=period)
    assert online.jitter <= whole[1].jitter + 1e-9
    assert online.buffer_needed <= 2 * buffer


@settings(max_examples=60)
@given(
    streams, st.integers(1, 3), st.sampled_from([1, 3, 12]), st.integers(0, 2), st.integers(2, 6)
)
def test_the_online_rule_matches_a_ticking_clock_and_its_guarantee(
    arrivals, buffer, extra, low, high
):
    rule = {"extra_slots": extra, "min_gap": low / 10, "max_gap": high / 10, "period": 0.2}
    found = mpr.online_rate_control(Trace(arrivals / 10), buffer, **rule)
    expected = releases_by_ticks(arrivals, buffer, extra, low, high, 2)
    assert 10 * found.releases == pytest.approx(expected)
    if found.precondition_holds:
        assert found.within_bound and found.buffer_needed <= found.slots and not found.ran_empty
        assert low - 1e-9 <= np.diff(expected).min() <= np.diff(expected).max() <= high + 1e-9


def test_a_long_trace_is_solved_and_its_least_buffer_is_least():
    trace = Trace(np.cumsum(np.random.default_rng(0).exponential(1, 100_000)))
    buffer = mpr.least_buffer(trace, rate_jitter=0.2)
    enough, short = (mpr.least_rate_jitter(trace, slots) for slots in (buffer, buffer - 1))
    assert np.ptp(np.diff(enough.releases)) <= 0.2 < short.jitter


def test_a_wrong_closed_form_fails_the_check(monkeypatch):
    right = closed_forms.gap_range
    monkeypatch.setattr(
        closed_forms, "gap_range", lambda *given: replace(right(*given), greatest_at_least=4.001)
    )
    with pytest.raises(SolverError, match=r"differ by 0\.001"):
        mpr.least_rate_jitter(Trace(BURSTS), 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"buffer": 0}, "buffer is 0"),
        ({"extra_slots": 0}, "extra_slots is 0"),
        ({"min_gap": 6}, "above max_gap"),
        ({"max_gap": 2}, "the period is 2.09"),
        ({"trace": Trace([1])}, "two or more"),
    ],
)
def test_bad_input_is_named(change, message):
    rule = {"trace": Trace(BURSTS), "buffer": 1, "extra_slots": 2, "min_gap": 1, "max_gap": 5}
    with pytest.raises(InputError, match=message):
        mpr.online_rate_control(**rule | change)


@given(streams, st.integers(0, 4), st.integers(1, 5))
def test_the_forced_gaps_do_not_depend_on_the_blocks_of_a_pass(arrivals, slots, block):
    packets = Packets.of(Trace(arrivals))
    whole = closed_forms.gap_range(packets, slots)
    with mock.patch.object(closed_forms, "_BLOCK_PACKETS", block):
        assert closed_forms.gap_range(packets, slots) == whole
