from fractions import Fraction
from itertools import count, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp
from mdp import Action, SlowServer
from mdp.proofs import slow_server
from queueing import InputError, LimitError, SolverError, UnstableError

RATIOS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50)
GRID = [
    (Fraction(step, 20) * (Fraction(ratio) + 1), Fraction(ratio), 1)
    for ratio in RATIOS
    for step in range(1, 20)
]
# The rates; the mini-max, optimal, flow, far and near thresholds; Y(K), Z(K) and Y(K + 1) at the
# mini-max K; the mean number in the system at the mini-max and at the optimal threshold.
REFERENCE = [
    ((1, 2, 0.3), (3, 3, 2, 3, 3), (3.34889779, 3.86082938, 4.32864607), (0.96112301,) * 2),
    ((1, 3, 2), (0, 0, 0, 0, 1), (0.34722222, 0.56250000, 0.79797980), (0.38580247,) * 2),
    ((1, 1, 0.25), (1, 1, 0, None, 0), (7.43076923, 11.13846154, 13.07482993), (4.48361470,) * 2),
    (
        (4.5, 5, 0.5),
        (3, 2, 0, 9, 3),
        (3.84916705, 4.41098170, 5.10218927),
        (5.01049393, 5.00565255),
    ),
    ((9, 8, 2), (1, 1, 0, None, 0), (1.80514706, 2.63321799, 3.22080592), (9.53644248,) * 2),
    ((0.5, 10, 0.7), (12, 12, 12, 12, 13), (1.36312124, 1.43336121, 1.46838440), (0.05263158,) * 2),
]


def exact_means(arrival, fast, slow):
    """L(0), L(1), ... in fractions, which can be compared however close they are."""
    s, ratio = arrival / fast, arrival / (fast + slow - arrival)
    e, weights, moments = slow / arrival, 1, 0
    for k in count():
        e, top = (slow + fast * e / (1 + e)) / arrival, s ** (k + 1)
        weights, moments = weights + top, moments + (k + 1) * top
        v = (arrival * e / slow + ratio * (k + 3 + ratio)) / (1 + e)
        yield (moments + top * v) / (weights + top * ratio / (1 + e))


def exact_optimum(rates):
    steps = enumerate(pairwise(exact_means(*rates)))
    return next(threshold for threshold, (mean, following) in steps if following >= mean)


@pytest.mark.parametrize(("rates", "thresholds", "times", "means"), REFERENCE)
def test_reference_values(rates, thresholds, times, means):
    queue = SlowServer(*rates)
    minimax, optimum = queue.minimax_threshold(), queue.optimal_threshold()
    assert (minimax, optimum, *queue.approximate_thresholds().values()) == thresholds
    found = (*queue.times_to_idle(minimax), queue.times_to_idle(minimax + 1)[0])
    assert found == pytest.approx(times, abs=6e-9)
    found = [queue.performance(k).mean_in_system for k in (minimax, optimum)]
    assert found == pytest.approx(means, abs=6e-9)


def test_the_papers_examples_corrected():
    first, second = SlowServer(1, 2, 0.3).performance(3), SlowServer(1, 3, 2)
    measures = first.fast_busy, first.slow_busy, first.mean_waiting
    assert measures == pytest.approx((0.48902874, 0.07314173, 0.39895254), abs=6e-9)
    assert second.times_to_idle(1) == pytest.approx((0.79797980, 0.55681818), abs=6e-9)
    assert second.times_to_idle(2)[0] == pytest.approx(1.28132716, abs=6e-9)
    assert second.loss(1) == pytest.approx(0.113, abs=5e-4)
    assert SlowServer(2.25, 4, 1).minimax_threshold() == 2
    worst = SlowServer(1.605, 2.21, 1)
    assert worst.loss(worst.minimax_threshold()) == pytest.approx(0.0448, abs=5e-5)


@given(st.floats(0.05, 0.8), st.floats(0.05, 1), st.integers(0, 12))
def test_the_closed_form_matches_the_markov_chain(load, slow, threshold):
    arrival = load * (1 + slow)

    def settled(waiting, fast_busy, slow_busy):
        if waiting and not fast_busy:
            waiting, fast_busy = waiting - 1, 1
        if waiting > threshold and not slow_busy:
            waiting, slow_busy = waiting - 1, 1
        return waiting, fast_busy, slow_busy

    def actions_of(state):
        waiting, fast_busy, slow_busy = state
        events = [
            (settled(waiting + 1, fast_busy, slow_busy), arrival * (waiting < 160)),
            (settled(waiting, 0, slow_busy), fast_busy),
            (settled(waiting, fast_busy, 0), slow * slow_busy),
        ]
        rates = {target: sum(r for t, r in events if t == target) for target, _ in events}
        return {"go": Action(sum(state), rates)}

    solution = mdp.solve(mdp.from_function(actions_of, (0, 0, 0), continuous=True))
    found = SlowServer(arrival, 1, slow).performance(threshold)
    means = solution.occupancy() @ np.array(solution.model.states)
    assert found.mean_in_system == pytest.approx(solution.cost, rel=1e-9)
    assert (found.mean_waiting, found.fast_busy, found.slow_busy) == pytest.approx(means, rel=1e-9)


@pytest.mark.parametrize(
    ("rule", "counts", "offsets", "mean_loss", "worst_loss"),
    [
        ("minimax", (199, 0, 86), (0, 1), (0.16, 2), (2.51, 2)),
        ("flow", (145, 140, 0), (-7, 0), (0.90, 2), (9.21, 2)),
        ("far", (88, 0, 142), (0, 395), (37.9, 1), (2582, 0)),
        ("near", (118, 19, 148), (-4, 6), (0.53, 2), (12.62, 2)),
    ],
)
def test_how_each_rule_fares_over_the_grid(rule, counts, offsets, mean_loss, worst_loss):
    gaps, losses = [], []
    for rates in GRID:
        queue = SlowServer(*rates)
        threshold = {"minimax": queue.minimax_threshold(), **queue.approximate_thresholds()}[rule]
        if threshold is not None:
            gaps.append(threshold - queue.optimal_threshold())
            losses.append(100 * queue.loss(threshold))
    assert tuple(np.count_nonzero(np.sign(gaps) == sign) for sign in (0, -1, 1)) == counts
    assert (min(gaps), max(gaps)) == offsets
    assert round(np.mean(losses), mean_loss[1]) == mean_loss[0]
    assert round(max(losses), worst_loss[1]) == worst_loss[0]


def test_the_decision_process_finds_the_exact_optimum_over_the_grid():
    for rates in GRID:
        proof, optimum = mdp.verify_slow_server(SlowServer(*rates)), exact_optimum(rates)
        low, high = proof.cost_bounds
        mean = next(mean for k, mean in enumerate(exact_means(*rates)) if k == optimum)
        assert (proof.is_threshold, proof.optimal_threshold) == (True, optimum), rates
        assert low <= mean <= high < low * (1 + 1e-9), rates
        assert proof.solution.action((optimum + 2, 1, 0)) == "start slow", rates
        assert proof.solution.action((optimum, 1, 0)) == "wait", rates


def test_thresholds_that_cost_the_same_to_rounding():
    rates = Fraction(21, 20), Fraction(20), 1
    queue, means = (
        SlowServer(*rates),
        [m for m, _ in zip(exact_means(*rates), range(30), strict=False)],
    )
    assert queue.optimal_threshold() == 18
    assert queue.loss(13) == pytest.approx(float(means[13] / means[18] - 1), rel=1e-9, abs=0)
    assert means[10] / means[18] - 1 < 1e-12 < means[9] / means[18] - 1
    assert queue.tied_thresholds() == (10, None)
    assert SlowServer(1, 2, 0.3).tied_thresholds() == (3, 3)


def test_an_exact_tie_gives_the_lower_threshold_and_names_both():
    low, high = 0.3, 0.5
    for _ in range(60):
        middle = (low + high) / 2
        means = exact_means(Fraction(1), Fraction(2), Fraction(middle))
        _, _, two, three = (next(means) for _ in range(4))
        low, high = (middle, high) if three < two else (low, middle)
    queue = SlowServer(1, 2, low)
    assert queue.tied_thresholds() == (2, 3)
    assert mdp.verify_slow_server(queue).optimal_threshold == 2


@pytest.mark.parametrize(
    "rates",
    [(2.277, 2, 0.3), (0.01, 200, 1), (1, 1 + 1e-8, 0.25), (1e-12, 2.5, 1), (1e300, 2e300, 3e299)],
)
def test_hard_cases_are_proved(rates):
    exact = tuple(Fraction(rate) for rate in rates)
    proof = mdp.verify_slow_server(SlowServer(*rates))
    low, high = proof.cost_bounds
    assert (proof.is_threshold, proof.optimal_threshold) == (True, exact_optimum(exact))
    assert low <= high < low * (1 + 1e-9)
    assert proof.edge_probability < 1e-12


def test_a_large_threshold_under_overload_of_the_fast_server_does_not_overflow():
    mean = SlowServer(1.9, 1, 1).performance(5000).mean_in_system
    assert mean - SlowServer(1.9, 1, 1).performance(4000).mean_in_system == pytest.approx(1000)


def test_the_proof_grows_a_cap_that_is_too_low(monkeypatch):
    monkeypatch.setattr(slow_server, "_first_cap", lambda queue: 4)
    proof = mdp.verify_slow_server(SlowServer(1, 2, 0.3))
    assert proof.cap > 20
    assert proof.cost_bounds == pytest.approx((0.96112301,) * 2, abs=6e-9)


def test_the_proof_catches_a_wrong_closed_form(monkeypatch):
    true_cost = SlowServer(1, 2, 0.3).performance(3)
    monkeypatch.setattr(SlowServer, "optimal_threshold", lambda queue: 5)
    monkeypatch.setattr(SlowServer, "performance", lambda queue, threshold: true_cost)
    with pytest.raises(SolverError, match="the closed form gives threshold 5"):
        mdp.verify_slow_server(SlowServer(1, 2, 0.3))


@pytest.mark.parametrize(
    ("rates", "error", "message"),
    [
        ((2.3, 2, 0.3), UnstableError, "a load of 1"),
        ((1e300, 2e-300, 1e-300), UnstableError, "overloaded"),
        ((1, 0.3, 2), InputError, "Swap them"),
        ((0, 2, 1), InputError, "arrival_rate is 0"),
        ((1e-300, 2, 1), InputError, "times apart"),
        ((1, 2, 1e-9), LimitError, "threshold is past the limit"),
        ((2.2999999, 2, 0.3), LimitError, "too high to verify"),
    ],
)
def test_bad_rates(rates, error, message):
    with pytest.raises(error, match=message):
        mdp.verify_slow_server(SlowServer(*rates))
