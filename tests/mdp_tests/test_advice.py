"""Each remedy that a solver's or a builder's message proposes, followed to the right answer."""

import numpy as np
import pytest

import mdp
from mdp import Action
from mdp.elimination import fronts
from queueing import InputError, LimitError, QueueoptError
from tests.mdp_tests import oracle


def flipping(rate, cost):
    """Two states, of which the second has the cost, and is held a quarter of the time."""
    return mdp.from_arrays([[[0, rate], [3 * rate, 0]]], [[0], [cost]], continuous=True)


@pytest.mark.parametrize(
    ("asked", "message", "advised", "cost"),
    [
        ({"discount_rate": 1e-300}, "Leave it out, for average", {}, 2),
        ({"discount": 0.5, "discount_rate": 4}, "Keep one", {"discount_rate": 4}, 0.25),
        ({"horizon": 5}, "or use a discount", {"discount": np.exp(-4)}, 0.25),
        ({"until": [1], "discount": 0.5}, "Keep one or the other", {"until": [1]}, 0),
    ],
)
def test_advice_on_a_discount(asked, message, advised, cost):
    with pytest.raises(InputError, match=message):
        mdp.solve(flipping(1, 8), **asked)
    assert mdp.solve(flipping(1, 8), **advised).cost == pytest.approx(cost)


def test_advice_on_the_unit_of_time():
    with pytest.raises(InputError, match="Use a longer time unit"):
        mdp.solve(flipping(1e-150, 8e60))
    assert mdp.solve(flipping(1e-100, 8e60)).cost == pytest.approx(2e60)
    with pytest.raises(InputError, match="use a shorter time unit"):
        mdp.solve(flipping(1e149, 8e149), discount_rate=4e150)
    assert mdp.solve(flipping(1, 8), discount_rate=40).cost == pytest.approx(8 / 40 / 44)


def test_advice_on_sweeps():
    model = oracle.fork(30, delay=5)
    exact = mdp.solve(model).cost
    with pytest.raises(mdp.ConvergenceError, match="Raise max_sweeps, or the tolerance"):
        mdp.solve(model, max_sweeps=2)
    assert mdp.solve(model, max_sweeps=50).cost == pytest.approx(exact)
    with pytest.raises(mdp.ConvergenceError, match="Raise max_sweeps") as raised:
        mdp.solve(model, until=[(5, 5)], max_sweeps=1)
    low, high = raised.value.cost_bounds
    assert low <= mdp.solve(model, until=[(5, 5)], max_sweeps=50).cost <= high


def test_advice_on_a_model_too_interlinked_to_eliminate(monkeypatch):
    model = oracle.fork(20, delay=5)
    exact = mdp.solve(model).cost
    monkeypatch.setattr(fronts, "MAX_STORED_NUMBERS", 100)
    with pytest.raises(LimitError, match='Use method "auto"'):
        mdp.solve(model, method="policy-iteration")
    assert mdp.solve(model, method="auto").cost == pytest.approx(exact)


def test_advice_on_building():
    def actions_of(jobs):
        return {"go": Action(jobs, {jobs + 1: jobs < 200, jobs - 1: 2 * (jobs > 0)})}

    with pytest.raises(LimitError, match="raise max_states"):
        mdp.from_function(actions_of, 0, continuous=True, max_states=99)
    with pytest.raises(InputError, match="if they are rates, give them as rates"):
        mdp.from_function(actions_of, 0, continuous=False)
    model = mdp.from_function(actions_of, 0, continuous=True, max_states=999)
    assert mdp.solve(model).cost == pytest.approx(1)
    cube, rewards = np.ones((3, 2, 3)) / 3, np.arange(6).reshape(3, 2)
    with pytest.raises(InputError, match="use from_quantecon"):
        mdp.from_arrays(cube, rewards, continuous=False, maximise=True)
    assert mdp.solve(mdp.from_quantecon(rewards, cube)).reward == pytest.approx(3)


def test_a_discount_settles_limits_on_a_model_that_falls_apart():
    rows = "ssab", "xyzz", "abab", [1] * 4, [0, 0, 1, 3]
    model = mdp.from_table(*rows, continuous=False, measures={"wear": [0, 0, 1, 0]})
    with pytest.raises(QueueoptError, match="Give a discount"):
        mdp.solve(model, at_most={"wear": 0.5})
    assert mdp.solve(model, at_most={"wear": 0.5}, discount=0.5).cost == pytest.approx(2)


def test_advice_on_a_horizon():
    model = mdp.from_arrays([[[1.0]]], [[3]], continuous=False)
    with pytest.raises(LimitError, match="or use a discount"):
        mdp.solve(model, horizon=2**30)
    assert mdp.solve(model, discount=1 - 2**-30).cost == pytest.approx(3 * 2**30)


def test_advice_on_a_layout_and_a_lump():
    with pytest.raises(InputError, match="use from_quantecon_pairs"):
        mdp.from_quantecon([1, 4], [[1], [1]])
    assert mdp.solve(
        mdp.from_quantecon_pairs([1, 4], [[1], [1]], [0, 0], [0, 1])
    ).reward == pytest.approx(4)

    def charged(to):
        return mdp.from_function(
            lambda _: {"a": Action(1, to, lump_cost={0: 5})}, 0, continuous=True
        )

    with pytest.raises(InputError, match="Add that transition; it may lead back"):
        charged({})
    assert mdp.solve(charged({0: 2})).cost == pytest.approx(11)
