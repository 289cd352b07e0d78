"""A network as the refined method walks it: stages that queue, and stages that only deal out.

A fork that ignores its queues (random or round robin) is a dealer in front of two stations, which
are listed after the network's nodes. Time is measured in mean gaps between arrivals from outside.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import networkx as nx

from networks.model.network import Network
from networks.model.parts import EXIT, Node, Queue, Route, Routes
from networks.model.paths import reached

# How much of each link's output goes into a stream.
Blend: TypeAlias = tuple[float, ...]


@dataclass(frozen=True)
class Stage:
    node: int  # the place in the network of the node that it belongs to
    model: Node  # a fork's bias is above -1: otherwise its links are exchanged
    outlets: tuple[Routes, ...]
    queues: tuple[str, ...]  # by link; none for a dealer
    outside: float = 0.0  # the rate of arrivals from outside

    @property
    def capacities(self) -> tuple[float, ...]:
        """By link."""
        return tuple(queue.capacity for queue in self.model.queues)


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
        shaping = (place for place, stage in enumerate(self.stages) if stage.model.shapes_traffic)
        return reached(shaping, self.graph.successors)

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
        model = replace(node, queues=tuple(_rescaled(queue, unit) for queue in node.queues))
        if model.adapts and model.fork.bias <= -1:
            mirrored = replace(model.fork, bias=-1 - model.fork.bias)
            model = replace(model, queues=model.queues[::-1]).with_policy_of(mirrored)
        stage = Stage(place, model, model.outlets, model.queue_names, outside.get(place, 0.0))
        if model.is_fork and not model.adapts:
            first = len(network.nodes) + len(links)
            links += [
                Stage(place, Node(queue.name, (queue,)), (queue.routes,), (queue.name,))
                for queue in model.queues
            ]
            stage = replace(stage, outlets=((Route(first),), (Route(first + 1),)), queues=())
        yield stage
    yield from links


def _rescaled(queue: Queue, unit: float) -> Queue:
    routes = tuple(replace(route, delay=route.delay * unit) for route in queue.routes)
    rates = tuple(rate / unit for rate in queue.service_rates)
    return replace(queue, service_rates=rates, routes=routes)
