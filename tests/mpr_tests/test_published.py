import numpy as np
import pytest
from hypothesis import given

import mpr
from mpr import Server, Trace
from mpr.model.system import System
from mpr.sdq import published
from queueing import InputError, LimitError, SolverError
from tests.mpr_tests.oracle import ARRIVALS, exact_finishes, poisson_trace, servers, tied_jobs

PROPORTIONAL = Server(1, step=1)


def test_the_reference_trace():
    solution = mpr.solve(Trace(ARRIVALS), PROPORTIONAL, formulation="published")
    expected = [0.5666666667, 0.9111111111, 1.4111111111, 2.4111111111, 3.55, 4.55]
    assert solution.finish == pytest.approx(expected, abs=1e-9)


@given(tied_jobs(most=12), servers())
def test_theorem_1_holds_for_any_rising_speeds(jobs, server):
    rising = Server(sorted(server.speeds), step=server.step)
    found = published.theorem_sojourns(System.of(Trace(*jobs), rising)) + jobs[0]
    assert found == pytest.approx(exact_finishes(*jobs, rising), abs=1e-10)


@pytest.mark.parametrize("rate", [0.5, 2, 5])
def test_the_repaired_program_is_right_at_its_largest_size(rate):
    for seed in range(12):
        trace = Trace(poisson_trace(published.MAX_PUBLISHED_JOBS, rate, seed).arrivals)
        found = mpr.solve(trace, PROPORTIONAL, formulation="published").finish
        assert found == pytest.approx(mpr.solve(trace, PROPORTIONAL).finish, abs=1e-7)


def test_an_optimum_that_is_not_the_trajectory_is_never_reported(monkeypatch):
    monkeypatch.setattr(published, "WEIGHT_RATIO", 1.0)
    with pytest.raises(SolverError, match='formulation = "compact"'):
        mpr.solve(poisson_trace(8, load=5), PROPORTIONAL, formulation="published")


@pytest.mark.parametrize(
    ("jobs", "server", "error", "reason"),
    [
        (12, PROPORTIONAL, LimitError, "double precision"),
        (4, Server([2, 1]), InputError, "never fall"),
        (4, Server([1, 2], changes="at-start"), InputError, "continuously"),
    ],
)
def test_it_is_refused_where_it_cannot_be_trusted(jobs, server, error, reason):
    with pytest.raises(error, match=reason):
        mpr.solve(Trace(np.arange(jobs)), server, formulation="published")
