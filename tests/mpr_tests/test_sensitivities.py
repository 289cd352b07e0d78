import numpy as np
import pytest
from hypothesis import given

import mpr
from mpr import Server, Trace
from mpr.sdq import blocks
from tests.mpr_tests.oracle import poisson_trace, servers, tied_jobs

STEP = 1e-7


def total(arrivals, work, server):
    return mpr.replay(Trace(arrivals, work), server).sojourn.sum()


def differences(function, point, step=STEP):
    nudges = step * np.eye(len(point))
    return np.array([function(point + nudge) - function(point) for nudge in nudges]) / step


@pytest.mark.parametrize("changes", ["continuously", "at-start"])
@pytest.mark.parametrize("speeds", [[1.0], [0.5, 1, 2], [2, 1.5, 1], [1, 2, 0.5, 1.5]])
@pytest.mark.parametrize("regimes", ["recursion", "lp-only"])
def test_duals_match_finite_differences_across_blocks(monkeypatch, speeds, changes, regimes):
    monkeypatch.setattr(blocks, "BLOCK_JOBS", 8)
    trace, server = poisson_trace(40, load=1.1), Server(speeds, changes=changes)
    arrivals, work = trace.arrivals, trace.work
    duals = mpr.solve(trace, server, regimes=regimes).sensitivities
    close = {"rel": 1e-4, "abs": 1e-4}
    by_work = differences(lambda w: total(arrivals, w, server), work)
    assert duals.work == pytest.approx(by_work, **close)
    by_arrival = differences(lambda a: total(a, work, server), arrivals)
    assert duals.arrival == pytest.approx(by_arrival, **close)
    by_speed = differences(lambda s: total(arrivals, work, Server(s, changes=changes)), speeds)
    assert duals.speed == pytest.approx(by_speed, **close)


def test_the_levels_of_a_stepped_speed_add_up_to_its_base_and_step():
    trace = poisson_trace(200, load=2)
    by_level = mpr.solve(trace, Server(1, step=0.3)).sensitivities.speed
    expected = differences(
        lambda s: total(trace.arrivals, trace.work, Server(s[0], step=s[1])), [1, 0.3]
    )
    found = [by_level.sum(), by_level @ np.arange(len(by_level))]
    assert found == pytest.approx(expected, rel=1e-4)


@given(tied_jobs(most=10).filter(lambda jobs: any(jobs[1])), servers())
def test_at_ties_the_duals_are_those_of_more_work(jobs, server):
    arrivals, work = jobs
    expected = differences(lambda w: total(arrivals, w, server), work)
    found = mpr.solve(Trace(arrivals, work), server).sensitivities.work
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_a_job_costs_its_service_time_to_each_job_behind_it_in_its_busy_period():
    solution = mpr.solve(Trace([0, 0, 0, 10], [4, 2, 6, 8]), Server(2))
    assert solution.sensitivities.cost_to_others.tolist() == [4, 1, 0, 0]
