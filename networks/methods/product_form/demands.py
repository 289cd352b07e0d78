"""How often each class comes to each queue, and the work that it brings there.

A *chain* is a group of closed classes with one fixed population. Its visits are counted per round:
from one of its starts to the next. The open classes' are counted per unit of time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from networks.flows.certain_loads import require_capacity
from networks.methods.populations import closed_groups
from networks.model.network import Network
from networks.model.parts import EXIT, UNLIMITED, Queue
from networks.model.paths import Paths, Stop
from queueing.chains import stationary_law
from queueing.numerics.arrays import Floats, Ints


def obstacle(network: Network) -> str | None:
    """Why the network has no product form, though its features are supported."""
    paths = Paths(network)
    rates: dict[str, tuple[float, ...]] = {}
    for queue in (queue for stop in paths.stops for queue in paths.view(stop).queues):
        where = f'queue "{queue.name}"'
        if queue.servers == UNLIMITED:
            if len(queue.service_rates) > 1:
                return f"{where} has unlimited servers whose rate follows their number"
        elif queue.discipline == "fcfs":
            if queue.service:
                return f"{where} has a line and service that is not exponential"
            if rates.setdefault(queue.name, queue.service_rates) != queue.service_rates:
                return f"{where} has a line and service rates that differ by class"
    for group in closed_groups(paths):
        starts = {start for start in paths.starts if start[1] in group}
        for start in sorted(starts):
            if not starts <= paths.from_([start]):
                name = network.classes[start[1]].name
                return f'class "{name}" has customers from a class that it never changes back into'
    return None


class Entry(NamedTuple):
    """One class at one queue."""

    number: int  # the queue's, in `Network.queues`
    stop: Stop
    share: float  # of those who come to the node
    queue: Queue  # as the class sees it


class Demands:
    """Fails if the open classes overload a queue.

    In arrays by chain, the last column is for all the open classes together.
    """

    def __init__(self, network: Network) -> None:
        require_capacity(network)
        self.network, self.paths = network, Paths(network)
        groups = closed_groups(self.paths)
        self.populations: Ints = np.array(
            [sum(network.classes[k].population or 0 for k in group) for group in groups], np.int64
        )
        # The classes in which customers enter or start, each with its chain.
        self.origins = {k: len(groups) for _, k in self.paths.entries}
        self.origins |= {k: chain for chain, group in enumerate(groups) for k in group}
        self.places = {stop: place for place, stop in enumerate(self.paths.stops)}
        self.entries: list[Entry] = []
        self.routing, transit = self._routing()
        at_stops, self.rounds = self._visits(groups)

        rows = [self.places[entry.stop] for entry in self.entries]
        # By entry, and then by class of origin.
        self.visits: Floats = at_stops[rows] * np.array([[e.share] for e in self.entries])
        self.outflow = float((1 - self.routing.sum(axis=1)) @ at_stops.sum(axis=1))
        self.transit: Floats = transit @ at_stops
        self.in_chain = np.zeros((len(network.classes), len(groups) + 1))
        self.in_chain[list(self.origins), list(self.origins.values())] = 1.0
        self.services = np.array([1 / entry.queue.service_rates[0] for entry in self.entries])
        # By queue, and then by chain: in services at the rate with one present.
        self.work = np.zeros((len(network.queues), len(groups) + 1))
        owners = [entry.number for entry in self.entries]
        np.add.at(self.work, owners, self.services[:, None] * (self.visits @ self.in_chain))

    def station(self, number: int) -> "Station":
        queue = self.network.queues[number]
        speeds = tuple(rate / queue.service_rates[0] for rate in queue.service_rates)
        return Station(queue.servers, speeds, float(self.work[number, -1]), self.work[number, :-1])

    def away(self, stations: list[int]) -> Floats:
        """Each chain's time per round in transit, and at all but these queues."""
        others = np.delete(self.work, stations, axis=0)
        return (self.transit @ self.in_chain + others.sum(axis=0))[:-1]

    @property
    def contended(self) -> list[int]:
        """The queues at which a closed customer can be held up."""
        queues = enumerate(self.network.queues)
        return [n for n, queue in queues if queue.servers < UNLIMITED and self.work[n, :-1].any()]

    def _routing(self) -> tuple[sparse.csr_array, Floats]:
        """The chance of going from stop to stop, and each stop's mean time in transit after it."""
        firsts = np.cumsum([0, *(len(node.queues) for node in self.network.nodes)]).tolist()
        links, transit = [(0, 0, 0.0)], np.zeros(len(self.places))
        for stop, place in self.places.items():
            node = self.paths.view(stop)
            for link, share in enumerate(node.policy.fixed_shares or ()):
                if share and node.queues:
                    self.entries.append(
                        Entry(firsts[stop[0]] + link, stop, share, node.queues[link])
                    )
                for way in node.outlets[link] if share else ():
                    transit[place] += share * way.probability * way.delay
                    links += [
                        (place, self.places[way.target, k], share * way.probability * chance)
                        for k, chance in node.becomes or [(stop[1], 1.0)]
                        if way.target != EXIT
                    ]
        rows, columns, chances = zip(*links, strict=True)
        return sparse.csr_array((chances, (rows, columns)), (len(transit),) * 2), transit

    def _visits(self, groups: list[list[int]]) -> tuple[Floats, Floats]:
        """The visits to each stop by class of origin; and each class's own entries, or rounds."""
        network, size = self.network, len(self.places)
        given, goes_on = np.zeros((size, len(network.classes))), np.ones(size)
        for source in network.sources:
            k = source.customer_class
            given[self.places[source.node, k], k] += source.rate
        starts = {k: self.places[place, k] for place, k in self.paths.starts}
        for k, place in starts.items():
            given[place, k], goes_on[place] = 1.0, 0.0
        onward = sparse.diags_array(goes_on) @ self.routing.T
        visits = np.maximum(splu(sparse.csc_array(sparse.eye_array(size) - onward)).solve(given), 0)
        weights = np.ones(len(network.classes))
        for group in groups:
            next_start = (self.routing.T @ visits[:, group])[[starts[k] for k in group]]
            weights[group] = stationary_law(next_start.T)
        return visits * weights, given.sum(axis=0) * weights


@dataclass(frozen=True, eq=False)
class Station:
    """A queue as product form sees it."""

    servers: int
    speeds: tuple[float, ...]  # of each busy server with 1, 2, ... present; the first is 1
    open_load: float
    work: Floats  # of each chain, per round

    @property
    def steady_from(self) -> int:
        """The number present from which its speed changes no more."""
        return max(self.servers, len(self.speeds))

    @property
    def top_speed(self) -> float:
        """Its speed from then on."""
        return self.servers * self.speeds[-1]

    def speed(self, present: Ints) -> Floats:
        table = np.array(self.speeds)[np.minimum(present, len(self.speeds)) - 1]
        return np.minimum(present, self.servers) * table
