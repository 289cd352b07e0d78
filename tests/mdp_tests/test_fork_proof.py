import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp
from mdp.control.two_servers import TwoServers, separate_queues, shared_queue
from queueing import LimitError, UnstableError
from queueing.fork import Fork, solve
from tests.mdp_tests import oracle

# Arrival rate and delay; the optimal mean delay; the best constant bias and its delay; the same
# for a shared queue.
REFERENCE = [
    (1.5, 4, 4.28470992, 0, 4.28470992, 0, 4.17142857),
    (1.0, 10, 4.33897963, 2, 4.33897963, 2, 4.31543624),
    (1.4, 20, 9.85605327, 2, 9.85605327, 2, 9.79100408),
    (1.6, 50, 23.87815926, 3, 23.87833785, 3, 23.77164082),
    (1.8, 20, 15.08618122, 1, 15.08736173, 1, 14.92332445),
]


@pytest.mark.parametrize("row", REFERENCE)
def test_reference_values(row):
    arrival_rate, delay, optimum, bias, constant, shared_bias, shared_optimum = row
    proof = mdp.verify_fork(arrival_rate, (1, 1), delay=delay)
    assert proof.delay_bounds == pytest.approx((optimum, optimum), abs=7e-9)
    assert (proof.best_bias, proof.is_threshold) == (bias, optimum == constant)
    assert proof.loss(proof.best) == pytest.approx(constant / optimum - 1, abs=1e-9)
    assert proof.structure.is_monotone
    assert proof.switching_curve[0] == bias
    assert (np.diff(proof.switching_curve) <= 0).all()
    shared = mdp.verify_fork(arrival_rate, (1, 1), delay=delay, shared=True)
    assert shared.delay_bounds == pytest.approx((shared_optimum,) * 2, abs=7e-9)
    assert (shared.best_bias, shared.is_threshold) == (shared_bias, True)


def test_the_curve_is_that_of_a_separately_stated_and_longer_truncation():
    curve = mdp.verify_fork(1.6, (1, 1), delay=50).switching_curve
    solution = mdp.solve(oracle.fork(200))
    for q1 in range(25):
        edge = q1 + curve[q1]
        assert (solution.action((q1, edge)), solution.action((q1, edge + 1))) == (2, 1)
    assert set(curve) == {3, 2}


def test_a_load_of_95_percent():
    proof = mdp.verify_fork(1.9, (1, 1), delay=50)
    low, high = proof.delay_bounds
    assert low < high < low * (1 + 1e-9) < proof.best.mean_delay
    assert (proof.is_threshold, proof.structure.is_monotone) == (False, True)


@pytest.mark.parametrize(
    ("truncate", "optimum"), [(separate_queues, 23.87815926), (shared_queue, 23.77164082)]
)
@pytest.mark.parametrize("cap", [5, 45, 70, 100])
def test_even_a_short_truncation_brackets_the_unbounded_optimum(truncate, optimum, cap):
    truncation = truncate(TwoServers(1.6, (1.0, 1.0), 50.0), cap)
    solution = mdp.solve(truncation.model)
    assert solution.cost_bounds[0] < 1.6 * optimum < truncation.unbounded_ceiling(solution)


def test_the_cost_of_emptying_is_a_true_ceiling():
    system, jobs = TwoServers(1.2, (0.5, 1.5), 3.0), 6

    def actions_of(state):
        q1, q2 = state
        room = q1 + q2 < 70
        moves = {(q1 + 1, q2): 0.3 * room, (q1, q2 + 1): 0.9 * room}
        moves |= {(q1 - 1, q2): 0.5 * (q1 > 0), (q1, q2 - 1): 1.5 * (q2 > 0)}
        return {"split": mdp.Action(q1 + q2 + 0.3 * 3, moves) if q1 + q2 else mdp.Action(0, {})}

    for q1 in (0, 3, jobs):
        model = mdp.from_function(actions_of, (q1, jobs - q1), continuous=True)
        cost = mdp.solve(model, discount_rate=1e-9).cost
        assert jobs < cost + 3 * jobs < system.emptying_cost(jobs)


@settings(max_examples=15)
@given(st.floats(0.01, 0.7), st.floats(0.2, 5), st.floats(0, 20), st.floats(-3, 6))
def test_no_bias_beats_the_bounds_and_sharing_a_queue_never_hurts(load, rate, delay, bias):
    arrival_rate, rates = load * (1 + rate), (rate, 1)
    separate = mdp.verify_fork(arrival_rate, rates, delay=delay)
    shared = mdp.verify_fork(arrival_rate, rates, delay=delay, shared=True)
    biased = solve(arrival_rate, Fork(rates, bias=bias), delay=delay).mean_delay
    assert shared.delay_bounds[0] <= separate.delay_bounds[1]
    assert separate.delay_bounds[0] <= biased
    assert shared.is_threshold
    assert separate.structure.is_monotone


@pytest.mark.parametrize("unit", [1e-9, 1e9, 1e-290])
def test_the_unit_of_time_changes_nothing(unit):
    proof = mdp.verify_fork(unit, (unit, unit), delay=10 / unit)
    assert proof.optimal_delay * unit == pytest.approx(4.33897963, abs=6e-9)


def test_overload_and_the_limit_on_states():
    with pytest.raises(UnstableError, match="overloaded"):
        mdp.verify_fork(2, (1, 1))
    with pytest.raises(LimitError, match="too high to verify"):
        mdp.verify_fork(1.999, (1, 1))
