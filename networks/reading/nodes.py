"""Reads a station, a fork or a source out of one node's keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from networks.model.parts import Node, Routes, Source
from networks.reading.keys import keys_for
from networks.reading.routes import Edge, fork_routes, is_list, pair, station_routes
from queueing import InputError, require
from queueing.distributions import Distribution, Exponential
from queueing.fork.model import Fork
from queueing.station.exponential import MAX_SERVERS

_SOURCE_KEYS, _STATION_KEYS = keys_for("source"), keys_for("station")
_FORK_KEYS, _SETTINGS = keys_for("fork", "policy"), keys_for("policy")


def read_node(
    name: str, keys: Mapping[str, Any], edges: Sequence[Edge], places: Mapping[str, int]
) -> Node:
    """`places` numbers the nodes and the exit."""
    of_fork = [key for key in _FORK_KEYS if key in keys]
    of_station = [key for key in _STATION_KEYS if key in keys]
    if of_fork and of_station:
        raise InputError(
            f"`{of_fork[0]}` belongs to a fork and `{of_station[0]}` to a station. A fork takes "
            "links and service_rates; a station takes service_rate, servers and to."
        )
    if of_fork:
        return read_fork(name, keys, fork_routes(keys, edges, places))
    return _read_station(name, keys, station_routes(keys, edges, places))


def read_source(place: int, keys: Mapping[str, Any]) -> Source | None:
    given = [key for key in _SOURCE_KEYS if key in keys]
    if len(given) > 1:
        raise InputError(f"both {given[0]} and {given[1]} describe its arrivals. Keep one.")
    if "arrivals" in keys:
        return _read_trace(place, keys["arrivals"])
    if "interarrival" in keys:
        gaps = _distribution("interarrival", keys["interarrival"])
        rate = require.positive("one over the mean of interarrival", 1 / gaps.mean)
        return Source(place, rate, _if_general(gaps))
    rate = require.non_negative("arrival_rate", keys.get("arrival_rate", 0.0))
    return Source(place, rate) if rate else None


def _read_station(name: str, keys: Mapping[str, Any], routes: Routes) -> Node:
    _require_one_speed(keys, "service_rate")
    servers = require.whole("servers", keys.get("servers", 1), least=1)
    require.within_limit("servers", servers, MAX_SERVERS, "If nobody waits, use a delay instead.")
    service = _distribution("service", keys["service"]) if "service" in keys else None
    table: Any = keys["service_rate"] if service is None else 1 / service.mean
    rates = [
        require.positive("service_rate", rate) for rate in (table if is_list(table) else [table])
    ]
    if not rates:
        raise InputError("service_rate is an empty list: give at least one rate.")
    while len(rates) > 1 and rates[-1] == rates[-2]:
        rates.pop()
    require.finite("servers times service_rate", servers * max(rates))
    return Node.station(name, tuple(rates), servers, routes, _if_general(service))


def read_fork(name: str, keys: Mapping[str, Any], outlets: Sequence[Routes]) -> Node:
    _require_one_speed(keys, "service_rates")
    settings = {key: keys[key] for key in _SETTINGS if key in keys}
    for key, policy in (("share", "random"), ("turns", "round-robin")):
        if key in settings and settings.get("policy") != policy:
            raise InputError(f'{key} applies only with policy = "{policy}". Set that, or drop it.')
    if "service" not in keys:
        return Node.forking(name, Fork(keys["service_rates"], **settings), outlets)
    given = keys["service"] if is_list(keys["service"]) else [keys["service"]] * 2
    first, second = (
        _distribution("service", law) for law in pair("service", given, "one for each link")
    )
    fork = Fork((1 / first.mean, 1 / second.mean), **settings)
    return Node.forking(name, fork, outlets, (_if_general(first), _if_general(second)))


def _require_one_speed(keys: Mapping[str, Any], rate_key: str) -> None:
    if rate_key in keys and "service" in keys:
        raise InputError(f"it has both {rate_key} and service. Keep one: service has its own mean.")
    if rate_key not in keys and "service" not in keys:
        raise InputError(f"it does not say how fast it serves. Give it {rate_key}.")


def _if_general(law: Distribution | None) -> Distribution | None:
    return None if isinstance(law, Exponential) else law


def _read_trace(place: int, arrivals: Any) -> Source:
    try:
        times = np.array(arrivals, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("arrivals holds something that is not a number: give times.") from None
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise InputError("arrivals is not a list of finite times: give two or more.")
    times.sort()
    if times[0] == times[-1]:
        found = "there is only one arrival" if len(times) == 1 else "all arrivals come at once"
        raise InputError(
            f"{found}, which gives no arrival rate. Give arrivals at two or more different "
            "times, or arrival_rate instead."
        )
    span = float(times[-1]) - float(times[0])
    require.positive("the time from the first of its arrivals to the last", span)
    times -= times[0]
    times.flags.writeable = False
    return Source(
        place, require.finite("the rate of arrivals", (len(times) - 1) / span), times=times
    )


def _distribution(key: str, value: Any) -> Distribution:
    if not isinstance(value, Distribution):
        raise InputError(f"{key} is not a distribution: give one from queueing.distributions.")
    return value
