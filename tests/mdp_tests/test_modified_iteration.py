"""Modified policy iteration, on each shape that takes a path of its own, against elimination."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import mdp
from benchmarks import mdp_shapes as shapes
from mdp.elimination import fronts
from mdp.model import threads
from mdp.model.bellman import Discount, Equations, Estimate
from mdp.model.rough_estimate import RoughEstimate
from mdp.solvers import policy_equations
from queueing import InputError

MODIFIED = "modified-policy-iteration"
SHAPES = {
    "three queues": lambda: shapes.routing(9, 2.4, (1.5, 1.0, 0.5)),
    "banded": lambda: shapes.inventory(120, 30, 20),
    "random": lambda: shapes.random_sparse(600, 4, 3),
    "dense": lambda: shapes.dense(70, 5),
}


def built(arrays):
    if arrays.state is None:
        return mdp.from_quantecon(*arrays[:2])
    return mdp.from_quantecon_pairs(*arrays)


@pytest.mark.parametrize("discount", [0.9, 0.999, None])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_agrees_with_elimination_on_any_number_of_threads(shape, discount, monkeypatch):
    arrays = SHAPES[shape]()
    exact = mdp.solve(built(arrays), discount=discount, method="policy-iteration", tolerance=1e-13)
    monkeypatch.setattr(threads, "_LEAST_MOVES", 1000 if discount == 0.9 else 10**9)
    monkeypatch.setattr(threads, "_THREADS", 3)
    for tolerance in (1e-3, 1e-9, 1e-13):
        found = mdp.solve(built(arrays), discount=discount, method=MODIFIED, tolerance=tolerance)
        low, high = found.cost_bounds
        assert found.method == MODIFIED
        assert max(low, exact.cost_bounds[0]) <= min(high, exact.cost_bounds[1])
        assert high - low <= max(tolerance, 1e-11) * abs(exact.cost)
        own = mdp.evaluate(found.model, found.policy, discount=discount, tolerance=1e-12)
        assert own.cost_bounds[0] <= high
    assert found.values == pytest.approx(exact.values, rel=1e-7, abs=1e-7)


def test_the_default_follows_the_shape():
    assert mdp.solve(built(shapes.random_sparse(2000, 4, 5))).method == MODIFIED
    # Sweeps in place fail on this one, though Jacobi's do not.
    assert mdp.solve(built(shapes.random_sparse(20_000, 3, 2))).iterations < 15
    assert mdp.solve(built(shapes.inventory(300))).method == MODIFIED
    assert mdp.solve(built(shapes.fork(80)), discount=0.9).method == MODIFIED
    assert mdp.solve(built(shapes.fork(80))).method == "policy-iteration"


def test_ties_that_partial_evaluation_hides_are_found_before_a_verdict():
    model = built(shapes.routing(12, 2.7, (1.0, 1.0, 1.0)))
    exact = mdp.find_structure(mdp.solve(model, method="policy-iteration"))
    assert mdp.find_structure(mdp.solve(model, method=MODIFIED)).ties == exact.ties


def test_a_tangled_model_with_an_end_is_not_eliminated(monkeypatch):
    monkeypatch.setattr(policy_equations, "plan_elimination", None)
    arrays = shapes.random_sparse(2000, 3, 4)
    found = mdp.solve(built(arrays._replace(rewards=-arrays.rewards)), until=[7])
    best = (arrays.transitions @ found.values - arrays.rewards).reshape(-1, 3).max(axis=1)
    assert np.delete(found.values, 7) == pytest.approx(np.delete(best, 7), rel=1e-10)


def test_a_total_too_large_to_eliminate_is_found_by_a_krylov_method(monkeypatch):
    model = built(shapes.routing(9, 2.0, (1.5, 1.0, 0.5)))
    exact = mdp.solve(model, until=[0])
    monkeypatch.setattr(fronts, "MAX_STORED_NUMBERS", 10)
    monkeypatch.setattr(policy_equations, "Elimination", None)
    found = mdp.solve(model, until=[0])
    assert found.values == pytest.approx(exact.values, rel=1e-9)
    assert np.ptp(found.values) > 100


@given(st.integers(0, 999), st.sampled_from([1, 3, 40]), st.sampled_from([0.0, 1e-3, 0.5]))
def test_rough_bounds_and_floors_hold_at_any_values(seed, successors, discount_rate):
    random = np.random.default_rng(seed)
    _, chances, state, action = shapes.random_sparse(150, 4, successors)
    rates = chances.multiply(10.0 ** random.uniform(-2, 0, (600, 1)))
    costs = random.normal(size=600) * 10.0 ** (12 * (random.random(600) < 0.02))
    model = mdp.from_choices(state, action, rates, costs, continuous=True)
    equations = Equations(model, Discount(rate=discount_rate))
    rough = RoughEstimate(equations, 1e-9)
    for size in 10.0 ** random.uniform(-16, -8, 5):
        rough.move(size * random.normal(size=150))
        exact = Estimate(equations, rough.values)
        assert (rough.worth - rough.blur <= exact.worth + exact.rounding + _ulps(rough.worth)).all()
        assert rough.low <= (exact.worth + exact.rounding).min()
        assert rough.high >= (exact.worth - exact.rounding)[rough.greedy].max()
        assert rough.worth[rough.greedy] == pytest.approx(exact.worth[exact.greedy], 1e-12, 1e-22)


def _ulps(numbers):
    return 2 * np.spacing(np.abs(numbers))


@pytest.mark.parametrize("width", [2, 20])
def test_a_target_that_is_no_state_is_refused(width):
    rows = sparse.csr_array(
        (np.ones(width), np.arange(1, width + 1), [0, *[width] * width]), (width, width)
    )
    with pytest.raises(InputError, match=f"column {width}, and {width} columns"):
        mdp.from_choices(range(width), [0] * width, rows, [0] * width, continuous=True)
