"""From a topology's files to a graph whose rates and demands are numbers of packets."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import networkx as nx

from networks.model.names import quoted
from networks.routing.routers import Routers
from queueing import InputError, require
from queueopt.datafile import DataFile
from queueopt.key_use import warn
from queueopt.models.network.graph_files import holds_graph, read_graph
from queueopt.models.network.graph_formats.sndlib import AS_LISTED
from queueopt.models.network.topologies import geography, rates
from queueopt.models.network.topologies.keys import TopologyKeys, with_full_keys
from queueopt.tables.remarks import Remarks


@dataclass(frozen=True)
class Topology:
    graph: nx.MultiGraph
    arguments: Mapping[str, Any]  # those that `from_topology` and `from_graph` share
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@contextmanager
def under_topology() -> Iterator[None]:
    """Let a refusal say which table of the instance its keys are in."""
    try:
        yield
    except InputError as error:
        raise type(error)(with_full_keys(f"topology: {error}")) from None


def load_topology(keys: TopologyKeys) -> Topology:
    said = Remarks()
    is_graph = holds_graph(keys.graph)
    if is_graph:
        graph = read_graph(keys.graph)
    else:
        from queueopt.models.network.topologies.tables import edge_list

        with under_topology():
            graph = edge_list(keys, said)
    if graph.graph.get(AS_LISTED):
        graph = _oriented(graph, keys, said)
    elif keys.directed is not None:
        said.warn(f"topology.directed has no effect: {keys.graph.name} says so itself.")
    with under_topology():
        routers = Routers(graph)
        packet = rates.packet_size(keys, said)
        if keys.length == "km" and not any("km" in own for *_, own in graph.edges(data=True)):
            _measure_links(graph, routers, said)
        link_rate = rates.link_rates(keys, graph, routers, packet, said)
        demands = _demands(keys, graph, routers, packet, said)
    if is_graph and not isinstance(keys.demands, DataFile) and (keys.read or keys.columns):
        said.warn("topology.read and topology.columns have no effect: there is no table to read.")
    arguments = {key: getattr(keys, key) for key in ("destination", "length", "delay_per_length")}
    arguments |= {"link_rate": link_rate, "demands": demands}
    return Topology(graph, arguments, tuple(said.notes), tuple(said.warnings))


def _oriented(listed: nx.MultiDiGraph, keys: TopologyKeys, said: Remarks) -> nx.MultiGraph:
    edges = [edge for edge in listed.edges() if edge[0] != edge[1]]
    mirrored = [edge for edge in edges if listed.has_edge(*edge[::-1])]
    is_directed = len(mirrored) == len(edges) if keys.directed is None else keys.directed
    said.note(f"Each link in {keys.graph.name} goes {'one way' if is_directed else 'both ways'}.")
    if is_directed:
        return listed
    if mirrored and keys.directed is None:
        said.warn(
            f"Only some links are listed both ways, such as between {quoted(list(mirrored[0]))}, "
            "and those were read as parallel links. If each goes one way, set "
            "topology.directed = true."
        )
    graph = nx.MultiGraph(**listed.graph)
    graph.add_nodes_from(listed.nodes(data=True))
    graph.add_edges_from(listed.edges(data=True))
    return graph


def _measure_links(graph: nx.MultiGraph, routers: Routers, said: Remarks) -> None:
    known = geography.places_of(graph)
    places = geography.completed(graph, known)
    if not geography.are_on_earth(graph, known) or any(
        router not in places for edge in graph.edges() for router in edge
    ):
        raise InputError(
            'length is "km", but the links have no such attribute, and the routers no latitude '
            "and longitude. Name an attribute of the links, or drop length to count hops."
        )
    for tail, head, own in graph.edges(data=True):
        own["km"] = geography.kilometres(places[tail], places[head])
    said.note("Each link's length is the great circle between its routers, in km.")
    if guessed := [routers.names[router] for router in places if router not in known]:
        said.warn(
            f"The routers {quoted(guessed, 3)} have no latitude and longitude, and were put amid "
            "their neighbours. The lengths of their links are guesses."
        )


def _demands(
    keys: TopologyKeys, graph: nx.MultiGraph, routers: Routers, packet: float, said: Remarks
) -> Any:
    """As they were given, if nothing changes them; otherwise they become the graph's own."""
    given = rates.typed_demands(keys.demands, keys)
    if isinstance(given, float):
        return given * (1 + keys.both_ways) / packet
    find = routers.find
    if given is None:
        given, find = graph.graph.get("demands"), routers.find_by_id
        if not isinstance(given, Mapping) or not (keys.both_ways or packet != 1):
            return None
    elif isinstance(given, DataFile):
        given = _from_file(given, keys, routers, said)
    elif keys.destination is not None:
        routers.find(keys.destination, "destination")
        to = keys.destination
        given = {at: row if isinstance(row, dict) else {to: row} for at, row in given.items()}
    if not all(isinstance(row, Mapping) for row in given.values()):
        return given
    if keys.both_ways and keys.destination is not None:
        goal = routers.find(keys.destination, "destination")
        if all(find(source, "demands") != goal for source in given):
            warn("topology.both_ways has no effect: only traffic to the destination is routed.")
    table: dict[str, dict[str, float]] = {}
    for source, row in given.items():
        for target, rate in row.items():
            rate = require.non_negative(f'the demand from "{source}" to "{target}"', rate)
            ends = [routers.ids[find(end, "demands")] for end in (source, target)]
            for start, end in (ends, ends[::-1]) if keys.both_ways else (ends,):
                own = table.setdefault(start, {})
                own[end] = own.get(end, 0.0) + rate / packet
    if keys.destination is None and any(row.get(source) for source, row in table.items()):
        said.note("A demand from a router to itself uses no link, and was left out.")
    graph.graph["demands"] = table
    return None


def _from_file(file: DataFile, keys: TopologyKeys, routers: Routers, said: Remarks) -> Any:
    if not holds_graph(file):
        from queueopt.models.network.topologies.tables import demand_table

        return demand_table(file, keys, routers, said)
    other = read_graph(file)
    held = other.graph.get("demands")
    if not held or not isinstance(held, Mapping):
        raise InputError(f"{file.name} is a graph with no demands. Give a table, or SNDlib's file.")
    own = Routers(other)
    names = {name: own.names[router] for name, router in own.by_id.items()}
    return {
        names.get(source, source): {names.get(end, end): rate for end, rate in row.items()}
        for source, row in held.items()
        if isinstance(row, Mapping)
    }
