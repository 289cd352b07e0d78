"""A general network, as one of a single class that the refined method's stages can take.

Classes are mixed, with their services and routes. Queues among which the shortest is picked, but
for a plain fork of two, become one station with all their servers. Of a split's copies, that of the
slowest branch goes on from the join, and the others leave.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from networks.flows.visits import NOWHERE, SERVED, Branch
from networks.methods.decomposition.fixed_point import Settled
from networks.methods.decomposition.loads import Loads
from networks.model.network import Network
from networks.model.parts import EXIT, LEAVING, Node, Queue, Route, Routes
from networks.model.policies import Chance, InTurn, ToAll
from queueing.distributions import Distribution, Exponential
from queueing.numerics.arrays import Floats

_Ways = dict[tuple[int, float], float]  # the flow to each node, by the delay on the way


@dataclass(frozen=True)
class _Mixture(Distribution):
    laws: tuple[Distribution, ...]
    chances: tuple[float, ...]
    mean: float

    @property
    def scv(self) -> float:
        return self.relative_moment(2) - 1

    def relative_moment(self, order: int) -> float:
        moments = [
            law.relative_moment(order) * (law.mean / self.mean) ** order for law in self.laws
        ]
        return float(np.dot(self.chances, moments))

    def with_mean(self, mean: float) -> Self:
        laws = tuple(law.with_mean(law.mean / self.mean * mean) for law in self.laws)
        return replace(self, laws=laws, mean=mean)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        drawn = np.array([law.sample(generator, count) for law in self.laws])
        return drawn[generator.choice(len(drawn), count, p=self.chances), np.arange(count)]

    def _cdf(self, times: Floats) -> Floats:
        return np.tensordot(self.chances, [law.cdf(times) for law in self.laws], 1)


def is_one_station(node: Node) -> bool:
    """Whether the queues among which it picks are taken together."""
    return node.adapts and node.policy.picks_by_rule and len(node.queues) != 2


def pooled(settled: Settled) -> tuple[Network, list[tuple[int, ...]]]:
    """And for each of its queues those that it stands for, of which the first gives the name."""
    loads, visits = settled.loads, settled.loads.visits
    from_queues, from_nodes = _ways(settled)
    together = {
        place: visits.watched_by(place, node)
        for place, node in enumerate(visits.network.nodes)
        if is_one_station(node)
    }
    absorbed = {queue for group in together.values() for queue in group}
    nodes, members = [], []
    for place, node in enumerate(visits.network.nodes):
        links = range(visits.first_queue[place], visits.first_queue[place + 1])
        groups: list[tuple[int, ...]] = [(link,) for link in links if link not in absorbed]
        groups += [together[place]] if place in together else []
        members += groups
        queues = tuple(_queue(loads, group, _routes(from_queues[group[0]])) for group in groups)
        if place in together:
            nodes.append(Node(node.name, queues))
        elif not queues:
            nodes.append(_passage(node, from_nodes[place]))
        elif len({view.policy for view in node.views}) > 1 and loads.offered[links].any():
            shares = loads.offered[links] / loads.offered[links].sum()
            nodes.append(Node(node.name, queues, Chance(tuple(shares.tolist()))))
        else:
            nodes.append(Node(node.name, queues, node.policy))
    sources = tuple(replace(source, customer_class=0) for source in visits.network.sources)
    return Network(tuple(nodes), sources), members


def _ways(settled: Settled) -> tuple[list[_Ways], list[_Ways]]:
    """From each queue, and from each node that has none."""
    loads, visits, arcs = settled.loads, settled.loads.visits, settled.loads.visits.arcs
    weights = loads.slot_flows / loads.stop_flows.max() + 1e-250
    slowest = _slowest_branches(settled)
    from_queues: list[_Ways] = [{} for _ in visits.network.queues]
    from_nodes: list[_Ways] = [{} for _ in visits.network.nodes]
    for arc in np.flatnonzero(arcs.kind == SERVED):
        slot, target = arcs.slot[arc], arcs.target[arc]
        queue, stop = visits.queue[slot], visits.stops[visits.stop[slot]]
        end = stop.branches[-1].join if slowest & {*stop.branches[-1:]} else EXIT
        ways = from_nodes[stop.node] if queue == NOWHERE else from_queues[queue]
        way = end if target == NOWHERE else int(visits.node[target]), float(arcs.delay[arc])
        ways[way] = ways.get(way, 0.0) + float(weights[slot] * arcs.chance[arc])
    return from_queues, from_nodes


def _slowest_branches(settled: Settled) -> set[Branch]:
    loads, visits = settled.loads, settled.loads.visits
    waits = np.array([*(queue.wait for queue in settled.queues), 0.0])[visits.queue]
    held: dict[Branch, float] = {}
    for place, number in zip(
        visits.stop, loads.slot_flows * (waits + loads.services.mean), strict=True
    ):
        for branch in visits.stops[place].branches:
            held[branch] = held.get(branch, 0.0) + number
    return {*{branch.split: branch for branch in sorted(held, key=held.__getitem__)}.values()}


def _passage(node: Node, ways: _Ways) -> Node:
    if ways and isinstance(node.policy, InTurn):
        return Node(node.name, (), node.policy, node.routes)
    if ways and isinstance(node.policy, ToAll):
        return Node(node.name, (), Chance((1.0,) * len(node.routes)), node.routes)
    routes = _routes(ways)
    chances = Chance(tuple(route.probability for route in routes))
    return Node(node.name, (), chances, tuple(replace(way, probability=1.0) for way in routes))


def _routes(ways: _Ways) -> Routes:
    total = sum(ways.values())
    return tuple(Route(to, flow / total, delay) for (to, delay), flow in ways.items()) or LEAVING


def _queue(loads: Loads, group: tuple[int, ...], routes: Routes) -> Queue:
    """Under processor sharing, and where nobody waits, service counts as exponential."""
    visits, lines = loads.visits, [loads.line(place, 1.0) for place in group]
    queue, servers = visits.network.queues[group[0]], sum(line.servers for line in lines)
    rates = lines[0].rates if len(group) == 1 else (sum(line.capacity for line in lines) / servers,)
    busy = float(loads.offered[list(group)].sum()) / min(rates)
    enough = int(busy + 8 * np.sqrt(busy * (1 + loads.scv[group[0]])) + 12)
    slots = np.flatnonzero(np.isin(visits.queue, group))
    laws = tuple(
        (seen.service or Exponential(1.0)).with_mean(
            loads.services.mean[slot] / loads.mean[visits.queue[slot]]
        )
        for slot in slots
        if (seen := visits.seen[slot])
    )
    service = None
    if laws and queue.discipline == "fcfs" and servers <= enough:
        chances = loads.slot_parts[slots] / loads.slot_parts[slots].sum()
        service = _Mixture(laws, tuple(chances.tolist()), 1.0).with_mean(1 / rates[-1])
    servers = min(servers, enough, queue.room or enough)
    return Queue(
        queue.name, rates, servers, routes, service, room=queue.room, overflow=queue.overflow
    )
