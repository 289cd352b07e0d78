"""From a network's instance, and the files that it names, to the checked model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import networkx as nx
from pydantic import BaseModel, ValidationError

from networks.model.names import quoted
from networks.model.network import MAX_NODES, Network
from networks.reading.graphs import description_of, node_names
from networks.reading.keys import NODE_KEYS
from networks.reading.routes import EDGE_KEYS
from queueing import InputError, require
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.schedule_keys import RateScheduleKeys, ServerScheduleKeys
from queueopt.models.network.keys import BurstKeys, NodeKeys

if TYPE_CHECKING:
    from queueopt.answer import Answer
    from queueopt.models.network import Instance
    from queueopt.models.network.topologies.one_destination import OneDestination

# An exported graph carries these, so that it solves again to the same answer.
SETTINGS = ("method", "fork_solver", "band", "overflow")
_SCHEDULES = {"servers": ServerScheduleKeys, "arrival_rate": RateScheduleKeys}
Described: TypeAlias = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Loaded:
    instance: Instance  # with the settings of a graph file filled in
    network: Network
    described: Described  # each node's attributes in a graph, for their labels and positions
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    topology: OneDestination | None = None

    def answered(self, answering: Callable[[Loaded], Answer]) -> Answer:
        if self.topology is None:
            return answering(self)
        return self.topology.with_both_ends(lambda: answering(self))


def load(instance: Instance) -> Loaded:
    require.within_limit("nodes", len(instance.nodes), MAX_NODES, "Solve the network in parts.")
    notes: list[str] = []
    warnings: list[str] = []
    graph, topology = nx.MultiDiGraph(), None
    if (file := instance.graph) is not None:
        from queueopt.models.network.graph_files import read_graph

        graph = read_graph(file)
        instance = _with_settings(instance, graph.graph)
        if unused := _unused_attributes(graph):
            notes.append(f"These attributes in {file.name} were not used: {quoted(unused)}.")
    elif instance.topology is not None:
        from queueopt.models.network.topologies.one_destination import OneDestination

        topology = OneDestination(instance.topology)
        graph, notes, warnings = topology.graph, topology.notes, topology.warnings
    description = description_of(graph)
    for name, attributes in description.nodes.items():
        description.nodes[name] = with_objects(attributes, f"nodes.{name}.")
    for name, keys in instance.nodes.items():
        given = _with_traces(keys, f'node "{name}"', notes, warnings)
        description.change(name, with_objects(given, f"nodes.{name}."))
    if instance.classes:
        description.classes = {name: dict(keys) for name, keys in instance.classes.items()}
    description.horizon = instance.horizon or description.horizon
    network = description.network()
    drawn = {name: graph.nodes[node] for node, name in node_names(graph).items()}
    drawn |= {name: {} for name in instance.nodes if name not in drawn}
    return Loaded(instance, network, drawn, tuple(notes), tuple(warnings), topology)


def _unused_attributes(graph: nx.DiGraph) -> list[str]:
    of_nodes = {str(key) for _, keys in graph.nodes(data=True) for key in keys} - {*NODE_KEYS}
    of_edges = {str(key) for *_, keys in graph.edges(data=True) for key in keys} - {*EDGE_KEYS}
    return sorted((of_nodes | of_edges) - {"id", "label", "pos"})


def _with_traces(
    keys: NodeKeys, owner: str, notes: list[str], warnings: list[str]
) -> dict[str, Any]:
    """A node's own keys, with what its trace holds in place of the file's name."""
    given = {key: value for key, value in keys if value is not None and key in NODE_KEYS}
    try:
        has_work = bool(keys.columns and (keys.columns.work or keys.columns.finish))
        # Work and classes that are written out stand beside the arrivals in the user's order.
        is_written_out = keys.trace is None and given.keys() & {"work", "arrival_classes"}
        trace = None if is_written_out else keys.load_trace("one" if has_work else "none")
    except InputError as error:
        raise type(error)(f"{owner}: {error}") from None
    if trace:
        for key in given.keys() & {"work", "arrival_classes"}:
            raise InputError(f"{owner}: {key} goes with arrivals. For a trace, use `columns`.")
        given["arrivals"] = trace.arrivals
        given |= {"work": trace.work} if has_work else {}
        given |= {"arrival_classes": trace.labels["columns.class"]} if trace.labels else {}
        notes += trace.notes
        warnings += trace.warnings
    if isinstance(rates := given.get("arrival_rate"), RateScheduleKeys):
        notes += rates.loaded.notes
        warnings += rates.loaded.warnings
    if "classes" in given:
        given["classes"] = {
            name: _with_traces(own, f'{owner}, class "{name}"', notes, warnings)
            for name, own in given["classes"].items()
        }
    return given


def with_objects(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The keys with a distribution or a schedule in place of each table that describes one."""
    return {key: _as_object(key, value, prefix + key) for key, value in keys.items()}


def _as_object(key: str, value: Any, where: str) -> Any:
    is_table = isinstance(value, Mapping | BaseModel)
    if key in ("service", "interarrival") or (is_table and key in ("patience", "after")):
        return _built(DistributionKeys, value, f"{where} is not a distribution")
    if is_table and key == "bursts":
        return _built(BurstKeys, value, f"{where} does not describe bursts")
    if is_table and key in _SCHEDULES:
        return _built(_SCHEDULES[key], value, f"{where} is not a schedule")
    if is_table and key in ("retry", "when_full"):
        return with_objects(dict(value), f"{where}.")
    if is_table and key == "classes":
        return {
            name: with_objects(own, f"{where}.{name}.") if isinstance(own, Mapping) else own
            for name, own in value.items()
        }
    return value


def _built(schema: Any, keys: Any, fault: str) -> Any:
    if isinstance(keys, list):
        return [_built(schema, each, fault) for each in keys]
    try:
        return schema.model_validate(keys).build()
    except ValidationError as error:
        raise InputError(f"{fault}: {_first_fault(error)}.") from None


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
