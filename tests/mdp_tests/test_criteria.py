"""Rewards, horizons, totals until an end, a given policy's cost, and costs that are not pinned."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp
from mdp import Action
from queueing import InputError, LimitError
from tests.mdp_tests import oracle

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("method", oracle.METHODS)
def test_a_reward_is_a_negative_cost(method):
    moves, costs = oracle.random_arrays(2, 5, 3)
    model = mdp.from_arrays(moves, -costs, continuous=False, maximise=True)
    solution = mdp.solve(model, discount=0.9, method=method)
    low, high = solution.reward_bounds
    assert low - 1e-12 <= -oracle.least_cost(moves, costs, discount=0.9) <= high + 1e-12
    assert solution.values[0] == pytest.approx(solution.reward)


def test_failures_speak_of_rewards():
    apart = mdp.from_arrays([np.eye(2)], [[1], [2]], continuous=False, maximise=True)
    with pytest.raises(mdp.MultichainError, match=r"reward .* at least 2 from state 1.* at most 1"):
        mdp.solve(apart)


@given(seeds, st.integers(1, 6), st.sampled_from([None, 0.5]), st.booleans())
def test_a_horizon_against_exact_arithmetic(seed, horizon, discount, maximise):
    moves, costs = oracle.random_arrays(seed, 4, 2)
    terminal, sign = np.arange(4.0) - 1, -1 if maximise else 1
    model = mdp.from_arrays(moves, sign * costs, continuous=False, maximise=maximise)
    solution = mdp.solve(model, horizon=horizon, terminal=sign * terminal, discount=discount)
    values = list(map(Fraction, terminal))
    for step in reversed(range(horizon)):
        worth = [
            {
                a: Fraction(costs[s, a])
                + Fraction(discount or 1) * np.dot(list(map(Fraction, moves[a, s])), values)
                for a in np.flatnonzero(np.isfinite(costs[s]))
            }
            for s in range(4)
        ]
        values = [min(row.values()) for row in worth]
        assert solution.policy_by_step[step].tolist() == [min(row, key=row.get) for row in worth]
    low, high = solution.cost_bounds
    assert low <= values[0] <= high < low + 1e-12


@given(seeds, st.booleans())
def test_a_total_until_an_end_is_the_best_of_the_policies_that_end(seed, continuous):
    """Most costs are 0, so that many policies wander for ever free of charge."""
    random = np.random.default_rng(seed)
    moves = random.integers(1, 3, (2, 5, 5)) * (random.random((2, 5, 5)) < 0.25) + 0.0
    moves[0] += np.roll(np.eye(5), 1, axis=1)
    moves[1] += np.eye(5)[random.integers(5, size=5)]
    moves /= 1 if continuous else moves.sum(axis=2, keepdims=True)
    costs = random.integers(0, 4, (5, 2)) * (random.random((5, 2)) < 0.5)

    def total(policy):
        rows = moves[policy, np.arange(4)]
        matrix = np.diag(rows.sum(axis=1)) - rows[:, :4]
        is_sure = np.linalg.matrix_rank(matrix) == 4
        return np.linalg.solve(matrix, costs[np.arange(4), policy]) if is_sure else [np.inf] * 4

    least = np.min([total(list(policy)) for policy in product((0, 1), repeat=4)], axis=0)
    solution = mdp.solve(mdp.from_arrays(moves, costs, continuous=continuous), until=[4])
    low, high = solution.cost_bounds
    assert low - 1e-13 <= least[0] <= high + 1e-13 < low + 1e-10
    assert solution.values == pytest.approx([*least, 0], abs=1e-10)
    assert total(solution.policy[:4]) == pytest.approx(least, abs=1e-10)


def gambler(win):
    def actions_of(purse):
        if purse in (0, 16):
            return {"leave": Action(0, {purse: 1})}
        return {
            stake: Action(win * (purse + stake == 16), {purse + stake: win, purse - stake: 1 - win})
            for stake in range(1, min(purse, 16 - purse) + 1)
        } | {0: Action(0, {purse: 1})}

    return mdp.from_function(actions_of, 4, continuous=False, maximise=True)


def test_the_gamblers_best_chance_is_that_of_bold_or_of_timid_play():
    bold = mdp.solve(gambler(0.4), until="absorption")
    assert bold.reward == pytest.approx(0.4**2, rel=1e-12)
    assert (bold.action(4), bold.action(8)) == (4, 8)
    ruin = (1 - (2 / 3) ** 4) / (1 - (2 / 3) ** 16)
    assert mdp.solve(gambler(0.6), until="absorption").reward == pytest.approx(ruin, rel=1e-12)
    timid = mdp.evaluate(bold.model, lambda _: 1, until="absorption")
    assert timid.reward == pytest.approx((1.5**4 - 1) / (1.5**16 - 1), rel=1e-12)
    assert bold.loss(timid) == pytest.approx(1 - timid.reward / 0.16)


def table(*rows):
    return mdp.from_table(*zip(*rows, strict=True), continuous=False)


GAINS = table(("a", "loop", "a", 1, -1), ("a", "go", "z", 1, 1), ("z", "rest", "z", 1, 0))
TRAP = table(
    ("a", "x", "t", 1, 1), ("a", "y", "z", 1, 3), ("t", "x", "t", 1, 1), ("z", "x", "z", 1, 0)
)
RESTLESS = table(("a", "x", "z", 1, 2), ("z", "x", "a", 1, 1))


@pytest.mark.parametrize(
    ("model", "asked", "message", "advised", "cost"),
    [
        (GAINS, {"until": ["z"]}, "round for ever.* a discount", {"discount": 0.5}, -2),
        (GAINS, {"until": ["z"]}, "a horizon", {"horizon": 3}, -3),
        (TRAP, {"until": ["z"]}, "state t .* in until too", {"until": ["z", "t"]}, 1),
        (RESTLESS, {"until": "absorption"}, "as a list of the states", {"until": ["z"]}, 2),
        (RESTLESS, {"until": "z"}, "give a list", {"until": ["a"]}, 0),
        (RESTLESS, {"discount": 1}, "give horizon", {"horizon": 3, "discount": 1}, 5),
        (TRAP, {"discount": 1}, 'until = "absorption"', {"until": ["t", "z"]}, 1),
        (RESTLESS, {"terminal": {"z": 5}}, "horizon too", {"terminal": {"z": 5}, "horizon": 1}, 7),
        (RESTLESS, {"horizon": 1, "until": ["z"]}, "Keep one", {"horizon": 1}, 2),
        (RESTLESS, {"horizon": 2, "method": "value-iteration"}, "Leave out", {"horizon": 2}, 3),
    ],
)
def test_advice_on_a_criterion_leads_to_the_answer(model, asked, message, advised, cost):
    with pytest.raises(InputError, match=message):
        mdp.solve(model, **asked)
    assert mdp.solve(model, **advised).cost == pytest.approx(cost)


def test_horizons_that_cannot_be_had():
    with pytest.raises(LimitError, match="Shorten the horizon"):
        mdp.solve(RESTLESS, horizon=10**9)
    with pytest.raises(InputError, match="number of steps"):
        mdp.solve(oracle.admission(), horizon=3)


@given(seeds, st.booleans(), st.sampled_from([None, 0.9]))
def test_a_given_policys_cost_against_dense_algebra(seed, continuous, discount):
    moves, costs = oracle.random_arrays(seed, 7, 3, continuous=continuous)
    model = mdp.from_arrays(moves, costs, continuous=continuous)
    policy = np.where(np.isfinite(costs[:, 1]), 1, 0)
    expected = oracle.policy_cost(moves, costs, policy, continuous=continuous, discount=discount)
    for form in (policy, dict(enumerate(policy)), policy.__getitem__, np.eye(3)[policy]):
        assert mdp.evaluate(model, form, discount=discount).cost == pytest.approx(expected, 1e-8)


def test_a_random_policy_and_one_that_leaves_out_what_it_never_reaches():
    model = oracle.admission()
    optimum = mdp.solve(model)
    best = mdp.evaluate(model, dict(enumerate(["admit"] * 4 + ["reject"])))
    assert (len(best.model.states), optimum.refutes(best), optimum.loss(best)) == (5, False, 0)
    coin = mdp.evaluate(model, lambda _: {"admit": 0.5, "reject": 0.5})
    mean = oracle.birth_death_mean([0.45] * 15, [1] * 15)
    assert coin.cost == pytest.approx(mean + 0.45 * 12, rel=1e-5)
    assert optimum.refutes(coin)
    with pytest.raises(InputError, match=r"reaches state 1, .* Choose among admit, reject"):
        mdp.evaluate(model, {0: "admit"})
    with pytest.raises(InputError, match="'wait', which is no action"):
        mdp.evaluate(model, {0: "wait"})


def test_a_policy_that_may_end_up_in_either_of_two_classes():
    model = table((0, "x", 1, 0.25, 9), (0, "x", 2, 0.75, 9), (1, "x", 1, 1, 4), (2, "x", 2, 1, 8))
    assert mdp.evaluate(model, {}).cost == pytest.approx(7, rel=1e-11)


@pytest.mark.parametrize("method", ["auto", *oracle.METHODS, "modified-policy-iteration"])
@pytest.mark.parametrize("discount", [None, 0.5])
@pytest.mark.parametrize("penalty", [1e12, 1e15, 1e18, -1e15, 1e30, 1e100])
def test_a_huge_penalty_gives_the_cost_or_a_failure_with_true_bounds(penalty, discount, method):
    model = table((0, "a", 0, 1, 0.5), (1, "a", 0, 1, penalty))
    cost = 1.0 if discount else 0.5
    if abs(penalty) < 1e20:
        assert mdp.solve(model, method=method, discount=discount).cost == pytest.approx(cost, 1e-7)
        return
    try:
        low, high = mdp.solve(model, method=method, discount=discount).cost_bounds
        assert high - low < 0.1
    except mdp.ConvergenceError as error:
        low, high = error.cost_bounds
    assert low <= cost <= high


def test_costs_that_cancel_beyond_double_precision_are_a_failure_until_they_are_made_smaller():
    def swing(size):
        return table((0, "a", 1, 1, size), (1, "a", 2, 1, -size), (2, "a", 0, 1, 1.5))

    with pytest.raises(mdp.ConvergenceError, match=r"between -.* Make the largest smaller"):
        mdp.solve(swing(1e17))
    assert mdp.solve(swing(1e6)).cost == pytest.approx(0.5)
