"""Write the user's own decision process as a linear program."""

from pathlib import Path

from mdp import linear_program
from queueing import InputError
from queueopt.answer import attributes
from queueopt.models.common.program_file import write_program
from queueopt.models.mdp import Instance
from queueopt.models.mdp.criterion import limits_of
from queueopt.models.mdp.reading import read_model


def export(instance: Instance, path: Path) -> None:
    if instance.horizon or instance.until or instance.terminal is not None:
        raise InputError(
            "the linear program is for the average or the discounted cost. "
            "Leave out horizon, terminal and until."
        )
    model = read_model(instance).model
    discount = attributes(instance, "discount", "discount_rate")
    program = linear_program(model, **discount, **limits_of(instance))
    best = "greatest reward" if model.maximise else "least cost"
    write_program(model, program, f"The optimum is the {best} of the decision process.", path)
