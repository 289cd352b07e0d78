"""The refined method on strong loops and large ones, and what it says when it gives way."""

import pytest
from pytest import approx

import networks
from benchmarks.forks import feedback_network
from networks.methods.refined import settling, wide_loops
from queueing import SolverError
from tests.networks_tests.graphs import graph_of


def fork(rate, *links, **keys):
    return {"arrival_rate": rate, "links": list(links), "service_rates": [1, 1], **keys}


def means(graph, method="refined"):
    return [queue.mean_number for queue in networks.solve(graph, method=method).queues.values()]


def test_a_link_that_returns_to_its_fork_has_the_whole_chains_values():
    graph = graph_of(A=fork(0.8, "B", "exit", bias=3), B={"service_rate": 0.6, "to": "A"})
    found = networks.solve(graph, method="refined")
    assert (found.queues["B"].mean_number, found.mean_delay) == approx((1.62807, 5.59383), rel=1e-3)


def test_a_loop_that_returns_nine_in_ten_has_its_simulated_delay():
    graph = graph_of(
        A=fork(0.16, "B", "C", bias=4),
        B={"service_rate": 0.73, "to": {"A": 0.9}},
        C={"service_rate": 1.16, "to": {"A": 0.9}},
    )
    assert networks.solve(graph, method="refined").mean_delay == approx(149.5, abs=1.6)


def test_a_loop_that_is_too_strong_to_follow_is_refused_by_name():
    graph = graph_of(
        A=fork(0.16, "B", "C", bias=4),
        B={"service_rate": 0.73, "to": {"A": 0.9}, "delays": {"A": 0.1}},
        C={"service_rate": 1.16, "to": {"A": 0.9}},
    )
    with pytest.raises(SolverError, match=r'loop through "A", .* is too strong'):
        networks.solve(graph, method="refined")


@pytest.mark.parametrize(
    "nodes",
    [
        {"A": fork(0.65, "A", "exit", policy="round-robin")},
        {
            "A": fork(0.1, "B", "B", policy="round-robin"),
            "B": {"service_rate": 1.2, "to": {"A": 0.8}},
        },
    ],
)
def test_a_round_robin_in_a_loop_matches_the_whole_chain(nodes):
    exact = means(graph_of(**nodes), "markov-chain")
    assert means(graph_of(**nodes)) == approx(exact, rel=2e-3)
    assert means(graph_of(**nodes), "flow-fixing") != approx(exact, rel=0.01)


def test_a_large_loop_in_less_detail_stays_near_the_full_method(monkeypatch):
    graph = feedback_network(3, "ring")
    full = means(graph)
    monkeypatch.setattr(wide_loops, "LEAST_STAGES", 3)
    assert means(graph) == approx(full, rel=0.06, abs=0.005)
    [warning] = networks.solve(graph, method="refined").warnings
    assert "fewer phases" in warning


def test_a_fall_back_to_fewer_phases_warns(monkeypatch):
    graph = graph_of(A=fork(1.2, "B", "exit", bias=4), B={"service_rate": 0.4})
    assert networks.solve(graph, method="refined").warnings == ()
    monkeypatch.setattr(settling, "_is_a_law", lambda _, settled: settled.process.phases < 3)
    [warning] = networks.solve(graph, method="refined").warnings
    assert 'fewer phases for the stream into "B"' in warning
