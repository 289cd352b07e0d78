"""Reads a network from a networkx graph.

Nodes carry the keys of an instance file as attributes. The ways on from a node are given either by
its keys, or by its edges, with the attributes `link` (from 1, at a fork), `probability` and
`delay`. A node named "exit" stands for the outside.
"""

import difflib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import networkx as nx

from networks.model.names import quoted
from networks.model.network import MAX_NODES, Network
from networks.reading.description import Description
from networks.reading.keys import FIRST_KEYS, NODE_KEYS
from networks.reading.routes import EDGE_KEYS, Edge
from queueing import InputError, require

GRAPH_FORMAT = 2
NETWORK_KEYS = ("classes", "horizon")


def as_network(graph: nx.DiGraph | Network) -> Network:
    """The model that a directed graph describes. Attributes of other names are ignored.

    Keys that the first release did not know, such as `room`, take effect only if the graph has the
    attribute `format_version = 2`, which also lets it have `classes` and a `horizon`. Fails, naming
    the node and the key, if the graph does not describe a network.
    """
    return graph if isinstance(graph, Network) else description_of(graph).network()


def description_of(graph: nx.DiGraph) -> Description:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"the network is a {type(graph).__name__}: give a networkx DiGraph.")
    require.within_limit("nodes", len(graph), MAX_NODES, "Solve the network in parts.")
    if not graph.is_directed() and graph.number_of_edges():
        raise InputError(
            "the graph's edges have no direction, so they do not say where customers go. Make it "
            "a directed graph; or, if it shows routers and links, use it as a topology."
        )
    is_current = _is_current(graph.graph.get("format_version"))
    known = NODE_KEYS if is_current else FIRST_KEYS
    found = Description()
    ignored = [key for key in NETWORK_KEYS if key in graph.graph and not is_current]
    for node, name in node_names(graph).items():
        given = {key: value for key, value in graph.nodes[node].items() if value is not None}
        _refuse_misspelt(given, known, f'node "{name}"')
        found.nodes[name] = {key: value for key, value in given.items() if key in known}
        ignored += [key for key in given if key not in known and key in NODE_KEYS]
    for tail, head, keys in graph.edges(data=True):
        _refuse_misspelt(keys, EDGE_KEYS, f'the edge from "{tail}" to "{head}"')
        edge = Edge(str(head), *(keys.get(key) for key in EDGE_KEYS))
        found.edges.setdefault(str(tail), []).append(edge)
    if is_current:
        found.classes, found.horizon = graph.graph.get("classes", {}), graph.graph.get("horizon")
    elif ignored:
        found.warnings.append(
            f"The graph's attributes {quoted(list(dict.fromkeys(ignored)))} have no effect. To "
            f"model them, give the graph the attribute format_version = {GRAPH_FORMAT}."
        )
    return found


def node_names(graph: nx.Graph) -> dict[Any, str]:
    """Each node's name as text. Fails if two nodes, such as 1 and "1", would share one."""
    names = {node: str(node) for node in graph}
    seen = set()
    for name in names.values():
        if name in seen:
            raise InputError(f'two nodes are both written "{name}". Rename one of them.')
        seen.add(name)
    return names


def _is_current(version: Any) -> bool:
    if isinstance(version, int | float) and version > GRAPH_FORMAT:
        raise InputError(
            f"the graph has format_version {version:g}, and this release reads up to "
            f"{GRAPH_FORMAT}. Upgrade queueopt."
        )
    return str(version) in (f"{GRAPH_FORMAT}", f"{GRAPH_FORMAT}.0")


def _refuse_misspelt(given: Mapping[Any, Any], keys: tuple[str, ...], owner: str) -> None:
    """Graphs carry labels and positions too, so only a near miss of a key is taken for a slip."""
    for name in given:
        meant = None if name in keys or name in NODE_KEYS else _nearest(str(name), keys)
        if meant and meant not in given:
            raise InputError(f'{owner} has the attribute "{name}". Did you mean "{meant}"?')


@lru_cache(maxsize=1024)
def _nearest(name: str, keys: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name.strip().lower(), keys, 1, 0.87)), None)
