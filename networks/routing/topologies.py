"""Builds the network that carries a topology's traffic toward one destination."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import networkx as nx

from networks.model.names import quoted
from networks.model.network import MAX_NODES
from networks.model.parts import EXIT_NAME
from networks.routing.routers import Routers, link_number, position
from queueing import InputError, require

Routing: TypeAlias = Literal["forks", "shortest-path", "equal-split"]


class _Hop(NamedTuple):
    distance: float  # to the destination by way of this link
    neighbour: Any
    length: float
    attributes: Mapping[str, Any]


def from_topology(
    topology: nx.Graph,
    destination: Any,
    *,
    link_rate: float | str,
    demands: Mapping[Any, float] | float | None = None,
    demand_scale: float = 1.0,
    length: str | None = None,
    delay_per_length: float = 0.0,
    routing: Routing = "forks",
) -> nx.MultiDiGraph:
    """The network in which each link toward `destination` is a queue.

    Routers are ranked by their distance to the destination, in the edge attribute `length` or in
    hops, and send only to routers of a better rank, so no packet can loop. A router with two such
    links becomes a fork: link 2 lies on the shortest path, and link 1 on the next shortest. With
    `routing` "equal-split" it tosses a fair coin, and with "shortest-path" it uses link 2 alone.

    `link_rate` is a rate, or the name of an edge attribute. `demands` is the rate from each router,
    or one rate for all; left out, it is `topology.graph["demands"][router][destination]`. Routers
    go by their attribute `name` or `label`, if all have a distinct one, and otherwise by id;
    `destination` and `demands` may use any label that only one router has.
    """
    require.choice("routing", routing, Routing)
    require.within_limit("routers", len(topology), MAX_NODES, "Solve the network in parts.")
    delay_per_length = require.non_negative("delay_per_length", delay_per_length)
    demand_scale = require.positive("demand_scale", demand_scale)
    routers = Routers(topology)
    names, sink = _names(routers), routers.find(destination, "destination")
    offered = _demands(topology, routers, sink, demands)
    hops = _next_hops(topology, names, sink, length)
    if stranded := [
        names[router] for router, rate in offered.items() if rate and router not in hops
    ]:
        raise InputError(
            f'no path leads from {quoted(stranded)} to "{names[sink]}". '
            "Add a link, or drop the demand."
        )

    network = nx.MultiDiGraph()
    for router in (router for router in topology if router in hops):
        network.add_node(names[router], arrival_rate=offered.get(router, 0.0) * demand_scale)
    network.add_node(EXIT_NAME, label=names[sink], **position(topology.nodes[sink]))
    for router, choices in hops.items():
        used = choices[:1] if routing == "shortest-path" else choices[1::-1]
        rates = [
            link_number(link_rate, hop.attributes, names[router], names[hop.neighbour])
            for hop in used
        ]
        keys: dict[str, Any] = {"service_rates": rates} if rates[1:] else {"service_rate": rates[0]}
        if rates[1:] and routing == "equal-split":
            keys["policy"] = "random"
        network.nodes[names[router]].update(keys, **position(topology.nodes[router]))
        for link, hop in enumerate(used, start=1):
            head = EXIT_NAME if hop.neighbour == sink else names[hop.neighbour]
            way = {"link": link} if rates[1:] else {}
            network.add_edge(names[router], head, **way, delay=hop.length * delay_per_length)
    return network


def _names(routers: Routers) -> dict[Any, str]:
    return routers.names if routers.are_all_labelled else routers.ids


def _demands(topology: nx.Graph, routers: Routers, sink: Any, given: Any) -> dict[Any, float]:
    """The rate from each router but the destination."""
    find = routers.find
    if given is None:
        matrix = topology.graph.get("demands")
        if not isinstance(matrix, Mapping) or not all(
            isinstance(r, Mapping) for r in matrix.values()
        ):
            raise InputError("the topology holds no table of demands. Give demands.")
        given = {
            origin: rate
            for origin, row in matrix.items()
            for end, rate in row.items()
            if routers.by_id.get(str(end)) == sink
        }
        find = routers.find_by_id
    if isinstance(given, Mapping):
        rates = {
            find(origin, "demands"): require.non_negative(f'the demand from "{origin}"', rate)
            for origin, rate in given.items()
        }
    else:
        rates = dict.fromkeys(topology, require.non_negative("demands", given))
    rates.pop(sink, None)
    if not any(rates.values()):
        raise InputError("no router has a demand toward the destination. Give demands.")
    return rates


def _links(
    topology: nx.Graph, names: Mapping[Any, str], length: str | None
) -> list[tuple[Any, Any, float, Mapping[str, Any]]]:
    links = []
    for tail, head, attributes in topology.edges(data=True):
        size = 1.0
        if length is not None:
            size = link_number(length, attributes, names[tail], names[head], positive=False)
        links.append((tail, head, size, attributes))
        if not topology.is_directed():
            links.append((head, tail, size, attributes))
    return links


def _next_hops(
    topology: nx.Graph, names: Mapping[Any, str], sink: Any, length: str | None
) -> dict[Any, list[_Hop]]:
    """Each router's loop-free links, the shortest way first, if it can reach `sink` at all."""
    links = _links(topology, names, length)
    backward = nx.MultiDiGraph()
    backward.add_node(sink)
    backward.add_weighted_edges_from((head, tail, size) for tail, head, size, _ in links)
    # Dijkstra's order ranks even routers at equal distances, each after one that it can send to.
    distances = nx.single_source_dijkstra_path_length(backward, sink)
    rank = {router: order for order, router in enumerate(distances)}
    hops: dict[Any, list[_Hop]] = {router: [] for router in distances if router != sink}
    for tail, head, size, attributes in links:
        if head in rank and rank[head] < rank[tail]:
            hops[tail].append(_Hop(size + distances[head], head, size, attributes))
    for router, choices in hops.items():
        if names[router] == EXIT_NAME:
            raise InputError(
                f'"{EXIT_NAME}" stands for the outside. Give that router another name.'
            )
        choices.sort(key=lambda hop: (hop.distance, rank[hop.neighbour]))
    return hops


def order_dependent_routers(
    topology: nx.Graph, destination: Any, length: str | None, routing: Routing
) -> list[str]:
    """The routers whose links `from_topology` picks, or ranks, by the graph's order alone."""
    routers = Routers(topology)
    names, sink = _names(routers), routers.find(destination, "destination")
    hops = _next_hops(topology, names, sink, length)
    distances = {sink: 0.0} | {router: ways[0].distance for router, ways in hops.items()}
    # An equal split does not tell its two links apart, and a shortest path has only one.
    deciding = {"forks": (0, 1), "equal-split": (1,), "shortest-path": (0,)}[routing]
    tied = set()
    for router, ways in hops.items():
        if any(
            math.isclose(before.distance, after.distance) and before.neighbour != after.neighbour
            for place in deciding
            for before, after in pairwise(ways[place : place + 2])
        ):
            tied.add(router)
    if routing != "shortest-path":
        for tail, head, size, _ in _links(topology, names, length):
            if (
                tail != head
                and tail in hops
                and math.isclose(distances[tail], distances.get(head, -1))
            ):
                second = [hop.distance for hop in hops[tail][1:2]]
                if size + distances[head] <= min(second, default=math.inf):
                    tied.add(tail)
    return sorted(names[router] for router in tied)
