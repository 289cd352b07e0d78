"""Product form and its approximation, against whole chains and closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import binom, gamma

import networks
from networks.methods.product_form import scaling
from queueing import InputError, LimitError, UnstableError
from queueing.distributions import Deterministic, Gamma
from tests.networks_tests.plain_chain import gap_from
from tests.networks_tests.product_networks import product_network
from tests.networks_tests.small_networks import assert_agree, network_of

SHARED = {"discipline": "processor-sharing"}


def thinkers(population, **station):
    return network_of(
        {"users": {"population": population, "start": "think"}},
        think={"service_rate": 0.1, "servers": "unlimited", "to": "work"},
        work={"to": "think", **station},
    )


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 7, 12])
def test_closed_classes_have_the_law_of_a_chain_of_single_customers(seed):
    network = product_network(seed, most=2 if seed % 6 else 4)
    assert gap_from(network, networks.solve(network, method="product-form")) < 1e-12


def test_mixed_classes_have_the_waits_and_buffers_of_the_whole_chain():
    own = {"users": {"to": "think"}, "guests": {"arrival_rate": 0.1}}
    network = network_of(
        {"users": {"population": 2, "start": "think"}, "guests": {}},
        think={"service_rate": 0.5, "servers": "unlimited", "to": "work"},
        work={"service_rate": 1, "servers": 2, "within": 0.5, "classes": own},
    )
    assert_agree(network, "product-form", "markov-chain", overflow=1e-3)


def test_open_classes_that_change_have_the_figures_of_the_whole_chain():
    first = {"arrival_rate": 0.1, "service": Gamma(0.5, 2), "becomes": {"b": 0.5}, "to": {"A": 0.3}}
    own = {"a": first, "b": {"service_rate": 3}}
    network = network_of({"a": {}, "b": {}}, A={**SHARED, "classes": own})
    assert_agree(network, "product-form", "markov-chain")


def test_two_closed_classes():
    def station(first, second, *onward):
        ways = [{"to": way} for way in onward]
        own = {
            "x": {"service_rate": 1 / first} | ways[0],
            "y": {"service_rate": 1 / second} | ways[1],
        }
        return {**SHARED, "classes": own}

    solution = networks.solve(
        network_of(
            {"x": {"population": 20, "start": "T"}, "y": {"population": 2, "start": "A"}},
            T={"service": Deterministic(5), "servers": "unlimited", "to": "A"},
            A=station(0.1, 0.4, "B", "B"),
            B=station(0.2, 0.1, "T", "A"),
        )
    )
    assert solution.method == "product-form"
    found = [each.throughput for each in solution.classes.values()]
    found += [solution.queues[name].mean_number for name in "AB"]
    assert found == pytest.approx(
        [3.2855644969, 1.4668151092, 2.670732475, 2.9014450403], abs=1e-10
    )


@pytest.mark.parametrize("rate", [0.01, 1.0, 50.0, [1.0] * 300 + [0.2]])
def test_a_thousand_customers_on_a_hundred_servers_lose_no_digits(rate):
    network = thinkers(1000, service_rate=rate, servers=100, within=0.1)
    assert_agree(network, "product-form", "formulas", overflow=1e-6)


def test_a_delay_in_transit_is_thinking_and_a_thinkers_buffer_is_binomial():
    delayed = network_of(
        {"users": {"population": 10, "start": "work"}},
        work={"service_rate": 0.5, "servers": 2, "to": "work", "delays": {"work": 10}},
    )
    solution = networks.solve(delayed)
    assert solution.throughput == pytest.approx(0.7596278470, abs=1e-10)
    assert solution.in_transit == pytest.approx(7.596278470)
    free = thinkers(50, service_rate=0.4, servers="unlimited")
    buffer = networks.solve(free, method="product-form", overflow=1e-4).queues["work"].buffer
    assert buffer == binom.isf(1e-4, 50, 0.2)


def test_the_delay_has_percentiles_only_where_nobody_overtakes():
    line = {"A": {"arrival_rate": 1, "service_rate": 3, "to": "B"}, "C": {"service_rate": 3}}
    solution = networks.solve(network_of(**line, B={"service_rate": 3, "to": "C"}), method="auto")
    for percent, time in solution.delay_percentiles.items():
        assert time == pytest.approx(gamma.ppf(percent / 100, 3, scale=1 / 2), rel=1e-9)
    for passing in ({"servers": 2, "to": "C"}, {"to": {"A": 0.1, "C": 0.9}}):
        network = network_of(**line, B={"service_rate": 3, **passing})
        assert networks.solve(network, method="auto").delay_percentiles is None
    ends = {"service_rate": 1, "servers": 2}
    assert_agree(
        network_of(A={"arrival_rate": 0.3, "to": "B", **ends}, B=ends),
        "product-form",
        "markov-chain",
    )


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_the_approximation_is_near_the_exact_answer(seed):
    network = product_network(seed, most=30, stations=5)
    exact, near = (networks.solve(network, method=m) for m in ("product-form", "approximate-mva"))
    assert not near.exact
    for name, own in exact.classes.items():
        assert near.classes[name].throughput == pytest.approx(own.throughput, rel=0.01)
    for name, own in exact.queues.items():
        assert near.queues[name].mean_number == pytest.approx(own.mean_number, rel=0.06)


def test_populations_too_many_for_the_exact_method_get_the_approximation():
    classes = {f"c{k}": {"population": 10**6, "start": "A"} for k in range(4)}
    network = network_of(
        classes, A={"service_rate": 1, "to": "B"}, B={"service_rate": 2, "to": "A"}
    )
    with pytest.raises(LimitError, match='Set method = "approximate-mva"'):
        networks.solve(network, method="product-form")
    solution = networks.solve(network)
    assert solution.method == "approximate-mva"
    assert "population vectors" in solution.reason
    assert solution.throughput == pytest.approx(1)
    assert solution.queues["B"].mean_number == pytest.approx(1, rel=1e-4)


def test_the_curve_passes_through_the_answers_and_stays_under_its_bounds():
    [curve] = scaling.curves(thinkers(10, service_rate=0.5, servers=2))
    assert curve.throughputs[curve.populations == 10] == pytest.approx(0.7596278470)
    assert curve.most_throughputs == pytest.approx(np.minimum(curve.populations / 12, 1))
    assert (curve.throughputs <= curve.most_throughputs * (1 + 1e-12)).all()
    assert curve.response_times(curve.throughputs)[0] == pytest.approx(2)


def test_a_line_with_two_rates_has_no_product_form_and_the_method_proposed_solves_it():
    own = {
        "a": {"arrival_rate": 0.2, "service_rate": 1},
        "b": {"arrival_rate": 0.1, "service_rate": 2},
    }
    network = network_of(A={"classes": own})
    with pytest.raises(InputError, match=r'queue "A" has a line and service rates .* "formulas"'):
        networks.solve(network, method="product-form")
    wait = networks.solve(network, method="formulas").queues["A"].mean_wait
    assert wait == pytest.approx((0.2 + 0.1 / 4) / 0.75)


def test_an_open_class_that_overloads_a_mixed_queue_gets_no_number():
    own = {"a": {"to": "A"}, "b": {"arrival_rate": math.pi}}
    classes = {"a": {"population": 2, "start": "A"}, "b": {}}
    with pytest.raises(UnstableError, match='"A" is overloaded'):
        networks.solve(network_of(classes, A={"service_rate": 3, "classes": own}))
