"""An approximate answer carries a short simulation, which names what it gets wrong."""

import pytest

import queueopt
from queueing import InputError

FEEDBACK = {
    "model": "network",
    "confirm": 200_000,
    "nodes": {
        "A": {"arrival_rate": 0.8, "links": ["B", "exit"], "service_rates": [1, 1], "bias": 3},
        "B": {"service_rate": 0.6, "to": "A"},
    },
}


def test_the_warning_names_each_queue_that_flow_fixing_gets_wrong():
    result = queueopt.solve(FEEDBACK)
    simulated = result["simulated"]
    assert sorted(simulated["parted_queues"]) == ["A:1", "A:2", "B"]
    assert all(f'"{name}" (' in result.warnings[-1] for name in simulated["parted_queues"])
    width = simulated["half_width"]["queues"]["B"]["mean_number"]
    assert simulated["queues"]["B"]["mean_number"] == pytest.approx(1.62807, abs=2 * width)


def test_following_the_advice_leaves_no_warning():
    assert 'Set method = "refined"' in queueopt.solve(FEEDBACK | {"confirm": 0}).warnings[0]
    result = queueopt.solve(FEEDBACK | {"method": "refined"})
    assert (list(result.warnings), result["simulated"]["parted_queues"]) == ([], [])


def test_an_exact_answer_or_no_customers_means_no_simulation():
    assert "simulated" not in queueopt.solve(FEEDBACK | {"confirm": 0})
    assert "simulated" not in queueopt.solve(FEEDBACK, overrides={"nodes.A.links": ["exit"] * 2})


def test_the_run_is_shorter_where_each_customer_is_served_often():
    nodes = {
        "A": {"arrival_rate": 0.01, "links": ["B", "B"], "service_rates": [1, 1], "bias": 1},
        "B": {"service_rate": 2, "to": {"A": 0.98}},
    }
    result = queueopt.solve(FEEDBACK | {"nodes": nodes})
    assert result["simulated"]["customers"] == pytest.approx(5 * 200_000 / 100, rel=0.05)


def test_a_closed_network_is_confirmed_too():
    nodes = {"A": {"service_rate": 1, "to": "B"}, "B": {"service_rate": 2, "to": "A"}}
    closed = {"classes": {"jobs": {"population": 3, "start": "A"}}, "method": "approximate-mva"}
    simulated = queueopt.solve(FEEDBACK | closed | {"nodes": nodes})["simulated"]
    assert simulated["classes"]["jobs"]["throughput"] == pytest.approx(14 / 15, rel=0.01)


@pytest.mark.parametrize("command", [queueopt.solve, queueopt.verify])
def test_a_lone_fork_is_exact_and_so_takes_no_general_service(command):
    service = {"kind": "gamma", "mean": 1, "scv": 2}
    with pytest.raises(InputError, match=r"not exponential\. Use simulate"):
        command({"model": "fork", "arrival_rate": 1, "service": service, "bias": 1})
