"""`export`: a routing's linear program, or the routed network as a graph file."""

from pathlib import Path

from networks.backbones.general import general_network
from networks.backbones.static.programs import flow_unit, peak_program
from networks.reading.writing import to_graph
from queueing import InputError, highs
from queueopt.key_use import warn
from queueopt.models.network import Instance
from queueopt.models.network.backbone.loading import Study, study_of
from queueopt.models.network.graph_files import write_graph
from queueopt.models.network.topologies.loading import under_topology

_LONGEST_NAME = 200  # some readers of LP files fail on long lines


def export(instance: Instance, path: Path) -> None:
    study = study_of(instance)
    if study.keys.failures:
        warn("topology.failures has no effect on export. Name one in topology.failed.")
    if path.suffix.lower() in (".lp", ".mps"):
        _write_program(study, path)
    else:
        found = study.performance
        write_graph(to_graph(general_network(found.backbone, found.forwarding)), path)


def _write_program(study: Study, path: Path) -> None:
    """The routers' names appear only in comments, where no reader can take them for syntax."""
    planning, backbone = study.planning, study.planning.backbone
    if study.keys.routing == "least-peak":
        program, meaning = peak_program(backbone), "the least peak utilisation."
    elif study.keys.routing == "least-delay":
        with under_topology():
            program = planning.least_delay.program(backbone)
        meaning = (
            "the least mean number in the network, by tangents laid around the optimum. Divide it "
            f"by {backbone.total_demand:.17g} for the mean delay."
        )
    else:
        raise InputError(
            f'routing = "{study.keys.routing}" is no linear program. Set topology.routing = '
            '"least-delay" or "least-peak", or end the name in .graphml, .gml or .json.'
        )
    targets = (backbone.routers[end] for end in backbone.destinations)
    comments = [
        f"The objective is {meaning}",
        f"flow(d_k) is the flow toward destination d on link k, in units of {flow_unit(backbone)}.",
        *(f"destination {row}: {name[:_LONGEST_NAME]}" for row, name in enumerate(targets)),
        *(f"link {link}: {name[:_LONGEST_NAME]}" for link, name in enumerate(backbone.links)),
    ]
    highs.write(program, path, comments=comments)
