"""The checked, frozen description of an open network, which every method works from.

Nodes refer to each other by their place in `Network.nodes`, and queues are numbered node by node.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from networks.model.parts import EXIT, EXIT_NAME, Node, Queue, Source
from queueing import InputError

MAX_NODES = 200_000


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
    def queues(self) -> tuple[Queue, ...]:
        """The stations and the forks' links, in the order of `queue_names`."""
        return tuple(queue for node in self.nodes for queue in node.queues)

    @cached_property
    def queue_names(self) -> tuple[str, ...]:
        """Each station's name, and "F:1" and "F:2" for the links of a fork F."""
        return tuple(queue.name for queue in self.queues)

    @cached_property
    def features(self) -> Mapping[str, str]:
        """What a method must support to take this network, and the first node that needs each."""
        found: dict[str, str] = {}
        for node, part in (
            *((self.nodes[source.node], source) for source in self.sources),
            *zip(self.nodes, self.nodes, strict=True),
        ):
            for feature in part.features():
                found.setdefault(feature, node.name)
        return found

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
            shares = node.policy.fixed_shares
            for link, queue in enumerate(node.queues):
                for route in queue.routes if shares is None or shares[link] else ():
                    feeders.setdefault(route.target, []).append(place)
        can_leave = reached([EXIT], lambda place: feeders.get(place, ()))
        trapped = [node.name for place, node in enumerate(self.nodes) if place not in can_leave]
        if trapped:
            raise InputError(
                f"there is no way out of the network from {quoted(trapped)}: customers would loop "
                f'for ever. Let a `to` there sum to less than 1, or lead a link to "{EXIT_NAME}".'
            )


def reached(starts: Iterable[int], onward: Callable[[int], Iterable[int]]) -> set[int]:
    """The places that lie one step or more on from any of `starts`."""
    found: set[int] = set()
    frontier = list(starts)
    while frontier:
        fresh = set(onward(frontier.pop())) - found
        found |= fresh
        frontier.extend(fresh)
    return found


def quoted(names: list[str], most: int = 6) -> str:
    """Names for a sentence, a long list cut short: '"A", "B" and 3 more'."""
    words = [f'"{name}"' for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
