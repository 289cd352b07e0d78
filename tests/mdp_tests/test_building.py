import warnings

import numpy as np
import pytest
from scipy import sparse

import mdp
from mdp import Action
from mdp.model import process
from queueing import InputError, LimitError
from tests.mdp_tests import oracle


@pytest.mark.parametrize("continuous", [False, True])
def test_the_three_ways_give_one_model(continuous):
    moves, costs = oracle.random_arrays(5, 12, 3, continuous=continuous)
    action, state, target = np.nonzero(moves * np.isfinite(costs).T[:, :, None])

    def actions_of(at):
        offered = np.flatnonzero(np.isfinite(costs[at]))
        return {a: Action(costs[at, a], dict(enumerate(moves[a, at]))) for a in offered}

    columns = state, action, target, moves[action, state, target], costs[state, action]
    models = [
        mdp.from_arrays([sparse.coo_array(m) for m in moves], costs, continuous=continuous),
        mdp.from_function(actions_of, 0, continuous=continuous),
        mdp.from_table(*columns, continuous=continuous),
    ]
    first, *others = (mdp.solve(each, discount=0.9) for each in models)
    for other in others:
        assert other.cost == pytest.approx(first.cost, rel=1e-9)
        assert [other.action(at) for at in range(12)] == first.policy.tolist()


def test_a_step_costs_the_weighted_sum_of_its_rows():
    table = mdp.from_table("aaa", "xxx", "aaa", [0.25, 0.25, 0.5], [4, 8, 1], continuous=False)
    assert mdp.solve(table).cost == pytest.approx(3.5)


def test_a_lump_is_paid_at_its_rate_even_on_a_self_loop():
    rows = "aab", "xxx", "aba", [5, 1, 3], [2, 2, 0]
    table = mdp.from_table(*rows, continuous=True, lump_cost=[1, 0, 4])
    assert mdp.solve(table).cost == pytest.approx(0.75 * (2 + 5) + 0.25 * 12)


def test_a_generator_will_do_and_is_left_as_it_was():
    generator = sparse.csr_array([[-1.0, 1.0], [3.0, -3.0]])
    states = np.array([[0, 5], [1, 5]])
    named = mdp.from_arrays([generator], [[0], [8]], continuous=True, states=states, actions=["x"])
    solution = mdp.solve(named)
    assert (solution.cost, solution.action((1, 5))) == (pytest.approx(2), "x")
    assert generator.toarray().tolist() == [[-1, 1], [3, -3]]
    with pytest.raises(InputError, match="no state 7"):
        solution.action(7)


def test_thirds_typed_to_six_places_are_thirds():
    thirds = mdp.from_arrays([np.full((3, 3), 0.333333)], [[1], [1], [1]], continuous=False)
    assert mdp.solve(thirds, discount=0.99).cost == pytest.approx(100, rel=1e-12)


@pytest.mark.parametrize(
    ("matrices", "costs", "message"),
    [
        ([[[0.5, 0.4], [0, 1]]], [[1], [1]], "State 0, action 0: the probabilities sum to 0.9"),
        ([[[1, 0], [1.5, -0.5]]], [[1], [1]], "State 1, action 0: a probability is -0.5"),
        ([[[1, 0], [np.nan, 1]]], [[1], [1]], "a probability is nan"),
        ([np.eye(2)], [[1], [np.nan]], "State 1, action 0: its cost is not a finite"),
        ([np.eye(2)], [[1], [np.inf]], "State 1 has no action"),
        ([np.eye(3)], [[1], [1]], r"transitions\[0\] has shape \(3, 3\)"),
        ([np.eye(2)], [1, 1], "a column for each action"),
        ([np.eye(2)], [["a"], [1]], "costs is not made of numbers"),
        ([], np.empty((0, 0)), "costs is empty"),
    ],
)
def test_bad_arrays_are_named(matrices, costs, message):
    with pytest.raises(InputError, match=message):
        mdp.from_arrays(matrices, costs, continuous=False)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("a", "x", "b", [1], [0]), "State b is a next_state but has no rows"),
        (("aa", "xx", "aa", [1.5, -0.5], [0, 0]), "a probability is -0.5"),
        (("aa", "x", "aa", [1, 0], [0, 0]), "differ in length"),
        (("", "", "", [], []), "no states"),
    ],
)
def test_bad_tables_are_named(columns, message):
    with pytest.raises(InputError, match=message):
        mdp.from_table(*columns, continuous=False)


def test_a_function_that_returns_something_else_is_told_what_to_return():
    with pytest.raises(InputError, match="Return a dict"):
        mdp.from_function(lambda state: {"go": (1, {0: 1})}, 0, continuous=True)


def test_limits_on_states(monkeypatch):
    with pytest.raises(LimitError, match="Cap every queue"):
        mdp.from_function(lambda n: {0: Action(n, {n + 1: 1})}, 0, continuous=True, max_states=99)
    monkeypatch.setattr(process, "MAX_STATES", 2)
    with pytest.raises(LimitError, match="3 states are past the limit of 2"):
        mdp.from_arrays([np.eye(3)], np.ones((3, 1)), continuous=False)


def test_other_packages_layouts_give_one_model():
    moves, costs = oracle.random_arrays(4, 70, 3)
    moves = (moves + 1 / 70) / 2  # full rows take a path of their own
    rewards, cube = -costs, moves.swapaxes(0, 1).copy()
    state, action = (each[::-1] for each in np.nonzero(np.isfinite(rewards)))
    pairs = rewards[state, action], sparse.csr_matrix(cube[state, action]), state, action
    models = [
        mdp.from_quantecon(rewards, cube),
        mdp.from_quantecon_pairs(*pairs),
        mdp.from_mdptoolbox([sparse.csr_matrix(matrix) for matrix in moves], rewards),
    ]
    for model in models:
        solution = mdp.solve(model, discount=0.9)
        best = (rewards + 0.9 * cube @ solution.values).max(axis=1)
        assert solution.values == pytest.approx(best, rel=1e-8)
    assert np.array_equal(cube, moves.swapaxes(0, 1))


def test_the_toolboxs_rewards_by_state_and_by_transition():
    moves = np.array([[[0.5, 0.5], [1, 0]], [[0, 1], [0, 1]]])
    assert mdp.solve(mdp.from_mdptoolbox(moves, [1, 3])).reward == pytest.approx(3)
    by_move = np.array([[[0, 12], [0, 99]], [[99, 1], [99, 1]]])
    for rewards in (by_move, [sparse.csr_array(matrix) for matrix in by_move]):
        assert mdp.solve(mdp.from_mdptoolbox(moves, rewards)).reward == pytest.approx(4)


def test_an_ambiguous_cube_is_doubted_and_each_remedy_gives_its_own_reading():
    cube = np.eye(2)[[[0, 1], [1, 1]]][:, ::-1]  # by state: from 0, action 0 leaves
    rewards = np.array([[0.0, 0.0], [1.0, 0.0]])
    with pytest.warns(UserWarning, match=r"pass list\(transitions\).* from_quantecon"):
        mdp.from_arrays(cube, -rewards, continuous=False)
    assert mdp.solve(mdp.from_quantecon(rewards, cube), discount=0.9).reward == pytest.approx(9)
    with warnings.catch_warnings(action="error"):
        by_action = mdp.from_arrays(list(cube), -rewards, continuous=False)
    assert mdp.solve(by_action, discount=0.9).cost == pytest.approx(-0.9 / (1 - 0.81))


def test_lumps_on_choices_and_a_barred_action():
    rates = sparse.csr_array([[2.0, 1.0], [3.0, 0.0], [0.0, 9.0]])
    lumps = sparse.csr_array([[5.0, 0.0], [4.0, 0.0], [0.0, 0.0]])
    model = mdp.from_choices(
        [0, 1, 0], [0, 0, 1], rates, [1, 2, np.inf], continuous=True, lump_costs=lumps
    )
    assert mdp.solve(model).cost == pytest.approx(0.75 * (1 + 10) + 0.25 * (2 + 12))
    with pytest.raises(InputError, match="State 0 has action 0 twice"):
        mdp.from_choices([0, 1, 0], [0, 0, 0], rates, [1, 2, 3], continuous=True)
    with pytest.raises(InputError, match="no state 2"):
        mdp.from_choices([0, 1, 2], [0, 0, 0], rates, [1, 2, 3], continuous=True)
    with pytest.raises(InputError, match="lump_cost names 1"):
        mdp.from_function(lambda _: {0: Action(1, {0: 1}, lump_cost={1: 1})}, 0, continuous=True)
