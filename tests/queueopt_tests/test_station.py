"""The station model, and the choice of a network's method, through the front door."""

import pickle

import pytest

import networks
import queueopt
from queueing import InputError, UnstableError
from queueing.station import erlang
from tests.command_line import INSTANCES

PLAIN = {"model": "station", "arrival_rate": 8, "service_rate": 1}


def solved(**keys):
    return queueopt.solve(PLAIN | keys)


def test_two_hundred_calls_an_hour_need_fourteen_agents():
    result = queueopt.solve(INSTANCES / "station.toml")
    assert result["servers"] == 14
    assert result["service_level"] == pytest.approx(0.8883500192, abs=1e-10)
    assert "With 13, one less" in result.checks[0]
    assert list(result.figures()) == ["percentiles"]


@pytest.mark.parametrize("load", [0.05, 8, 9876.5])
def test_the_least_servers_are_erlangs(load):
    result = solved(arrival_rate=load, servers="least", within=0.01, target={"service_level": 0.9})
    assert result["servers"] == erlang.least_servers(load, 0.01, 0.9)


@pytest.mark.parametrize(
    ("keys", "measure", "bound"),
    [
        ({"waiting_room": 0}, "lost_share", 0.01),
        ({"patience": 0.5}, "abandoned_share", 0.5),
        ({"population": 30, "arrival_rate": 0.3}, "mean_wait", 0.1),
        ({}, "utilisation", 0.7),
    ],
)
def test_the_least_servers_meet_the_target_and_one_less_does_not(keys, measure, bound):
    least = solved(servers="least", target={measure: bound}, **keys)
    assert least[measure] <= bound < solved(servers=least["servers"] - 1, **keys)[measure]


def test_each_class_may_have_its_own_target():
    classes = {
        "gold": {"priority": 1, "arrival_rate": 2, "target": {"mean_wait": 0.02}},
        "rest": {"priority": 2, "arrival_rate": 6},
    }
    keys = {"arrival_rate": None, "discipline": "priority", "servers": "least", "classes": classes}
    result = solved(**keys)
    # The first class waits Erlang C over the capacity that it leaves spare.
    waits = {n: erlang.wait_probability(8, n) / (n - 2) for n in range(9, 20)}
    assert result["servers"] == min(n for n, wait in waits.items() if wait <= 0.02)
    assert result["classes"]["gold"]["mean_wait"] == pytest.approx(waits[result["servers"]])


def test_simulation_has_the_same_keys_at_the_top():
    keys = PLAIN | {"servers": 10, "room": 12}
    exact, run = queueopt.solve(keys), queueopt.simulate(keys, customers=100_000)
    for key in ("mean_number", "utilisation", "flow"):
        assert run[key] == pytest.approx(exact[key], abs=2 * run["half_width"][key])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"servers": "least"}, "needs a target"),
        ({"target": {"mean_wait": 1}}, 'set servers = "least"'),
        ({"servers": "least", "target": {"service_level": 0.8}}, "set within"),
        ({"servers": "least", "target": {"mean_sojourn": 0.5}}, "no number of servers"),
        ({"servers": "least", "room": 9, "target": {"lost_share": 0.01}}, "with 9, .* Raise room"),
        ({"room": 3, "waiting_room": 1}, "not both"),
        ({"population": 5, "arrival_rate": None}, "constant arrival_rate"),
        ({"service_rate": None}, "^it does not say how fast"),
        ({"servers": 9, "room": 9, "retry": {"times": 1}}, "station has retries.* Use simulate"),
    ],
)
def test_a_station_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solved(**keys)


def test_an_overloaded_station_gets_no_number():
    with pytest.raises(UnstableError, match="the station is overloaded"):
        solved(servers=8)


def test_a_closed_network_says_why_its_method_was_chosen_and_draws_its_bounds():
    result = queueopt.solve(INSTANCES / "network-closed.toml")
    assert result["method"] == "product-form"
    assert any('"product-form" was chosen because it is exact' in note for note in result.notes)
    assert result["queues"]["disk"]["classes"]["batch"]["wait_percentiles"]["p99_9"] > 0
    assert {"throughput_by_population", "response_time_by_population"} <= {*result.figures()}


def test_a_network_that_the_first_release_knew_keeps_flow_fixing_unless_auto_is_asked_for():
    network = networks.from_keys({"A": networks.NodeKeys(arrival_rate=1, service_rate=2)})
    plain, chosen = networks.solve(network), networks.solve(network, method="auto")
    assert (plain.method, plain.reason, chosen.method) == ("flow-fixing", None, "formulas")
    assert pickle.loads(pickle.dumps(chosen)) == chosen


def test_a_solution_passes_on_the_warnings_about_its_network():
    keys = networks.NodeKeys(arrival_rate=1, service_rate=2, room=1, patience=3)
    network = networks.from_keys({"A": keys})
    assert network.warnings
    assert networks.solve(network).warnings == network.warnings
