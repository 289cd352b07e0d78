import networkx as nx
import pytest
import topohub
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import networks
from networks import from_topology
from queueing import InputError


def triangle():
    graph = nx.Graph()
    graph.add_edge("a", "z", km=10, rate=4)
    graph.add_edge("a", "b", km=8, rate=3)
    graph.add_edge("b", "z", km=5, rate=2)
    return graph


def test_a_triangle_by_hand():
    keys = {"link_rate": "rate", "demands": {"a": 1}, "length": "km", "delay_per_length": 0.1}
    forks = from_topology(triangle(), "z", **keys)
    assert forks.nodes["a"]["service_rates"] == [3, 4]
    assert list(forks.edges("a", data="link")) == [("a", "b", 1), ("a", "exit", 2)]
    shortest = networks.solve(from_topology(triangle(), "z", routing="shortest-path", **keys))
    assert shortest.mean_delay == approx(1 / 3 + 1)
    split = networks.solve(from_topology(triangle(), "z", routing="equal-split", **keys))
    assert split.mean_delay == approx((1 / 3.5 + 1) / 2 + (1 / 2.5 + 1 / 1.5 + 1.3) / 2)


@given(st.integers(0, 1000), st.booleans())
def test_no_packet_can_loop_and_link_two_is_on_a_shortest_path(seed, weighted):
    graph = nx.connected_watts_strogatz_graph(14, 4, 0.4, seed=seed)
    for tail, head, keys in graph.edges(data=True):
        keys["km"] = (tail * head + seed) % 4 if weighted else 1
    network = from_topology(graph, 0, link_rate=99, demands=1, length="km", delay_per_length=1)
    assert nx.is_directed_acyclic_graph(network)
    assert any("service_rates" in keys for keys in network.nodes.values())
    network.remove_edges_from(
        [edge[:3] for edge in network.edges(keys=True, data="link") if edge[3] == 1]
    )
    for router, distance in nx.shortest_path_length(graph, target=0, weight="km").items():
        name = str(router) if router else "exit"
        assert nx.shortest_path_length(network, name, "exit", weight="delay") == distance


def test_parallel_links_fork_and_one_way_links_are_respected():
    graph = nx.MultiDiGraph([("a", "z"), ("a", "z"), ("z", "b")])
    network = from_topology(graph, "z", link_rate=1, demands={"a": 1.5})
    assert networks.solve(network).mean_in_system == approx(1.62722428 + 2.04485601)
    with pytest.raises(InputError, match='no path leads from "b" to "z"'):
        from_topology(graph, "z", link_rate=1, demands=1)


def test_geant_carries_its_own_demands_and_tuning_beats_the_other_routings():
    geant = nx.node_link_graph(topohub.get("sndlib/geant"), edges="edges")
    keys = {"link_rate": 5000, "demand_scale": 0.02, "length": "dist", "delay_per_length": 5e-6}
    tuned = networks.tune(from_topology(geant, "se1.se", **keys))
    assert tuned.network.arrival_rate == approx(392_080 * 0.02)
    others = [
        from_topology(geant, "se1.se", routing=way, **keys)
        for way in ("shortest-path", "equal-split")
    ]
    for other in (*others, tuned.plain_jsq, tuned.random_split):
        assert tuned.solution.mean_delay < networks.solve(other).mean_delay


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"destination": "zz"}, 'Did you mean "z"'),
        ({"demands": None}, "no table of demands"),
        ({"demands": {"q": 1}}, 'demands names "q"'),
        ({"demands": {"z": 1}}, "no router has a demand"),
        ({"demands": {"a": -1}}, 'the demand from "a" is -1'),
        ({"link_rate": "speed"}, '"speed" of the link .* is missing. It has "km" and "rate"'),
        ({"length": "miles"}, '"miles" of the link'),
        ({"routing": "ecmp"}, '"equal-split"'),
    ],
)
def test_faults_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        from_topology(triangle(), **{"destination": "z", "link_rate": 5, "demands": 1} | keys)
