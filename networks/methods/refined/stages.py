"""A network as the refined method walks it: stages that queue, and stages that only deal out.

A fork that ignores its queues (random or round robin) is a dealer in front of a station for each
link. Those stations, and the sources that are not Poisson, are listed after the network's nodes. A
station of finite room has a second link, by which those leave at once who find no room. Time is
measured in mean gaps between arrivals from outside.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import networkx as nx
import numpy as np

from networks.model.network import Network
from networks.model.parts import EXIT, Node, Queue, Route, Routes
from networks.model.paths import reached
from networks.model.policies import InTurn
from queueing.markov.two_phases import TwoPhases
from queueing.numerics.arrays import Floats

# How much of each link's output goes into a stream.
Blend: TypeAlias = tuple[float, ...]


@dataclass(frozen=True)
class Stage:
    node: int  # the place in the network of the node that it belongs to
    model: Node  # a fork's bias is above -1: otherwise its links are exchanged
    outlets: tuple[Routes, ...]
    queues: tuple[str, ...]  # by link; none for a dealer
    outside: float = 0.0  # the rate of arrivals from outside
    gaps: TwoPhases | None = None  # of those arrivals, at a source

    @cached_property
    def services(self) -> tuple[TwoPhases | None, ...]:
        """By queue; None where it is exponential."""
        return tuple(TwoPhases.like(q.service) if q.service else None for q in self.model.queues)

    @property
    def dealt(self) -> tuple[float, ...] | None:
        """A dealer's shares."""
        return None if self.queues else self.model.policy.fixed_shares

    @cached_property
    def copies(self) -> int:
        """How many leave for each who comes: more than one at a split, whose shares are all 1."""
        return round(sum(self.dealt or (1,)))

    @property
    def turns(self) -> tuple[int, ...] | None:
        """Of a dealer that takes several links in turn."""
        policy = self.model.policy
        return policy.turns if isinstance(policy, InTurn) and self.model.shapes_traffic else None

    @property
    def loses(self) -> bool:
        return any(queue.room for queue in self.model.queues)

    @property
    def capacity(self) -> float:
        """The rate of arrivals that overloads it."""
        return math.inf if self.loses else self.model.capacity

    @property
    def capacities(self) -> tuple[float, ...]:
        """The rate at which each link serves, at most; 0 where it does not serve."""
        serving = tuple(queue.capacity for queue in self.model.queues)
        return serving + (0.0,) * (len(self.outlets) - len(serving))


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
    """Of a network of one class."""

    def __init__(self, network: Network, *, is_plain: bool = True) -> None:
        self.network, self.is_plain = network, is_plain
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
        """The stages to solve. In a plain network product form holds upstream of all bursts."""
        if not self.is_plain:
            return set(range(len(self.stages)))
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

    def guess(self, node_flows: Floats, offered: Floats, served: Floats) -> list[Floats]:
        """By stage and link, from what comes to each node and queue and what each queue serves."""
        places, flows = {name: at for at, name in enumerate(self.network.queue_names)}, []
        for stage in self.stages:
            if stage.dealt:
                flow = (
                    stage.outside * self.network.arrival_rate
                    if stage.gaps
                    else node_flows[stage.node]
                )
                links = [flow * share for share in stage.dealt]
            else:
                links = [served[places[name]] for name in stage.queues]
                if stage.loses:
                    links.append(max(offered[places[stage.queues[0]]] - links[0], 0.0))
            flows.append(np.array(links) / self.network.arrival_rate)
        return flows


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
    outside = [0.0] * len(network.nodes)
    extra: list[Stage] = []
    for source in network.sources:
        if gaps := source.gaps and TwoPhases.like(source.gaps):
            outlets: tuple[Routes, ...] = ((Route(source.node),),)
            model = Node(network.nodes[source.node].name, ())
            extra.append(Stage(source.node, model, outlets, (), source.rate / unit, gaps))
        else:
            outside[source.node] += source.rate / unit
    for place, node in enumerate(network.nodes):
        queues = tuple(_rescaled(queue, unit) for queue in node.queues)
        model = replace(node, queues=queues, routes=_retimed(node.routes, unit))
        if model.adapts and model.fork.bias <= -1:
            mirrored = replace(model.fork, bias=-1 - model.fork.bias)
            model = replace(model, queues=model.queues[::-1]).with_policy_of(mirrored)
        if model.is_fork and not model.adapts:
            first = len(network.nodes) + len(extra)
            extra += [_holding(place, Node(queue.name, (queue,))) for queue in queues]
            outlets = tuple((Route(first + link),) for link in range(len(queues)))
            yield Stage(place, model, outlets, (), outside[place])
        else:
            yield replace(_holding(place, model), outside=outside[place])
    yield from extra


def _holding(place: int, model: Node) -> Stage:
    full = [queue.overflow for queue in model.queues if queue.room]
    spilling = tuple((Route(EXIT if spare is None else spare),) for spare in full)
    return Stage(place, model, model.outlets + spilling, model.queue_names)


def _rescaled(queue: Queue, unit: float) -> Queue:
    rates = tuple(rate / unit for rate in queue.service_rates)
    return replace(queue, service_rates=rates, routes=_retimed(queue.routes, unit))


def _retimed(routes: Routes, unit: float) -> Routes:
    return tuple(replace(route, delay=route.delay * unit) for route in routes)
