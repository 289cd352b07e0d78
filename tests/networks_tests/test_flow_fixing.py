import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import networks
from networks.flows import route_arrays, traffic
from networks.flows.stability import require_stable
from queueing import InputError, SolverError, UnstableError, fork
from queueing.distributions import Exponential
from tests.networks_tests.graphs import graph_of, published
from tests.queueing_tests.test_stations import erlang_mean_number

seeds = st.integers(0, 10**6)


def numbers(solution):
    return [queue.mean_number for queue in solution.queues.values()]


def tangle(seed, size=5):
    """Forks of every solvable kind, whose links lead anywhere."""
    generator = np.random.default_rng(seed)
    graph = nx.DiGraph()
    for place in range(size):
        kinds = [
            {"bias": generator.uniform(-5, 5)},
            {"bias": generator.integers(30), "queues": "shared"},
            {"policy": "round-robin", "turns": (2, 5)},
            {"policy": "random", "share": 0.4},
        ]
        graph.add_node(
            place,
            arrival_rate=generator.uniform(0, 1 / size) if size < 10 else 0.1,
            service_rates=generator.uniform(1.6, 4, 2),
            links=[{generator.integers(size): generator.uniform(0, 0.6)} for _ in range(2)],
            delays=generator.uniform(0, 3, 2),
            **kinds[generator.integers(4)],
        )
    return graph


def plain_iteration(network):
    """Every node's flow, by passing the flows on until they stand."""
    outside = np.zeros(len(network.nodes) + 1)
    for source in network.sources:
        outside[source.node] = source.rate
    flows = outside
    for _ in range(55):
        passed = outside.copy()
        for node, flow in zip(network.nodes, flows, strict=False):
            share = node.fork.fixed_share or fork.solve(flow, node.fork).long_share
            for part, routes in zip((share, 1 - share), node.outlets, strict=True):
                for route in routes:
                    passed[route.target] += flow * part * route.probability
        flows = passed
    return flows[:-1]


def test_the_published_network():
    solution = networks.solve(published())
    expected = [1.32484756, 3.40674561, 0.04904659, 0.89596035, 0.86785762, 0.04695820, 3]
    assert list(solution.queues) == ["A:1", "A:2", "B:1", "B:2", "C", "D", "E"]
    assert numbers(solution) == approx(expected, abs=6e-9)
    assert solution.mean_in_system == approx(9.59141592, abs=6e-9)
    assert solution.mean_delay == approx(9.59141592 / 1.5, abs=6e-9)
    assert solution.iterations == 1


def test_the_published_network_with_feedback():
    solution = networks.solve(published(feedback=True))
    expected = [1.96404790, 4.15435793, 0.08205450, 1.09183798, 0.90699418, 0.07812777, 3]
    assert numbers(solution) == approx(expected, abs=6e-9)
    assert solution.mean_in_system == approx(11.27742026, abs=6e-9)
    assert 1 < solution.iterations < 8


def test_the_published_simulation_lies_nearer_to_a_bias_of_one_and_a_half():
    totals = [networks.solve(published(back, bias=1.5)).mean_in_system for back in (False, True)]
    assert totals == approx([9.30, 10.79], abs=0.1)


@pytest.mark.parametrize("queues", ["separate", "shared"])
@pytest.mark.parametrize("solver", ["lower", "upper"])
def test_a_bounding_model_solves_each_fork(solver, queues):
    solution = networks.solve(published(True, queues=queues), fork_solver=solver, band=4)
    first, second = solution.queues["A:1"], solution.queues["A:2"]
    node = fork.Fork((1, 1), bias=2, queues=queues)
    alone = fork.solve(1.5 + second.flow / 8, node, solver=solver, band=4)
    assert (first.mean_number, second.mean_number) == approx(alone.mean_numbers, rel=1e-9)


@given(seeds, st.integers(1, 8))
def test_stations_alone_match_jackson(seed, size):
    generator = np.random.default_rng(seed)
    chances = generator.dirichlet(np.ones(size + 1), size)[:, :size]
    outside, servers = generator.uniform(0.1, 1, size), generator.integers(1, 5, size)
    delays = generator.uniform(0, 2, (size, size))
    flows = np.linalg.solve(np.eye(size) - chances.T, outside)
    rates = flows / servers / generator.uniform(0.1, 0.95, size)
    graph = nx.DiGraph()
    for tail in range(size):
        keys = {"service_rate": rates[tail], "servers": servers[tail]}
        graph.add_node(tail, arrival_rate=outside[tail], **keys)
    for tail, head in np.ndindex(size, size):
        graph.add_edge(tail, head, probability=chances[tail, head], delay=delays[tail, head])
    solution = networks.solve(graph)
    expected = list(map(erlang_mean_number, flows / rates, servers))
    assert numbers(solution) == approx(expected, rel=1e-9)
    total = sum(expected) + flows @ (chances * delays).sum(axis=1)
    assert solution.mean_delay == approx(total / outside.sum(), rel=1e-9)
    assert solution.exact


@pytest.mark.parametrize("seed", range(8))
def test_the_fixed_point_is_that_of_plain_iteration(seed):
    network = networks.as_network(tangle(seed))
    flows = np.array([queue.flow for queue in networks.solve(network).queues.values()])
    assert flows.reshape(-1, 2).sum(axis=1) == approx(plain_iteration(network), rel=1e-9)


@given(seeds, st.sampled_from([1e-300, 1e-9, 1e9, 1e300]))
def test_neither_the_unit_of_time_nor_the_order_of_nodes_matters(seed, unit):
    graph, scaled = tangle(seed), nx.DiGraph()
    for name, keys in reversed(list(graph.nodes(data=True))):
        rates = {key: keys[key] * unit for key in ("arrival_rate", "service_rates")}
        scaled.add_node(name, **keys | rates | {"delays": keys["delays"] / unit})
    assert networks.solve(scaled).mean_delay * unit == approx(
        networks.solve(graph).mean_delay, 1e-9
    )


@pytest.mark.parametrize("steps", [30, 300])
def test_the_sparse_solvers_agree_with_the_dense_one(monkeypatch, steps):
    ring = nx.cycle_graph(90, nx.DiGraph)
    nx.set_node_attributes(ring, 50.0, "service_rate")
    nx.set_edge_attributes(ring, 0.9, "probability")
    ring.nodes[0]["arrival_rate"] = 1.0
    dense = networks.solve(ring)
    monkeypatch.setattr(route_arrays, "_MOST_DENSE", 0)
    monkeypatch.setattr(route_arrays, "_MOST_KRYLOV_STEPS", steps)
    assert numbers(networks.solve(ring)) == approx(numbers(dense), rel=1e-9)


def test_a_guess_may_overload_a_stable_network():
    # An even split would send 0.5 to a station that serves 0.05, and back to the fork.
    graph = graph_of(
        A={"arrival_rate": 0.5, "service_rates": [1, 1], "bias": 6, "links": ["B", "exit"]},
        B={"service_rate": 0.05, "to": "A"},
    )
    queues = networks.solve(graph).queues
    alone = fork.solve(0.5 + queues["B"].flow, fork.Fork((1, 1), bias=6))
    assert queues["B"].flow / (0.5 + queues["B"].flow) == approx(alone.long_share, rel=1e-9)


@pytest.mark.parametrize("bias", [3, 30, 1000])
def test_a_loop_whose_only_way_out_is_the_avoided_link(bias):
    keys = {"service_rates": [1, 5], "bias": bias, "links": ["exit", "A"]}
    solution = networks.solve(graph_of(A={"arrival_rate": 0.01, **keys}))
    assert solution.queues["A:1"].flow == approx(0.01, rel=1e-8)


def test_a_loop_that_is_left_once_in_a_million_visits():
    graph = graph_of(A={"arrival_rate": 1, "service_rate": 2e6, "to": {"A": 0.999999}})
    assert networks.solve(graph).mean_in_system == approx(1, rel=1e-8)


def test_an_iteration_that_stops_early_is_an_error(monkeypatch):
    monkeypatch.setattr(traffic, "MAX_ITERATIONS", 2)
    with pytest.raises(SolverError, match=r'did not settle .* "A" and "C"'):
        networks.solve(published(feedback=True))


def test_nodes_that_nothing_reaches_are_empty():
    graph = graph_of(
        A={"arrival_rate": 1, "service_rate": 2},
        B={"service_rates": [1, 1], "links": ["B", "C"]},
        C={"service_rate": 1, "servers": 3},
    )
    solution = networks.solve(graph, overflow=0.01)
    assert numbers(solution) == [1, 0, 0, 0]
    assert [queue.buffer for queue in solution.queues.values()] == [6, 0, 0, 0]


def test_overloaded_nodes_are_named_with_their_loads():
    graph = published()
    graph.nodes["E"]["service_rate"] = 1.2
    graph.nodes["C"]["service_rate"] = 0.9
    words = '"E" is overloaded: it receives 1.5 and serves 1.2, a load of 1.25.*"C" .load 1.033'
    with pytest.raises(UnstableError, match=words):
        networks.solve(graph)
    graph = published(feedback=True)
    graph.nodes["A"]["arrival_rate"] = 1.9
    with pytest.raises(
        UnstableError, match=r'"A" is overloaded: it receives 2\.02667 and serves 2'
    ):
        networks.solve(graph)


def test_stability_is_judged_only_where_the_flow_is_certain():
    graph = published(policy="least-work")
    graph.nodes["C"]["service_rate"] = 0.1
    require_stable(networks.as_network(graph))
    graph.nodes["E"]["service_rate"] = 1.4
    with pytest.raises(UnstableError, match=r'^node "E"[^"]*$'):
        require_stable(networks.as_network(graph))


@pytest.mark.parametrize(
    "keys",
    [
        {"arrivals": [0, 1, 2], "service_rate": 2},
        {"arrival_rate": 1, "service_rates": [1, 1], "links": ["exit"] * 2, "policy": "least-work"},
    ],
)
def test_what_has_no_analytic_solution_is_pointed_to_simulation(keys):
    with pytest.raises(InputError, match=r'node "A" has .* Use simulate'):
        networks.solve(graph_of(A=keys))


def test_exponential_laws_need_no_simulation():
    graph = graph_of(A={"interarrival": Exponential(1), "service": Exponential(0.5)})
    assert networks.solve(graph).mean_delay == approx(1)


def test_the_queue_behind_the_avoided_link_is_the_first_suspect():
    graph = graph_of(
        A={"arrival_rate": 1.2, "service_rates": [1, 1], "bias": 4, "links": ["B", "C"]},
        C={"service_rate": 1.2},
        B={"service_rate": 0.4},
        D={"service_rate": 1, "arrival_rate": 0.5},
    )
    solution = networks.solve(graph)
    assert solution.queues["B"].mean_number / 5.35 == approx(1 - 0.54, abs=0.01)
    assert solution.queues["C"].mean_number / 2.893 == approx(1.12, abs=0.01)
    assert solution.suspect_queues == ("B", "C")
    assert not solution.exact
    del graph.nodes["A"]["bias"]
    graph.nodes["A"].update(policy="random", share=0.25)
    solution = networks.solve(graph)
    assert solution.exact
    assert solution.suspect_queues == solution.warnings == ()
