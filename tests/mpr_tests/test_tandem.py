import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpr
from mpr.tandem import blocks, solving
from mpr.tandem.event_replay import replay_stays
from mpr.tandem.line import Line
from queueing import InputError, SolverError
from tests.mpr_tests.oracle import poisson_trace


def departures_by_recursion(arrivals, work, buffers):
    left = np.zeros_like(work)
    for job, stage in np.ndindex(work.shape):
        ready = left[job, stage - 1] if stage else arrivals[job]
        left[job, stage] = max(ready, left[job - 1, stage] if job else 0) + work[job, stage]
        if stage < len(buffers) and job > buffers[stage]:
            left[job, stage] = max(left[job, stage], left[job - buffers[stage] - 1, stage + 1])
    return left


@st.composite
def lines(draw):
    buffers = draw(st.lists(st.sampled_from([0, 0, 1, 4, math.inf]), max_size=3))
    row = st.lists(st.integers(0, 4), min_size=len(buffers) + 2, max_size=len(buffers) + 2)
    tenths = np.array(draw(st.lists(row, min_size=1, max_size=20)))
    return np.cumsum(tenths[:, 0]) / 10, tenths[:, 1:] / 10, buffers


@settings(max_examples=60)
@given(lines(), st.sampled_from([1, 1e-9, 1e9]))
def test_the_lp_matches_the_recursion_in_any_unit(line, unit):
    arrivals, work, buffers = line
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_VISITS", 12)
        solution = mpr.solve_tandem(arrivals * unit, work * unit, buffers=buffers)
    expected = departures_by_recursion(arrivals, work, buffers)
    assert solution.stage_departure / unit == pytest.approx(expected, abs=1e-9)
    ends = solution.stage_start + solution.service + solution.blocked
    assert ends / unit == pytest.approx(expected, abs=1e-9)


def test_one_stage_is_the_single_server_on_any_clock():
    trace = poisson_trace(700, load=0.9)
    solution = mpr.solve_tandem(trace.arrivals + 1.7e9, trace.work[:, None], speeds=[1.1])
    assert solution.wait == pytest.approx(mpr.solve(trace, mpr.Server(1.1)).wait, abs=1e-6)


def test_duals_match_finite_differences_across_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VISITS", 15)
    arrivals, buffers = poisson_trace(30, load=0.7).arrivals, [0, 2]
    work = np.random.default_rng(1).exponential([0.7, 1.3, 0.8], (30, 3))
    solution = mpr.solve_tandem(arrivals, work, buffers=buffers)
    for visit in np.ndindex(work.shape):
        more = work.copy()
        more[visit] += 1e-7
        change = departures_by_recursion(arrivals, more, buffers)[:, -1] - solution.finish
        assert solution.sensitivity[visit] == pytest.approx(change.sum() / 1e-7, abs=1e-4)
    assert solution.bottleneck == 1


def test_two_exponential_stages_with_no_buffer_pass_two_jobs_in_three():
    work = np.random.default_rng(0).exponential(1, (200_000, 2))
    stays = replay_stays(Line.of(np.zeros(200_000), work, 0, 1.0))
    assert 200_000 / stays[-1, -1] == pytest.approx(2 / 3, rel=0.005)


def test_a_disagreement_with_the_replay_is_a_failure(monkeypatch):
    monkeypatch.setattr(solving, "replay_stays", lambda line: replay_stays(line) + 1e-6)
    with pytest.raises(SolverError, match="event replay differ"):
        mpr.solve_tandem([0, 1], [[1, 2], [1, 2]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"buffers": [1, 1]}, "2 stages have 1 between"),
        ({"buffers": -1}, "a buffer is -1"),
        ({"buffers": 1.5}, "whole number"),
        ({"speeds": [1, 0]}, "speeds is 0"),
        ({"speeds": [1, 1, 1]}, "each of 2 stages"),
        ({"work": [1, 2]}, "a row for each job"),
        ({"work": [[1, 2], [1, -2]]}, r"work\[1\]\[1\] is -2"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        mpr.solve_tandem(**{"arrivals": [0, 1], "work": [[1, 2], [1, 2]], **options})
