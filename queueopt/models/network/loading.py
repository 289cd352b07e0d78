"""From a network's instance, and the files that it names, to the checked model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import networkx as nx
from pydantic import ValidationError

from networks.model.network import MAX_NODES, Network, quoted
from networks.reading.graphs import described_by, read_network
from networks.reading.keys import DISTRIBUTION_KEYS, NODE_KEYS
from networks.reading.routes import EDGE_KEYS
from queueing import InputError, require
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.network.keys import NodeKeys

if TYPE_CHECKING:
    from queueopt.models.network import Instance

# An exported graph carries these, so that it solves again to the same answer.
SETTINGS = ("method", "fork_solver", "band", "overflow")
Described: TypeAlias = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Loaded:
    instance: Instance  # with the settings of a graph file filled in
    network: Network
    described: Described  # each node's attributes, with distributions still as tables of keys
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def load(instance: Instance) -> Loaded:
    require.within_limit("nodes", len(instance.nodes), MAX_NODES, "Solve the network in parts.")
    notes: list[str] = []
    warnings: list[str] = []
    graph = nx.MultiDiGraph()
    if (file := instance.graph) is not None:
        from queueopt.models.network.graph_files import read_graph

        graph = read_graph(file)
        instance = _with_settings(instance, graph.graph)
        if unused := _unused_attributes(graph):
            notes.append(f"These attributes in {file.name} were not used: {quoted(unused)}.")
    elif instance.topology is not None:
        from queueopt.models.network.topology import build

        graph, note = build(instance.topology)
        notes.append(note)
    described, edges = described_by(graph)
    for name, keys in instance.nodes.items():
        given = {key: value for key, value in keys if value is not None and key in NODE_KEYS}
        described.setdefault(name, {}).update(given)
        if "to" in given or "links" in given:
            edges.pop(name, None)
        if trace := _load_trace(name, keys):
            described[name]["arrivals"] = trace.arrivals
            notes += trace.notes
            warnings += trace.warnings
    built = {name: with_distributions(keys, f"nodes.{name}.") for name, keys in described.items()}
    return Loaded(instance, read_network(built, edges), described, tuple(notes), tuple(warnings))


def _unused_attributes(graph: nx.DiGraph) -> list[str]:
    of_nodes = {str(key) for _, keys in graph.nodes(data=True) for key in keys} - {*NODE_KEYS}
    of_edges = {str(key) for *_, keys in graph.edges(data=True) for key in keys} - {*EDGE_KEYS}
    return sorted((of_nodes | of_edges) - {"id", "label", "pos"})


def _load_trace(name: str, keys: NodeKeys) -> LoadedTrace | None:
    try:
        return keys.load_trace()
    except InputError as error:
        raise type(error)(f'node "{name}": {error}') from None


def with_distributions(keys: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    laws = (key for key in DISTRIBUTION_KEYS if keys.get(key) is not None)
    return keys | {key: _built(keys[key], prefix + key) for key in laws}


def _built(keys: Any, where: str) -> Any:
    if isinstance(keys, list):
        return [_built(each, where) for each in keys]
    try:
        return DistributionKeys.model_validate(keys).build()
    except ValidationError as error:
        raise InputError(f"{where} is not a distribution: {_first_fault(error)}.") from None


def _with_settings(instance: Instance, stored: dict[str, Any]) -> Instance:
    wanted = {key: stored[key] for key in {*SETTINGS} - instance.model_fields_set if key in stored}
    try:
        checked = type(instance).model_validate({"nodes": {"any": {}}, **wanted})
    except ValidationError as error:
        raise InputError(f"the graph's own attribute {_first_fault(error)}.") from None
    return instance.model_copy(update={key: getattr(checked, key) for key in wanted})


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    return ": ".join([*map(str, fault["loc"][:1]), fault["msg"].removeprefix("Value error, ")])
