"""A network as the refined method walks it: stages that queue, and stages that only deal out.

A fork that ignores its queues (random or round robin) is a dealer in front of two stations, which
are listed after the network's nodes. Time is measured in mean gaps between arrivals from outside.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import networkx as nx

from networks.model.network import EXIT, Network, Node, Route, Routes, Station
from queueing.fork.model import Fork

# How much of each link's output goes into a stream.
Blend: TypeAlias = tuple[float, ...]


@dataclass(frozen=True)
class Stage:
    node: int  # the place in the network of the node that it belongs to
    model: Station | Fork  # a fork's bias is above -1: otherwise its links are exchanged
    outlets: tuple[Routes, ...]
    queues: tuple[str, ...]  # by link; none for a dealer
    outside: float = 0.0  # the rate of arrivals from outside

    @property
    def capacities(self) -> tuple[float, ...]:
        """By link."""
        model = self.model
        return (model.capacity,) if isinstance(model, Station) else model.service_rates

    @property
    def shapes_traffic(self) -> bool:
        """Whether it turns a Poisson stream into anything but independent Poisson streams."""
        fork = self.model
        return isinstance(fork, Fork) and fork.policy != "random" and fork.fixed_share not in (0, 1)


@dataclass(frozen=True)
class Feed:
    """The routes from one stage to another that take the same time."""

    origin: int
    target: int
    delay: float
    probabilities: tuple[float, ...]  # by link

    @property
    def blend(self) -> Blend:
        """The stream of which this feed is a thinning."""
        return tuple(part / max(self.probabilities) for part in self.probabilities)


class StageGraph:
    def __init__(self, network: Network) -> None:
        self.stages = list(_stages(network))
        self.feeds: list[list[Feed]] = [[] for _ in self.stages]
        self.blends: list[set[Blend]] = [set() for _ in self.stages]
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(range(len(self.stages)))
        for origin, stage in enumerate(self.stages):
            for feed in _feeds(origin, stage):
                self.feeds[feed.target].append(feed)
                self.blends[origin].add(feed.blend)
                self.graph.add_edge(origin, feed.target)

    @cached_property
    def disturbed(self) -> set[int]:
        """The stages downstream of one that shapes traffic. Product form holds for all others."""
        reached: set[int] = set()
        frontier = [place for place, stage in enumerate(self.stages) if stage.shapes_traffic]
        while frontier:
            fresh = set(self.graph[frontier.pop()]) - reached
            reached |= fresh
            frontier.extend(fresh)
        return reached

    def groups(self) -> Iterator[list[int]]:
        """Each loop of feedback, and each stage outside all loops; upstream ones first."""
        whole = self.graph.copy()
        entries = sorted(range(len(self.stages)), key=lambda place: -self.stages[place].outside)
        whole.add_edges_from((EXIT, place) for place in entries)
        rank = {place: -order for order, place in enumerate(nx.dfs_postorder_nodes(whole, EXIT))}
        loops = nx.condensation(self.graph)
        for loop in nx.topological_sort(loops):
            yield sorted(loops.nodes[loop]["members"], key=rank.__getitem__)


def _feeds(origin: int, stage: Stage) -> Iterator[Feed]:
    ways: dict[tuple[int, float], list[float]] = {}
    for link, routes in enumerate(stage.outlets):
        for route in routes:
            parts = ways.setdefault((route.target, route.delay), [0.0] * len(stage.outlets))
            parts[link] += route.probability
    for (target, delay), parts in ways.items():
        if target != EXIT:
            yield Feed(origin, target, delay, tuple(parts))


def _stages(network: Network) -> Iterator[Stage]:
    unit = network.arrival_rate
    outside = {source.node: source.rate / unit for source in network.sources}
    links: list[Stage] = []
    for place, node in enumerate(network.nodes):
        stage = replace(_rescaled(place, node, unit), outside=outside.get(place, 0.0))
        if isinstance(stage.model, Station):
            yield stage
        elif stage.model.fixed_share is None:
            yield _mirrored(stage, stage.model) if stage.model.bias <= -1 else stage
        else:
            first = len(network.nodes) + len(links)
            each = zip(stage.queues, stage.model.service_rates, stage.outlets, strict=True)
            links += [
                Stage(place, Station(name, (rate,)), (on,), (name,)) for name, rate, on in each
            ]
            yield replace(stage, outlets=((Route(first),), (Route(first + 1),)), queues=())
    yield from links


def _rescaled(place: int, node: Node, unit: float) -> Stage:
    outlets = tuple(
        tuple(replace(route, delay=route.delay * unit) for route in routes)
        for routes in node.outlets
    )
    model: Station | Fork
    if isinstance(node, Station):
        model = replace(node, service_rates=tuple(rate / unit for rate in node.service_rates))
    else:
        first, second = node.fork.service_rates
        model = replace(node.fork, service_rates=(first / unit, second / unit))
    return Stage(place, model, outlets, node.queue_names)


def _mirrored(stage: Stage, fork: Fork) -> Stage:
    fork = replace(fork, service_rates=fork.service_rates[::-1], bias=-1 - fork.bias)
    return replace(stage, model=fork, outlets=stage.outlets[::-1], queues=stage.queues[::-1])
