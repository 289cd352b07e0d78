import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueing import InputError, SolverError, UnstableError
from queueing.chains import stationary_law
from queueing.distributions import (
    Deterministic,
    Discrete,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Pareto,
    Uniform,
    Weibull,
)
from queueing.single_server import (
    SingleServer,
    kingman_approximation,
    kingman_bound,
    lindley_waits,
    pollaczek_khinchine,
    solve,
    waits,
)
from queueing.single_server.simulation import simulate
from tests.queueing_tests.near import bears_out

LIGHT = [
    Deterministic(1),
    Gamma(1, 0.5),
    Uniform(0.5, 1.5),
    Weibull(1, 2),
    Lognormal.with_scv(1, 0.5),
    Hyperexponential.with_scv(1, 3),
    Discrete([0, 0.5, 2.5]),
]
HEAVY = [Pareto(1, 2.05), Lognormal.with_scv(1, 30), Gamma(1, 0.05)]


def test_reference_poisson_arrivals_and_constant_service():
    queue = SingleServer(Exponential(1.25), Deterministic(1))
    found = solve(queue)
    assert (found.method, found.exact, found.error) == ("pollaczek-khinchine", True, 0)
    assert (found.mean_wait, found.mean_in_system, found.mean_waiting) == pytest.approx(
        (2, 2.4, 1.6)
    )
    assert (kingman_approximation(queue), kingman_bound(queue)) == pytest.approx((2, 3.125))
    assert found.law.mean == pytest.approx(2, abs=5e-6)


def test_reference_constant_gaps_and_exponential_service():
    queue = SingleServer(Deterministic(2), Exponential(1))
    found = solve(queue)
    assert found.exact
    assert (found.mean_wait, found.law.mean) == pytest.approx((0.255001, 0.255001), abs=5e-7)
    assert (kingman_approximation(queue), kingman_bound(queue)) == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize("law", LIGHT + HEAVY, ids=lambda law: type(law).__name__)
@pytest.mark.parametrize(("side", "load"), [("service", 0.7), ("service", 0.999), ("gaps", 0.6)])
def test_the_grid_is_within_its_stated_errors_of_the_formulas(law, side, load):
    if side == "service":
        found = solve(SingleServer(Exponential(1 / load), law))
    else:
        found = solve(SingleServer(law, Exponential(load)))
    assert found.exact
    assert abs(found.law.mean - found.mean_wait) <= found.law.mean_error < 1e-4 * found.mean_wait
    assert abs(1 - found.law.no_wait - found.wait_probability) <= found.law.no_wait_error < 3e-3


def test_the_tail_of_the_wait_is_within_its_stated_error():
    law, times = solve(SingleServer(Exponential(1.25), Exponential(1))).law, np.linspace(0, 40, 99)
    assert np.abs(law.tail(times) - 0.8 * np.exp(-0.2 * times)).max() <= law.tail_error < 1e-3
    assert law.quantile(0.9) == pytest.approx(5 * math.log(8), rel=1e-3)


@settings(max_examples=6)
@given(st.integers(2, 5), st.integers(2, 5), st.floats(0.3, 0.95))
def test_erlang_laws_match_the_roots_of_lindleys_equation(gap_phases, phases, load):
    """The transform of the wait has a pole at each root of E[exp(s (S - X))] = 1 to the right."""
    power = np.polynomial.Polynomial
    equation = power([1, 1 / gap_phases]) ** gap_phases * power([1, -load / phases]) ** phases - 1
    roots = [root for root in equation.roots() if root.real > 1e-9]
    found = solve(SingleServer(Gamma(1, gap_phases), Gamma(load, phases)))
    assert not found.exact
    assert abs(found.mean_wait - (sum(1 / root for root in roots).real - load)) <= found.error


@given(st.integers(0, 2**32), st.sampled_from([1, 0.1, 1e-9]))
def test_whole_times_match_the_chain_on_the_lattice(seed, unit):
    services = np.append(np.random.default_rng(seed).integers(0, 4, 4), 5)
    moves = np.zeros((120, 120))
    for step in np.subtract.outer(services, [3, 5]).ravel():
        moves[np.arange(120), np.clip(np.arange(120) + step, 0, 119)] += 0.1
    law = stationary_law(moves)
    found = solve(SingleServer(Discrete([3 * unit, 5 * unit]), Discrete(services * unit)))
    assert abs(found.mean_wait - unit * law @ np.arange(120)) <= found.error
    assert found.wait_probability == pytest.approx(1 - law[0], abs=1e-6)


@settings(max_examples=8)
@given(st.sampled_from(LIGHT[1:]), st.sampled_from(LIGHT), st.floats(0.4, 0.85))
def test_simulation_bears_out_the_grid(gaps, service, load):
    queue = SingleServer(gaps, service.with_mean(load))
    solved, found = solve(queue), simulate(queue, customers=300_000)
    for name in vars(found).keys() - {"length"}:
        assert bears_out(getattr(found, name), getattr(solved, name), 1e-3), name


def test_long_samples_stand_in_for_their_law():
    gaps, services = np.random.default_rng(0).exponential(1, (2, 20_000))
    queue = SingleServer(Discrete(gaps).with_mean(2), Discrete(services).with_mean(1))
    assert solve(queue).mean_wait == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("gaps", [Deterministic(2), Uniform(2, 3), Pareto(6, 1.5)])
def test_nobody_waits_if_no_service_outlasts_a_gap(gaps):
    found = solve(SingleServer(gaps, Uniform(1, 1.9)))
    assert (found.mean_wait, found.wait_probability, found.exact) == (0, 0, True)


@pytest.mark.parametrize("slack", [2**-20, 2**-43])
def test_exponential_service_in_heavy_traffic(slack):
    """For two-phase Erlang gaps the root is that of a quadratic."""
    load = 1 - slack
    empty = 4 * load * slack / (math.sqrt(1 + 8 * load) + 4 * load - 1) * 2
    found = solve(SingleServer(Gamma(1, 2), Exponential(load)))
    assert found.mean_wait == pytest.approx(load * (1 - empty) / empty, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-45, 1e9, 1e45])
def test_the_unit_of_time_changes_nothing(unit):
    plain = solve(SingleServer(Uniform(0.5, 2.5), Deterministic(1)))
    found = solve(SingleServer(Uniform(0.5 * unit, 2.5 * unit), Deterministic(unit)))
    assert found.mean_wait / unit == pytest.approx(plain.mean_wait, abs=plain.error)


@given(st.integers(0, 2**32), st.integers(0, 50))
def test_lindleys_recursion(seed, count):
    gaps, services = np.random.default_rng(seed).exponential(1, (2, count))
    expected = [0.5]
    for gap, service in zip(gaps, services, strict=True):
        expected.append(max(0, expected[-1] + service - gap))
    assert lindley_waits(gaps, services, first_wait=0.5) == pytest.approx(expected)


@pytest.mark.parametrize("route", [solve, simulate, kingman_bound, pollaczek_khinchine])
@pytest.mark.parametrize(
    ("service", "message"), [(Deterministic(1), "load is 1"), (Pareto(0.1, 2), "infinite variance")]
)
def test_an_infinite_wait_is_no_number(route, service, message):
    with pytest.raises(UnstableError, match=message):
        route(SingleServer(Exponential(1), service))


def test_bad_input_is_named():
    with pytest.raises(InputError, match="exponential interarrival"):
        pollaczek_khinchine(SingleServer(Deterministic(2), Exponential(1)))
    with pytest.raises(InputError, match=r"services\[1\] is -1"):
        lindley_waits([1, 1], [1, -1])
    with pytest.raises(InputError, match="service is 2"):
        SingleServer(Exponential(1), 2)


def test_a_grid_that_does_not_settle_gives_no_number():
    with pytest.raises(SolverError, match="did not settle"):
        solve(SingleServer(Deterministic(1), Uniform(0, 2 - 2e-14)))


def test_a_wrong_formula_fails_its_check(monkeypatch):
    monkeypatch.setattr(waits, "pollaczek_khinchine", lambda _: 2.01)
    with pytest.raises(SolverError, match="Lindley's equation"):
        solve(SingleServer(Exponential(1.25), Deterministic(1)))
