import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp
from mdp import Action
from mdp.elimination import fronts
from queueing import InputError, LimitError, progress
from tests.mdp_tests import oracle
from tests.mdp_tests.oracle import METHODS

MODIFIED = "modified-policy-iteration"
seeds = st.integers(0, 10**6)
discounts = st.sampled_from([None, 0.5, 0.97])


def chain(moves, costs, continuous=False):
    """A model with no decision: `moves[state]` maps next states to their weights."""
    return mdp.from_function(
        lambda state: {"go": Action(costs[state], moves[state])}, 0, continuous=continuous
    )


@pytest.mark.parametrize("method", [*METHODS, MODIFIED])
@given(seeds, st.integers(1, 5), st.booleans(), discounts)
def test_bounds_hold_the_best_of_all_policies(method, seed, size, continuous, discount):
    moves, costs = oracle.random_arrays(seed, size, 3, continuous=continuous)
    criterion = {"continuous": continuous, "discount": discount}
    model = mdp.from_arrays(list(moves), costs, continuous=continuous)
    solution = mdp.solve(model, discount=discount, method=method)
    low, high = solution.cost_bounds
    assert solution.method == method
    assert high - low <= 1e-9 * abs(high)
    assert low - 1e-12 <= oracle.least_cost(moves, costs, **criterion) <= high + 1e-12
    assert oracle.policy_cost(moves, costs, solution.policy, **criterion) <= high + 1e-12


@given(seeds, st.integers(20, 120), st.booleans(), discounts)
def test_three_solvers_agree_on_random_models(seed, size, continuous, discount):
    moves, costs = oracle.random_arrays(seed, size, 3, continuous=continuous)
    model = mdp.from_arrays(moves, costs, continuous=continuous)
    solutions = [mdp.solve(model, discount=discount, method=method) for method in METHODS]
    lows, highs = zip(*(solution.cost_bounds for solution in solutions), strict=True)
    assert max(lows) <= min(highs)
    for solution in solutions[1:]:
        assert solution.values == pytest.approx(solutions[0].values, rel=1e-6, abs=1e-5)


def test_discounted_values_and_occupancy_match_dense_algebra():
    moves, costs = oracle.random_arrays(1, 60, 2)
    solution = mdp.solve(mdp.from_arrays(moves, costs, continuous=False), discount=0.9)
    taken = solution.policy, np.arange(60)
    visits = np.linalg.inv(np.eye(60) - 0.9 * moves[taken])
    assert solution.values == pytest.approx(visits @ costs.T[taken], rel=1e-9)
    assert solution.occupancy() == pytest.approx(0.1 * visits[0], rel=1e-9)


@pytest.mark.parametrize("method", [*METHODS, MODIFIED])
def test_a_periodic_model_converges(method):
    model = chain([{1: 1}, {2: 1}, {0: 1}], [0, 0, 6])
    assert mdp.solve(model, method=method).cost == pytest.approx(2, rel=1e-9)


@pytest.mark.parametrize("method", ["auto", *METHODS, MODIFIED])
def test_a_cost_that_depends_on_the_start_is_recognised(method):
    model = chain([{1: 0.5, 2: 0.5}, {1: 1}, {3: 1}, {2: 1}], [0, 1, 2, 4])
    with pytest.raises(mdp.MultichainError, match="depends on the starting state") as raised:
        mdp.solve(model, method=method)
    assert (raised.value.cheap, raised.value.dear) == (1, 2)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    assert mdp.solve(model, method=method, discount=0.5).cost == pytest.approx(11 / 6)


@given(seeds, st.integers(2, 6))
def test_deterministic_models_are_solved_or_recognised(seed, size):
    """Here policies have many closed classes, and each start's optimum is its best cycle."""
    random = np.random.default_rng(seed)
    targets, costs = random.integers(size, size=(size, 2)), random.integers(1, 5, (size, 2))
    totals = np.zeros(size)
    for _ in range(6000):
        earlier, totals = totals, (costs + totals[targets]).min(axis=1)
    gains = (totals + earlier) / 2 / 6000
    model = mdp.from_arrays([np.eye(size)[column] for column in targets.T], costs, continuous=False)
    for method in (*METHODS, MODIFIED):
        if np.ptp(gains) > 0.02:
            with pytest.raises(mdp.MultichainError):
                mdp.solve(model, method=method)
        else:
            assert mdp.solve(model, method=method).cost == pytest.approx(gains[0], abs=0.01)


def test_running_out_of_sweeps_shows_the_bounds_reached():
    model = oracle.fork(60)
    optimum = mdp.solve(model).cost
    for method, sweeps in (("value-iteration", 250), (MODIFIED, 1), ("policy-iteration", 1)):
        with pytest.raises(mdp.ConvergenceError, match="only known to lie between") as raised:
            mdp.solve(model, method=method, max_sweeps=sweeps)
        low, high = pickle.loads(pickle.dumps(raised.value)).cost_bounds
        assert low < optimum < high


def test_bounds_are_true_at_relative_values_that_dwarf_the_cost():
    size = 3000
    moves = [{n + 1: 1.0 * (n < size), n - 1: 1.0 * (n > 0)} for n in range(size + 1)]
    solution = mdp.solve(chain(moves, range(size + 1), continuous=True), tolerance=1e-30)
    low, high = solution.cost_bounds
    assert solution.values.max() > 1e9
    assert low <= size / 2 <= high < low + 1e-7


@given(st.lists(st.tuples(st.floats(1e-3, 1e3), st.floats(1e-3, 1e3)), min_size=1, max_size=4))
def test_bounds_at_the_rounding_floor_hold_the_exact_answer(rates):
    births, deaths = zip(*rates, strict=True)
    ups, downs = [*births, 0], [0, *deaths]
    moves = [{n + 1: ups[n], n - 1: downs[n]} for n in range(len(ups))]
    low, high = mdp.solve(chain(moves, range(5), continuous=True), tolerance=1e-30).cost_bounds
    assert Fraction(low) <= oracle.birth_death_mean(births, deaths) <= Fraction(high)


@pytest.mark.parametrize("rare", [1e-8, 1e-14, 1e-20])
def test_rates_many_orders_apart(rare):
    moves = [{state ^ 1: 1, state ^ 2: rare * (1 + state)} for state in range(4)]
    assert mdp.solve(chain(moves, range(4), continuous=True)).cost == pytest.approx(1.1, rel=1e-7)


def test_a_huge_cost_that_is_paid_once_does_not_blur_the_bounds():
    low, high = mdp.solve(chain([{1: 1}, {2: 1}, {1: 1}], [1e12, 1, 2])).cost_bounds
    assert low <= 1.5 <= high < low + 1e-9


@pytest.mark.parametrize("method", [*METHODS, MODIFIED])
def test_an_optimal_cost_of_zero(method):
    low, high = mdp.solve(chain([{0: 0.5, 1: 0.5}, {1: 1}], [3, 0]), method=method).cost_bounds
    assert low <= 0 <= high < 1e-12


@pytest.mark.parametrize("scale", [1e-100, 1e-9, 1e9, 1e100])
def test_units_change_nothing(scale):
    moves, costs = oracle.random_arrays(3, 30, 2, continuous=True)
    plain = mdp.solve(mdp.from_arrays(moves, costs, continuous=True), discount_rate=0.1)
    model = mdp.from_arrays(moves * scale, costs * scale, continuous=True)
    scaled = mdp.solve(model, discount_rate=0.1 * scale)
    assert scaled.cost == pytest.approx(plain.cost, rel=1e-9)
    assert scaled.policy.tolist() == plain.policy.tolist()


def test_a_first_policy_that_never_serves_is_soon_left():
    solution = mdp.solve(mdp.slow_server_model(mdp.SlowServer(0.001, 2000, 1)))
    assert solution.iterations < 20


def test_the_default_suits_the_model_and_respects_the_limit_on_fill(monkeypatch):
    assert mdp.solve(oracle.fork(40)).method == "policy-iteration"
    tangled = mdp.from_arrays(*oracle.random_arrays(0, 900, 2), continuous=False)
    assert mdp.solve(tangled).method == "value-iteration"
    monkeypatch.setattr(fronts, "MAX_STORED_NUMBERS", 1000)
    assert mdp.solve(oracle.fork(30, delay=5)).method == "value-iteration"
    with pytest.raises(LimitError, match="too interlinked for policy iteration"):
        mdp.solve(oracle.fork(30), method="policy-iteration")


@pytest.mark.parametrize("method", METHODS[:2])
def test_progress_is_reported_up_to_its_end(method):
    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        mdp.solve(oracle.fork(20, delay=5), method=method)
    assert len(reports) > 1
    assert reports[0][1] < reports[-1][1] == pytest.approx(reports[-1][2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"discount": 1}, "leave it out for the average cost"),
        ({"discount": float("nan")}, "discount is nan"),
        ({"discount": 0.9, "discount_rate": 0.1}, "Keep one"),
        ({"discount_rate": 1e-300}, "too slight"),
        ({"method": "simplex"}, "give one of auto"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"max_sweeps": 0}, "max_sweeps is 0"),
        ({"at_most": {"waiting": 1}}, "Its measures are: rejecting"),
        ({"at_most": {"rejecting": 1}, "method": "value-iteration"}, "takes no limits"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        mdp.solve(oracle.admission(), **arguments)


@pytest.mark.parametrize("method", ["policy-iteration", "value-iteration"])
def test_a_tie_with_a_choice_that_rounds_badly_still_converges(method):
    # Staying costs 1e-8 a step, and so does the round trip, by two costs that nearly cancel.
    rows = [(0, "stay", 0, 1, 1e-8), (0, "go", 1, 1, 1 + 2e-8), (1, "back", 0, 1, -1)]
    rows += [(1, "stay", 1, 1, 1e-8)]
    model = mdp.from_table(*zip(*rows, strict=True), continuous=False)
    low, high = mdp.solve(model, method=method, max_sweeps=10_000).cost_bounds
    assert 1e-8 - 1e-13 < low <= 1e-8 <= high < 1e-8 + 1e-13
