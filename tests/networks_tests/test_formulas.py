"""One station by formulas, against reference values, its whole chain and simulation."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import networks
from queueing import InputError
from queueing.distributions import (
    Deterministic,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Pareto,
)
from tests.networks_tests.small_networks import assert_agree, figures_of, network_of

RANKED = {"a": {"priority": 1}, "b": {"priority": 2}}


def station(classes=None, **keys):
    return networks.solve(network_of(classes, A=keys), method="formulas").queues["A"]


def two_classes(first, second, **keys):
    own = {"a": {"arrival_rate": 0.15, **first}, "b": {"arrival_rate": 0.1, **second}}
    return network_of(RANKED, A={"classes": own, "within": 0.7, **keys})


def with_population(population, **keys):
    return network_of(
        {"users": {"population": population, "start": "away"}},
        away={"service_rate": 0.1, "servers": "unlimited", "to": "A"},
        A={"service_rate": 0.5, "servers": 2, "to": "away", **keys},
    )


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"arrival_rate": 10 / 3, "servers": 14, "service_rate": 1 / 3, "within": 1 / 3},
            {"wait_probability": 0.1741319336, "service_level": 0.8883500192},
        ),
        (
            {"arrival_rate": 0.9, "room": 10},
            {"mean_number": 3.9694405986, "lost_share": 0.0508137313},
        ),
        ({"arrival_rate": 8, "servers": 10, "room": 10}, {"lost_share": 0.1216610643}),
        (
            {"arrival_rate": 10, "servers": 9, "patience": Exponential(2)},
            {
                "mean_number": 11.5768737294,
                "abandoned_share": 0.1576873729,
                "wait_probability": 0.7579399451,
            },
        ),
    ],
)
def test_reference_values(keys, expected):
    found = station(**{"service_rate": 1, **keys})
    assert {key: getattr(found, key) for key in expected} == pytest.approx(expected, abs=1e-10)


def test_ten_who_think():
    solution = networks.solve(with_population(10))
    assert solution.method == "formulas"
    assert solution.throughput == pytest.approx(0.7596278470, abs=1e-10)
    assert solution.queues["A"].mean_number == pytest.approx(2.4037215301, abs=1e-10)


@pytest.mark.parametrize(
    ("discipline", "sojourns"),
    [("priority", [2.5714285714, 7.2380952381]), ("preemptive", [1.4285714286, 8.0952380952])],
)
def test_cobhams_sojourns(discipline, sojourns):
    own = {
        "a": {"arrival_rate": 0.3, "service_rate": 1},
        "b": {"arrival_rate": 0.2, "service_rate": 0.5},
    }
    solution = networks.solve(network_of(RANKED, A={"discipline": discipline, "classes": own}))
    found = [each.mean_sojourn for each in solution.queues["A"].classes.values()]
    assert found == pytest.approx(sojourns, abs=1e-10)


FAST, ERLANG = {"service_rate": 2}, {"service": Gamma(0.6, 2)}
PLAIN = {"arrival_rate": 1.2, "service_rate": 1, "servers": 2, "within": 0.4}
CASES = {
    "Erlang C": network_of(A=PLAIN),
    "Erlang A with room": network_of(A={**PLAIN, "room": 6, "patience": Exponential(0.7)}),
    "a table of rates": network_of(A={**PLAIN, "service_rate": [0.5, 0.8, 1.5]}),
    "unlimited": network_of(A={**PLAIN, "servers": "unlimited"}),
    "Engset": with_population(6, room=2),
    "Engset with patience": with_population(8, room=5, patience=Exponential(1), within=0.3),
    "loss of two classes": two_classes(FAST, ERLANG, servers=2, room=2),
    "sharing": two_classes(FAST, ERLANG, discipline="processor-sharing", room=3),
    "one class of phases": network_of(
        A={"arrival_rate": 0.3, "service": Hyperexponential.with_scv(1, 2), "within": 1}
    ),
    "priority": two_classes(FAST, ERLANG, discipline="priority"),
    "preemptive": two_classes(FAST, ERLANG, discipline="preemptive"),
    "priority at two": two_classes({}, {}, discipline="priority", servers=2, service_rate=0.6),
    "preemptive at two": two_classes({}, {}, discipline="preemptive", servers=2, service_rate=0.6),
}


@pytest.mark.parametrize("name", CASES)
def test_a_formula_agrees_with_the_whole_chain(name):
    assert_agree(CASES[name], "formulas", "markov-chain", overflow=1e-3)


@settings(max_examples=6)
@given(st.integers(1, 300), st.floats(0.3, 2), st.floats(0.01, 20))
def test_any_patience_gives_erlang_a_when_it_is_exponential(servers, load, patience):
    keys = {"arrival_rate": load * servers, "service_rate": 1, "servers": servers, "within": 0.1}
    ours, theirs = (
        station(patience=law, **keys) for law in (Gamma(patience, 1), Exponential(patience))
    )
    assert figures_of(ours) == pytest.approx(figures_of(theirs), rel=1e-7, abs=1e-10)


def test_a_fixed_patience_at_one_server_has_barrers_share():
    load, limit = 0.8, 1.5
    late = math.exp(-(1 - load) * limit)
    found = station(arrival_rate=load, service_rate=1, patience=limit)
    assert found.abandoned_share == pytest.approx((1 - load) * load * late / (1 - load**2 * late))


@pytest.mark.parametrize(
    "network",
    [
        network_of(A={**PLAIN, "arrival_rate": 2.2, "patience": Lognormal.with_scv(1, 2)}),
        two_classes(
            {"service": Gamma(2, 0.7)}, {"service": Gamma(2, 2.5)}, discipline="preemptive"
        ),
    ],
)
def test_what_no_chain_holds_agrees_with_simulation(network):
    solution, run = networks.solve(network), networks.simulate(network, customers=200_000)
    ours, theirs = solution.queues["A"], run.queues["A"]
    pairs = [(solution.mean_delay, run.mean_delay)]
    pairs += [(solution.delay_percentiles[90], run.delay_percentiles[90])]
    pairs += [
        (getattr(ours, key), getattr(theirs, key)) for key in ("service_level", "wait_probability")
    ]
    for exact, estimate in pairs:
        assert exact == pytest.approx(estimate.value, abs=2 * estimate.half_width)


def test_ten_thousand_servers_are_near_their_limits():
    """Those of Halfin and Whitt, and of Jagerman; with patience as long as service, Poisson's."""
    keys = {"service_rate": 1, "servers": 10_000}
    waiting = station(arrival_rate=9900, **keys).wait_probability
    assert waiting == pytest.approx(1 / (1 + norm.cdf(1) / norm.pdf(1)), rel=0.01)
    lost = station(arrival_rate=10_000, room=10_000, **keys).lost_share
    assert lost == pytest.approx(math.sqrt(2 / math.pi) / 100, rel=0.01)
    impatient = station(arrival_rate=10_050, patience=Exponential(1), **keys)
    assert impatient.mean_number == pytest.approx(10_050, rel=1e-12)


def test_a_wait_with_no_law_has_a_mean_and_a_warning():
    network = network_of(A={"arrival_rate": 0.5, "service": Deterministic(1), "within": 1})
    solution = networks.solve(network, method="formulas")
    assert solution.queues["A"].mean_wait == pytest.approx(0.5)
    assert solution.queues["A"].service_level is None
    assert "no service_level" in solution.warnings[0]


def test_an_infinite_variance_is_refused_and_sharing_mends_it():
    keys = {"arrival_rate": 0.5, "service": Pareto(1, 1.5)}
    with pytest.raises(InputError, match=r'infinite.* "processor-sharing"'):
        station(**keys)
    assert station(discipline="processor-sharing", **keys).mean_sojourn == pytest.approx(2)
