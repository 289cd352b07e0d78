import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpr
from mpr import Server, Target, Trace
from mpr.sizing import speed
from mpr.sizing.program import binding_at, sizing_model
from queueing import InputError, SolverError, highs
from tests.mpr_tests.oracle import ARRIVALS, WORK, poisson_trace, servers, tied_jobs

TARGETS = [
    Target(mean_sojourn=0.7),
    Target(cvar_sojourn=2, level=0.8),
    Target(cvar_sojourn=2, level=0.9999),
    Target(cvar_sojourn=1, level=0),
    Target(mean_sojourn=1, cvar_sojourn=3),
]


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (0, 1e-9), (0, 1e9), (1.7e9, 1)])
def test_the_reference_speed_on_any_clock(origin, unit):
    trace = Trace(origin + unit * np.array(ARRIVALS), WORK)
    found = mpr.size(trace, Target(mean_sojourn=unit))
    assert found.scale * unit == pytest.approx(2.0608108108, abs=1e-6 if origin else 1e-10)
    assert (found.method, found.is_least) == ("one-lp", True)
    assert found.solution.mean_sojourn / unit == pytest.approx(1)


@pytest.mark.parametrize("target", TARGETS)
def test_a_cold_lp_the_warm_one_and_the_search_agree(monkeypatch, target):
    trace = poisson_trace(150, load=1)
    cold = 1 / highs.solve(sizing_model(trace, target, speed=1.0, unit=1.0)).objective
    assert mpr.size(trace, target).scale == pytest.approx(cold, rel=1e-9)
    monkeypatch.setattr(speed, "ONE_PROGRAM_JOBS", 100)
    searched = mpr.size(trace, target)
    assert (searched.method, searched.scale) == ("search", pytest.approx(cold, rel=1e-9))


@pytest.mark.parametrize("target", TARGETS)
def test_the_warm_start_is_optimal_even_among_ties(target):
    generator = np.random.default_rng(0)
    trace = Trace(np.cumsum(generator.integers(3, size=500)), generator.integers(3, size=500))
    found = mpr.size(trace, target)
    model = sizing_model(trace, target, found.scale, 1.0)
    binding = binding_at(model, target, mpr.replay_pool(trace, mpr.Pool(1, found.server)))
    solution = highs.solve(model, binding=binding, options={"simplex_iteration_limit": 3})
    assert solution.objective == pytest.approx(1)


@given(tied_jobs(most=12).filter(lambda jobs: any(jobs[1])), servers(), st.sampled_from(TARGETS))
def test_the_scale_meets_the_target_and_a_smaller_one_does_not(jobs, server, target):
    def meets(scale):
        replayed = mpr.replay(Trace(*jobs), server.scaled(scale))
        mean_is_met = replayed.mean_sojourn <= (target.mean_sojourn or np.inf) * (1 + 1e-9)
        tail = replayed.cvar_sojourn(target.level)
        return mean_is_met and tail <= (target.cvar_sojourn or np.inf) * (1 + 1e-9)

    found = mpr.size(Trace(*jobs), target, server)
    assert meets(found.scale)
    assert not any(meets(found.scale * share) for share in (0.5, 0.9, 0.9999))


def test_a_slower_server_that_does_better_is_found():
    # At scales up to 1 the second job starts with the third waiting, and so runs 100 times as fast.
    trace, server = Trace([0, 0.5, 1], [1, 10, 0]), Server([1, 100], changes="at-start")
    slow = mpr.replay(trace, server.scaled(0.4)).mean_sojourn
    assert mpr.replay(trace, server.scaled(2)).mean_sojourn > slow
    found = mpr.size(trace, Target(mean_sojourn=slow), server)
    assert (found.scale, found.is_least) == (pytest.approx(0.4), False)


def test_cvar_is_the_mean_of_the_longest_sojourns():
    replayed = mpr.replay(Trace(np.zeros(10)))
    assert replayed.cvar_sojourn(0.8) == pytest.approx(9.5)
    assert replayed.cvar_sojourn(0.85) == pytest.approx((10 + 9 / 2) / 1.5)


def test_targets_that_cannot_be_met_are_said_so():
    with pytest.raises(InputError, match="cannot be met: at any speed"):
        Target(mean_sojourn=0)
    with pytest.raises(InputError, match=r"cannot be met: at max_scale = 2.* needs .* 2.06081"):
        mpr.size(Trace(ARRIVALS, WORK), Target(mean_sojourn=1), max_scale=2)
    with pytest.raises(InputError, match="every speed meets"):
        mpr.size(Trace(ARRIVALS, 0), Target(mean_sojourn=1))


@pytest.mark.parametrize("wrong", [0.999, 1.001])
def test_a_wrong_scale_fails_the_check(monkeypatch, wrong):
    search = speed.least_scale
    monkeypatch.setattr(speed, "least_scale", lambda *given: wrong * search(*given))
    with pytest.raises(SolverError, match="does not confirm"):
        mpr.size(Trace(ARRIVALS), Target(mean_sojourn=1), Server(1, step=1))


def test_speeds_that_meet_the_target_as_given_are_never_scaled_up():
    # Only at a scale of 1 does a job start just as another arrives, which speeds it up.
    trace = Trace([3, 7, 8, 9, 12, 14, 20, 20], [6, 1, 0, 10, 3, 3, 0, 6])
    server = Server(1, step=1, changes="at-start")
    wanted = mpr.replay(trace, server).mean_sojourn * (1 + 1e-12)
    assert mpr.size(trace, Target(mean_sojourn=wanted), server).scale <= 1
