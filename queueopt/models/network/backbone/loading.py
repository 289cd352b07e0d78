"""From an instance to the backbone that it describes, at the scale that it asks for."""

import difflib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from networks.backbones.forwarding import Performance
from networks.backbones.model import Backbone
from networks.backbones.planning import Planning
from networks.backbones.reading import from_graph
from queueing import InputError
from queueopt.models.network import Instance
from queueopt.models.network.topologies.keys import TopologyKeys
from queueopt.models.network.topologies.loading import Topology, load_topology, under_topology

_USED = {"topology", "tune", "confirm"}
_OF_ANALYSIS = {"method", "fork_solver", "band", "overflow"}


@dataclass(frozen=True)
class Study:
    keys: TopologyKeys
    topology: Topology
    planning: Planning
    tune: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def performance(self) -> Performance:
        """Under the instance's own routing. Fails if a link is overloaded."""
        with under_topology():
            return self.planning.stable(self.keys.routing, tune=self.tune)

    @property
    def routing(self) -> str:
        """Its key in the comparison."""
        if self.keys.routing == "forks":
            return "tuned" if self.tune else "plain_jsq"
        return self.keys.routing.replace("-", "_")


def study_of(instance: Instance) -> Study:
    keys = instance.topology
    assert keys is not None
    warnings = _idle_keys(instance, keys)
    topology = load_topology(keys)
    with under_topology():
        backbone = from_graph(topology.graph, **topology.arguments)
        edge = None if keys.failed is None else _edge(backbone, keys.failed)
        planning = Planning.of(backbone, keys.demand_scale, keys.peak_load)
        planning = planning if edge is None else planning.without(edge)
    notes = [
        f"{keys.graph.name} has {len(backbone.routers):,} routers and {len(backbone.links):,} "
        f'directed links, each a queue named "from>to". {np.count_nonzero(backbone.demands):,} '
        "pairs have a demand. Lengths are in "
        + ("hops." if keys.length is None else f'"{keys.length}".'),
        *topology.notes,
    ]
    if keys.peak_load is not None:
        notes.append(f"For that peak_load, the demands were multiplied by {planning.scale:.7g}.")
    if edge is not None:
        notes.append(f'The link "{backbone.links[edge]}" is out, with its way back if it has one.')
    if keys.routing in ("shortest-path", "equal-split"):
        notes.append('Of equal ways, the one by the earlier name is taken; "ecmp" takes them all.')
    tune = instance.tune or "tune" not in instance.model_fields_set
    return Study(keys, topology, planning, tune, tuple(notes), (*topology.warnings, *warnings))


def _idle_keys(instance: Instance, keys: TopologyKeys) -> list[str]:
    given = sorted(key for key in instance.model_fields_set - _USED if getattr(instance, key))
    for key in (key for key in given if key not in _OF_ANALYSIS):
        raise InputError(
            f"{key} cannot change a whole backbone. Drop it; or export the network to a .json "
            "file, and change that."
        )
    warnings = [f"{key} has no effect on a whole backbone." for key in given]
    if instance.tune and keys.routing != "forks":
        warnings.append('tune has no effect: only topology.routing = "forks" has biases.')
    if instance.confirm and "confirm" in instance.model_fields_set and keys.routing != "forks":
        warnings.append("confirm has no effect: a static routing is solved exactly. Use simulate.")
    if keys.peak_load is not None and keys.demand_scale != 1:
        warnings.append("topology.demand_scale has no effect: peak_load sets the scale.")
    optimises = keys.routing in ("forks", "least-peak", "least-delay")
    if optimises and keys.length is not None and not keys.delay_per_length:
        warnings.append(
            f'topology.length has no effect on routing = "{keys.routing}", only on those that it '
            "is compared with. Set topology.delay_per_length to count the time in transit."
        )
    return warnings


def _edge(backbone: Backbone, failed: int | str) -> int:
    edges = np.unique(backbone.edges)
    if isinstance(failed, str) and failed in backbone.links:
        return int(backbone.edges[backbone.links.index(failed)])
    if str(failed).isdecimal() and 0 < int(str(failed)[:18]) <= len(edges):
        return int(edges[int(failed) - 1])
    near = difflib.get_close_matches(str(failed), backbone.links, 1, 0)[0]
    raise InputError(
        f'failed is "{failed}", which is no link. Give a name such as "{near}", or a number from '
        f"1 to {len(edges)}."
    )
