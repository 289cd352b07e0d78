"""From a networkx graph to the checked model, and back.

Nodes carry the keys of an instance file as attributes. The ways on from a node are given either by
its `to` or `links`, or by its edges, with the attributes `link` (1 or 2, from a fork),
`probability` and `delay`. A node named "exit" stands for the outside.
"""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import networkx as nx

from networks.model.network import MAX_NODES, Network
from networks.model.parts import EXIT, EXIT_NAME, Node, Source
from networks.reading.keys import NODE_KEYS
from networks.reading.nodes import read_node, read_source
from networks.reading.routes import EDGE_KEYS, Edge
from queueing import InputError, require
from queueing.distributions import Exponential


def as_network(graph: nx.DiGraph | Network) -> Network:
    """The model that a directed graph describes. Attributes of other names are ignored.

    Fails, naming the node and the key, if the graph does not describe an open network.
    """
    if isinstance(graph, Network):
        return graph
    return read_network(*described_by(graph))


def described_by(graph: nx.DiGraph) -> tuple[dict[str, dict[Any, Any]], dict[str, list[Edge]]]:
    """Each node's attributes, and the edges from it."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"the network is a {type(graph).__name__}: give a networkx DiGraph.")
    require.within_limit("nodes", len(graph), MAX_NODES, "Solve the network in parts.")
    if not graph.is_directed() and graph.number_of_edges():
        raise InputError(
            "the graph's edges have no direction, so they do not say where customers go. Make it "
            "a directed graph; or, if it shows routers and links, use it as a topology."
        )
    described = {name: graph.nodes[node] for node, name in node_names(graph).items()}
    edges: dict[str, list[Edge]] = {name: [] for name in described}
    for tail, head, keys in graph.edges(data=True):
        _refuse_misspelt(keys, EDGE_KEYS, f'the edge from "{tail}" to "{head}"')
        edges[str(tail)].append(Edge(str(head), *(keys.get(key) for key in EDGE_KEYS)))
    return described, edges


def read_network(
    described: Mapping[str, Mapping[Any, Any]], edges: Mapping[str, Sequence[Edge]]
) -> Network:
    """The one way to the model, from a graph's attributes or from an instance's keys."""
    if _known(described.get(EXIT_NAME, {})) or edges.get(EXIT_NAME):
        raise InputError(f'"{EXIT_NAME}" stands for the outside. Give that node another name.')
    names = [name for name in described if name != EXIT_NAME]
    if not names:
        raise InputError("the network has no nodes. Describe at least one, such as [nodes.A].")
    places = {EXIT_NAME: EXIT} | {name: place for place, name in enumerate(names)}
    nodes, sources = [], []
    for name in names:
        _refuse_misspelt(described[name], NODE_KEYS, f'node "{name}"')
        keys = _known(described[name])
        try:
            nodes.append(read_node(name, keys, edges.get(name, ()), places))
            sources.append(read_source(places[name], keys))
        except InputError as error:
            raise type(error)(f'node "{name}": {error}') from None
    return Network(tuple(nodes), tuple(source for source in sources if source))


def to_graph(network: Network) -> nx.MultiDiGraph:
    """A graph with an edge for each route, from which `as_network` gives the same model."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node.name, _node_keys(node)) for node in network.nodes)
    for source in network.sources:
        graph.nodes[network.nodes[source.node].name].update(_source_keys(source))
    for node in network.nodes:
        for link, routes in enumerate(node.outlets, start=1):
            for route in routes:
                head = EXIT_NAME if route.target == EXIT else network.nodes[route.target].name
                keys = {"link": link} if node.is_fork else {}
                graph.add_edge(
                    node.name, head, **keys, probability=route.probability, delay=route.delay
                )
    return graph


def node_names(graph: nx.Graph) -> dict[Any, str]:
    """Each node's name as text. Fails if two nodes, such as 1 and "1", would share one."""
    names = {node: str(node) for node in graph}
    seen = set()
    for name in names.values():
        if name in seen:
            raise InputError(f'two nodes are both written "{name}". Rename one of them.')
        seen.add(name)
    return names


def _known(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in attributes.items() if key in NODE_KEYS and value is not None
    }


def _node_keys(node: Node) -> dict[str, Any]:
    if not node.is_fork:
        [queue] = node.queues
        rates = queue.service_rates
        if queue.service is not None:
            return {"service": queue.service, "servers": queue.servers}
        return {"service_rate": list(rates) if rates[1:] else rates[0], "servers": queue.servers}
    fork = node.fork
    keys: dict[str, Any] = {"policy": fork.policy, "queues": fork.queues}
    if any(queue.service for queue in node.queues):
        keys["service"] = [q.service or Exponential(1 / q.service_rates[0]) for q in node.queues]
    else:
        keys["service_rates"] = list(fork.service_rates)
    return keys | fork.setting


def _source_keys(source: Source) -> dict[str, Any]:
    if source.times is not None:
        return {"arrivals": source.times.tolist()}
    return {"arrival_rate": source.rate} if source.is_poisson else {"interarrival": source.gaps}


def _refuse_misspelt(given: Mapping[Any, Any], keys: tuple[str, ...], owner: str) -> None:
    """Graphs carry labels and positions too, so only a near miss of a key is taken for a slip."""
    for name in given:
        meant = None if name in keys else _nearest(str(name), keys)
        if meant and meant not in given:
            raise InputError(f'{owner} has the attribute "{name}". Did you mean "{meant}"?')


@lru_cache(maxsize=1024)
def _nearest(name: str, keys: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name.strip().lower(), keys, 1, 0.87)), None)
