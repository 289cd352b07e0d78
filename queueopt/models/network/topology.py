"""From an instance's [topology] to the networks that its routings give."""

import networkx as nx

from networks.routing.topologies import Routing, from_topology
from queueing import InputError
from queueopt.models.network.graph_files import read_graph
from queueopt.models.network.keys import TopologyKeys


def routed(keys: TopologyKeys, topology: nx.Graph, routing: Routing) -> nx.MultiDiGraph:
    try:
        return from_topology(
            topology,
            keys.destination,
            link_rate=keys.link_rate,
            demands=keys.demands,
            demand_scale=keys.demand_scale,
            length=keys.length,
            delay_per_length=keys.delay_per_length,
            routing=routing,
        )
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
