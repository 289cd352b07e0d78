"""From a graph and its demands to a routing, in one call."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np

from networks.backbones.forwarding import Performance
from networks.backbones.general import general_network
from networks.backbones.planning import Planning, Routing
from networks.backbones.reading import from_graph
from networks.methods.solution import QueueMeasures, Solution
from networks.model.network import Network


@dataclass(frozen=True)
class Routed:
    """A backbone under one routing, as `route` gives it."""

    mean_delay: float
    max_utilisation: float
    least_peak: float  # the least peak utilisation that any routing can have
    exact: bool  # False with forks, which are solved by flow fixing
    queues: Mapping[str, QueueMeasures] = field(repr=False)  # by the link, as "u>v"
    delays: Mapping[tuple[str, str], float] = field(repr=False)  # by source and target
    network: Network = field(repr=False)  # to simulate; it has a class for each destination


def route(
    topology: nx.Graph,
    *,
    link_rate: float | str,
    demands: Mapping[Any, Mapping[Any, float]] | float | None = None,
    routing: Routing = "forks",
    peak_load: float | None = None,
    length: str | None = None,
    delay_per_length: float = 0.0,
) -> Routed:
    """Route the traffic of every pair of routers. An undirected edge is a link each way.

    `link_rate` is a rate, or the name of an edge attribute. `demands[source][target]` is a rate, or
    `demands` is one rate for every pair; left out, it is `topology.graph["demands"]`. `peak_load`
    scales them until the least possible peak utilisation is that. `length` names the edge attribute
    by which paths are shortest; left out, they are so in hops. "forks" are tuned, starting from the
    static routing of least delay.

    Fails on a demand for an unknown router, on a pair with no path, and if a link is overloaded.
    """
    backbone = from_graph(
        topology,
        link_rate=link_rate,
        demands=demands,
        length=length,
        delay_per_length=delay_per_length,
    )
    planning = Planning.of(backbone, peak_load=peak_load)
    found = planning.stable(routing)
    return Routed(
        found.mean_delay,
        float(found.utilisations.max()),
        planning.peak.peak,
        found.is_exact,
        solution_of(found).queues,
        {(source, target): delay for source, target, _, delay in pairs_of(found)},
        general_network(found.backbone, found.forwarding),
    )


def solution_of(found: Performance) -> Solution:
    measures = np.column_stack([found.numbers, found.flows, found.utilisations]).tolist()
    links = zip(found.backbone.links, measures, strict=True)
    return Solution(
        found.mean_in_system,
        found.mean_delay,
        found.in_transit,
        {link: QueueMeasures(*row) for link, row in links},
        found.rounds,
        found.residual,
        throughput=found.backbone.total_demand,
        exact=found.is_exact,
        method="product-form" if found.is_exact else "flow-fixing",
    )


def pairs_of(found: Performance) -> list[tuple[str, str, float, float]]:
    """Source, target, demand and mean delay, for each pair that has a demand."""
    backbone = found.backbone
    return [
        (
            backbone.routers[source],
            backbone.routers[backbone.destinations[row]],
            float(backbone.demands[row, source]),
            float(found.delays[row, source]),
        )
        for source, row in np.argwhere(backbone.demands.T).tolist()
    ]
