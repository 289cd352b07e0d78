"""Writes the model as a graph, from which reading gives the same model."""

import math
from typing import Any

import networkx as nx

from networks.model import features
from networks.model.network import ONE_CLASS, Network
from networks.model.parts import EXIT, EXIT_NAME, UNLIMITED, Node, Queue, Routes, Source
from networks.model.paths import joins_of
from networks.model.policies import Chance, ToAll
from networks.reading.graphs import GRAPH_FORMAT
from networks.reading.keys import PER_CLASS_KEYS
from queueing.distributions import Exponential


def to_graph(network: Network) -> nx.MultiDiGraph:
    """A graph with an edge for each route, from which `as_network` gives the same model.

    A node whose routes differ by class has them under its `classes`, and no edges.
    """
    graph, writer = nx.MultiDiGraph(), _Writer(network)
    graph.add_nodes_from((node.name, writer.node(node)) for node in network.nodes)
    for source in network.sources:
        keys = graph.nodes[network.nodes[source.node].name]
        if len(network.classes) > 1 and source.classes is None:
            own = network.classes[source.customer_class].name
            keys = keys.setdefault("classes", {}).setdefault(own, {})
        keys.update(writer.source(source))
    for node in network.nodes:
        if not node.by_class:
            graph.add_edges_from((node.name, *edge) for edge in writer.edges(node))
    if network.classes != ONE_CLASS:
        graph.graph["classes"] = writer.classes()
    if network.horizon is not None:
        graph.graph["horizon"] = network.horizon
    if graph.graph or not features.are_classic(network.features):
        graph.graph["format_version"] = GRAPH_FORMAT
    return graph


class _Writer:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.names = dict(enumerate(node.name for node in network.nodes)) | {EXIT: EXIT_NAME}
        self.ends = {self.names[queue.until] for queue in network.queues if queue.until is not None}
        self.ends |= {self.names[join] for join in joins_of(network)}

    def node(self, node: Node) -> dict[str, Any]:
        keys = self._view(node, self._only_passes(node))
        if not node.by_class:
            return keys
        views = {
            each.name: self._view(view, self._only_passes(node))
            | self._ways(view, self._only_passes(node))
            for each, view in zip(self.network.classes, node.by_class, strict=True)
            if view
        }
        own = {
            name: {k: v for k, v in view.items() if k in PER_CLASS_KEYS}
            for name, view in views.items()
        }
        return {key: value for key, value in keys.items() if key not in PER_CLASS_KEYS} | {
            "classes": own
        }

    def edges(self, node: Node) -> list[tuple[str, dict[str, Any]]]:
        if not node.queues and not self._only_passes(node):
            return [(self.names[way.target], {"delay": way.delay}) for way in node.routes]
        shares = (None if node.queues else node.policy.fixed_shares) or [1.0] * len(node.outlets)
        return [
            (
                self.names[way.target],
                {
                    **({"link": link} if node.is_fork else {}),
                    "probability": share * way.probability,
                    "delay": way.delay,
                },
            )
            for link, (share, ways) in enumerate(zip(shares, node.outlets, strict=True), start=1)
            for way in ways
        ]

    def source(self, source: Source) -> dict[str, Any]:
        if source.bursts:
            return {"bursts": source.bursts}
        if source.times is None:
            return (
                {"interarrival": source.gaps}
                if source.gaps
                else {"arrival_rate": source.schedule or source.rate}
            )
        keys = {"arrivals": source.times.tolist()}
        if source.work is not None:
            keys["work"] = source.work.tolist()
        if source.classes is not None:
            keys["arrival_classes"] = [self.network.classes[k].name for k in source.classes]
        return keys

    def classes(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for each in self.network.classes:
            found[each.name] = {} if each.priority == math.inf else {"priority": each.priority}
            if each.population is not None:
                found[each.name] |= {"population": each.population, "start": self.names[each.start]}
        return found

    def _only_passes(self, node: Node) -> bool:
        """Whether it is written with routes, as a join or a change of class is, not a policy."""
        is_needed = node.name in self.ends or any(view.becomes for view in node.views)
        return (
            not node.queues and is_needed and all(isinstance(v.policy, Chance) for v in node.views)
        )

    def _view(self, node: Node, only_passes: bool) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        targets = [self.names[way.target] for way in node.routes]
        if node.queues:
            keys = _service(node) | self._waiting(node.queues[0])
        elif isinstance(node.policy, ToAll):
            keys = {"split": targets, "join": self.names[node.policy.join]}
        elif not only_passes:
            keys = {"choose": targets, **node.policy.keys}
        if node.becomes:
            keys["becomes"] = {self.network.classes[k].name: chance for k, chance in node.becomes}
        return keys

    def _ways(self, node: Node, only_passes: bool) -> dict[str, Any]:
        def chances(routes: Routes) -> dict[str, float]:
            return {self.names[way.target]: way.probability for way in routes}

        if node.is_fork:
            delays = [ways[0].delay for ways in node.outlets]
            return {"links": [*map(chances, node.outlets)], "delays": delays}
        routes = [way for ways in node.outlets for way in ways]
        keys: dict[str, Any] = {
            "delays": {self.names[w.target]: w.delay for w in routes if w.delay}
        }
        if node.queues or only_passes:
            keys["to"] = {target: edge["probability"] for target, edge in self.edges(node)}
        return keys

    def _waiting(self, queue: Queue) -> dict[str, Any]:
        keys: dict[str, Any] = {
            "discipline": None if queue.discipline == "fcfs" else queue.discipline,
            "room": queue.room,
            "when_full": "block" if queue.blocks else None,
            "patience": queue.patience,
            "within": queue.within,
        }
        if queue.overflow is not None:
            keys["when_full"] = {"to": self.names[queue.overflow]}
        if queue.retry:
            keys["retry"] = {"times": queue.retry.times, "after": queue.retry.after or 0}
        if queue.until is not None:
            keys |= {"pool": queue.servers, "until": self.names[queue.until]}
        return {key: value for key, value in keys.items() if value is not None}


def _service(node: Node) -> dict[str, Any]:
    first, rates = (
        node.queues[0],
        [queue.service_rates[0] for queue in node.queues if queue.service_rates],
    )
    if not rates:
        return {}
    if not node.is_fork:
        servers = first.schedule or ("unlimited" if first.servers == UNLIMITED else first.servers)
        if first.service:
            return {"service": first.service, "servers": servers}
        table = first.service_rates
        return {"service_rate": list(table) if table[1:] else table[0], "servers": servers}
    keys = {"queues": "separate", **node.policy.keys}
    if isinstance(bias := keys.get("bias"), float) and bias.is_integer():
        keys["bias"] = int(bias)
    if any(queue.service for queue in node.queues):
        return keys | {
            "service": [q.service or Exponential(1 / q.service_rates[0]) for q in node.queues]
        }
    return keys | {"service_rates": rates}
