"""Where to draw a network's nodes."""

from collections.abc import Hashable, Mapping
from itertools import pairwise
from statistics import fmean
from typing import TypeAlias

import networkx as nx

from networks.model.parts import EXIT_NAME
from queueopt.models.network.loading import Described

Positions: TypeAlias = Mapping[str, tuple[float, float]]

_MOST_TO_SCALE = 12


def layout(graph: nx.MultiDiGraph, described: Described, entered: list[str]) -> Positions:
    """The places that the description gives, if it gives all; otherwise layers."""
    given = positions_of(described)
    if not given or any(name not in given for name in graph):
        return _layers(graph, entered)
    if len(graph) <= _MOST_TO_SCALE:
        return given
    # On a map most routers crowd together. Ranks keep east and north, and spread them out.
    east, north = (sorted({place[axis] for place in given.values()}) for axis in range(2))
    return {name: (east.index(x), north.index(y)) for name, (x, y) in given.items()}


def positions_of(described: Described) -> Positions | None:
    """The nodes' attribute `pos`, if every node has a usable one."""
    positions = {}
    for name, attributes in described.items():
        position = attributes.get("pos")
        if not isinstance(position, list | tuple) or len(position) != 2:
            return None
        if not all(isinstance(part, int | float) and abs(part) < 1e100 for part in position):
            return None
        positions[name] = float(position[0]), float(position[1])
    return positions


def _layers(graph: nx.MultiDiGraph, entered: list[str]) -> Positions:
    """Left to right, each node level with those that feed it, as by Sugiyama and others (1981)."""
    depths: dict[Hashable, int] = dict(_depths(graph, entered).items())
    feeders: dict[Hashable, list[Hashable]] = {name: [] for name in graph}
    for tail, head in nx.DiGraph(graph).edges:
        if depths[tail] >= depths[head]:
            continue
        # A route that skips a layer keeps a place in it, so as not to run through a node.
        stops = {(tail, head, depth): depth for depth in range(depths[tail] + 1, depths[head])}
        depths.update(stops.items())
        for before, after in pairwise([tail, *stops, head]):
            feeders.setdefault(after, []).append(before)
    columns: dict[int, list[Hashable]] = {}
    for name, depth in depths.items():
        columns.setdefault(depth, []).append(name)
    heights: dict[Hashable, float] = {}
    for _, column in sorted(columns.items()):
        column.sort(key=lambda name: -fmean([heights[tail] for tail in feeders[name]] or [0]))
        heights |= {name: (len(column) - 1) / 2 - row for row, name in enumerate(column)}
    return {name: (depths[name], heights[name]) for name in graph}


def _depths(graph: nx.MultiDiGraph, entered: list[str]) -> dict[str, int]:
    """The longest way to each node from a source, with the feedback left out."""
    searched, root = nx.DiGraph(graph), object()
    searched.add_edges_from((root, name) for name in [*entered, *graph])
    searched.remove_nodes_from([EXIT_NAME])
    depths: dict[str, int] = {}
    for name in list(nx.dfs_postorder_nodes(searched, root))[-2::-1]:
        depths[name] = 1 + max((depths.get(tail, -1) for tail in graph.pred[name]), default=-1)
    return {name: depths.get(name, 1 + max(depths.values())) for name in graph}
