"""A network of several classes, as one class with their mixed services and routes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from networks.flows.visits import NOWHERE, SERVED
from networks.methods.decomposition.loads import Loads
from networks.model.network import Network
from networks.model.parts import EXIT, LEAVING, Node, Queue, Route, Routes
from networks.model.policies import Chance, InTurn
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


def pooled(loads: Loads) -> Network:
    """With the classes mixed as they are under these loads. Each source stays one of its own.

    Under processor sharing, and where nobody waits, service counts as exponential.
    """
    visits, network, arcs = loads.visits, loads.visits.network, loads.visits.arcs
    weights = loads.slot_flows / loads.stop_flows.max() + 1e-250
    from_queues: list[_Ways] = [{} for _ in network.queues]
    from_nodes: list[_Ways] = [{} for _ in network.nodes]
    for arc in np.flatnonzero(arcs.kind == SERVED):
        slot, target = arcs.slot[arc], arcs.target[arc]
        queue, node = visits.queue[slot], visits.node[visits.stop[slot]]
        ways = from_nodes[node] if queue == NOWHERE else from_queues[queue]
        way = EXIT if target == NOWHERE else int(visits.node[target]), float(arcs.delay[arc])
        ways[way] = ways.get(way, 0.0) + float(weights[slot] * arcs.chance[arc])

    nodes = []
    for place, node in enumerate(network.nodes):
        links = range(visits.first_queue[place], visits.first_queue[place + 1])
        queues = tuple(_queue(loads, link, _routes(from_queues[link])) for link in links)
        if not queues and not (isinstance(node.policy, InTurn) and from_nodes[place]):
            routes = _routes(from_nodes[place])
            chances = Chance(tuple(route.probability for route in routes))
            nodes.append(
                Node(node.name, (), chances, tuple(Route(r.target, 1.0, r.delay) for r in routes))
            )
        elif len({view.policy for view in node.views}) > 1 and loads.offered[links].any():
            shares = loads.offered[links] / loads.offered[links].sum()
            nodes.append(Node(node.name, queues, Chance(tuple(shares.tolist()))))
        else:
            nodes.append(Node(node.name, queues, node.policy, node.routes))
    return Network(tuple(nodes), tuple(replace(s, customer_class=0) for s in network.sources))


def _routes(ways: _Ways) -> Routes:
    total = sum(ways.values())
    return tuple(Route(to, flow / total, delay) for (to, delay), flow in ways.items()) or LEAVING


def _queue(loads: Loads, place: int, routes: Routes) -> Queue:
    queue, line = loads.visits.network.queues[place], loads.line(place, 1.0)
    slots = np.flatnonzero(loads.visits.queue == place)
    seen = filter(None, (loads.visits.seen[slot] for slot in slots))
    laws = tuple(each.service or Exponential(1 / each.service_rates[-1]) for each in seen)
    busy = float(loads.offered[place]) / min(line.rates)
    enough = int(busy + 8 * np.sqrt(busy * (1 + loads.scv[place])) + 12)
    service = None
    if laws and queue.discipline == "fcfs" and queue.servers <= enough:
        service = _Mixture(laws, tuple(loads.slot_parts[slots].tolist()), float(loads.mean[place]))
        service = service if abs(service.scv - 1) > 1e-9 else None
    servers = min(queue.servers, enough, queue.room or enough)
    return Queue(
        queue.name, line.rates, servers, routes, service, room=queue.room, overflow=queue.overflow
    )
