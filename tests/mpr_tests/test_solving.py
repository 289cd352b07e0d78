from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import mpr
from mpr import Server, Trace
from mpr.lp.reusable import ReusableModel
from mpr.sdq import blocks
from mpr.sdq.compact import Rows, compact_model
from queueing import InputError, LimitError, SolverError, highs, progress
from queueing.distributions import Deterministic, Exponential
from tests.mpr_tests.oracle import ARRIVALS, WORK, exact_finishes, poisson_trace, servers, tied_jobs

ROUTES = ["recursion", "lp-only"]


@pytest.mark.parametrize("regimes", ROUTES)
@pytest.mark.parametrize(
    ("work", "server", "finishes"),
    [
        (1, None, [1, 2, 3, 4, 5, 6]),
        (
            1,
            Server(1, step=1),
            [0.5666666667, 0.9111111111, 1.4111111111, 2.4111111111, 3.55, 4.55],
        ),
        (1, Server(1, step=1, changes="at-start"), [1, 4 / 3, 11 / 6, 17 / 6, 4, 5]),
        (WORK, Server([1, 2, 0.5]), [0.9, 4.9, 5.9, 7.9, 8.65, 8.9]),
    ],
)
def test_reference_trajectories(work, server, finishes, regimes):
    solution = mpr.solve(Trace(ARRIVALS, work), server, regimes=regimes)
    assert solution.finish == pytest.approx(finishes, abs=1e-10)
    assert solution.start == pytest.approx(np.maximum(ARRIVALS, [0, *finishes[:-1]]), abs=1e-10)


@settings(max_examples=150)
@given(tied_jobs(), servers())
def test_both_routes_and_the_replay_match_exact_arithmetic(jobs, server):
    expected, trace = exact_finishes(*jobs, server), Trace(*jobs)
    assert mpr.replay(trace, server).finish == pytest.approx(expected, abs=1e-9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_JOBS", 7)
        for regimes in ROUTES:
            solution = mpr.solve(trace, server, regimes=regimes)
            assert solution.finish == pytest.approx(expected, abs=1e-9)


@given(tied_jobs(), servers())
def test_the_clock_and_the_unit_of_time_change_nothing(jobs, server):
    arrivals, work = map(np.array, jobs)
    clean = mpr.solve(Trace(arrivals, work), server).sojourn
    for unit in (1e-9, 1e9):
        scaled = mpr.solve(Trace(arrivals * unit, work * unit), server)
        assert scaled.sojourn / unit == pytest.approx(clean, abs=1e-9)
    shifted = mpr.solve(Trace(arrivals + 1.7e9, work), server)
    assert shifted.sojourn == pytest.approx(clean, abs=1e-4)  # each arrival is off by 1e-7


def test_short_services_on_a_long_clock_keep_their_precision():
    solution = mpr.solve(Trace([0, 1e9, 1e9, 1e30], 1e-9))
    assert solution.sojourn == pytest.approx([1e-9, 1e-9, 2e-9, 1e-9], rel=1e-12, abs=0)


def test_a_trace_with_no_work_passes_straight_through():
    solution = mpr.solve(Trace([0, 0, 1e-12, 5], 0), Server(1, step=1))
    assert solution.finish.tolist() == [0, 0, 1e-12, 5]
    assert mpr.solve(Trace([3], 0)).mean_in_system == 0


def test_one_long_busy_period_gathers_no_rounding():
    reports = []
    with progress.listening(lambda _, done, total: reports.append(done / total)):
        solution = mpr.solve(Trace(np.zeros(30_000), 0.1))
    assert solution.finish == pytest.approx(np.arange(1, 30_001) / 10, abs=1e-10)
    assert reports == pytest.approx(np.arange(1, 31) / 30)
    assert mpr.replay(Trace(np.zeros(10**6), 0.1)).makespan == pytest.approx(1e5, abs=1e-10)


def test_long_chains_of_small_slopes_survive_presolve():
    trace, server = poisson_trace(20_000, load=3), Server(1, step=1)
    # With speed proportional to the number present, total sojourn is total work.
    assert mpr.solve(trace, server).sojourn.sum() == pytest.approx(trace.work.sum(), rel=1e-12)


@pytest.mark.parametrize("speeds", [[1, 2, 3, 4], [4, 2, 1.2], [1, 3, 0.5, 2]])
def test_programs_alone_need_no_recursion(monkeypatch, speeds):
    monkeypatch.delattr(blocks, "by_recursion")
    trace = poisson_trace(1500, load=1)
    solution = mpr.solve(trace, Server(speeds), regimes="lp-only")
    assert solution.finish == pytest.approx(mpr.replay(trace, Server(speeds)).finish, abs=1e-9)
    assert solution.programs > 2


def test_a_wrong_regime_fails_the_check(monkeypatch):
    recursion = blocks.by_recursion

    def blind_to_arrivals(system):
        regimes, waits = recursion(system)
        return replace(regimes, last=regimes.first - 1), waits

    monkeypatch.setattr(blocks, "by_recursion", blind_to_arrivals)
    with pytest.raises(SolverError, match=r"event replay differ .* first at job 1 "):
        mpr.solve(Trace(ARRIVALS), Server(1, step=1))


@pytest.mark.parametrize(("error", "passes"), [(2e-8, True), (2e-7, False)])
def test_the_times_are_the_solvers_and_are_held_to_the_stated_gap(monkeypatch, error, passes):
    solve_matrix = highs.solve_matrix
    unit = 2  # of the LP, when the mean service time is 1

    def slightly_late(matrix):
        solution = solve_matrix(matrix)
        return replace(solution, column_values=solution.column_values + error / unit)

    monkeypatch.setattr(highs, "solve_matrix", slightly_late)
    if passes:
        solution = mpr.solve(Trace(ARRIVALS))
        assert solution.finish - np.arange(1, 7) == pytest.approx(error, rel=1e-6)
        assert solution.check_gap == pytest.approx(error, rel=1e-6)
    else:
        with pytest.raises(SolverError, match="event replay differ"):
            mpr.solve(Trace(ARRIVALS))


def test_a_chaotic_trajectory_is_a_failure_that_says_why():
    # Each job ends at a third of the speed at which the next starts, so an error triples each time.
    trace = Trace(np.arange(200), 1.1 * np.append(3.2, np.full(199, 2.6)))
    server = Server([3.3, 1.1])
    with pytest.raises(SolverError, match="chaotic"):
        mpr.solve(trace, server)


def test_a_reused_model_holds_what_pyomo_would_compile():
    rows = Rows(*np.random.default_rng(0).uniform(-2, 2, (3, 9)))
    reused = ReusableModel(compact_model(Rows(*np.ones((3, 9))), mutable=True)).matrix(**vars(rows))
    fresh = highs.compile_model(compact_model(rows))
    assert np.array_equal(reused.coefficients.toarray(), fresh.coefficients.toarray())
    for name in ("cost", "row_lower", "row_upper", "lower", "upper"):
        assert np.array_equal(getattr(reused, name), getattr(fresh, name))


@pytest.mark.parametrize(
    ("rate", "speed", "continuously", "at_start", "constant"),
    [(0.5, 1, 0.5, 0.613, 1), (0.5, 1.2, 0.4167, 0.497, 0.714), (0.6, 1, 0.6, 0.756, 1.5)],
)
def test_the_corrected_table_4_1(rate, speed, continuously, at_start, constant):
    gaps = Exponential(1 / rate)
    unit_work = Trace.generate(10**6, gaps, Deterministic(1), seed=1)
    for changes, expected in [("continuously", continuously), ("at-start", at_start)]:
        found = mpr.replay(unit_work, Server(speed, step=speed, changes=changes)).mean_in_system
        assert found == pytest.approx(expected, rel=0.005)
    markovian = mpr.replay(Trace.generate(10**6, gaps, Exponential(1), seed=1), Server(speed))
    assert markovian.mean_in_system == pytest.approx(constant, rel=0.015)
    assert markovian.variance_in_system == pytest.approx(constant * (1 + constant), rel=0.04)
    assert markovian.departure_gaps.var() == pytest.approx(1 / rate**2, rel=0.01)  # Burke


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trace([]), "at least one"),
        (lambda: Trace([0, 2, 1]), r"arrivals\[2\] is earlier"),
        (lambda: Trace([0, np.nan]), r"arrivals\[1\] is nan"),
        (lambda: Trace([0, 1], [1, -1]), r"work\[1\] is -1"),
        (lambda: Trace([0, 1], [1]), "one number for each job"),
        (lambda: Trace(["2025-01-01"]), "plain numbers"),
        (lambda: Server(0), "speed is 0"),
        (lambda: Server([1, np.inf]), r"speed\[1\] is inf"),
        (lambda: Server(1, step=-1), "step is -1"),
        (lambda: Server([1, 2], step=1), "takes no step"),
        (lambda: Server(1, changes="often"), '"at-start"'),
        (lambda: mpr.solve([0, 1]), "Trace"),
        (lambda: mpr.solve(Trace([0]), formulation="short"), '"compact"'),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Trace([0, 1e300]),
        lambda: Server(1e-300),
        lambda: mpr.solve(Trace([0, 1], 1e-300)),
        lambda: mpr.solve(Trace([0, 1], 1e90), Server(1e-90)),
        lambda: mpr.solve(Trace([0, 0.5]), Server([1, 1e12])),
        lambda: Trace.generate(10**12, Exponential(1), Exponential(1)),
    ],
)
def test_extremes_are_refused(make):
    with pytest.raises(LimitError, match="limit"):
        make()


def test_a_trace_keeps_its_own_copy():
    arrivals = np.array([0.0, 1.0])
    trace = Trace(arrivals)
    arrivals[1] = 5
    assert trace.arrivals.tolist() == [0, 1]
