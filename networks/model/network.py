"""The checked, frozen description of an open network, which every method works from.

`networks.as_network` builds one from a networkx graph. Nodes refer to each other by their
place in `Network.nodes`. A *queue* is a station or one link of a fork; queues are numbered node by
node, a fork's link 1 before its link 2.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

from queueing import InputError
from queueing.fork.model import Fork
from queueing.numerics.arrays import Floats

if TYPE_CHECKING:
    from queueing.distributions import Distribution

EXIT = -1
EXIT_NAME = "exit"
MAX_NODES = 200_000


@dataclass(frozen=True)
class Route:
    """One way on from a queue. A queue's routes have positive probabilities that sum to 1."""

    target: int  # a node, or EXIT
    probability: float = 1.0
    delay: float = 0.0  # a constant time in transit


Routes: TypeAlias = tuple[Route, ...]


@dataclass(frozen=True)
class Station:
    """Equal servers behind one first-come, first-served queue without bound."""

    name: str
    service_rates: tuple[float, ...]  # of each busy server with 1, 2, ... present; the last repeats
    servers: int = 1
    routes: Routes = (Route(EXIT),)
    service: Distribution | None = None  # if not exponential; then the one rate is 1 / its mean

    @property
    def capacity(self) -> float:
        """The arrival rate at which the station ceases to be stable."""
        return self.servers * self.service_rates[-1]

    @property
    def outlets(self) -> tuple[Routes]:
        """The routes from each of the node's queues."""
        return (self.routes,)

    @property
    def queue_names(self) -> tuple[str]:
        return (self.name,)


@dataclass(frozen=True)
class ForkNode:
    """A fork, and where each of its links leads.

    With a shared queue, the waiting packets are counted with the link that takes a packet whenever
    it is free: link 2, unless the bias is -1 or less.
    """

    name: str
    fork: Fork
    outlets: tuple[Routes, Routes] = ((Route(EXIT),), (Route(EXIT),))
    services: tuple[Distribution, Distribution] | None = None  # if not both exponential

    @property
    def capacity(self) -> float:
        return self.fork.capacity

    @property
    def queue_names(self) -> tuple[str, str]:
        return f"{self.name}:1", f"{self.name}:2"


Node: TypeAlias = Station | ForkNode


@dataclass(frozen=True, eq=False)
class Source:
    """Arrivals from outside at one node: Poisson, unless `gaps` or `times` is given."""

    node: int
    rate: float  # the mean rate, whatever the kind
    gaps: Distribution | None = None  # independent gaps that are not exponential
    times: Floats | None = None  # a trace: sorted, read-only, and starting at 0

    @property
    def is_poisson(self) -> bool:
        return self.gaps is None and self.times is None


@dataclass(frozen=True)
class Network:
    """Nodes and sources. Fails if nothing arrives, or if a customer could never leave."""

    nodes: tuple[Node, ...]
    sources: tuple[Source, ...]  # at most one a node, each with a positive rate

    def __post_init__(self) -> None:
        if not self.sources:
            raise InputError("nothing enters the network. Give at least one node an arrival_rate.")
        if not math.isfinite(self.arrival_rate):
            raise InputError("the arrival rates sum past 1e308. Use a shorter unit of time.")
        self._require_distinct_names()
        self._require_ways_out()

    @cached_property
    def arrival_rate(self) -> float:
        """The total rate from outside."""
        return sum(source.rate for source in self.sources)

    @cached_property
    def queue_names(self) -> tuple[str, ...]:
        return tuple(name for node in self.nodes for name in node.queue_names)

    def _require_distinct_names(self) -> None:
        seen = set()
        for name in self.queue_names:
            if name in seen:
                raise InputError(
                    f'two queues are named "{name}" (the links of a fork F are "F:1" and "F:2"). '
                    "Rename one of the nodes."
                )
            seen.add(name)

    def _require_ways_out(self) -> None:
        feeders: dict[int, list[int]] = {}
        for place, node in enumerate(self.nodes):
            for routes in _outlets_in_use(node):
                for route in routes:
                    feeders.setdefault(route.target, []).append(place)
        can_leave, frontier = {EXIT}, [EXIT]
        while frontier:
            fresh = set(feeders.get(frontier.pop(), ())) - can_leave
            can_leave |= fresh
            frontier.extend(fresh)
        trapped = [node.name for place, node in enumerate(self.nodes) if place not in can_leave]
        if trapped:
            raise InputError(
                f"there is no way out of the network from {quoted(trapped)}: customers would loop "
                f'for ever. Let a `to` there sum to less than 1, or lead a link to "{EXIT_NAME}".'
            )


def quoted(names: list[str], most: int = 6) -> str:
    """Names for a sentence, a long list cut short: '"A", "B" and 3 more'."""
    words = [f'"{name}"' for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _outlets_in_use(node: Node) -> tuple[Routes, ...]:
    share = node.fork.fixed_share if isinstance(node, ForkNode) else None
    if share == 1:
        return node.outlets[:1]
    return node.outlets[1:] if share == 0 else node.outlets
