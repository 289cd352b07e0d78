"""Builds the network that carries a topology's traffic toward one destination."""

import difflib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import networkx as nx

from networks.model.names import quoted
from networks.model.network import MAX_NODES
from networks.model.parts import EXIT_NAME
from networks.reading.graphs import node_names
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
    go by their attribute `name` or `label`, if all have a distinct one.
    """
    require.choice("routing", routing, Routing)
    require.within_limit("routers", len(topology), MAX_NODES, "Solve the network in parts.")
    delay_per_length = require.non_negative("delay_per_length", delay_per_length)
    demand_scale = require.positive("demand_scale", demand_scale)
    names = _router_names(topology)
    routers = {str(router): router for router in topology} | {name: r for r, name in names.items()}
    sink = _find(routers, destination, "destination")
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
    network.add_node(EXIT_NAME, label=names[sink], **_position(topology.nodes[sink]))
    for router, choices in hops.items():
        used = choices[:1] if routing == "shortest-path" else choices[1::-1]
        rates = [_rate(link_rate, hop, names[router], names[hop.neighbour]) for hop in used]
        keys: dict[str, Any] = {"service_rates": rates} if rates[1:] else {"service_rate": rates[0]}
        if rates[1:] and routing == "equal-split":
            keys["policy"] = "random"
        network.nodes[names[router]].update(keys, **_position(topology.nodes[router]))
        for link, hop in enumerate(used, start=1):
            head = EXIT_NAME if hop.neighbour == sink else names[hop.neighbour]
            way = {"link": link} if rates[1:] else {}
            network.add_edge(names[router], head, **way, delay=hop.length * delay_per_length)
    return network


def _router_names(topology: nx.Graph) -> dict[Any, str]:
    for key in ("name", "label"):
        names = {router: str(name) for router, name in topology.nodes(data=key) if name is not None}
        if len(set(names.values())) == len(topology):
            return names
    return node_names(topology)


def _find(routers: Mapping[str, Any], name: Any, key: str) -> Any:
    if str(name) in routers:
        return routers[str(name)]
    near = difflib.get_close_matches(str(name), routers, 1)
    hint = f'Did you mean "{near[0]}"?' if near else "Name one of the topology's nodes."
    raise InputError(f'{key} names "{name}", which is not a router. {hint}')


def _demands(
    topology: nx.Graph, routers: Mapping[str, Any], sink: Any, given: Any
) -> dict[Any, float]:
    """The rate from each router but the destination."""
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
            if routers.get(str(end)) == sink
        }
    if isinstance(given, Mapping):
        rates = {
            _find(routers, origin, "demands"): require.non_negative(
                f'the demand from "{origin}"', rate
            )
            for origin, rate in given.items()
        }
    else:
        rates = dict.fromkeys(topology, require.non_negative("demands", given))
    rates.pop(sink, None)
    if not any(rates.values()):
        raise InputError("no router has a demand toward the destination. Give demands.")
    return rates


def _next_hops(
    topology: nx.Graph, names: Mapping[Any, str], sink: Any, length: str | None
) -> dict[Any, list[_Hop]]:
    """Each router's loop-free links, the shortest way first, if it can reach `sink` at all."""
    links = []
    for tail, head, attributes in topology.edges(data=True):
        size = 1.0
        if length is not None:
            name = f'"{length}" of the link from "{names[tail]}" to "{names[head]}"'
            size = require.non_negative(name, _attribute(attributes, length, name))
        links.append((tail, head, size, attributes))
        if not topology.is_directed():
            links.append((head, tail, size, attributes))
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


def _rate(link_rate: float | str, hop: _Hop, tail: str, head: str) -> float:
    if not isinstance(link_rate, str):
        return require.positive("link_rate", link_rate)
    name = f'"{link_rate}" of the link from "{tail}" to "{head}"'
    return require.positive(name, _attribute(hop.attributes, link_rate, name))


def _attribute(attributes: Mapping[str, Any], key: str, name: str) -> Any:
    if key not in attributes:
        others = f"It has {quoted(list(map(str, attributes)))}." if attributes else "It has none."
        raise InputError(f"the attribute {name} is missing. {others}")
    return attributes[key]


def _position(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Where to draw a router, as topohub or the Internet Topology Zoo gives it."""
    if "pos" in attributes:
        return {"pos": attributes["pos"]}
    for east, north in (("Longitude", "Latitude"), ("lon", "lat"), ("x", "y")):
        if east in attributes and north in attributes:
            return {"pos": [attributes[east], attributes[north]]}
    return {}
