import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from queueing import InputError, LimitError, SolverError, loss_pair
from queueing.loss_pair import (
    LossPair,
    best_ratio,
    blocking_at,
    blocking_slope,
    ratios_beating_equal,
    ratios_meeting,
    solve,
)
from queueing.loss_pair.simulation import simulate
from tests.queueing_tests.near import bears_out

RATES = st.floats(-2, 2).map(lambda power: 10**power)


def chain(arrivals, first, second):
    """The law by a plain linear solve."""
    moves = np.zeros((4, 4))
    moves[[0, 1, 2], [1, 3, 3]] = arrivals
    moves[[1, 3], [0, 2]] = first
    moves[[2, 3], [0, 1]] = second
    equations = (moves - np.diag(moves.sum(axis=1))).T
    equations[0] = 1
    return np.linalg.solve(equations, [1, 0, 0, 0])


def chain_blocking(load, ratio):
    return chain(load, 1 / (1 + ratio), ratio / (1 + ratio))[3]


def law_of(found):
    return [found.empty, found.only_first, found.only_second, found.blocking]


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ((1, 1, 1), (0.4, 0.3, 0.1, 0.2, 0.8, 1)),
        ((0.2, 1.6, 0.4), (0.85333333, 0.09777778, 0.03555556, 0.01333333, 0.16, 0.81081081)),
        ((1, 1.9, 0.1), (0.18719212, 0.07389163, 0.4679803, 0.27093596, 1.08374384, 1.48648649)),
        ((3, 2, 1), (0.2, 0.2, 0.2, 0.4, 1.2, 0.66666667)),
        ((1, 0.5, 1.5), (0.28571429, 0.42857143, 0.04761905, 0.23809524, 0.95238095, 1.25)),
    ],
)
def test_reference_measures(rates, expected):
    found = solve(LossPair(rates[0], rates[1:]))
    measures = [*law_of(found), found.mean_in_system, found.mean_sojourn]
    assert measures == pytest.approx(expected, abs=5e-9)


@pytest.mark.parametrize(
    ("load", "ratio", "least", "equal", "target", "ends"),
    [
        (0.1, 0.30151134, 0.01326242, 0.01639344, 0.015, (0.12167772, 0.74713012)),
        (0.5, 0.57735027, 0.19441661, 0.2, 0.19, None),
        (0.5, 0.57735027, 0.19441661, 0.2, 0.198, (0.3722882, 0.89536369)),
        (0.5, 0.57735027, 0.19441661, 0.2, 0.4, (0, 1)),
        (1, 0.70710678, 0.3976588, 0.4, 0.45, (0.09703145, 1)),
        (2, 0.81649658, 0.61490191, 0.61538462, 0.62, (0.41417189, 1)),
    ],
)
def test_reference_designs(load, ratio, least, equal, target, ends):
    found = best_ratio(load), blocking_at(load, best_ratio(load)), blocking_at(load, 1)
    assert found == pytest.approx((ratio, least, equal), abs=5e-9)
    assert ratios_meeting(load, target) == (ends and pytest.approx(ends, abs=5e-9))


@pytest.mark.parametrize(("load", "gain"), [(0.01, 39.7), (0.1, 19.1), (0.5, 2.8), (1, 0.59)])
def test_the_gain_over_equal_servers_matters_only_at_light_load(load, gain):
    found = 100 * (1 - blocking_at(load, best_ratio(load)) / blocking_at(load, 1))
    assert round(found, 2 if gain < 1 else 1) == gain


def test_the_win_needs_the_fast_server_first():
    assert solve(LossPair(1, (1.5, 0.5))).blocking == pytest.approx(0.2)
    assert solve(LossPair(1, (0.5, 1.5))).blocking == pytest.approx(0.238, abs=5e-4)


def test_the_corrected_second_derivative():
    curvature = (blocking_slope(0.5, 0.5 + 1e-6) - blocking_slope(0.5, 0.5 - 1e-6)) / 2e-6
    assert curvature == pytest.approx(0.17102816, abs=5e-9)


@given(RATES, RATES, RATES)
def test_measures_match_the_chain_and_littles_law(arrivals, first, second):
    pair, law = LossPair(arrivals, (first, second)), chain(arrivals, first, second)
    found, numbers = solve(pair), np.array([0, 1, 1, 2])
    assert law_of(found) == pytest.approx(law, abs=1e-11)
    assert found.moment(3) == pytest.approx((8 + 1 / pair.load) * found.blocking)
    assert found.variance_in_system == pytest.approx(law @ (numbers - law @ numbers) ** 2)
    assert found.mean_sojourn * found.throughput == pytest.approx(law @ numbers)
    assert np.dot(found.utilisations, (first, second)) == pytest.approx(found.throughput)
    assert found.utilisations[0] == pytest.approx(arrivals / (arrivals + first))


@given(st.floats(0.02, 3), st.floats(0.01, 0.99))
def test_the_design_matches_a_search_on_the_chain(load, ratio):
    search = minimize_scalar(
        lambda r: chain_blocking(load, r), bounds=(1e-3, 1), options={"xatol": 1e-9}
    )
    assert best_ratio(load) == pytest.approx(search.x, abs=1e-5)
    slope = (chain_blocking(load, ratio + 1e-6) - chain_blocking(load, ratio - 1e-6)) / 2e-6
    assert blocking_slope(load, ratio) == pytest.approx(slope, abs=1e-8)
    low, high = ratios_beating_equal(load)
    assert chain_blocking(load, low) == pytest.approx(chain_blocking(load, high))


@given(st.floats(0.02, 3), st.floats(0.5, 1.5))
def test_the_ratios_that_meet_a_target_are_those_that_a_scan_finds(load, share):
    target = min(1.0, 1e-9 + share * blocking_at(load, 1))
    low, high = ratios_meeting(load, target) or (1, 0)
    for ratio in np.linspace(0.003, 0.997, 40):
        assert (chain_blocking(load, ratio) < target) == (low < ratio < high)


def test_targets_on_the_borders_between_the_cases():
    assert ratios_meeting(0.5, blocking_at(0.5, best_ratio(0.5))) is None
    assert ratios_meeting(0.5, 0.001) is None  # the quadratic has real roots again, below 0
    assert ratios_meeting(0.5, 0.2) == pytest.approx((1 / 3, 1))
    assert ratios_meeting(0.5, 1 / 3) == (0, 1)
    low, high = ratios_meeting(1, 0.5 - 2**-40)
    assert (low, high) == pytest.approx((2**-40 * 4 / 3, 1), rel=1e-9, abs=0)


def test_no_arrivals_and_extreme_overload():
    idle = solve(LossPair(0, (4, 1)))
    assert (idle.blocking, idle.mean_in_system, idle.mean_sojourn) == (0, 0, 0.25)
    assert ratios_meeting(0, 0.1) == (0, 1)
    swamped = solve(LossPair(1e40, (3e-9, 1e-9)))
    assert (swamped.throughput, swamped.mean_sojourn) == pytest.approx((4e-9, 5e8), 1e-14, 0)


@pytest.mark.parametrize("unit", [1e-49, 1e-9, 1e9, 1e49])
def test_the_unit_of_time_changes_nothing(unit):
    found = solve(LossPair(3 * unit, (2 * unit, unit)))
    assert (found.blocking, found.mean_sojourn * unit) == pytest.approx((0.4, 2 / 3), rel=1e-14)


@pytest.mark.parametrize(
    ("arrivals", "rates", "error", "message"),
    [
        (1, (1, 0), InputError, r"service_rates\[1\] is 0"),
        (-1, (1, 1), InputError, "arrival_rate is -1"),
        (1, (1, 1, 1), InputError, "give two"),
        (1e300, (1, 1), LimitError, "unit of time"),
    ],
)
def test_bad_parameters_are_named(arrivals, rates, error, message):
    with pytest.raises(error, match=message):
        LossPair(arrivals, rates)


def test_a_wrong_formula_fails_its_check(monkeypatch):
    monkeypatch.setattr(loss_pair.measures, "state_law", lambda *_: [0.25] * 4)
    with pytest.raises(SolverError, match="Markov chain"):
        solve(LossPair(1, (1, 1)))


@pytest.mark.parametrize("rates", [(1.9, 0.1), (0.5, 1.5)])
def test_simulation_bears_out_the_closed_form(rates):
    pair = LossPair(1, rates)
    exact, found = solve(pair), simulate(pair, customers=300_000)
    for name in vars(found).keys() - {"length"}:
        assert bears_out(getattr(found, name), getattr(exact, name)), name
