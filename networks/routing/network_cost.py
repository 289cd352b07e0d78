"""What a network's flows cost in customers present, overloaded or not.

A search may pass through settings that overload a node. Here such a node has a finite, steeply
rising cost, so that the search sees which way leads back to stability.
"""

import math

import numpy as np

from networks.flows.route_arrays import RouteArrays
from networks.flows.splits import Splits
from networks.flows.traffic import Flows, balance
from networks.model.network import Network
from queueing.numerics.arrays import Bools, Floats
from queueing.station import exponential

_HIGHEST_LOAD = 1 - 1e-7
_NUDGE = 1e-5


class NetworkCost:
    """A network under flow fixing. `near` is the same network with other settings of its forks."""

    def __init__(self, network: Network, near: "NetworkCost | None" = None) -> None:
        self.network = network
        self.routing: RouteArrays = near.routing if near else RouteArrays.of(network)
        self.splits: Splits = Splits(network, earlier=near.splits if near else None)
        self.flows: Flows = balance(network, self.splits, near.flows.nodes if near else None)
        self.numbers = [
            self._number(self.splits, place, flow)
            for place, flow in enumerate(self.flows.nodes.tolist())
        ]
        self.cost = sum(self.numbers) + self.routing.in_transit(self.flows.queues)

    @property
    def is_overloaded(self) -> Bools:
        capacities = np.array([node.capacity for node in self.network.nodes])
        return self.flows.nodes > _HIGHEST_LOAD * capacities

    def derivatives(self) -> tuple[Floats, Floats]:
        """By each node's flow: of its mean number, and of the flows of its queues."""
        nudged = Splits(self.network)
        own_costs, slopes = [], []
        for place, flow in enumerate(self.flows.nodes.tolist()):
            capacity = self.network.nodes[place].capacity
            step = max(_NUDGE * abs(capacity - flow), 1e-3 * _NUDGE * capacity, math.ulp(0))
            own_costs.append(
                (self._number(nudged, place, flow + step) - self.numbers[place]) / step
            )
            shares = zip(self.splits(place, flow), nudged(place, flow + step), strict=True)
            slopes += [after + (after - before) * flow / step for before, after in shares]
        return np.array(own_costs), np.clip(slopes, 0, 1)

    def _number(self, splits: Splits, place: int, flow: float) -> float:
        node = self.network.nodes[place]
        load = flow / node.capacity
        if load > _HIGHEST_LOAD:
            # Above what a node holds at the highest load, and rising as steeply.
            idle = 1 - _HIGHEST_LOAD
            return 4 / idle + (load - _HIGHEST_LOAD) / idle**2
        if not node.is_fork:
            [queue] = node.queues
            return exponential.occupancy(flow, queue.service_rates, servers=queue.servers).mean
        return splits.solution(place, node, flow).mean_in_system
