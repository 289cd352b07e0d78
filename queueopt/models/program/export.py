"""`export`: the same program in the other format, or in a form that more solvers read."""

from pathlib import Path

from queueing import highs
from queueopt.models.program import Instance
from queueopt.models.program.reading import read_program


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    highs.write(read_program(instance.program).matrix, path)
