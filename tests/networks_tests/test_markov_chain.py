"""The whole chain, against a chain built another way, closed forms and published values."""

import math

import pytest
from scipy.stats import gamma

import networks
from networks.methods.markov_chain.layout import Layout
from networks.methods.markov_chain.space import Space
from queueing import InputError, LimitError, UnstableError
from queueing.distributions import Deterministic, Exponential, Gamma
from tests.networks_tests.plain_chain import gap_from
from tests.networks_tests.small_networks import network_of, small_network


def solved(classes=None, **nodes):
    return networks.solve(network_of(classes, **nodes), method="markov-chain")


def numbers(solution):
    return [queue.mean_number for queue in solution.queues.values()]


@pytest.mark.parametrize("seed", [*range(9), 11, 12, 14, 15, 24, 26, 1061, 1092])
def test_a_small_network_has_the_law_of_a_chain_of_single_customers(seed):
    network = small_network(seed)
    assert gap_from(network, networks.solve(network, method="markov-chain")) < 1e-12


def test_blocking_is_solved_without_being_asked_for():
    solution = networks.solve(
        network_of(
            A={"arrival_rate": 1, "service_rate": 1.5, "room": 4, "to": "B"},
            B={"service_rate": 1.2, "room": 2, "when_full": "block"},
        )
    )
    assert (solution.method, solution.exact, solution.truncation_error) == ("markov-chain", True, 0)
    assert solution.throughput == pytest.approx(0.8400393723, abs=1e-10)
    assert numbers(solution) == pytest.approx([1.8436491749, 1.1402584170], abs=1e-10)


def test_three_links_with_biases():
    fork = {"service_rates": [1, 1, 0.5], "biases": [0, 1, 3], "links": ["exit"] * 3}
    found = numbers(solved(A={"arrival_rate": 2, **fork}))
    assert found == pytest.approx([3.095, 2.186, 1.029], abs=5e-4)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.97])
def test_the_stated_error_of_the_cut_covers_the_true_one(load):
    solution = solved(A={"arrival_rate": load, "service_rate": 1})
    error = abs(solution.mean_in_system * (1 - load) / load - 1)
    assert error <= solution.truncation_error + 1e-13 < 2e-10


def test_two_stations_in_line_take_an_erlang_time_and_the_first_an_exponential_wait():
    station = {"service_rate": 1.0, "within": 1.0}
    solution = solved(A={"arrival_rate": 0.2, "to": "B", **station}, B=station)
    for percent, time in solution.delay_percentiles.items():
        assert time == pytest.approx(gamma.ppf(percent / 100, 2, scale=1 / 0.8), rel=1e-6)
    assert solution.queues["B"].service_level == pytest.approx(1 - 0.2 * math.exp(-0.8))


def test_the_delay_is_that_of_those_who_finish():
    impatient = solved(
        A={"arrival_rate": 1, "service_rate": 1, "room": 2, "patience": Exponential(1)}
    )
    # The shares of 0, 1 and 2 present are 0.4, 0.4 and 0.2. Half of those who wait are served.
    assert impatient.mean_delay == pytest.approx(1 + (0.2 * 0.5) / 0.6)


def test_erlang_service_has_the_mean_wait_of_pollaczek_and_khinchine():
    solution = solved(A={"arrival_rate": 0.6, "service": Gamma(1.0, 3)})
    assert solution.queues["A"].mean_wait == pytest.approx(0.6 * (4 / 3) / 2 / 0.4, rel=1e-9)


def test_a_closed_ring_that_blocks_at_its_start_has_rounds_by_littles_law():
    ring = {"room": 2, "when_full": "block"}
    network = network_of(
        {"parts": {"population": 3, "start": "A"}},
        A={"service_rate": 1, "to": "B", **ring},
        B={"service_rate": 1, "to": "A", **ring},
    )
    # It has the four states of the same ring with no limit on room.
    assert networks.solve(network).throughput == pytest.approx(3 / 4)


def test_states_are_counted_before_they_are_made():
    ring = {f"s{n}": {"service_rate": 1, "to": f"s{(n + 1) % 12}"} for n in range(12)}
    layout = Layout(network_of({"jobs": {"population": 40, "start": "s0"}}, **ring))
    assert Space(layout, [0] * 12, 10**15).count == math.comb(51, 11)
    with pytest.raises(LimitError, match=f"{math.comb(51, 11):,} states"):
        Space(layout, [0] * 12, 10**6)


def test_codes_too_long_for_an_integer_still_serve():
    ring = {f"s{n}": {"service_rate": 1, "to": f"s{(n + 1) % 41}"} for n in range(41)}
    solution = solved({"jobs": {"population": 2, "start": "s0"}}, **ring)
    assert solution.throughput == pytest.approx(2 / 42)


def test_a_deadlock_is_reported_with_its_cycle():
    full = {"service_rate": 1, "room": 1, "when_full": "block"}
    with pytest.raises(InputError, match=r'deadlocks: .* "A" and "B" are all full'):
        solved(
            door={"arrival_rate": 0.5, "to": "A", **full},
            A={"to": "B", **full},
            B={"to": {"A": 0.5}, **full},
        )


def test_a_queue_that_blocking_overloads_gets_no_number():
    """Two equal stations with no room between them pass at most 2/3 of their rate."""
    blocker = {"service_rate": 1, "room": 1, "when_full": "block"}
    with pytest.raises(UnstableError, match='"A" is overloaded'):
        solved(A={"arrival_rate": 0.7, "service_rate": 1, "to": "B"}, B=blocker)
    stable = solved(A={"arrival_rate": 0.6, "service_rate": 1, "to": "B"}, B=blocker)
    assert stable.throughput == pytest.approx(0.6)


def test_a_time_with_no_phases_is_refused_by_name():
    with pytest.raises(InputError, match=r'node "A" has times that are not .* Use simulate'):
        solved(A={"arrival_rate": 0.5, "service": Deterministic(1)})


def test_impatient_classes_with_priorities_at_many_servers_have_the_simulated_delays():
    own = {"a": {"arrival_rate": 1.5}, "b": {"arrival_rate": 2.5}}
    keys = {"servers": 4, "discipline": "priority", "patience": Exponential(2), "within": 0.2}
    network = network_of(
        {"a": {"priority": 1}, "b": {"priority": 2}}, A={"service_rate": 1, "classes": own, **keys}
    )
    solution, run = networks.solve(network), networks.simulate(network, customers=200_000)
    assert solution.method == "markov-chain"
    for name in own:
        delay, level = run.classes[name].mean_delay, run.queues["A"].classes[name].service_level
        found = solution.classes[name].mean_delay, solution.queues["A"].classes[name].service_level
        assert found[0] == pytest.approx(delay.value, abs=2 * delay.half_width)
        assert found[1] == pytest.approx(level.value, abs=2 * level.half_width)
