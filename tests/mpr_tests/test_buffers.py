import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpr
from mpr.tandem.buffers import solving
from mpr.tandem.buffers.cuts import Makespans
from mpr.tandem.event_replay import replay_stays
from mpr.tandem.line import Line
from queueing import InputError, highs


def replayed(arrivals, work, buffers):
    return arrivals[-1] - arrivals[0] + replay_stays(Line.of(arrivals, work, buffers, 1))[-1, -1]


def line_of(seed, jobs, stages):
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.integers(0, 3, jobs)), rng.integers(0, 4, (jobs, stages)) ** 2


@settings(max_examples=16)
@given(st.integers(0, 10**6), st.integers(2, 5), st.floats(0, 0.7), st.booleans())
def test_the_least_total_agrees_with_enumeration(seed, stages, slack, unaided):
    arrivals, work = line_of(seed, 30, stages)
    fastest = replayed(arrivals, work, np.inf)
    limit = fastest + np.floor(slack * (replayed(arrivals, work, 0) - fastest))
    with pytest.MonkeyPatch.context() as patch:
        if unaided:  # the cuts alone must find it, from a poor start
            patch.setattr(solving._Search, "_thinned", lambda _, buffers: buffers + 2)
        found = mpr.size_buffers(arrivals, work, makespan=limit)
    total = sum(found.buffers)
    assert found.total_bounds == (total, total)
    assert found.makespan == replayed(arrivals, work, found.buffers) <= limit
    assert highs.solve(found.model).objective == pytest.approx(total)
    for places in itertools.combinations_with_replacement(range(stages - 1), max(total - 1, 0)):
        fewer = np.bincount(np.array(places, int), minlength=stages - 1)
        assert total == 0 or replayed(arrivals, work, fewer) > limit


@given(st.integers(0, 10**6), st.lists(st.integers(0, 3), min_size=3, max_size=3))
def test_buffers_off_the_longest_path_are_worth_nothing(seed, buffers):
    arrivals, work = line_of(seed, 12, 4)
    makespans = Makespans(Line.of(arrivals, work, np.inf, 1))
    makespan = makespans(np.array(buffers))
    assert makespan == replayed(arrivals, work, np.where(makespans.on_path, buffers, 12))


def test_an_impossible_target_is_refused_with_one_that_can_be_met():
    arrivals, work = line_of(1, 30, 3)
    with pytest.raises(InputError, match="even unlimited") as refusal:
        mpr.size_buffers(arrivals, work, makespan=1)
    makespan, throughput = map(float, re.findall(r"at \w+ ([\d.]+)", str(refusal.value)))
    for target in {"makespan": makespan}, {"throughput": throughput}:
        assert mpr.size_buffers(arrivals, work, **target).makespan == replayed(arrivals, work, 99)


def test_a_time_limit_gives_buffers_that_work_and_bounds():
    arrivals, work = line_of(2, 300, 6)
    limit = 1.05 * replayed(arrivals, work, np.inf)
    found = mpr.size_buffers(arrivals, work, makespan=limit, time_limit=1e-9)
    assert not found.optimal
    assert found.total_bounds[0] < found.total_bounds[1] == sum(found.buffers)
    assert found.makespan <= limit
