from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import mdp
from mdp import solving
from queueing import InputError, highs
from queueing.fork import Fork, solve
from tests.mdp_tests import oracle


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([None, 0.9]), st.floats(0.05, 0.95))
def test_the_optimum_is_the_best_mixture_of_plain_policies(seed, continuous, discount, place):
    moves, costs = oracle.random_arrays(seed, 4, 2, continuous=continuous)
    costs = np.minimum(costs, 10)
    usage = np.random.default_rng(seed + 1).random(costs.shape)
    criterion = {"continuous": continuous, "discount": discount}
    plain_costs, plain_usages = (
        [oracle.policy_cost(moves, by, list(p), **criterion) for p in product((0, 1), repeat=4)]
        for by in (costs, usage)
    )
    level = min(plain_usages) + place * np.ptp(plain_usages)
    model = mdp.from_arrays(moves, costs, continuous=continuous, measures={"usage": usage})
    for key, sign in (("at_most", 1), ("at_least", -1)):
        rows = [sign * np.array(plain_usages)], [sign * level], [np.ones(16)], [1]
        best = linprog(plain_costs, *rows).fun
        solution = mdp.solve(model, discount=discount, **{key: {"usage": level}})
        low, high = solution.cost_bounds
        assert low - 1e-11 <= best <= high + 1e-11 < low + 1e-6
        assert sign * solution.measures["usage"] <= sign * level
        assert np.count_nonzero(solution.shares) <= 5


def test_a_cap_on_the_long_path_beats_mixing_two_biases():
    one, two = (solve(1.0, Fork((1, 1), bias=bias)) for bias in (1, 2))
    share = (one.long_share + two.long_share) / 2
    model = oracle.fork(35, arrival_rate=1.0, delay=0)
    solution = mdp.solve(model, at_most={"long": share})
    optimum = highs.solve(mdp.linear_program(model, at_most={"long": share}))
    assert solution.cost < (one.mean_in_system + two.mean_in_system) / 2
    assert solution.cost_bounds == pytest.approx((optimum.objective,) * 2, rel=1e-5)
    assert solution.measures["long"] == pytest.approx(share, abs=1e-10)
    assert np.count_nonzero(solution.shares) == len(solution.policy) + 1


def test_a_slack_limit_changes_nothing_and_one_just_met_is_kept():
    model = oracle.admission()
    for level in (0.9, 1e300):
        slack = mdp.solve(model, at_most={"rejecting": level})
        assert slack.cost == pytest.approx(mdp.solve(model).cost, rel=1e-9)
    assert mdp.solve(model, at_least={"rejecting": 1}).cost == pytest.approx(0.9 * 12)
    exactly = mdp.solve(model, at_least={"rejecting": 0.3}, at_most={"rejecting": 0.3})
    assert exactly.measures["rejecting"] == pytest.approx(0.3, abs=1e-8)


def test_limits_that_no_policy_meets():
    with pytest.raises(InputError, match=r"No policy keeps rejecting at most 0\.001"):
        mdp.solve(oracle.admission(), at_most={"rejecting": 0.001})


@pytest.mark.parametrize("discount", [None, 0.9])
def test_the_program_by_itself_has_the_optimal_cost(discount):
    model = oracle.fork(25, delay=5)
    optimum = highs.solve(mdp.linear_program(model, discount=discount))
    assert optimum.objective == pytest.approx(mdp.solve(model, discount=discount).cost, rel=1e-7)


@given(st.integers(0, 10**6), st.sampled_from([None, 0.95]))
def test_several_limits_at_once_give_the_programs_optimum(seed, discount):
    moves, costs = oracle.random_arrays(seed, 25, 3)
    usages = dict(zip("abc", np.random.default_rng(seed).random((3, 25, 3)), strict=True))
    model = mdp.from_arrays(moves, costs, continuous=False, measures=usages)
    first = [0] * 25
    levels = {
        k: oracle.policy_cost(moves, by, first, discount=discount) for k, by in usages.items()
    }
    solution = mdp.solve(model, discount=discount, at_most=levels)
    optimum = highs.solve(mdp.linear_program(model, discount=discount, at_most=levels))
    assert solution.cost_bounds == pytest.approx((optimum.objective,) * 2, rel=1e-8)
    assert all(solution.measures[name] <= levels[name] for name in levels)


def test_column_generation_alone_finds_the_programs_optimum(monkeypatch):
    model, limit = oracle.fork(25, arrival_rate=1.2, delay=0), {"long": 0.3}
    whole = mdp.solve(model, at_most=limit)
    monkeypatch.setattr(solving, "_QUICK_PROGRAM_CHOICES", 0)
    priced = mdp.solve(model, at_most=limit)
    assert (whole.method, priced.method) == ("linear-program", "column-generation")
    assert priced.cost_bounds == pytest.approx(whole.cost_bounds, rel=1e-9)
    with pytest.raises(InputError, match="No policy keeps"):
        mdp.solve(oracle.admission(), at_most={"rejecting": 0.001})


@pytest.mark.parametrize("level", [1e-3, 1e-9, 1e-12, 1e-15, 1e-18])
def test_a_limit_on_a_rare_loss_is_kept_at_the_least_cost(level):
    def actions(jobs):
        return {
            speed: mdp.Action(
                cost, {jobs + 1: jobs < 30, jobs - 1: speed * (jobs > 0)}, {"loss": jobs == 30}
            )
            for speed, cost in ((1.1, 0), (4, 1))
        }

    def loss_and_cost(fast_from):
        law = np.cumprod([1] + [1 / (4 if jobs >= fast_from else 1.1) for jobs in range(1, 31)])
        return law[-1] / law.sum(), law[fast_from:].sum() / law.sum()

    losses, costs = np.transpose([loss_and_cost(jobs) for jobs in range(1, 32)])
    model = mdp.from_function(actions, 0, continuous=True)
    solution = mdp.solve(model, at_most={"loss": level})
    assert solution.measures["loss"] <= level
    (low, high), least = solution.cost_bounds, np.interp(level, losses, costs)
    assert low <= least <= high <= least * (1 + 1e-8)
    # A rarer loss is priced so high that rounding blunts the lower bound.
    assert level < 1e-12 or low >= least * (1 - 1e-8)
    with pytest.raises(InputError, match="No policy keeps"):
        mdp.solve(model, at_most={"loss": losses[0] / 2})
