"""Where a topology's routers are, and how far apart."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any, TypeAlias

import networkx as nx

from networks.routing.routers import position

Places: TypeAlias = dict[Any, tuple[float, float]]

_EARTH_KM = 6371.0088  # the mean radius


def places_of(graph: nx.Graph) -> Places:
    """East and north of each router that has them."""
    places = {}
    for router, attributes in graph.nodes(data=True):
        match position(attributes).get("pos"):
            case [int() | float() as east, int() | float() as north]:
                if abs(east) + abs(north) < 1e100:
                    places[router] = float(east), float(north)
    return places


def are_on_earth(graph: nx.Graph, places: Places) -> bool:
    """Plain x and y are a drawing's, even where they could be degrees."""
    is_drawn = any(position(keys) == position(_drawn(keys)) != {} for keys in graph.nodes.values())
    in_range = all(abs(east) <= 360 and abs(north) <= 90 for east, north in places.values())
    return bool(places) and in_range and not is_drawn


def _drawn(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: attributes[key] for key in "xy" if key in attributes}


def completed(graph: nx.Graph, places: Places) -> Places:
    """With each router that has no place put amid those of its neighbours."""
    places, either_way = dict(places), graph.to_undirected(as_view=True)
    while fresh := {
        router: (fmean(east for east, _ in near), fmean(north for _, north in near))
        for router in graph
        if router not in places
        and (near := [places[other] for other in either_way[router] if other in places])
    }:
        places |= fresh
    return places


def kilometres(start: tuple[float, float], end: tuple[float, float]) -> float:
    """Along the great circle, by the haversine."""
    (east, north), (to_east, to_north) = (map(math.radians, place) for place in (start, end))
    along = math.cos(north) * math.cos(to_north) * math.sin((to_east - east) / 2) ** 2
    return (
        2 * _EARTH_KM * math.asin(min(1, math.sqrt(math.sin((to_north - north) / 2) ** 2 + along)))
    )
