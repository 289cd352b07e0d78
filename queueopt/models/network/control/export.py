"""Writes a network's decision process as a linear program."""

from pathlib import Path

from mdp import linear_program
from queueopt.models.common.program_file import write_program
from queueopt.models.network import Instance
from queueopt.models.network.control.loading import load_control
from queueopt.models.network.control.optimum import optimum_of


def export(instance: Instance, path: Path) -> None:
    """On the truncation at which `verify` stops."""
    loaded, control = load_control(instance)
    model = optimum_of(loaded.network, control).last.solution.model
    heading = (
        "The optimum is the network's least cost for a unit of time. A state is "
        f"({', '.join(model.coordinate_names)})."
    )
    write_program(model, linear_program(model), heading, path)
