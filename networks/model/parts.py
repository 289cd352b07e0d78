"""The parts of a network: queues, the nodes that dispatch to them, routes and sources."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

from networks.model import features
from networks.model.features import Part, feature
from networks.model.policies import Chance, Policy, policy_of
from queueing.bursts import Bursts
from queueing.distributions import Distribution, Exponential
from queueing.fork.model import Fork
from queueing.numerics.arrays import Floats, Ints
from queueing.schedules import Schedule

Discipline: TypeAlias = Literal["fcfs", "processor-sharing", "priority", "preemptive"]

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
UNLIMITED = 2**30

_DISCIPLINES = {
    "processor-sharing": features.SHARING,
    "priority": features.PRIORITY,
    "preemptive": features.PREEMPTION,
}


@dataclass(frozen=True)
class Retry(Part):
    """One who is lost or gives up comes back to the same node, at most `times` for each visit."""

    times: int
    after: Distribution | None  # None is at once


@dataclass(frozen=True)
class Queue(Part):
    """Holds customers and serves them: equal servers behind one line.

    A pool is a queue with no service of its own: its servers are places, each held until the
    customer reaches the node `until`.
    """

    name: str
    service_rates: tuple[float, ...]  # of each busy server with 1, 2, ... present; the last repeats
    servers: int = feature(1, None)  # UNLIMITED if nobody waits; under a schedule, the most
    routes: Routes = feature(LEAVING, None)
    service: Distribution | None = feature(None, features.GENERAL_SERVICE)  # of mean 1 / the rate
    discipline: Discipline = feature("fcfs", None)
    room: int | None = feature(None, features.ROOM)  # places, those in service included
    blocks: bool = feature(False, features.BLOCKING)  # when full, it holds the sender's server
    overflow: int | None = feature(None, features.OVERFLOW)  # the node that takes those turned away
    patience: Distribution | None = feature(None, features.PATIENCE)  # until service first starts
    retry: Retry | None = feature(None, features.RETRIES)
    within: float | None = feature(None, features.SERVICE_LEVEL)
    schedule: Schedule | None = feature(None, features.SERVER_SCHEDULE)  # of the servers
    until: int | None = feature(None, features.POOL)

    @property
    def capacity(self) -> float:
        """The most that it can serve in the long run."""
        if self.servers == UNLIMITED or self.until is not None:
            return math.inf
        servers = self.schedule.long_run_mean if self.schedule else self.servers
        return servers * self.service_rates[-1]

    @property
    def loses(self) -> bool:
        """Whether some who come here are turned away or give up."""
        return self.room is not None or self.patience is not None

    def features(self) -> Iterator[str]:
        yield from super().features()
        if self.servers > 1:
            yield features.UNLIMITED_SERVERS if self.servers == UNLIMITED else features.SERVERS
        if len(self.service_rates) > 1:
            yield features.VARYING_RATE
        if self.discipline != "fcfs":
            yield _DISCIPLINES[self.discipline]
        if self.patience and not isinstance(self.patience, Exponential):
            yield features.GENERAL_PATIENCE
        for route in self.routes:
            yield from route.features()


@dataclass(frozen=True)
class Node(Part):
    """A dispatcher, which holds nobody, in front of queues of its own or of other nodes.

    A station has one queue, of its own name. A fork F has one for each link: "F:1", "F:2" and so
    on. A node with no queues (a balancer, a split, a join, a change of class) picks among `routes`.
    The length of another node is the number in all its queues.

    Where classes are treated differently, `by_class` holds the node as each class sees it, or None
    if it cannot serve that class. These differ only in policy, service, patience, `within`, routes
    and `becomes`, and the node's own fields are those of the first.
    """

    name: str
    queues: tuple[Queue, ...]
    policy: Policy = feature(DIRECT, None)
    routes: Routes = feature((), None)  # each of probability 1: the policy picks
    becomes: tuple[tuple[int, float], ...] = feature((), features.SWITCHING)  # class, chance
    by_class: tuple[Node | None, ...] = feature((), features.BY_CLASS)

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

    def seen_by(self, customer_class: int) -> Node | None:
        return self.by_class[customer_class] if self.by_class else self

    @property
    def views(self) -> list[Node]:
        """The node as each class that it can serve sees it; or itself, if all see the same."""
        return [view for view in self.by_class if view] or [self]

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
        if not self.queues:
            return math.inf
        if (shares := self.policy.fixed_shares) is None:
            return sum(queue.capacity for queue in self.queues)
        pairs = zip(self.queues, shares, strict=True)
        return min(queue.capacity / share for queue, share in pairs if share)

    @cached_property
    def outlets(self) -> tuple[Routes, ...]:
        """The routes that follow each choice of its policy: from a queue, or to another node."""
        return tuple(queue.routes for queue in self.queues) or tuple((way,) for way in self.routes)

    @property
    def successors(self) -> list[int]:
        """The nodes that its routes lead to."""
        return [way.target for ways in self.outlets for way in ways if way.target != EXIT]

    @property
    def queue_names(self) -> tuple[str, ...]:
        return tuple(queue.name for queue in self.queues)

    @cached_property
    def uses(self) -> tuple[str, ...]:
        """Its features, worked out once, since a search makes many networks of the same nodes."""
        return tuple(dict.fromkeys(self.features()))

    def features(self) -> Iterator[str]:
        yield from super().features()
        if not self.queues:
            yield features.DISPATCHER if self.policy.picks_by_rule else features.NO_SERVICE
        if len(self.queues) > 2:
            yield features.MANY_LINKS
        for part in (*self.queues, *self.routes, *filter(None, self.by_class)):
            yield from part.features()
        if self.policy != DIRECT:
            yield from self.policy.features()


@dataclass(frozen=True, eq=False)
class Source(Part):
    """Arrivals from outside at one node: Poisson, unless it is said to be otherwise."""

    node: int
    rate: float  # the mean rate, whatever the kind
    gaps: Distribution | None = feature(None, features.GENERAL_ARRIVALS)  # independent ones
    times: Floats | None = feature(None, features.TRACE)  # sorted, read-only, and starting at 0
    customer_class: int = feature(0, None)
    schedule: Schedule | None = feature(None, features.RATE_SCHEDULE)  # of the Poisson rate
    work: Floats | None = feature(None, features.TRACED_WORK)  # in mean services of the first queue
    classes: Ints | None = feature(None, features.TRACE)  # in place of `customer_class`
    bursts: Bursts | None = feature(None, features.BURSTS)

    @property
    def is_poisson(self) -> bool:
        return self.gaps is None and self.times is None and not (self.schedule or self.bursts)

    @property
    def class_places(self) -> list[int]:
        """The classes that it brings."""
        return [self.customer_class] if self.classes is None else sorted({*self.classes.tolist()})


@dataclass(frozen=True)
class CustomerClass(Part):
    """Open, if it has sources; or closed, with a population that begins at the node `start`.

    A class with neither is one that others become. A closed customer who is lost or gives up goes
    back to its start.
    """

    name: str
    priority: float = feature(math.inf, None)  # the lowest goes first
    population: int | None = feature(None, features.CLOSED)
    start: int = feature(EXIT, None)


@dataclass(frozen=True)
class Destination(CustomerClass):
    """A class that only says where its customers go. A simulated queue does not count it apart."""
