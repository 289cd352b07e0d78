"""`export`: the network as a graph file that solves again to the same answer."""

from pathlib import Path
from typing import Any

from networks.reading.writing import to_graph
from queueing import distributions as laws
from queueing.bursts import Bursts
from queueing.schedules import Schedule
from queueopt.key_use import warn
from queueopt.models.common.distribution_keys import keys_of
from queueopt.models.network import Instance
from queueopt.models.network.graph_files import write_graph
from queueopt.models.network.layout import positions_of
from queueopt.models.network.loading import SETTINGS
from queueopt.models.network.solve import tuned


def export(instance: Instance, path: Path) -> None:
    """A topology is written as the network built from it, and a tuned network with its biases."""
    if instance.is_backbone:
        from queueopt.models.network.backbone.export import export as export_backbone

        export_backbone(instance, path)
        return
    if path.suffix.lower() in (".lp", ".mps") and instance.control is not None:
        from queueopt.models.network.control.export import export as export_program

        export_program(instance, path)
        return
    loaded = instance.load()
    warn(*loaded.warnings, *loaded.network.warnings)
    graph = to_graph(tuned(loaded).network if instance.tune else loaded.network)
    settings = {key: getattr(loaded.instance, key) for key in SETTINGS}
    graph.graph.update({key: value for key, value in settings.items() if value is not None})
    for _, attributes in graph.nodes(data=True):
        attributes.update(_as_tables(attributes))
    for name, position in (positions_of(loaded.described) or {}).items():
        if name in graph:
            graph.nodes[name]["pos"] = list(position)
    write_graph(graph, path)


def _as_tables(value: Any) -> Any:
    """With each distribution and schedule as the table of keys that describes it."""
    match value:
        case dict():
            return {key: _as_tables(inner) for key, inner in value.items()}
        case list():
            return [_as_tables(inner) for inner in value]
        case Bursts():
            return {"mean_gaps": [*value.mean_gaps], "transitions": [*map(list, value.transitions)]}
        case Schedule():
            return {"period": value.period, "values": list(value.values), "repeat": value.repeat}
        case laws.Distribution():
            return keys_of(value)
    return value
