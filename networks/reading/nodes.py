"""Reads a node, as one class sees it, out of its keys."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from networks.model.parts import EXIT, UNLIMITED, Discipline, Node, Queue, Retry, Routes
from networks.model.policies import Chance, SharedLine, ToAll
from networks.reading.keys import DISPATCHER, FORK, KINDS, POOL, SPLIT, STATION, WhenFull
from networks.reading.policies import read_policy
from networks.reading.routes import (
    Edge,
    fork_routes,
    is_list,
    listed,
    place_of,
    station_routes,
    target_routes,
)
from networks.reading.values import distribution, if_general, table, time_or_law
from queueing import InputError, require
from queueing.schedules import Schedule
from queueing.station.exponential import MAX_SERVERS

_WAITING_KEYS = ("discipline", "room", "when_full", "patience", "retry", "within")
_SPEED_KEYS = ("service_rate", "service_rates", "service")


class NoServiceError(InputError):
    """The keys do not say how the node serves, which matters only if a customer comes to it."""


def read_node(
    name: str,
    keys: Mapping[str, Any],
    edges: Sequence[Edge],
    places: Mapping[str, int],
    *,
    may_pass: bool = False,
) -> Node:
    """`places` numbers the nodes and the exit. A node that `may_pass` needs no service."""
    kind = kind_of(keys)
    if kind == FORK:
        return read_fork(name, keys, fork_routes(keys, edges, places, _links(keys, edges)), places)
    if kind == DISPATCHER:
        routes = target_routes("choose", _with(keys, "choose", kind), edges, places)
        return Node(name, (), read_policy(keys, len(routes), is_fork=False), routes)
    if kind == SPLIT:
        routes = target_routes("split", _with(keys, "split", kind), edges, places)
        if (join := place_of("join", _with(keys, "join", kind)["join"], places)) == EXIT:
            raise InputError('join is "exit". Name a node, which may have just to = "exit".')
        return Node(name, (), ToAll(join), routes)
    routes = station_routes(keys, edges, places)
    if kind == POOL:
        size = require.whole("pool", _with(keys, "pool", kind)["pool"], least=1)
        until = place_of("until", _with(keys, "until", kind)["until"], places)
        if keys.get("discipline", "fcfs") not in ("fcfs", "priority"):
            raise InputError('a place in a pool is not shared or taken away. Use "priority".')
        queue = Queue(name, (), min(size, UNLIMITED), routes, until=until, **_waiting(keys, places))
        return Node(name, (queue,))
    if may_pass and keys.keys().isdisjoint({*_SPEED_KEYS, *_WAITING_KEYS, "servers"}):
        chances = Chance(tuple(route.probability for route in routes))
        return Node(name, (), chances, tuple(replace(way, probability=1.0) for way in routes))
    return Node(name, (_read_station(name, keys, routes, places),))


def kind_of(keys: Mapping[str, Any]) -> str:
    """The one kind of node that takes all these keys; of several, the plainest."""
    kinds: Sequence[str] = (STATION, FORK, DISPATCHER, POOL, SPLIT)
    narrowed_by = ""
    for key in sorted(keys.keys() & KINDS.keys(), key=lambda key: (len(KINDS[key]), key)):
        fitting = [kind for kind in kinds if kind in KINDS[key]]
        if not fitting:
            raise InputError(
                f"`{key}` belongs to a {' or a '.join(KINDS[key])} and `{narrowed_by}` to a "
                f"{kinds[0]}. Drop one, or make two nodes and route from one to the other."
            )
        kinds, narrowed_by = fitting, key if len(fitting) < len(kinds) else narrowed_by
    return kinds[0]


def read_fork(
    name: str, keys: Mapping[str, Any], outlets: Sequence[Routes], places: Mapping[str, int]
) -> Node:
    _require_one_speed(keys, "service_rates")
    count, laws = len(outlets), keys.get("service")
    if laws is None:
        rates, laws = (
            listed("service_rates", keys["service_rates"], count, "one for each link"),
            [None] * count,
        )
    else:
        laws = (
            listed("service", laws, count, "one for each link") if is_list(laws) else [laws] * count
        )
        rates = [1 / distribution("service", law).mean for law in laws]
    policy, waiting = read_policy(keys, count, is_fork=True), _waiting(keys, places)
    if isinstance(policy, SharedLine) and waiting.keys() - {"within"}:
        raise InputError(
            f"links that share a queue take no {', '.join(_WAITING_KEYS[:-1])}. Set queues = "
            '"separate", or use a station with two servers.'
        )
    queues = (
        Queue(
            f"{name}:{link}",
            (require.positive("service_rates", rate),),
            1,
            ways,
            if_general(law),
            **waiting,
        )
        for link, (rate, ways, law) in enumerate(zip(rates, outlets, laws, strict=True), start=1)
    )
    return Node(name, tuple(queues), policy)


def _links(keys: Mapping[str, Any], edges: Sequence[Edge]) -> int:
    lists = (keys[key] for key in ("service_rates", "service", "links") if is_list(keys.get(key)))
    drawn = {edge.link for edge in edges if isinstance(edge.link, int | float)}
    return max(next(map(len, lists), len(drawn)), 2)


def _with(keys: Mapping[str, Any], key: str, kind: str) -> Mapping[str, Any]:
    if key not in keys:
        reason = next(
            other for other in keys if KINDS[other] != KINDS["classes"] and kind in KINDS[other]
        )
        raise NoServiceError(f"`{reason}` makes it a {kind}, which needs `{key}` too. Add that.")
    return keys


def _read_station(
    name: str, keys: Mapping[str, Any], routes: Routes, places: Mapping[str, int]
) -> Queue:
    _require_one_speed(keys, "service_rate")
    service = distribution("service", keys["service"]) if "service" in keys else None
    given: Any = keys["service_rate"] if service is None else 1 / service.mean
    rates = [
        require.positive("service_rate", rate) for rate in (given if is_list(given) else [given])
    ]
    if not rates:
        raise InputError("service_rate is an empty list: give at least one rate.")
    while len(rates) > 1 and rates[-1] == rates[-2]:
        rates.pop()
    servers, schedule = _servers(keys.get("servers", 1))
    require.finite("servers times service_rate", servers * max(rates))
    waiting = _waiting(keys, places)
    return Queue(
        name, tuple(rates), servers, routes, if_general(service), schedule=schedule, **waiting
    )


def _servers(given: Any) -> tuple[int, Schedule | None]:
    if isinstance(given, str | float) and given in ("unlimited", "infinite", math.inf):
        return UNLIMITED, None
    if isinstance(given, Schedule):
        most, schedule = max(require.whole("servers", each) for each in given.values), given
        if not most:
            raise InputError("servers is 0 in every period, so nobody is served. Give it some.")
    else:
        most, schedule = require.whole("servers", given, least=1), None
    require.within_limit("servers", most, MAX_SERVERS, 'If nobody waits, give "unlimited".')
    return most, schedule


def _waiting(keys: Mapping[str, Any], places: Mapping[str, int]) -> dict[str, Any]:
    """The fields of a queue that say who waits, for how long, and in what order."""
    found: dict[str, Any] = {}
    if keys.get("discipline", "fcfs") != "fcfs":
        found["discipline"] = require.choice("discipline", keys["discipline"], Discipline)
    if "room" in keys:
        found["room"] = require.whole("room", keys["room"], least=1)
        require.within_limit("places of room", found["room"], UNLIMITED, "Leave room out.")
    if "when_full" in keys:
        if "room" not in keys:
            raise InputError("when_full needs room, or it is never full. Give room, or drop it.")
        if isinstance(rule := keys["when_full"], str):
            found["blocks"] = require.choice("when_full", rule, WhenFull) == "block"
        else:
            target = table("when_full", rule, ["to"]).get("to")
            found["overflow"] = place_of("when_full.to", target, places)
    if "patience" in keys:
        found["patience"] = time_or_law("patience", keys["patience"])
    if "retry" in keys:
        retry = table("retry", keys["retry"], ["times", "after"])
        after = time_or_law("retry.after", retry["after"]) if retry.get("after") else None
        times = require.whole("retry.times", retry.get("times", 0), least=1)
        found["retry"] = Retry(min(times, UNLIMITED), after)
    if "within" in keys:
        found["within"] = require.non_negative("within", keys["within"])
    return found


def _require_one_speed(keys: Mapping[str, Any], rate_key: str) -> None:
    if rate_key in keys and "service" in keys:
        raise InputError(f"it has both {rate_key} and service. Keep one: service has its own mean.")
    if rate_key not in keys and "service" not in keys:
        raise NoServiceError(
            f"it does not say how fast it serves. Give it {rate_key}; or, if it is a join, name "
            "it as the `join` of a split."
        )
