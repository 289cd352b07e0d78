"""`export`: the network as a graph file that solves again to the same answer."""

from pathlib import Path
from typing import Any

from networks.reading.graphs import to_graph
from networks.reading.keys import DISTRIBUTION_KEYS
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.network import Instance
from queueopt.models.network.graph_files import write_graph
from queueopt.models.network.layout import positions_of
from queueopt.models.network.loading import SETTINGS
from queueopt.models.network.solve import tuned


def export(instance: Instance, path: Path) -> None:
    """A topology is written as the network built from it, and a tuned network with its biases."""
    loaded = instance.load()
    graph = to_graph(tuned(loaded).network if instance.tune else loaded.network)
    settings = {key: getattr(loaded.instance, key) for key in SETTINGS}
    graph.graph.update({key: value for key, value in settings.items() if value is not None})
    for name, attributes in graph.nodes(data=True):
        for key in attributes.keys() & DISTRIBUTION_KEYS:
            attributes[key] = _as_table(loaded.described[name][key])
    for name, position in (positions_of(loaded.described) or {}).items():
        if name in graph:
            graph.nodes[name]["pos"] = list(position)
    write_graph(graph, path)


def _as_table(law: Any) -> Any:
    if isinstance(law, list):
        return [_as_table(each) for each in law]
    return DistributionKeys.model_validate(law).model_dump(exclude_none=True)
