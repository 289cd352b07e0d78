"""The checked, frozen description of a network, which every method works from.

Nodes and classes refer to each other by their places, and queues are numbered node by node.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from networks.model import features
from networks.model.checks import check_general, require_ways_out
from networks.model.parts import CustomerClass, Node, Queue, Source
from queueing import InputError

MAX_NODES = 200_000
ONE_CLASS = (CustomerClass("default"),)


@dataclass(frozen=True)
class Network:
    """Nodes, sources and classes, as `as_network` or `from_keys` gives them.

    Fails if nobody is ever in it, if an open customer could never leave or a closed one could, or
    if its parts make no sense together. `warnings` are about how it was described.
    """

    nodes: tuple[Node, ...]
    sources: tuple[Source, ...]  # at most one for each node and class, each with a positive rate
    classes: tuple[CustomerClass, ...] = field(default=ONE_CLASS, kw_only=True)
    horizon: float | None = field(default=None, kw_only=True)  # from empty until then
    warnings: tuple[str, ...] = field(default=(), kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if not self.sources and not any(each.population for each in self.classes):
            raise InputError("nothing enters the network. Give at least one node an arrival_rate.")
        if not math.isfinite(self.arrival_rate):
            raise InputError("the arrival rates sum past 1e308. Use a shorter unit of time.")
        self._require_distinct_names()
        if features.are_classic(self.features):
            require_ways_out(self)
        else:
            check_general(self)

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
        """What a method must support to take this network, and the first part that needs each."""
        found: dict[str, str] = {}
        if self.horizon is not None:
            found[features.HORIZON] = "the network"
        if len(self.classes) > 1:
            found[features.CLASSES] = "the network"
        for kind, name, uses in (
            *(("class", each.name, each.features()) for each in self.classes),
            *(("node", self.nodes[each.node].name, each.features()) for each in self.sources),
            *(("node", node.name, node.uses) for node in self.nodes),
        ):
            for feature in uses:
                if feature not in found:
                    found[feature] = f'{kind} "{name}"'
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
