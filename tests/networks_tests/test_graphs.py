import copy

import networkx as nx
import pytest

from networks import as_network, to_graph
from networks.model.parts import EXIT, Route
from networks.reading import graphs
from queueing import InputError, LimitError
from queueing.distributions import Deterministic, Gamma
from tests.networks_tests.graphs import graph_of, published

SOURCE = {"arrival_rate": 1, "service_rate": 2}
FORK = {"arrival_rate": 1, "service_rates": [1, 1], "links": ["exit", "exit"]}


def test_edges_say_the_same_as_keys():
    graph = published(feedback=True)
    for keys in graph.nodes.values():
        keys.pop("to", None)
        keys.pop("links", None)
        keys.update(pos=(0, 0), label="ignored")
    graph.add_edges_from(["AB", "BD"], link=1)
    graph.add_edges_from(["AC", "BE"], link=2)
    graph.add_weighted_edges_from([("C", "A", 0.125), ("C", "E", 0.875)], "probability")
    graph.add_edge("D", "E")
    assert as_network(graph).nodes == as_network(published(feedback=True)).nodes


def test_a_model_survives_its_graph_and_the_graph_is_not_altered():
    graph = graph_of(
        A={"interarrival": Gamma(1, 2), "service": Deterministic(1), "links": ["B", "B"]},
        B={"arrivals": [5, 3, 9], "service_rate": [1, 2], "servers": 2, "to": {"C": 0.5}},
        C=FORK | {"policy": "round-robin", "turns": [1, 3], "delays": [2, 0]},
    )
    before = copy.deepcopy(dict(graph.nodes(data=True)))
    network = as_network(graph)
    again = as_network(to_graph(network))
    assert again.nodes == network.nodes
    assert [source.rate for source in again.sources] == [1, 1 / 3, 1]
    assert again.sources[1].times.tolist() == [0, 2, 6]
    assert dict(graph.nodes(data=True)) == before


def test_what_is_not_routed_leaves_with_the_exits_delay():
    graph = graph_of(A=SOURCE | {"to": {"B": 0.25}, "delays": {"exit": 3}}, B=SOURCE)
    graph.add_edge("A", "B", delay=2)
    assert as_network(graph).queues[0].routes == (Route(1, 0.25, 2), Route(EXIT, 0.75, 3))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (SOURCE | {"to": {"A": 0.5, "exit": 0.6}}, "sum to 1.1"),
        (SOURCE | {"to": {"A": -0.5}}, 'going to "A" is -0.5'),
        (SOURCE | {"to": "a"}, 'leads to "a", which is not a node. Did you mean "A"'),
        (SOURCE | {"to": "A"}, 'no way out of the network from "A"'),
        (SOURCE | {"to": ["A"]}, "holds a list"),
        (SOURCE | {"service_rate": 0}, "service_rate is 0"),
        (SOURCE | {"service_rate": float("inf")}, "finite"),
        (SOURCE | {"service_rate": []}, "empty list"),
        (SOURCE | {"servers": 1.5}, "whole number"),
        (SOURCE | {"bias": 1}, "`bias` belongs to a fork"),
        (SOURCE | {"delays": {"B": 1}}, 'delays names "B"'),
        (SOURCE | {"service": Deterministic(1)}, "both service_rate and service"),
        (SOURCE | {"arrivals": [1, 2]}, "both arrival_rate and arrivals"),
        (SOURCE | {"Servers": 2}, 'Did you mean "servers"'),
        ({"service_rate": 1, "arrivals": [2, 2]}, "all arrivals come at once"),
        ({"service_rate": 1, "arrivals": [2]}, "only one arrival"),
        ({"service_rate": 1}, "nothing enters"),
        ({"arrival_rate": 1}, "Give it service_rate"),
        (FORK | {"links": ["exit", "Z"]}, 'link 2 leads to "Z"'),
        (FORK | {"links": None}, "where its links lead"),
        (FORK | {"links": "AB"}, "not a list of two"),
        (FORK | {"share": 0.3}, 'only with policy = "random"'),
        (FORK | {"links": ["A", "exit"], "policy": "random", "share": 1}, "no way out"),
    ],
)
def test_a_faulty_node_is_named_with_the_remedy(keys, words):
    with pytest.raises(InputError, match=words):
        as_network(graph_of(A=keys))


def test_faulty_graphs_are_refused(monkeypatch):
    two_ways = graph_of(A=SOURCE, B=SOURCE)
    two_ways.add_edges_from([("A", "B"), ("A", "exit")])
    twice = graph_of(A=SOURCE | {"to": "exit"}, B=SOURCE)
    twice.add_edge("A", "B")
    for graph, words in [
        (two_ways, "give each of its edges a probability"),
        (twice, "Keep one"),
        (nx.path_graph(2), "no direction"),
        (nx.DiGraph(), "no nodes"),
        (nx.DiGraph([(1, "1")]), "both written"),
        (graph_of(exit=SOURCE), "stands for the outside"),
        (graph_of(**{"A": FORK, "A:1": SOURCE}), 'two queues are named "A:1"'),
        ({"A": SOURCE}, "give a networkx DiGraph"),
    ]:
        with pytest.raises(InputError, match=words):
            as_network(graph)
    monkeypatch.setattr(graphs, "MAX_NODES", 4)
    with pytest.raises(LimitError, match="5 nodes"):
        as_network(published())
