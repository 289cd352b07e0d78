"""Each link's rate in packets, from numbers, speeds in words and the size of a packet."""

from contextlib import suppress
from typing import Any

import networkx as nx

from networks.model.names import quoted
from networks.routing.routers import Routers
from queueing import InputError, require
from queueopt import digits, units
from queueopt.models.network.topologies.keys import TopologyKeys
from queueopt.models.network.topologies.speeds import bits_a_second
from queueopt.tables.remarks import Remarks

# Where the Internet Topology Zoo may give a link's speed, the surest first.
_ZOO_SPEEDS = ("LinkLabel", "LinkSpeedRaw", "LinkType", "LinkNote")


def packet_size(keys: TopologyKeys, said: Remarks) -> float:
    size = keys.packet_size
    if not isinstance(size, units.Measured):
        if size:
            said.note(f"Rates and demands were divided by {size:g}, so flows are in packets.")
        return size or 1.0
    if size.dimension != "bytes":
        raise InputError(f'packet_size is "{size.text}": give an amount of data, such as "1500 B".')
    said.note(f"Rates and demands were taken to be in bit/s, and a packet to be {8 * size:g} bits.")
    digits.set_time_unit("s")
    return 8 * size


def link_rates(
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


def typed_demands(given: Any, keys: TopologyKeys) -> Any:
    """With each speed among them as a number, in the unit of the links' rates."""
    if isinstance(given, dict):
        return {router: typed_demands(each, keys) for router, each in given.items()}
    return _typed("demands", given.text, keys) if isinstance(given, units.Measured) else given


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
