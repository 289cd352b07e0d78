"""The parts of a network: queues, the nodes that dispatch to them, routes and sources."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from networks.model import features
from networks.model.features import Part, feature
from networks.model.policies import Chance, Policy, policy_of
from queueing.distributions import Distribution
from queueing.fork.model import Fork
from queueing.numerics.arrays import Floats

EXIT = -1
EXIT_NAME = "exit"


@dataclass(frozen=True)
class Route(Part):
    """One way on from a queue. A queue's routes have positive probabilities that sum to 1."""

    target: int  # a node's place in the network, or EXIT
    probability: float = feature(1.0, None)
    delay: float = feature(0.0, features.TRANSIT)  # a constant time


Routes: TypeAlias = tuple[Route, ...]
LEAVING = (Route(EXIT),)
DIRECT = Chance((1.0,))


@dataclass(frozen=True)
class Queue(Part):
    """Holds customers and serves them: equal servers behind one line."""

    name: str
    service_rates: tuple[float, ...]  # of each busy server with 1, 2, ... present; the last repeats
    servers: int = feature(1, features.SERVERS)
    routes: Routes = feature(LEAVING, None)
    service: Distribution | None = feature(None, features.GENERAL_SERVICE)  # of mean 1 / the rate

    @property
    def capacity(self) -> float:
        """The arrival rate at which the queue ceases to be stable."""
        return self.servers * self.service_rates[-1]

    def features(self) -> Iterator[str]:
        yield from super().features()
        if len(self.service_rates) > 1:
            yield features.VARYING_RATE
        for route in self.routes:
            yield from route.features()


@dataclass(frozen=True)
class Node(Part):
    """A dispatcher, which holds nobody, in front of queues of its own.

    A station has one queue, of its own name. A fork F has one for each link: "F:1" and "F:2".
    """

    name: str
    queues: tuple[Queue, ...]
    policy: Policy = feature(DIRECT, None)

    @classmethod
    def station(cls, name: str, *described: Any, **keys: Any) -> Node:
        """Takes the arguments of `Queue`."""
        return cls(name, (Queue(name, *described, **keys),))

    @classmethod
    def forking(
        cls,
        name: str,
        fork: Fork,
        outlets: Sequence[Routes] = (LEAVING, LEAVING),
        services: Sequence[Distribution | None] = (None, None),
    ) -> Node:
        links = enumerate(zip(fork.service_rates, outlets, services, strict=True), start=1)
        queues = (Queue(f"{name}:{n}", (rate,), 1, ways, law) for n, (rate, ways, law) in links)
        return cls(name, tuple(queues), policy_of(fork))

    @property
    def is_fork(self) -> bool:
        return len(self.queues) > 1

    @property
    def adapts(self) -> bool:
        """Whether its policy looks at the queues."""
        return self.policy.fixed_shares is None

    @property
    def shapes_traffic(self) -> bool:
        """Whether it turns a Poisson stream into anything but independent Poisson streams."""
        return self.policy.feature != features.RANDOM and 1 not in (self.policy.fixed_shares or ())

    @cached_property
    def fork(self) -> Fork:
        """A node of two links as the exact two-link solver takes it."""
        first, second = (queue.service_rates[0] for queue in self.queues)
        return Fork((first, second), **self.policy.keys)

    def with_policy_of(self, fork: Fork) -> Node:
        return replace(self, policy=policy_of(fork))

    @cached_property
    def capacity(self) -> float:
        """The arrival rate at which the node ceases to be stable."""
        if (shares := self.policy.fixed_shares) is None:
            return sum(queue.capacity for queue in self.queues)
        pairs = zip(self.queues, shares, strict=True)
        return min(queue.capacity / share for queue, share in pairs if share)

    @cached_property
    def outlets(self) -> tuple[Routes, ...]:
        """The routes from each of its queues."""
        return tuple(queue.routes for queue in self.queues)

    @property
    def successors(self) -> list[int]:
        """The nodes that its routes lead to."""
        return [way.target for queue in self.queues for way in queue.routes if way.target != EXIT]

    @property
    def queue_names(self) -> tuple[str, ...]:
        return tuple(queue.name for queue in self.queues)

    def features(self) -> Iterator[str]:
        yield from super().features()
        for queue in self.queues:
            yield from queue.features()
        if self.policy != DIRECT:
            yield from self.policy.features()


@dataclass(frozen=True, eq=False)
class Source(Part):
    """Arrivals from outside at one node: Poisson, unless `gaps` or `times` is given."""

    node: int
    rate: float  # the mean rate, whatever the kind
    gaps: Distribution | None = feature(None, features.GENERAL_ARRIVALS)  # independent ones
    times: Floats | None = feature(None, features.TRACE)  # sorted, read-only, and starting at 0

    @property
    def is_poisson(self) -> bool:
        return self.gaps is None and self.times is None
