"""`export`: the network as a graph file that solves again to the same answer."""

from pathlib import Path

from networks.reading.writing import to_graph
from queueopt.key_use import warn
from queueopt.loading.python_objects import spelled_out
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
        attributes.update(spelled_out(attributes))
    for name, position in (positions_of(loaded.described) or {}).items():
        if name in graph:
            graph.nodes[name]["pos"] = list(position)
    write_graph(graph, path)
