"""Write the slow server's decision process as a linear program."""

from pathlib import Path

from mdp import linear_program, slow_server_model
from queueopt.models.common.program_file import write_program
from queueopt.models.slow_server import Instance


def export(instance: Instance, path: Path) -> None:
    model = slow_server_model(instance.queue())
    heading = (
        "The optimum is the least mean number in the system, with the queue cut off far out. "
        "A state is (jobs waiting, fast server busy, slow server busy)."
    )
    write_program(model, linear_program(model), heading, path)
