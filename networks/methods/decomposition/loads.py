"""What each queue is offered, with its classes taken together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from networks.flows.route_arrays import totals
from networks.flows.visits import Fates, Visits
from networks.methods.decomposition.lines import Line
from queueing.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Services:
    """By slot; 0 where there is no queue."""

    mean: Floats
    scv: Floats

    @classmethod
    def of(cls, visits: Visits) -> "Services":
        means = [1 / queue.service_rates[-1] if queue else 0.0 for queue in visits.seen]
        spreads = [queue.service.scv if queue and queue.service else 1.0 for queue in visits.seen]
        return cls(np.array(means), np.minimum(spreads, 1e12))


class Loads:
    """Arrays are by queue, unless their names say otherwise."""

    def __init__(self, visits: Visits, services: Services, fates: Fates) -> None:
        self.visits, self.services, self.fates = visits, services, fates
        self.stop_flows = visits.flows(fates)
        self.slot_flows = self.stop_flows[visits.stop] * visits.shares(fates)
        self.offered = visits.by_queue(self.slot_flows)
        # Of that, what a policy sends which looks at the queue.
        self.sent = totals(visits.watched + 1, self.slot_flows, len(self.offered) + 1)[1:]
        self.served = self.offered * (1 - fates.lost - fates.abandoned)[:-1]
        # A queue that gets nothing so far needs a service too.
        weights = self.slot_flows / self.stop_flows.max() + 1e-250
        self.slot_parts = weights / np.append(visits.by_queue(weights), np.inf)[visits.queue]
        own = np.array([1 / queue.service_rates[-1] for queue in visits.network.queues])
        mean = visits.by_queue(self.slot_parts * services.mean)
        self.mean = np.where(mean > 0, mean, own)
        relative = services.mean / np.append(self.mean, 1.0)[visits.queue]
        second = visits.by_queue(self.slot_parts * relative**2 * (1 + services.scv))
        self.scv = np.where(mean > 0, np.maximum(second - 1, 0.0), 1.0)

    @cached_property
    def servers(self) -> Floats:
        return np.array([queue.servers for queue in self.visits.network.queues], dtype=float)

    @cached_property
    def load(self) -> Floats:
        """Offered to each server."""
        return self.offered * self.mean / self.servers

    def line(self, place: int, stretch: float) -> Line:
        queue = self.visits.network.queues[place]
        rates = queue.service_rates if queue.service_rates[1:] else (1 / float(self.mean[place]),)
        impatience = 1 / queue.patience.mean if queue.patience else 0.0
        return Line(rates, queue.servers, queue.room, impatience, stretch)
