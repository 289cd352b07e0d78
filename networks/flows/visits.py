"""The traffic equations by class, with losses, overflow, and copies that split and join.

A *stop* is a node with the class that arrives there, and the splits of which it is a copy. It has a
*slot* for each choice of its policy, and *arcs* lead from slots to the next stops.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from networks.flows.route_arrays import accumulate, totals
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Queue
from networks.model.policies import ToAll
from queueing import require
from queueing.numerics.arrays import Floats, Ints

MAX_STOPS = 500_000
NOWHERE = -1  # of a queue: none; of a stop: the exit, or for a copy its join
# An arc is taken by those who are served, by those who find no room, or by a copy.
SERVED, SPILT, COPIED = range(3)


class Branch(NamedTuple):
    join: int
    split: int  # the node
    link: int


class Stop(NamedTuple):
    node: int
    customer_class: int
    branches: tuple[Branch, ...] = ()  # of a copy, the innermost last


@dataclass(frozen=True, eq=False)
class Arcs:
    slot: Ints
    target: Ints
    kind: Ints
    chance: Floats
    delay: Floats


@dataclass(frozen=True, eq=False)
class Fates:
    """By queue, shares of those who come. A last entry stands for NOWHERE."""

    picked: Floats  # by the policy that looks at this queue
    lost: Floats
    abandoned: Floats


class Visits:
    """Every stop that an open customer can reach."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.first_queue: list[int] = np.cumsum(
            [0, *(len(node.queues) for node in network.nodes)]
        ).tolist()
        self.stops: list[Stop] = []
        self._places: dict[Stop, int] = {}
        entries = [self._place(Stop(each.node, each.customer_class)) for each in network.sources]
        self.entries = np.array(entries)  # each source's stop
        self.seen: list[Queue | None] = []  # each slot's queue, as its class sees it
        slots: list[tuple[int, int, int, float]] = []
        arcs: list[tuple[int, int, int, float, float]] = []
        for place, stop in enumerate(self.stops):  # which grows on the way
            view = self.view(stop)
            for link, share in self._choices(view):
                queue = self.first_queue[stop.node] + link if view.queues else NOWHERE
                watched = self.watched_by(stop.node, view)[link] if share is None else NOWHERE
                arcs += [(len(slots), *arc) for arc in self._arcs(stop, view, link)]
                slots.append((place, queue, watched, share or 1.0))
                self.seen.append(view.queues[link] if view.queues else None)
        self.stop, self.queue, self.watched, self._share = map(np.array, zip(*slots, strict=True))
        self.arcs = Arcs(*map(np.array, zip(*arcs, strict=True)))
        self.entering = totals(self.entries, np.array([s.rate for s in network.sources]), place + 1)
        self.node = np.array([stop.node for stop in self.stops])  # by stop
        self.customer_class = np.array([stop.customer_class for stop in self.stops])[self.stop]

    def view(self, stop: Stop) -> Node:
        view = self.network.nodes[stop.node].seen_by(stop.customer_class)
        assert view is not None  # the model has checked it
        return view

    def watched_by(self, place: int, view: Node) -> tuple[int, ...]:
        """The queues among which a fork or a dispatcher picks."""
        if view.queues:
            return tuple(range(self.first_queue[place], self.first_queue[place + 1]))
        return tuple(self.first_queue[route.target] for route in view.routes)

    def shares(self, fates: Fates) -> Floats:
        """Each slot's share of its stop's flow."""
        return np.where(self.watched == NOWHERE, self._share, fates.picked[self.watched])

    def gains(self, fates: Fates) -> Floats:
        """The chance that one who comes to a stop takes each of its arcs."""
        arcs = self.arcs
        queue = self.queue[arcs.slot]
        served = 1 - fates.lost[queue] - fates.abandoned[queue]
        taken = np.where(arcs.kind == SPILT, fates.lost[queue], served)
        return self.shares(fates)[arcs.slot] * taken * arcs.chance

    def flows(self, fates: Fates, entering: Floats | None = None) -> Floats:
        """The rate at which customers come to each stop: all, or those of a part of `entering`."""
        entering = self.entering if entering is None else entering
        inner = self.arcs.target != NOWHERE
        origins, gains = self.stop[self.arcs.slot[inner]], self.gains(fates)[inner]
        return np.maximum(accumulate(self.arcs.target[inner], origins, gains, entering), 0.0)

    def by_queue(self, values: Floats) -> Floats:
        """The sums of values of the slots."""
        return totals(self.queue + 1, values, self.first_queue[-1] + 1)[1:]

    def _place(self, stop: Stop) -> int:
        if stop.node == EXIT or (stop.branches and stop.branches[-1].join == stop.node):
            return NOWHERE
        if stop not in self._places:
            self._places[stop] = len(self.stops)
            self.stops.append(stop)
            require.within_limit("nodes times classes", len(self.stops), MAX_STOPS, "Use simulate.")
        return self._places[stop]

    @staticmethod
    def _choices(view: Node) -> list[tuple[int, float | None]]:
        if isinstance(view.policy, ToAll):
            return [(0, 1.0)]
        if (shares := view.policy.fixed_shares) is None:
            return [(link, None) for link in range(len(view.outlets))]
        return [(link, share) for link, share in enumerate(shares) if share]

    def _arcs(self, stop: Stop, view: Node, link: int) -> Iterator[tuple[int, int, float, float]]:
        _, own, branches = stop
        if isinstance(view.policy, ToAll):
            yield self._place(Stop(view.policy.join, own, branches)), SERVED, 1.0, 0.0
            for each, way in enumerate(view.routes):
                copy = Stop(way.target, own, (*branches, Branch(view.policy.join, stop.node, each)))
                yield self._place(copy), COPIED, 1.0, way.delay
            return
        for way in view.outlets[link]:
            for becomes, chance in view.becomes or ((own, 1.0),):
                target = self._place(Stop(way.target, becomes, branches))
                yield target, SERVED, chance * way.probability, way.delay
        if view.queues and (spare := view.queues[link].overflow) not in (None, EXIT):
            assert spare is not None
            yield self._place(Stop(spare, own, branches)), SPILT, 1.0, 0.0
