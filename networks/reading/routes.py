"""Reads the ways on from a node, out of its `to`, `links` and `delays` or out of its edges."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from networks.model.parts import EXIT, EXIT_NAME, Route, Routes
from queueing import InputError, require
from queueing.spelling import nearest

EDGE_KEYS = ("link", "probability", "delay")
# Probabilities typed to nine digits, such as three times 0.333333333, are meant to sum to 1.
_SUM_TOLERANCE = 2e-9


class Edge(NamedTuple):
    """A way on as the user gave it. What was left out is None."""

    target: str
    link: Any = None
    probability: Any = None
    delay: Any = None


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def listed(key: str, value: Any, count: int, meaning: str) -> Sequence[Any]:
    if not is_list(value) or len(value) != count:
        raise InputError(
            f"{key} is not a list of {'two' if count == 2 else count}: give {meaning}."
        )
    return value


def station_routes(
    keys: Mapping[str, Any], edges: Sequence[Edge], places: Mapping[str, int]
) -> Routes:
    if any(edge.link is not None for edge in edges):
        raise InputError("its edges name a link, but it is no fork. Give it service_rates.")
    if "to" in keys:
        [edges] = _named_edges("to", [keys["to"]], edges)
    edges = _with_delays(_with_rest_to_exit(edges), keys, "to")
    return _routes(edges, places, "`to`" if "to" in keys else "its edges")


def target_routes(
    key: str, keys: Mapping[str, Any], edges: Sequence[Edge], places: Mapping[str, int]
) -> Routes:
    """One route for each node that `choose` or `split` lists, in that order."""
    ends = keys[key]
    if not is_list(ends) or not len(ends) or any(isinstance(end, Mapping) for end in ends):
        raise InputError(f'{key} is not a list of nodes: give their names, as ["s1", "s2"].')
    named = _with_delays([edge for [edge] in _named_edges(key, ends, edges)], keys, key)
    return tuple(route for edge in named for route in _routes([edge], places, f"`{key}`"))


def place_of(key: str, name: Any, places: Mapping[str, int]) -> int:
    if str(name) not in places:
        raise InputError(f'{key} names "{name}", {_unknown(str(name), places)}')
    return places[str(name)]


def _with_delays(edges: Sequence[Edge], keys: Mapping[str, Any], key: str) -> list[Edge]:
    delays = keys.get("delays", {})
    if not isinstance(delays, Mapping):
        raise InputError("delays is not a table: give the time to each next node, as { B = 2.0 }.")
    delays = {str(target): require.non_negative("delays", time) for target, time in delays.items()}
    for target in delays.keys() - {edge.target for edge in edges}:
        raise InputError(f'delays names "{target}", where it sends nobody. Add that to `{key}`.')
    return [edge._replace(delay=delays.get(edge.target, edge.delay)) for edge in edges]


def fork_routes(
    keys: Mapping[str, Any], edges: Sequence[Edge], places: Mapping[str, int], count: int
) -> list[Routes]:
    """The routes from each of `count` links."""
    if "links" in keys:
        ends = listed("links", keys["links"], count, 'where each link leads, as ["B", "exit"]')
        links = _named_edges("links", ends, edges)
    elif not edges or any(edge.link not in range(1, count + 1) for edge in edges):
        raise InputError(
            'it is a fork, but does not say where its links lead. Give links = ["B", "exit"], '
            "or in a graph give each of its edges its link, from link = 1 on."
        )
    else:
        links = [[edge for edge in edges if edge.link == link] for link in range(1, count + 1)]
    links = [_with_rest_to_exit(link) for link in links]
    if "delays" in keys:
        delays = listed("delays", keys["delays"], count, "the time behind each link, as [5.0, 0.0]")
        links = [
            [edge._replace(delay=require.non_negative("delays", delay)) for edge in link]
            for link, delay in zip(links, delays, strict=True)
        ]
    return [_routes(link, places, f"link {n}") for n, link in enumerate(links, start=1)]


def _named_edges(key: str, ends: Sequence[Any], drawn: Sequence[Edge]) -> list[list[Edge]]:
    """The edges that `to` or `links` names. Drawn edges may repeat them, and add their delays."""
    delays = {edge.target: edge.delay for edge in drawn}
    outlets = []
    for end in ends:
        if is_list(end) and not isinstance(end, tuple):
            raise InputError(
                f"{key} holds a list: give a node's name, or chances as {{ B = 0.5 }}."
            )
        chances = end if isinstance(end, Mapping) else {end: 1.0}
        outlets.append(
            [Edge(str(to), None, chance, delays.get(str(to))) for to, chance in chances.items()]
        )
    named = {edge.target for outlet in outlets for edge in outlet} | {EXIT_NAME}
    for edge in drawn:
        if edge.target not in named or edge.link is not None or edge.probability is not None:
            raise InputError(
                f'both `{key}` and the edge to "{edge.target}" say where customers go. Keep one.'
            )
    return outlets


def _with_rest_to_exit(edges: Sequence[Edge]) -> list[Edge]:
    """The edges with their probabilities checked, and one more for whatever they leave over."""
    checked = []
    for edge in edges:
        name = f'the probability of going to "{edge.target}"'
        if edge.probability is None and len(edges) > 1:
            raise InputError(f"{name} is missing: give each of its edges a probability.")
        chance = 1.0 if edge.probability is None else require.probability(name, edge.probability)
        checked.append(edge._replace(probability=chance))
    rest = 1 - math.fsum(edge.probability for edge in checked)
    if rest < -_SUM_TOLERANCE:
        raise InputError(
            f"its routing probabilities sum to {1 - rest:.10g}. Make them sum to 1 or less: "
            "what is not routed leaves the network."
        )
    if rest > _SUM_TOLERANCE:
        delay = next((edge.delay for edge in checked if edge.target == EXIT_NAME), None)
        checked.append(Edge(EXIT_NAME, None, rest, delay))
    return checked


def _routes(edges: Sequence[Edge], places: Mapping[str, int], origin: str) -> Routes:
    chances: dict[tuple[int, float], float] = {}
    for edge in edges:
        if edge.target not in places:
            raise InputError(f'{origin} leads to "{edge.target}", {_unknown(edge.target, places)}')
        name = f'the delay on the way to "{edge.target}"'
        delay = 0.0 if edge.delay is None else require.non_negative(name, edge.delay)
        way = places[edge.target], delay
        chances[way] = chances.get(way, 0.0) + edge.probability
    total = math.fsum(chances.values())
    ways = sorted(chances, key=lambda way: (way[0] == EXIT, way))
    return tuple(Route(way[0], chances[way] / total, way[1]) for way in ways if chances[way])


def _unknown(target: str, places: Mapping[str, int]) -> str:
    if near := nearest(target, places):
        return f'which is not a node. Did you mean "{near}"?'
    return f'which is not a node. Describe it, or write "{EXIT_NAME}" to leave the network.'
