from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp
from mdp import Switch
from queueing import InputError
from tests.mdp_tests import oracle


def solved(costs, states=None, actions=None):
    """A model whose actions move nothing, so that the cheapest in each state are the optimal."""
    costs = np.array(costs, dtype=float)
    stay = [np.eye(len(costs))] * costs.shape[1]
    model = mdp.from_arrays(stay, costs + 1, continuous=False, states=states, actions=actions)
    return mdp.solve(model, discount=0.5)


def preferring(policy, count=2):
    return 1 - np.eye(count)[list(policy)]


def test_admission_control_is_the_threshold_that_enumeration_finds():
    def cost(level):
        weights = 0.9 ** np.arange(level + 1)
        return (weights @ np.arange(level + 1) + weights[-1] * 0.9 * 12) / weights.sum()

    level = min(range(16), key=cost)
    solution = mdp.solve(oracle.admission())
    structure = mdp.find_structure(solution)
    assert solution.cost == pytest.approx(cost(level), rel=1e-9)
    assert structure.is_monotone
    assert structure.switches == [Switch(0, level - 1, "admit", level, "reject")]


def test_reserve_servers_break_the_threshold_only_in_states_that_are_never_reached():
    solution = mdp.solve(oracle.admission(service=lambda jobs: 1 if jobs < 10 else 3))
    reached = mdp.find_structure(solution)
    assert reached.rule.parameters["from"] == [4]
    assert np.flatnonzero(reached.judged).tolist() == [0, 1, 2, 3, 4]
    structure = mdp.find_structure(solution, all_states=True)
    assert not structure.is_monotone
    assert structure.breaks == [Switch(0, 7, "reject", 8, "admit")]
    assert mdp.find_structure(solution, judged=np.arange(16) <= 7, all_states=True).is_monotone


@given(st.lists(st.sampled_from([(0, 1), (1, 0), (0, 0), (0, np.inf)]), min_size=6, max_size=6))
def test_a_monotone_policy_is_found_whenever_ties_allow_one(costs):
    points = np.array(list(product(range(2), range(3))))
    free = np.isfinite(costs).all(axis=1)

    def is_monotone(policy):
        for axis in (0, 1):
            lines = [free & (points[:, 1 - axis] == other) for other in range(3)]
            steps = np.concatenate([np.diff(np.array(policy)[line]) for line in lines])
            if (steps > 0).any() and (steps < 0).any():
                return False
        return True

    optimal = list(product(*(np.flatnonzero(np.array(pair) == 0) for pair in costs)))
    structure = mdp.find_structure(solved(costs, states=points))
    assert structure.is_monotone == any(map(is_monotone, optimal)) == (not structure.breaks)
    assert tuple(structure.policy) in optimal
    assert is_monotone(structure.policy) == structure.is_monotone
    assert len(structure.ties) == costs.count((0, 0))


def test_a_threshold_in_one_coordinate_only():
    states = list(product(range(3), range(4)))
    solution = solved(preferring(int(b >= (1, 3, 1)[a]) for a, b in states), states=states)
    structure = mdp.find_structure(solution)
    assert (structure.is_monotone, structure.monotone_along) == (False, (1,))
    assert mdp.find_structure(solution, along=[1]).is_monotone


def test_numbers_rank_actions_and_names_do_not():
    costs = preferring([0, 2, 1], 3)
    assert not mdp.find_structure(solved(costs, actions=[1, 2, 3])).is_monotone
    assert mdp.find_structure(solved(costs, actions=[1, 3, 2])).is_monotone
    assert mdp.find_structure(solved(costs, actions=["slow", "fast", "medium"])).is_monotone
    assert not mdp.find_structure(solved(preferring([0, 2, 0], 3), actions="abc")).is_monotone


@pytest.mark.parametrize(
    "actions",
    [
        ["1 server", "2 servers", "3 servers"],
        ["one on", "two on", "ten on"],
        ["speed .5", "speed 2", "speed 10"],
    ],
)
def test_the_numbers_in_names_rank_actions_unless_an_order_is_given(actions):
    solution = solved(preferring([0, 2, 1], 3), actions=actions)
    assert not mdp.find_structure(solution).is_threshold
    order = [actions[0], actions[2], actions[1]]
    assert mdp.find_structure(solution, order=order).order == order
    assert mdp.find_structure(solution, order=order).is_threshold


@pytest.mark.parametrize("count", [3, 6])
def test_an_action_with_no_number_ranks_outside_those_that_have_one(count):
    actions = [*(f"{n} on" for n in range(count, 0, -1)), "off"]
    rising = solved(preferring([count, count - 1, 0], count + 1), actions=actions)
    assert mdp.find_structure(rising).is_threshold
    between = solved(preferring([count - 1, count, 0], count + 1), actions=actions)
    assert not mdp.find_structure(between).is_threshold


def test_states_rank_by_their_numbers_or_else_as_listed():
    costs = preferring([0, 1, 0])
    assert mdp.find_structure(solved(costs, states=[2, 10, 9])).is_monotone
    named = solved(costs, states=["low", "high", "middle"])
    assert not mdp.find_structure(named).is_monotone
    assert mdp.find_structure(named, coordinates=[0, 2, 1]).is_monotone


@pytest.mark.parametrize(
    "arguments",
    [
        {"along": [1]},
        {"along": ["q"]},
        {"judged": [True]},
        {"coordinates": [1]},
        {"coordinate_names": ["a", "b"]},
        {"order": [0, 0]},
        {"parts": [0]},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        mdp.find_structure(solved(preferring([0, 1])), **arguments)


def test_an_action_that_is_not_offered_excuses_no_return():
    costs = [(0, 1, 2), (np.inf, 0, 1), (0, 1, 2)]
    structure = mdp.find_structure(solved(costs, actions="abc"))
    assert structure.policy.tolist() == [0, 1, 0]
    assert not structure.is_monotone


@pytest.mark.parametrize(("policy", "is_monotone"), [([0, 1, 1], True), ([0, 1, 0], False)])
def test_states_of_which_no_two_lie_on_a_line_rank_as_listed(policy, is_monotone):
    solution = solved(preferring(policy), states=[(0, 2), (1, 1), (2, 0)])
    assert mdp.find_structure(solution).is_monotone == is_monotone
