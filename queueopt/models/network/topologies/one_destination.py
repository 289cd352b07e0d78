"""A topology toward one destination, as a network of two-link forks."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import networkx as nx

from networks.model.names import quoted
from networks.model.parts import EXIT_NAME
from networks.routing.topologies import Routing, from_topology, order_dependent_routers
from queueing import QueueoptError
from queueopt.answer import Answer, Columns, Listing
from queueopt.models.network.topologies.keys import TopologyKeys
from queueopt.models.network.topologies.loading import load_topology, under_topology

_QUOTED = re.compile(r'(?<!= )"([^"\s](?:[^"]*[^"\s])?)"')  # but not a setting's value


class OneDestination:
    def __init__(self, keys: TopologyKeys) -> None:
        self.keys, self.topology = keys, load_topology(keys)
        self.routing: Routing = keys.routing  # type: ignore[assignment]  # it is no backbone
        self.graph = self.routed(self.routing)

    def routed(self, routing: Routing) -> nx.MultiDiGraph:
        given = {**self.topology.arguments, "demand_scale": self.keys.demand_scale}
        with under_topology():
            return from_topology(self.topology.graph, routing=routing, **given)

    @property
    def notes(self) -> list[str]:
        keys, graph = self.keys, self.graph
        forks = sum("service_rates" in attributes for _, attributes in graph.nodes(data=True))
        measure = "hops" if keys.length is None else f'"{keys.length}"'
        return [
            f"{keys.graph.name} has {len(self.topology.graph):,} routers, of which "
            f'{len(graph) - 1:,} can send to "{graph.nodes[EXIT_NAME]["label"]}" and {forks:,} '
            f"fork. Paths are shortest in {measure}. Each queue is the link from its router toward "
            "the destination; at a fork, link 2 lies on the shortest path.",
            *self.topology.notes,
        ]

    @property
    def warnings(self) -> list[str]:
        keys, warnings = self.keys, list(self.topology.warnings)
        graph = self.topology.graph
        if tied := order_dependent_routers(graph, keys.destination, keys.length, self.routing):
            warnings.append(
                f"The links that {quoted(tied, 3)} use were picked among equals by the order of "
                f"{keys.graph.name}, and another order could give another answer. For one that "
                'does not depend on it, set topology.routing = "least-delay".'
            )
        return warnings

    def least_delay(self) -> float | None:
        """Of any static routing over all the links, unless that program is past its limits."""
        from networks.backbones.planning import Planning
        from networks.backbones.reading import from_graph

        with suppress(QueueoptError):
            backbone = from_graph(self.topology.graph, **self.topology.arguments)
            return Planning.of(backbone, self.keys.demand_scale).least_delay.bounds[1]
        return None

    def with_both_ends(self, answering: Callable[[], Answer]) -> Answer:
        """The answer or its error, with each queue's link named as "u>v" wherever the queue is."""
        end = str(self.graph.nodes[EXIT_NAME]["label"])
        links = {
            f"{tail}:{link}" if link else tail: f"{tail}>{end if head == EXIT_NAME else head}"
            for tail, head, link in self.graph.edges(data="link")
        }

        def widened(columns: Columns) -> Columns:
            if "queue" not in columns:
                return columns
            return {**columns, "link": [links.get(name) for name in columns["queue"]]}

        def said(sentence: str) -> str:
            return _QUOTED.sub(
                lambda name: f"{name[0]} ({links[name[1]]})" if name[1] in links else name[0],
                sentence,
            )

        try:
            answer = answering()
        except QueueoptError as error:
            error.args = (said(str(error)),)
            raise
        return replace(
            answer,
            headline=said(answer.headline),
            warnings=[said(warning) for warning in answer.warnings],
            values={**answer.values, "links": links},
            shown=[
                replace(part, columns=widened(part.columns)) if isinstance(part, Listing) else part
                for part in answer.shown
            ],
            table=answer.table and widened(answer.table),
        )
