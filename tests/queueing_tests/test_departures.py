from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from queueing import InputError, LimitError, SolverError
from queueing.departures import (
    BirthDeath,
    CountedChain,
    Station,
    dispersion_over_load,
    general_limit,
    least_dispersion,
    solve,
)
from queueing.departures.simulation import simulate, simulate_general
from queueing.distributions import Exponential, Gamma, Pareto
from queueing.single_server import SingleServer
from tests.queueing_tests.near import bears_out

SEEDS = st.integers(0, 2**32)


def station(arrivals, capacity, **others):
    return Station(arrival_rate=arrivals, capacity=capacity, **{"service_rate": 1, **others})


def published_in_fractions(births, deaths):
    """Nazarathy and Weiss's own sum, which is safe only in exact arithmetic."""
    births, deaths = list(map(Fraction, births)), list(map(Fraction, deaths))
    weights = [Fraction(1)]
    for birth, death in zip(births, deaths, strict=True):
        weights.append(weights[-1] * birth / death)
    law = [weight / sum(weights) for weight in weights]
    flows = [birth * share for birth, share in zip(births, law, strict=False)]
    rate, flows_before = sum(flows), accumulate(flows, initial=0)
    rows = zip(flows, flows_before, accumulate(law), strict=False)
    terms = [(before - rate * below, flow) for flow, before, below in rows]
    return float(rate + 2 * sum(term + term**2 / flow for term, flow in terms))


def single_server_closed_form(arrivals, capacity):
    if arrivals == 1:
        return capacity * (2 * capacity + 1) / (3 * (capacity + 1) ** 2)
    with localcontext(prec=80, Emax=10**9, Emin=-(10**9)):
        rho, k = Decimal(arrivals), capacity
        middle = 1 - (2 * k + 1) * rho**k * (1 - rho) - rho ** (2 * k + 1)
        return float(rho * (1 + rho ** (k + 1)) * middle / (1 - rho ** (k + 1)) ** 3)


def erlang_queue(capacity):
    """Two-phase gaps and services of mean 1. A state is (present, arrival phase, service phase)."""
    states = [(n, a, s) for n in range(capacity + 1) for a in (0, 1) for s in (0, 1)[: 1 + (n > 0)]]
    place = {state: index for index, state in enumerate(states)}
    rates, counted = np.zeros((2, len(states), len(states)))
    for (n, a, s), index in place.items():
        rates[index, place[min(n + a, capacity), 1 - a, s]] += 2
        if n:
            rates[index, place[n - s, a, 1 - s]] += 2
            counted[index, place[n - s, a, 1 - s]] += 2 * s
    return CountedChain(rates, counted)


@pytest.mark.parametrize(
    ("queue", "expected"),
    [
        (station(1, 1).queue(), (0.5, 0.25, 0.5, 0.5, 0, 2.625)),
        (station(1, 2).queue(), (0.666667, 0.37037, 0.555556, 0.777778, -0.142857, 4.024676)),
        (station(1, 10).queue(), (0.909091, 0.578512, 0.636364, 0.983471, -0.008403, 8.280404)),
        (station(0.8, 10).queue(), (0.781206, 0.613952, 0.785903, 0.98972, -0.005193, 7.40723)),
        (station(1.25, 10).queue(), (0.976507, 0.76744, 0.785903, 0.98972, -0.005193, 9.143506)),
        (station(1, 100).queue(), (0.990099, 0.656798, 0.663366, 0.999804, -0.000098, 9.891187)),
        (
            station(3, 10, servers=3).queue(),
            (2.696629, 1.6941, 0.628229, 0.979548, -0.010439, 20.614762),
        ),
        (
            station(10, 10, servers=10).queue(),
            (7.854177, 4.408877, 0.561342, 0.907909, -0.040946, 45.65123),
        ),
        (
            BirthDeath([1, 10], [1, 10]),
            (3.666667, 8.637037, 2.355556, 2.577778, -0.043103, 82.05136),
        ),
    ],
)
def test_reference_values(queue, expected):
    chain = queue.as_chain()
    rest = chain.gap_scv, *chain.gap_correlations(1), chain.count_variance(10)
    for route in (solve(queue), chain):
        found = route.throughput, route.variance_rate, route.dispersion, *rest
        assert found == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("arrivals", "capacity", "expected"), [(0.3, 100, 0.3), (1 + 1e-6, 10, 0.578513)]
)
def test_where_the_published_forms_fail_in_doubles(arrivals, capacity, expected):
    assert solve(station(arrivals, capacity).queue()).variance_rate == pytest.approx(
        expected, abs=5e-7
    )


@pytest.mark.parametrize(
    ("arrivals", "capacity"),
    [(1, 10**6), (1 + 1e-6, 10**6), (3, 10**6), (1 - 1e-13, 5000), (1e-40, 5000), (1e40, 5000)],
)
def test_one_server_matches_its_closed_form_at_the_extremes(arrivals, capacity):
    expected = single_server_closed_form(arrivals, capacity)
    found = solve(station(arrivals, capacity).queue())
    assert found.variance_rate == pytest.approx(expected, rel=1e-9, abs=0)


@given(SEEDS, st.integers(1, 25), st.sampled_from([1e-40, 1.0, 1e40]))
def test_any_birth_death_queue_matches_exact_arithmetic(seed, capacity, unit):
    births, deaths = np.random.default_rng(seed).lognormal(0, 2, (2, capacity)) * unit
    found = solve(BirthDeath(births, deaths))
    assert found.variance_rate == pytest.approx(published_in_fractions(births, deaths), 1e-11, 0)
    assert found.dispersion >= 0.5
    assert solve(BirthDeath(np.sort(births)[::-1], np.sort(deaths))).dispersion <= 1 + 1e-12


@given(SEEDS, st.integers(1, 12))
def test_counting_some_deaths_matches_the_matrix_method(seed, capacity):
    random = np.random.default_rng(seed)
    births, deaths = random.lognormal(0, 0.7, (2, capacity))
    queue = BirthDeath(births, deaths, counted=deaths * random.random(capacity))
    assert solve(queue).variance_rate == pytest.approx(queue.as_chain().variance_rate, rel=1e-9)


@given(SEEDS, st.floats(0.1, 20))
def test_the_matrix_method_matches_the_moment_equations_of_any_chain(seed, horizon):
    random = np.random.default_rng(seed)
    rates = random.random((4, 4))
    counted = rates * random.random((4, 4))
    generator, zero = rates - np.diag(rates.sum(axis=1)), np.zeros((4, 4))
    moments = np.block(
        [[generator, counted, zero], [zero, generator, counted], [zero, zero, generator]]
    )
    _, mean, pairs = (expm(generator * 200)[0] @ expm(moments * horizon)[:4]).reshape(3, 4).sum(1)
    chain = CountedChain(rates, counted)
    assert chain.count_variance(horizon) == pytest.approx(2 * pairs + mean - mean**2)
    from_gaps = chain.gap_scv * (1 + 2 * chain.gap_correlations(60).sum())
    assert chain.dispersion == pytest.approx(from_gaps)


@pytest.mark.parametrize("capacity", [1, 7, 60])
def test_the_closed_forms_for_one_server(capacity):
    k, balanced = capacity, station(1, capacity).queue().as_chain()
    intercept = k * (7 * k**3 + 28 * k**2 + 37 * k + 18) / (180 * (k + 1) ** 2)
    assert balanced.variance_intercept == pytest.approx(intercept)
    assert balanced.gap_scv == pytest.approx(1 - 2 / (k + 1) ** 2)
    assert balanced.dispersion == pytest.approx(2 / 3 - 1 / (3 * (k + 1)))
    chain, empties = station(0.8, k).queue().as_chain(), 0.2 / (1 - 0.8**k)
    gap_variance = chain.gap_scv / chain.throughput**2
    assert gap_variance == pytest.approx(1 + empties * (2 - empties) / 0.64)
    swapped = solve(station(1, k, service_rate=0.8).queue())
    assert swapped.variance_rate == pytest.approx(chain.variance_rate)


@pytest.mark.parametrize("horizon", [0, 1e-200, 1e-9, 1e7, 1e12, 1e200])
def test_very_short_and_very_long_horizons(horizon):
    chain = station(1, 100).queue().as_chain()
    long_run = chain.variance_rate * horizon + chain.variance_intercept
    expected = chain.throughput * horizon if horizon < 1 else long_run
    assert chain.count_variance(horizon) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_dip_over_load():
    load, least = least_dispersion(station(1, 10, servers=10))
    assert (round(load, 4), round(least, 6)) == (0.9128, 0.553327)
    assert least_dispersion(station(7, 10)) == pytest.approx((1, 7 / 11))
    low, balanced, high = dispersion_over_load(station(1, 1000), [0.9, 1, 1.1])
    assert (low, balanced, high) == pytest.approx((1, 2 / 3, 1), abs=1e-3)


@settings(max_examples=8)
@given(st.integers(1, 20), st.integers(0, 40), st.sampled_from([0, 0.01, 1]))
def test_no_load_has_less_dispersion_than_the_least(servers, room, abandonment):
    queue = station(1, servers + room, servers=servers, abandonment_rate=abandonment)
    scan = dispersion_over_load(queue, np.geomspace(0.1, 10, 150))
    assert scan.min() - 0.02 < least_dispersion(queue)[1] <= scan.min() + 1e-12


@pytest.mark.parametrize(
    ("gaps", "service", "finite_room", "variance_rate", "status"),
    [
        (Exponential(1), Exponential(1), False, 0.72676, "proved"),
        (Gamma(1, 2), Gamma(1, 2), False, 0.36338, "proved"),
        (Gamma(1, 2), Gamma(1, 2), True, 0.33333, "conjectured"),
        (Gamma(2, 2), Gamma(1, 4), False, 0.25, "proved"),
        (Gamma(1, 2), Gamma(2, 4), False, 0.125, "proved"),
    ],
)
def test_general_limits(gaps, service, finite_room, variance_rate, status):
    queue = SingleServer(gaps, service)
    limit = general_limit(queue, finite_room=finite_room)
    assert (round(limit.variance_rate, 5), limit.status) == (variance_rate, status)
    found = simulate_general(queue, 4000, capacity=20 if finite_room else None, customers=4 * 10**6)
    assert bears_out(found.variance_rate, variance_rate)


@pytest.mark.parametrize(("capacity", "expected"), [(50, 0.32837), (200, 0.33209)])
def test_an_erlang_queue_nears_the_conjectured_limit(capacity, expected):
    assert erlang_queue(capacity).variance_rate == pytest.approx(expected, abs=5e-6)


def test_the_general_simulator_honours_a_small_capacity():
    chain = erlang_queue(2)
    found = simulate_general(SingleServer(Gamma(1, 2), Gamma(1, 2)), 500, capacity=2)
    assert bears_out(found.throughput, chain.throughput, 2 / 500)
    assert bears_out(found.variance_rate, chain.variance_rate)


@pytest.mark.parametrize(
    "queue",
    [
        station(1, 10).queue(),
        station(3, 8, servers=2, abandonment_rate=0.5).queue(),
        BirthDeath([1, 10], [1, 10]),
    ],
)
def test_simulation_bears_out_the_matrix_method(queue):
    chain, found = queue.as_chain(), simulate(queue, horizon=10, customers=500_000)
    for name in ("throughput", "variance_rate", "dispersion", "gap_scv"):
        assert bears_out(getattr(found, name), getattr(chain, name)), name
    assert bears_out(found.count_variance, chain.count_variance(10))
    assert bears_out(found.gap_correlation, chain.gap_correlations(1)[0])


def test_a_run_shorter_than_the_queues_memory_is_not_trusted():
    assert not simulate(station(1, 200).queue(), customers=200_000).variance_rate.reliable


VALLEY = [1e-20] * 3 + [1] * 3


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: BirthDeath([1, 1], [1]), InputError, "births has 2 rates and deaths has 1"),
        (lambda: BirthDeath([1, 0], [1, 1]), InputError, r"births\[1\] is 0"),
        (lambda: BirthDeath([1], [1], counted=[2]), InputError, "at most deaths"),
        (lambda: station(1, 2, servers=3), InputError, "at least the 3 servers"),
        (lambda: station(1, 10**12), LimitError, "limit of 10,000,000"),
        (lambda: station(1, 5000).queue().as_chain(), LimitError, "horizon"),
        (lambda: solve(BirthDeath(VALLEY, VALLEY[::-1])), LimitError, "almost never reach"),
        (lambda: BirthDeath(VALLEY, VALLEY[::-1]).as_chain(), SolverError, "time scales"),
        (lambda: CountedChain([[0, 1], [1, 0]], np.zeros((2, 2))), InputError, "no counted"),
        (lambda: general_limit(SingleServer(Pareto(2, 2), Exponential(1))), InputError, "infinite"),
        (
            lambda: simulate(station(1, 2).queue(), horizon=1e9, customers=999),
            InputError,
            "shorten horizon",
        ),
    ],
)
def test_bad_input_is_named(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()
