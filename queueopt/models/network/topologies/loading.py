"""From a topology's files to a graph whose rates and demands are numbers of packets."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import networkx as nx

from networks.model.names import quoted
from networks.routing.routers import Routers
from queueing import InputError, require
from queueopt import digits, units
from queueopt.datafile import DataFile
from queueopt.models.network.graph_files import holds_graph, read_graph
from queueopt.models.network.topologies import geography
from queueopt.models.network.topologies.keys import TopologyKeys
from queueopt.models.network.topologies.speeds import bits_a_second
from queueopt.tables.remarks import Remarks

# Where the Internet Topology Zoo may give a link's speed, the surest first.
_ZOO_SPEEDS = ("LinkSpeedRaw", "LinkLabel", "LinkType", "LinkNote")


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
        raise type(error)(f"topology: {error}") from None


def load_topology(keys: TopologyKeys) -> Topology:
    said = Remarks()
    is_graph = holds_graph(keys.graph)
    if is_graph:
        graph = read_graph(keys.graph)
    else:
        from queueopt.models.network.topologies.tables import edge_list

        graph = edge_list(keys, said)
    if is_graph and keys.directed is not None:
        said.warn("topology.directed has no effect: a graph file says so itself.")
    with under_topology():
        routers = Routers(graph)
        packet = _packet_size(keys, said)
        if keys.length == "km" and not any("km" in own for *_, own in graph.edges(data=True)):
            _measure_links(graph, routers, said)
        link_rate = _link_rates(keys, graph, routers, packet, said)
        demands = _demands(keys, graph, routers, packet, said)
    if is_graph and not isinstance(keys.demands, DataFile) and (keys.read or keys.columns):
        said.warn("topology.read and topology.columns have no effect: there is no table to read.")
    arguments = {key: getattr(keys, key) for key in ("destination", "length", "delay_per_length")}
    arguments |= {"link_rate": link_rate, "demands": demands}
    return Topology(graph, arguments, tuple(said.notes), tuple(said.warnings))


def _packet_size(keys: TopologyKeys, said: Remarks) -> float:
    size = keys.packet_size
    if not isinstance(size, units.Measured):
        return size or 1.0
    if size.dimension != "bytes":
        raise InputError(f'packet_size is "{size.text}": give an amount of data, such as "1500 B".')
    said.note(f"Rates and demands were taken to be in bit/s, and a packet to be {8 * size:g} bits.")
    digits.set_time_unit("s")
    return 8 * size


def _link_rates(
    keys: TopologyKeys, graph: nx.MultiGraph, routers: Routers, packet: float, said: Remarks
) -> float | str:
    """One rate, or the attribute that now holds each link's."""
    key, edges = keys.link_rate, list(graph.edges(data=True))
    present = {name for *_, own in edges for name, value in own.items() if value is not None}
    sources = _ZOO_SPEEDS if key == "speed" and key not in present else (key,)
    default = keys.default_link_rate and _typed("default_link_rate", keys.default_link_rate, keys)
    is_typed = key not in present and (str(key)[:1].isdigit() or bits_a_second(str(key)))
    if not isinstance(key, str) or is_typed:
        if default:
            said.warn("topology.default_link_rate has no effect: link_rate is the same for all.")
        return _in_packets(_typed("link_rate", key, keys), keys, packet, said)
    missing = []
    for tail, head, own in edges:
        rates = (_rate_in(own.get(source), source, keys) for source in sources)
        rate = next((rate for rate in rates if rate is not None), None)
        if rate is None and tail != head:
            missing.append((f"{routers.names[tail]}>{routers.names[head]}", own.get(key)))
        if (rate := default if rate is None else rate) is not None:
            own[key] = _in_packets(rate, keys, packet, said)
    links = quoted([link for link, _ in missing], 3) if missing else ""
    if missing and default:
        said.note(f'These links have no rate in "{key}", and took default_link_rate: {links}.')
    elif default:
        said.note("Every link has a rate, so default_link_rate was not needed.")
    elif missing and not present.isdisjoint(sources) and keys.is_backbone:
        holds = f' (the first holds "{missing[0][1]}")' if missing[0][1] else ""
        raise InputError(
            f'these links have no rate in "{key}": {links}{holds}. Give them one, or set '
            "topology.default_link_rate."
        )
    return key


def _typed(key: str, given: float | str, keys: TopologyKeys) -> float:
    if not isinstance(given, str):
        return given
    with suppress(ValueError):
        return require.positive(key, float(given))
    try:
        speed = units.speed(given)
    except ValueError as error:
        if (bits := _rate_in(given, key, keys)) is None:
            raise InputError(f"{key}: {error}.") from None
        return bits
    digits.set_time_unit("s")
    if speed.dimension == "1/s":
        if keys.packet_size is not None:
            raise InputError(f'{key} is "{given}", which counts packets. Drop packet_size.')
        return float(speed)
    _require_packet_size(key, given, keys)
    return 8 * speed


def _rate_in(value: Any, key: float | str, keys: TopologyKeys) -> Any:
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        return float(value)
    if (bits := bits_a_second(value)) is not None:
        _require_packet_size(key, value, keys)
    return bits


def _require_packet_size(key: float | str, speed: str, keys: TopologyKeys) -> None:
    if keys.packet_size is None:
        raise InputError(
            f'{key} is "{speed}", a speed in bits, and delays depend on the size of a packet. '
            'Set topology.packet_size = "1500 B", and give the demands in bit/s.'
        )


def _in_packets(rate: Any, keys: TopologyKeys, packet: float, said: Remarks) -> Any:
    if packet == 1 or not isinstance(rate, int | float):
        return rate
    if isinstance(keys.packet_size, units.Measured) and 0 < rate < 4 * packet:
        said.warn(
            "Some links send fewer than 4 packets a second, if their rates are in bit/s. For rates "
            f"and demands in Mbit/s, set topology.packet_size = {packet / 1e6:g}."
        )
    return rate / packet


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
    given: Any = keys.demands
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
