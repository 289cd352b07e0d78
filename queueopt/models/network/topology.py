"""From an instance's [topology] to the networks that its routings give."""

from typing import Any

import networkx as nx

from networks.routing.topologies import Routing, from_topology
from queueing import InputError
from queueopt.models.network.graph_files import read_graph
from queueopt.models.network.topology_keys import TopologyKeys


def routed(keys: TopologyKeys, topology: nx.Graph, routing: Routing) -> nx.MultiDiGraph:
    try:
        given: dict[str, Any] = dict(keys) | {"routing": routing}
        del given["graph"]
        return from_topology(topology, **given)
    except InputError as error:
        raise type(error)(f"topology: {error}") from None


def build(keys: TopologyKeys) -> tuple[nx.MultiDiGraph, str]:
    """The network of the instance's own routing, and a sentence on how it came about."""
    topology = read_graph(keys.graph)
    graph = routed(keys, topology, keys.routing)
    forks = sum("service_rates" in attributes for _, attributes in graph.nodes(data=True))
    measure = "hops" if keys.length is None else f'"{keys.length}"'
    note = (
        f"{keys.graph.name} has {len(topology):,} routers, of which {len(graph) - 1:,} can send to "
        f'"{graph.nodes["exit"]["label"]}" and {forks:,} fork. Paths are shortest in {measure}. '
        "Each queue is the link from its router toward the destination; at a fork, link 2 lies on "
        "the shortest path."
    )
    return graph, note
