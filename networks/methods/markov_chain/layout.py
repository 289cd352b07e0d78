"""Which kinds of customer can be at each queue, and who can be blocked by it."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from networks.methods.markov_chain.phases import MAX_PHASES, is_phased
from networks.methods.populations import closed_groups
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Queue
from networks.model.paths import Paths, reached

MAX_QUEUES = 200


class Kind(NamedTuple):
    """Customers that the chain need not tell apart."""

    customer_class: int
    origin: int  # the class in which it entered, or last passed a closed class's start
    tagged: bool = False  # it is the one customer who is being followed

    def untagged(self) -> "Kind":
        return self._replace(tagged=False)


class Blocked(NamedTuple):
    """One who has been served, and holds its server until the next queue has room."""

    sender: int  # the queue's number
    served_as: Kind
    arrives_as: Kind


Visit: TypeAlias = tuple[int, Kind]  # a node's place, and the kind that arrives there


class Layout:
    """Queues are numbered as in `Network.queues`. With `tagged`, every kind has a tagged twin."""

    def __init__(self, network: Network, *, tagged: bool = False) -> None:
        self.network, self.tagged, self.paths = network, tagged, Paths(network)
        self.first_queue = [0, *accumulate(len(node.queues) for node in network.nodes)]
        seeds = [(place, Kind(k, k)) for place, k in (*self.paths.entries, *self.paths.starts)]
        visits = {self.entering(*seed) for seed in seeds} | reached(seeds, self._onward)
        if tagged:
            visits |= {(place, kind._replace(tagged=True)) for place, kind in visits}
        self.visits = sorted(visit for visit in visits if visit[0] != EXIT)
        # Each queue as each kind that comes to it sees it.
        self.views: list[dict[Kind, Queue]] = [{} for _ in network.queues]
        self.blocked: list[list[Blocked]] = [[] for _ in network.queues]
        for place, kind in self.visits:
            for number, queue in self._queues_in_use(place, kind):
                self.views[number][kind] = queue
                for target, arriving in self._next_queues(place, kind, queue):
                    entry = Blocked(number, kind, arriving)
                    if network.queues[target].blocks and target != number:
                        self.blocked[target].append(entry)
        self.senders = {entry.sender for entries in self.blocked for entry in entries}
        self.groups = closed_groups(self.paths)
        self._group_of = {k: at for at, group in enumerate(self.groups) for k in group}
        self.populations = [
            sum(network.classes[k].population or 0 for k in group) for group in self.groups
        ]

    def group_of(self, kind: Kind) -> int | None:
        """Which fixed population it belongs to; None if it is open."""
        return self._group_of.get(kind.origin)

    def most_held(self, sender: int, caps: Sequence[int]) -> int:
        """How many of this queue's customers can be blocked at once."""
        return min(self.network.queues[sender].servers, caps[sender] + sum(self.populations))

    def view(self, place: int, kind: Kind) -> Node:
        return self.paths.view((place, kind.customer_class))

    def is_start(self, place: int, kind: Kind) -> bool:
        return (place, kind.customer_class) in self.paths.starts

    def is_entrance(self, number: int, kind: Kind) -> bool:
        """Whether this kind comes to this queue's node only from outside."""
        stop = bisect_right(self.first_queue, number) - 1, kind.customer_class
        return stop in self.paths.entries and not any(
            stop in self.paths.onward(each) for each in self.paths.stops
        )

    def entering(self, place: int, kind: Kind) -> Visit:
        is_new = self.is_start(place, kind)
        return place, kind._replace(origin=kind.customer_class) if is_new else kind

    def leaving(self, place: int, kind: Kind) -> list[tuple[Kind, float]]:
        """What a customer becomes as it leaves this node, with the chances."""
        becomes = self.view(place, kind).becomes or ((kind.customer_class, 1.0),)
        return [(kind._replace(customer_class=k), chance) for k, chance in becomes]

    def _onward(self, visit: Visit) -> Iterator[Visit]:
        place, kind = visit
        for target, k in self.paths.onward((place, kind.customer_class)):
            yield self.entering(target, kind._replace(customer_class=k))

    def _queues_in_use(self, place: int, kind: Kind) -> Iterator[tuple[int, Queue]]:
        node = self.view(place, kind)
        shares = node.policy.fixed_shares
        for link, queue in enumerate(node.queues):
            if shares is None or shares[link]:
                yield self.first_queue[place] + link, queue

    def _next_queues(self, place: int, kind: Kind, queue: Queue) -> list[tuple[int, Kind]]:
        """Where one who has been served here may next stand."""

        def passed(visit: Visit) -> Iterator[Visit]:
            if visit[0] != EXIT and not self.view(*visit).queues:
                yield from self._onward(visit)

        first = {
            self.entering(way.target, after)
            for way in queue.routes
            for after, _ in self.leaving(place, kind)
        }
        visits = sorted(visit for visit in first | reached(first, passed) if visit[0] != EXIT)
        return [(number, each[1]) for each in visits for number, _ in self._queues_in_use(*each)]


def obstacle(network: Network) -> str | None:
    """Why the network is no Markov chain of this kind, though its features are supported."""
    if len(network.queues) > MAX_QUEUES:
        return f"the network has over {MAX_QUEUES} queues"
    laws = [(network.nodes[source.node].name, source.gaps) for source in network.sources]
    laws += [(n.name, q.service) for n in network.nodes for view in n.views for q in view.queues]
    for name, law in laws:
        if not is_phased(law):
            return (
                f'node "{name}" has times that are not exponential, hyperexponential, or gamma '
                f"of a whole shape up to {MAX_PHASES}"
            )
    layout = Layout(network)
    for number in sorted(layout.senders):
        if network.queues[number].discipline == "processor-sharing":
            return f'queue "{network.queue_names[number]}" shares servers that can be blocked'
    for queue, entries in zip(network.queues, layout.blocked, strict=True):
        if any(entry.served_as.origin != entry.arrives_as.origin for entry in entries):
            return f'queue "{queue.name}" blocks those who change into a class that starts there'
    paths = layout.paths
    passing = {stop for stop in paths.stops if not paths.view(stop).queues}
    for stop in sorted(passing):
        if stop in reached([stop], lambda each: paths.onward(each) & passing):
            return f'node "{network.nodes[stop[0]].name}" is on a loop with no queue'
    return None
