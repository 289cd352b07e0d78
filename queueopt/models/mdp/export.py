"""Write the user's own decision process as a linear program."""

from pathlib import Path

from mdp import linear_program
from queueopt.models.common.program_file import write_program
from queueopt.models.mdp import Instance
from queueopt.models.mdp.reading import read_model
from queueopt.models.mdp.solve import criterion_of


def export(instance: Instance, path: Path) -> None:
    model = read_model(instance).model
    program = linear_program(model, **criterion_of(instance))
    write_program(model, program, "The optimum is the least cost of the decision process.", path)
