"""From a networkx graph of routers and links, and its demands, to a checked backbone."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from networks.backbones.model import Backbone
from networks.routing.routers import Routers, link_number
from queueing import InputError, require
from queueing.numerics.arrays import Floats

MAX_ROUTERS = 5_000
MAX_FLOWS = 500_000  # destinations times links: the variables of a routing program


def from_graph(
    topology: nx.Graph,
    *,
    link_rate: float | str,
    demands: Mapping[Any, Any] | float | None = None,
    destination: Any = None,
    length: str | None = None,
    delay_per_length: float = 0.0,
) -> Backbone:
    """The backbone that a graph shows. An undirected edge is a link each way.

    `link_rate` is a rate, or the name of an edge attribute. `demands[source][target]` is a rate,
    or `demands` is one rate for every pair; left out, it is `topology.graph["demands"]`. With a
    `destination` only the traffic toward it counts, and `demands[source]` may be a rate. `length`
    names the edge attribute by which paths are shortest; left out, they are so in hops.

    Fails on a demand for an unknown router, and on a pair that has a demand and no path.
    """
    require.within_limit("routers", len(topology), MAX_ROUTERS, "Merge the leaves into their hubs.")
    delay_per_length = require.non_negative("delay_per_length", delay_per_length)
    routers = Routers(topology)
    names = routers.names
    places = {router: place for place, router in enumerate(sorted(names, key=names.__getitem__))}
    matrix = _demands(topology, routers, places, demands, destination)
    destinations = np.flatnonzero(matrix.any(axis=1))

    edges = []
    for tail, head, attributes in topology.edges(data=True):
        if tail != head:
            ends = names[tail], names[head]
            rate = link_number(link_rate, attributes, *ends)
            size = 1.0 if length is None else link_number(length, attributes, *ends, positive=False)
            way = [places[tail], places[head]]
            edges.append((*(way if topology.is_directed() else sorted(way)), rate, size))
    links = [(*edge, number) for number, edge in enumerate(sorted(edges))]
    if not links:
        raise InputError("the topology has no links. Check that the file lists its edges.")
    if not topology.is_directed():
        links += [(head, tail, *rest) for tail, head, *rest in links]
    require.within_limit(
        "flows (destinations times links)",
        len(destinations) * len(links),
        MAX_FLOWS,
        "Merge the leaves into their hubs, or keep the demands toward fewer routers.",
    )
    tails, heads, rates, lengths, numbers = map(np.array, zip(*sorted(links), strict=True))
    ordered = tuple(names[router] for router in places)
    backbone = Backbone(
        ordered,
        _link_names([f"{ordered[u]}>{ordered[v]}" for u, v in zip(tails, heads, strict=True)]),
        tails,
        heads,
        rates,
        lengths,
        lengths * delay_per_length,
        np.unique(numbers, return_index=True)[1][numbers],
        destinations,
        matrix[destinations],
    )
    backbone.require_paths()
    return backbone


def _link_names(ends: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    names = []
    for name in ends:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f'two links would be named "{name}". Rename one of their routers.')
    return tuple(names)


def _demands(
    topology: nx.Graph, routers: Routers, places: Mapping[Any, int], given: Any, destination: Any
) -> Floats:
    """Targets by sources."""
    matrix = np.zeros((len(places), len(places)))
    sink = None if destination is None else routers.find(destination, "destination")
    find = routers.find
    if given is None:
        given, find = topology.graph.get("demands"), routers.find_by_id
        if not isinstance(given, Mapping) or not given:
            raise InputError("the topology holds no table of demands. Give demands.")
    if not isinstance(given, Mapping):
        matrix[:] = require.non_negative("demands", given)
        given = {}
    for source, row in given.items():
        if not isinstance(row, Mapping) and sink is None:
            raise InputError(
                f'the demand from "{source}" does not say where it goes. Give destination, or a '
                "rate for each target, as in demands = { a = { b = 1 } }."
            )
        column = places[find(source, "demands")]
        for target, rate in row.items() if isinstance(row, Mapping) else [(destination, row)]:
            rate = require.non_negative(f'the demand from "{source}" to "{target}"', rate)
            matrix[places[find(target, "demands")], column] += rate
    np.fill_diagonal(matrix, 0)
    if sink is not None:
        matrix[np.arange(len(places)) != places[sink]] = 0
    if not matrix.any():
        toward = "another" if sink is None else "the destination"
        raise InputError(f"no router has a demand toward {toward}. Give demands.")
    return matrix
