"""Where customers can get to. A *stop* is a node's place, with the class that arrives there."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from networks.model.parts import EXIT, Node, Routes
from networks.model.policies import ToAll
from queueing import InputError

if TYPE_CHECKING:
    from networks.model.network import Network

Stop: TypeAlias = tuple[int, int]
Place = TypeVar("Place", bound=Hashable)


def reached(starts: Iterable[Place], onward: Callable[[Place], Iterable[Place]]) -> set[Place]:
    """The places that lie one step or more on from any of `starts`."""
    found: set[Place] = set()
    frontier = list(starts)
    while frontier:
        fresh = set(onward(frontier.pop())) - found
        found |= fresh
        frontier.extend(fresh)
    return found


def outlets_in_use(node: Node) -> Iterator[Routes]:
    shares = node.policy.fixed_shares
    return (ways for link, ways in enumerate(node.outlets) if shares is None or shares[link])


class Paths:
    """Every stop that a customer can reach. Fails if a node there cannot serve its class."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.entries = [(each.node, k) for each in network.sources for k in each.class_places]
        self.starts = [(each.start, k) for k, each in enumerate(network.classes) if each.population]
        self._onward: dict[Stop, set[Stop]] = {}
        self.open = self.from_(self.entries)
        self.closed = self.from_(self.starts)
        self.stops = sorted(stop for stop in self.open | self.closed if stop[0] != EXIT)

    def from_(self, stops: Iterable[Stop], until: int = EXIT) -> set[Stop]:
        """These stops and all that follow them, but none beyond the node `until`."""
        stops = list(stops)
        return {*stops} | reached(stops, lambda stop: () if stop[0] == until else self.onward(stop))

    def leading_to(self, ends: Iterable[Stop]) -> set[Stop]:
        """These stops and all from which they can be reached."""
        before: dict[Stop, list[Stop]] = {}
        for stop in self.stops:
            for following in self.onward(stop):
                before.setdefault(following, []).append(stop)
        ends = list(ends)
        return {*ends} | reached(ends, lambda stop: before.get(stop, ()))

    def view(self, stop: Stop) -> Node:
        node = self.network.nodes[stop[0]]
        if (view := node.seen_by(stop[1])) is None:
            name = self.network.classes[stop[1]].name
            raise InputError(
                f'node "{node.name}": class "{name}" comes here, and it does not say how it serves '
                f"that class. Give nodes.{node.name}.classes.{name} a service_rate, or a way on."
            )
        return view

    def onward(self, stop: Stop) -> set[Stop]:
        if stop[0] == EXIT:
            return set()
        if stop not in self._onward:
            view = self.view(stop)
            classes = [k for k, _ in view.becomes] or [stop[1]]
            routed = {
                (way.target, k) for ways in outlets_in_use(view) for way in ways for k in classes
            }
            spilt = {(each.overflow, stop[1]) for each in view.queues if each.overflow is not None}
            # The customer goes on from the join in its own class, whatever its copies become.
            joined = {(view.policy.join, stop[1])} if isinstance(view.policy, ToAll) else set()
            self._onward[stop] = routed | spilt | joined
        return self._onward[stop]


def joins_of(network: Network) -> set[int]:
    """The places of the nodes at which copies meet again."""
    policies = (view.policy for node in network.nodes for view in node.views)
    return {policy.join for policy in policies if isinstance(policy, ToAll)}
